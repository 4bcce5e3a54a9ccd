"""aiomqtt's client, for many messages at a time. Its own ways cost a task or more for each."""

import asyncio
from collections.abc import AsyncIterator, Iterable
from itertools import islice
from typing import NamedTuple, Self

import aiomqtt
from paho.mqtt.enums import MQTTErrorCode

IN_FLIGHT = 20  # messages that await the broker's acknowledgement together


class Message(NamedTuple):
    topic: str
    payload: bytes
    qos: int
    retain: bool = False


class Client(aiomqtt.Client):
    async def __aenter__(self) -> Self:
        self._client.loop_read = self._read_all  # type: ignore[method-assign, assignment]
        return await super().__aenter__()

    async def arrivals(self) -> AsyncIterator[aiomqtt.Message]:
        """As `messages`. It lets other work in at least once in `IN_FLIGHT` of them."""
        async for first in self.messages:
            yield first
            for message in islice(iter(self._take_waiting, None), IN_FLIGHT - 1):
                yield message

    async def publish_together(self, messages: Iterable[Message]) -> None:
        """Returns once each is sent, and acknowledged if its QoS asks for that. It has no timeout."""
        sent = [self._client.publish(*message) for message in messages]
        for receipt in sent:
            if receipt.rc:
                raise aiomqtt.MqttCodeError(receipt.rc, "Could not publish message")
        for receipt in reversed(sent):  # once the last is through, the others mostly are
            if not receipt.is_published():
                with self._pending_call(receipt.mid, through := asyncio.Event(), self._pending_publishes):
                    await through.wait()

    def _read_all(self) -> MQTTErrorCode:
        """paho reads one message in a turn of the loop, and then sends its acknowledgement alone."""
        while True:
            waiting = self._queue.qsize()
            outcome = type(self._client).loop_read(self._client)
            if outcome or not waiting < self._queue.qsize() < IN_FLIGHT:
                return outcome

    def _take_waiting(self) -> aiomqtt.Message | None:
        return None if self._queue.empty() else self._queue.get_nowait()
