"""Modbus TCP: the MBAP header of [TCP] 3.1.3."""

import math
import struct
from collections.abc import Mapping
from typing import Final

from treadle.config.model.fields import format_duration
from treadle.fieldbus.protocol.errors import BusError
from treadle.fieldbus.protocol.framing import Framing
from treadle.fieldbus.protocol.requests import Request

_HEADER = struct.Struct(">HHHB")  # transaction, protocol, length (which counts the unit), unit
_HEADER_SIZE: Final = 7
_pack: Final = _HEADER.pack
_LONGEST_PDU: Final = 253  # [APP] 4.1
_NO_UNIT: Final = 0xFF  # [TCP] 4.4.1.3: the unit id of a device that is not behind a gateway says nothing


class TcpFraming(Framing):
    def __init__(self, delays: Mapping[int, float]) -> None:
        """`delays` is the silence that each unit needs before a request."""
        super().__init__(can_recall=True)  # resetting the socket ends a request
        self._received = b""
        self._transaction = self._unit = 0
        self._timeout = 0.0
        self._delays = delays
        self._heard_at = -math.inf

    def free_at(self, unit: int) -> float:
        return self._heard_at + self._delays[unit]

    def frame(self, unit: int, request: Request, now: float, timeout: float) -> bytes:
        self._transaction, self._unit, self._timeout = self._transaction % 0xFFFF + 1, unit, timeout
        self._received, self.heard = b"", False
        return _pack(self._transaction, 0, len(request.pdu) + 1, unit) + request.pdu

    def receive(self, data: bytes, now: float) -> bytes | None:
        """[TCP] 4.4.1.3 pairs a reply with its request by the transaction id. We check the rest too."""
        self._received = frame = self._received + data if self._received else data
        self._heard_at, self.heard = now, True
        if len(frame) < _HEADER_SIZE:
            return None
        transaction, protocol, length, unit = _word(frame, 0), _word(frame, 2), _word(frame, 4), frame[6]
        missing = _HEADER_SIZE + length - 1 - len(frame)
        if protocol != 0:
            raise BusError("the reply is not Modbus TCP")
        if transaction != self._transaction:
            raise BusError("the reply has the wrong transaction id")
        if unit != self._unit and _NO_UNIT not in (unit, self._unit):
            raise BusError(f"the reply is from unit {unit}, not {self._unit}")
        if missing < 0 or length - 1 > _LONGEST_PDU:
            raise BusError("the reply has the wrong length")
        return None if missing else frame[_HEADER_SIZE:]

    def overhear(self, data: bytes, now: float) -> None:
        raise BusError("a reply came that nothing had asked for")

    def expire(self, now: float) -> bytes:
        """[TCP] 4.4.1.4 leaves the time to the client."""
        raise BusError(
            f"no {'whole ' if self._received else ''}reply within {format_duration(self._timeout)}"
        )

    def doubt(self) -> None:
        """The connection is reset, and nothing of it remains."""


def _word(frame: bytes, at: int) -> int:
    return frame[at] << 8 | frame[at + 1]
