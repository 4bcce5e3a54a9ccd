"""Where a signal lies in a Modbus device, and how its bits become a value."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import StrEnum
from functools import cached_property

from treadle.signals.decoder import Decoder, NumberDecoder, SwitchDecoder
from treadle.signals.numbers import ByteOrder, NumberType, in_order, to_bits
from treadle.signals.scaling import Factor, unscaled


class Table(StrEnum):
    COIL = "coil"
    DISCRETE_INPUT = "discrete_input"
    INPUT_REGISTER = "input_register"
    HOLDING_REGISTER = "holding_register"

    @property
    def holds_bits(self) -> bool:
        return self in (Table.COIL, Table.DISCRETE_INPUT)

    @property
    def writable(self) -> bool:
        return self in (Table.COIL, Table.HOLDING_REGISTER)


@dataclass(frozen=True)
class Point:
    """One signal's cells. A cell is a coil (0 or 1) or a 16-bit register."""

    table: Table
    address: int
    number: bool = False  # a number, or else true or false
    bit: int | None = None
    type: NumberType = "uint16"
    order: ByteOrder = "ABCD"
    scale: Factor = 1.0
    offset: Factor = 0.0
    invert: bool = False
    on: int | None = None  # the words for true and false, where they are not 1 and 0
    off: int | None = None
    valid: tuple[float, float] | None = None  # raw limits; outside them the loop or sensor is broken
    fallback: bool | float | None = None  # what the device's watchdog leaves here, where that is not raw 0
    is_output: bool = False
    bits: int | None = None  # its part of a register, where that is not one `bit`
    stop: int | None = None  # for a trigger: the word that ends what it has started

    @cached_property
    def width(self) -> int:
        return 1 if self.type == "uint16" else int(self.type[-2:]) // 16

    @cached_property
    def addresses(self) -> range:
        return range(self.address, self.address + self.width)

    @cached_property
    def mask(self) -> int:
        """The bits of each cell that belong to this signal."""
        return (self.bits or 0xFFFF) if self.bit is None else 1 << self.bit

    @property
    def size(self) -> int:
        """How many bits a number has."""
        return self.bits.bit_count() if self.bits else 16 * self.width

    @cached_property
    def is_partial(self) -> bool:
        """Whether a write of it also writes bits that are not its own."""
        return self.mask != 0xFFFF

    @property
    def has_words(self) -> bool:
        """Whether it is a switch whose register takes commands, such as run and stop."""
        return (self.on is not None or bool(self.off)) and not self.is_partial

    @property
    def is_command_word(self) -> bool:
        """Whether a trigger here writes one word, and has none for its rest."""
        return self.has_words and self.off is None

    @property
    def fallen_cells(self) -> tuple[int, ...]:
        """What an output holds once its device's watchdog has acted."""
        return (0,) * self.width if self.fallback is None else self.encode(self.fallback)

    def __str__(self) -> str:
        part = f" mask 0x{self.bits:04X}" if self.bits else "" if self.bit is None else f" bit {self.bit}"
        return f"{self.table} {self.address}{part}"

    def __getstate__(self) -> dict[str, object]:
        """A compiled decoder can be neither copied nor pickled."""
        return {name: value for name, value in vars(self).items() if name != "decoder"}

    def invalid_reading(self, device: str, signal: str) -> str:
        """Why `decode` gave None, for people."""
        limits = f", as it must read from {self.valid[0]:g} to {self.valid[1]:g}" if self.valid else ""
        return f"{device}: {self} holds no valid value for {signal}{limits}"

    @cached_property
    def decoder(self) -> Decoder:
        if self.number:
            return NumberDecoder(
                self.type, self.order, self.size, self.bits, self.valid, self.scale, self.offset
            )
        on = self._on_word if self.on is not None or self.off else None  # `off: 0` alone names no word
        return SwitchDecoder(self.mask, on, self.off, invert=self.invert, is_output=self.is_output)

    def decode(self, cells: Sequence[int]) -> bool | float | None:
        """The value in this point's cells, or None if they hold no valid one."""
        return self.decoder.decode(cells)

    def encode(self, value: bool | float) -> tuple[int, ...]:
        """The cells for a value, to be merged under `mask`. Raises ValueError if it does not fit."""
        if not self.number:
            if bool(value) == self.invert:
                return (self.off or 0,)
            return (self._on_word,)
        try:
            bits = to_bits(self.type, self.size, unscaled(value, self.scale, self.offset)) * self._lowest_bit
        except (OverflowError, ValueError):
            room = f"{self.size} bits of {self.type}" if self.bits else self.type
            raise ValueError(f"{value:g} does not fit {room} at scale {float(self.scale):g}") from None
        cells = [bits >> 16 * place & 0xFFFF for place in reversed(range(self.width))]
        return tuple(in_order(cells, self.order))

    @property
    def _lowest_bit(self) -> int:
        return self.mask & -self.mask

    @property
    def _on_word(self) -> int:
        if self.on is not None:
            return self.on
        return self.mask if self.is_partial else 1
