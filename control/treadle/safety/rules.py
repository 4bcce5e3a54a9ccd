"""The kinds of interlock. Those that count time count it at the terminals."""

from abc import abstractmethod
from collections.abc import Iterator, Mapping
from typing import Any, ClassVar

from treadle.config import Interlock, Machine
from treadle.config.model.fields import format_duration
from treadle.config.model.interlocks import DualChannel
from treadle.expressions import Expression, describe, truth
from treadle.safety.facts import Facts
from treadle.signals import Memory, humanise, msg
from treadle.signals.sharing import shared

# Under a grace, good time pays back bad at this rate, so that failing over a third of the time uses it up.
PAYBACK = 0.5
STEADY = 0.1  # seconds of holding that restart any grace; chatter and ripple are quicker


class Rule(Memory):
    def __init__(self, name: str, spec: Interlock, machine: Machine) -> None:
        self.name = name
        self.label = spec.label or humanise(name)
        self.spec = spec
        self.scope = machine.scope
        # Worded now, so that no off waits for it. Most trips have one false condition.
        parts = spec.condition.conditions if spec.condition else ()
        self._words = {part.source: describe(part, self.scope) for part in parts}
        self._reasons = {need: self._reason_for([need]) for need in self._words.values()}

    @property
    def key(self) -> str:
        """Its name in a snapshot."""
        return f"{self.name}:{type(self).__name__}"

    @abstractmethod
    def needs(self, facts: Facts) -> list[str]:
        """In words, what it would take to satisfy the rule."""

    def reason(self, facts: Facts) -> str:
        """Why it trips."""
        needs = self.needs(facts)
        return (len(needs) == 1 and self._reasons.get(needs[0])) or self._reason_for(needs)

    def _reason_for(self, needs: list[str]) -> str:
        return msg("{rule}. Needs: {needs}", rule=self.label, needs=needs)

    def _unmet(self, condition: Expression, facts: Facts) -> list[str]:
        return [
            self._words[part.source]
            for part in condition.conditions
            if not truth(part, facts.values, facts.before)
        ]


class Require(Rule):
    """Something that must hold at all times, but for a moment's grace."""

    remembers: ClassVar[tuple[str, ...]] = ("_false_since", "_true_since", "_pulse")
    _pulse: list[Any] | None = None  # when it last held by an edge, and which conditions did

    def __init__(self, name: str, spec: Interlock, machine: Machine, condition: Expression) -> None:
        super().__init__(name, spec, machine)
        self.condition = condition
        outputs = machine.file.outputs
        self._reads = condition.names.intersection(outputs)
        self._strokes = [name for name, each in outputs.items() if each.hazardous or name in self._reads]
        self.restart()

    def restart(self) -> None:
        self._false_since: float | None = None  # later by what has been paid back
        self._true_since: float | None = None

    def is_broken(self, facts: Facts) -> bool:
        holds = facts.holds(self.condition)
        if holds and self._false_since is None:
            return False
        if not facts.knows(self.condition):  # that has a trip of its own, and is not blamed on this
            self.restart()
            return False
        if not self.spec.grace:
            return not holds
        return self._grace_used(facts, holds=holds and self._holds_at_terminals(facts)) and not holds

    def needs(self, facts: Facts) -> list[str]:
        return self._unmet(self.condition, facts)

    def bars_reset(self, facts: Facts) -> bool:
        """A pulse that came within the grace stands for this scan's, since no hand could hit that scan."""
        if self._pulse and facts.now - self._pulse[0] < self.spec.grace:
            return not set(self._false_conditions(facts)) <= set(self._pulse[1])
        return True

    def _false_conditions(self, facts: Facts) -> list[int]:
        return [at for at, part in enumerate(self.condition.conditions) if not facts.holds(part)]

    def _grace_used(self, facts: Facts, *, holds: bool) -> bool:
        now, since = facts.now, self._false_since
        if since is not None and self._true_since is not None:
            since += (1 + PAYBACK) * (now - facts.previous)
        if since is None or since > now or self._is_answered(facts, holds=holds):
            self._false_since, self._true_since = None if holds else now, None
            return False
        if not holds:
            self._true_since = None
        elif self._true_since is None:
            self._true_since = now
        self._false_since = since
        return now - since >= self.spec.grace

    def _is_answered(self, facts: Facts, *, holds: bool) -> bool:
        """Whether what the grace was for has come: a steady state, a pulse, or the end of a stroke."""
        held = self._true_since is not None
        if self._true_since is not None and facts.now - self._true_since >= min(self.spec.grace, STEADY):
            return True
        if holds and (by_an_edge := self._false_conditions(facts.given(before=facts.values))):
            self._pulse = [facts.now, by_an_edge]
            return True
        safe, now, before = facts.terminals.safe, facts.values, facts.before
        switched = {
            name for name in self._strokes if (now[name] == safe[name]) != (before[name] == safe[name])
        }
        switched -= facts.reading.pending
        return bool(switched) and (held or (holds and switched.isdisjoint(self._reads)))

    def _holds_at_terminals(self, facts: Facts) -> bool:
        doubtful = {name: facts.terminals.possible(name) for name in self._reads & facts.reading.pending}
        return all(facts.holds(self.condition, case) for case in facts.cases(doubtful))


