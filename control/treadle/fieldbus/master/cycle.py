"""The cycle of the machines that share connections: read, scan, write."""

import math
from collections.abc import Callable, Generator
from enum import Enum, auto
from typing import Final, TypeAlias

from treadle.config.model.devices import PATIENCE_SHARE
from treadle.fieldbus.master.link import SHORTEST_CONNECT, Link, Step
from treadle.fieldbus.master.outputs import Permitted
from treadle.fieldbus.master.pace import Pace
from treadle.fieldbus.master.station import Station
from treadle.fieldbus.master.trial import Trial, Verdict
from treadle.fieldbus.protocol.connection import Clock, Dialogue
from treadle.signals import Json, Reading

STOPPING = "the controller is stopping"
_START_POLL = 0.005
_READ: Final[Step] = Station.read


class Need(Enum):
    """What the cycle needs before it can go on. Each is answered with `deliver`."""

    SCAN = auto()  # the readings are fresh
    FOLLOW_UP = auto()  # changes are confirmed, and the gate may have others that waited for them


SCAN: Final = Need.SCAN  # a member is slow to look up
FOLLOW_UP: Final = Need.FOLLOW_UP
_Wait: TypeAlias = tuple[float, list[Link] | None]  # until a time, or sooner once all these links are idle
_Script: TypeAlias = Generator[Need | _Wait, Permitted, None]
_FOR_GOOD: _Wait = math.inf, None


