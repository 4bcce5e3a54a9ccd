"""Named values, and the reading that the field hands to a scan."""

from dataclasses import dataclass, field
from enum import StrEnum
from typing import Any, TypeAlias

Value: TypeAlias = bool | int | float | str
Values: TypeAlias = dict[str, Value | None]  # None is unknown: stale, or out of its valid range
Json: TypeAlias = dict[str, Any]


class Kind(StrEnum):
    BOOL = "true or false"
    NUMBER = "a number"
    TEXT = "text"

    @classmethod
    def of(cls, value: object) -> "Kind":
        if isinstance(value, bool):
            return cls.BOOL
        return cls.TEXT if isinstance(value, str) else cls.NUMBER


@dataclass(frozen=True, slots=True)
class Signal:
    """What a name in an expression stands for."""

    kind: Kind
    label: str
    label_off: str | None = None
    choices: tuple[str, ...] = ()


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
