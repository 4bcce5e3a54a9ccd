"""A PID controller, in the standard form: kp * (error + integral / ti + td * slope)."""

from collections.abc import Mapping
from typing import ClassVar

from treadle.blocks.analogue import lagged
from treadle.blocks.block import Block
from treadle.blocks.limits import NotNegative, Positive
from treadle.blocks.tick import Tick

_FULL = 100.0
_SMOOTHING = 8  # the slope is filtered over td / 8, or each step of a sensor's resolution would be a kick


class Pid(Block):
    """`output` runs from 0 to 100. With `period`, `on` is true for that share of each period.

    The integral stands still whenever the output cannot act, so control resumes from where it left off.
    """

    output_needs: ClassVar[Mapping[str, str]] = {"on": "period"}

    output: float = 0.0
    on: bool = False
    _integral: float = 0.0  # in per cent, so that a change of kp or ti does not move it
    _smoothed: float = 0.0
    _seen: float | None = None
    _period_began: float | None = None

    def scan(
        self,
        tick: Tick,
        value: float,
        target: float,
        kp: float,
        ti: NotNegative = 0.0,
        td: NotNegative = 0.0,
        period: Positive = 0.0,
        when: bool = True,
    ) -> None:
        slope = self._slope(tick, value, td)
        if not when:
            self.output, self.on, self._period_began = 0.0, False, None
            return
        # The slope is the value's and not the error's, so that a new target gives no kick.
        direct = kp * (target - value - td * slope)
        if not ti:
            self._integral = 0.0
        elif tick.heeded:
            self._integrate(kp * (target - value) * tick.dt / ti, direct)
        self.output = min(max(direct + self._integral, 0.0), _FULL)
        if period:
            self._switch(tick, period)

    def _slope(self, tick: Tick, value: float, td: float) -> float:
        is_fresh = self._seen is None or tick.follows_gap(self._seen)
        before, self._seen = self._smoothed, tick.now
        self._smoothed = value if is_fresh else lagged(before, value, tick.dt, td / _SMOOTHING)
        return 0.0 if is_fresh or not tick.dt else (self._smoothed - before) / tick.dt

    def _integrate(self, step: float, direct: float) -> None:
        """Anti-windup: it goes no further than brings the output to its limit."""
        lowest = min(self._integral, max(0.0, -direct))
        highest = max(self._integral, min(_FULL, _FULL - direct))
        self._integral = min(max(self._integral + step, lowest), highest)

    def _switch(self, tick: Tick, period: float) -> None:
        """One pulse in a period at most, however the output moves, to spare the contactor."""
        middle = tick.now + tick.dt / 2  # so that a pulse is rounded to the nearest scan
        if self._period_began is None or middle - self._period_began >= period:
            self._period_began, self.on = tick.now, True
        self.on = self.on and middle - self._period_began < period * self.output / _FULL
