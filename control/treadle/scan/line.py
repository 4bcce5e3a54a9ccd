"""The scan of a line: its machines, and what each may see of the others."""

import math
from collections.abc import Container, Iterable, Mapping, Sequence

from treadle.config import Line
from treadle.config.model.points import Feed
from treadle.config.timing.bus_load import longest_wait
from treadle.scan.inputs import Inputs
from treadle.scan.machine import MachineScan
from treadle.scan.maintenance.neighbours import is_made_by
from treadle.scan.messages import Command
from treadle.scan.result import Result
from treadle.signals import Json, Reading, Value
from treadle.signals.sharing import shared

_DEVICELESS_WAIT = 0.1  # for a machine with no I/O of its own, as a device's default timeout is


class _Member:
    """A machine, as the line's scan keeps it."""

    def __init__(self, line: Line, scan: MachineScan, place: int, rivals: Container[str]) -> None:
        machine, site = scan.machine, scan.machine.site
        self.name = machine.name
        self.scan = scan
        self.inputs = Inputs(machine)
        self.place = place  # in the scan's order
        self.is_self_contained = not (site.signals or machine.feeds or site.couplings)
        self.watched = shared([name for name in machine.file.outputs if f"{self.name}.{name}" in rivals])
        coupled = {name for each in site.couplings for name in (*each.outputs, *each.condition.names)}
        self.coupled = sorted(name for name in coupled if "." in name)
        waits = (longest_wait(line, each) for each in machine.critical_devices)
        self.max_age = line.scan + max(waits, default=_DEVICELESS_WAIT + line.scan)
        self.read_at = self.read_before = -math.inf  # for its last scan, and for the one before
        self.followed_up: Json | None = None  # its terminals, if follow-ups have come since
        self.unscanned: Result | None = None  # in place of a scan, while it waits for another loop's first


