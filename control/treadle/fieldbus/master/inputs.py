"""A device's inputs: the reads that fetch them, planned once, and their way into the readings."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

from treadle.config import Device
from treadle.config.model.points import Wire
from treadle.config.timing.traffic import Read, plan_reads
from treadle.fieldbus.master.unit import Unit
from treadle.fieldbus.protocol.connection import Dialogue
from treadle.fieldbus.protocol.errors import Busy, Refused, Unreachable
from treadle.fieldbus.protocol.requests import read_request, unpacker
from treadle.signals import Reading


@dataclass(frozen=True, slots=True)
class InputSlot:
    reading: Reading
    name: str
    wire: Wire


class ReadBlock:
    """One read request, and the inputs that lie in it."""

    def __init__(self, read: Read, slots: Sequence[InputSlot], scan: float) -> None:
        self.is_critical = read.critical
        self.due_at = self.read_at = -math.inf
        self.span = read.span
        self._period = read.poll - scan / 2  # so that a cycle which comes a little early does not miss it
        self._slots = slots
        self._cells_in = unpacker(read.span)
        start = read.span.start
        self._places = [  # each input, and its cells in a reply
            (slot.reading, slot.name, point, slice(point.address - start, point.addresses.stop - start))
            for slot in slots
            for point in [slot.wire.point]
        ]
        self._request = read_request(read.span)
        self._data: bytes | str = b""  # of the last reply, or why it was refused
        self._shown: bytes | str | None = None
        self._cells: tuple[int, ...] = ()  # of that

    def fetch(self, unit: Unit, began: float, patience: float) -> Dialogue[None]:
        """If its inputs are only shown, a refusal makes them unknown, and is no fault of the device."""
        try:
            self._data = yield from unit.ask(self._request)
            self.read_at = began
        except Refused as error:
            if self.is_critical or isinstance(error, Unreachable):
                raise
            if isinstance(error, Busy) and began - self.read_at <= max(self._period, 0.0) + patience:
                return
            self._data = str(error)
        self.due_at = began + self._period

    def show(self, device: str) -> None:
        """Puts the last reply into the readings. An unchanged reply costs one comparison."""
        if self._data == self._shown:
            return
        if isinstance(self._data, str):
            self.show_fault(f"{device}: {self._data}")
        else:
            cells = self._cells_in(self._data)
            old = self._cells if isinstance(self._shown, bytes) else ()
            self._cells = cells
            for reading, name, point, place in self._places:
                if (own := cells[place]) == old[place]:
                    continue
                reading.values[name] = value = point.decode(own)
                if value is None:
                    reading.faults[name] = point.invalid_reading(device, name)
                elif reading.faults:
                    reading.faults.pop(name, None)
        self._shown = self._data

    def show_fault(self, fault: str) -> None:
        self._shown = None
        for slot in self._slots:
            slot.reading.values[slot.name] = None
            slot.reading.faults[slot.name] = fault


def plan_blocks(device: Device, slots: Sequence[InputSlot], scan: float) -> list[ReadBlock]:
    reads = plan_reads(device, (slot.wire for slot in slots))
    groups: dict[Read, list[InputSlot]] = defaultdict(list)
    for slot in sorted(slots, key=lambda slot: (slot.wire.point.table, slot.wire.point.address)):
        groups[reads[slot.wire]].append(slot)
    # What is read last is freshest in the scan: slow polls first, and bits last, as guards are switches.
    order = sorted(groups, key=lambda read: (read.critical, -read.poll, read.span.table.holds_bits))
    return [ReadBlock(read, groups[read], scan) for read in order]
