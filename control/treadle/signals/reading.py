"""What the field hands to a scan."""

from dataclasses import dataclass, field, fields
from typing import Any

from treadle.signals.values import Json, Value, Values


@dataclass(slots=True)
class Reading:
    """All that one machine knows of the world at the start of a scan."""

    values: Values
    pending: set[str] = field(default_factory=set)  # outputs whose last value is not yet confirmed
    faults: dict[str, str] = field(default_factory=dict)  # why an input is unknown, or a write failed
    stored: int = 0  # the newest revision of the machine's retained values that is on disk
    date: int = 0  # Unix time, for what falls due; no timer reads it
    confirmed_at: float = 0.0  # when a device last confirmed a change of this machine's outputs
    began: dict[str, float] = field(default_factory=dict)  # when a change began whose debounce ends now
    others: dict[str, list[Value | None]] = field(default_factory=dict)  # what other machines' signals may be
    followed_up: Json = field(default_factory=dict)  # for replay: the terminals, if follow-ups moved them

    def __reduce__(self) -> tuple[Any, ...]:
        """So that it can be copied when it is compiled, too."""
        return Reading, tuple(getattr(self, each.name) for each in fields(self))