class LineScan:
    def __init__(
        self,
        line: Line,
        stored: Mapping[str, Json] | None = None,
        trips: Mapping[str, Mapping[str, str]] | None = None,
    ) -> None:
        """`stored` and `trips` are by machine, as `MachineScan` takes them."""
        self.machines = {
            name: MachineScan(machine, (stored or {}).get(name), (trips or {}).get(name))
            for name, machine in line.machines.items()
        }
        self.readings: dict[str, Reading] = {}  # the last that each machine was given
        self._busy_until = {
            name: -math.inf for machine in line.machines.values() for name in machine.site.outputs
        }
        self._members = {
            name: _Member(line, self.machines[name], place, self._busy_until)
            for place, name in enumerate(scan_order(line))
        }
        self._decided: list[_Member] = []

    @property
    def oldest_read(self) -> float:
        """The time of the last scan of the machine that has waited longest."""
        return min(member.read_at for member in self._members.values())

    def step(
        self,
        now: float,
        readings: Mapping[str, Reading],
        commands: Mapping[str, Sequence[Command]] | None = None,
    ) -> dict[str, Result]:
        """Scans the machines that have a reading: one loop's, or all."""
        self.decide(now, readings, commands)
        return self.conclude()

    def decide(
        self,
        now: float,
        readings: Mapping[str, Reading],
        commands: Mapping[str, Sequence[Command]] | None = None,
    ) -> dict[str, dict[str, Value]]:
        """The first half of `step`, which gives the outputs. The other half need not hold them up."""
        members = self._decided = [self._take(name, now, reading) for name, reading in readings.items()]
        if len(members) > 1:
            members.sort(key=_place_of)
        outputs = {}
        for member in members:
            name, scan = member.name, member.scan
            sent = commands.get(name, ()) if commands else ()
            if member.is_self_contained or self._add_others(member, now):
                outputs[name], member.unscanned = scan.decide(now, self.readings[name], sent), None
                self._note_busy_outputs(member, now)
            else:
                refusals = [command.outcome("the line is still starting") for command in sent]
                outputs[name], member.unscanned = (
                    scan.gate.outputs,
                    Result(scan.gate.outputs, refusals, {}, 0),
                )
        return outputs

    def conclude(self) -> dict[str, Result]:
        """Once after each `decide`, and before the next."""
        results = {}
        for member in self._decided:
            results[member.name] = result = member.unscanned or member.scan.conclude()
            for event in result.events:
                if event["type"] == "trip" and self._is_of_anothers_test(member.scan, event["interlock"]):
                    event["test"] = True
        return results

    def follow_up(self, readings: Mapping[str, Reading]) -> dict[str, dict[str, Value]]:
        """For when writes are confirmed between scans. Returns the outputs of the machines that move on."""
        gates = {name: self.machines[name].gate for name in readings}
        if all(gate.outputs == gate.permitted for gate in gates.values()):
            return {}
        for name, gate in gates.items():  # all first, since one machine may wait for another's output
            gate.terminals.confirm(readings[name].pending)
        moved = {}
        for name, gate in gates.items():
            before = gate.outputs
            if gate.follow_up(Reading({}, readings[name].pending, others=self._others_of(name))) != before:
                moved[name] = gate.outputs
            self._members[name].followed_up = gate.terminals.snapshot()
        return moved

    def may_move(self, machine: str) -> bool:
        return self.machines[machine].gate.controls.enabled

    def _take(self, name: str, now: float, raw: Reading) -> _Member:
        member = self._members[name]
        reading = self.readings[name] = member.inputs.condition(now, raw)
        member.read_before, member.read_at = member.read_at if member.read_at > -math.inf else now, now
        if member.followed_up is not None:
            reading.followed_up, member.followed_up = member.followed_up, None
        return member

    def _is_of_anothers_test(self, tripped: MachineScan, trip: str) -> bool:
        """A trip that breaks into a cycle is a real loss, whatever made it."""
        return tripped.is_between_cycles and any(
            is_made_by(each.maintenance.test, each.machine, tripped.machine, trip)
            for each in self.machines.values()
            if each is not tripped
        )

    def _add_others(self, member: _Member, now: float) -> bool:
        """Adds other machines' signals, for site rules and fed inputs. False until each has been read."""
        reading, machine = self.readings[member.name], member.scan.machine
        for signal in machine.site.signals:
            owner, _, own_name = signal.partition(".")
            if owner not in self.readings:
                return False
            if fault := self._staleness(owner, now) or self.readings[owner].faults.get(own_name):
                reading.faults[signal] = fault
            reading.values[signal] = None if fault else self._value_of(owner, own_name)
            if self._busy_until.get(signal, -math.inf) >= member.read_before:
                reading.pending.add(signal)
        for signal, feed in machine.feeds.items():
            if feed.machine not in self.readings:
                return False
            if fault := self._why_unknown(feed, now):
                reading.faults[signal] = fault
            reading.values.setdefault(signal, None if fault else self._fed_value(feed))
        if member.coupled:
            reading.others = self._others_of(member.name)
        return True

    def _staleness(self, owner: str, now: float) -> str:
        member = self._members[owner]
        return f"{owner} has not been scanned in time" if now - member.read_at > member.max_age else ""

    def _why_unknown(self, feed: Feed, now: float) -> str:
        """A machine that has lost its I/O cannot vouch for its outputs. That it is tripped stays known."""
        owner, reading = self.machines[feed.machine].machine, self.readings[feed.machine]
        if feed.signal in owner.file.outputs:
            needed: Iterable[str] = owner.wiring if reading.faults or None in reading.values.values() else ()
        else:
            needed = owner.file.derived.get(feed.signal, [feed.signal])
        for name in needed:
            if name in reading.faults or (
                name in owner.file.inputs and reading.values.get(name, False) is None
            ):
                return f"{feed} is unknown: {reading.faults.get(name) or f'{name} has no good reading'}"
        return self._staleness(feed.machine, now)

    def _fed_value(self, feed: Feed) -> Value | None:
        scan = self.machines[feed.machine]
        gate, name = scan.gate, feed.signal
        value: Value | None
        if name in scan.machine.internal:
            value = gate.outputs[name]
        elif name in gate.outputs:
            value = gate.terminals.possible(name)[0]  # as its device last confirmed it
        elif name in scan.machine.file.inputs or name in gate.values:
            value = self._value_of(feed.machine, name)
        else:
            value = {
                "tripped": bool(gate.trips),
                "powered": gate.controls.powered,
                "held": gate.controls.on_hold,
            }[name]
        return value != feed.invert if isinstance(value, bool) else value

    def _others_of(self, name: str) -> dict[str, list[Value | None]]:
        others: dict[str, list[Value | None]] = {}
        for signal in self._members[name].coupled:
            owner, _, own_name = signal.partition(".")
            terminals = self.machines[owner].gate.terminals
            is_output = own_name in terminals.sent
            others[signal] = (
                [*terminals.possible(own_name)] if is_output else [self._value_of(owner, own_name)]
            )
        return others

    def _value_of(self, owner: str, name: str) -> Value | None:
        scan = self.machines[owner]
        if name in scan.machine.file.inputs and owner in self.readings:
            return self.readings[owner].values.get(name)
        return scan.gate.values.get(name)

    def _note_busy_outputs(self, member: _Member, now: float) -> None:
        """An output is busy until a scan of its own sees its off confirmed, however long that takes.

        The time is kept, so that a rival in a slower loop does not miss a short pulse.
        """
        for output in member.watched:
            signal = f"{member.name}.{output}"
            if member.scan.gate.terminals.may_be_on(output) or output in self.readings[member.name].pending:
                self._busy_until[signal] = math.inf
            elif self._busy_until[signal] == math.inf:
                self._busy_until[signal] = now


def _place_of(member: _Member) -> int:
    return member.place


def scan_order(line: Line) -> list[str]:
    """Each machine after those whose gates it reads. In a ring, one of them lags a scan."""
    order: dict[str, None] = {}
    visited: set[str] = set()

    def visit(name: str) -> None:
        if name not in visited:
            visited.add(name)
            site = line.machines[name].site
            for rule in site.interlocks.values():
                for signal in sorted(site.signals.keys() & rule.condition.names) if rule.condition else ():
                    owner, _, own_name = signal.partition(".")
                    if signal in site.outputs or own_name in line.machines[owner].file.derived:
                        visit(owner)
            for feed in line.machines[name].feeds.values():
                visit(feed.machine)
            order[name] = None

    for name in line.machines:
        visit(name)
    return list(order)
