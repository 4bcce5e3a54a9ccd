"""Scaling in decimals, as a file writes them: 7 counts of 0.1 are 0.7, and not 0.7000000000000001.

Each sum is done in whole numbers, and rounded once, by its last division.
"""

import struct
from decimal import Decimal
from fractions import Fraction
from functools import cache
from typing import TypeAlias

Factor: TypeAlias = float | Fraction  # one that follows from two ranges may be no decimal

_FLOAT32 = struct.Struct(">f")


def scaled(raw: float, scale: Factor, offset: Factor) -> float:
    """raw × scale + offset. Raises OverflowError or ValueError if that is not finite."""
    gain, shift, unit = in_common_units(scale, offset)
    top, bottom = (raw, 1) if isinstance(raw, int) else _as_written(raw)
    return (top * gain + shift * bottom) / (unit * bottom)


def unscaled(value: float, scale: Factor, offset: Factor) -> float:
    """The inverse of `scaled`."""
    gain, shift, unit = in_common_units(scale, offset)
    top, bottom = _as_written(value)
    return (top * unit - shift * bottom) / (gain * bottom) or 0.0  # -0.0 would set a float32's sign bit


def factors_between(raw: list[float], values: list[float]) -> tuple[Fraction, Fraction]:
    """The scale and the offset that take two raw numbers exactly to two values."""
    first, second, at_first, at_second = (Fraction(*_as_written(each)) for each in (*raw, *values))
    scale = (at_second - at_first) / (second - first)
    return scale, at_first - first * scale


def shortest_float32(raw: float) -> float:
    """The decimal with the fewest digits that is this float32: 0.7, and not 0.699999988079071."""
    packed = _FLOAT32.pack(raw)
    for digits in (6, 7, 8):
        if _FLOAT32.pack(short := float(f"{raw:.{digits}g}")) == packed:
            return short
    return float(f"{raw:.9g}")


def _as_written(number: Factor) -> tuple[int, int]:
    return (number if type(number) is Fraction else Decimal(repr(float(number)))).as_integer_ratio()


@cache
def in_common_units(scale: Factor, offset: Factor) -> tuple[int, int, int]:
    """The scale and the offset as whole numbers, and what both are to be divided by."""
    (gain, gain_unit), (shift, shift_unit) = _as_written(scale), _as_written(offset)
    return gain * shift_unit, shift * gain_unit, gain_unit * shift_unit
