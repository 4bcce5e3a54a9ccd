"""One connection. It runs one dialogue at a time, with one request in flight: [SERIAL] 2.1."""

import math
from collections.abc import Generator
from contextlib import suppress
from dataclasses import dataclass
from typing import Final, NamedTuple, TypeAlias, TypeVar

from treadle.config.model.fields import format_duration
from treadle.fieldbus.host import Port
from treadle.fieldbus.protocol.errors import BusError, Garbled, Refused
from treadle.fieldbus.protocol.framing import Framing
from treadle.fieldbus.protocol.requests import Request

_LAST_CHANCE = 0.05  # for a request in flight at an exit, before its socket is reset
_NEARLY = 0.9


@dataclass(slots=True)
class Clock:
    """The time of the event that is being handled. Whoever brings an event sets it."""

    now: float = 0.0


class Ask:
    """The dialogue goes on with the reply's data, or with a BusError."""

    def __init__(
        self, unit: int, request: Request, timeout: float, useless_after: float, once: bool, is_brief: bool
    ) -> None:
        self.unit = unit
        self.request = request
        self.timeout = timeout
        self.useless_after = useless_after  # when the device is faulted, whatever it answers
        self.once = once  # it must not be sent again, so no failure of it is Garbled
        self.is_brief = is_brief  # the timeout leaves time for another try, so any failure of it is Garbled


class Open(NamedTuple):
    timeout: float


class Sleep(NamedTuple):
    until: float


_Outcome = TypeVar("_Outcome")
Wait: TypeAlias = Ask | Open | Sleep
Dialogue: TypeAlias = Generator[Wait, bytes, _Outcome]
_Whole: TypeAlias = Generator[Wait | None, bytes, None]


# What a connection awaits. Numbers, as an enum's members are slow to look up.
_NOTHING: Final = 0
_OPENING: Final = 1
_READINESS: Final = 2
_SILENCE: Final = 3
_REPLY: Final = 4
_TIME: Final = 5