class Discrepancy(Require):
    """The two channels of a guard must agree. Once they have not, a reset needs both to be seen open."""

    remembers = (*Require.remembers, "_seen_open")
    _seen_open = False
    _awaits_opening = False

    def __init__(self, name: str, pair: DualChannel, machine: Machine) -> None:
        self._channels = pair.channels
        agree = Expression(" == ".join(pair.channels))
        label = f"The two channels of '{machine.scope[name].label}' differ"
        super().__init__(
            name, Interlock.model_construct(label=label, require=agree, grace=pair.within), machine, agree
        )

    def sense(self, facts: Facts, *, is_tripped: bool) -> None:
        readings = [facts.values[name] for name in self._channels]
        facts.values[self.name] = readings == [True, True]
        self._seen_open = is_tripped and (self._seen_open or readings == [False, False])
        self._awaits_opening = is_tripped and not self._seen_open

    def needs(self, facts: Facts) -> list[str]:
        first, second = (self.scope[name].label for name in self._channels)
        if self._awaits_opening:
            return [msg("'{first}' and '{second}' both opened", first=first, second=second)]
        alike = msg("'{first}' and '{second}' alike", first=first, second=second)
        return [] if facts.holds(self.condition) else [alike]


class OutputRule(Rule):
    """Decides whether one output may leave its safe value."""

    only_delays = False

    def __init__(self, name: str, spec: Interlock, machine: Machine, output: str) -> None:
        self.output = output
        super().__init__(name, spec, machine)
        declared = machine.file.outputs | machine.site.outputs
        self.trips = spec.action == "trip" and not self.only_delays
        self._safe = declared[output].safe_value
        rivals = [other for other in spec.exclusive or () if other != output]
        self._rivals = shared([(other, declared[other].safe_value, "." in other) for other in rivals])

    @property
    def key(self) -> str:
        return f"{super().key}:{self.output}"

    def observe(self, facts: Facts) -> None:
        """Called at the start of each scan, for a rule that remembers anything."""

    @abstractmethod
    def allows(self, facts: Facts) -> bool:
        """Asked only in a scan that wants the output."""

    def _reason_for(self, needs: list[str]) -> str:
        return msg("{label} needs: {needs}", label=self.scope[self.output].label, needs=needs)


class OnlyIf(OutputRule):
    def __init__(
        self, name: str, spec: Interlock, machine: Machine, output: str, condition: Expression
    ) -> None:
        super().__init__(name, spec, machine, output)
        self._condition = condition

    def allows(self, facts: Facts) -> bool:
        """An unknown input trips, but an output may outlast that, and `not unknown` must not permit it."""
        return facts.knows(self._condition) and facts.holds(self._condition)

    def needs(self, facts: Facts) -> list[str]:
        return self._unmet(self._condition, facts)


class MaxOn(OutputRule):
    remembers = ("_on_since", "_used_up")
    _on_since: float | None = None
    _used_up = False

    def observe(self, facts: Facts) -> None:
        if not facts.terminals.may_be_on(self.output):
            self._on_since = None
            # Where the rule only withholds, it does so until the request is withdrawn.
            self._used_up = self._used_up and self.output in facts.asked
            return
        if self._on_since is None:
            self._on_since = facts.previous
        self._used_up = facts.now - self._on_since >= (self.spec.max_on or 0.0)

    def allows(self, facts: Facts) -> bool:
        return not self._used_up

    def needs(self, facts: Facts) -> list[str]:
        return [msg("At most {time} at a time", time=format_duration(self.spec.max_on or 0.0))]


