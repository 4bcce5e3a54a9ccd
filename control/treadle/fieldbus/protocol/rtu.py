"""Modbus RTU, on a serial port or through a gateway that passes bytes on unchanged: [SERIAL] 2.5.1.

A frame has no transaction id, so only time tells a late reply from the right one. After any doubt the
line is left alone, and what arrives meanwhile is thrown away. There is no doubt about a damaged reply
that is plainly the one awaited: nothing more is to come, and [SERIAL] 2.4.1 allows a retry.
"""

import math
from collections.abc import Mapping

from treadle.config.model.fields import format_duration
from treadle.config.model.routes import Route
from treadle.fieldbus.protocol.errors import BusError, Garbled
from treadle.fieldbus.protocol.framing import Framing
from treadle.fieldbus.protocol.requests import Request, checksum

_SHORTEST_FRAME = 5  # unit, function, exception code and checksum
_TURNING = b"\x00\xff"  # what a line driver that turns round can look like


class RtuFraming(Framing):
    def __init__(self, route: Route, delays: Mapping[int, float]) -> None:
        """`delays` is the extra silence that each unit needs before a request."""
        super().__init__(can_recall=False)  # a frame on the wire cannot be called back
        self._route = route
        self._gaps = {unit: route.frame_gap + delay for unit, delay in delays.items()}
        self._sent = self._echo = self._received = b""
        self._head, self._size = b"", 0  # of the reply that is awaited
        self._is_patient = False  # the last reply broke off or was slow, so pieces may only be far apart
        self._stranger: int | None = None  # another unit that answered in this one's place
        self._unsure: bytes | None = None  # a reply that may be the one that was owed
        self._timeout = 0.0
        self._deadline = -math.inf  # of the last request
        self._held_until = -math.inf  # a reply may come until then
        self._heard_at = -math.inf
        self._overdue: set[int] = set()  # units that still owe a reply

    def free_at(self, unit: int) -> float:
        """[SERIAL] 2.5.1.1: frames are parted by a silence of 3.5 characters."""
        return max(self._held_until, self._heard_at + self._gaps[unit])

    def frame(self, unit: int, request: Request, now: float, timeout: float) -> bytes:
        frame = bytes((unit,)) + request.pdu
        self._sent = frame + checksum(frame)
        self._echo = self._sent if self._route.echo else b""
        self._head, self._size = frame[:1] + request.reply_start[:2], request.reply_size + 3
        self._received, self._stranger, self._unsure, self.heard = b"", None, None, False
        self._timeout, self.broken_off_at = timeout, math.inf
        self._deadline = self._held_until = now + timeout
        return self._sent

    def receive(self, data: bytes, now: float) -> bytes | None:
        self._heard_at, self.heard, self.broken_off_at = now, True, math.inf
        self._received += data
        if self._echo:
            self._strip_echo()
        while self._unsure is None and (frame := self._take_frame(now)):
            if frame[0] != self._sent[0]:  # [SERIAL] 2.4.1: the time-out runs on
                self._stranger = frame[0]
            elif frame[0] in self._overdue:
                self._unsure = frame[1:-2]  # if it was the late one, the real one is still to come
            else:
                self._held_until, self._is_patient = -math.inf, now > self._deadline - self._timeout / 2
                return frame[1:-2]
        return None

    def overhear(self, data: bytes, now: float) -> None:
        self._heard_at = now

    def expire(self, now: float) -> bytes:
        unit = self._sent[0]
        if self.broken_off_at <= min(now, self._deadline):
            self._held_until, self._is_patient = -math.inf, True
            raise Garbled("no whole reply: it broke off")
        if self._unsure is None:
            self._overdue.add(unit)
            self._deadline = now + self._timeout
            raise BusError(self._why_no_reply(self._timeout))
        if len(self._received) > 1:  # one byte is a glitch
            raise BusError("two replies came to one request, so the first was a late one")
        self._overdue.discard(unit)
        return self._unsure

    def doubt(self) -> None:
        self._held_until = self._deadline

    def _take_frame(self, now: float) -> bytes | None:
        """The next frame with a good checksum. Noise before it is skipped."""
        received, is_damaged = self._received, False
        for at in range(len(received) - 1):
            rest = received[at:]
            is_ours = rest[0] == self._head[0] and rest[1] & 0x7F == self._head[1]
            is_alike = len(rest) >= self._size and sum(map(int.__eq__, rest, self._head)) >= 2
            if at and not (is_ours or is_alike):
                continue
            if (
                len(rest) >= (size := _frame_size(rest))
                and checksum(rest[: size - 2]) == rest[size - 2 : size]
            ):
                if at and (hint := self._echo_hint(received[:at])):
                    raise BusError("the request came back before its reply" + hint)
                self._received = rest[size:]
                return rest[:size]
            if is_ours and len(rest) < self._size:
                if self._can_tell(rest) and not (self._is_patient or self._echo_hint(received)):
                    self.broken_off_at = now + self._timeout / 2
                return None
            is_damaged |= is_alike and self._can_tell(rest)
        if is_damaged:
            if hint := self._echo_hint(received):
                raise BusError("the reply has the wrong checksum" + hint)
            self._held_until = -math.inf
            raise Garbled("the reply has the wrong checksum")
        return None

    def _can_tell(self, damaged: bytes) -> bool:
        """That this is the reply awaited, and not a late one to an earlier request."""
        return not self._overdue or (damaged[0] == self._head[0] and damaged[0] not in self._overdue)

    def _strip_echo(self) -> None:
        if self._echo == self._sent and self._sent[0] not in _TURNING:
            self._received = self._received.lstrip(_TURNING)
        heard, self._received = self._received[: len(self._echo)], self._received[len(self._echo) :]
        if not self._echo.startswith(heard):
            raise BusError("the adapter's echo differs from the request; check 'echo' in the URL")
        self._echo = self._echo[len(heard) :]

    def _why_no_reply(self, timeout: float) -> str:
        within = f"within {format_duration(timeout)}"
        if self._received:
            return f"no whole reply {within}{self._echo_hint(self._received)}"
        if self._stranger is not None:
            return f"no reply {within}, except from unit {self._stranger}"
        return f"no {'echo' if self._echo else 'reply'} {within}"

    def _echo_hint(self, heard: bytes) -> str:
        is_read = self._sent[1] <= 4  # a write's true reply begins like its request
        echoes = (self._sent[:_SHORTEST_FRAME] if is_read else self._sent) in heard
        return "; if the adapter echoes, add echo=true to the URL" if echoes and not self._route.echo else ""


def _frame_size(start: bytes) -> int:
    """Of the reply that begins so. Gaps cannot tell: USB adapters and gateways pass bytes on in bursts."""
    if len(start) < _SHORTEST_FRAME or start[1] & 0x80:
        return _SHORTEST_FRAME
    return _SHORTEST_FRAME + start[2] if start[1] <= 4 else 8
