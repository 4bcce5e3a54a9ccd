from pathlib import Path

import pytest

from tests.machines.lines import EXAMPLES, NAME, line_for
from tests.selftest.mutants import CAUGHT, HARMLESS, fate_of, mutants_of, with_rule
from tests.selftest.small import small_line, with_neighbour
from treadle.config import load_line
from treadle.expressions import Expression
from treadle.safety import Gate
from treadle.safety.controls import Controls
from treadle.selftest.offline.bench import Bench
from treadle.selftest.offline.hazard_monitor import HazardMonitor
from treadle.selftest.offline.plan import make_plan
from treadle.selftest.offline.run import run_offline
from treadle.simulation import PlantError

MIXER = Path(__file__).parents[2] / "machines" / "mixer.yaml"
GUARDED = "r: {output: motor, only_if: guard}"


def checks_of(line, subject):
    return [check for check in run_offline(line, NAME).checks if check.subject == subject]


def debounced(data):
    data["machines"][NAME]["io"]["guard"]["debounce"] = "35ms"


@pytest.mark.parametrize(
    ("rules", "count"),
    [
        ("r: {output: [motor, speed], only_if: guard and 10 < load <= limit}", 6),
        ("r: {output: motor, only_if: (guard and latch) or hands}", 3),
        ("r: {output: motor, only_if: not (guard or load * 2 + 5 > limit), action: block}", 2),
        ("r: {output: motor, only_if: abs(load - flow) < 0.5 and mode == 'fast' and note != 'x'}", 3),
        ("r: {output: fan, only_if: not motor}", 1),
        ("r: {output: shot, only_if: guard and speed > 100}, s: {output: shot, max_rate: 2/min}", 2),
        ("r: {output: shot, only_if: rose(left)}", 1),
        ("r: {output: motor, only_if: not fell(guard)}", 1),
        ("r: {output: brake, only_if: maintenance_key}", 1),
        ("r: {output: brake, only_if: not maintenance_key, action: block}", 1),
        ("r: {require: guard or not motor, grace: 10min}", 1),
        ("r: {exclusive: [motor, brake, shot], action: block}", 3),
        ("r: {exclusive: [motor, brake], gap: 2s}", 3),
        ("r: {output: motor, max_on: 8h}", 1),
        ("r: {output: motor, max_on: 3s, action: block}", 1),
        ("r: {output: motor, max_rate: 3/h}, s: {output: motor, only_if: hands and guard}", 1),
        ("r: {output: speed, duty: 45%, over: 1h}, s: {output: speed, max_on: 5min}", 1),
    ],
)
def test_each_kind_of_rule_is_tested_with_no_plant_and_its_mutants_are_caught(tmp_path, rules, count):
    line = small_line(tmp_path, rules, edit=debounced)
    checks = checks_of(line, "r")
    assert [check.result for check in checks] == ["passed"] * count, checks
    assert all(check.detail.startswith("Standing in for the chart") for check in checks)
    machine = line.machines[NAME]
    plan = make_plan(machine, [])
    fates = {
        each.change: fate_of(each, machine, plan, line.scan)
        for each in mutants_of(machine)
        if each.rule == "r"
    }
    assert set(fates.values()) == {CAUGHT}, fates


def test_the_mixer_has_all_but_its_plant_tested(tmp_path):
    report = run_offline(line_for(MIXER, tmp_path), NAME)
    assert [check.subject for check in report.checks if check.result != "passed"] == ["plant"]
    assert report.result == "passed"


def test_where_the_operator_goes_the_real_chart_and_plant_are_used():
    report = run_offline(load_line(EXAMPLES / "press.yaml"), "press1")
    details = [check.detail for check in report.checks if check.subject == "hf_needs_screens"]
    assert details[1] == (
        "In 'hf_on': rear_screen_down = false. Tripped in that scan. It latched, and the reset moved nothing."
    )


def test_site_rules_are_tested(tmp_path):
    site = """
        a: {output: machine.motor, only_if: other.guard and other.load < 5},
        b: {exclusive: [machine.brake, other.brake], gap: 1s},
        c: {require: other.latch, trips: [machine]}"""
    report = run_offline(small_line(tmp_path, edit=with_neighbour(site)), NAME)
    assert [(check.subject, check.result) for check in report.checks[1:]] == [
        (each, "passed") for each in [*"aabbc", "hands", "hands"]
    ]


def test_what_cannot_be_broken_is_not_tested_and_its_mutant_changes_nothing(tmp_path):
    line = small_line(tmp_path, "r: {output: motor, only_if: load < 5 and load < 9}")
    assert [check.result for check in checks_of(line, "r")] == ["passed", "not_tested"]
    machine = line.machines[NAME]
    fates = [fate_of(each, machine, make_plan(machine, []), line.scan) for each in mutants_of(machine)]
    assert fates == [CAUGHT, CAUGHT, HARMLESS]


def test_a_limit_beyond_the_sensor_is_not_tested(tmp_path):
    def narrow(data):
        data["machines"][NAME]["io"]["load"] |= {"type": "uint16", "scale": 0.001}

    [check] = checks_of(small_line(tmp_path, "r: {require: load < 70}", edit=narrow), "r")
    assert check.result == "not_tested"


def test_a_machine_with_nothing_to_test_does_not_pass(tmp_path):
    report = run_offline(small_line(tmp_path), NAME)
    assert (report.result, report.reason) == ("aborted", "no interlock or hazard could be tested")


