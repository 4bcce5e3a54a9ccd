"""The line's connection to its broker, made again whenever it is lost."""

import asyncio
import random
from collections.abc import Callable, Collection
from contextlib import AsyncExitStack, suppress
from datetime import UTC, datetime
from importlib.metadata import version
from time import monotonic

import aiomqtt
import structlog

from treadle.config import Line
from treadle.mqtt.access import Access
from treadle.mqtt.contract.meta import meta_of
from treadle.mqtt.contract.payloads import Status
from treadle.mqtt.contract.topics import Topics
from treadle.mqtt.delivery import Channel, Client, Limits
from treadle.mqtt.inbox import REMEMBERED_IDS, Inbox
from treadle.mqtt.ports import Controller
from treadle.mqtt.session import Session
from treadle.mqtt.tasks import cancel_all
from treadle.signals import msg

_FIRST_PAUSE, _LONGEST_PAUSE = 0.2, 5.0
_FLUSH_TIME = 2.0  # what is unsent after this waits in the journal for the next start
_FAREWELL_TIME = 1.0

log = structlog.get_logger()


class Uplink:
    def __init__(self, line: Line, access: Access, controller: Controller) -> None:
        self._access = access
        self._controller = controller
        self._topics = Topics(line.name)
        self._metas = {name: meta_of(each, line.path.parent).encode() for name, each in line.machines.items()}
        self._inbox = Inbox(line.machines)
        self._identity = {"version": version("treadle"), "machines": list(line.machines)}
        self._ids = access.controller_ids(line.name)
        self._limits = Limits(read_back=access.broker.read_back)
        self._session: Session | None = None
        self._stopping = asyncio.Event()
        self._task: asyncio.Task[None] | None = None
        self._complaint = ""
        self._unconfirmed: Collection[str] = ()
        self.checks: dict[str, Callable[[], str]] = {  # the alarms: each says what is wrong, or nothing
            "broker_denies": lambda: self._session.denial if self._session else "",
            "messages_passed_over": self._passed_over,
        }

    async def start(self) -> None:
        for machine in self._metas:
            for event in await self._controller.events.last_commands(machine, REMEMBERED_IDS):
                self._inbox.answered(event)
        self._task = asyncio.create_task(self._run())

    async def stop(self, unconfirmed: Collection[str]) -> None:
        """Sends what is left and says that the line is offline, if the broker is quick about it.

        Safe values have been written by now, and all devices but the `unconfirmed` have taken them.
        """
        self._unconfirmed = unconfirmed
        self._stopping.set()
        if self._task:
            if self._session:
                await asyncio.wait([self._task], timeout=_FLUSH_TIME + _FAREWELL_TIME)
            await cancel_all([self._task])

    def stir(self, machines: Collection[str], *, stored: bool = False) -> None:
        """The journal has `stored` events of these machines. Or else they have tripped, which is urgent."""
        if self._session:
            self._session.stir(machines, stored=stored)

    async def _run(self) -> None:
        will = aiomqtt.Will(self._topics.status, self._status(online=False, reason="lost"), 1, retain=True)
        pause = _FIRST_PAUSE
        while not self._stopping.is_set():
            began = monotonic()
            try:
                async with AsyncExitStack() as stack:
                    await self._serve(await self._connect(stack, will))
                return
            except (aiomqtt.MqttError, OSError, UnicodeError) as error:
                if str(error) != self._complaint:
                    self._complaint = str(error)
                    log.warning("no broker; retrying", broker=str(self._access), cause=str(error))
            except Exception:  # nothing about the broker may stop control
                log.exception("the MQTT session failed; retrying")
            is_up = monotonic() - began > _LONGEST_PAUSE or self._limits.take_news()
            pause = _FIRST_PAUSE if is_up else min(2 * pause, _LONGEST_PAUSE)
            await asyncio.sleep(pause * random.uniform(0.5, 1.0))  # a plant's controllers come back apart

    async def _connect(self, stack: AsyncExitStack, will: aiomqtt.Will) -> Client:
        *preferred, last = self._ids
        for identifier in preferred:
            with suppress(aiomqtt.MqttCodeError):  # the broker has answered, with a refusal
                return await stack.enter_async_context(self._access.client(identifier, will))
        return await stack.enter_async_context(self._access.client(last, will))

    async def _serve(self, client: Client) -> None:
        log.info("broker connected", broker=str(self._access))
        self._complaint = ""
        channel = Channel(client, self._limits)
        session = self._session = Session(channel, self._topics, self._controller, self._inbox, self._metas)
        try:
            await self._work(session)
        finally:
            channel.close()
            # An orderly disconnect cancels the Will, so say it here.
            reason = "stopped" if self._stopping.is_set() else "lost"
            farewell = self._status(online=False, reason=reason, time=datetime.now(UTC))
            with suppress(aiomqtt.MqttError):
                await client.publish(self._topics.status, farewell, 1, retain=True, timeout=_FAREWELL_TIME)
            self._session = None

    async def _work(self, session: Session) -> None:
        """Until the line stops, or a job fails."""
        tasks = [asyncio.create_task(session.listen())]  # at once: a stop does not wait for the opening
        try:
            opening = asyncio.create_task(session.open())
            tasks.append(opening)
            await _first_of(tasks)
            jobs = (
                session.keep_status(
                    lambda: self._status(online=True, time=datetime.now(UTC), **self._controller.health())
                ),
                session.keep_snapshots(),
                session.courier.run(),
                session.keep_answering(),
                self._flush_at_stop(session),
            )
            tasks.remove(opening)
            tasks += map(asyncio.create_task, jobs)
            await _first_of(tasks)
        finally:
            await cancel_all(tasks)

    async def _flush_at_stop(self, session: Session) -> None:
        await self._stopping.wait()
        with suppress(TimeoutError):
            async with asyncio.timeout(_FLUSH_TIME):
                await session.flush(self._unconfirmed)

    def _passed_over(self) -> str:
        if topics := ", ".join(sorted(self._limits.passed_over)[:3]):
            return msg(
                "The broker does not take some messages on {topics}; raise its size limit, and restart it",
                topics=topics,
            )
        return ""

    def _status(self, **fields: object) -> str:
        return Status.model_validate(self._identity | fields).encode()


async def _first_of(tasks: list[asyncio.Task[None]]) -> None:
    done, _ = await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
    for task in done:
        task.result()
