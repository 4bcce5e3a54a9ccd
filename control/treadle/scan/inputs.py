"""Conditioning of a machine's inputs: debounce, and the values of optional ones left unwired."""

import math

from treadle.config import Machine
from treadle.config.model.fields import format_duration
from treadle.config.timing.reaction import settling_time
from treadle.signals import Reading, Value, Values
from treadle.signals.sharing import shared

_CHATTER = 0.3  # of the time, in changes too short to count. Less is noise, which is what a debounce is for.


class Debounce:
    """A change counts once it has lasted. A guard that keeps changing and never lasts is unknown."""

    def __init__(self, name: str, delay: float, patience: float, *, is_guard: bool) -> None:
        self.name = name
        self.patience = patience
        self.began = 0.0  # the unrest that is going on, or has just ended
        self._delay = delay
        self._is_guard = is_guard
        self._steady: Value | None = None
        self._raw: Value | None = None
        self._raw_since = -math.inf
        self._restless = self._chatters = False
        self._away = 0.0  # seconds in changes that did not last, since `began`

    def read(self, now: float, raw: Value | None) -> Value | None:
        if raw == self._steady and not self._restless:
            return raw
        if not self._restless:
            self._restless, self._raw, self.began, self._away = True, self._steady, now, 0.0
        if raw != self._raw:
            self._away += now - self._raw_since if self._raw != self._steady else 0.0
            self._raw, self._raw_since = raw, now
        if None in (raw, self._steady) or round(now - self._raw_since, 9) >= self._delay:
            self._steady, self._restless, self._chatters = raw, False, False
        elif round(now - self.began, 9) >= self.patience:
            self._chatters |= self._is_guard and self._away >= _CHATTER * (now - self.began)
            self.began, self._away = now, 0.0
        return None if self._chatters else self._steady


class Inputs:
    def __init__(self, machine: Machine) -> None:
        declared = machine.file.inputs
        self._scope = machine.scope
        self._unwired = shared(
            {name: each.unwired_value for name, each in declared.items() if name in machine.unwired}
        )
        self._debounces = [
            Debounce(
                name,
                wire.debounce,
                settling_time(wire.debounce, machine.links[wire.device]),
                is_guard=name in machine.guards,
            )
            for name, wire in machine.wiring.items()
            if wire.debounce
        ]
        self._last: Values = {}

    def condition(self, now: float, raw: Reading) -> Reading:
        """A reading of its own, which the field cannot change afterwards."""
        values: Values = raw.values | self._unwired
        reading = Reading(
            values,
            raw.pending.copy() if raw.pending else None,
            raw.faults.copy(),
            raw.stored,
            raw.date,
            raw.confirmed_at,
        )
        for debounce in self._debounces:
            sample = values.get(name := debounce.name)
            value = values[name] = debounce.read(now, sample)
            if value is None and sample is not None:
                within = format_duration(round(debounce.patience, 3))
                reading.faults[name] = f"{self._scope[name].label} does not settle within {within}"
            elif value != self._last.get(name):
                reading.began[name] = debounce.began
        self._last = values
        return reading
