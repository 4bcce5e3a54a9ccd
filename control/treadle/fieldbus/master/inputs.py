"""A device's inputs: the reads that fetch them, planned once, and their way into the readings."""

import math
from collections import defaultdict
from collections.abc import Sequence

from treadle.config import Device
from treadle.config.model.points import Wire
from treadle.config.timing.traffic import Read, plan_reads
from treadle.fieldbus.master.unit import Unit
from treadle.fieldbus.protocol.connection import Dialogue
from treadle.fieldbus.protocol.errors import Busy, Refused, Unreachable
from treadle.fieldbus.protocol.requests import read_request, unpacker
from treadle.signals import Reading


class InputSlot:
    def __init__(self, reading: Reading, name: str, wire: Wire) -> None:
        self.reading = reading
        self.name = name
        self.wire = wire
        self.decoder = wire.point.decoder
        self.start, self.end = wire.point.address, wire.point.addresses.stop

    def show(self, cells: tuple[int, ...], device: str) -> None:
        reading = self.reading
        reading.values[self.name] = value = self.decoder.decode(cells)
        if value is None:
            reading.faults[self.name] = self.wire.point.invalid_reading(device, self.name)
        elif reading.faults:
            reading.faults.pop(self.name, None)


class ReadBlock:
    """One read request, and the inputs that lie in it."""

    def __init__(self, read: Read, slots: Sequence[InputSlot], scan: float) -> None:
        self.is_critical = read.critical
        self.due_at = self.read_at = -math.inf
        self.span = read.span
        self._period = read.poll - scan / 2  # so that a cycle which comes a little early does not miss it
        self._slots = list(slots)
        self._cells_in = unpacker(read.span)
        self._start = read.span.start
        self._request = read_request(read.span)
        self._data = b""  # of the last reply
        self._refusal = ""  # in its place
        self._is_shown = False
        self._cells: tuple[int, ...] = ()  # those that the readings show, if any

    def fetch(self, unit: Unit, began: float, patience: float) -> Dialogue[None]:
        """If its inputs are only shown, a refusal makes them unknown, and is no fault of the device."""
        try:
            self._take((yield from unit.ask(self._request)), "")
            self.read_at = began
        except Refused as error:
            if self.is_critical or isinstance(error, Unreachable):
                raise
            if isinstance(error, Busy) and began - self.read_at <= max(self._period, 0.0) + patience:
                return
            self._take(b"", str(error))
        self.due_at = began + self._period

    def show(self, device: str) -> None:
        """Puts the last reply into the readings. An unchanged reply costs one comparison."""
        if self._is_shown:
            return
        if self._refusal:
            self.show_fault(f"{device}: {self._refusal}")
        else:
            old, cells = self._cells, self._cells_in(self._data)
            self._cells = cells
            for slot in self._slots:
                start, end = slot.start - self._start, slot.end - self._start
                if (own := cells[start:end]) != old[start:end]:
                    slot.show(own, device)
        self._is_shown = True

    def show_fault(self, fault: str) -> None:
        self._is_shown, self._cells = False, ()
        for slot in self._slots:
            slot.reading.values[slot.name] = None
            slot.reading.faults[slot.name] = fault

    def _take(self, data: bytes, refusal: str) -> None:
        if data != self._data or refusal != self._refusal:
            self._data, self._refusal, self._is_shown = data, refusal, False


def plan_blocks(device: Device, slots: Sequence[InputSlot], scan: float) -> list[ReadBlock]:
    reads = plan_reads(device, (slot.wire for slot in slots))
    groups: dict[Read, list[InputSlot]] = defaultdict(list)
    for slot in sorted(slots, key=lambda slot: (slot.wire.point.table, slot.wire.point.address)):
        groups[reads[slot.wire]].append(slot)
    # What is read last is freshest in the scan: slow polls first, and bits last, as guards are switches.
    order = sorted(groups, key=lambda read: (read.critical, -read.poll, read.span.table.holds_bits))
    return [ReadBlock(read, groups[read], scan) for read in order]
