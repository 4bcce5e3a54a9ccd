"""What a block knows of the scan that it runs in, and what it may tell it."""

import json
from dataclasses import dataclass
from typing import Any

from treadle.signals import Json


@dataclass(slots=True, init=False)
class Tick:
    """The scan that a block is running in."""

    now: float  # seconds, monotonic
    dt: float  # seconds since the last scan
    events: list[Json]
    trips: dict[str, str]
    heeded: bool  # false while no output follows this block, as in a stop or under an interlock

    def __init__(
        self,
        now: float,
        dt: float,
        events: list[Json] | None = None,
        trips: dict[str, str] | None = None,
        heeded: bool = True,
    ) -> None:
        self.now, self.dt, self.heeded = now, dt, heeded
        self.events = [] if events is None else events
        self.trips = {} if trips is None else trips

    def __reduce__(self) -> tuple[Any, ...]:
        return Tick, (self.now, self.dt, self.events, self.trips, self.heeded)

    def follows_gap(self, last_run: float) -> bool:
        """Whether a block that last ran at that time has been skipped since."""
        return self.now - last_run > self.dt + 1e-6

    def emit(self, type: object, **fields: Any) -> None:
        """Journal and publish an event. Its fields must be fit for JSON."""
        json.dumps(fields, allow_nan=False)  # fail here, where it trips one machine, and not in the journal
        self.events.append({"type": type, **fields})

    def trip(self, cause: object, reason: object) -> None:
        """Trips the machine in this scan, for a fault that takes memory to see. No proof counts on it."""
        self.trips.setdefault(str(cause), str(reason))
