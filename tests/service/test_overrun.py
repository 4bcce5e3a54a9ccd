from types import SimpleNamespace

import pytest

from tests.support.processes import EXAMPLES
from treadle.config import load_line
from treadle.service.alarms import Alarms
from treadle.service.overrun import Overrun, Usage, usage


def alarms_of(overruns, worked=0.1, queued=0.0, step=1.0, machines=("press1",)):
    """One for each count of overruns, in 50 scans a second."""
    now, loop, alarms = 0.0, {"machines": tuple(machines), "scans": 0, "overruns": 0}, []
    line = load_line(EXAMPLES / "press.yaml")
    check = Overrun(line, lambda: [dict(loop)], lambda: Usage(now, now * worked, now * queued))
    for count in overruns:
        loop["scans"] += 50 * step
        loop["overruns"] += count
        alarms.append(check())
        now += step
    return alarms


def test_only_lasting_overruns_raise_the_alarm():
    alarms = alarms_of(20 if at == 12 else 30 if 25 <= at < 40 else 0 for at in range(120))
    assert [at for at, alarm in enumerate(alarms) if alarm] == list(range(25, 103))


def test_it_does_not_chatter_between_samples():
    alarms = [bool(alarm) for alarm in alarms_of([10] * 240, step=0.26)]
    assert all(alarms[alarms.index(True) :])


@pytest.mark.parametrize(
    ("worked", "queued", "cause"),
    [
        (0.97, 0.02, "The line takes 97% of a core"),
        (0.5, 0.5, "Other programs hold the core for 50% of the time"),
        (0.1, 0.0, "It waits for press_io, at 10% of a core"),
    ],
)
def test_it_names_the_load(worked, queued, cause):
    alarm = alarms_of([50] * 6, worked, queued)[-1]
    assert alarm.startswith(f"The scan comes every 20 ms, and not every 10 ms, for press1. {cause}; ")


def test_a_long_list_of_machines_is_cut_short():
    assert "for a, b, c, d and 3 more. " in alarms_of([50] * 6, worked=1, machines="abcdefg")[-1]


def test_the_meter_sees_this_process_work():
    before = usage()
    sum(range(100_000))
    after = usage()
    assert after.worked > before.worked
    assert after.queued >= before.queued >= 0


def test_a_check_that_fails_does_not_end_the_other_alarms():
    alarms = Alarms([], SimpleNamespace())
    alarms.checks = {"broken": lambda: 1 / 0, "sound": lambda: "Too hot"}
    alarms.update()
    assert alarms.active == {"sound": "Too hot"}