class Connection:
    port: Port  # its owner attaches one, and passes on that port's events

    def __init__(self, framing: Framing, clock: Clock, *, is_socket: bool, connect_delay: float) -> None:
        self.idle = True
        self.deadline = math.inf  # call `tick` then
        self.closed: str | None = "not connected yet"  # why it is not open, or None while it is
        self.was_lost = False  # it is closed, and not by our choice, so its devices may have rebooted
        self.may_echo = True  # nothing has shown yet that our own bytes do not come back
        self.sent_at = 0.0
        self.first_ready_at = math.inf  # infinite until its first opening has ended, either way
        self._framing = framing
        self._clock = clock
        self._is_socket = is_socket
        self._connect_delay = connect_delay
        self._dialogue: _Whole | None = None
        self._awaiting: int = _NOTHING
        self._ask: Ask
        self._too_old_at = self._reply_by = math.inf

    def begin(self, dialogue: Dialogue[None]) -> None:
        """Only while it is idle."""
        self._dialogue, self.idle = _whole(dialogue), False
        self._resume(None)

    def interrupt(self, dialogue: Dialogue[None]) -> None:
        """Gives up the dialogue that is going on. A request in flight is seen out first."""
        if self._dialogue is not None:
            self._dialogue.close()
        if self._awaiting in (_REPLY, _OPENING, _READINESS):
            self._dialogue = _whole(_whatever_comes(dialogue))
            next(self._dialogue)
            if self._awaiting == _REPLY and self._framing.can_recall:
                self.deadline = self._reply_by = min(self.deadline, self._clock.now + _LAST_CHANCE)
        else:
            self.begin(dialogue)

    def free_at(self, unit: int) -> float:
        """A request before then would wait for silence."""
        return self._framing.free_at(unit)

    def close(self) -> None:
        self.port.close()
        self.closed = self.closed or "the connection is closed"

    # Events.

    def opened(self) -> None:
        self._awaiting, self.deadline = _READINESS, self._clock.now + self._connect_delay
        self.tick()

    def received(self, data: bytes) -> None:
        if self._awaiting != _REPLY:
            self._overhear(data)
            return
        try:
            reply = self._framing.receive(data, self._clock.now)
        except BusError as error:
            self._resume(self._discard(error))
            return
        if reply is not None:
            self._resume(self._data_of(reply))
        elif not self._ask.once:
            self.deadline = min(self._reply_by, self._framing.broken_off_at)

    def lost(self, cause: str) -> None:
        self.closed, self.was_lost, self.may_echo = cause, True, True
        if self.first_ready_at == math.inf:
            self.first_ready_at = -math.inf
        if self._awaiting not in (_NOTHING, _TIME):
            self._resume(BusError(cause))

    def tick(self) -> None:
        if self._clock.now < self.deadline:
            return
        if self._awaiting == _REPLY:
            self._resume(self._time_out())
        elif self._awaiting == _TIME:
            self._resume(b"")
        elif self._awaiting == _READINESS:
            self.closed, self.was_lost = None, False
            self.first_ready_at = min(self.first_ready_at, self._clock.now)
            self._resume(b"")
        elif error := self._send():
            self._resume(error)

    # Its own work.

    def _overhear(self, data: bytes) -> None:
        if self._awaiting == _READINESS:  # such as a greeting
            return
        try:
            self._framing.overhear(data, self._clock.now)
        except BusError as error:
            self.port.reset()
            self.lost(str(error))

    def _resume(self, outcome: bytes | BusError | None) -> None:
        dialogue = self._dialogue
        assert dialogue is not None
        self._awaiting, self.deadline = _NOTHING, math.inf
        while True:
            if outcome is None:
                step = next(dialogue)
            else:
                step = dialogue.send(outcome) if isinstance(outcome, bytes) else dialogue.throw(outcome)
            if step is None:
                self._dialogue, self.idle = None, True
                return
            if not isinstance(step, Ask):
                self._wait(step)
                return
            self._ask, self._too_old_at = step, math.inf
            if (outcome := BusError(self.closed) if self.closed else self._send()) is None:
                return

    def _wait(self, step: Open | Sleep) -> None:
        if isinstance(step, Open):
            self._awaiting = _OPENING
            self.port.open(step.timeout)
        else:
            self._awaiting, self.deadline = _TIME, step.until

    def _send(self) -> BusError | None:
        now, ask, framing = self._clock.now, self._ask, self._framing
        if now > self._too_old_at:  # whether by noise or by a freeze
            return BusError(f"no silence on the bus within {format_duration(ask.timeout)}")
        if now < (free_at := framing.free_at(ask.unit)):
            self._awaiting, self.deadline = _SILENCE, free_at
            self._too_old_at = min(self._too_old_at, free_at + ask.timeout)
            return None
        deadline = now + ask.timeout
        if ask.useless_after < deadline and framing.can_recall:
            deadline = ask.useless_after
        self._awaiting, self.sent_at = _REPLY, now
        self.deadline = self._reply_by = deadline
        self.port.send(framing.frame(ask.unit, ask.request, now, ask.timeout))
        return None

    def _time_out(self) -> bytes | BusError:
        now, ask = self._clock.now, self._ask
        if self._framing.can_recall and now - self.sent_at < _NEARLY * ask.timeout:
            return self._discard(
                BusError(f"no good read for too long, waiting for the {ask.request.purpose}")
            )
        try:
            return self._data_of(self._framing.expire(now))
        except BusError as error:
            self.may_echo &= self._framing.heard
            return self._discard(error)

    def _data_of(self, reply: bytes) -> bytes | BusError:
        request = self._ask.request
        if self.may_echo and reply != request.pdu:
            self.may_echo = False
        try:
            return request.data_of(reply)
        except Refused as refusal:  # the connection is still in step
            return refusal
        except BusError as error:
            return self._discard(error)

    def _discard(self, error: BusError) -> BusError:
        """Makes sure that nothing of an exchange that went wrong arrives later, at either end."""
        if isinstance(error, Garbled) and not self._ask.once:  # it is over already
            return error
        self._framing.doubt()
        self.port.reset()
        if self._is_socket:
            self.closed = str(error)
        return (Garbled if self._ask.is_brief else BusError)(str(error))


def failure_of(dialogue: Dialogue[object], kind: type[BusError] = Refused) -> Dialogue[BusError | None]:
    """Its error, if of that kind. So a caller can ask more outside `except`, as compiled code must."""
    try:
        yield from dialogue
    except BusError as error:
        if not isinstance(error, kind):
            raise
        return error
    return None


def _whole(dialogue: Dialogue[None]) -> _Whole:
    """Its end is a last step, which costs far less than to catch StopIteration."""
    yield from dialogue
    yield None


def _whatever_comes(then: Dialogue[None]) -> Dialogue[None]:
    with suppress(BusError):
        yield Sleep(math.inf)  # stands for the step that is under way
    yield from then
