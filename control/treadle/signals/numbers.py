"""The types of number that registers hold, between their bits and their raw value."""

import struct
from collections.abc import Sequence
from typing import Literal, TypeAlias

from treadle.signals.scaling import shortest_float32

NumberType: TypeAlias = Literal[
    "uint16", "int16", "uint32", "int32", "uint64", "int64", "float32", "float64", "bcd16", "bcd32"
]
ByteOrder: TypeAlias = Literal["ABCD", "CDAB", "BADC", "DCBA"]

_FLOATS = {"float32": struct.Struct(">f"), "float64": struct.Struct(">d")}


def in_order(cells: Sequence[int], order: ByteOrder) -> Sequence[int]:
    """Between the wire's order and big-endian. Each order is its own inverse."""
    if order in ("CDAB", "DCBA"):
        cells = cells[::-1]
    return [cell >> 8 | (cell & 0xFF) << 8 for cell in cells] if order in ("BADC", "DCBA") else cells


def whole_limits(kind: NumberType, size: int) -> tuple[int, int]:
    """Of a type that is no float, in so many bits."""
    if kind.startswith("int"):
        return -(1 << size - 1), (1 << size - 1) - 1
    if kind.startswith("bcd"):
        return 0, int(f"{(1 << size) - 1:x}".replace("f", "9"))
    return 0, (1 << size) - 1


def from_bits(kind: NumberType, size: int, bits: int) -> int | float:
    """Raises ValueError for a BCD digit over 9."""
    if kind in _FLOATS:
        number: float = _FLOATS[kind].unpack(bits.to_bytes(size // 8))[0]
        return shortest_float32(number) if kind == "float32" else number
    if kind.startswith("bcd"):
        return int(f"{bits:x}")
    return bits - (1 << size) if kind.startswith("int") and bits >> size - 1 else bits


def to_bits(kind: NumberType, size: int, raw: float) -> int:
    """Raises ValueError or OverflowError if it does not fit."""
    if kind in _FLOATS:
        return int.from_bytes(_FLOATS[kind].pack(raw))
    count, (lowest, highest) = round(raw), whole_limits(kind, size)
    if not lowest <= count <= highest:
        raise OverflowError
    return int(str(count), 16) if kind.startswith("bcd") else count % (1 << size)
