"""One connection's work. Each session starts afresh: subscribe, the full state, then the backlog."""

import asyncio
from collections import deque
from collections.abc import Callable, Collection, Iterable
from contextlib import suppress
from time import monotonic

import structlog

from treadle.mqtt.contract.payloads import Reply, Request
from treadle.mqtt.contract.topics import Topics
from treadle.mqtt.delivery import Channel, Courier, Message
from treadle.mqtt.history import look_up
from treadle.mqtt.inbox import Inbox, lateness
from treadle.mqtt.lull import lull
from treadle.mqtt.ports import Controller
from treadle.mqtt.snapshots import Snapshots
from treadle.signals import Json, msg

STATUS_PERIOD = 1.0
IO_PERIOD = 0.2  # also how long a change of state that is no event may go unnoticed
_REST_FOR_A_SWEEP, _LONGEST_REST = 4, 1.0
_SLOWEST_SWEEP = 1.0  # on a full core, where the scan goes first
_TOGETHER = 8  # messages of a sweep
_WAITING_ANSWERS = 100
_UNHEARD_STATUSES = 3  # so many in a row, and the broker is taken to drop them

log = structlog.get_logger()


def rest_after(sweep: float) -> float:
    """On a full core a sweep drags, as scans come between its machines. It then leaves them more room."""
    return min(max(IO_PERIOD, _REST_FOR_A_SWEEP * sweep), _LONGEST_REST)


