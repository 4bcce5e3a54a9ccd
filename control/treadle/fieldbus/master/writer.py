"""A device's writes. Each is composed when it is sent, so that none is old."""

import math
from collections.abc import Callable, Container, Iterator
from dataclasses import replace

from treadle.config import Device
from treadle.fieldbus.master.outputs import OutputImage, OutputSlot
from treadle.fieldbus.master.unit import Unit, by_address
from treadle.fieldbus.protocol.connection import Clock, Dialogue
from treadle.fieldbus.protocol.errors import Refused, Unsupported


class Writer:
    def __init__(
        self, device: Device, clock: Clock, unit: Unit, image: OutputImage, retry_time: float
    ) -> None:
        self._device = device
        self._clock = clock
        self._unit = unit
        self._image = image
        self._held = by_address(image.held)
        self._retry_time = retry_time
        self._trying_since: float | None = None  # to take outputs safe that may be on

    def next_run(self, chosen: Callable[[OutputSlot], bool], done: set[OutputSlot]) -> list[OutputSlot]:
        runs = self._unit.runs_in_order([slot for slot in self._held if slot not in done and chosen(slot)])
        return runs[0] if runs else []

    def release_runs(self) -> list[list[OutputSlot]]:
        """The outputs on their way to safe, hazardous ones first. Safe neighbours join them up."""
        releases = self._image.releases()
        if len(releases) < 2:
            return [releases] if releases else []
        runs = []
        for run in self._unit.runs([*releases, *self._image.resting()]):
            if places := [at for at, slot in enumerate(run) if slot in releases]:
                runs.append(run[places[0] : places[-1] + 1])
        return _urgent_first(runs)

    def write(self, run: list[OutputSlot]) -> Dialogue[None]:
        image, sent = self._image, {slot: slot.wanted for slot in run}
        for slot in run:
            if slot.wanted != slot.safe:
                slot.on_until = math.inf
            if slot in image.pending:
                image.record(slot, None, self._clock.now)
        yield from self._unit.write([(slot.point, cells) for slot, cells in sent.items()])
        for slot, cells in sent.items():
            image.record(slot, cells, self._clock.now)

    def write_safe_values(
        self, *, may_starve: bool, in_order: bool = True, only_owed: bool = False
    ) -> Dialogue[None]:
        """With no scan to order them. Those that must wait for another device's output stay pending."""
        tried: set[OutputSlot] = set()
        refusals = []
        while runs := _urgent_first(self._unit.runs(self._free_to_drop(tried, in_order))):
            if only_owed and all(slot.owed_since is None for slot in runs[0]):
                break
            tried.update(runs[0])
            self.begin_offs(may_starve=may_starve)
            try:
                yield from self._keep_only_bits_that_are_on(runs[0], tried)
                yield from self.write(runs[0])
            except Refused as error:  # one wrong address must not keep the other outputs on
                refusals.append(error)
            else:
                self.note_progress()
        if refusals:
            raise refusals[0]

    def has_safe_values_due(self) -> bool:
        return any(self._free_to_drop((), True))

    # Where any request feeds the watchdog, tries that fail would keep the outputs on. So they have an end.

    def begin_offs(self, *, may_starve: bool) -> None:
        if may_starve and self._trying_since is None and self._owed():
            self._trying_since = self._clock.now
            self._unit.last_call = self._trying_since + self._retry_time

    def note_progress(self) -> None:
        """An off is confirmed. The rest may follow, if they are sure to be quicker than the watchdog."""
        if self._trying_since is None:
            return
        now, unit, timeout = self._clock.now, self._unit, self._device.timeout
        times = [unit.requests_for(run) * timeout for run in unit.runs(self._owed())]
        if not times:
            self.end_offs()
        elif now + sum(times) <= self._trying_since + self._retry_time + self._device.watchdog_time:
            unit.last_call = max(unit.last_call, now + max(times))

    def review(self) -> None:
        """An output that is wanted again is owed no off."""
        if self._trying_since is not None and not self._owed():
            self.end_offs()

    def end_offs(self) -> None:
        self._trying_since, self._unit.last_call = None, math.inf

    def _owed(self) -> list[OutputSlot]:
        return [slot for slot in self._image.pending if slot.owed_since is not None]

    def _free_to_drop(self, tried: Container[OutputSlot], in_order: bool) -> Iterator[OutputSlot]:
        now, left = self._clock.now, [slot for slot in self._image.pending if slot not in tried]
        if not in_order:
            return iter(left)
        free = [slot for slot in left if not slot.must_stay(now)]
        # However long it has waited, an output does not overtake one that can be written now.
        return (s for s in free if not any(now < first.on_until and first in free for first in s.after))

    def _keep_only_bits_that_are_on(self, run: list[OutputSlot], tried: set[OutputSlot]) -> Dialogue[None]:
        """A write repeats the other bits of its register, which a reboot may have dropped since."""
        registers = {slot.point.address: slot.point for slot in run if slot.is_partial}
        for address, point in registers.items():
            others = [
                slot
                for slot in self._image.pending
                if slot not in run and (slot.point.table, slot.point.address) == (point.table, address)
            ]
            if others:
                try:
                    word = yield from self._unit.read(
                        self._device.traits.where_read(replace(point, bit=None, bits=None))
                    )
                    self._unit.forget_bits(point, word[0])
                except Unsupported:  # then all of them go at once
                    run += others
                    tried.update(others)


def _urgent_first(runs: list[list[OutputSlot]]) -> list[list[OutputSlot]]:
    """Then any others that may be on, which `note_progress` counts on. Last, those that are only in doubt."""

    def rank(run: list[OutputSlot]) -> tuple[bool, bool]:
        owed = [slot for slot in run if slot.owed_since is not None]
        return not any(slot.is_urgent for slot in owed), not owed

    return sorted(runs, key=rank)
