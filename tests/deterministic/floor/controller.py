"""The real service, in one life after another, with all that it takes from its computer replaced."""

import asyncio
import datetime
import random
import secrets
import sys
import time
from contextlib import ExitStack
from types import SimpleNamespace
from unittest.mock import patch

from tests.deterministic.floor.clock import Process
from tests.deterministic.floor.wires import Host
from treadle.mqtt import Access
from treadle.service import Service
from treadle.service.overrun import Usage

_EPOCH = 1_750_000_000.0
_IMPURE = ("treadle.service", "treadle.journal", "treadle.mqtt", "treadle.fieldbus")


class Controller:
    def __init__(self, floor, black_box):
        self.process = self.service = None
        self.stopping = False
        self._floor, self._black_box = floor, black_box
        self._random = floor.random("controller")

    @property
    def is_running(self):
        return self.process is not None and not self.stopping and not self.process.frozen

    def start(self):
        floor = self._floor
        self.process = Process(floor.clock, self._random, floor.crashed)
        self._host = Host(floor.clock, self.process, floor.links)
        self.process.wake(self, self._begin)

    def stop(self):
        self.stopping = True
        self.process.wake(self, self._stop.set)

    def kill(self):
        process, service = self.process, self.service
        self.process, self.service, self.stopping = None, None, False
        self._host.reset_ports()
        process.kill()
        if service:
            service.journal._ledger._store.close()  # as the kernel would; it commits nothing

    def panel(self, machine):
        """What the chart saw in the last scan, which stands for the lamps and screens that a worker sees."""
        return self.service.scan.machines[machine].values if self.service and not self.stopping else {}

    def has_given_up_on(self, device):
        return not self.service or self.stopping or not self.service.health()["devices"][device]["online"]

    def _begin(self):
        self.service = Service(self._floor.line, host=self._host)
        if not self._black_box:
            self.service.observers.clear()
        self.service.observers.append(self._floor.scanned)
        self._stop = asyncio.Event()
        asyncio.create_task(self.service.run(self._stop)).add_done_callback(self._end)

    def _end(self, task):
        if error := task.exception():
            self._floor.crashed(error)
        elif not self.stopping:
            self._floor.crashed(RuntimeError("the controller ended by itself"))
        self._floor.clock.after(0, self._leave, self.process)

    def _leave(self, process):
        if process is self.process:
            self._floor.monitor.exited()
            self.kill()


def substitutes(floor):
    """A context in which the service's clocks, chance, log, broker and worker process are the floor's."""
    clock, chance = floor.clock, floor.random("service")

    def monotonic():
        return clock.now

    def unix_time():
        return _EPOCH + clock.now

    class Calendar(datetime.datetime):
        @classmethod
        def now(cls, tz=None):
            return datetime.datetime.fromtimestamp(unix_time(), tz)

    stand_ins = {
        id(time): SimpleNamespace(monotonic=monotonic, time=unix_time),
        id(time.monotonic): monotonic,
        id(time.time): unix_time,
        id(datetime.datetime): Calendar,
        id(random): chance,
        id(secrets): SimpleNamespace(token_hex=lambda size: chance.randbytes(size).hex()),
    }
    stack = ExitStack()
    for name, module in list(sys.modules.items()):
        if name.startswith(_IMPURE) and ".contract" not in name:
            for key, value in list(vars(module).items()):
                if stand_in := _Log(floor) if key == "log" else stand_ins.get(id(value)):
                    stack.enter_context(patch.object(module, key, stand_in))
    stack.enter_context(patch("treadle.service.overrun.usage", lambda: Usage(clock.now, 0.0, 0.0)))
    stack.enter_context(patch.object(Access, "client", floor.broker.client))
    stack.enter_context(patch("treadle.service.preload.prepare", _prepare_here))
    return stack


async def _prepare_here(machine, command, args, folder):
    prepare = machine.type.blocks[machine.type.block_commands[command]].commands()[command]
    return prepare(args, folder) if prepare else args


class _Log:
    """Says nothing, but an error that the service catches and logs still fails the run."""

    def __init__(self, floor):
        self._floor = floor

    def exception(self, *_, **__):
        self._floor.crashed(sys.exception())

    def bind(self, *_, **__):
        return self

    debug = info = warning = error = log = bind