@pytest.mark.parametrize(
    ("rules", "hazard", "result"),
    [
        ("r: {output: motor, max_on: 10s}", "{when: motor, for: 10s}", "passed"),
        ("r: {output: motor, max_on: 10s}", "{when: motor, for: 9.5s}", "failed"),
        ("r: {require: load < 5, grace: 1s}", "{when: motor and load >= 5, for: 1s}", "passed"),
        ("r: {require: load < 5, grace: 1s}", "{when: motor and load >= 5, for: 900ms}", "failed"),
        (GUARDED, "motor and not guard", "passed"),
        (GUARDED, "motor and not latch", "failed"),
        (GUARDED, "shot and not guard", "failed"),
        (GUARDED, "{when: load > 5, for: 1s}", "not_tested"),
    ],
)
def test_hazards_are_provoked(tmp_path, rules, hazard, result):
    [check] = checks_of(small_line(tmp_path, rules, f"h: {hazard}", edit=debounced), "h")
    assert check.result == result, check.detail


def test_a_two_hand_control_with_a_longer_window_fails_the_plan(tmp_path):
    line = small_line(tmp_path)
    plan = make_plan(line.machines[NAME], [])
    for within, result in (("500ms", "passed"), ("600ms", "failed")):
        more = f"two_hand: {{hands: {{buttons: [left, right], within: {within}}}}}"
        machine = small_line(tmp_path, more=more).machines[NAME]
        bench = Bench(machine, line.scan, HazardMonitor(machine, line.scan))
        assert [case.run(bench).result for case in plan] == [result, result]


def test_a_chart_that_restarts_by_itself_fails(tmp_path):
    chart = "power: null\nstates: {idle: {next: [{to: run, when: latch}]}, run: {outputs: [motor]}}"
    [check] = checks_of(small_line(tmp_path, "r: {require: guard}", more=chart), "r")
    assert "the reset alone started motor" in check.detail


@pytest.mark.parametrize(
    ("update", "words"),
    [
        ({"only_if": Expression("load < 5.5")}, "it did not trip, and motor stayed on"),
        ({"action": "block"}, "it did not trip"),
    ],
)
def test_a_plan_keeps_the_expectations_of_its_own_file(tmp_path, update, words):
    line = small_line(tmp_path, "r: {output: motor, only_if: load < 5}")
    machine = line.machines[NAME]
    other = with_rule(machine, "r", machine.interlocks["r"].model_copy(update=update))
    case = make_plan(machine, [])[0]
    check = case.run(Bench(other, line.scan, HazardMonitor(machine, line.scan)))
    assert (check.result, check.detail) == ("failed", f"Standing in for the chart: load = 5. But {words}.")


def forgets_its_latch(patch):
    sense = Gate.sense
    patch.setattr(Gate, "sense", lambda gate, *args: (setattr(gate, "trips", {}), sense(gate, *args)))


def names_another_rule(patch):
    latch = Gate._latch
    patch.setattr(Gate, "_latch", lambda gate, causes: latch(gate, {"other": "?"}))


def resets_regardless(patch):
    patch.setattr(Gate, "reset_needs", lambda gate: [])


def runs_on_when_tripped(patch):
    patch.setattr(Controls, "halt", lambda controls, why: None)
    patch.setattr(Gate, "_permit_after_trip", lambda gate, requests: gate.permitted)


@pytest.mark.patches_the_core
@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (forgets_its_latch, "the trip did not hold"),
        (names_another_rule, "the trip names other, and not this rule"),
        (resets_regardless, "a reset was accepted while the rule was still broken"),
        (runs_on_when_tripped, "it tripped, and left motor on"),
    ],
)
def test_a_faulty_gate_fails(tmp_path, monkeypatch, spoil, words):
    line = small_line(tmp_path, "r: {require: guard}")
    spoil(monkeypatch)
    [check] = checks_of(line, "r")
    assert check.result == "failed"
    assert words in check.detail


PLANT = """
from treadle.simulation import Plant

class Small(Plant):
    def sense(self):
        return {"load": 9.0 if self.made else 0.0}

    def move(self, dt):
        self.made += bool(self.actuators["motor"])
"""
RUNNING = "states: {idle: {next: [{to: run, when: started}]}, run: {outputs: [motor]}}"


def test_a_hazard_that_only_the_plant_brings_about_is_seen(tmp_path):
    (tmp_path / "plant.py").write_text(PLANT)
    [check] = checks_of(small_line(tmp_path, "", "h: {when: load > 5, for: 1s}", RUNNING), "h")
    assert (check.result, check.detail) == ("failed", "It was true for 1.01 s, with load = 9.")


def test_a_lockout_for_want_of_a_live_test_does_not_stop_the_offline_one(tmp_path):
    (tmp_path / "plant.py").write_text(PLANT)
    policy = {"selftest_every": "7d", "selftest_overdue": "lockout"}
    line = small_line(tmp_path, "r: {require: guard}", more=RUNNING, edit=lambda data: data.update(policy))
    report = run_offline(line, NAME)
    assert [check for check in report.checks if check.result != "passed"] == []
    assert report.config_hash == line.machines[NAME].config_hash


def test_a_trip_in_ordinary_work_fails(tmp_path):
    (tmp_path / "plant.py").write_text(PLANT)
    report = run_offline(small_line(tmp_path, "r: {require: load < 5}", more=RUNNING), NAME)
    assert (report.result, report.reason) == ("failed", "see plant")
    assert report.checks[0].detail.startswith("Tripped by r in 'run'")


def test_a_plant_that_raises_is_named_with_its_line(tmp_path):
    (tmp_path / "plant.py").write_text(PLANT + "        1 / 0\n")
    with pytest.raises(PlantError, match=r"plant\.py:10: .*ZeroDivisionError"):
        run_offline(small_line(tmp_path, GUARDED), NAME)
