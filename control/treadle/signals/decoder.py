"""From a point's cells to its value. All else is worked out beforehand, as this runs in every scan."""

from abc import abstractmethod
from collections.abc import Sequence
from operator import truediv

from treadle.signals.numbers import ByteOrder, NumberType, from_bits, in_order
from treadle.signals.scaling import Factor, in_common_units, scaled


class Decoder:
    @abstractmethod
    def decode(self, cells: Sequence[int]) -> bool | float | None:
        """None if they hold no valid value."""


class SwitchDecoder(Decoder):
    def __init__(self, mask: int, on: int | None, off: int | None, *, invert: bool, is_output: bool) -> None:
        """With no word for `on`, any but 0 is on. With a word for each state, any other says neither."""
        self._mask, self._on, self._off = mask, on, off
        self._invert, self._is_output = invert, is_output

    def decode(self, cells: Sequence[int]) -> bool | None:
        high = self._is_on(cells[0] & self._mask)
        if high is None:  # a drive runs on its word for that, and on no other
            return False if self._is_output else None
        return high != self._invert

    def _is_on(self, cell: int) -> bool | None:
        if self._on is None:
            return cell != 0
        if cell == self._on:
            return True
        return False if self._off is None or cell == self._off else None


class NumberDecoder(Decoder):
    def __init__(
        self,
        kind: NumberType,
        order: ByteOrder,
        size: int,
        bits: int | None,
        valid: Sequence[int | float] | None,
        scale: Factor,
        offset: Factor,
    ) -> None:
        self._kind, self._order, self._size, self._bits = kind, order, size, bits
        self._valid, self._scale, self._offset = valid, scale, offset
        self._is_bare_word = kind == "uint16" and order == "ABCD" and not bits
        self._gain, self._shift, self._unit = in_common_units(scale, offset)

    def decode(self, cells: Sequence[int]) -> float | None:
        try:
            raw = cells[0] if self._is_bare_word else self._raw(cells)
            if self._valid is not None and not self._valid[0] <= raw <= self._valid[1]:
                return None
            return self._scaled(raw)
        except (OverflowError, ValueError):  # infinity, NaN, or no BCD
            return None

    def _raw(self, cells: Sequence[int]) -> int | float:
        whole = 0
        for cell in in_order(cells, self._order):
            whole = whole << 16 | cell
        if self._bits:
            whole = (whole & self._bits) // (self._bits & -self._bits)
        return from_bits(self._kind, self._size, whole)

    def _scaled(self, raw: int | float) -> float:
        if isinstance(raw, int):
            return float(truediv(raw * self._gain + self._shift, self._unit))  # a compiled `/` rounds first
        return scaled(raw, self._scale, self._offset)
