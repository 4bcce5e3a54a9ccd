"""A TCP socket that is reset, not closed gently, whenever a request may still be in it."""

import asyncio
import socket
import struct
from collections.abc import Callable
from contextlib import suppress
from typing import cast

from treadle.config.model.fields import format_duration
from treadle.config.model.routes import Endpoint
from treadle.fieldbus.host import PortEvents
from treadle.fieldbus.ports.names import Name
from treadle.fieldbus.ports.reasons import reason_of

_CLOSED = "the device closed the connection"


class Socket:
    _write: Callable[[bytes], None]  # the transport's, looked up once
    _is_closing: Callable[[], bool]

    def __init__(self, endpoint: Endpoint, events: PortEvents) -> None:
        self._endpoint = endpoint
        self._events = events
        self._name = Name(endpoint.host)
        self._opening: asyncio.Task[None] | None = None
        self._transport: asyncio.Transport | None = None
        self._stream = _Stream(events)

    def open(self, timeout: float) -> None:
        self._opening = asyncio.create_task(self._connect(timeout))

    def send(self, data: bytes) -> None:
        if self._transport is not None and not self._is_closing():  # or its loss is on the way
            self._write(data)

    def reset(self) -> None:
        self._stream.live = False
        if self._transport is not None:
            self._transport.abort()
            self._transport = None

    def close(self) -> None:
        if self._opening is not None:
            self._opening.cancel()
        if self._transport is not None and not self._transport.is_closing():
            _reset_on_close(self._transport, False)
        self.reset()

    async def _connect(self, timeout: float) -> None:
        await asyncio.sleep(0)  # lets the last socket go first: many devices take only one
        stream = _Stream(self._events)
        try:
            hosts = await self._name.addresses()
        except OSError as error:
            self._give_up(f"cannot look up the name {self._endpoint.host}: {reason_of(error)}")
            return
        try:
            async with asyncio.timeout(timeout):
                transport = await _first_to_accept(stream, hosts, self._endpoint.port)
        except OSError as error:
            self._name.doubt()
            reason = reason_of(error) or f"no answer within {format_duration(timeout)}"
            self._give_up(f"cannot connect to {self._endpoint}: {reason}")
            return
        self._opening = None
        if transport.is_closing():
            self._events.lost(_CLOSED)
            return
        # Set now, so that the kernel drops unsent writes even if this process is killed.
        _reset_on_close(transport, True)
        transport.set_write_buffer_limits(0)  # or uvloop may keep a write until the end of its turn
        self._transport, self._stream, stream.live = transport, stream, True
        self._write, self._is_closing = transport.write, transport.is_closing
        self._events.opened()

    def _give_up(self, cause: str) -> None:
        self._opening = None
        self._events.lost(cause)


class _Stream(asyncio.Protocol):
    """One socket's events. They count only while it is `live`, so an old socket cannot upset a new one."""

    def __init__(self, events: PortEvents) -> None:
        self.live = False
        self._events, self._received = events, events.received

    def data_received(self, data: bytes) -> None:
        if self.live:
            self._received(data)

    def connection_lost(self, exc: Exception | None) -> None:
        if self.live:
            self.live, reason = False, reason_of(exc) if isinstance(exc, OSError) else None
            self._events.lost(f"the connection was lost: {reason}" if reason else _CLOSED)


async def _first_to_accept(stream: _Stream, hosts: list[str], port: int) -> asyncio.Transport:
    connect = asyncio.get_running_loop().create_connection
    for host in hosts[:-1]:
        with suppress(OSError):
            return (await connect(lambda: stream, host, port))[0]
    return (await connect(lambda: stream, hosts[-1], port))[0]


def _reset_on_close(transport: asyncio.Transport, reset: bool) -> None:
    with suppress(OSError):  # some systems refuse this on a socket that the peer has just reset
        sock = cast(socket.socket, transport.get_extra_info("socket"))
        sock.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", reset, 0))
