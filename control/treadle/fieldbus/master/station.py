"""One device at run time.

    offline ─safe values, then a read→ online ─a scan has seen the fault; watchdog started→ running

Any failure leads back to offline. Its fault stands on all of the device's signals until it is running.
"""

import math
from collections.abc import Callable, Container, Iterable
from contextlib import suppress

from treadle.config import Line
from treadle.config.model.devices import TRUSTED_SHARE
from treadle.config.model.fields import format_duration
from treadle.config.timing.bus_load import longest_wait, retry_time
from treadle.config.timing.traffic import read_back_on
from treadle.fieldbus.master.inputs import ReadBlock
from treadle.fieldbus.master.outputs import OutputImage, OutputSlot, Permitted
from treadle.fieldbus.master.readback import ReadBack
from treadle.fieldbus.master.retry import Retry
from treadle.fieldbus.master.unit import Unit
from treadle.fieldbus.master.watchdog import watchdog_for
from treadle.fieldbus.master.writer import Writer
from treadle.fieldbus.protocol.connection import Clock, Dialogue, Sleep, Wait, failure_of
from treadle.fieldbus.protocol.errors import BusError, Busy, Garbled, Hushed, Passing, Unsupported
from treadle.signals import Json

_TRIES_PER_TIMEOUT = 4  # of an off that a device is too busy for


