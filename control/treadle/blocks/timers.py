"""Timers and counters."""

from treadle.blocks.block import Block
from treadle.blocks.limits import Percent, Positive
from treadle.blocks.tick import Tick

_NUDGE = 1e-9  # so that rounding in the clock does not cost a whole scan


class OnDelay(Block):
    """`done` once `when` has held for `delay` seconds, and been seen to in every scan."""

    done: bool = False
    elapsed: float = 0.0
    _since: float | None = None
    _seen: float = 0.0

    def scan(self, tick: Tick, when: bool, delay: float) -> None:
        skipped, self._seen = tick.follows_gap(self._seen), tick.now
        if not when:
            self._since = None
        elif self._since is None or skipped:
            self._since = tick.now
        self.elapsed = 0.0 if self._since is None else tick.now - self._since
        self.done = when and self.elapsed >= delay


class OffDelay(Block):
    """`active` while `when` holds, and for `delay` seconds after."""

    active: bool = False
    _fell_at: float | None = None

    def scan(self, tick: Tick, when: bool, delay: float) -> None:
        if when:
            self.active, self._fell_at = True, None
        elif self.active:
            if self._fell_at is None:
                self._fell_at = tick.now
            self.active = tick.now - self._fell_at < delay


class Pulse(Block):
    """`on` for `length` seconds from when `when` becomes true. Another edge in that time is ignored."""

    on: bool = False
    _until: float = 0.0
    _was: bool = True  # true from the start, so that a level found high is no edge
    _seen: float = 0.0

    def scan(self, tick: Tick, when: bool, length: Positive, clear: bool = False) -> None:
        skipped, self._seen = tick.follows_gap(self._seen), tick.now
        if when and not (self._was or self.on or skipped):
            self.on, self._until = True, tick.now + length
        self.on = self.on and not clear and tick.now + _NUDGE < self._until
        self._was = when


class Blink(Block):
    """`on` for the first `duty` per cent of each `period`, counted from when `when` became true."""

    on: bool = False
    _since: float | None = None

    def scan(self, tick: Tick, period: Positive, duty: Percent = 50.0, when: bool = True) -> None:
        if not when:
            self.on, self._since = False, None
            return
        if self._since is None:
            self._since = tick.now
        self.on = (tick.now - self._since + _NUDGE) % period < period * duty / 100


class Counter(Block):
    """Counts the times that `when` becomes true, across restarts."""

    retained = ("count",)
    count: int = 0
    _was: bool = True  # true from the start, so that a level found high is no edge

    def scan(self, tick: Tick, when: bool, clear: bool = False) -> None:
        if clear:
            self.count = 0
        elif when and not self._was:
            self.count += 1
        self._was = when


class HourMeter(Block):
    """Adds up the time for which `when` holds, across restarts."""

    retained = ("seconds",)
    seconds: int = 0  # whole, so that it is stored once a second and not in every scan
    _fraction: float = 0.0

    def scan(self, tick: Tick, when: bool, clear: bool = False) -> None:
        if clear:
            self.seconds, self._fraction = 0, 0.0
        elif when:
            whole, self._fraction = divmod(self._fraction + tick.dt, 1.0)
            self.seconds += int(whole)
