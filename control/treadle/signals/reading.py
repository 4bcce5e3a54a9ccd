"""What the field hands to a scan."""

from dataclasses import dataclass, fields
from typing import Any

from treadle.signals.values import Json, Value, Values


@dataclass(slots=True, init=False)
class Reading:
    """All that one machine knows of the world at the start of a scan."""

    values: Values
    pending: set[str]  # outputs whose last value is not yet confirmed
    faults: dict[str, str]  # why an input is unknown, or a write failed
    stored: int  # the newest revision of the machine's retained values that is on disk
    date: int  # Unix time, for what falls due; no timer reads it
    confirmed_at: float  # when a device last confirmed a change of this machine's outputs
    began: dict[str, float]  # when a change began whose debounce ends now
    others: dict[str, list[Value | None]]  # what other machines' signals may be
    followed_up: Json  # for replay: the terminals, if follow-ups moved them

    def __init__(
        self,
        values: Values,
        pending: set[str] | None = None,
        faults: dict[str, str] | None = None,
        stored: int = 0,
        date: int = 0,
        confirmed_at: float = 0.0,
        began: dict[str, float] | None = None,
        others: dict[str, list[Value | None]] | None = None,
        followed_up: Json | None = None,
    ) -> None:
        self.values, self.stored, self.date, self.confirmed_at = values, stored, date, confirmed_at
        self.pending = set() if pending is None else pending
        self.faults = {} if faults is None else faults
        self.began = {} if began is None else began
        self.others = {} if others is None else others
        self.followed_up = {} if followed_up is None else followed_up

    def __reduce__(self) -> tuple[Any, ...]:
        """So that it can be copied when it is compiled, too."""
        return Reading, tuple(getattr(self, each.name) for each in fields(self))
