"""Joins pure connections to a host: it brings them its events and its time, and keeps its alarm."""

import math
from collections.abc import Callable
from functools import partial

from treadle.config import Line
from treadle.config.model.routes import Endpoint, Route
from treadle.config.timing.bus_load import connect_delay
from treadle.fieldbus.host import Alarm, Host
from treadle.fieldbus.protocol.connection import Clock, Connection
from treadle.fieldbus.protocol.rtu import RtuFraming
from treadle.fieldbus.protocol.tcp import TcpFraming


class Driver:
    advance: Callable[[], float]  # its owner's: goes on after each event, and says when to ring
    fail: Callable[[Exception], None]  # its owner's: told of an error, which no callback may raise

    def __init__(self, host: Host) -> None:
        self.host = host
        self._now = host.now
        self.clock = Clock()
        self._alarm: Alarm | None = None
        self._rings_at = math.inf

    def connection(self, line: Line, route: Route) -> Connection:
        delays = {each.unit: each.frame_delay for each in line.devices.values() if each.route == route}
        framing = RtuFraming(route, delays) if route.rtu else TcpFraming(delays)
        is_socket = isinstance(route.endpoint, Endpoint)
        connection = Connection(
            framing, self.clock, is_socket=is_socket, connect_delay=connect_delay(line, route)
        )
        connection.port = self.host.port(route, _Events(self, connection))
        return connection

    def read_clock(self) -> None:
        self.clock.now = self._now()

    def handle(self, event: Callable[[], object] | None = None) -> None:
        self.read_clock()
        try:
            if event is not None:
                event()
            self._go_on()
        except Exception as error:  # noqa: BLE001 - the owner raises it again, once outputs are safe
            self.fail(error)

    def receive(self, connection: Connection, data: bytes) -> None:
        """A reply that only leads to the next request is no news to the owner."""
        self.read_clock()
        try:
            connection.received(data)
            if connection.idle or connection.deadline < self._rings_at:
                self._go_on()
        except Exception as error:  # noqa: BLE001 - as in `handle`
            self.fail(error)

    def close(self) -> None:
        if self._alarm is not None:
            self._alarm.close()
        self._alarm, self._rings_at = None, math.inf

    def _go_on(self) -> None:
        deadline = self.advance()
        if deadline < self._rings_at:  # a ring that comes too early costs less than setting it each time
            if self._alarm is None:
                self._alarm = self.host.alarm(self._ring)
            self._alarm.set(deadline)
            self._rings_at = deadline

    def _ring(self) -> None:
        self._rings_at = math.inf
        self.handle()


class _Events:
    def __init__(self, driver: Driver, connection: Connection) -> None:
        self._driver = driver
        self._connection = connection

    def opened(self) -> None:
        self._driver.handle(self._connection.opened)

    def received(self, data: bytes) -> None:
        self._driver.receive(self._connection, data)

    def lost(self, cause: str) -> None:
        self._driver.handle(partial(self._connection.lost, cause))
