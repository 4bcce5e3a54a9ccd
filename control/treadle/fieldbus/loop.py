"""A cycle at work on a host. It has no task of its own: all happens in the host's callbacks."""

import asyncio
import math
from collections.abc import Callable
from typing import TypeAlias

from treadle.fieldbus.driver import Driver
from treadle.fieldbus.master.cycle import SCAN, Cycle
from treadle.fieldbus.master.outputs import Permitted
from treadle.fieldbus.master.trial import Verdict
from treadle.signals import Json, Reading

Scan: TypeAlias = Callable[[float, dict[str, Reading]], Permitted]
FollowUp: TypeAlias = Callable[[dict[str, Reading]], Permitted]  # only the machines whose outputs move on


class Loop:
    _scan: Scan

    def __init__(self, cycle: Cycle, driver: Driver) -> None:
        self.machines = tuple(cycle.readings)
        self.unconfirmed: dict[str, str] = {}  # what `run` returns, for when it ends by an exception
        self._cycle = cycle
        self._driver = driver
        self._follow_up: FollowUp | None = None
        self._after_scan: Callable[[], None] | None = None
        self._stop_asked = False
        self._error: Exception | None = None
        self._over: asyncio.Future[None] | None = None
        driver.advance, driver.fail = self._advance, self._fail

    async def run(
        self,
        scan: Scan,
        follow_up: FollowUp | None = None,
        may_move: Callable[[str], bool] | None = None,
        after_scan: Callable[[], None] | None = None,
    ) -> dict[str, str]:
        """Cycles until `stop`, a cancel or an error in `scan`, and then always writes safe values.

        `may_move` is false of a machine that is tripped or off, whose triggers' stop words are then sent.
        `after_scan` is for what can wait until the scan's first write is on the wire.
        Returns the cause for each device that did not confirm them. A cancel or an error is raised again.
        """
        self._scan, self._follow_up, self._after_scan = scan, follow_up, after_scan
        self._cycle.may_move = may_move or self._cycle.may_move
        return await self._see_out(self._cycle.start)

    def stop(self) -> None:
        if not self._stop_asked:
            self._stop_asked = True
            if self._over is not None:  # later, since this may be called from within a scan
                self._over.get_loop().call_soon(self._driver.handle)

    async def write_safe(self) -> dict[str, str]:
        """Writes safe values and disconnects. A cancel takes effect only once that is over."""
        self.stop()
        return await self._see_out(None)

    async def try_watchdog(self, device: str, machine: str, output: str) -> Verdict:
        """Starves a device's watchdog while a harmless output is on. The device's machines trip.

        True if the output dropped, False if it stayed on, None if nothing can show it; with the words.
        """
        verdicts: asyncio.Queue[Verdict] = asyncio.Queue()
        trial = self._cycle.try_watchdog(device, machine, output, verdicts.put_nowait)
        try:
            return await verdicts.get()
        finally:
            if trial is not None:
                trial.end(None, "nobody waits for it")

    def outages(self) -> dict[str, str | None]:
        return self._cycle.outages()

    def health(self) -> Json:
        return self._cycle.health(self._driver.host.now())

    async def _see_out(self, start: Callable[[], None] | None) -> dict[str, str]:
        if self._over is None:
            self._over = asyncio.get_running_loop().create_future()
            self._driver.handle(None if self._stop_asked else start)
        cancel = None
        while not self._over.done():
            try:
                await asyncio.wait([self._over])
            except asyncio.CancelledError as error:
                cancel = error
                self.stop()
        if ending := cancel or self._error:
            raise ending
        return self.unconfirmed

    def _advance(self) -> float:
        cycle, clock = self._cycle, self._driver.clock
        if self._stop_asked:
            cycle.stop()
        has_scanned = False
        while (need := cycle.advance()) is not None:
            if need is SCAN:
                permitted, has_scanned = self._scan(clock.now, cycle.readings), True
            else:
                permitted = self._follow_up(cycle.readings) if self._follow_up else {}
            self._driver.read_clock()
            cycle.deliver(permitted)
        if has_scanned and self._after_scan is not None:
            self._after_scan()
        if cycle.stopping and cycle.is_over:
            self._end({name: why for link in cycle.links for name, why in link.unconfirmed.items()})
            return math.inf
        return cycle.next_deadline()

    def _fail(self, error: Exception) -> None:
        self._error = self._error or error
        if self._cycle.stopping:  # not even safe values could be written
            devices = self._cycle.health(0.0)["devices"]
            self._end(dict.fromkeys(devices, f"the controller failed: {error}"))
        else:
            self._stop_asked = True
            self._driver.handle()

    def _end(self, unconfirmed: dict[str, str]) -> None:
        if self._over is not None and not self._over.done():
            self.unconfirmed = unconfirmed
            for link in self._cycle.links:
                link.connection.close()
            self._driver.close()
            self._over.set_result(None)
