"""How requests and replies lie in a stream of bytes."""

import math
from abc import abstractmethod

from treadle.fieldbus.protocol.requests import Request


class Framing:
    """`receive`, `overhear` and `expire` raise BusError."""

    def __init__(self, *, can_recall: bool) -> None:
        self.can_recall = can_recall  # whether a request that is on its way can be ended
        self.heard = False  # anything at all, since the request
        self.broken_off_at = math.inf  # the reply has begun, and after this its rest is taken to be lost

    @abstractmethod
    def free_at(self, unit: int) -> float: ...

    @abstractmethod
    def frame(self, unit: int, request: Request, now: float, timeout: float) -> bytes: ...

    @abstractmethod
    def receive(self, data: bytes, now: float) -> bytes | None:
        """The reply's PDU, once it is whole."""

    @abstractmethod
    def overhear(self, data: bytes, now: float) -> None:
        """Bytes that came with no request in flight."""

    @abstractmethod
    def expire(self, now: float) -> bytes: ...

    @abstractmethod
    def doubt(self) -> None:
        """The exchange went wrong, so more of its reply may follow."""