class Session:
    def __init__(
        self, channel: Channel, topics: Topics, controller: Controller, inbox: Inbox, metas: dict[str, str]
    ) -> None:
        self._channel = channel
        self._topics = topics
        self._controller = controller
        self._inbox = inbox
        self._metas = metas
        self._snapshots = Snapshots(controller)
        self.courier = Courier(channel, topics, controller.events, self._reply_to_event, len(metas))
        self._stirred: set[str] = set()  # machines whose state is to go out now
        self._urgent: set[str] = set()  # of those, the ones that may not wait for a sweep's end
        self._state_due = asyncio.Event()
        self._unheard_statuses = 0
        self._retained_in_doubt = False  # the broker has been dropping messages
        # `flush` takes turns with the jobs, so that it neither repeats nor overtakes what they have begun.
        self._snapshot_turn = asyncio.Lock()
        # Answered apart from the listener, so that a stop never waits behind them.
        self._answers: asyncio.Queue[tuple[str, Request | Reply]] = asyncio.Queue(_WAITING_ANSWERS)

    @property
    def denial(self) -> str:
        """What the broker does not let through, or nothing."""
        if refused := ", ".join(self._channel.refused):
            return msg(
                "The broker refuses the subscription to {topics}; let this login read there", topics=refused
            )
        dropped = [self._topics.status] if self._unheard_statuses > _UNHEARD_STATUSES else []
        dropped += [self._topics.of(machine, "events") for machine in self.courier.held]
        remedy = msg("let this login read and write {topics}", topics=f"treadle/{self._topics.line}/#")
        said = msg("The broker does not pass on {topics}; {remedy}", topics=dropped[:3], remedy=remedy)
        return said if dropped else ""

    def stir(self, machines: Collection[str], *, stored: bool) -> None:
        self._stirred.update(machines)
        self._state_due.set()
        if stored:
            self.courier.stir()
        else:
            self._urgent.update(machines)

    async def open(self) -> None:
        await self._channel.subscribe(self._topics.of("+", "command"), qos=1)
        await self._channel.read_back(self._topics.of("+", "events"), self._topics.status)
        await self._send_retained()

    async def flush(self, unconfirmed: Collection[str]) -> None:
        self._snapshots.end(unconfirmed)
        await self._send_snapshots(self._controller.scan.machines, with_io=True)
        await self.courier.send_backlog()

    async def keep_status(self, status: Callable[[], str]) -> None:
        while True:
            self._unheard_statuses += self._channel.reads_back
            await self._channel.publish(self._topics.status, status(), qos=1, retain=True)
            await asyncio.sleep(STATUS_PERIOD)
            await self._channel.subscribe_again()

    async def keep_snapshots(self) -> None:
        sweep_at = monotonic() + IO_PERIOD
        while True:
            with suppress(TimeoutError):
                async with asyncio.timeout(sweep_at - monotonic()):
                    await self._state_due.wait()
            self._state_due.clear()
            if self._retained_in_doubt:
                self._retained_in_doubt = False
                await self._send_retained()
            stirred, self._stirred = self._stirred, set()
            await self._send_snapshots(stirred, with_io=False)
            if (began := monotonic()) >= sweep_at:
                await self._send_snapshots(self._controller.scan.machines, with_io=True)
                sweep_at = monotonic() + rest_after(monotonic() - began)

    async def listen(self) -> None:
        async for message in self._channel.messages():
            match message.topic.value.split("/")[2:]:
                case [machine, "command"] if message.payload:  # an empty one only clears a retained command
                    self._take(machine, message.payload, retained=message.retain)
                    await asyncio.sleep(0)  # a flood must leave room for the scan
                case [machine, "events"] if not message.retain:
                    self._retained_in_doubt |= machine in self.courier.held
                    self.courier.hear(machine, message.payload)
                case ["status"] if not message.retain:
                    self._retained_in_doubt |= self._unheard_statuses > 1
                    self._unheard_statuses = 0

    async def keep_answering(self) -> None:
        while True:
            machine, answer = await self._answers.get()
            if isinstance(answer, Request):
                events, answer = await look_up(
                    self._controller.events, machine, answer, self.courier.can_send
                )
                await self.courier.publish(events)
            await self._reply(machine, answer)

    def _take(self, machine: str, payload: bytes, *, retained: bool) -> None:
        request = self._inbox.read(machine, payload)
        if isinstance(request, Reply):
            log.warning("command refused", machine=machine, id=request.id, reason=request.reason)
            self._answer(machine, request)
            return
        late = lateness(request, retained=retained)
        if request.command == "history":  # it changes nothing, so it is neither journalled nor run once
            self._answer(machine, Reply(id=request.id, ok=False, reason=late) if late else request)
        elif not self._inbox.is_new(machine, request):
            if reply := self._inbox.reply_to_repeat(machine, request):
                self._answer(machine, reply)
        elif late:
            self._controller.desk.refuse(machine, request, late)
        else:
            self._controller.desk.submit(machine, request)

    def _answer(self, machine: str, answer: Request | Reply) -> None:
        with suppress(asyncio.QueueFull):  # a flood of bad commands is not worth the memory
            self._answers.put_nowait((machine, answer))

    async def _send_retained(self) -> None:
        await self._channel.publish_all(
            Message(self._topics.of(machine, "meta"), meta.encode(), qos=1, retain=True)
            for machine, meta in self._metas.items()
        )
        self._snapshots.forget()
        await self._send_snapshots(self._metas, with_io=True)

    async def _send_snapshots(self, machines: Iterable[str], *, with_io: bool) -> None:
        """A few messages at a time, which costs far less than each by itself."""
        left = deque(machines)
        patience = _SLOWEST_SWEEP / len(self._controller.scan.machines)
        while left:
            async with self._snapshot_turn:
                urgent, self._urgent = self._urgent, set()
                messages = [each for name in sorted(urgent) for each in self._changes(name, with_io=False)]
                while left:  # one at least, or a machine that is always urgent would silence the others
                    await lull(0.0 if urgent else patience, unless=lambda: bool(self._urgent))
                    messages += self._changes(left.popleft(), with_io=with_io)
                    if urgent or self._urgent or len(messages) >= _TOGETHER:
                        break
                await self._channel.publish_all(messages)

    def _changes(self, machine: str, *, with_io: bool) -> list[Message]:
        return [
            Message(self._topics.of(machine, leaf), payload.encode(), int(leaf == "state"), retain=True)
            for leaf, payload in self._snapshots.changes(machine, with_io=with_io)
        ]

    async def _reply_to_event(self, event: Json) -> None:
        if event["type"] == "command" and (reply := self._inbox.answered(event)):
            await self._reply(event["machine"], reply)

    async def _reply(self, machine: str, reply: Reply) -> None:
        await self._channel.publish(self._topics.of(machine, "reply"), reply.encode(), qos=1)
