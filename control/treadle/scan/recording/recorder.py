"""Keeps a machine's last scans as a snapshot, the time of each scan since, and what changed in it."""

from array import array
from collections import deque
from collections.abc import Sequence
from dataclasses import fields
from typing import Any, Final

from treadle.expressions import truth
from treadle.scan.machine import MachineScan
from treadle.scan.messages import Command
from treadle.scan.recording.stretch import Changes, Stretch
from treadle.scan.result import Result
from treadle.signals import Json, Reading, Value

FORMAT = 2
WINDOW = 30.0
READING_KEYS = ("faults", "stored", "date", "confirmed_at", "began", "others", "followed_up")
_ABSENT: Final = object()
_STRETCH = 5.0  # between snapshots; a recording is at most this much longer than the window


class Recorder:
    def __init__(self, scan: MachineScan, phase: float = 0.0) -> None:
        """A `phase` of its own, from 0 to 1, keeps a line's snapshots out of one scan."""
        self.scan = scan
        self._config_hash = scan.machine.config_hash  # now, as it takes longer than a scan
        self._length = _STRETCH * (1 - phase)  # of the stretch that is going on
        self._stretches: deque[Stretch] = deque()
        self._reading: Reading | None = None  # of the last scan, unless a stretch begins
        self._begin_stretch()

    def record(
        self, now: float, reading: Reading, commands: Sequence[Command], result: Result
    ) -> Json | None:
        """Call it after each scan, with a reading that will not change. A new trip returns the recording."""
        stretch, state = self._stretch, self.scan.chart.active
        stretch.add_scan(now)
        last, is_steady = self._reading, result.outputs is self._outputs and state is self._state
        if last is None:
            stretch.began = now
        if last is None or commands or not (is_steady and _differ_in_values_alone(reading, last)):
            if len(change := self._change(now, reading, commands, result.outputs, state)) > 1:
                stretch.add_change(change)
        elif inputs := _differences(reading.values, last.values):  # as an analogue one does in every scan
            stretch.add_inputs(inputs)
        self._reading = reading
        trip = next((event for event in result.events if event.get("first_out")), None)
        recording = self._recording(trip) if trip else None
        if now - stretch.began >= self._length:
            stretch.pack()
            self._length = _STRETCH
            while len(self._stretches) > 1 and now - self._stretches[1].began >= WINDOW:
                self._stretches.popleft()
            self._begin_stretch()
        return recording

    def _begin_stretch(self) -> None:
        self._stretch = Stretch(self.scan.snapshot())
        self._stretches.append(self._stretch)
        self._reading = None
        self._outputs: dict[str, Value] = {}
        self._state: list[str] = []

    def _change(
        self,
        now: float,
        reading: Reading,
        commands: Sequence[Command],
        outputs: dict[str, Value],
        state: list[str],
    ) -> Json:
        last = self._reading
        change: Json = {"at": now}
        if last is None or reading.values != last.values:
            change["inputs"] = _differences(reading.values, last.values if last else {})
        if outputs != self._outputs:
            change["outputs"] = _differences(outputs, self._outputs)
        if state != self._state:
            change["state"] = self.scan.chart.state
            if "." in "".join([*state, *self._state]):
                change["active"] = state
        if last is None or reading.pending != last.pending:
            change["pending"] = sorted(reading.pending)
        for key in READING_KEYS:
            if last is None or getattr(reading, key) != getattr(last, key):
                change[key] = getattr(reading, key)
        if commands:
            change["commands"] = [
                {key.name: getattr(each, key.name) for key in fields(each)} for each in commands
            ]
        self._outputs, self._state = outputs, state
        return change

    def _recording(self, trip: Json) -> Json:
        self._stretch.pack()
        return {
            "format": FORMAT,
            "machine": self.scan.machine.name,
            "config_hash": self._config_hash,
            "interlock": trip["interlock"],
            "reason": trip["reason"],
            "causes": self._causes(trip["interlock"]),
            "snapshot": self._stretches[0].snapshot,
            "times": sum((each.times for each in self._stretches), array("d")),
            "changes": Changes([bundle for each in self._stretches for bundle in each.bundles]),
        }

    def _causes(self, trip: str) -> list[str]:
        """The signals that the first cause points to."""
        scan = self.scan
        gate, machine = scan.gate, scan.machine
        rule, names = machine.interlocks.get(trip), set[str]()
        if rule and rule.condition:
            unmet = [part for part in rule.condition.conditions if not truth(part, gate.values, gate.before)]
            names = names.union(*(part.names for part in unmet or [rule.condition]))
        elif rule:
            names = set(rule.guarded)
        elif trip in machine.file.dual_channel:
            names = {trip}
        elif trip == "state_timeout":
            names = names.union(
                *(way.when.names for each in scan.chart.states for way in each.next if not way.aside)
            )
        elif self._reading:
            names = {*self._reading.faults, *(name for name, value in gate.values.items() if value is None)}
            names -= set(machine.only_shown)
        for name, inputs in machine.file.derived.items():
            names.update(inputs if name in names else ())
        signals = (*machine.file.inputs, *machine.file.outputs, *machine.site.signals)
        return [name for name in signals if name in names]


def _differ_in_values_alone(new: Reading, old: Reading) -> bool:
    """If at all. It covers `pending` and all of `READING_KEYS`."""
    if new.stored != old.stored or new.date != old.date or new.confirmed_at != old.confirmed_at:
        return False
    is_as_sure = new.pending == old.pending and new.faults == old.faults and new.others == old.others
    return is_as_sure and new.began == old.began and new.followed_up == old.followed_up


def _differences(new: dict[str, Any], old: dict[str, Any]) -> Json:
    changes = {}
    for name, value in new.items():
        if (last := old.get(name, _ABSENT)) is not value and last != value:
            changes[name] = value
    return changes
