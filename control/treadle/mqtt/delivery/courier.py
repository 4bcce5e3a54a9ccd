"""Sends the journal's events. One counts as sent when the broker has passed it back to us."""

import asyncio
import json
from collections.abc import Awaitable, Callable
from contextlib import suppress
from time import monotonic
from typing import TypeAlias

from treadle.mqtt.contract.topics import Topics
from treadle.mqtt.delivery.channel import Channel
from treadle.mqtt.delivery.client import IN_FLIGHT, Message
from treadle.mqtt.ports import EventLog
from treadle.signals import Json

_RETURN_TIME = 2.0  # from the acknowledgement
_RETRY = 2.0
_encode = json.JSONEncoder(ensure_ascii=False).encode
_Key: TypeAlias = tuple[str, str, int]


class Courier:
    """An event that does not come back stays unsent in the journal, and holds up no other."""

    def __init__(
        self,
        channel: Channel,
        topics: Topics,
        log: EventLog,
        on_published: Callable[[Json], Awaitable[None]],
        machines: int,
    ) -> None:
        self.held: dict[str, list[Json]] = {}  # by machine: the first of its events that did not come back
        self._channel = channel
        self._topics = topics
        self._log = log
        self._on_published = on_published
        self._in_a_round = max(IN_FLIGHT, machines // 2)  # or a large line's would queue for the disk
        self._due = asyncio.Event()
        self._turn = asyncio.Lock()
        self._bookmark: Json | None = None  # the last event tried, once any has been left behind
        self._start_over = False
        self._awaited: set[bytes] = set()
        self._all_back = asyncio.Event()
        self._second_tries: set[_Key] = set()  # held, until their topic was seen to work
        self._unwanted: set[_Key] = set()  # dropped even then, so the fault is their own
        self._retry_at = 0.0

    def stir(self) -> None:
        self._due.set()

    def hear(self, machine: str, payload: bytes) -> None:
        """The broker has passed on an event."""
        if payload in self._awaited:
            self._awaited.remove(payload)
            if not self._awaited:
                self._all_back.set()
        elif machine in self.held:
            self._second_tries.update(map(_key, self.held.pop(machine)))
            self._start_over = True
            self._due.set()

    def can_send(self, event: Json) -> bool:
        return self._can_send(event, self._message(event))

    async def run(self) -> None:
        while True:
            self._due.clear()
            if self.held and monotonic() >= self._retry_at:
                self._retry_at = monotonic() + _RETRY
                await self.publish([events[0] for events in self.held.values()])
            await self.send_backlog()
            with suppress(TimeoutError):
                async with asyncio.timeout(_RETRY if self.held else None):
                    await self._due.wait()

    async def send_backlog(self) -> None:
        async with self._turn:
            while True:
                if self._start_over:
                    self._start_over, self._bookmark = False, None
                events = await self._log.unsent(self._in_a_round, self._bookmark)
                if not events:
                    return
                sent = await self._deliver(events)
                if sent:
                    await self._log.mark_sent(sent)
                if self._bookmark or len(sent) < len(events):
                    self._bookmark = events[-1]
                if len(events) < self._in_a_round and not self._due.is_set():
                    return

    async def publish(self, events: list[Json]) -> None:
        await self._channel.publish_all(map(self._message, events))

    async def _deliver(self, events: list[Json]) -> list[Json]:
        """Returns those that count as sent."""
        going = []
        for event in events:
            if self._can_send(event, message := self._message(event)):
                going.append((event, message))
            else:
                self._channel.pass_over(message.topic)
        # A held machine's events still go out, for the login may be one that writes and does not read.
        watched = {message.payload: event for event, message in going if event["machine"] not in self.held}
        self._awaited = set(watched) if self._channel.reads_back else set()
        self._all_back.clear()
        await self._channel.publish_all(message for _, message in going)
        for event in events:
            await self._on_published(event)
        if self._awaited:
            with suppress(TimeoutError):
                async with asyncio.timeout(_RETURN_TIME):
                    await self._all_back.wait()
        missing, self._awaited = self._awaited, set()
        for payload, event in watched.items():
            if payload in missing:
                self._leave_behind(event)
        return [event for payload, event in watched.items() if payload not in missing]

    def _leave_behind(self, event: Json) -> None:
        if _key(event) in self._second_tries:
            self._unwanted.add(_key(event))
            self._channel.pass_over(self._topic(event))
        else:
            self.held.setdefault(event["machine"], []).append(event)

    def _can_send(self, event: Json, message: Message) -> bool:
        return _key(event) not in self._unwanted and self._channel.takes(message.topic, message.payload)

    def _topic(self, event: Json) -> str:
        return self._topics.of(event["machine"], "events")

    def _message(self, event: Json) -> Message:
        """In UTF-8, since escapes make Cyrillic three times as long."""
        return Message(self._topic(event), _encode(event).encode(errors="replace"), qos=1)


def _key(event: Json) -> _Key:
    return event["machine"], event["epoch"], event["seq"]
