"""A device's output image: what the gate has permitted, and what the device has confirmed."""

import math
from collections.abc import Iterable, Mapping
from typing import TypeAlias

from treadle.config.timing.traffic import Driven
from treadle.signals import Reading, Value
from treadle.signals.sharing import shared

Cells: TypeAlias = tuple[int, ...]
Permitted: TypeAlias = Mapping[str, Mapping[str, Value]]  # by machine, then by output

_OUT_OF_TURN = "the trigger was not sent, as an earlier request was unconfirmed"
_SPARING = 60.0  # between two writes of one safe value to a setpoint that may lie in EEPROM


class OutputSlot:
    """One output. For a trigger, `wanted` and `confirmed` are about its rest, never about a shot."""

    def __init__(self, output: Driven, reading: Reading) -> None:
        declared, wire = output.declared, output.wire
        self.machine = output.machine.name
        self.reading = reading
        self.name = output.name
        self.point = point = wire.point
        self.table, self.start, self.end = point.table, point.address, point.addresses.stop
        self.is_partial = point.is_partial
        self.levels = shared([] if point.number else [point.encode(False), point.encode(True)])  # a switch's
        self.hazardous = declared.hazardous
        self.is_trigger = declared.is_trigger
        # A command word is written to fire it. It has no value at rest, but it may have a word that stops.
        self.is_command = output.is_command
        self.has_safe_value = output.has_safe_value
        self.safe: Cells = shared(point.encode(declared.safe_value) if point.stop is None else (point.stop,))
        self.rivals: list[OutputSlot] = []  # the other commands of its register
        self.may_wear = point.number and wire.write == "on_change" and not declared.hazardous
        self.confirmed_at = -math.inf
        self._repeats_when_safe = wire.repeats_when_safe and not self.is_command
        self._repeats_when_on = wire.repeats_when_on and not self.is_command
        self.wanted = self.safe
        self.confirmed: Cells | None = self.safe  # None is unknown
        # It may be on until then, and the last run may have left it so. A bare command: it may yet act.
        self.on_until = math.inf if self.has_safe_value else -math.inf
        self.owed_since: float | None = None  # when it was to go safe, while it may be on
        self.after: list[OutputSlot] = []  # those that go safe first, where no scan is there to order it
        self.longest_keep = 0.0
        self.is_counted_on = False  # by other machines' gates, which have not yet heard of its device's fault
        self.is_shot_due = False
        self.is_urgent = False  # its off goes first

    @property
    def owns_its_cells(self) -> bool:
        """Whether they hold its value, and not the word of a rival."""
        return not self.rivals or all(
            not each.is_trigger and each.wanted == each.confirmed == each.safe for each in self.rivals
        )

    @property
    def is_repeated(self) -> bool:
        """Whether it may be written again, as it is now."""
        repeats = self._repeats_when_safe if self.wanted == self.safe else self._repeats_when_on
        return repeats and self.owns_its_cells

    def must_stay(self, now: float) -> bool:
        """Whether it is still to stay on, for the sake of outputs that are on, or may yet come on."""
        if self.owed_since is None or now - self.owed_since >= self.longest_keep:
            return False
        return self.is_counted_on or any(now < first.on_until or first.is_queued for first in self.after)

    @property
    def is_queued(self) -> bool:
        """The gate has let it through, and it waits for its turn on the wire."""
        return self.is_shot_due or (self.wanted != self.safe and self.wanted != self.confirmed)


