"""One scan, as the rules see it: inputs, parameters and outputs, and nothing of the chart."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import product

from treadle.expressions import Expression
from treadle.safety.terminals import Terminals
from treadle.signals import Reading, Value, Values


class Facts:
    def __init__(
        self,
        now: float,
        previous: float,
        values: Values,
        before: Values,
        reading: Reading,
        terminals: Terminals,
        asked: dict[str, Value],
    ) -> None:
        self.now = now
        self.previous = previous  # the time of the last scan
        self.values = values  # outputs as the last scan permitted them, until this scan decides them
        self.before = before
        self.reading = reading
        self.terminals = terminals
        self.asked = asked  # the outputs wanted away from safe
        self.may_lack = True  # a value; false once all have been found to be known

    def given(
        self, *, values: Values | None = None, before: Values | None = None, reading: Reading | None = None
    ) -> "Facts":
        """A copy, with some of them replaced."""
        values, before, reading = values or self.values, before or self.before, reading or self.reading
        return Facts(self.now, self.previous, values, before, reading, self.terminals, self.asked)

    def knows(self, condition: Expression) -> bool:
        return not self.may_lack or condition.known_in(self.values)

    def holds(self, condition: Expression, values: Values | None = None) -> bool:
        try:
            return condition.evaluate(values or self.values, self.before) is True
        except (ArithmeticError, TypeError):  # a division by zero, or an unknown value
            return False

    def cases(self, possible: Mapping[str, Sequence[Value | None]]) -> Iterator[Values]:
        """The scan's values, with each combination of what these signals may be."""
        for choice in product(*possible.values()):
            yield self.values | dict(zip(possible, choice, strict=True))

    def began(self, name: str) -> float:
        """When an input's change in this scan began, before its debounce."""
        return self.reading.began.get(name, self.now)

    def pressed(self, button: str | None) -> bool:
        """A rising edge, with a good reading on both sides."""
        return button is not None and self.values[button] is True and self.before.get(button) is False

    def may_be_off(self, output: str) -> bool:
        """Its device is faulted, or has not confirmed it as on. To keep it on might be to switch it on."""
        terminals = self.terminals
        return output in self.reading.faults or terminals.unconfirmed.get(output) == [terminals.safe[output]]

    def changed_by(self, output: str) -> float:
        """The latest time at which what the last scan sent can have reached this terminal."""
        if output in self.reading.pending:
            return self.now
        return max(self.previous, self.reading.confirmed_at)
