"""A line at work: the field's loops, the scan, the journal and the broker, tied together."""

import asyncio
import logging
from collections.abc import Sequence

import structlog

from treadle.config import Line
from treadle.fieldbus import plan_loops
from treadle.fieldbus.host import Host
from treadle.journal import Journal
from treadle.mqtt import Access, Uplink
from treadle.mqtt.ports import Controller
from treadle.scan import LineScan
from treadle.service.alarms import Alarms, for_a_minute, while_rising
from treadle.service.black_box import BlackBox
from treadle.service.commands import CommandDesk
from treadle.service.logs import LogWriter
from treadle.service.overrun import Overrun
from treadle.service.preload import preload_line
from treadle.service.scanner import Observer, Scanner, is_compiled
from treadle.service.succession import settle_names
from treadle.service.systemd import Notifier
from treadle.service.technician_socket import TechnicianSocket
from treadle.service.watchdog_tests import keep_trials
from treadle.signals import Json, msg

_ALARM_PERIOD = 0.25
_LAST_WRITE_TIME = 5.0
_REST_FOR_A_MACHINE = 0.001  # between writes of the journal, so that machines share one
_LONGEST_REST = 0.06  # with the write, an event is then durable within 100 ms
_UNLOGGED = ("type", "epoch", "time", "event", "self", "exc_info")  # said otherwise, or structlog's own

log = structlog.get_logger()


