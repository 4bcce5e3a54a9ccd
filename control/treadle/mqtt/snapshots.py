"""The retained topics of the machines, and which of them have changed since they were last sent."""

import json
import math
from collections.abc import Collection, Iterator
from datetime import UTC, datetime
from time import monotonic

import structlog

from treadle.config import Machine
from treadle.mqtt.contract.payloads import State
from treadle.mqtt.ports import Controller
from treadle.scan import conditions_of, io_of, state_of, values_of
from treadle.signals import Json, Values, msg, with_messages

VALUES_PERIOD = 1.0
_encode = json.JSONEncoder(separators=(",", ":")).encode

log = structlog.get_logger()


class Snapshots:
    def __init__(self, controller: Controller) -> None:
        self._controller = controller
        self._sent: dict[tuple[str, str], str] = {}
        self._values_sent_at: dict[str, float] = {}
        self._failed: set[str] = set()
        self._unconfirmed: Collection[str] | None = None  # None while the line runs

    def end(self, unconfirmed: Collection[str]) -> None:
        """From now on, shows what the shutdown has left, and not the last scan."""
        self._unconfirmed = unconfirmed

    def forget(self) -> None:
        """So that all is sent again."""
        self._sent.clear()

    def changes(self, machine: str, *, with_io: bool) -> list[tuple[str, str]]:
        """The last level of each topic, with its payload. All are of one scan."""
        changes: list[tuple[str, str]] = []
        try:
            # Those before a failure count as sent, so they must go.
            changes.extend(self._changes(machine, with_io))
        except Exception:  # one machine's report must not silence the others
            if machine not in self._failed:
                self._failed.add(machine)
                log.exception("cannot report the machine's state", machine=machine)
        return changes

    def _changes(self, machine: str, with_io: bool) -> Iterator[tuple[str, str]]:
        scan = self._controller.scan.machines[machine]
        if not scan.values:  # before its first scan, a machine would look untripped
            return
        epoch, seq = self._controller.events.position(machine)
        state = state_of(scan) | {"epoch": epoch, "seq": seq}
        io = io_of(scan) if with_io else {}
        if self._unconfirmed is not None:
            state |= _state_at_rest(scan.machine, state)
            io |= _outputs_at_rest(scan.machine, self._unconfirmed)
        if self._if_changed(machine, "state", state):
            yield "state", State.model_validate(with_messages(state) | {"time": datetime.now(UTC)}).encode()
        if with_io:
            trace = self._controller.traces.get(machine)
            if trace and trace is not self._sent.get((machine, "trace")):
                self._sent[machine, "trace"] = trace
                yield "trace", trace
            for leaf, values in (("io", io), ("conditions", conditions_of(scan))):
                if text := self._if_changed(machine, leaf, values):
                    yield leaf, text
            if self._values_are_due(machine) and (
                text := self._if_changed(machine, "values", values_of(scan))
            ):
                self._values_sent_at[machine] = monotonic()
                yield "values", text

    def _values_are_due(self, machine: str) -> bool:
        """A timer or a PID changes in every scan, so these go at a gentler pace than the I/O."""
        since = monotonic() - self._values_sent_at.get(machine, -math.inf)
        return since >= VALUES_PERIOD or self._unconfirmed is not None

    def _if_changed(self, machine: str, leaf: str, values: Json) -> str | None:
        # Compared as text, since a block may edit its details in place.
        text = _encode(values)
        if self._sent.get((machine, leaf)) == text:
            return None
        self._sent[machine, leaf] = text
        return text


def _state_at_rest(machine: Machine, state: Json) -> Json:
    idle: Json = {
        "waiting_for": [msg("Controller running")],
        "on_hold": False,
        "pending": None,
        "prompt": None,
        "answers": [],
        "manual": None,
    }
    return (
        idle
        if state["trips"]
        else idle | {"state": machine.file.first_state, "active": [], "status": "Stopped"}
    )


def _outputs_at_rest(machine: Machine, unconfirmed: Collection[str]) -> Values:
    unknown = {name for name, wire in machine.wiring.items() if wire.device in unconfirmed}
    return {name: None if name in unknown else each.safe_value for name, each in machine.file.outputs.items()}
