"""Keeps the address space in step with each line, and serves it."""

import asyncio
import logging
import socket
import time
from collections.abc import Iterable, Sequence
from contextlib import suppress

import structlog
from asyncua import Server, ua
from asyncua.server.monitored_item_service import MonitoredItemService
from asyncua.server.uaprocessor import UaProcessor

from treadle.bridge.feed import Change
from treadle.bridge.link import Link
from treadle.bridge.opcua.nodes import NAMESPACE, Nodes
from treadle.bridge.opcua.security import Security, make_server
from treadle.bridge.points import Points
from treadle.bridge.source import Source
from treadle.mqtt.tasks import until_one_ends

_FIRST_WORD = 3.0  # seconds
_AWAY, _UNKNOWN = ua.StatusCodes.BadNoCommunication, ua.StatusCodes.BadDeviceFailure
_REMOVED = ua.StatusCodes.BadConfigurationError

log = structlog.get_logger()


class OpcUaLink(Link):
    def __init__(self, source: Source, nodes: Nodes) -> None:
        super().__init__(source)
        self._nodes = nodes
        self._declared: dict[str, Points] = {}
        self._live: set[str] = set()
        self.is_drawn = asyncio.Event()

    async def review(self) -> None:
        for name in dict.fromkeys([*self.feed.names, *self._declared]):
            points = self.feed.machines[name].points if name in self.feed.names else None
            if points is not self._declared.get(name):
                await self._declare(name, points or {})
            if points and self.feed.is_live(name) != (name in self._live):
                self._live ^= {name}
                await self._show(name, points)
                await asyncio.sleep(0)  # a whole line takes a while, and clients are waiting
        if self.feed.status:
            self.is_drawn.set()

    async def changed(self, change: Change) -> None:
        name = change.machine
        if name in self._live and self._declared[name] is self.feed.machines[name].points:
            await self._show(name, change.paths)

    async def _declare(self, name: str, points: Points) -> None:
        before = self._declared.pop(name, {})
        for path, point in before.items():
            if point != points.get(path):
                await self._nodes.spoil(self._path(name, path), _REMOVED, time.time())
                self._nodes.hide(self._path(name, path))
        for path, point in points.items():
            if point != before.get(path):
                self._nodes.declare(self._path(name, path), point)
        if points:
            self._declared[name] = points
        self._live.discard(name)
        await self._show(name, points)

    async def _show(self, name: str, paths: Iterable[str]) -> None:
        machine, now, live = self.feed.machines[name], time.time(), self.feed.is_live(name)
        for path in paths:
            node, value = self._path(name, path), machine.value(path)
            if not live:
                await self._nodes.spoil(node, _AWAY, now)
            elif value is None:
                await self._nodes.spoil(node, _UNKNOWN, machine.times.get(path, now))
            else:
                await self._nodes.write(node, machine.points[path], value, machine.times[path])

    def _path(self, machine: str, path: str) -> str:
        return f"{self.source.line}/{machine}/{path}"


async def serve(sources: Sequence[Source], host: str, port: int, security: Security | None) -> None:
    """Until cancelled. Raises OSError if it cannot listen."""
    _adjust_asyncua()
    server = await make_server(security)
    nodes = Nodes(server.iserver.aspace, await server.register_namespace(NAMESPACE))
    links = [OpcUaLink(source, nodes) for source in sources]
    await until_one_ends([*(link.run() for link in links), _listen(server, links, host, port)])


def _adjust_asyncua() -> None:
    # Its deadband swallows a change of status, and a slow drift. So every change is reported.
    MonitoredItemService._is_deadband_exceeded = lambda *_: True
    # No client can come back to a session (see security.py), whose changes would only pile up.
    UaProcessor._should_close_session_on_transport_loss = lambda _: True
    logging.getLogger("asyncua.server.server").disabled = True  # it adds a traceback to "cannot listen"


async def _listen(server: Server, links: Sequence[OpcUaLink], host: str, port: int) -> None:
    # A client that returns after our restart must find its nodes, or it gives up on them.
    with suppress(TimeoutError):
        async with asyncio.timeout(_FIRST_WORD):
            for link in links:
                await link.is_drawn.wait()
    name = socket.gethostname() if host in ("0.0.0.0", "::") else f"[{host}]" if ":" in host else host
    server.set_endpoint(f"opc.tcp://{name}:{port}/")
    server.socket_address = (host, port)
    async with server:
        log.info("listening", url=server.endpoint.geturl())
        await asyncio.Event().wait()
