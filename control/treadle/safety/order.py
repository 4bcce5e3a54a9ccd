"""The order in which permitted outputs are sent.

A write can be late or lost, so a change is sent only if every rule holds whichever of the unconfirmed writes
have acted. That makes gas wait for its fan, and keeps the fan on until the gas is confirmed off.
"""

from collections.abc import Sequence

from treadle.config import Machine
from treadle.config.couplings import Coupling
from treadle.safety.facts import Facts
from treadle.signals import Memory, Value, Values

# An off goes before an on, and a speed before its "run", whether or not a rule says so.
_OFF, _SETPOINT, _ON, _TRIGGER = range(4)


class Order(Memory):
    remembers = ("_kept_since",)

    def __init__(self, machine: Machine) -> None:
        self._outputs = machine.file.outputs
        self._safe = {name: each.safe_value for name, each in (self._outputs | machine.site.coupled).items()}
        self._longest_keep = machine.longest_keep
        self._couplings = {
            name: found
            for name in self._outputs
            if (found := [each for each in machine.couplings if name in each.outputs])
        }
        self._kept_since: dict[str, float] = {}  # outputs that stay on as they were, for another's sake
        self.waiting: dict[str, Coupling | None] = {}  # what was not sent, with the rule in its way, if one

    def send(self, permitted: dict[str, Value], facts: Facts) -> None:
        """Takes the terminals as far towards the permitted values as is safe in this scan."""
        terminals = facts.terminals
        if permitted == terminals.sent and not (self.waiting or self._kept_since):
            return
        changed = (name for name, value in permitted.items() if value != terminals.sent[name])
        self.waiting = {}
        held_rank = _TRIGGER  # what ranks after a change that waits, waits too
        for rank, name in sorted((self._rank(name, permitted[name]), name) for name in changed):
            obstacle = self._obstacle(name, permitted[name], facts)
            if rank == _OFF:
                goes = not (obstacle and self._may_be_kept(name, facts))
            else:
                in_turn = rank <= held_rank or self._may_clear_the_way(name, facts)
                is_changing = name in terminals.unconfirmed or name in terminals.lately
                goes = in_turn and not obstacle and not (is_changing and name in self._couplings)
            if goes:
                terminals.send(name, permitted[name])
            else:
                self.waiting[name], held_rank = obstacle, min(rank, held_rank)
        kept = (name for name in self.waiting if terminals.sent[name] != self._safe[name])
        self._kept_since = {name: self._kept_since.get(name, facts.now) for name in kept}

    def impasse(self, facts: Facts) -> dict[str, str]:
        """The trip for a change that cannot be made in order, if there is one."""
        obstacles = {name: each for name, each in self.waiting.items() if each}
        for name, coupling in obstacles.items():
            if name in self._kept_since and self._is_overdue(name, facts.now):
                return {coupling.rule: f"{name} waited too long to keep: {coupling.condition.source}"}
        is_ours = all(name in self._outputs for each in obstacles.values() for name in each.outputs)
        if obstacles and is_ours and not facts.terminals.unconfirmed:  # such as `a == b`: waiting cannot help
            coupling = next(iter(obstacles.values()))
            return {coupling.rule: f"No order of single changes keeps: {coupling.condition.source}"}
        return {}

    def _may_be_kept(self, name: str, facts: Facts) -> bool:
        """Keeping never switches on what may be off, nor repeats a trigger. And a lost device ends it."""
        return not (
            facts.may_be_off(name) or self._outputs[name].is_trigger or self._is_overdue(name, facts.now)
        )

    def _is_overdue(self, name: str, now: float) -> bool:
        return now - self._kept_since.get(name, now) >= self._longest_keep.get(name, 0.0)

    def _rank(self, name: str, value: Value) -> int:
        if value == self._safe[name]:
            return _OFF
        if self._outputs[name].is_trigger:
            return _TRIGGER
        return _ON if isinstance(value, bool) else _SETPOINT

    def _may_clear_the_way(self, name: str, facts: Facts) -> bool:
        """With `fan_a or fan_b`, the one must come on before the other can go off."""
        at_rest = self._couplings.keys().isdisjoint(facts.terminals.unconfirmed)
        return at_rest and name in self._couplings and not self._outputs[name].is_trigger

    def _obstacle(self, name: str, value: Value, facts: Facts) -> Coupling | None:
        """A rule that this change could break. Going safe is not held against one that is broken already."""
        for coupling in self._couplings.get(name, ()):
            if self._stays_off(coupling.guarded, name, value, facts):
                continue
            others = sorted({*coupling.outputs, *coupling.condition.names} - {name})
            for case in facts.cases({other: self._possible(other, name, facts) for other in others}):
                if not self._is_kept(coupling, case | {name: value}, facts) and (
                    value != self._safe[name]
                    or self._is_kept(coupling, case | {name: facts.terminals.sent[name]}, facts)
                ):
                    return coupling
        return None

    def _stays_off(self, output: str | None, changing: str, value: Value, facts: Facts) -> bool:
        """Then no case can break the rule that guards it, and an off need not wait while each is tried."""
        if output == changing:
            return value == self._safe[changing]
        return output is not None and output in self._outputs and not facts.terminals.may_be_on(output)

    def _possible(self, signal: str, changing: str, facts: Facts) -> Sequence[Value | None]:
        if signal not in self._outputs:
            return facts.reading.others.get(signal) or [facts.values.get(signal)]
        if self._outputs[changing].is_trigger and not self._outputs[signal].is_trigger:
            # A device gets a trigger once all else of its machine is confirmed, or not at all.
            return [facts.terminals.sent[signal]]
        return facts.terminals.possible(signal)

    def _is_kept(self, coupling: Coupling, case: Values, facts: Facts) -> bool:
        is_off = coupling.guarded is not None and case[coupling.guarded] == self._safe[coupling.guarded]
        return is_off or facts.holds(coupling.condition, case)