class OutputImage:
    def __init__(self, device: str, slots: Iterable[OutputSlot]) -> None:
        self._device = device
        self._slots = list(slots)
        self._by_machine: dict[str, list[OutputSlot]] = {}
        for slot in self._slots:
            self._by_machine.setdefault(slot.machine, []).append(slot)
        self._last: dict[str, dict[str, Value]] = {}
        self._raised: list[OutputSlot] = []  # triggers to take back in the next cycle
        self._complaints: list[tuple[OutputSlot, str]] = []
        self._faulted: list[OutputSlot] = []
        self.has_outputs = bool(self._slots)
        self.held = [slot for slot in self._slots if slot.has_safe_value]
        worded = [slot for slot in self._slots if slot.point.has_words]
        for slot in worded:
            slot.rivals = [
                each for each in worded if each is not slot and each.point.address == slot.point.address
            ]
        self.pending: dict[OutputSlot, float] = {}  # and since when
        self.shots: list[OutputSlot] = []  # triggers to send in this cycle
        self.may_fire = False  # their turn has come
        self.changes = 0  # how many have ever been confirmed

    def accept(self, permitted: Permitted, now: float) -> None:
        """Takes a scan's outputs. A machine whose outputs are unchanged costs one comparison."""
        self.may_fire = False
        if self.shots:  # a trigger goes in its own cycle, or not at all
            for slot in self.shots:
                self.complain(slot, _OUT_OF_TURN)
            self._clear_shots()
        while self._raised:
            self.record(self._raised.pop(), None, now)
        for machine, slots in self._by_machine.items():
            values = permitted[machine]
            if values != self._last.get(machine):
                self._last[machine] = dict(values)
                for slot in slots:
                    self._want(slot, values[slot.name], now)

    def follow_up(self, permitted: Permitted, now: float) -> None:
        """Takes what the gate has let go since the scan. That is never a trigger."""
        for machine, values in permitted.items():
            for slot in self._by_machine.get(machine, ()):
                self._last.pop(machine, None)
                if not slot.is_trigger:
                    self._want(slot, values[slot.name], now)

    def halt(self, slot: OutputSlot, now: float) -> None:
        """What this trigger has started is to be stopped."""
        slot.wanted = slot.safe
        self._compare(slot, now)

    def forget(self, now: float, *, again: bool) -> None:
        """Nothing is known of the device any more, and only safe values are wanted of it.

        `again` is for a fault that goes on, which must not wear a setpoint out.
        """
        self._last.clear()
        self._raised.clear()
        self._clear_shots()
        for slot in self.held:
            slot.wanted = slot.safe
            is_spared = again and slot.may_wear and slot.confirmed == slot.safe
            if not (is_spared and now - slot.confirmed_at < _SPARING):
                self.record(slot, None, now)

    def record(self, slot: OutputSlot, confirmed: Cells | None, now: float) -> None:
        """Notes what the device holds: these cells, or, with None, nobody knows what."""
        if confirmed is not None and self.pending.pop(slot, None) is not None:
            slot.reading.confirmed_at = slot.confirmed_at = now
            self.changes += 1
        if confirmed == slot.safe:
            slot.on_until = -math.inf
        slot.confirmed = confirmed
        self._compare(slot, now)

    def take_shot(self, slot: OutputSlot, acts_by: float) -> None:
        """It is being sent, once. Until `end_shot`, the gate takes it as unconfirmed."""
        self.shots.remove(slot)
        slot.is_shot_due = False
        slot.reading.pending.add(slot.name)
        slot.on_until = math.inf if slot.has_safe_value else acts_by
        if slot.is_command:  # it is under way, until `halt`
            slot.wanted = slot.confirmed = slot.point.encode(True)
        else:
            self._raised.append(slot)

    def end_shot(self, slot: OutputSlot, now: float, *, is_answered: bool) -> None:
        slot.reading.confirmed_at = now
        if is_answered and not slot.has_safe_value:
            slot.on_until = -math.inf
        if slot not in self.pending:
            slot.reading.pending.discard(slot.name)

    def drop_shot(self, slot: OutputSlot, cause: str = _OUT_OF_TURN) -> None:
        self.shots.remove(slot)
        slot.is_shot_due = False
        self.complain(slot, cause)

    def releases(self) -> list[OutputSlot]:
        """The outputs that are on their way to their safe value."""
        return [slot for slot in self.pending if slot.wanted == slot.safe]

    def resting(self) -> list[OutputSlot]:
        """The outputs, with cells of their own, that are safe and are to stay so."""
        whole = (slot for slot in self.held if not slot.is_partial and not slot.is_trigger)
        return [slot for slot in whole if slot.confirmed == slot.wanted == slot.safe and slot.is_repeated]

    @property
    def in_doubt(self) -> bool:
        return any(slot.confirmed is None or slot.wanted == slot.safe for slot in self.pending)

    def await_scan(self, *, is_due: bool) -> None:
        """Until a scan has seen a fault, another loop may switch on what needs one of these outputs."""
        for slot in self.held:
            slot.is_counted_on = is_due and any(first.machine != slot.machine for first in slot.after)

    def complain(self, slot: OutputSlot, cause: str) -> None:
        """Faults one output, for the next scan."""
        self._complaints.append((slot, f"{self._device}: {cause}"))

    def show(self) -> None:
        while self._faulted:
            slot = self._faulted.pop()
            slot.reading.faults.pop(slot.name, None)
        while self._complaints:
            slot, fault = self._complaints.pop()
            slot.reading.faults[slot.name] = fault
            self._faulted.append(slot)

    def show_fault(self, fault: str) -> None:
        self._complaints.clear()
        self._faulted = list(self._slots)
        for slot in self._slots:
            slot.reading.faults[slot.name] = fault

    def _clear_shots(self) -> None:
        for slot in self.shots:
            slot.is_shot_due = False
        self.shots = []

    def _want(self, slot: OutputSlot, value: Value, now: float) -> None:
        if slot.is_trigger:
            if value:
                self.shots.append(slot)
                slot.is_shot_due = True
                self._last.pop(slot.machine, None)  # the same outputs again would be another shot
            return
        try:
            if isinstance(value, str) or not math.isfinite(value):
                raise ValueError(f"{value!r} is not a value for {slot.point}")
            slot.wanted = slot.levels[bool(value)] if slot.levels else slot.point.encode(value)
        except ValueError as error:
            slot.wanted = slot.safe
            self.complain(slot, str(error))
            self._last.pop(slot.machine, None)  # so that the fault lasts as long as the value
        self._compare(slot, now)

    def _compare(self, slot: OutputSlot, now: float) -> None:
        if slot.wanted != slot.safe or now >= slot.on_until:
            slot.owed_since = None
        elif slot.owed_since is None:
            slot.owed_since = now
        if slot.wanted == slot.confirmed:
            self.pending.pop(slot, None)
            slot.reading.pending.discard(slot.name)
        else:
            self.pending.setdefault(slot, now)
            slot.reading.pending.add(slot.name)