class Station:
    give_way: Callable[[], Iterable[Wait]]  # its link's: sends any off that has fallen due on the connection

    def __init__(
        self, line: Line, name: str, clock: Clock, unit: Unit, blocks: list[ReadBlock], image: OutputImage
    ) -> None:
        self.name = name
        self.device = device = line.devices[name]
        self.unit = unit
        self.image = image
        self.writer = Writer(device, clock, unit, image, retry_time(line, name))
        self.retry = Retry(device)
        self.watchdog = watchdog_for(device, clock, unit, self._refresh)
        self.online = self.running = False
        self.release_at = math.inf  # when to send its offs, if it has any
        self._clock = clock
        self._blocks = blocks
        self.is_critical = image.has_outputs or any(block.is_critical for block in blocks)
        names = {(each.machine.name, each.name) for each in read_back_on(line, name)}
        read_back = [slot for slot in image.held if (slot.machine, slot.name) in names]
        self._read_back = ReadBack(unit, device, read_back) if read_back else None
        self._unread = self._read_back  # None once the outputs have been read back in this cycle
        self._feed_repeats_outputs = device.heartbeat is not None and device.heartbeat.bit is not None
        self._fault: str | None = f"{name}: no answer yet"
        self._fault_seen = False
        self._longest_wait = min(longest_wait(line, name), device.watchdog_time)
        if device.fed_by_traffic and image.held:
            unit.longest_silence = device.watchdog_time * TRUSTED_SHARE
        self._needs_traffic = bool(image.held) and (device.fed_by_traffic or not blocks)
        self.busy_pause = min(line.scan, device.timeout / _TRIES_PER_TIMEOUT)
        self._refresh_time = device.refresh_time(has_inputs=bool(blocks))
        self._refresh_at = self._read_at = self._sampled_at = -math.inf
        self._scanned_sample = -math.inf  # when the inputs that the last scan saw were read
        self._refresh_failing_since = math.inf
        self._may_have_ignored = False  # its safe values, so that the next refresh writes them all
        self._may_have_rebooted = False
        self._errors, self._error_at = 0, -math.inf
        self.last_error: str | None = None

    # The cycle, in its order. A dialogue raises BusError, for the link to pass to `fail`.

    def read(self) -> Dialogue[None]:
        clock, began = self._clock, self._clock.now
        self._unread = self._read_back
        for block in self._blocks:
            if began >= block.due_at:
                yield from self.give_way()
                if not self.online:
                    return
                yield from block.fetch(self.unit, began, self._longest_wait)
        if self._may_have_rebooted and self.running:  # now, as an off would wipe the traces
            yield from self._compare()
        if self.online:
            self._may_have_rebooted = False
            self.check()  # a good reply does not excuse the silence before it
            self._note_read(began if self._blocks else clock.now)

    def show(self) -> None:
        """Brings the machines' readings up to date, just before a scan."""
        self._scanned_sample = self._sampled_at
        if self._fault is None:
            for block in self._blocks:
                block.show(self.name)
            self.image.show()
        elif not self._fault_seen:
            for block in self._blocks:
                block.show_fault(self._fault)
            self.image.show_fault(self._fault)
            self.image.await_scan(is_due=False)
            self._fault_seen = True

    def accept(self, permitted: Permitted, *, is_scan: bool) -> None:
        if self._fault is None:
            now, image = self._clock.now, self.image
            if is_scan:
                image.accept(permitted, now)
            else:
                image.follow_up(permitted, now)
            self.writer.review()
            self.release_at = math.inf
            for slot in image.releases() if image.pending else ():
                self.release_at = now
                if slot.is_partial:
                    self.unit.let_go(slot)

    def release(self) -> Dialogue[None]:
        """Takes outputs to their safe values."""
        writer, stale_at = self.writer, self.unit.stale_at
        self.release_at = self.unit.stale_at = math.inf  # an off is worth waiting for
        self._doubt_if_left_alone()
        try:
            while self.online and (runs := writer.release_runs()):
                writer.begin_offs(may_starve=self.retry.may_starve)
                # The write of one bit repeats the others in its register, which may be on.
                if any(slot.is_partial for slot in runs[0]):
                    if self._unread:
                        yield from self._compare()
                        continue
                    self.check()
                    if self._clock.now < self.unit.free_at:
                        yield Sleep(self.unit.free_at)
                        continue
                yield from writer.write(runs[0])
                writer.note_progress()
                if not self.online:  # slow offs have kept it from being read, but it answers: no pause now
                    yield from writer.write_safe_values(may_starve=self.retry.may_starve, only_owed=True)
        except Passing:
            self.release_at = self._clock.now + self.busy_pause
            raise
        finally:
            self.unit.stale_at = stale_at if self.online else math.inf

    def has_writes(self) -> bool:
        return self.has_changes() or self.has_upkeep() or bool(self.image.shots)

    def has_changes(self) -> bool:
        return self.online and (not self.running or bool(self.image.pending))

    def change(self, awaiting_offs: Callable[[], Container[str]]) -> Dialogue[None]:
        """Sends the other changes, except of machines that await offs. A speed goes before its "run"."""
        if not self.online or not (self.running or (yield from self._start())) or not self.image.pending:
            return
        pending, now, waiting = self.image.pending, self._clock.now, awaiting_offs()
        pending.update(
            {slot: now for slot in pending if slot.machine in waiting and slot.wanted != slot.safe}
        )
        changes = {
            slot: slot.wanted for slot in pending if slot.machine not in waiting and slot.wanted != slot.safe
        }

        def is_in_turn(slot: OutputSlot) -> bool:
            """What a later scan has changed again follows that scan's offs. A ramp must not wait for ever."""
            if slot not in changes or slot.wanted == slot.safe:
                return False
            return changes[slot] == slot.wanted or slot.machine not in awaiting_offs()

        yield from self._send(lambda slot: slot.point.number and is_in_turn(slot))
        yield from self._send(lambda slot: not slot.point.number and is_in_turn(slot))

    def has_upkeep(self, due_by: float | None = None) -> bool:
        due_by = self._clock.now if due_by is None else due_by
        return self.running and (due_by >= self.watchdog.due or due_by >= self._refresh_at)

    def upkeep(self) -> Dialogue[None]:
        """The watchdog's feed and the refresh. A device is fed only while all is well with it."""
        clock = self._clock
        if self._is_well() and clock.now >= self.watchdog.due:
            yield from self.give_way()
            if self._feed_repeats_outputs and self._is_well():
                yield from self._compare()
            yield from self._await_silence()
            # A feed that arrived after its inputs are too old would add to the stated reaction time.
            if (
                self._is_well()
                and clock.now + self.unit.response_time <= self._scanned_sample + self._longest_wait
            ):
                self.check()
                yield from self.watchdog.feed()
        if self._is_well() and clock.now >= self._refresh_at:
            yield from self._refresh()

    def fire(self) -> Dialogue[None]:
        """Sends this cycle's triggers. Whatever comes of it, none is sent again."""
        image, shots = self.image, self.image.shots
        if not image.may_fire:  # they are a later scan's, whose other changes go first
            return
        commands = [[slot] for slot in shots if slot.is_command]
        for run in [*self.unit.runs(slot for slot in shots if not slot.is_command), *commands]:
            taken, is_answered = [], False
            try:
                yield from self._prepare_to_energise()  # a reboot may have wiped its setpoints
                if not self.online or image.shots is not shots:  # a later scan has dropped them
                    return
                for slot in (taken := run):
                    image.take_shot(slot, self._clock.now + self.device.timeout)
                yield from self.unit.write([(s.point, s.point.encode(True)) for s in run], once=True)
                is_answered = True
            except Busy as error:
                for slot in taken:
                    image.complain(slot, str(error))
                while image.shots:
                    image.drop_shot(image.shots[0], str(error))
                return
            finally:
                for slot in taken:
                    image.end_shot(slot, self._clock.now, is_answered=is_answered)

    # Failure and recovery.

    def check(self) -> None:
        """Raises BusError if too much time has passed to trust the device, whoever's fault that is."""
        now = self._clock.now
        if now > self.watchdog.trusted_until:
            raise self.watchdog.lapse()
        if now - self._read_at > self._longest_wait:
            raise self._overdue(f"no good read for {format_duration(round(now - self._read_at, 3))}")
        if now - self.unit.reached_at > self.unit.longest_silence and self.running:
            raise self.watchdog.lapse()
        if now - self._refresh_failing_since > self._longest_wait:
            raise self._overdue("its outputs could not be refreshed in time")
        for slot, since in self.image.pending.items():
            if now - since > self._longest_wait:
                limit = format_duration(self.device.timeout)
                raise self._overdue(f"the write of {slot.point} was not confirmed within {limit}")

    def fail(self, error: BusError) -> None:
        self.note(error)
        if self._fault is None or self._fault_seen or self._read_at == -math.inf:  # the first cause is shown
            self._fault, self._fault_seen = f"{self.name}: {error}", False
        if isinstance(error, Hushed):
            self._starve()
        now = self._clock.now
        has_outputs_on = self.running and any(now < slot.on_until for slot in self.image.held)
        self.retry.failed(now, has_outputs_on=has_outputs_on)
        if self.running:
            self.image.await_scan(is_due=True)
        self.go_offline()

    def note(self, error: BusError) -> None:
        self._errors += 1
        self.last_error, self._error_at = str(error), self._clock.now
        if isinstance(error, Garbled):  # what passed for noise may have been a reboot
            self._unread, self._may_have_rebooted = self._read_back, True

    def go_offline(self) -> None:
        self.image.forget(self._clock.now, again=not self.running)
        self.online = self.running = False
        self.release_at = self.unit.stale_at = self._refresh_failing_since = math.inf
        self.watchdog.abandon()

    def is_due(self, now: float) -> bool:
        """Whether a try to bring it back would send anything."""
        return self.retry.at <= now and (not self.image.pending or self.writer.has_safe_values_due())

    def recover(self, confirm: Callable[["Station"], Dialogue[None]]) -> Dialogue[None]:
        """It stays offline, with no fault, while a safe value waits for another device's."""
        try:
            if not (yield from self.make_safe()):
                return
        except BusError:
            self._starve()
            raise
        began = self._clock.now
        # With no outputs, no write has shown an expiry.
        yield from self._despite_expiry(self._fetch_afresh(began), self._fetch_afresh(began))
        yield from confirm(self)
        self._note_read(began)
        self.retry.succeeded(self._read_at)
        self.online = True

    def make_safe(self, *, in_order: bool = True) -> Dialogue[bool]:
        """Whether every output is now confirmed safe."""
        yield from self._despite_expiry(
            self.writer.write_safe_values(may_starve=self.retry.may_starve, in_order=in_order),
            self.writer.write_safe_values(may_starve=False, in_order=in_order),
        )
        self.writer.end_offs()
        if self._read_back and not self.image.pending:
            yield from self._read_back.compare(or_dropped=True)
        return not self.image.pending

    def pardon(self) -> None:
        """Drops the fault of a device that came online before the first scan: no output was on yet."""
        if self.online:
            self._fault = None

    @property
    def is_sound(self) -> bool:
        return self.online and self._fault is None

    def health(self, now: float) -> Json:
        is_polled = self._blocks and all(block.due_at > self._read_at for block in self._blocks)
        read_at = max(block.read_at for block in self._blocks) if is_polled else self._read_at
        return {
            "online": self.is_sound,
            "age_ms": round((now - read_at) * 1000, 1) if read_at > -math.inf else None,
            "last_error": self.last_error,
            "errors": self._errors,
        }

    def _despite_expiry(self, first: Dialogue[None], again: Dialogue[None]) -> Dialogue[None]:
        """An expired watchdog may make it refuse. It is asked again at once, before that can recur."""
        if refusal := (yield from failure_of(first)):
            if not (yield from self.watchdog.clear_if_expired()):
                raise refusal
            yield from again

    def _fetch_afresh(self, began: float) -> Dialogue[None]:
        for block in self._blocks:
            yield from self.give_way()
            yield from block.fetch(self.unit, began, -math.inf)

    def _overdue(self, cause: str) -> BusError:
        is_why = self._clock.now - self._error_at <= self._longest_wait and self.running
        return BusError(f"{cause}: {self.last_error}" if is_why else cause)

    def _note_read(self, began: float) -> None:
        self._sampled_at, self._read_at = began, self._clock.now
        self.unit.stale_at = self._read_at + self._longest_wait

    def _starve(self) -> None:
        self.retry.not_made_safe(self._clock.now)
        self.writer.end_offs()

    def _is_well(self) -> bool:
        return self.running and not self.image.in_doubt

    def _start(self) -> Dialogue[bool]:
        if self._fault is not None and not self._fault_seen:
            return False
        self.check()
        yield from self.watchdog.start()
        if self.online:
            self.running, self._fault = True, None
            # An expired watchdog may have ignored the safe values, so they are written before any compare.
            self._refresh_at, self._unread = -math.inf, None
            self.unit.reached_at = self._clock.now
            self._may_have_ignored = bool(self.device.heartbeat or self.device.own_watchdog)
        return self.running

    def _compare(self) -> Dialogue[None]:
        self._doubt_if_left_alone()
        if self._unread:
            self.unit.mark()
            yield from self._unread.compare()
            self._unread = None

    def _doubt_if_left_alone(self) -> None:
        """One read-back serves a cycle, unless the bus has since been busy with other units."""
        if self._read_back and not self._may_have_ignored and self.unit.was_left_alone():
            self._unread = self._read_back

    def _prepare_to_energise(self) -> Dialogue[None]:
        yield from self.give_way()
        yield from self._await_silence()
        if self.online:
            yield from self._compare()
        yield from self._await_silence()
        if self.online:
            self.check()  # the process may have been frozen since the scan

    def _await_silence(self) -> Dialogue[None]:
        """Before a write is composed, and not after: a bus that drains can outlast a scan or a watchdog."""
        while self.online and self._clock.now < self.unit.free_at:
            self.check()
            yield Sleep(self.unit.free_at)
            yield from self.give_way()

    def _refresh(self) -> Dialogue[None]:
        began = self._clock.now
        self._refresh_at = began + self._refresh_time
        try:
            yield from self._compare()
            yield from self._send(self._is_refreshed)
            if self.online and self._needs_traffic and self.unit.reached_at < min(began, self._sampled_at):
                with suppress(Unsupported):  # any answer shows that it is there, and feeds what traffic feeds
                    yield from self.unit.read_a_cell(self.image.held[0])
        except Passing:
            self._refresh_at, self._refresh_failing_since = began, min(began, self._refresh_failing_since)
            raise
        self._refresh_failing_since, self._may_have_ignored = math.inf, False

    def _is_refreshed(self, slot: OutputSlot) -> bool:
        if slot in self.image.pending:
            return False
        is_safe = slot.wanted == slot.safe and all(each.wanted == each.safe for each in slot.rivals)
        return slot.is_repeated or (self._may_have_ignored and is_safe)

    def _send(self, chosen: Callable[[OutputSlot], bool]) -> Dialogue[None]:
        done: set[OutputSlot] = set()
        while self.online and self.writer.next_run(chosen, done):
            yield from self._prepare_to_energise()
            if self.online and (run := self.writer.next_run(chosen, done)):
                done.update(run)
                yield from self.writer.write(run)
