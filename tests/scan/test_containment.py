"""What a block, a stored value or a command can and cannot do to the scan."""

import json

import pytest

from tests.support.desk import Desk, write_line
from treadle.expressions import Expression
from treadle.scan import Command, values_of

BLOCK = """
from treadle import Block


class Ambiguous:
    def __eq__(self, other):
        raise ValueError("the truth of an array is ambiguous")


class Measured(float):
    '''Like numpy's numbers, it compares to something that is no bool.'''

    def __eq__(self, other):
        return int(float(self) == other)

    def __gt__(self, other):
        return int(float(self) > other)


class Odd(Block):
    retained = ["level", "notes"]
    ready: bool = True
    level: float = 0.0
    notes: dict = {"seen": []}

    def scan(self, tick, go: bool):
        if go:
            %s

    def details(self):
        return self.notes if self.level == 0 else exit()
"""
MACHINE = """
inputs: {go: {}, air: {}, reset_button: {}}
outputs: {out: {}, speed: {unit: rpm, min: 0, max: 9}, lamp: {survives: all}}
always: {speed: odd.level, lamp: odd.level > 3}
parameters: {limit: {default: 5, min: 0, max: 10}}
variables: {total: {default: 10.0, retained: true}}
blocks:
  odd: {type: blocks.Odd, go: go}
  purge: {type: on_delay, when: air, delay: 1}
states:
  only:
    outputs: {out: odd.ready}
    next: [{to: only, when: limit == 10, set: {total: total * 1e308}}]
interlocks:
  cooled: {require: out or not go}
  within_limit: {output: out, only_if: limit > 1}
"""


@pytest.fixture
def build(tmp_path):
    def build(statement="pass", stored=None):
        (tmp_path / "blocks.py").write_text(BLOCK % statement)
        desk = Desk(write_line(tmp_path, MACHINE, names=("a", "b")), stored)
        desk.step()
        return desk

    return build


@pytest.mark.parametrize(
    "statement",
    [
        "self.ready = Ambiguous()",
        "self.ready = None",
        "self.level = [1]",
        "self.level = float('nan')",
        "self.notes = Ambiguous()",
        "self.notes = {'seen': {1, 2}}",
        "1 / 0",
    ],
)
def test_a_block_s_bad_value_is_the_first_cause_and_trips_its_machine_alone(build, statement):
    desk = build(statement)
    assert not any(desk.run(0.03, go=True))
    assert desk.state("a")["trips"] == ["logic_error", "cooled"]
    assert list(desk.stored["a"]["trips"]) == ["logic_error", "cooled"]
    assert desk.on("b") == {"out"}
    json.dumps([desk.stored, desk.state("a"), values_of(desk.scan.machines["a"])], allow_nan=False)


def test_a_number_of_a_block_s_own_class_reaches_the_gate_as_a_plain_one(build):
    desk = build("self.level = Measured(4.5)")
    desk.step(go=True)
    outputs = desk.scan.machines["a"].gate.outputs
    assert (desk.state("a")["trips"], outputs["speed"], type(outputs["speed"])) == ([], 4.5, float)
    assert outputs["lamp"] is True


def test_a_trip_that_is_not_in_words_trips_its_machine_alone(build):
    desk = build("tick.trips[7] = 5")
    desk.step(go=True)
    assert (desk.state("a")["reasons"], desk.on("b")) == ({"7": "5"}, {"out"})


def test_a_variable_that_overflows_trips_and_keeps_its_value(build):
    desk = build()
    desk.send("set", limit=10)
    assert "total" in desk.state()["reasons"]["logic_error"]
    assert "variables" not in desk.stored["a"]


def test_two_machines_share_no_part_of_a_block_s_default(build):
    desk = build("self.notes['seen'].append(1)")
    desk.step(go=True)
    assert desk.state("b")["details"] == {"odd": {"seen": []}}


def test_details_that_exit_do_not_end_the_controller(build):
    desk = build("self.level = 1")
    desk.step(go=True)
    assert "SystemExit" in desk.state()["details"]["odd"]["error"]


@pytest.mark.parametrize(
    ("key", "value"),
    [
        ("trips", ["estop"]),
        ("trips", None),
        ("warnings", 3),
        ("cycles", "7"),
        ("recipe", []),
        ("parameters", {"limit": 3}),
        ("variables", {"total": None}),
        ("odd.level", "high"),
    ],
)
def test_an_unusable_stored_value_trips_its_machine_once(build, key, value):
    desk = build(stored={"a": {key: value, "rejects": 4}})
    assert f"'{key}'" in desk.state()["reasons"]["logic_error"]
    assert (desk.on("a"), desk.on("b"), desk.state()["rejects"]) == (set(), {"out"}, 4)
    assert desk.send("reset") is None
    assert desk.restarted().step() == {"out"}


def test_the_gate_judges_by_a_parameter_in_the_scan_that_sets_it(build):
    assert build().step(Command("set", {"limit": 0})) == set()


def test_an_on_delay_starts_again_after_its_input_was_unknown(build):
    desk = build()
    desk.run(0.2, air=True)
    desk.run(2, air=None)
    desk.run(0.9, air=True)
    assert not desk.scan.machines["a"].values["purge.done"]
    desk.run(0.2)
    assert desk.scan.machines["a"].values["purge.done"]


@pytest.mark.parametrize("edge", ["fell(x)", "changed(x)", "rose(not x)"])
def test_a_lost_reading_is_no_edge(edge):
    assert Expression(edge).evaluate({"x": False}, {"x": True}) is True
    assert Expression(edge).evaluate({"x": None}, {"x": True}) is False


def test_a_site_rule_sees_another_machine_s_hands_leave_in_that_scan(tmp_path):
    machine = """
    inputs: {left: {}, right: {}}
    outputs: {out: {}}
    two_hand: {hands: {buttons: [left, right]}}
    states: {only: {outputs: [out]}}
    """
    rules = {"helper": {"output": "a.out", "only_if": "b.hands", "action": "block"}}
    desk = Desk(write_line(tmp_path, machine, names=("a", "b"), interlocks=rules))
    desk.step()
    assert desk.run(0.05, b__left=True, b__right=True)[-1] == {"out"}
    assert desk.step(b__left=False) == set()
