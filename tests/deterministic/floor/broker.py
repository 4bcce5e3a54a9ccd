"""A broker in memory, behind a stand-in for aiomqtt's client. One subscriber audits its events."""

import asyncio
import json
import math
from types import SimpleNamespace

from aiomqtt import MqttError, Topic

from tests.soak.audit import Audit

_LATENCY = 0.004
_PATIENCE = 10.0  # aiomqtt's wait for an acknowledgement


class Broker:
    def __init__(self, clock, tap):
        self.audit = Audit()
        self.outages = self.silences = 0  # how many faults are refusing clients, or swallowing their bytes
        self._clock, self._tap = clock, tap
        self._client = None

    def client(self, *_, **__):
        return Client(self, asyncio.get_running_loop())

    @property
    def has_a_client(self):
        return self._client is not None and self._client.process.alive

    def admit(self, client):
        if self.outages or self.silences:
            raise MqttError("connection refused")
        self._client = client

    def hang_up(self):
        client, self._client = self._client, None
        if client:
            client.process.wake(client, client.lose)

    def take(self, client, topic, payload, acknowledged):
        """Either leg can be lost, so an event may arrive and still be sent again."""
        self._clock.after(_LATENCY, self._arrive, client, topic, payload, acknowledged)

    def _arrive(self, client, topic, payload, acknowledged):
        if self._reaches(client):
            self._tap(self._clock.now, payload)
            self.audit.hear(json.loads(payload))
            self._clock.after(_LATENCY, self._acknowledge, client, topic, payload, acknowledged)

    def _acknowledge(self, client, topic, payload, acknowledged):
        if self._reaches(client):
            client.process.wake(client, lambda: client.hear(topic, payload))
            client.process.wake(client, lambda: acknowledged.done() or acknowledged.set_result(None))

    def _reaches(self, client):
        return client is self._client and not self.silences


class Client:
    def __init__(self, broker, process):
        self.process = process
        self._broker = broker
        self._lost = asyncio.Event()
        self._heard = asyncio.Queue()

    async def __aenter__(self):
        await asyncio.sleep(_LATENCY)
        self._broker.admit(self)
        return self

    async def __aexit__(self, *_):
        pass

    def lose(self):
        self._lost.set()
        self._heard.put_nowait(None)

    def hear(self, topic, payload):
        """A controller subscribes to its own events and status."""
        self._heard.put_nowait(SimpleNamespace(topic=Topic(topic), payload=payload, retain=False))

    async def subscribe(self, *_, **__):
        self._check()
        return [0]

    async def publish(self, topic, payload, *_, timeout=_PATIENCE, **__):
        """Only events are followed to the broker."""
        self._check()
        if topic.endswith("/status"):
            self.hear(topic, payload)
        if topic.endswith("/events") and self.process.alive:
            acknowledged = self.process.create_future()
            self._broker.take(self, topic, payload, acknowledged)
            try:
                async with asyncio.timeout(None if timeout == math.inf else timeout):
                    await acknowledged
            except TimeoutError:
                raise MqttError("operation timed out") from None

    async def publish_together(self, messages):
        sending = [self.publish(*message, timeout=math.inf) for message in messages]
        for error in filter(None, await asyncio.gather(*sending, return_exceptions=True)):
            raise error

    async def arrivals(self):
        while message := await self._heard.get():
            yield message
        raise MqttError("disconnected during message iteration")

    def _check(self):
        if self._lost.is_set():
            raise MqttError("the client is not connected")
