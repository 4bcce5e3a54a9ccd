"""One scan of one machine: sense, commands, blocks, chart, gate."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any, Final

from treadle.blocks import Refused, Tick
from treadle.chart import Blocks, Chart, Warnings
from treadle.chart.chart import Step
from treadle.config import Machine
from treadle.expressions.syntax import active_name
from treadle.safety import Gate
from treadle.scan.maintenance import MAINTENANCE_COMMANDS, Maintenance
from treadle.scan.maintenance.schedule import Schedule
from treadle.scan.messages import Command
from treadle.scan.production import Production
from treadle.scan.result import Result
from treadle.scan.retained import Retained
from treadle.scan.sentences import Sentences
from treadle.scan.settings import WAIT, Settings
from treadle.signals import Json, Memory, Reading, Value, Values, msg
from treadle.signals.sharing import shared

BETWEEN_CYCLES: Final = ("Stopped", "Idle", "Complete", "Aborted")


class _Decision:
    """What the first half of a scan leaves for the second."""

    def __init__(self, tick: Tick, gate: Gate) -> None:
        self.tick = tick
        self.was_powered, self.was_held = gate.controls.powered, gate.controls.on_hold
        self.latched = gate.trips  # before the gate decided
        self.changes: Json = {}  # of retained values
        self.requests: Mapping[str, object]
        self.outputs: dict[str, Value]


class MachineScan(Memory):
    remembers = ("values", "_faults", "_time")

    def __init__(
        self, machine: Machine, stored: Json | None = None, trips: Mapping[str, str] | None = None
    ) -> None:
        """`stored` is what earlier results retained. `trips` are causes to start tripped with."""
        self.machine = machine
        file = machine.file
        self.gate = Gate(machine)
        self.chart = Chart(file)
        self.blocks = Blocks(machine.type)
        self.warnings = Warnings(machine)
        self.settings = Settings(machine)
        self.sentences = Sentences(machine, self.gate, self.chart)
        self.production = Production()
        self.maintenance = Maintenance(machine, self.gate)
        self._retained = Retained(self._retained_places(), stored or {}, self.blocks.can_hold)
        self.settings.adopt_stored()
        self.chart.adopt_stored()
        self.warnings.adopt_stored()
        self.values: Values = {}  # as the chart saw them in the last scan
        self.before: Values = {}
        self._faults = dict(trips or {})  # found outside the gate, for it to latch
        if lost := ", ".join(map(repr, self._retained.unusable)):
            self._faults["logic_error"] = f"The stored value of {lost} was unusable; the default replaces it"
        self._time: float | None = None
        self._answer = ""
        self._statuses = shared({state: file.status_of(state) for state in file.states})
        self._counts_itself = any(way.count for state in file.all_states.values() for way in state.next)
        self._spoils = shared({path for path, state in file.all_states.items() if state.interrupted})
        self._survivors = set(file.survivals)
        self._lamps = {name for name in self._survivors if not file.outputs[name].hazardous}
        self._shows_held = not file.declares("held")
        self._has_blocks, self._heeding = bool(self.blocks.by_name), self.blocks.heeding
        self._decision: _Decision | None = None
        self._revision = 0
        self._collected: list[object] = []  # `_own_retained`, as it last was

    def parts(self) -> Mapping[str, Memory]:
        return {
            "gate": self.gate,
            "chart": self.chart,
            "blocks": self.blocks,
            "heeding": self.blocks.heeding,
            "warnings": self.warnings,
            "settings": self.settings,
            "production": self.production,
            "maintenance": self.maintenance,
            "retained": self._retained,
        }

    def restore(self, snapshot: Json) -> None:
        super().restore(snapshot)
        self._revision, self._collected = self._retained.revision, []

    @property
    def status(self) -> str:
        if self.gate.trips:
            return "Aborted"
        return "Held" if self.gate.controls.on_hold else self._statuses[self.chart.state]

    @property
    def is_between_cycles(self) -> bool:
        """By where its chart stands, tripped or not."""
        return self._statuses[self.chart.state] in BETWEEN_CYCLES

    @property
    def is_stopped(self) -> bool:
        """No cycle is running, and every output is safe, but for harmless ones that survive."""
        outputs = self.machine.file.outputs
        sent = self.gate.outputs
        at_safe = all(
            sent[name] == output.safe_value for name, output in outputs.items() if name not in self._lamps
        )
        return at_safe and self.status in BETWEEN_CYCLES

    @property
    def answers(self) -> list[str]:
        """Those that the operator may give now."""
        states = self.chart.states if self.gate.controls.running else ()
        return [answer for state in states for answer in state.answers]

    def refusal_of(self, command: str) -> str:
        """Why a command may not be sent to this machine at all, or nothing."""
        if command in MAINTENANCE_COMMANDS:  # the key allows these
            return ""
        if command not in self.machine.type.commands:
            return f"unknown command '{command}'"
        if command not in self.machine.entry.remote:
            return msg("'{command}' is not in this machine's remote list", command=command)
        return ""

    def step(self, now: float, reading: Reading, commands: Sequence[Command] = ()) -> Result:
        self.decide(now, reading, commands)
        return self.conclude()

    def decide(self, now: float, reading: Reading, commands: Sequence[Command]) -> dict[str, Value]:
        """As much of a scan as its outputs need. `conclude` does the rest, once they are on their way."""
        gate = self.gate
        if self._time is None:
            self._time = self.chart.entered = self.production.began = now
        tick = Tick(now, now - self._time)
        self._time, self._answer = now, ""
        if self.production.at_risk and not self.values:  # the last controller ended in mid-part
            self.production.count(tick, "reject", self.settings.recipe)
        decision = self._decision = _Decision(tick, gate)
        if decision.was_held:
            self.chart.freeze(tick.dt)

        self._sense(tick, reading, commands)
        if gate.was_reset:
            self._restart(tick)
            tick.emit("reset", status=self.status)

        if gate.controls.on_hold != decision.was_held and gate.controls.powered:
            self._report_transition(tick, self.chart.state)

        decision.requests = self._run_logic(tick, reading, decision.changes)
        decision.latched = gate.trips
        faults = self._faults
        if tick.trips or faults:
            faults, self._faults = _as_texts(tick.trips) | faults, {}
        decision.outputs = gate.decide(decision.requests, faults)
        return decision.outputs

    def conclude(self) -> Result:
        gate, decision, self._decision = self.gate, self._decision, None
        assert decision is not None
        tick, powered = decision.tick, gate.controls.powered
        if self._heeding.is_needed:
            heard = () if gate.controls.key_turned else gate.heard
            self._heeding.note(self.chart.formulas(), decision.requests, gate.permitted, heard, self.values)

        if gate.trips is not decision.latched:
            self._report_trips(tick, decision.latched)
        is_at_risk = any(path in self._spoils for path in self.chart.steps)
        if not powered:
            if decision.was_powered and is_at_risk:
                self.production.count(tick, "reject", self.settings.recipe)
            if not gate.trips:  # a tripped chart stays where it was, to show where it happened
                self._restart(tick, was_held=decision.was_held)
        self.production.at_risk = powered and is_at_risk
        self._collect(decision.changes)
        return Result(decision.outputs, tick.events, decision.changes, self._revision)

    def waiting_for(self) -> list[str]:
        return self.chart.waiting_for(self.machine.scope, self.values, self.before)

    def set_parameters(self, values: Json) -> None:
        self._refuse_in_cycle()
        self.settings.set(values)

    def outcome(self) -> Values:
        """What a chart may read, with all that the gate has since decided."""
        return self.values | self._view(Tick(self._time or 0.0, 0.0)) | self.gate.outputs

    def _sense(self, tick: Tick, reading: Reading, commands: Sequence[Command]) -> None:
        gate, controls = self.gate, self.gate.controls
        self.maintenance.keep_schedule(tick, reading.date)
        lockout = self.maintenance.schedule.lockout
        if lockout != controls.lockout and (not controls.powered or self.status in BETWEEN_CYCLES):
            controls.lockout = lockout  # only where it spoils no part
        if self.settings.pending and self.status in BETWEEN_CYCLES:
            tick.emit("change", **self.settings.take_pending())
        gate.sense(tick.now, reading, self.settings.values)
        for command in commands:
            refusal = self._carry_out(command, tick)
            if refusal or not command.is_routine:
                tick.events.append(command.outcome(refusal))
            gate.values.update(self.settings.values)  # rules and chart must agree on every parameter

    def _run_logic(self, tick: Tick, reading: Reading, changes: Json) -> Mapping[str, object]:
        values, before, stored = self._view(tick), self.values, reading.stored
        self.values, self.before = values, before
        by_key = self.maintenance.requests(tick, reading)
        # Under the key, a hand on the hold-to-run control is for what the technician has chosen alone.
        survivors = self._lamps if self.gate.controls.key_turned else self._survivors
        try:
            values["stored"] = stored >= self._revision
            if self._has_blocks:
                self.blocks.run(tick, values, before)
                if failure := self._collect(changes):
                    raise ValueError(failure)
                values["stored"] = stored >= self._revision
            self.warnings.run(tick, values, before)
            if self.gate.controls.running:
                return self._run_chart(tick, self._without_early_edges(reading))
            if self.gate.controls.on_hold:  # all of them, so that a trigger that has fired stays spent
                return self.chart.requests(values, before)
            return self.chart.requests_for(survivors, values, before) | by_key if survivors else by_key
        except (Exception, SystemExit) as error:  # noqa: BLE001 - a user's logic trips its machine alone
            self._blame(error)
        with suppress(Exception):  # a lamp must still be able to show that trip
            return self.chart.requests_for(survivors, values, before)
        return {}

    def _view(self, tick: Tick) -> Values:
        """What blocks and the chart may read. It is a copy, so they cannot touch the gate's."""
        gate, controls = self.gate, self.gate.controls
        values: Values = gate.values.copy()
        values["powered"], values["started"] = controls.powered, controls.started
        values["tripped"], values["locked_out"] = bool(gate.trips), bool(controls.lockout)
        values["answer"] = self._answer
        if self._shows_held:
            values["held"] = controls.on_hold
        if controls.started and self.machine.file.power:
            values[self.machine.file.power] = True  # a start command does what the button does
        for duty in gate.duties:
            values[f"{duty.name}.resting"] = values.get(f"{duty.name}.resting") or duty.resting
        self.chart.show(tick.now, values)
        return values

    def _without_early_edges(self, reading: Reading) -> Values:
        """The last scan's values. A debounce must not carry an edge from before a start to after it."""
        if not reading.began:
            return self.before
        off_at, power = self.gate.controls.off_at, self.machine.file.power
        early = (name for name, began in reading.began.items() if began <= off_at and name != power)
        return self.before | dict.fromkeys(early)

    def _run_chart(self, tick: Tick, before: Values) -> Mapping[str, object]:
        chart = self.chart
        steps = chart.advance(tick.now, self.values, before)
        for step in steps:
            self._note_step(tick, step)
        if not (steps and steps[0].origin in self._statuses) and (
            path := chart.overdue(tick.now, self.values, before)
        ):
            label = self.machine.scope[active_name(path)].label
            waits = chart.waiting_for(self.machine.scope, self.values, self.before, path)
            self._faults["state_timeout"] = msg(
                "'{step}' took too long, waiting for: {needs}", step=label, needs=waits
            )
        return chart.requests(self.values, before)

    def _note_step(self, tick: Tick, step: Step) -> None:
        origin, target, way = step
        if origin not in self._statuses:
            tick.events.append({"type": "branch", "from": origin, "to": target})
        else:
            if self._statuses[origin] in BETWEEN_CYCLES:
                self.production.began = tick.now
            self._report_transition(tick, origin)
        came_home = origin != target == self.machine.file.first_state
        if way.count or (came_home and not self._counts_itself):
            self.production.count(tick, way.count or "good", self.settings.recipe)

    def _restart(self, tick: Tick, *, was_held: bool = False) -> None:
        origin = self.chart.state
        self.chart.restart(tick.now)
        if origin != self.chart.state or was_held:
            self._report_transition(tick, origin)

    def _report_transition(self, tick: Tick, origin: str) -> None:
        tick.events.append(
            {"type": "transition", "from": origin, "to": self.chart.state, "status": self.status}
        )

    def _report_trips(self, tick: Tick, latched: Mapping[str, str]) -> None:
        for place, (name, reason) in enumerate(self.gate.trips.items()):
            if name not in latched:
                state = self.chart.state
                tick.emit(
                    "trip", interlock=name, reason=reason, first_out=place == 0, state=state, status="Aborted"
                )
                tick.events[-1] |= self.sentences.explain(name, self.values, self.before)
                if self.maintenance.test.technician:
                    tick.events[-1]["test"] = True

    def _blame(self, error: BaseException) -> str:
        reason = f"The machine's logic failed in '{self.chart.state}': {type(error).__name__}: {error}"
        return self._faults.setdefault("logic_error", reason)

    def _carry_out(self, command: Command, tick: Tick) -> str:
        """Returns why not, or nothing."""
        try:
            return self.refusal_of(command.name) or self._dispatch(command, tick)
        except Refused as refusal:
            return str(refusal) or "refused"
        except (Exception, SystemExit) as error:  # noqa: BLE001 - as in _run_logic
            return self._blame(error)

    def _dispatch(self, command: Command, tick: Tick) -> str:
        match command.name:
            case "start":
                return self.gate.controls.start()
            case "reset":
                return self.gate.reset()
            case "stop":
                self.gate.controls.stop(msg("a stop overrides a start"))
            case "hold" | "resume" if command.name not in self.machine.type.block_commands:
                return self.gate.controls.hold() if command.name == "hold" else self.gate.controls.resume()
            case "set" | "recipe":
                self._change_settings(command)
            case "answer":
                choice, answers = command.args.get("choice"), self.answers
                if choice not in answers:
                    return msg(
                        "that is not being asked; the answers open now: {answers}",
                        answers=answers or msg("none"),
                    )
                self._answer = str(choice)
            case name if name in MAINTENANCE_COMMANDS:
                self.maintenance.carry_out(command, tick)
            case name if name in self.machine.type.block_commands:
                block = self.blocks.by_name[self.machine.type.block_commands[name]]
                getattr(block, name)(tick, command.args if command.prepared is None else command.prepared)
        return ""  # an acknowledgement changes nothing here: its event is the record

    def _change_settings(self, command: Command) -> None:
        settings, is_recipe = self.settings, command.name == "recipe"
        args, waits = (
            {name: each for name, each in command.args.items() if name != WAIT},
            command.args.get(WAIT),
        )
        if not isinstance(waits, bool | None):
            raise Refused(f"'{WAIT}' is true or false")
        if waits is False and not args:
            settings.withdraw()
        elif waits and self.status not in BETWEEN_CYCLES:
            (settings.choose_later if is_recipe else settings.set_later)(args)
        else:
            self._refuse_in_cycle()
            (settings.choose if is_recipe else settings.set)(args)

    def _refuse_in_cycle(self) -> None:
        if self.status not in BETWEEN_CYCLES:
            raise Refused(msg("a cycle is running; send it again between cycles"))

    def _collect(self, changes: Json) -> str:
        """Adds the retained values that have changed. Returns why one cannot be stored, or nothing."""
        if not self._has_blocks and self._own_retained() == self._collected:
            return ""
        failure = self._retained.collect(changes)
        self._revision = self._retained.revision
        self._collected = [] if self._has_blocks else self._own_retained()
        return failure

    def _own_retained(self) -> list[object]:
        """All of `_retained_places` but the blocks'. Fetched by name, they would take a tenth of a scan."""
        made, settings, tests = self.production, self.settings, self.maintenance.schedule
        return [
            self.gate.trips, self.warnings.active, made.cycles, made.rejects, made.at_risk,
            settings.recipe, settings.overrides, self.chart.kept,
            tests.last, tests.passed, tests.failed, tests.suspects, tests.due, tests.fault, tests.locked_since
        ]  # fmt: skip

    def _retained_places(self) -> dict[str, tuple[object, str]]:
        places: dict[str, tuple[object, str]] = {
            "trips": (self.gate, "trips"),
            "warnings": (self.warnings, "active"),
            "cycles": (self.production, "cycles"),
            "rejects": (self.production, "rejects"),
            "at_risk": (self.production, "at_risk"),
            "recipe": (self.settings, "recipe"),
            "parameters": (self.settings, "overrides"),
            "variables": (self.chart, "kept"),
        }
        places |= {f"selftest_{key}": (self.maintenance.schedule, key) for key in Schedule.remembers}
        return places | self.blocks.retained_places()


def _as_texts(trips: dict[Any, Any]) -> dict[str, str]:
    """A block may have put anything there."""
    return {str(cause): str(reason) for cause, reason in trips.items()}
