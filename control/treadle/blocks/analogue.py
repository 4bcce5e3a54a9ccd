"""Blocks that smooth a number."""

import math

from treadle.blocks.block import Block
from treadle.blocks.limits import NotNegative, Positive
from treadle.blocks.tick import Tick


def towards(value: float, target: float, most: float) -> float:
    return min(value + most, target) if value < target else max(value - most, target)


def lagged(value: float, target: float, dt: float, time_constant: float) -> float:
    """A first-order lag's exact step, which is stable however long that is."""
    return target + (value - target) * math.exp(-dt / time_constant) if time_constant else target


class Ramp(Block):
    """`output` moves to `target` by `rate` a second, or down by `rate_down`. Idle, it waits at `start`."""

    output: float = 0.0
    done: bool = False
    _begun: bool = False

    def scan(
        self,
        tick: Tick,
        target: float,
        rate: Positive,
        rate_down: Positive = 0.0,
        start: float = 0.0,
        when: bool = True,
    ) -> None:
        if when and self._begun:
            speed = rate_down if rate_down and target < self.output else rate
            self.output = towards(self.output, target, speed * tick.dt)
        else:
            self.output = start
        self.done, self._begun = when and self.output == target, True


class Filter(Block):
    """`output` follows `value` with a first-order lag. It begins at the first reading, also after a gap."""

    output: float = 0.0
    _seen: float | None = None

    def scan(self, tick: Tick, value: float, time_constant: NotNegative) -> None:
        is_fresh = self._seen is None or tick.follows_gap(self._seen)
        self.output = value if is_fresh else lagged(self.output, value, tick.dt, time_constant)
        self._seen = tick.now
