"""One connection, which keeps note of what it had in hand if it ends."""

import asyncio
from collections.abc import AsyncIterator, Iterable

import aiomqtt

from treadle.mqtt.delivery.client import IN_FLIGHT, Client, Message
from treadle.mqtt.delivery.limits import Limits

_SMALL = 1024  # bytes that every broker is taken to carry
_REFUSED = 0x80  # a subscription's return code (MQTT 3.1.1, 3.9.3)
_PENDING_CALLS = 100  # aiomqtt logs a warning for each one beyond
_PATIENCE = 10.0  # for an acknowledgement, as is aiomqtt's own


class Channel:
    def __init__(self, client: Client, limits: Limits) -> None:
        client.pending_calls_threshold = _PENDING_CALLS
        self.refused: dict[str, int] = {}  # subscriptions, with their QoS
        self.reads_back = limits.read_back
        self._client = client
        self._limits = limits
        self._carried = _SMALL  # the largest size so far
        self._on_trial: int | None = None  # a larger one, which awaits its acknowledgement
        self._trial_turn = asyncio.Lock()
        self._asking_to_read_back = False

    def messages(self) -> AsyncIterator[aiomqtt.Message]:
        return self._client.arrivals()

    async def subscribe(self, topic: str, qos: int) -> None:
        [code] = await self._client.subscribe(topic, qos=qos)
        if getattr(code, "value", code) >= _REFUSED:
            self.refused[topic] = qos
        else:
            self.refused.pop(topic, None)

    async def subscribe_again(self) -> None:
        for topic, qos in list(self.refused.items()):
            await self.subscribe(topic, qos)

    async def read_back(self, *topics: str) -> None:
        """Subscribes to topics of our own. At QoS 0, so that they take no command's place in a queue."""
        if self.reads_back and not self._limits.forbids_reading_back:
            self._asking_to_read_back = True
            for topic in topics:
                await self.subscribe(topic, qos=0)
            self._asking_to_read_back = False

    def takes(self, topic: str, payload: bytes) -> bool:
        return len(topic) + len(payload) < self._limits.too_large

    def _is_proven(self, topic: str, payload: bytes) -> bool:
        return len(topic) + len(payload) <= self._carried

    def pass_over(self, topic: str) -> None:
        self._limits.passed_over.add(topic)

    async def publish(self, topic: str, payload: str | bytes, qos: int, *, retain: bool = False) -> None:
        """A message larger than any before is tried alone, so that it is known to be the one at fault."""
        data = payload.encode() if isinstance(payload, str) else payload
        if not self.takes(topic, data):
            self.pass_over(topic)
        elif self._is_proven(topic, data):
            await self._client.publish(topic, data, qos, retain)
        else:
            async with self._trial_turn:
                if self._on_trial is not None:
                    raise aiomqtt.MqttError("the last large message was not acknowledged")
                self._on_trial = len(topic) + len(data)
                await self._client.publish(topic, data, 1, retain)
                self._carried, self._on_trial = max(self._carried, self._on_trial), None

    async def publish_all(self, messages: Iterable[Message]) -> None:
        """In order: a message that is tried alone waits for those before it."""
        together: list[Message] = []
        for message in messages:
            topic, payload, qos, retain = message
            is_alone = not (self.takes(topic, payload) and self._is_proven(topic, payload))
            if is_alone or len(together) == IN_FLIGHT:
                await self._publish_together(together)
                together = []
            if is_alone:
                await self.publish(topic, payload, qos, retain=retain)
            else:
                together.append(message)
        await self._publish_together(together)

    def close(self) -> None:
        if self._on_trial is not None:
            self._limits.closed_over_size(self._on_trial)
        elif self._asking_to_read_back:
            self._limits.closed_over_reading_back()
        else:
            self._limits.forget()

    async def _publish_together(self, messages: list[Message]) -> None:
        if not messages:
            return
        try:
            async with asyncio.timeout(_PATIENCE):
                await self._client.publish_together(messages)
        except TimeoutError:
            raise aiomqtt.MqttError("Operation timed out") from None
