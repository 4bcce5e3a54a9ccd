"""Many alarms on one timer, so that loops which fall due together cost one wake-up."""

import math
from collections.abc import Callable
from time import monotonic

from treadle.fieldbus.ports.timer import Timer


class Alarms:
    """They are few enough to be searched, which costs less than keeping a heap."""

    def __init__(self) -> None:
        self._timer: Timer | None = None  # only while an alarm is open, as it belongs to an event loop
        self._rings_at = math.inf
        self._open: list[Alarm] = []

    def open(self, ring: Callable[[], None]) -> "Alarm":
        self._timer = self._timer or Timer(self._ring)
        self._open.append(alarm := Alarm(self, ring))
        return alarm

    def ring_by(self, deadline: float) -> None:
        if deadline < self._rings_at and self._timer:
            self._rings_at = deadline
            self._timer.set(deadline)

    def close(self, alarm: "Alarm") -> None:
        self._open = [each for each in self._open if each is not alarm]
        if self._timer and not self._open:
            self._timer.close()
            self._timer, self._rings_at = None, math.inf

    def _ring(self) -> None:
        now, self._rings_at = monotonic(), -math.inf
        try:
            for alarm in sorted([each for each in self._open if each.deadline <= now], key=_deadline_of):
                if alarm.deadline <= now:  # an earlier one may have moved it
                    alarm.deadline = math.inf
                    alarm.ring()
        finally:  # one that raises must not silence the others
            soonest = self._rings_at = math.inf
            for alarm in self._open:
                if alarm.deadline < soonest:
                    soonest = alarm.deadline
            self.ring_by(soonest)


class Alarm:
    def __init__(self, alarms: Alarms, ring: Callable[[], None]) -> None:
        self.ring = ring
        self.deadline = math.inf
        self._alarms = alarms

    def set(self, deadline: float) -> None:
        self.deadline = deadline
        self._alarms.ring_by(deadline)

    def close(self) -> None:
        self.deadline = math.inf
        self._alarms.close(self)


def _deadline_of(alarm: Alarm) -> float:
    return alarm.deadline
