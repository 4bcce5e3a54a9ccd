"""The rig, the lines that run on it, and the figures of a process. Linux only.

What is measured gets the last core to itself. The rig, the broker and everything else share the others.
"""

import json
import math
import os
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from ruamel.yaml import YAML

from tests.support.libmodbus import compiled
from tests.support.processes import EXAMPLES, TREADLE

HERE = Path(__file__).parent
_CORES = sorted(os.sched_getaffinity(0))
OWN_CORE, OTHER_CORES = _CORES[-1:], _CORES[:-1] or _CORES
CONTROLLERS_CORES = _CORES[1:] or _CORES  # of a plant
WARM_UP = 6.0
AS_SHIPPED = "allow_anonymous true", "max_queued_messages 10000"  # the queue of deploy/mosquitto


@dataclass
class Figures:
    latencies: list  # ms, sorted
    stalls: int  # times that a machine stopped answering its script
    period: float  # ms, on average, at the device that was read least
    cpu: float  # share of one core
    megabytes: float
    stolen: float  # share of the time that a hypervisor gave to others

    def at(self, share):
        return self.latencies[round(share * (len(self.latencies) - 1))] if self.latencies else math.nan

    def __str__(self):
        times = f"p50 {self.at(0.5):.2f} ms, p99 {self.at(0.99):.2f} ms, max {self.at(1):.1f} ms"
        costs = f"CPU {self.cpu:.0%}, {self.megabytes:.0f} MB, stolen {self.stolen:.1%}"
        return f"{times}, n {len(self.latencies)}, {self.stalls} stalls, every {self.period:.2f} ms, {costs}"


@contextmanager
def running(*command, cores=OWN_CORE, **options):
    options = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL} | options
    pinned = ["taskset", "--cpu-list", ",".join(map(str, cores)), *map(str, command)]
    with subprocess.Popen(pinned, text=True, **options) as process:
        try:
            yield process
        finally:
            process.terminate()


@contextmanager
def on_own_core():
    """For a process that is started within."""
    os.sched_setaffinity(0, OWN_CORE)
    try:
        yield
    finally:
        os.sched_setaffinity(0, OTHER_CORES)


class Rig:
    def __init__(self, process):
        self._process = process
        self.ports = [int(port) for port in process.stdout.readline().split()]

    def ask(self, line):
        print(line, file=self._process.stdin, flush=True)
        return [int(word) for word in self._process.stdout.readline().split()]

    def measure(self, process, seconds, warm_up=WARM_UP):
        time.sleep(warm_up)
        self.ask("report")
        began, stolen = cpu_seconds(process), _stolen_seconds()
        time.sleep(seconds)
        assert process.poll() is None, f"{process.args} has ended"
        stalls, scans, *latencies = self.ask("report")
        cpu = (cpu_seconds(process) - began) / seconds
        stolen = (_stolen_seconds() - stolen) / seconds / len(_CORES)
        latencies, period = sorted(each / 1000 for each in latencies), 1000 * seconds / max(scans, 1)
        return Figures(latencies, stalls, period, cpu, megabytes(process.pid), stolen)


@contextmanager
def rig(script, count=1):
    """The script `slow` is `copy`, on a device that is written in Python."""
    program = [sys.executable, HERE / "slow_rig.py"] if script == "slow" else [compiled(HERE / "rig.c")]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with running(*program, script, count, cores=OTHER_CORES, **pipes) as process:
        with suppress(PermissionError):  # a real device does not wait its turn behind a browser
            os.sched_setscheduler(process.pid, os.SCHED_FIFO, os.sched_param(1))
        yield Rig(process)


def baseline(kind, period_ms, seconds, script="copy"):
    program = [compiled(HERE / "copy_loop.c")] if kind == "c" else [sys.executable, HERE / "pymodbus_loop.py"]
    with rig(script) as device, running(*program, device.ports[0], period_ms) as process:
        return device.measure(process, seconds, warm_up=2)


def controller(path, **options):
    return running(*TREADLE, "run", path, **options)


def cpu_seconds(process):
    tasks = Path(f"/proc/{process.pid}/task").glob("*/schedstat")
    return sum(int(task.read_text().split()[0]) for task in tasks) / 1e9


def _stolen_seconds():
    return int(Path("/proc/stat").read_text().split()[8]) / os.sysconf("SC_CLK_TCK")


def megabytes(pid="self"):
    return int(Path(f"/proc/{pid}/statm").read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE") / 1e6


def write_line(folder, name, ports, machine, scan_ms, broker_port, **keys):
    """One machine and one device for each port."""
    watchdog = {"heartbeat": {"coil": 1999}, "timeout": "300ms"}
    device = {"timeout": "150ms", "watchdog": watchdog} | keys.pop("device", {})
    line = {
        "version": 1,
        "line": name,
        "scan": f"{scan_ms}ms",
        "mqtt": {"port": broker_port},
        "devices": {f"io{at}": {"url": f"tcp://127.0.0.1:{port}", **device} for at, port in enumerate(ports)},
        "machines": {f"m{at}": {**machine, "device": f"io{at}"} for at in range(len(ports))},
        **keys,
    }
    path = folder / f"{name}.yaml"
    with path.open("w") as file:
        YAML(typ="safe").dump(json.loads(json.dumps(line)), file)  # through JSON, so that it has no aliases
    return path


def press(weld_time="0.8s"):
    entry = YAML(typ="safe").load(EXAMPLES / "press.yaml")["machines"]["press1"]
    times = {"weld_time": weld_time, "cool_time": "0.2s", "punch_time": "0.1s", "aside_time": "0s"}
    return entry | {"parameters": times}


def copier(folder, pairs=1):
    """A machine that copies each of its inputs to an output, with an interlock on each."""
    machine = {
        "version": 1,
        "inputs": {f"in{at}": {} for at in range(pairs)},
        "outputs": {f"out{at}": {} for at in range(pairs)},
        "states": {"copying": {"outputs": {f"out{at}": f"in{at}" for at in range(pairs)}}},
        "interlocks": {f"rule{at}": {"output": f"out{at}", "only_if": f"in{at}"} for at in range(pairs)},
    }
    (folder / f"copier{pairs}.yaml").write_text(json.dumps(machine, indent=1))
    io = {f"in{at}": {"discrete_input": at} for at in range(pairs)}
    return {"type": f"./copier{pairs}.yaml", "io": io | {f"out{at}": {"coil": at} for at in range(pairs)}}


def target(what, value, limit):
    """Prints a figure against its target, and returns whether it is met."""
    print(
        f"  {'met   ' if value <= limit else 'MISSED'} {what}: {value:.2f}, target at most {limit:g}",
        flush=True,
    )
    return value <= limit
