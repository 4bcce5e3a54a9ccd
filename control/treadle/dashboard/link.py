"""A viewer's connection to one line's broker: it hears the topics, and asks for commands."""

import asyncio
import secrets
from collections.abc import Iterable
from contextlib import suppress
from datetime import UTC, datetime
from functools import partial
from typing import Any, Protocol

import aiomqtt
import structlog
from pydantic import TypeAdapter
from pydantic_core import from_json

from treadle.config.machine_type import COMMANDS
from treadle.dashboard.settings import Source
from treadle.mqtt.contract.payloads import Reply, Request
from treadle.mqtt.contract.topics import PAYLOADS, Topics
from treadle.mqtt.delivery import Client
from treadle.mqtt.refresher import Refresher
from treadle.mqtt.tasks import until_one_ends
from treadle.signals import Json, msg

EVERYTHING = ("events", "meta", "state", "io", "conditions", "values", "trace")
_RETRY_PAUSE = 1.0
_PATIENCE, _BLOCK_PATIENCE = 10.0, 130.0  # a block's command may be prepared for two minutes
_QUICK = (*COMMANDS, "selftest", "manual", "history")
_NEVER_TOO_LATE = ("stop", "acknowledge", "history")
_MODELS: dict[str, TypeAdapter[Any]] = {leaf: TypeAdapter(model) for leaf, model in PAYLOADS.items()}

log = structlog.get_logger()


class NoReply(Exception):
    pass


class Listener(Protocol):
    def connected(self) -> None: ...

    def disconnected(self, cause: str) -> None: ...

    def hear_status(self, status: Json, *, replayed: bool) -> None: ...

    def hear(self, machine: str, leaf: str, payload: Json) -> None: ...


class Link:
    def __init__(self, source: Source, listener: Listener, leaves: Iterable[str] = EVERYTHING) -> None:
        self._access = source.access
        self._topics = Topics(source.line)
        self._listener = listener
        self._leaves = ["reply", *leaves]
        self._client: aiomqtt.Client | None = None
        self._asked: dict[str, asyncio.Future[Reply]] = {}
        self._malformed: set[str] = set()

    async def run(self) -> None:
        """Until cancelled. A lost connection is made again."""
        while True:
            try:
                async with self._access.client(f"treadle-view-{secrets.token_hex(5)}") as client:
                    await self._listen(client)
            except (aiomqtt.MqttError, OSError, UnicodeError) as error:
                self._listener.disconnected(str(error))
            finally:
                self._client = None
            await asyncio.sleep(_RETRY_PAUSE)

    async def command(self, machine: str, command: str, args: Json, user: str | None, now: float) -> Reply:
        """As `ask`. It expires when we stop waiting, since nobody then expects the machine to move."""
        patience = (
            _PATIENCE if command in _QUICK or (command == "upload" and "piece" in args) else _BLOCK_PATIENCE
        )
        expires = None if command in _NEVER_TOO_LATE else datetime.fromtimestamp(now + patience, UTC)
        return await self.ask(machine, command, args, patience, user=user, expires=expires)

    async def ask(self, machine: str, command: str, args: Json, patience: float, **fields: Any) -> Reply:
        """Raises NoReply, or ValueError if no controller would take such a request."""
        request = Request(id=secrets.token_hex(12), command=command, args=args, **fields)
        text = request.encode()
        if self._client is None:
            raise NoReply(
                msg(
                    "the broker at {address} is not connected, so nothing was sent", address=str(self._access)
                )
            )
        self._asked[request.id] = asyncio.get_running_loop().create_future()
        try:
            async with asyncio.timeout(patience):
                await self._client.publish(self._topics.of(machine, "command"), text, qos=1)
                if (command, args.get("action")) == (
                    "selftest",
                    "keepalive",
                ):  # one that is taken has no reply
                    return Reply(id=request.id, ok=True)
                return await self._asked[request.id]
        except (TimeoutError, aiomqtt.MqttError):
            raise NoReply(
                msg("the controller did not reply; look at the machine before you try again")
            ) from None
        finally:
            del self._asked[request.id]

    async def _listen(self, client: Client) -> None:
        client.pending_calls_threshold = 1000
        subscribe = partial(client.subscribe, qos=1)
        for leaf in self._leaves:  # one by one, so that what is retained fits in the broker's queue
            await subscribe(self._topics.of("+", leaf))
        await subscribe(self._topics.status)  # last: it vouches for the others
        self._client = client
        self._listener.connected()
        refresher = Refresher(self._topics, self._leaves)
        await until_one_ends([self._hear_all(client, refresher), refresher.run(subscribe)])

    async def _hear_all(self, client: Client, refresher: Refresher) -> None:
        async for message in client.arrivals():
            if refresher.is_news(message) and message.payload:
                self._take(message.topic.value, message.payload, replayed=message.retain)

    def _take(self, topic: str, text: bytes, *, replayed: bool) -> None:
        *_, machine, leaf = topic.split("/")
        try:
            payload = from_json(text, allow_inf_nan=False)
            if not isinstance(payload, dict):
                raise ValueError("it is no JSON object")
            checked = _MODELS[leaf].validate_python(payload) if leaf in _MODELS else None
        except ValueError as error:
            if topic not in self._malformed and len(self._malformed) < 100:
                self._malformed.add(topic)
                log.warning("malformed messages are ignored", topic=topic, cause=str(error)[:300])
            return
        if isinstance(time := getattr(checked, "time", None), datetime):
            payload["time"] = time.isoformat()  # of the forms that a model accepts, the one that we read
        if isinstance(checked, Reply):
            with suppress(KeyError, asyncio.InvalidStateError):  # another client's, or a repeat
                self._asked[checked.id or ""].set_result(checked)
        elif leaf == "status":
            self._listener.hear_status(payload, replayed=replayed)
        else:
            self._listener.hear(machine, leaf, payload)


def seconds(time: str) -> float:
    """A payload's time, since 1970."""
    return datetime.fromisoformat(time).timestamp()
