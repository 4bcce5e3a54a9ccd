"""Keeps a reader's retained topics right. A broker drops what a slow reader has not taken, and does not say.

A state is published once, so a trip that was dropped would never show. But a subscription that is made again
brings what is retained again (MQTT 3.1.1, 3.8.4).
"""

import asyncio
import math
from collections.abc import Awaitable, Callable, Collection
from itertools import cycle
from time import monotonic

import aiomqtt

from treadle.mqtt.contract.topics import Topics

PAUSE = 1.5  # between two topics
_SMALL, _LARGE = ("state", "io", "conditions", "values"), ("meta", "trace")
_ROUNDS = 10  # of the small ones, for one of the large
_SETTLING = 1.0  # a cluster may hand out the last retained message for a moment after a new one


class Refresher:
    """For one connection."""

    def __init__(self, topics: Topics, leaves: Collection[str]) -> None:
        self._turns = [
            topics.of("+", leaf) if leaf in leaves else None for leaf in (*_SMALL * _ROUNDS, *_LARGE)
        ]
        self._endings = tuple(f"/{leaf}" for leaf in (*_SMALL, *_LARGE))
        self._heard: dict[str, tuple[int, float]] = {}  # by topic: the last payload's hash, and when

    async def run(self, subscribe: Callable[[str], Awaitable[object]]) -> None:
        for topic in cycle(self._turns):
            await asyncio.sleep(PAUSE)
            if topic:
                await subscribe(topic)

    def is_news(self, message: aiomqtt.Message) -> bool:
        """False for what comes only because it was asked for again. Pass every message through it."""
        topic, digest, now = message.topic.value, hash(message.payload), monotonic()
        if not topic.endswith(self._endings):
            return True
        last, heard_at = self._heard.get(topic, (None, -math.inf))
        if message.retain and (digest == last or now - heard_at < _SETTLING):
            return False
        self._heard[topic] = digest, now
        return True