class Cycle:
    """Set the clock, pass an event to a connection if there is one, and call `advance`."""

    def __init__(self, clock: Clock, readings: dict[str, Reading], links: list[Link], pace: Pace) -> None:
        self.clock = clock
        self.readings = readings
        self.links = links
        self.stopping = False
        self.may_move: Callable[[str], bool] = lambda _: True  # of a machine, as its last scan left it
        self._stations = [station for link in links for station in link.stations]
        self._stop_words = [
            (station.image, slot)
            for station in self._stations
            for slot in station.image.held
            if slot.is_command
        ]
        self._pace = pace
        self._trial: Trial | None = None
        # How long to wait for one link of several: not so long that the others' devices run out of time.
        limits = [min(each.device.timeout, each.device.watchdog_time) for each in self._stations]
        self._patience = min(limits) * PATIENCE_SHARE if len(links) > 1 else math.inf
        self._script = self._run()
        self._step: Need | _Wait = _FOR_GOOD

    def start(self) -> None:
        self._step = next(self._script)

    def stop(self) -> None:
        """Ends the scans, and writes safe values."""
        if not self.stopping:
            self.stopping, self._step = True, _FOR_GOOD
            if self._trial is not None:
                self._trial.end(None, STOPPING)
            for link in self.links:
                link.connection.interrupt(link.finish())

    def advance(self) -> Need | None:
        """Does all that can be done now."""
        now = self.clock.now
        for link in self.links:
            if now >= link.connection.deadline:
                link.connection.tick()
        step = self._step
        while isinstance(step, tuple):
            until, links = step
            if now < until and (links is None or not _are_idle(links)):
                for link in self.links:
                    link.begin_release()
                return None
            step = self._step = next(self._script)
        return step

    def deliver(self, permitted: Permitted) -> None:
        """Set the clock first: a process can be frozen in a scan."""
        self._step = self._script.send(permitted)

    def next_deadline(self) -> float:
        """When to call `advance`, if no event comes first."""
        now, beat = self.clock.now, self._pace.next_beat
        deadline = self._step[0] if isinstance(self._step, tuple) else now
        if now < beat < deadline:  # so that an alarm is set once in a cycle, and not for each timeout
            deadline = beat
        for link in self.links:
            due = link.release_at() if link.connection.idle else link.connection.deadline
            if due < deadline:
                deadline = due
        return deadline

    @property
    def is_over(self) -> bool:
        return self.stopping and _are_idle(self.links)

    def try_watchdog(
        self, device: str, machine: str, output: str, tell: Callable[[Verdict], None]
    ) -> Trial | None:
        if self.stopping or (self._trial is not None and not self._trial.over):
            tell((None, STOPPING if self.stopping else "another watchdog is being tested"))
            return None
        for station in self._stations:
            for slot in station.image.held:
                if (station.name, slot.machine, slot.name) == (device, machine, output):
                    self._trial = Trial(self.clock, station, slot, tell)
                    return self._trial
        tell((None, f"{machine}.{output} is not a held output of {device}"))
        return None

    def outages(self) -> dict[str, str | None]:
        """The devices that are not online, each with its last error, if it has had one."""
        return {station.name: station.last_error for station in self._stations if not station.is_sound}

    def health(self, now: float) -> Json:
        return {
            "devices": {station.name: station.health(now) for station in self._stations},
            "scan": self._pace.figures(),
        }

    def _run(self) -> _Script:
        """Most cycles read, scan and find nothing to write, so all else is behind a quick test."""
        clock, pace, links = self.clock, self._pace, self.links
        yield from self._await_devices()
        pace.start(clock.now)
        while True:
            pace.begin_cycle(clock.now)
            # A link too slow for one cycle reads and writes in turns, so that neither starves the other.
            readers = [link for link in links if not link.is_owed_a_write]
            if any(link.is_releasing for link in readers):
                yield from self._wait_for([link for link in readers if link.is_releasing])
            if not _are_idle(awaited := self._begin_reads(readers)):
                yield clock.now + self._patience, awaited
            for link in links:
                link.show()
            self._accept_scan((yield SCAN))
            if any(station.has_writes() for station in self._stations):
                yield from self._write()
            if self._trial is not None and not self._trial.over:
                yield from self._on(links, self._trial.step)
            if not all(station.online for station in self._stations):
                yield from self._mend()
            beat = pace.end_cycle(clock.now)
            if beat <= clock.now:  # never at once, so that a loop which overruns lets the others in
                beat = math.nextafter(clock.now, math.inf)
            if any(link.is_owed_a_write for link in links):
                yield from self._catch_up(beat)
            yield beat, None

    def _begin_reads(self, links: list[Link]) -> list[Link]:
        """On those that are free. Returns the ones that the scan waits for."""
        awaited = []
        for link in links:
            if link.connection.idle:
                if link.is_awaited():
                    awaited.append(link)
                    link.is_owed_a_write = True
                link.has_written_late = False
                link.connection.begin(link.each(_READ))
        return awaited

    def _accept_scan(self, permitted: Permitted) -> None:
        for image, slot in self._stop_words:
            if not self.may_move(slot.machine):
                image.halt(slot, self.clock.now)
        for station in self._stations:
            station.accept(permitted, is_scan=True)
        for link in self.links:
            if link.connection.idle:
                link.is_owed_a_write = False

    def _await_devices(self) -> _Script:
        clock, began = self.clock, self.clock.now
        for station in self._stations:
            station.go_offline()
        while any(
            clock.now - max(began, link.connection.first_ready_at)
            < max(SHORTEST_CONNECT, each.device.timeout)
            for link in self.links
            for each in link.stations
            if not each.online
        ):
            yield from self._mend()
            yield clock.now + _START_POLL, None
            yield from self._on(self.links, Station.read)
        for station in self._stations:
            station.pardon()

    def _write(self) -> _Script:
        """In rounds over all devices, so that offs, then other changes, then triggers holds across them."""
        while links := self._links_with_changes():
            confirmed = self._count_changes()
            yield from self._wait_for(self._begin_releases(links))
            yield from self._on(self._links_with_changes(), self._change)
            if self._count_changes() == confirmed or not (more := (yield FOLLOW_UP)):
                break
            for station in self._stations:
                station.accept(more, is_scan=False)
        if links := [link for link in self.links if any(each.has_upkeep() for each in link.stations)]:
            for link in links:  # or a setpoint that changes in every scan would starve a slow one's watchdog
                link.is_owed_a_write |= not link.connection.idle
            yield from self._on(links, Station.upkeep)
        if links := [link for link in self.links if any(each.image.shots for each in link.stations)]:
            self._drop_shots_out_of_turn()
            yield from self._on(links, Station.fire)

    def _catch_up(self, beat: float) -> _Script:
        """A link that was still busy at its turn writes once it is free, or a brief on would be lost."""
        for link in self.links:
            if link.is_owed_a_write:
                yield beat, [link]
                if link.is_owed_a_write and link.connection.idle and not link.begin_release():
                    link.connection.begin(self._write_late(link))

    def _write_late(self, link: Link) -> Dialogue[None]:
        """If that leaves something that was due, it misses a read for it. But only one."""
        began = self.clock.now
        yield from link.each(self._change)
        yield from link.each(Station.upkeep)
        is_behind = any(station.has_upkeep(began) or station.has_changes() for station in link.stations)
        if link.has_written_late or not is_behind:
            link.is_owed_a_write = False
        link.has_written_late = True

    def _change(self, station: Station) -> Dialogue[None]:
        return station.change(self._awaiting_offs)

    def _awaiting_offs(self) -> set[str]:
        return {slot.machine for station in self._stations for slot in station.image.releases()}

    def _begin_releases(self, links: list[Link]) -> list[Link]:
        return [link for link in links if link.begin_release()]

    def _count_changes(self) -> int:
        return sum(station.image.changes for station in self._stations)

    def _drop_shots_out_of_turn(self) -> None:
        """The gate counts on it: a trigger goes after its machine's other changes, or not at all."""
        unready = {slot.machine for station in self._stations for slot in station.image.pending}
        for link in self.links:
            for image in (station.image for station in link.stations):
                for slot in [
                    slot for slot in image.shots if slot.machine in unready or not link.connection.idle
                ]:
                    image.drop_shot(slot)
                image.may_fire = True

    def _mend(self) -> _Script:
        for link in self.links:
            if link.mend():
                yield from self._wait_for([link])

    def _links_with_changes(self) -> list[Link]:
        return [link for link in self.links if any(each.has_changes() for each in link.stations)]

    def _on(self, links: list[Link], step: Step) -> _Script:
        """Takes a step on each of these links that is free. One of several may finish it late."""
        free = [link for link in links if link.connection.idle]
        for link in free:
            link.connection.begin(link.each(step))
        yield from self._wait_for(free)

    def _wait_for(self, links: list[Link]) -> _Script:
        if not _are_idle(links):
            yield self.clock.now + self._patience, links


def _are_idle(links: list[Link]) -> bool:
    return all(link.connection.idle for link in links)
