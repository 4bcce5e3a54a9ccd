"""A rule between machines that are scanned apart, in virtual time, with the real scan."""

import asyncio
from random import Random

import pytest

from tests.deterministic.floor.clock import Clock, Process
from tests.deterministic.floor.wires import Host, Link, Unit
from treadle.config import load_line
from treadle.fieldbus import plan_loops
from treadle.scan import LineScan

MACHINE = """
version: 1
inputs: {want: {}}
outputs: {out: {hazardous: true, %s}}
states: {only: {outputs: {out: want}}}
"""
LINE = """
version: 1
line: test
scan: 40ms
devices:
  slow: {url: "rtu:///virtual/bus?baud=38400", watchdog: {kind: external, timeout: 1s}}
  quick: {url: "tcp://127.0.0.1:502", refresh: 30ms, watchdog: {kind: external, timeout: 1s}}
machines:
  welder: {type: welder.yaml, device: slow, io: {want: {discrete_input: 0}, out: {coil: 0}}}
  pump: {type: pump.yaml, device: quick, io: {want: {discrete_input: 0}, out: {coil: 0}}}
interlocks:
  needs_pump: {output: welder.out, only_if: pump.out, action: block}
"""


def switchings(line, function, delay):
    """The welder is wanted at 1 s. The pump's device loses its connection, and is back at once."""
    clock, seen, links, units, inputs = Clock(), [], {}, {}, {"want": False}
    for name, machine in line.machines.items():
        device = line.devices[machine.wiring["out"].device]
        link = links[device.endpoint] = Link(clock, Random(1), device.route, lambda *_: None)
        units[name] = Unit(
            clock, name, device, link, lambda unit, change, _: seen.append((unit.name, *change.values()))
        )
        for signal in machine.wiring:
            units[name].connect(machine, signal, inputs if name == "welder" else {"want": True})
        units[name].device.put_inputs()
    process, scan = Process(clock, Random(1), pytest.fail), LineScan(line)

    def step(now, readings):
        return {name: result.outputs for name, result in scan.step(now, readings).items()}

    for loop in plan_loops(line, Host(clock, process, links)):
        process.wake(None, lambda loop=loop: asyncio.create_task(loop.run(step, scan.follow_up)))
    clock.at(1.0, lambda: (inputs.update(want=True), units["welder"].device.put_inputs()))
    clock.at(0.99, lose, units["pump"], clock, function, delay)
    clock.run(lambda: clock.now > 1.6)
    process.kill()
    return seen


def lose(unit, clock, function, delay):
    """That long into its next request of that kind, so that the controller finds out at once."""

    def hang_up(exchange):
        if exchange.request.pdu[0] == function:
            unit.faults.clear()
            clock.after(delay, unit.link.hang_up)
            return True
        return False

    unit.faults.append(hang_up)


@pytest.mark.parametrize("function", [2, 5], ids=["before its scan", "after its scan"])
@pytest.mark.parametrize("kind", ["", "kind: trigger"])
def test_what_another_machine_is_about_to_use_stays_on_after_a_fault(tmp_path, kind, function):
    for name, text in {"welder": MACHINE % kind, "pump": MACHINE % "", "line": LINE}.items():
        (tmp_path / f"{name}.yaml").write_text(text)
    line = load_line(tmp_path / "line.yaml")
    pump_on, pump_off = ("pump", True), ("pump", False)
    seen = {tuple(switchings(line, function, at / 500)) for at in range(25)}
    assert {(each[0], each[-1]) for each in seen} == {(pump_on, pump_off)}
    assert any(("welder", True) in each for each in seen)
