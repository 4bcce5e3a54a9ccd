"""A bridge's connection to one line's broker. It comes back by itself, and outlives any message."""

import asyncio
import secrets
import time

import aiomqtt
import structlog

from treadle.bridge.feed import Change, Feed, Outage
from treadle.bridge.source import Source
from treadle.mqtt import Topics
from treadle.mqtt.refresher import Refresher
from treadle.mqtt.tasks import until_one_ends

TICK = 0.25
_RETRY_PAUSE = 1.0
_BEHIND = 100  # messages; then it is better to skip samples than to show old ones
_MOST_BEHIND = 9_000  # messages; at 10,000 the client would drop some, and leave a value frozen
_MOST_COMPLAINTS = 1_000

log = structlog.get_logger()


class Reconnect(Exception):
    """Ends this connection, and says why."""


class Link:
    """A bridge fills in the methods at the end. No two of them run at once."""

    leaves: tuple[str, ...] = ("meta", "state", "io", "values")

    def __init__(self, source: Source) -> None:
        self.source, self.topics = source, Topics(source.line)
        self.feed = Feed(list(source.machines))
        self.log = log.bind(line=source.line)
        self._turn = asyncio.Lock()
        self._complaints: dict[str, str] = {}
        self._logged: Outage | None = "silent"

    async def run(self) -> None:
        """Until cancelled."""
        while True:
            try:
                await self._connection()
            except (aiomqtt.MqttError, OSError, UnicodeError, Reconnect) as error:
                if self._logged != "no broker":
                    self.log.warning(
                        "not connected; retrying", broker=str(self.source.access), cause=str(error)
                    )
            self.feed.disconnected()
            self._logged = "no broker"
            await self.review()
            await asyncio.sleep(_RETRY_PAUSE)

    async def _connection(self) -> None:
        async with self.make_client() as client:
            self.client = client
            client.pending_calls_threshold = 1000
            self.log.info("broker connected", broker=str(self.source.access))
            self.feed.connected()
            self._logged = "silent"
            self.connected()
            try:
                for leaf in self.leaves:  # one by one, so that what is retained fits in the broker's queue
                    await self.subscribe(self.topics.of("+", leaf))
                await self.subscribe(self.topics.status)  # last: it vouches for the others
                await self.opened()
                refresher = Refresher(self.topics, self.leaves)
                refreshing = refresher.run(lambda topic: client.subscribe(topic, self.qos_of(topic)))
                await until_one_ends([self._listen(refresher), self._keep_reviewing(), refreshing])
            finally:
                await self.closing()

    async def subscribe(self, topic: str) -> None:
        [code] = await self.client.subscribe(topic, qos=self.qos_of(topic))
        if getattr(code, "is_failure", False):
            self.log.error("the broker refuses a subscription; let this login read there", topic=topic)

    async def _listen(self, refresher: Refresher) -> None:
        messages = self.client.messages
        async for first in messages:
            if (behind := len(messages)) > _MOST_BEHIND:
                raise Reconnect("the bridge has fallen behind, and starts afresh")
            backlog = [await anext(messages) for _ in range(behind)] if behind > _BEHIND else []
            for message in without_old_samples(list(filter(refresher.is_news, [first, *backlog]))):
                topic = message.topic.value
                try:
                    async with self._turn:
                        await self._take(topic, message.payload, message.retain)
                    self._complaints.pop(topic, None)
                except ValueError as error:
                    self._complain(topic, str(error)[:300])

    async def _take(self, topic: str, text: bytes, retained: bool) -> None:
        match topic.split("/"):
            case ["treadle", _, "status"]:
                self.feed.hear_status(text, retained=retained, uptime=time.monotonic())
                await self._review()
            case ["treadle", _, machine, leaf] if leaf in self.leaves:
                await self.changed(self.feed.hear(machine, leaf, text, time.time()))
            case _:
                await self.hear_other(topic, text, retained)

    def _complain(self, topic: str, cause: str) -> None:
        """Once for a run of like messages on one topic."""
        if self._complaints.get(topic) != cause:
            if len(self._complaints) >= _MOST_COMPLAINTS:
                self._complaints.clear()
            self._complaints[topic] = cause
            self.log.warning("a malformed message is passed over", topic=topic, cause=cause)

    async def _keep_reviewing(self) -> None:
        while True:
            await asyncio.sleep(TICK)
            async with self._turn:
                self.feed.check_silence(time.monotonic())
                await self._review()

    async def _review(self) -> None:
        if self.feed.outage != self._logged:
            self._logged = self.feed.outage
            self.log.info(f"controller {self.feed.outage or 'online'}")
        await self.review()

    def make_client(self) -> aiomqtt.Client:
        return self.source.access.client(new_client_id())

    def qos_of(self, topic: str) -> int:
        return 1

    def connected(self) -> None:
        """The broker has accepted the client."""

    async def opened(self) -> None:
        """Subscribed to the line."""

    async def changed(self, change: Change) -> None:
        """A message of a machine has come."""

    async def hear_other(self, topic: str, text: bytes, retained: bool) -> None:
        """A message on a topic of the bridge's own. Raises ValueError if it is malformed."""

    async def review(self) -> None:
        """Time has passed, or the line has come or gone."""

    async def closing(self) -> None:
        """The connection is about to end, if it has not broken already."""


def without_old_samples(messages: list[aiomqtt.Message]) -> list[aiomqtt.Message]:
    """Keeps only each machine's last `io` and `values`. An empty message only clears a retained one."""
    last = {each.topic.value: each for each in messages if each.payload}
    return [
        each
        for each in messages
        if each.payload
        and (last[each.topic.value] is each or not each.topic.value.endswith(("/io", "/values")))
    ]


def new_client_id() -> str:
    """One that no other login can guess, and so use to throw the bridge off."""
    return f"treadle-br-{secrets.token_hex(6)}"
