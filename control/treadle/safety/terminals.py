"""What each output may be at its terminal, which is not always what the gate last sent.

An output *may be on* from when its on is sent until its off is confirmed. It is *surely on* only between a
confirmed on and the next off. On is any value but the safe one.
"""

from collections.abc import Collection

from treadle.signals import Memory, Value

_MOST_EARLIER = 3  # enough for an output that a rule reads, which takes one new value at a time


class Terminals(Memory):
    remembers = ("sent", "unconfirmed", "lately")

    def __init__(self, safe: dict[str, Value]) -> None:
        self.safe = safe
        self.sent = safe
        self.unconfirmed: dict[str, list[Value]] = {}  # with the earlier values that each may still have
        self.lately: dict[str, list[Value]] = {}  # the same, of those confirmed since the rules last looked

    def confirm(self, pending: Collection[str]) -> None:
        """Devices have confirmed all but these. One that does not answer may have dropped its outputs."""
        if (earlier := self.unconfirmed) or pending:
            self.lately = self.lately | {name: earlier[name] for name in earlier if name not in pending}
            self.unconfirmed = {
                name: _with(earlier.get(name, []), safe)
                for name, safe in self.safe.items()
                if name in pending
            }

    def forget_lately(self) -> None:
        """The rules have looked."""
        if self.lately:
            self.lately = {}

    def send(self, name: str, value: Value) -> None:
        earlier = _with(self.unconfirmed.get(name, []), self.sent[name])
        self.unconfirmed = self.unconfirmed | {name: earlier[-_MOST_EARLIER:]}
        self.sent = self.sent | {name: value}

    def possible(self, name: str) -> list[Value]:
        return _with(self.unconfirmed.get(name, []), self.sent[name])

    def may_be_on(self, name: str) -> bool:
        if self.sent[name] != self.safe[name]:
            return True
        return name in self.unconfirmed and self.unconfirmed[name] != [self.safe[name]]

    def may_have_been_on(self, name: str) -> bool:
        """At any time since the last scan."""
        return self.may_be_on(name) or (name in self.lately and self.lately[name] != [self.safe[name]])

    def is_surely_on(self, name: str) -> bool:
        return self.sent[name] != self.safe[name] and name not in self.unconfirmed


def _with(values: list[Value], value: Value) -> list[Value]:
    return values if value in values else [*values, value]
