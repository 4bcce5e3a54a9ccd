"""Wires each line's watch to each address's outbox."""

import asyncio
import time
from collections.abc import Sequence
from contextlib import suppress

import aiomqtt
import structlog

from treadle.bridge.feed import Change
from treadle.bridge.link import TICK, Link
from treadle.bridge.notify.addresses import Address
from treadle.bridge.notify.memory import LineMemory, Notice, Store
from treadle.bridge.notify.outbox import Outbox, as_one
from treadle.bridge.notify.watch import Watch
from treadle.bridge.source import Source
from treadle.mqtt.tasks import until_one_ends

_MOST_NOTICES = 2_000

log = structlog.get_logger()


class NotifyLink(Link):
    leaves = ("meta", "state", "events")

    def __init__(self, source: Source, store: Store, language: str, after: float) -> None:
        super().__init__(source)
        self._store = store
        self._memory = store.memory.lines.setdefault(source.line, LineMemory())
        self._watch = Watch(source.line, self._memory, language, after, self._tell)

    def make_client(self) -> aiomqtt.Client:
        """The broker keeps the events that come while we are away. So we need no right to send commands."""
        return self.source.access.client(self._memory.client_id, keep_session=True)

    def qos_of(self, topic: str) -> int:
        return 1 if topic.endswith("/events") else 0  # what comes at 0 is not kept

    async def changed(self, change: Change) -> None:
        self._watch.hear(change.machine, change.payload)

    async def review(self) -> None:
        self._watch.review(self.feed, time.monotonic(), time.time())
        if self._watch.must_save:
            self._watch.must_save = False
            self._store.save()

    async def closing(self) -> None:
        await self.review()  # the broker will not send these events again

    def _tell(self, notice: Notice) -> None:
        notices = self._store.memory.notices
        notices.append(notice)
        if len(notices) > _MOST_NOTICES:
            log.error("too many messages wait; the oldest is dropped", title=notices.pop(0).title)


async def serve(
    sources: Sequence[Source],
    addresses: Sequence[Address],
    store: Store,
    language: str,
    after: float,
    stop: asyncio.Event,
) -> None:
    links = [NotifyLink(source, store, language, after) for source in sources]
    store.save()  # the client ids
    if store.damaged:
        log.warning("the memory was damaged, so a message may be repeated", kept_as=str(store.damaged))
    marks = {address.fingerprint(store.memory.salt): address for address in addresses}

    async def keep_sending(mark: str, address: Address) -> None:
        outbox = Outbox()
        while not stop.is_set():  # never cancelled, so a message on its way is recorded
            waiting = [each for each in store.memory.notices if mark not in each.sent_to]
            if outbox.is_due(len(waiting), time.monotonic()):
                message = as_one(waiting, language)
                if await asyncio.to_thread(address.send, message):
                    outbox.sent(time.monotonic())
                    record(waiting, mark)
                    log.info("sent", address=address.number, title=message.title)
                elif outbox.failed(time.monotonic()):
                    log.warning("cannot send; retrying", address=address.number)
            with suppress(TimeoutError):
                await asyncio.wait_for(stop.wait(), TICK)

    def record(sent: Sequence[Notice], mark: str) -> None:
        for notice in sent:
            notice.sent_to.append(mark)
        store.memory.notices = [each for each in store.memory.notices if marks.keys() - each.sent_to]
        store.save()

    async def send_until_stopped() -> None:
        await asyncio.gather(*(keep_sending(mark, address) for mark, address in marks.items()))

    await until_one_ends([send_until_stopped(), *(link.run() for link in links)])
    store.save()
