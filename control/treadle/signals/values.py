"""Named values, and what their names stand for."""

from dataclasses import dataclass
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
