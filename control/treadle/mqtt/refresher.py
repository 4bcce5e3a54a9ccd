"""Keeps a reader's retained topics right. A broker drops what a slow reader has not taken, and does not say.

A state is published once, so a trip that was dropped would never show. But a subscription that is made again
brings what is retained again (MQTT 3.1.1, 3.8.4).
"""

import asyncio
import math
from collections.abc import Awaitable, Callable, Collection
from contextlib import suppress
from time import monotonic

import aiomqtt

from treadle.mqtt.contract.topics import Topics

PAUSE = 1.0  # between two topics
_SMALL, _LARGE = ("state", "io", "conditions", "values"), ("meta", "trace")
_LONGEST_DOUBT = 60.0
_SETTLING = 1.0  # a cluster may hand out the last retained message for a moment after a new one


class Refresher:
    """For one connection."""

    def __init__(self, topics: Topics, leaves: Collection[str]) -> None:
        self._small = [topics.of("+", leaf) for leaf in _SMALL if leaf in leaves]
        self._large = [topics.of("+", leaf) for leaf in _LARGE if leaf in leaves]
        self._heard: dict[str, tuple[int, float]] = {}  # by topic: the last payload's hash, and when
        self._live = 0  # messages since the last round began
        self._has_missed = False  # the last round brought something new

    async def run(self, subscribe: Callable[[str], Awaitable[object]]) -> None:
        """The large ones can hold up a slow link, so they are fetched only where something else was lost."""
        is_large_owed, large_at = False, -math.inf
        while True:
            await self._await_doubt()
            self._live, self._has_missed = 0, False
            await _in_turn(subscribe, self._small)
            is_large_owed |= self._has_missed
            if is_large_owed and monotonic() - large_at >= _LONGEST_DOUBT:
                is_large_owed, large_at = False, monotonic()
                await _in_turn(subscribe, self._large)

    def is_news(self, message: aiomqtt.Message) -> bool:
        """False for what comes only because it was asked for again. Pass every message through it."""
        topic, leaf = message.topic.value, message.topic.value.rpartition("/")[2]
        self._live += not message.retain and leaf != "status"
        if leaf not in _SMALL and leaf not in _LARGE:
            return True
        digest, now = hash(message.payload), monotonic()
        last, heard_at = self._heard.get(topic, (None, -math.inf))
        if message.retain and digest == last:
            return False
        if message.retain and now - heard_at < _SETTLING:
            self._live += 1  # or it is the newer, so it is asked for once more
            return False
        self._heard[topic] = digest, now
        self._has_missed |= message.retain
        return True

    async def _await_doubt(self) -> None:
        """Only a full queue drops any. So a quiet line is not asked again, and a nearly quiet one seldom."""
        began = monotonic()
        while True:
            await asyncio.sleep(PAUSE)
            if self._live > len(self._heard) or (self._live and monotonic() - began >= _LONGEST_DOUBT):
                return


async def _in_turn(subscribe: Callable[[str], Awaitable[object]], topics: list[str]) -> None:
    for topic in topics:
        with suppress(aiomqtt.MqttError):  # the listener ends the connection, once it has taken all that came
            await subscribe(topic)
        await asyncio.sleep(PAUSE)
