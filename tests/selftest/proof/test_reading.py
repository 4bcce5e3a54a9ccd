"""The prover's reading of expressions and rules, held to the gate's. All of it is seeded."""

from pathlib import Path
from random import Random

import pytest
import z3

from tests.machines.assault import Assault
from tests.machines.lines import NAME, line_for
from tests.selftest.small import small_machine
from treadle.expressions import Expression
from treadle.safety import Gate
from treadle.safety.facts import Facts
from treadle.safety.terminals import Terminals
from treadle.selftest.offline.rule_conditions import conditions_in
from treadle.selftest.proof.model import GateModel
from treadle.selftest.proof.terms import Reader, Scan
from treadle.selftest.search.goals import is_present
from treadle.signals import Reading

NUMBERS = (0.0, -0.0, 0.1, 0.2, 0.3, 1.0, -1.0, 3.0, 1e16, 1e308, 5e-324)


class Writer:
    """Well-typed expressions, at random."""

    def __init__(self, seed, operators="+-*/"):
        self.random, self.operators = Random(seed), operators

    def truth(self, depth, edges=True):
        def truth():
            return self.truth(depth - 1, edges)

        def number():
            return self.number(depth - 1, edges)

        def sign():
            return pick(["<", "<=", ">", ">=", "==", "!="])

        pick = self.random.choice
        if depth <= 0:
            return pick(["guard", "latch", "guard", "latch", "true", "false", "(mode == 'fast')"])
        forms = [
            lambda: f"({truth()} {pick(['and', 'or', 'and', 'or', '==', '!='])} {truth()})",
            lambda: f"({truth()} {pick(['and', 'or'])} {truth()} {pick(['and', 'or'])} {truth()})",
            lambda: f"(not {truth()})",
            lambda: f"({number()} {sign()} {number()})",
            lambda: f"({number()} {sign()} {number()} {sign()} {number()})",
            lambda: f"({number()} {pick(['in', 'not in'])} [{number()}, {number()}])",
            lambda: f"({truth()} if {truth()} else {truth()})",
        ]
        if edges:
            forms.append(lambda: f"{pick(['rose', 'fell', 'changed'])}({self.truth(depth - 1, False)})")
            forms.append(lambda: f"changed({self.number(depth - 1, False)})")
        return pick(forms)()

    def number(self, depth, edges):
        def number():
            return self.number(depth - 1, edges)

        pick = self.random.choice
        if depth <= 0:
            return pick(["load", "flow", "load", "flow", repr(pick(NUMBERS))])
        forms = [
            *[lambda: f"({number()} {pick(self.operators)} {number()})"] * 4,
            lambda: f"{pick(['abs', '-'])}({number()})",
            lambda: f"{pick(['min', 'max'])}({number()}, {number()})",
            lambda: f"({number()} if {self.truth(depth - 1, edges)} else {number()})",
        ]
        return pick(forms)()

    def values(self):
        pick = self.random.choice
        switches = {name: pick([True, False]) for name in ("guard", "latch")}
        return switches | {"load": pick(NUMBERS), "flow": pick(NUMBERS), "mode": pick(["slow", "fast"])}


def scan_of(reader, values, unknown=()):
    terms = {name: reader.constant(value) for name, value in values.items()}
    return Scan(terms, {name: z3.BoolVal(name not in unknown) for name in values})


def test_an_expression_means_to_the_prover_what_it_means_to_the_gate():
    writer, outcomes = Writer(seed=1), set()
    for _ in range(600):
        formula, now, then = Expression(writer.truth(3)), writer.values(), writer.values()
        unknown = [name for name in then if writer.random.random() < 0.1]
        before, reader = then | dict.fromkeys(unknown), Reader()
        scans = scan_of(reader, now), scan_of(reader, then, unknown)
        gate = (
            Facts(0, 0, now, before, Reading({}), Terminals({}), {}).holds(formula),
            is_present(formula, now, before),
        )
        read = tuple(bool(z3.simplify(each(formula, *scans))) for each in (reader.holds, reader.may_hold))
        assert read == gate, f"{formula} with {now}, after {before}"
        outcomes.add(gate)
    assert outcomes == {(True, True), (False, False), (False, True)}, "one should divide by zero"


def test_the_bounds_on_a_remainder_allow_its_true_value():
    for left in NUMBERS:
        for right in filter(None, NUMBERS):
            reader = Reader()
            rest = reader.remainder(reader.constant(left), reader.constant(right))
            assert z3.is_true(
                z3.simplify(z3.substitute(*reader.lemmas, (rest, reader.constant(left % right))))
            )


def test_dropping_a_condition_only_ever_allows_more():
    writer = Writer(seed=2, operators="+-")
    for _ in range(100):
        formula, now, before = Expression(writer.truth(3)), writer.values(), writer.values()
        for condition in conditions_in(formula):
            whole, part, without = (
                each.evaluate(now, before) for each in (formula, condition.part, condition.without)
            )
            assert (whole == without) if part else (whole <= without), f"{condition} of {formula}"


SMALL_RULES = """
    a: {output: motor, only_if: hands and load < limit and not fell(guard)},
    b: {output: shot, only_if: speed > 100 or rose(latch), action: block},
    c: {output: fan, only_if: not motor or mode == 'fast'},
    d: {exclusive: [motor, brake], gap: 20ms},
    e: {require: flow > -1},
    f: {require: guard or latch, grace: 100ms}"""


class Recorded(Gate):
    def __init__(self, machine):
        super().__init__(machine)
        self.scans = []

    def decide(self, requests, faults):
        outputs = super().decide(requests, faults)
        self.scans.append(dict(self.values))
        return outputs


@pytest.mark.patches_the_core
@pytest.mark.parametrize("name", ["small", "mixer", "press"])
def test_the_model_allows_every_scan_that_the_real_gate_makes(name, tmp_path):
    """Or else a proof would be of some stricter gate."""
    mixer = Path(__file__).parents[2] / "machines" / "mixer.yaml"
    if name == "small":
        machine = small_machine(tmp_path, SMALL_RULES, more="maintenance: {hold_to_run: hands}")
    else:
        machine = line_for(mixer if name == "mixer" else name, tmp_path).machines[NAME]
    gate, model = Recorded(machine), GateModel(machine)
    assault = Assault(machine, seed=3, gate=gate).run(rounds=8)
    assert assault.passed.keys() == machine.file.outputs.keys()
    facts, constant = z3.And(*model.possible, *model.gated), Reader.constant
    runs = [gate.scans[at : at + 3] for at in range(len(gate.scans) - 2)]
    runs = [run for run in runs if None not in (*run[1].values(), *run[2].values())]
    assert len(runs) > 100
    for run in Random(4).sample(runs, 100):
        known = []
        for scan, values in zip(model.scans, run, strict=True):
            filled = {key: run[2][key] if value is None else value for key, value in values.items()}
            known += [(term, constant(model.reader, filled[key])) for key, term in scan.values.items()]
            known += [(term, z3.BoolVal(values[key] is not None)) for key, term in scan.known.items()]
        assert z3.is_true(z3.simplify(z3.substitute(facts, *known))), run
