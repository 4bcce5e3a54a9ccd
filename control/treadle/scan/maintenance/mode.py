"""One machine's maintenance commands, and the requests and lockout that follow from them."""

from collections.abc import Mapping
from datetime import UTC, datetime
from typing import Final

from treadle.blocks import Refused, Tick
from treadle.config import Machine
from treadle.safety import Gate
from treadle.scan.maintenance.bench import lacks_a_reading, with_needs
from treadle.scan.maintenance.live import LiveTest
from treadle.scan.maintenance.schedule import Schedule
from treadle.scan.messages import Command
from treadle.signals import Json, Kind, Memory, Reading, Value, msg, suggest

MAINTENANCE_COMMANDS = ("selftest", "manual")
MANUAL_TIME: Final = 300.0  # a choice that nobody has used for this long is forgotten
_LAST_DATE = 253402300799  # the end of the year 9999
_ACTIONS = ("start", "keepalive", "go", "stuck", "repeat", "done", "skip", "abort")


class Maintenance(Memory):
    remembers = ("manual", "_manual_value", "_used_at", "_date", "_announced", "_last_reason")

    def __init__(self, machine: Machine, gate: Gate) -> None:
        self._machine = machine
        self._gate = gate
        self.schedule = Schedule(machine)
        self.test = LiveTest(machine, gate)
        self.manual: str | None = None
        self._manual_value: Value = False
        self._used_at = 0.0
        self._date: int | None = None
        self._announced = ""  # the lockout that an event has told of
        self._last_reason: str | None = None  # why the last test since the start did not pass

    def parts(self) -> Mapping[str, Memory]:
        return {"schedule": self.schedule, "test": self.test}

    def keep_schedule(self, tick: Tick, date: int) -> None:
        if date == self._date:
            return
        schedule, was_due = self.schedule, self.schedule.due
        self._date = date
        schedule.review(date)
        if bool(schedule.due) != bool(was_due):
            label = msg("A self-test is due: {why}", why=schedule.due or was_due)
            tick.emit("alarm", alarm="selftest_due", label=label, active=bool(schedule.due))
        if schedule.lockout != self._announced:  # at each start too: with no broker, the log is all there is
            self._announced = schedule.lockout
            tick.emit("lockout", active=bool(schedule.lockout), **(self._lockout() or {}))

    def carry_out(self, command: Command, tick: Tick) -> None:
        """Raises Refused."""
        args, test = command.args, self.test
        if command.name == "manual":
            self._choose(args, tick.now)
        elif command.prepared is not None:  # from the service alone: no message can set it
            test.hear_of_trial(command.prepared)
        elif (action := args.get("action")) not in _ACTIONS:
            raise Refused(f"unknown action {action!r}; {suggest(action, _ACTIONS)}")
        elif action == "start":
            self._start(args.get("technician", command.user), tick)
        elif not test.technician or test.ending:
            raise Refused(msg("no self-test is running"))
        elif action == "abort":
            test.abort(msg("the technician ended it"))
        elif args.get("turn", test.turn) != test.turn:
            raise Refused(msg("the test has moved on; read its prompt again"))
        else:
            test.hear(tick.now, action)

    def requests(self, tick: Tick, reading: Reading) -> dict[str, Value]:
        if self.test.technician:
            requests = self.test.run(tick.now, reading.pending)
            if self.test.ending:
                self._finish(tick, reading.date)
            return requests
        controls = self._gate.controls
        if controls.held:
            self._used_at = tick.now
        if not controls.key_turned or tick.now - self._used_at > MANUAL_TIME:
            self.manual = None
        return (
            with_needs(self._machine, self.manual, self._manual_value)
            if self.manual and controls.held
            else {}
        )

    def report(self) -> Json:
        schedule = self.schedule
        last = {("time" if key == "date" else key): value for key, value in schedule.last.items()}
        return {
            "due": schedule.due or None,
            "due_at": _rfc_3339(schedule.due_date),
            "last": last | {"time": _rfc_3339(last["time"]), "reason": self._last_reason} if last else None,
            "lockout": self._lockout(),
            "running": self.test.progress() if self.test.technician else None,
        }

    def report_manual(self) -> Json | None:
        if self.manual is None:
            return None
        held = self._gate.controls.held
        return {
            "held": held,
            "value": self._manual_value,
            "waiting_for": self._gate.withheld_for() if held else [],
        }

    def _lockout(self) -> Json | None:
        schedule = self.schedule
        if not schedule.lockout:
            return None
        since = _rfc_3339(schedule.locked_since)
        return {
            "reason": schedule.lockout,
            "detail": schedule.finding,
            "since": since,
            "advice": schedule.remedy,
        }

    def _need_key(self) -> None:
        if not self._machine.file.key:
            raise Refused(msg("this machine has no maintenance key"))
        if not self._gate.controls.key_turned:
            raise Refused(msg("turn the maintenance key first"))
        if self.test.technician:
            raise Refused(msg("a self-test by {technician} is running", technician=self.test.technician))

    def _start(self, technician: object, tick: Tick) -> None:
        if self.test.paused and self.test.technician and technician == self.test.technician:
            self.test.hear(tick.now, "keepalive")  # their client was ended, and is back
            return
        self._need_key()
        if not (
            isinstance(technician, str) and 0 < len(technician.strip()) <= 128 and technician.isprintable()
        ):
            raise Refused(msg("give the technician's name, on one line of up to 128 characters"))
        if self.manual:
            raise Refused(msg("the machine is in manual mode; end that first"))
        if lacks_a_reading(self._machine, self._gate):
            raise Refused(msg("an input has no good reading"))
        self.test.start(tick.now, technician.strip(), self.schedule.suspects)
        tick.emit("selftest", phase="started", technician=self.test.technician)

    def _finish(self, tick: Tick, date: int) -> None:
        report = self.test.finish()
        tick.emit("selftest", phase="finished", kind="live", config_hash=self._machine.config_hash, **report)
        self.schedule.record(report, date)
        self._date, self._last_reason = None, report["reason"]
        self.keep_schedule(tick, date)

    def _choose(self, args: Json, now: float) -> None:
        file, name = self._machine.file, args.get("output")
        if name is None:
            self.manual = None
            return
        self._need_key()
        if not file.maintenance.hold_to_run:
            raise Refused(msg("this machine has no hold-to-run control"))
        wired = [each for each in file.outputs if each in self._machine.wiring]
        if isinstance(name, str) and name in self._machine.internal:
            raise Refused(msg("'{name}' only speaks to other machines, so no hand may switch it", name=name))
        if name not in wired:
            raise Refused(f"unknown output {name!r}; {suggest(name, wired)}")
        output = file.outputs[name]
        value = not output.safe if output.value_kind is Kind.BOOL else args.get("value")
        if not isinstance(value, int | float) or not output.can_take(value):
            raise Refused(msg("'{name}' is a setpoint; give a 'value' within its limits", name=name))
        self.manual, self._manual_value, self._used_at = name, value, now
        self._gate.controls.forget_hands()  # the command itself must move nothing


def _rfc_3339(date: float | None) -> str | None:
    if date is None:
        return None
    return datetime.fromtimestamp(max(0, min(date, _LAST_DATE)), UTC).strftime("%Y-%m-%dT%H:%M:%SZ")