class Service:
    def __init__(
        self,
        line: Line,
        logs: LogWriter | None = None,
        host: Host | None = None,
        published: Sequence[tuple[str, str, int]] = (),
    ) -> None:
        """Touches no device. Hold the line's lock first. Raises ConfigError or NewerFormat.

        `published` is what `last_published` found at the broker.
        """
        access = Access.of(line)
        self.line = line
        self._host = host
        self.loops = plan_loops(line, host)
        journal = self.journal = Journal(line.data, line.name, line.file.journal.max_size, published)
        names = settle_names(line, journal)
        self._notices = names.notices
        self.scan = LineScan(line, names.stored, names.trips)
        self.desk = CommandDesk(line, self.scan, journal)
        self.black_box = BlackBox(line, self.scan)
        self._scanner = Scanner(self.scan, journal, self.desk)
        self.observers = [self.black_box.observe]
        self.alarms = Alarms(line.machines, journal)
        self.alarms.checks = {
            "journal_failed": lambda: (
                journal.trouble and msg("The journal is not written: {cause}", cause=journal.trouble)
            ),
            "events_dropped": while_rising(
                lambda: journal.dropped, msg("The full journal dropped {count} unsent events")
            ),
            "log_dropped": while_rising(
                lambda: logs.dropped if logs else 0, msg("{count} log entries were lost")
            ),
            "scan_overrun": Overrun(line, lambda: self.health()["scan"]),
            "recordings_lost": while_rising(
                lambda: self.black_box.lost, msg("{count} trips' recordings were lost")
            ),
            "machines_changed": for_a_minute(". ".join(names.notices)),
        }
        controller = Controller(self.scan, journal, self.desk, self.health, self.black_box.traces)
        self._uplink = Uplink(line, access, controller) if access else None
        if uplink := self._uplink:
            self.alarms.checks |= uplink.checks
            self._scanner.on_trip = lambda machine: uplink.stir((machine,))
        journal.listeners.append(self._announce)

    @property
    def observers(self) -> list[Observer]:
        return self._scanner.observers

    @observers.setter
    def observers(self, observers: list[Observer]) -> None:
        self._scanner.observers = observers

    async def run(self, stop: asyncio.Event) -> dict[str, str]:
        """Until `stop` is set, or a loop fails. However it ends, safe values are written first.

        Returns the cause for each device that did not confirm them.
        """
        for warning in self.line.warnings:
            log.warning(warning.cause, file=str(warning.file), line=warning.line, remedy=warning.remedy)
        for notice in self._notices:
            log.warning(notice)
        log.info("starting", line=self.line.name, machines=list(self.line.machines), compiled=is_compiled())
        rest = min(_REST_FOR_A_MACHINE * (len(self.line.machines) - 1), _LONGEST_REST)
        writer = asyncio.create_task(self.journal.run(rest))
        alarms = asyncio.create_task(self._keep_alarms())
        recordings = asyncio.create_task(self.black_box.run())
        in_order = False
        try:
            await preload_line(self.line, self.scan, self.journal, self._host, stop)
            self.black_box.begin()
            if self._uplink:
                await self._uplink.start()
            await self._control(stop, writer)
            in_order = True
        finally:
            alarms.cancel()
            self._scanner.note()
            unconfirmed = {name: cause for loop in self.loops for name, cause in loop.unconfirmed.items()}
            for device, cause in unconfirmed.items():
                log.error("safe values were not confirmed", device=device, cause=cause)
            await self.black_box.flush(_LAST_WRITE_TIME)
            recordings.cancel()
            await self._wind_up(writer, in_order, unconfirmed)
        return unconfirmed

    def is_scanning(self, within: float) -> bool:
        """Whether every machine has been scanned in the last so many seconds."""
        return self._scanner.is_scanning(within)

    def health(self) -> Json:
        figures = [(loop.machines, loop.health()) for loop in self.loops]
        return {
            "devices": {name: device for _, each in figures for name, device in each["devices"].items()},
            "scan": [{"machines": machines, **each["scan"]} for machines, each in figures],
            "alarms": self.alarms.active,
        }

    async def _control(self, stop: asyncio.Event, writer: asyncio.Task[None]) -> None:
        writer.add_done_callback(self._report_end_of_writer)
        scanner, scan = self._scanner, self.scan
        running = [
            asyncio.create_task(loop.run(scanner.step, scan.follow_up, scan.may_move, scanner.note))
            for loop in self.loops
        ]
        told = asyncio.create_task(stop.wait())
        notifier = Notifier()
        chores = [keep_trials(self.scan, self.loops, self.desk.tell), notifier.keep(self.is_scanning)]
        chores.append(TechnicianSocket(self.line, self.scan, self.desk, self.journal).serve())
        tasks = [told, *map(asyncio.create_task, chores)]
        try:
            await asyncio.wait([told, *running], return_when=asyncio.FIRST_COMPLETED)
        finally:
            notifier.send("STOPPING=1")
            for chore in tasks:
                chore.cancel()
            for loop in self.loops:
                loop.stop()
            await asyncio.wait(running)
        for task in running:
            task.result()

    def _report_end_of_writer(self, writer: asyncio.Task[None]) -> None:
        if not writer.cancelled() and (error := writer.exception()):
            log.error("the journal has stopped", exc_info=error)
            self.alarms.checks["journal_failed"] = lambda: msg(
                "The journal has stopped: {cause}", cause=str(error)
            )

    async def _wind_up(self, writer: asyncio.Task[None], in_order: bool, unconfirmed: dict[str, str]) -> None:
        self.desk.close()
        self._scanner.record_stops()
        self.journal.finish()
        await asyncio.wait([writer], timeout=_LAST_WRITE_TIME)
        if self._uplink:
            await self._uplink.stop(unconfirmed)
        if writer.done():
            # A trip to start with is in the journal only once its machine has been scanned.
            latched = not self.journal.doubts or all(each.values for each in self.scan.machines.values())
            await self.journal.close(clean=in_order and latched and not writer.exception())
        log.info("stopped", line=self.line.name)

    async def _keep_alarms(self) -> None:
        online: dict[str, bool] = {}
        devices = list(self.health()["devices"])
        while True:
            await asyncio.sleep(_ALARM_PERIOD)
            self.alarms.update()
            outages = {name: cause for loop in self.loops for name, cause in loop.outages().items()}
            for name in devices:
                if name not in outages and not online.get(name):
                    log.info("device online", device=name)
                elif outages.get(name) and online.get(name, True):
                    log.warning("device offline", device=name, cause=outages[name])
                else:
                    continue
                online[name] = name not in outages

    def _announce(self, events: list[Json]) -> None:
        if self._uplink:
            self._uplink.stir({event["machine"] for event in events} & self.line.machines.keys(), stored=True)
        logger = log.bind()  # once, as `log` makes a logger anew for each use
        for event in events:
            abnormal = event["type"] == "trip" or (event["type"] == "alarm" and event.get("active"))
            fields = {key: value for key, value in event.items() if key not in _UNLOGGED}
            logger.bind(**fields).log(logging.WARNING if abnormal else logging.INFO, str(event["type"]))
