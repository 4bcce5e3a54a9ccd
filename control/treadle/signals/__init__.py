"""Values, what they mean, and where they lie in a device."""

from treadle.signals.memory import Memory
from treadle.signals.messages import listed, msg, with_messages
from treadle.signals.names import humanise, suggest
from treadle.signals.numbers import ByteOrder, NumberType
from treadle.signals.points import Point, Table
from treadle.signals.reading import Reading
from treadle.signals.values import Json, Kind, Signal, Value, Values

__all__ = [
    "ByteOrder",
    "Json",
    "Kind",
    "Memory",
    "NumberType",
    "Point",
    "Reading",
    "Signal",
    "Table",
    "Value",
    "Values",
    "humanise",
    "listed",
    "msg",
    "suggest",
    "with_messages",
]
