"""One machine's gate. A scan is `sense`, any commands, `decide`, and a `follow_up` as writes are confirmed.

    requests ─screen→ asked ─rules→ permitted ─order→ sent

The rules judge the state that is asked for, and trip or withhold. The order then leads the terminals there,
so that no rule is broken on the way.
"""

from collections.abc import Collection, Mapping

from treadle.config import Machine
from treadle.config.model.interlocks import decision_order
from treadle.safety.controls import Controls
from treadle.safety.facts import Facts
from treadle.safety.order import Order
from treadle.safety.rules import Discrepancy, Duty, OutputRule, Require, build_rules
from treadle.safety.survival import RunOn, Survivors
from treadle.safety.terminals import Terminals
from treadle.signals import Kind, Memory, Reading, Value, Values, msg
from treadle.signals.sharing import shared

_LATEST_TRIGGER = 1.0  # seconds after a chart has moved on; any later, its trigger would come as a surprise


class Gate(Memory):
    """Every output is at its safe value unless a request for it is heard, and every rule on it agrees."""

    remembers = ("trips", "permitted", "values", "_asked", "_fired", "_owed", "_time")

    def __init__(self, machine: Machine) -> None:
        file = self._file = machine.file
        self._scope, self._outputs = machine.scope, file.outputs
        self._rank = {name: place for place, name in enumerate([*file.dual_channel, *machine.interlocks])}
        self._safe: dict[str, Value] = {name: output.safe_value for name, output in file.outputs.items()}
        self._wired = shared(self._safe.keys() - machine.unwired)  # any other is never on
        self._triggers = shared([name for name, output in file.outputs.items() if output.is_trigger])
        self._switches = shared({name for name, safe in self._safe.items() if isinstance(safe, bool)})
        self._blank: Values = dict.fromkeys([*file.inputs, *machine.site.signals])
        self._only_shown = machine.only_shown
        self._numbers = shared([name for name in self._blank if self._scope[name].kind is Kind.NUMBER])
        derived = dict.fromkeys(file.derived, False)
        self._template: Values = shared({**self._blank, **machine.parameters, **self._safe, **derived})

        self._rules = list(build_rules(machine))
        self._required = [rule for rule in self._rules if isinstance(rule, Require)]
        on_outputs = [rule for rule in self._rules if isinstance(rule, OutputRule)]
        self._observers = [rule for rule in on_outputs if rule.remembers]
        self._in_order = shared(list(decision_order(file.outputs, machine.interlocks.values())))
        self._rules_on = {name: [rule for rule in on_outputs if rule.output == name] for name in self._safe}
        self.duties = [rule for rule in on_outputs if isinstance(rule, Duty)]
        self.controls = Controls(file)
        self.terminals = Terminals(self._safe)
        self._order = Order(machine)
        self._pairs = [rule for rule in self._rules if isinstance(rule, Discrepancy)]
        self._survivors, self.run_on = Survivors(machine, self.controls), RunOn(machine, self.controls)
        self._has_hold = bool(file.hold or file.resume)
        self._has_exceptions = any(output.survives or output.run_on for output in file.outputs.values())

        self.trips: dict[str, str] = {}  # the latch: each cause with its reason, first-out first
        self.permitted = self._safe
        self.values = self._template.copy()  # inputs, parameters, and outputs as permitted
        self.was_reset = False  # in this scan
        self._asked: dict[str, Value] = {}
        self._fired: list[str] = []  # triggers that have fired, and are still asked for
        self._owed: dict[str, float] = {}  # triggers that wait their turn, and when each was last asked for
        self._time: float | None = None
        self._facts = Facts(0.0, 0.0, self.values, {}, Reading({}), self.terminals, {})
        self.judged = self._facts  # as the rules saw them at the last trip, before any output was dropped
        self._io_faults: dict[str, str] = {}
        self._withholding: list[OutputRule] = []
        self._heard: set[str] = set()  # the outputs whose requests count in this scan
        self._running_on: set[str] = set()

    def parts(self) -> Mapping[str, Memory]:
        rules = {rule.key: rule for rule in self._rules if rule.remembers}
        parts = {"controls": self.controls, "terminals": self.terminals, "order": self._order}
        return {**parts, "survivors": self._survivors, "run_on": self.run_on, **rules}

    @property
    def outputs(self) -> dict[str, Value]:
        return self.terminals.sent

    @property
    def heard(self) -> Collection[str]:
        """The outputs whose requests counted in this scan."""
        return self._heard

    @property
    def before(self) -> Values:
        return self._facts.before

    # A scan, in its order.

    def sense(self, now: float, reading: Reading, parameters: Mapping[str, Value]) -> None:
        values = self._template.copy()
        values.update(reading.values)
        values.update(parameters)
        values.update(self.permitted)
        for name in self._numbers:
            if values[name] != values[name]:  # NaN fails every comparison, and so passes a negated one
                values[name] = None
        previous = now if self._time is None else self._time
        facts = self._facts = Facts(now, previous, values, self.values, reading, self.terminals, self._asked)
        self.values, self._time, self.was_reset = values, now, False
        facts.may_lack = any(value is None for value in list(values.values()))
        self._io_faults = self._faults_in(reading) if reading.faults or facts.may_lack else {}
        self.terminals.confirm(reading.pending)
        for rule in self._observers:
            rule.observe(facts)
        self.terminals.forget_lately()
        for pair in self._pairs:
            pair.sense(facts, is_tripped=pair.name in self.trips)
        self.controls.sense(facts)
        if self.trips or self._io_faults:
            self.controls.halt(msg("the machine is tripped"))
        if self.trips and facts.pressed(self._file.reset):
            self.reset()
        if self.controls.is_power_pressed(facts):
            self.controls.start()
        if self._has_hold:
            self.controls.sense_hold(facts)

    def reset(self) -> str:
        """Clears the latch. Returns why not, or nothing."""
        if not self.trips:
            return msg("the machine is not tripped")
        if needs := self.reset_needs():
            return msg("a reset needs: {needs}", needs=needs)
        self.trips, self.was_reset = {}, True
        for rule in self._required:
            rule.restart()
        self.controls.halt(msg("the machine has just been reset"))
        return ""

    def decide(self, requests: Mapping[str, object], faults: Mapping[str, str]) -> dict[str, Value]:
        """What to send in this scan. `faults` are trips found elsewhere: they can only add to the latch."""
        facts, broken = self._facts, dict(self._io_faults)
        wanted = self._with_owed_triggers(requests, broken) if self._owed else requests
        violated: dict[str, str] = {}
        was_enabled, latched = self.controls.enabled, self.trips
        permitted = self._permit(wanted, broken, violated)
        for rule in self._required:
            if rule.is_broken(facts) and rule.name not in self.trips:
                violated[rule.name] = rule.reason(facts)
        if broken or violated or faults:
            # `faults` came first, and may be why an output is missing that a rule requires.
            self._latch(
                {**faults, **broken, **dict(sorted(violated.items(), key=lambda trip: self._rank[trip[0]]))}
            )
        if self.trips is not latched or self.controls.enabled != was_enabled:
            permitted = self._permit_after_trip(wanted)
        self._send(permitted)
        if self._order.waiting and self.controls.enabled and (impasse := self._order.impasse(facts)):
            self._latch(impasse)
            self._send(self._permit_after_trip(wanted))
        self._end_scan(requests)
        return self.terminals.sent

    def follow_up(self, reading: Reading) -> dict[str, Value]:
        """Between scans, once writes are confirmed: what waited for them goes. Nothing new is permitted."""
        self.terminals.confirm(reading.pending)
        self._order.send(self.permitted, self._facts.given(reading=reading))
        return self.terminals.sent

    def _with_owed_triggers(
        self, requests: Mapping[str, object], broken: dict[str, str]
    ) -> dict[str, object]:
        for name, asked_at in self._owed.items():
            if not requests.get(name) and self._facts.now - asked_at > _LATEST_TRIGGER:
                broken["unconfirmed_output"] = msg(
                    "{label} could not be sent in time", label=self._scope[name].label
                )
        return {**requests, **dict.fromkeys(self._owed, True)}

    def _screen(self, requests: Mapping[str, object], broken: dict[str, str]) -> dict[str, Value]:
        """The requests that are well-formed, ask for more than the safe value, and may go to the rules."""
        asked: dict[str, Value] = {}
        unattended = self.controls.key_turned and not self.controls.held
        for name, value in requests.items():
            if name not in self._heard or value == self._safe[name]:
                continue
            if (fitting := self._if_it_fits(name, value)) is None:
                broken["bad_request"] = msg(
                    "{label} cannot take the value {value}", label=self._scope[name].label, value=repr(value)
                )
            elif name in self._triggers and (name in self._fired or name in self._facts.reading.pending):
                continue
            elif not (unattended and self._outputs[name].hazardous):
                asked[name] = fitting
        return asked

    def _if_it_fits(self, output: str, value: object) -> Value | None:
        if value is True and output in self._switches:
            return True
        return value if isinstance(value, (int, float)) and self._outputs[output].can_take(value) else None

    def _permit(
        self, requests: Mapping[str, object], broken: dict[str, str], violated: dict[str, str]
    ) -> dict[str, Value]:
        """What the rules let through, of the requests that are heard."""
        facts, permitted = self._facts, self._safe.copy()
        survivors = self._survivors.heard(self.trips) if self._has_exceptions else ()
        self._heard = self._wired if self.controls.enabled else self._wired.intersection(survivors)
        asked = self._screen(requests, broken) if self._heard else {}
        if self._has_exceptions:
            kept = self.run_on.requests(facts, self._heard, self.trips)
            self._running_on = kept.keys() - asked.keys()
            asked = kept | asked
        facts.asked = self._asked = asked
        facts.values.update(permitted)
        self._withholding = []
        for name in self._in_order:  # each after those that its rules read
            if name in asked and self._all_allow(self._rules_on[name], violated):
                facts.values[name] = permitted[name] = asked[name]
        return permitted

    def _permit_after_trip(self, requests: Mapping[str, object]) -> dict[str, Value]:
        """Only what survives it or runs on. A rule that this breaks has its turn in the next scan."""
        if self._has_exceptions:
            return self._permit(requests, {}, {})
        self.values.update(self._safe)
        return self._safe

    def _all_allow(self, rules: list[OutputRule], violated: dict[str, str]) -> bool:
        allowed = True
        for rule in rules:
            if rule.allows(self._facts):
                continue
            allowed = False
            if rule.trips and rule.output not in self._running_on:  # nobody asked for that, so it only ends
                violated.setdefault(rule.name, rule.reason(self._facts))
            else:
                self._withholding.append(rule)
        return allowed

    def _latch(self, causes: dict[str, str]) -> None:
        if new := {name: reason for name, reason in causes.items() if name not in self.trips}:
            self.trips = self.trips | new
            self.judged = self._facts.given(values=self._facts.values.copy())
        self.controls.halt(msg("the machine is tripped"))

    def _send(self, permitted: dict[str, Value]) -> None:
        self.permitted = permitted
        self._order.send(permitted, self._facts)

    def _end_scan(self, requests: Mapping[str, object]) -> None:
        if self._triggers:
            self._note_triggers(requests)
        if self._has_exceptions:
            kept = [name for name in self._running_on if self.permitted[name] != self._safe[name]]
            self.run_on.end_scan(self._heard, kept)
            self._survivors.end_scan()
        self.controls.end_scan()

    def _note_triggers(self, requests: Mapping[str, object]) -> None:
        """A trigger fires once for a request. One that had to wait has not fired, and is tried again."""
        waiting, now = (name for name in self._triggers if name in self._order.waiting), self._facts.now
        self._owed = {name: now if requests.get(name) else self._owed[name] for name in waiting}
        if self._owed:
            self.permitted = self.permitted | dict.fromkeys(self._owed, False)
            self.values.update(self.permitted)
        spent = [name for name in self._fired if requests.get(name)]
        self._fired = [name for name in self._triggers if self.outputs[name] or name in spent]

    def _faults_in(self, reading: Reading) -> dict[str, str]:
        spared = self._only_shown
        unknown = [name for name in self._blank if self.values[name] is None and name not in spared]
        failed = [name for name in reading.faults if name not in unknown and name not in spared]
        return {
            trip: reading.faults.get(names[0]) or f"{names[0]} has no good reading"
            for trip, names in (("stale_input", unknown), ("unconfirmed_output", failed))
            if names
        }

    # Saying why. None of this decides anything but a reset.

    @property
    def has_good_io(self) -> bool:
        return not self._io_faults

    def reset_needs(self) -> list[str]:
        if self._io_faults:
            return [msg("Good I/O ({reason})", reason=reason) for reason in self._io_faults.values()]
        return [
            need
            for rule in self._required
            if rule.bars_reset(self._facts)
            for need in rule.needs(self._facts)
        ]

    def needs_by_rule(self) -> dict[str, list[str]]:
        """What each rule with a condition lacks in this scan, whether or not its output is wanted."""
        return {rule.name: rule.needs(self._facts) for rule in self._rules if rule.spec.condition}

    def unmet_requirements(self) -> dict[str, float]:
        """The `require` rules that do not hold in this scan, each with its grace."""
        return {
            rule.name: rule.spec.grace for rule in self._required if not self._facts.holds(rule.condition)
        }

    def withheld_for(self) -> list[str]:
        """What the outputs that were asked for, and held back without a trip, are waiting for."""
        needs = [need for rule in self._withholding for need in rule.needs(self._facts)]
        awaited = [
            other
            for name, obstacle in self._order.waiting.items()
            for other in (obstacle.outputs if obstacle else ())
            if other != name
        ]
        labels = (self._scope[name].label if name in self._scope else name for name in awaited)
        return needs + [msg("{label} confirmed by its device", label=label) for label in labels]
