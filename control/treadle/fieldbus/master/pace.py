"""The beat of a loop, and the figures that say how well it is kept."""

from typing import Final

from treadle.signals import Json

_SMOOTHING: Final = 1 / 16  # of the running mean of the jitter


class Pace:
    """Deadlines lie on a fixed grid, so a late wake-up moves one cycle and not those after it."""

    def __init__(self, period: float, beat: float | None = None) -> None:
        """`beat` is any time on the grid. With none, the start is one."""
        self.next_beat = 0.0  # after the cycle that is going on
        self._period = period
        self._beat = beat
        self._deadline = self._began = 0.0
        self._scans = self._overruns = 0
        self._last = self._longest = self._jitter = self._worst_jitter = 0.0

    def start(self, now: float) -> None:
        self._deadline = now
        self.next_beat = (
            now + self._period - (0.0 if self._beat is None else (now - self._beat) % self._period)
        )

    def begin_cycle(self, now: float) -> None:
        self._began = now
        error = abs(now - self._deadline)
        self._jitter += (error - self._jitter) * _SMOOTHING
        if error > self._worst_jitter:
            self._worst_jitter = error

    def end_cycle(self, now: float) -> float:
        """Returns when the next is due."""
        period, due = self._period, self.next_beat
        self._scans += 1
        self._last = took = now - self._began
        if took > self._longest:
            self._longest = took
        if took > period or now - due >= period:
            self._overruns += 1
            due += max(0, int((now - due) / period)) * period  # cycles that were missed are not made up
        self._deadline, self.next_beat = due, due + period
        return due

    def figures(self) -> Json:
        times = {
            "period_ms": self._period,
            "last_ms": self._last,
            "max_ms": self._longest,
            "jitter_ms": self._jitter,
            "max_jitter_ms": self._worst_jitter,
        }
        counts = {"scans": self._scans, "overruns": self._overruns}
        return {name: round(seconds * 1000, 3) for name, seconds in times.items()} | counts
