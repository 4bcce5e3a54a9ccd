"""Starts, stops, kills and outages."""

import asyncio
import fcntl
import json
import os
import signal
import socket

import pytest

from tests.support.fan import write_fan_line
from tests.support.libmodbus import LibmodbusDevice
from tests.support.mosquitto import Watcher
from tests.support.processes import Process, treadle
from tests.support.waiting import PATIENCE, wait_until
from treadle.config import load_line
from treadle.journal import Journal
from treadle.service import Service


@pytest.mark.parametrize("how", [signal.SIGTERM, signal.SIGINT, signal.SIGHUP])
def test_a_signal_writes_safe_outputs_and_exits_0(fan, how):
    service = fan.run(preexec_fn=lambda: signal.signal(signal.SIGHUP, signal.SIG_DFL))
    assert fan.watcher.ask("fan", "start")["ok"]
    wait_until(fan.motor)
    assert service.end(how) == 0
    assert not fan.motor()
    assert fan.watcher.wait("status", online=False)["reason"] == "stopped"
    assert fan.watcher.all("fan/io")[-1]["motor"] is False
    state, events = fan.watcher.all("fan/state")[-1], fan.watcher.all("fan/events")
    assert (state["state"], state["status"], state["seq"]) == ("stopped", "Stopped", events[-1]["seq"])
    assert [(each["type"], each["phase"], each["status"]) for each in (events[0], events[-1])] == [
        ("controller", "started", "Stopped"),
        ("controller", "stopped", "Stopped"),
    ]
    assert "watchdog" in service.output().splitlines()[0]  # the line's warning


def test_after_a_kill_the_will_speaks_safe_works_and_the_latch_outlives_restarts(fan):
    watcher = fan.watcher
    service = fan.run()
    assert watcher.wait("fan/state")["trips"] == []
    assert watcher.ask("fan", "set", args={"speed": 4})["ok"]
    assert watcher.ask("fan", "start", id="go")["ok"]
    wait_until(fan.motor)
    for command in ("run", "safe"):
        second = treadle(command, fan.path)
        assert second.returncode == 1
        assert f"already running (process {service.popen.pid}" in second.stderr
    assert fan.motor()

    service.end(signal.SIGKILL)
    assert watcher.wait("status", online=False)["reason"] == "lost"
    events = watcher.all("fan/events")
    assert fan.motor()
    assert treadle("safe", fan.path).returncode == 0
    assert not fan.motor()

    for _ in range(2):
        service = fan.run()
        state = watcher.wait("fan/state")
        assert (state["status"], state["trips"]) == ("Aborted", ["unclean_start"])
        assert state["parameters"] == {"speed": 4}
        assert service.end() == 0
        watcher.wait("status", online=False)
        events += watcher.all("fan/events")

    service = fan.run()
    assert watcher.ask("fan", "reset")["ok"]
    assert "repeated id" in watcher.ask("fan", "start", id="go")["reason"]
    assert service.end() == 0
    watcher.wait("status", online=False)
    events += watcher.all("fan/events")
    fan.run()
    assert watcher.wait("fan/state")["trips"] == []

    distinct = {(event["epoch"], event["seq"]): event for event in events}
    assert list(distinct) == [(events[0]["epoch"], seq) for seq in range(1, len(distinct) + 1)]
    assert all(distinct[event["epoch"], event["seq"]] == event for event in events)
    lives = [each for each in distinct.values() if each["type"] == "controller"]
    assert [(each["phase"], each["status"], each.get("clean")) for each in lives] == [
        ("started", "Stopped", True),
        ("started", "Aborted", False),
        ("stopped", "Aborted", None),
        ("started", "Aborted", True),
        ("stopped", "Aborted", None),
        ("started", "Aborted", True),
        ("stopped", "Stopped", None),
    ]


def test_outputs_that_a_shutdown_could_not_confirm_are_shown_as_unknown(fan):
    with LibmodbusDevice() as device:
        write_fan_line(fan.folder, device.port, {"port": fan.broker.port})
        service = fan.run()
    assert service.end() == 0
    fan.watcher.wait("status", online=False)
    assert fan.watcher.all("fan/io")[-1]["motor"] is None


