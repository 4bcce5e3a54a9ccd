"""Blocks that remember one bit."""

from treadle.blocks.block import Block
from treadle.blocks.tick import Tick


class Latch(Block):
    """`on` from `set` until `clear`, which wins."""

    on: bool = False

    def scan(self, tick: Tick, set: bool, clear: bool) -> None:
        self.on = (self.on or set) and not clear


class Hysteresis(Block):
    """`on` from when `value` reaches `on_at` until it reaches `off_at`. Either may be the higher."""

    on: bool = False

    def scan(self, tick: Tick, value: float, on_at: float, off_at: float) -> None:
        # With no band, nothing says whether high or low means on, and off is the cautious answer.
        if (value - off_at) * (on_at - off_at) <= 0:
            self.on = False
        elif (value - on_at) * (on_at - off_at) >= 0:
            self.on = True
