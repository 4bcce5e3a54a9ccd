"""How a device's watchdog is started and fed, and when it may have run out."""

import math
from collections.abc import Callable, Iterable

from treadle.config import Device
from treadle.config.model.devices import FEEDS_PER_TIMEOUT, TRUSTED_SHARE
from treadle.config.model.fields import format_duration
from treadle.config.profiles import ProfileWatchdog, Step
from treadle.fieldbus.master.unit import Unit
from treadle.fieldbus.protocol.connection import Clock, Dialogue
from treadle.fieldbus.protocol.errors import BusError, Garbled
from treadle.signals import Point

_UNSTATED_SILENCE = 5.0  # for an external watchdog whose time the line file does not give


class Watchdog:
    """One that needs nothing from Treadle, and the base of those that do.

    A device's own may be active though the line does not use it, so any kind can clear the profile's.
    """

    def __init__(self, device: Device, clock: Clock, unit: Unit) -> None:
        self.due = math.inf  # when to feed it next
        self.trusted_until = math.inf  # after this it may have dropped the outputs
        self._timeout = device.watchdog_time
        self._profile = device.traits.watchdog or ProfileWatchdog()
        self._clock = clock
        self._unit = unit
        self._count = 0

    def start(self) -> Dialogue[None]:
        """Arms it. Called only with safe values in place."""
        yield from ()

    def feed(self) -> Dialogue[None]:
        """Called only after a scan, with good reads and confirmed outputs."""
        yield from ()

    def stop(self) -> Dialogue[None]:
        """Called at an exit, and only with safe values in place. An expired one may refuse even reads."""
        yield from ()

    def has_expired(self) -> Dialogue[bool]:
        """Whether the device says so itself."""
        check = self._profile.check
        return check is not None and (yield from self._status(check.switch())) == check.expired

    def clear_if_expired(self) -> Dialogue[bool]:
        """A device whose watchdog has dropped its outputs may refuse all else until this."""
        if expired := (yield from self.has_expired()):
            yield from self._take(self._profile.clear)
        return expired

    def abandon(self) -> None:
        self.due = self.trusted_until = math.inf

    def lapse(self) -> BusError:
        time = format_duration(self._timeout)
        return BusError(f"its {time} watchdog was not fed in time, and may have dropped the outputs")

    def _fed(self, sent: float) -> None:
        if self._clock.now > self.trusted_until:
            raise self.lapse()
        self.due = sent + self._timeout / FEEDS_PER_TIMEOUT
        self.trusted_until = sent + self._timeout * TRUSTED_SHARE

    def _status(self, point: Point) -> Dialogue[int]:
        return (yield from self._unit.read(point))[0] >> (point.bit or 0)

    def _take(self, steps: Iterable[Step]) -> Dialogue[None]:
        for step in steps:
            point, cells = step.switch(), (self._value(step),)
            if step.setting and (yield from self._unit.read(point)) == cells:
                continue
            yield from self._unit.write([(point, cells)])
            if step.setting and (yield from self._unit.read(point)) != cells:
                raise BusError(f"its watchdog did not take {cells[0]} in {point}; set it in the maker's tool")

    def _value(self, step: Step) -> int:
        if isinstance(step.value, int):
            return step.value
        if step.value == "time":
            return self._profile.ticks(self._timeout) if self._timeout < math.inf else 0
        self._count = self._count % 0xFFFF + 1
        return self._count


class Heartbeat(Watchdog):
    """A coil, bit or register that must keep changing."""

    def __init__(self, device: Device, clock: Clock, unit: Unit, point: Point) -> None:
        super().__init__(device, clock, unit)
        self._levels = [[(point, point.encode(level))] for level in (False, True)]
        self._level = False
        self._doubtful_since = math.inf  # this change may have been made then, so that the next try is none

    def start(self) -> Dialogue[None]:
        # Its level in the device is unknown, so only the second write is sure to be a change.
        self._doubtful_since = math.inf
        yield from self.feed()
        yield from self.feed()

    def feed(self) -> Dialogue[None]:
        sent = min(self._clock.now, self._doubtful_since)
        try:
            yield from self._unit.write(self._levels[not self._level])
        except Garbled:
            self._doubtful_since = sent
            raise
        self._level, self._doubtful_since = not self._level, math.inf
        self._fed(sent)


class BuiltIn(Watchdog):
    """The device's own, worked as its profile says."""

    def __init__(
        self, device: Device, clock: Clock, unit: Unit, refresh: Callable[[], Dialogue[None]]
    ) -> None:
        super().__init__(device, clock, unit)
        self._refresh = refresh

    def start(self) -> Dialogue[None]:
        yield from self.clear_if_expired()
        sent = self._clock.now
        yield from self._take(self._profile.arm)
        yield from self._require_running("did not start")
        self._fed(sent)
        self.due = sent

    def feed(self) -> Dialogue[None]:
        yield from self._require_running("has stopped")  # first, since a feed may hide an expiry
        sent = self._clock.now
        yield from (self._take(self._profile.feed) if self._profile.feed else self._refresh())
        self._fed(sent)

    def stop(self) -> Dialogue[None]:
        yield from self._take(self._profile.stop)

    def _require_running(self, or_else: str) -> Dialogue[None]:
        check = self._profile.check
        if check and (status := (yield from self._status(check.switch()))) != check.running:
            what = "has expired" if status == check.expired else or_else
            raise BusError(f"its watchdog {what} ({check.switch()} reads {status})")


def watchdog_for(device: Device, clock: Clock, unit: Unit, refresh: Callable[[], Dialogue[None]]) -> Watchdog:
    """`refresh` writes the device's outputs again."""
    if device.heartbeat:
        return Heartbeat(device, clock, unit, device.heartbeat)
    if device.own_watchdog:
        return BuiltIn(device, clock, unit, refresh)
    return Watchdog(device, clock, unit)


def starving_time(device: Device) -> float:
    """A silence that is sure to outlast the watchdog, though the device's clock is not ours."""
    return 1.5 * device.watchdog_time + 0.2 if device.watchdog_time < math.inf else _UNSTATED_SILENCE