def test_a_command_that_is_retained_or_sent_in_an_absence_does_not_run_after_a_restart(fan):
    watcher, service = fan.watcher, fan.run()
    watcher.publish("fan/command", {"id": "kept", "command": "start"}, retain=True)
    assert watcher.wait("fan/reply", id="kept")["ok"]  # it is fresh, and the broker hides its flag
    assert service.end() == 0
    watcher.wait("status", online=False)
    queued = watcher.send("fan", "start")
    fan.run()
    assert not watcher.wait("fan/reply", id="kept")["ok"]
    assert watcher.ask("fan", "set", args={"speed": 2})["ok"]
    assert not watcher.all("fan/events", id=queued)
    assert not fan.motor()


def test_control_goes_on_without_a_broker_which_then_gets_the_state_and_the_backlog(fan):
    service = fan.run()
    fan.broker.stop()
    service.expect("no broker")
    fan.device.set("discrete_input", 1, True)
    wait_until(fan.motor)
    fan.device.set("discrete_input", 0, False)
    wait_until(lambda: not fan.motor())

    service.popen.send_signal(signal.SIGSTOP)  # so that the new watcher is there first
    fan.broker.start()
    with Watcher(fan.broker.port, "shop") as watcher:
        service.popen.send_signal(signal.SIGCONT)
        watcher.wait("fan/events", type="trip")
        backlog = [(each["seq"], each["type"]) for each in watcher.all("fan/events")]
        assert backlog[-2:] == [(2, "transition"), (3, "trip")]
        assert backlog[:-2] in ([], [(1, "controller")])  # the first broker may have taken it
        assert watcher.wait("fan/meta")["remote"][0] == "start"
        assert watcher.wait("fan/state")["trips"] == ["guarded"]
        assert "Guard closed" in watcher.ask("fan", "reset")["reason"]


def test_a_slow_preload_delays_neither_the_safe_values_nor_a_stop(fan):
    line = json.loads(fan.path.read_text())
    line["machines"]["fan"]["preload"] = {"load": {"hang": True}}
    fan.path.write_text(json.dumps(line))
    fan.device.set("coil", 0, True)  # as a kill leaves it
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as manager:
        manager.bind("")
        manager.settimeout(PATIENCE)
        environment = os.environ | {"NOTIFY_SOCKET": "@" + manager.getsockname()[1:].decode()}
        with Process("run", fan.path, env=environment) as service:
            assert manager.recv(99) == b"EXTEND_TIMEOUT_USEC=150000000"
            wait_until(lambda: not fan.motor())
            wait_until((fan.folder / "preparing").exists)
            assert service.end() == 0


def test_control_goes_on_when_nobody_reads_the_log(fan):
    reader, writer = os.pipe()
    fan.callback(os.close, reader)
    fan.callback(os.close, writer)
    os.write(writer, bytes(fcntl.fcntl(writer, fcntl.F_GETPIPE_SZ)))
    service = fan.run(stderr=writer)
    for _ in range(5):
        fan.watcher.publish("fan/command", b"?", times=500)  # each is logged
        fan.watcher.ask("fan", "stop")
    assert fan.watcher.wait("fan/events", type="alarm", alarm="log_dropped")["active"]
    assert fan.watcher.ask("fan", "start")["ok"]
    wait_until(fan.motor)
    assert service.end() == 0
    assert not fan.motor()


@pytest.fixture
def line(fan):
    line = load_line(write_fan_line(fan.folder, fan.device.port))
    line.data.mkdir()
    return line


@pytest.mark.patches_the_core
async def test_an_error_in_the_scan_writes_safe_outputs_and_trips_the_next_start(fan, line):
    service = Service(line)
    sound = [*service.observers, lambda *_: fan.device.set("discrete_input", 1, True)]
    service.observers = [lambda *_: 1 / 0, *sound]
    assert not service.is_scanning(within=60)
    running = asyncio.create_task(service.run(asyncio.Event()))
    await asyncio.to_thread(wait_until, lambda: service.scan.machines["fan"].gate.outputs["motor"])
    while not fan.motor():
        await asyncio.sleep(0.01)
    assert service.is_scanning(within=60)
    assert service.observers == sound

    service.scan.decide = lambda *_: [][0]
    with pytest.raises(IndexError):
        await running
    assert not fan.motor()
    assert list(Journal(line.data, line.name).doubts) == ["unclean_start"]


async def test_a_stop_before_the_first_scan_does_not_wash_out_an_unclean_start(line):
    Journal(line.data, line.name)  # never closed, as after a kill
    service, stop = Service(line), asyncio.Event()
    for loop in service.loops:
        loop.stop()
    await service.run(stop)
    assert list(Journal(line.data, line.name).doubts) == ["unclean_start"]
