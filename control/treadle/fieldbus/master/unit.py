"""One unit on a connection: checked requests, and writes composed from what it was last sent."""

import math
from collections.abc import Iterable
from functools import lru_cache
from typing import Final, TypeAlias

from treadle.config import Device
from treadle.fieldbus.master.outputs import Cells, OutputSlot
from treadle.fieldbus.protocol.connection import Ask, Clock, Connection, Dialogue
from treadle.fieldbus.protocol.errors import Garbled, Hushed, Refused
from treadle.fieldbus.protocol.requests import Request, cells_in, most_written, read_request, write_request
from treadle.signals import Point, Table
from treadle.signals.spans import Span

Words: TypeAlias = dict[Table, dict[int, int]]  # what was last written, by address

_QUICKEST_REBOOT = 0.2  # of a device's timeout
_write_request: Final = lru_cache(maxsize=4096)(write_request)  # a machine repeats the same few writes


class Unit:
    def __init__(self, connection: Connection, clock: Clock, device: Device, words: Words) -> None:
        self.response_time = 0.0  # of its last answer
        self.reached_at = -math.inf  # when the last request that it answered was sent
        self.longest_silence = math.inf  # a watchdog may act after that, and `reached_at` then stands still
        self.stale_at = math.inf  # a reply after this is of no use
        self.last_call = math.inf  # nothing is sent that would arrive after this
        self._answered_at = -math.inf
        self._longest_gap = 0.0  # from an answer to the next request, since `mark`
        self._connection = connection
        self._clock = clock
        self._id = device.unit
        self._timeout = device.timeout
        self._retry_after = device.retry_after
        usual_pause = device.frame_delay + (device.route.frame_gap if device.route.rtu else 0.0)
        self._quickest_reboot = usual_pause + device.timeout * _QUICKEST_REBOOT
        self._traits = device.traits
        self._writes = device.writes
        self._most_written = {each: 1 if device.writes == "single" else most_written(each) for each in Table}
        self._words = words  # shared by all the devices that name this unit
        for table in Table:
            words.setdefault(table, {})

    @property
    def free_at(self) -> float:
        return self._connection.free_at(self._id)

    def ask(self, request: Request, *, once: bool = False) -> Dialogue[bytes]:
        """The data of a good reply. Raises BusError."""
        if self._clock.now + self.response_time > self.last_call:
            raise Hushed("its outputs were not confirmed safe in time, and are left to its watchdog")
        brief = None if once else self._retry_after
        try:
            data = yield Ask(self._id, request, brief or self._timeout, self.stale_at, once, bool(brief))
        except Refused:
            self._time_answer()
            raise
        self._time_answer()
        return data

    def _time_answer(self) -> None:
        sent_at = self._connection.sent_at
        if sent_at - self._answered_at > self._longest_gap:
            self._longest_gap = sent_at - self._answered_at
        self._answered_at = self._clock.now
        took = self._clock.now - sent_at
        self.response_time = took if took < self._timeout else self._timeout
        if sent_at - self.reached_at <= self.longest_silence:
            self.reached_at = sent_at

    def mark(self) -> None:
        self._longest_gap, self._answered_at = 0.0, self._clock.now

    def was_left_alone(self) -> bool:
        """Since `mark`, and for so long that it may have rebooted with no request missed."""
        return max(self._longest_gap, self._clock.now - self._answered_at) > self._quickest_reboot

    def let_go(self, slot: OutputSlot) -> None:
        """Any later write to its register carries its safe value, whatever comes of its own."""
        words = self._words[slot.table]
        words[slot.start] = words.get(slot.start, 0) & ~slot.point.mask | slot.safe[0]

    def forget_bits(self, point: Point, held: int) -> None:
        """Later writes to this register repeat no bit that the device does not hold."""
        words = self._words[point.table]
        words[point.address] = words.get(point.address, held) & held

    def read(self, point: Point) -> Dialogue[Cells]:
        """A point's cells, without the bits that are not its own."""
        span = Span(point.table, point.address, point.width)
        data = yield from self.ask(read_request(span))
        return tuple(cell & point.mask for cell in cells_in(span, data))

    def read_a_cell(self, slot: OutputSlot) -> Dialogue[None]:
        """For the sake of an answer."""
        point = self._traits.where_read(slot.point)
        yield from self.ask(read_request(Span(point.table, point.address, 1)))

    def write(self, values: list[tuple[Point, Cells]], *, once: bool = False) -> Dialogue[None]:
        """Writes points that lie side by side. Other signals' bits in their registers stay as they are.

        With `once`, it is never tried again, and later writes to the same register do not repeat these bits.
        """
        table, words = self._merged(values)
        start, cells = min(words), tuple([words[address] for address in sorted(words)])
        if self._writes == "single":
            requests = [
                _write_request(table, at, (cell,), multiple=False) for at, cell in enumerate(cells, start)
            ]
        else:
            requests = [
                _write_request(table, start, cells, multiple=len(cells) > 1 or self._writes == "multiple")
            ]
        try:
            for request in requests:
                yield from self.ask(request, once=once)
        except Garbled:  # it has most likely acted, and a neighbour's write must not undo that
            self._words[table].update(words)
            raise
        if not once:
            self._words[table].update(words)

    def runs(self, slots: Iterable[OutputSlot]) -> list[list[OutputSlot]]:
        """Groups outputs for `write`: neighbours only, since a gap may belong to someone else."""
        return self.runs_in_order(by_address(slots))

    def runs_in_order(self, slots: list[OutputSlot]) -> list[list[OutputSlot]]:
        runs: list[list[OutputSlot]] = []
        for slot in slots:
            if runs and self._continues(runs[-1], slot):
                runs[-1].append(slot)
            else:
                runs.append([slot])
        return runs

    def requests_for(self, run: list[OutputSlot]) -> int:
        return run[-1].end - run[0].start if self._writes == "single" else 1

    def _merged(self, values: list[tuple[Point, Cells]]) -> tuple[Table, dict[int, int]]:
        """Their table, and the whole word for each address."""
        table = values[0][0].table
        last = self._words[table]
        words: dict[int, int] = {}
        for point, cells in values:
            for address, cell in zip(point.addresses, cells, strict=True):
                words[address] = words.get(address, last.get(address, 0)) & ~point.mask | cell
        return table, words

    def _continues(self, run: list[OutputSlot], slot: OutputSlot) -> bool:
        if slot.table is not run[0].table or slot.start > run[-1].end:
            return False
        return slot.end - run[0].start <= self._most_written[slot.table]


def by_address(slots: Iterable[OutputSlot]) -> list[OutputSlot]:
    return sorted(slots, key=_place_of)


def _place_of(slot: OutputSlot) -> tuple[Table, int]:
    return slot.table, slot.start