class MaxRate(OutputRule):
    remembers = ("_on", "_last_start")
    only_delays = True
    _on = False  # its start has been counted
    _last_start: float | None = None

    def observe(self, facts: Facts) -> None:
        terminals, output = facts.terminals, self.output
        # What happened before the controller started is unknown, so its start counts as one.
        if self._last_start is None or (terminals.may_have_been_on(output) and not self._on):
            self._last_start = facts.changed_by(output)
        self._on = terminals.may_be_on(output) if self._on else terminals.is_surely_on(output)

    def allows(self, facts: Facts) -> bool:
        if facts.before[self.output] != self._safe:
            return True
        is_due = (facts.now - (self._last_start or 0.0)) * (self.spec.max_rate or 0.0) >= 1
        return is_due and not facts.terminals.may_be_on(self.output)

    def needs(self, facts: Facts) -> list[str]:
        return [msg("At most {count} a minute", count=(self.spec.max_rate or 0.0) * 60)]


class Duty(OutputRule):
    """At most a share of any window. Once that is used up, it rests until half is free again."""

    remembers = ("resting", "_spans", "_used")
    only_delays = True

    def __init__(self, name: str, spec: Interlock, machine: Machine, output: str) -> None:
        super().__init__(name, spec, machine, output)
        self._window = spec.over or 0.0
        self._budget = self._window * (spec.duty or 0.0)
        self._spans: list[list[float]] = []  # each from when, and until when
        self._used = 0.0
        self.resting = False

    def observe(self, facts: Facts) -> None:
        spans, step = self._spans, facts.now - facts.previous
        if facts.terminals.may_have_been_on(self.output):
            until = facts.now if facts.terminals.may_be_on(self.output) else facts.changed_by(self.output)
            start = spans.pop()[0] if spans and spans[-1][1] == facts.previous else facts.previous
            spans.append([start, until])
            self._used += until - facts.previous
        horizon = facts.now - self._window
        while spans and spans[0][0] < horizon:
            start, end = spans.pop(0)
            self._used -= min(end, horizon) - start
            if end > horizon:
                spans.insert(0, [horizon, end])
        self.resting = self._used > (self._budget / 2 if self.resting else self._budget - step)

    def allows(self, facts: Facts) -> bool:
        return not self.resting

    def needs(self, facts: Facts) -> list[str]:
        return [msg("Cool-down over")]


class Exclusive(OutputRule):
    """No rival may be wanted at the same time. Another machine's rival counts while it is on."""

    def allows(self, facts: Facts) -> bool:
        return not self._contenders(facts)

    def needs(self, facts: Facts) -> list[str]:
        return [msg("{label} off", label=self.scope[rival].label) for rival in self._contenders(facts)]

    def _contenders(self, facts: Facts) -> list[str]:
        return [
            rival
            for rival, safe, is_foreign in self._rivals
            if rival in facts.asked or (is_foreign and facts.values[rival] != safe)
        ]


class Gap(OutputRule):
    """Every rival's off is confirmed, and the gap has passed, before this output comes on."""

    remembers = ("_quiet_since",)
    only_delays = True
    _quiet_since: float | None = None

    def observe(self, facts: Facts) -> None:
        for rival, safe, is_foreign in self._rivals:
            is_kept = not is_foreign and facts.terminals.may_be_on(rival)
            if is_kept or facts.values[rival] != safe or rival in facts.reading.pending:
                self._quiet_since = None
                return
        if self._quiet_since is None:
            self._quiet_since = facts.now

    def allows(self, facts: Facts) -> bool:
        if facts.before[self.output] != self._safe:
            return True
        return self._quiet_since is not None and facts.now - self._quiet_since >= self.spec.gap

    def needs(self, facts: Facts) -> list[str]:
        return [msg("{label} at rest", label=self.scope[rival].label) for rival, _, _ in self._rivals]


_BY_KIND: Mapping[str, tuple[type[OutputRule], ...]] = {
    "max_on": (MaxOn,),
    "max_rate": (MaxRate,),
    "duty": (Duty,),
    "exclusive": (Exclusive, Gap),
}


def build_rules(machine: Machine) -> Iterator[Rule]:
    yield from (Discrepancy(name, pair, machine) for name, pair in machine.file.dual_channel.items())
    for name, spec in machine.interlocks.items():
        if spec.require:
            yield Require(name, spec, machine, spec.require)
        for output in filter(machine.file.outputs.__contains__, spec.guarded):
            if spec.only_if:
                yield OnlyIf(name, spec, machine, output, spec.only_if)
            else:
                yield from (kind(name, spec, machine, output) for kind in _BY_KIND[spec.kind])
