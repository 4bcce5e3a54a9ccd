"""One connection, and the devices that take turns on it."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable
from contextlib import suppress
from typing import Final, TypeAlias

from treadle.fieldbus.master.station import Station
from treadle.fieldbus.protocol.connection import Clock, Connection, Dialogue, Open, Sleep, Wait, failure_of
from treadle.fieldbus.protocol.errors import BusError, Busy, Garbled, Hushed, Unsupported

Step: TypeAlias = Callable[[Station], Dialogue[None]]

SHORTEST_CONNECT = 1.0  # a first packet may wait for ARP
_TRIES: Final = 3  # of one step on a noisy line, before the next cycle has its turn
_SAFE_ATTEMPTS = 3  # at an exit, at the least
_PAUSE = 0.05  # a device that takes one connection needs a moment to notice that the last is gone
_POLL = 0.002  # at an exit, for an output on another connection
_LONGEST_VIGIL = 5.0  # at an exit, for the watchdog of a device that was given up
_REST = 3  # after a vain try of a dead unit, the others have the connection for this many times as long


class Link:
    def __init__(self, connection: Connection, clock: Clock, stations: list[Station]) -> None:
        self.connection = connection
        self.stations = stations
        self.unconfirmed: dict[str, str] = {}  # after `finish`: why, for each device not known to be safe
        self.is_releasing = False
        self.is_owed_a_write = False  # it was still busy when a scan's turn to write came
        self.has_written_late = False  # since its last read
        self._clock = clock
        self._connect_time = max(SHORTEST_CONNECT, *(station.device.timeout for station in stations))
        self._rest_until = -math.inf
        self._is_critical = any(station.is_critical for station in stations)
        self._held_up = False  # by a failure, in this cycle
        for station in stations:
            station.give_way = self._give_way

    def release_at(self) -> float:
        soonest = math.inf
        for station in self.stations:
            if station.release_at < soonest:
                soonest = station.release_at
        return soonest

    def is_awaited(self) -> bool:
        """A scan need not wait for values that are only shown, once their devices are running."""
        return self._is_critical or any(each.online and not each.running for each in self.stations)

    def each(self, step: Step, stations: Iterable[Station] | None = None) -> Dialogue[None]:
        """After a passing failure the next cycle tries again, until `Station.check` runs out of patience."""
        for station in stations or self.stations:
            began = self._clock.now
            for _ in range(_TRIES):
                try:
                    if self.connection.closed and station.online:
                        yield from self._reconnect()
                    yield from step(station)
                except Garbled as error:  # a step composes its requests afresh, so it can be taken again
                    station.note(error)
                    if station.online and self._clock.now - began < station.device.timeout / 2:
                        continue
                except Busy as error:
                    station.note(error)
                except BusError as error:
                    self._fail(station, error)
                break

    def begin_release(self) -> bool:
        """Offs go as soon as the connection is free, in a cycle or between two. True if any does."""
        if self.connection.idle and self.release_at() <= self._clock.now:
            self.connection.begin(self._release())
            return True
        return False

    def show(self) -> None:
        connection = self.connection
        for station in self.stations:
            if station.online:
                try:
                    if connection.was_lost and connection.idle:
                        raise BusError(connection.closed)
                    station.check()
                except BusError as error:
                    station.fail(error)
            station.show()

    def mend(self) -> bool:
        """Tries the offline device that has waited longest: one a cycle, so that the others keep their turns.

        True if the cycle is to wait for that, so that the devices which are online find the line free.
        """
        now, held_up, self._held_up = self._clock.now, self._held_up, False
        due = [station for station in self.stations if not station.online and station.is_due(now)]
        if not due or not self.connection.idle:
            return False
        is_shared = any(station.online for station in self.stations)
        if is_shared and (held_up or now < self._rest_until):
            return False
        self.connection.begin(self._recover(sorted(due, key=lambda station: station.retry.at)))
        return is_shared

    def finish(self) -> Dialogue[None]:
        """Writes safe values and closes. Each device is tried until its timeout."""
        left = sorted((each for each in self.stations if each.image.held), key=lambda each: not each.online)
        made_safe = []
        for station in self.stations:
            station.go_offline()
            station.image.await_scan(is_due=False)
            station.writer.end_offs()
        began, failures = self._clock.now, defaultdict[Station, list[BusError]](list)
        while left:
            errors = yield from self._make_safe(left)
            for station in list(left):
                if error := errors.get(station):
                    failures[station].append(error)
                    is_late = self._clock.now - began >= station.device.timeout
                    if isinstance(error, Hushed) or (
                        len(failures[station]) >= _SAFE_ATTEMPTS
                        and (is_late or isinstance(error, Unsupported))
                    ):
                        left.remove(station)
                        yield from self._give_up(station, failures[station])
                elif not station.image.pending:
                    left.remove(station)
                    made_safe.append(station)
            if left:
                yield Sleep(self._clock.now + self._pause_after(errors))
        for station in made_safe:
            with suppress(BusError):  # it then expires, which does no harm
                yield from station.watchdog.stop()
        self.connection.close()

    def _make_safe(self, stations: list[Station]) -> Dialogue[dict[Station, BusError]]:
        errors: dict[Station, BusError] = {}
        for index, station in enumerate(stations):
            if not station.writer.has_safe_values_due():
                continue
            try:
                yield from self._connect()
            except BusError as error:
                return errors | dict.fromkeys(stations[index:], error)
            try:
                if (yield from station.make_safe()):
                    yield from self._rule_out_echo(station)
            except BusError as error:
                errors[station] = error
                if not station.image.pending:  # a check after the writes failed, so none of them counts
                    station.go_offline()
        return errors

    def _pause_after(self, errors: dict[Station, BusError]) -> float:
        """A device that is only busy is tried again soon, as the time for its offs may be short."""
        pauses = [each.busy_pause for each, error in errors.items() if isinstance(error, Busy)]
        return min([_PAUSE, *pauses]) if errors else _POLL

    def _give_up(self, station: Station, errors: list[BusError]) -> Dialogue[None]:
        error = next((each for each in reversed(errors) if not isinstance(each, Hushed)), errors[-1])
        self.unconfirmed[station.name] = str(error)
        if isinstance(error, Unsupported):  # one wrong address must not keep on what waits for it
            with suppress(BusError):
                yield from station.make_safe(in_order=False)
        watchdog = station.device.watchdog_time
        for slot in station.image.pending:
            vigil = min(watchdog, _LONGEST_VIGIL) if watchdog < math.inf else 0.0
            slot.on_until = min(slot.on_until, self._clock.now + vigil)

    def _rule_out_echo(self, station: Station) -> Dialogue[None]:
        """The reply to a single write equals the request, so an echo would pass for it. A read's does not."""
        if not (self.connection.may_echo and station.image.held):
            return
        if error := (yield from failure_of(station.unit.read_a_cell(station.image.held[0]), BusError)):
            if self.connection.may_echo:
                raise BusError(f"only an echo may have answered its writes: {error}")
            yield from self._connect()

    def _release(self) -> Dialogue[None]:
        self.is_releasing = True
        for station in self.stations:
            if station.release_at <= self._clock.now:
                yield from self.each(Station.release, [station])
        self.is_releasing = False

    def _give_way(self) -> Iterable[Wait]:
        """Offs also go between the requests of any other dialogue."""
        return self._release_and_go_on() if self.release_at() <= self._clock.now else ()

    def _release_and_go_on(self) -> Dialogue[None]:
        yield from self._release()
        if self.connection.closed:
            yield from self._reconnect()

    def _recover(self, due: list[Station]) -> Dialogue[None]:
        began = self._clock.now
        try:
            yield from self._reconnect() if any(each.online for each in self.stations) else self._connect()
        except BusError as error:
            for station in self.stations:
                if station.online or station in due:
                    station.fail(error)
            return
        try:
            yield from due[0].recover(self._rule_out_echo)
        except BusError as error:
            self._fail(due[0], error)
            self._rest_until = self._clock.now + _REST * (self._clock.now - began)

    def _connect(self) -> Dialogue[None]:
        if self.connection.closed:
            yield Open(self._connect_time)

    def _reconnect(self) -> Dialogue[None]:
        """After our own reset, which was one unit's fault. It says nothing against the others."""
        if self.connection.was_lost:
            raise BusError(self.connection.closed)
        with suppress(BusError):
            return (yield from self._connect())
        yield Sleep(self._clock.now + _PAUSE)
        return (yield from self._connect())

    def _fail(self, culprit: Station, error: BusError) -> None:
        self._held_up = True
        if self.connection.was_lost:
            for station in self.stations:
                if station.online and station is not culprit:
                    station.fail(error)
        culprit.fail(error)
