"""The scan as the loops call it, and the notes that are taken of each."""

from collections.abc import Callable, Mapping, Sequence
from inspect import isfunction
from time import monotonic, time
from typing import TypeAlias

import structlog

from treadle.journal import Journal
from treadle.scan import Command, LineScan, Result
from treadle.service.commands import CommandDesk
from treadle.signals import Json, Reading, Value

# Called between scans, so it must be quick. The readings are the field's own: copy what is to be kept.
Observer: TypeAlias = Callable[
    [float, Mapping[str, Reading], Mapping[str, Sequence[Command]], dict[str, Result]], None
]
_Scanned: TypeAlias = tuple[float, dict[str, Reading], dict[str, list[Command]]]

log = structlog.get_logger()


class Scanner:
    def __init__(self, scan: LineScan, journal: Journal, desk: CommandDesk) -> None:
        self.observers: list[Observer] = []
        self.on_trip: Callable[[str], None] = lambda _: None  # other news of a machine waits for the disk
        self._scan = scan
        self._journal = journal
        self._desk = desk
        self._unnoted: _Scanned | None = None
        self._stored, self._commands = journal.stored, desk.waiting  # neither is ever replaced
        self._unstarted = set(scan.machines)  # their `controller` event is not recorded yet

    def is_scanning(self, within: float) -> bool:
        return monotonic() - self._scan.oldest_read <= within

    def step(self, now: float, readings: dict[str, Reading]) -> dict[str, dict[str, Value]]:
        """The scan. Its outputs go on the wire before anything is noted of it."""
        self.note()  # the last scan, if its loop failed before it could be noted
        date = int(time())
        for name, reading in readings.items():
            reading.stored, reading.date = self._stored.get(name, 0), date
        commands = self._desk.take(readings) if self._commands else {}
        outputs = self._scan.decide(now, readings, commands)
        self._unnoted = now, readings, commands
        return outputs

    def note(self) -> None:
        if self._unnoted is None:
            return
        (now, readings, commands), self._unnoted = self._unnoted, None
        results = self._scan.conclude()
        for name, result in results.items():
            if self._unstarted and name in self._unstarted:
                self._record_start(name)
            if result.events or result.retained:
                self._journal.record(name, result.events, result.retained, result.revision)
                if result.events and self._scan.machines[name].gate.trips:
                    self.on_trip(name)
        for observer in self.observers:
            try:
                observer(now, readings, commands, results)
            except Exception:  # an observer must not stop control
                self.observers = [other for other in self.observers if other is not observer]
                log.exception("an observer of the scan failed, and is dropped")

    def record_stops(self) -> None:
        for name in sorted(self._scan.machines.keys() - self._unstarted):
            status = "Aborted" if self._scan.machines[name].gate.trips else "Stopped"
            self._journal.record(name, [{"type": "controller", "phase": "stopped", "status": status}], {})

    def _record_start(self, name: str) -> None:
        """In the machine's first scan, since only that shows whether it starts tripped."""
        machine = self._scan.machines[name]
        if machine.values:
            self._unstarted.remove(name)
            event: Json = {"type": "controller", "phase": "started", "status": machine.status}
            self._journal.record(name, [event | {"clean": not self._journal.doubts}], {})


def is_compiled() -> bool:
    return not isfunction(Scanner.step)
