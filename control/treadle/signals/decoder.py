"""From a point's cells to its value."""

from collections.abc import Sequence
from operator import truediv
from typing import TYPE_CHECKING

from treadle.signals.numbers import from_bits, in_order
from treadle.signals.scaling import in_common_units, scaled

if TYPE_CHECKING:
    from treadle.signals.points import Point


class Decoder:
    """It has all worked out beforehand, as an analogue input is decoded in every scan."""

    def __init__(self, point: "Point") -> None:
        self._point = point
        self._is_number, self._mask, self._valid = point.number, point.mask, point.valid
        self._is_bare_word = point.type == "uint16" and point.order == "ABCD" and not point.bits
        self._gain, self._shift, self._unit = in_common_units(point.scale, point.offset)

    def __deepcopy__(self, _: object) -> "Decoder":
        return self

    def decode(self, cells: Sequence[int]) -> bool | float | None:
        """None if they hold no valid value."""
        if not self._is_number:
            return self._switch(cells[0] & self._mask)
        try:
            raw = cells[0] if self._is_bare_word else self._raw(cells)
            if self._valid and not self._valid[0] <= raw <= self._valid[1]:
                return None
            return self._scaled(raw)
        except (OverflowError, ValueError):  # infinity, NaN, or no BCD
            return None

    def _raw(self, cells: Sequence[int]) -> int | float:
        point, bits = self._point, 0
        for cell in in_order(cells, point.order):
            bits = bits << 16 | cell
        if point.bits:
            bits = (bits & point.bits) // point.lowest_bit
        return from_bits(point.type, point.size, bits)

    def _scaled(self, raw: int | float) -> float:
        if isinstance(raw, int):
            return float(truediv(raw * self._gain + self._shift, self._unit))  # a compiled `/` rounds thrice
        return scaled(raw, self._point.scale, self._point.offset)

    def _switch(self, cell: int) -> bool | None:
        high = self._is_on(cell)
        if high is None:  # a drive runs on its word for that, and on no other
            return False if self._point.is_output else None
        return high != self._point.invert

    def _is_on(self, cell: int) -> bool | None:
        """With a word for each state, any other says neither. `off: 0` alone names no word of its own."""
        point = self._point
        if point.on is None and not point.off:
            return cell != 0
        if cell == point.on_word:
            return True
        return False if point.off is None or cell == point.off else None
