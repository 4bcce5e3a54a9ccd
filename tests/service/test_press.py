"""The press, end to end."""

import asyncio
import json

import jsonschema
import pytest

from tests.support.libmodbus import LibmodbusDevice
from tests.support.mosquitto import Mosquitto, Watcher
from tests.support.processes import patient_copy, running_line
from tests.support.waiting import wait_until
from treadle.config import load_line
from treadle.mqtt import schemas
from treadle.service import Service


def test_run_drives_the_press_through_a_cycle_and_publishes_it(tmp_path):
    quick = {"parameters": {"mode": "weld", "weld_time": "0.5s", "cool_time": "0s"}}
    with running_line(tmp_path, "press.yaml", "--no-operator", press1=quick) as line:
        watcher = line.watcher
        assert watcher.wait("press1/state")["waiting_for"] == ["Power button"]
        line.simulator.type("set power_button true")
        watcher.wait("press1/state", state="idle")
        line.simulator.type("set start_left true\nset start_right true")
        cycle = watcher.wait("press1/events", type="cycle")
        state = watcher.wait("press1/state", cycles=1)
        line.simulator.type("set estop_ok false")
        tripped = watcher.wait("press1/state", status="Aborted")
        watcher.wait_latest("press1/conditions", estop=[False])
        watcher.wait_latest("press1/io", estop_ok=False, pump=False)
        assert line.service.end() == 0
        assert watcher.wait("status", online=False)["reason"] == "stopped"
        logged = [json.loads(entry) for entry in line.service.output().splitlines()]

    steps = [event["to"] for event in watcher.all("press1/events", type="transition")]
    assert steps[steps.index("hf_on") - 2 :][:5] == ["screens_down", "ram_lower", "hf_on", "cool", "retract"]
    assert (cycle["result"], state["epoch"]) == ("good", cycle["epoch"])
    assert (tripped["trips"], tripped["waiting_for"]) == (["estop"], ["Emergency stop released"])
    seqs = [event["seq"] for event in watcher.all("press1/events")]
    assert seqs == list(range(1, len(seqs) + 1))
    assert watcher.all("press1/state")[-1]["seq"] == seqs[-1]
    assert [entry["interlock"] for entry in logged if entry["event"] == "trip"] == ["estop"]

    rules, holding = watcher.wait("press1/meta")["interlocks"], watcher.wait("press1/conditions")
    assert rules["hf_needs_screens"]["conditions"] == ["Front screen fully down", "Rear screen fully down"]
    assert {name: len(rule["conditions"]) for name, rule in rules.items() if rule["conditions"]} == {
        name: len(truths) for name, truths in holding.items()
    }
    validators = {leaf: jsonschema.Draft202012Validator(schema) for leaf, schema in schemas().items()}
    for topic, payload in watcher.heard:
        validators[topic.rpartition("/")[2]].validate(payload)
    assert not validators["events"].is_valid({**cycle, "result": "fine"})


@pytest.mark.patches_the_core
async def test_a_screen_that_opens_in_a_weld_takes_hf_off_the_wire_before_the_next_scan(tmp_path):
    with (
        LibmodbusDevice() as device,
        Mosquitto(tmp_path) as broker,
        Watcher(broker.port, "uppers") as watcher,
    ):
        slow = {"parameters": {"weld_time": "10s"}}
        line = load_line(patient_copy(tmp_path, "press.yaml", broker.port, device.port, press1=slow))
        line.data.mkdir()
        wiring = line.machines["press1"].wiring
        service, stop = Service(line), asyncio.Event()
        press = service.scan.machines["press1"]
        seen = []  # in each scan from the opening on: the screen as read, and HF as the device holds it

        def put(**inputs):
            for name, value in inputs.items():
                point = wiring[name].point
                device.set(point.table, point.address, *point.encode(value))

        def hf_is_on():
            return device.get("coil", wiring["hf"].point.address) == [1]

        def play():
            """Takes one step after each scan."""
            put(power_button=True)
            while press.chart.state != "idle":
                yield
            put(start_left=True, start_right=True)
            while press.chart.state != "screens_down":
                yield
            put(screens_up=False, front_screen_down=True, rear_screen_down=True)
            put(ram_up=False, weld_pressure=True)
            while not hf_is_on():
                yield
            put(hf_feedback=True, rear_screen_down=False)
            for _ in range(2):
                yield
                seen.append((press.gate.values["rear_screen_down"], hf_is_on()))

        put(estop_ok=True, stop_button=False, screens_up=True, ram_up=True)
        script = play()
        scan = service.scan.decide

        def scan_and_play(*args):  # an observer would run too late: after the write has gone out
            outputs = scan(*args)
            next(script, None)
            return outputs

        service.scan.decide = scan_and_play
        running = asyncio.create_task(service.run(stop))
        try:
            trip = await asyncio.to_thread(watcher.wait, "press1/events", type="trip")
            await asyncio.to_thread(wait_until, lambda: len(seen) == 2)
        finally:
            stop.set()
            await running

        assert seen == [(False, True), (False, False)]
        assert (trip["interlock"], trip["first_out"]) == ("hf_needs_screens", True)
        assert "Rear screen fully down" in trip["reason"]
