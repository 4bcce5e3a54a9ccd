"""When an offline device is tried again."""

import math

from treadle.config import Device
from treadle.fieldbus.master.watchdog import starving_time

_FIRST_BACK_OFF = 0.05
_LONGEST_BACK_OFF = 1.0


class Retry:
    def __init__(self, device: Device) -> None:
        self.at = -math.inf
        self._back_off = 0.0
        self._online_at: float | None = None
        self._silence = starving_time(device) if device.fed_by_traffic else 0.0
        self._silence_owed = self._silence  # at a start, outputs may still be on from the last run
        self._silent_until = -math.inf

    @property
    def may_starve(self) -> bool:
        """Whether requests feed a watchdog that has not yet been given the time to run out."""
        return self._silence_owed > 0

    def failed(self, now: float, *, has_outputs_on: bool) -> None:
        """One that has just been driving outputs is tried at once, however often it has failed of late."""
        if self._online_at is not None and now - self._online_at > _LONGEST_BACK_OFF:
            self._back_off = 0.0
        self._online_at = None
        self.at = max(now if has_outputs_on else now + self._back_off, self._silent_until)
        self._back_off = min(max(2 * self._back_off, _FIRST_BACK_OFF), _LONGEST_BACK_OFF)

    def not_made_safe(self, now: float) -> None:
        """More tries would feed the watchdog, which is all that is left to drop the outputs.

        Once is enough: only safe values are sent until the device is back.
        """
        if self._silence_owed:
            self._silent_until, self._silence_owed = now + self._silence_owed, 0.0

    def succeeded(self, now: float) -> None:
        self._online_at, self._silence_owed = now, self._silence
