"""The sequential chart. It takes at most one step in a scan, and so does each branch."""

import math
import weakref
from collections.abc import Collection, Iterator
from typing import Final, NamedTuple

from treadle.chart.stepper import Stepper, beside
from treadle.config import MachineFile
from treadle.config.model.machine_file import DONE, State, Transition
from treadle.expressions import Expression, Scope, unmet
from treadle.expressions.syntax import active_name
from treadle.signals import Kind, Memory, Value, Values

_NUDGE: Final = 1e-9  # so that rounding in the clock does not cost a step a whole scan


class Step(NamedTuple):
    """A transition that was taken, between two paths."""

    origin: str
    target: str
    way: Transition


class _Formulas:
    """A state's, ready to be evaluated in every scan."""

    def __init__(self, path: str, state: State, file: MachineFile) -> None:
        self.path = path
        self.requests = state.outputs if "." in path else state.outputs | file.always
        self.guards = [way.when.evaluate for way in state.next]
        self.outputs = [(output, formula.evaluate) for output, formula in self.requests.items()]
        self.timeout = state.timeout.evaluate if state.timeout else None


_PREPARED: dict[int, tuple[Stepper, dict[str, _Formulas]]] = {}  # by the id of a file, while it lives


def _prepared(file: MachineFile) -> tuple[Stepper, dict[str, _Formulas]]:
    """Once for all the machines of a type."""
    if id(file) not in _PREPARED:
        formulas = {path: _Formulas(path, state, file) for path, state in file.all_states.items()}
        _PREPARED[id(file)] = Stepper(file), formulas
        weakref.finalize(file, _PREPARED.pop, id(file))
    return _PREPARED[id(file)]


class Chart(Memory):
    remembers = ("state", "entered", "variables", "kept", "active", "_entered_within")

    def __init__(self, file: MachineFile) -> None:
        self._file = file
        self._states = file.all_states
        self._now = 0.0
        self.entered = 0.0  # the outermost state
        self._entered_within: dict[str, float] = {}  # each state in a branch
        self._defaults = {name: each.default for name, each in file.variables.items() if not each.retained}
        self.variables: dict[str, Value] = self._defaults
        self.kept: dict[str, Value] = {
            name: each.default for name, each in file.variables.items() if each.retained
        }
        self._stepper, self._formulas = _prepared(file)
        self._has_branches = len(self._states) > len(file.states)
        self._owns_joined = self._has_branches and not file.declares("joined")
        read = frozenset().union(*(formula.names for formula in file.chart_formulas))
        self._watched = [path for path in file.paths if self._has_branches or active_name(path) in read]
        self._names: Values = {"joined": False} if "joined" in read and not file.declares("joined") else {}
        self.state = file.first_state

    @property
    def state(self) -> str:
        """The outermost."""
        return self.steps[0]

    @state.setter
    def state(self, name: str) -> None:
        self.active = list(self._first_within(name))

    @property
    def active(self) -> list[str]:
        """The path of each innermost active state. That of a branch which has ended is its `done`."""
        return self._active

    @active.setter
    def active(self, paths: list[str]) -> None:
        self._active = paths
        within = {path.rsplit(".", cut)[0] for path in paths for cut in range(path.count(".") + 1)}
        self.steps = [path for path in self._states if path in within]  # each before those inside it
        self._in_force = [self._formulas[path] for path in self.steps]
        if self._watched:
            within -= {path.removesuffix(f".{DONE}") for path in paths if path not in self._states}
            self._names = self._names | {active_name(path): path in within for path in self._watched}

    @property
    def step(self) -> State:
        return self._states[self.steps[0]]

    @property
    def states(self) -> list[State]:
        return [self._states[path] for path in self.steps]

    def adopt_stored(self) -> None:
        """Keeps, of the retained variables that came from disk, those that the file still declares."""
        self.kept = {
            name: self.kept[name]
            if name in self.kept and Kind.of(self.kept[name]) is each.value_kind
            else each.default
            for name, each in self._file.variables.items()
            if each.retained
        }

    def restart(self, now: float) -> None:
        """Back to the first state, through no callback that could refuse."""
        if self._has_branches or self.steps[0] != self._file.first_state:
            self.state = self._file.first_state
            self._entered_within = dict.fromkeys(self.steps[1:], now)
        self.entered, self.variables = now, self._defaults

    def freeze(self, seconds: float) -> None:
        """That time does not count towards `elapsed`, nor any timeout."""
        self.entered += seconds
        self._entered_within = {path: time + seconds for path, time in self._entered_within.items()}

    def show(self, now: float, values: Values) -> None:
        """Puts the chart's own names among the values, as the outermost state has them."""
        self._now = now
        values["state"], values["elapsed"] = self.steps[0], now - self.entered + _NUDGE
        values.update(self.variables)
        if self.kept:
            values.update(self.kept)
        if self._names:
            values.update(self._names)
            if self._owns_joined:
                values["joined"] = self._is_joined(self.steps[0])

    def advance(self, now: float, values: Values, before: Values) -> list[Step]:
        """Each state takes the first transition whose condition holds, unless one around it has."""
        taken: list[Step] = []
        for formulas in self._in_force:
            path = formulas.path
            if taken and any(path.startswith(f"{step.origin}.") for step in taken):
                continue
            own = self._seen_from(path, values) if self._has_branches else values
            for index, is_open in enumerate(formulas.guards):
                if is_open(own, before):
                    taken.append(self._take(path, index, now, own, before))
                    self.show(now, values)  # a branch sees what those above it have just done
                    break
        return taken

    def formulas(self) -> Iterator[tuple[str, Expression]]:
        """What the active states ask for, by output."""
        for formulas in self._in_force:
            yield from formulas.requests.items()

    def requests(self, values: Values, before: Values) -> dict[str, object]:
        requests = {}
        for formulas in self._in_force:
            own = self._seen_from(formulas.path, values) if self._has_branches else values
            for output, evaluate in formulas.outputs:
                requests[output] = evaluate(own, before)
        return requests

    def requests_for(self, outputs: Collection[str], values: Values, before: Values) -> dict[str, object]:
        """For a machine that does not run, and may have unknown inputs. What reads one is not asked for."""
        requests = {}
        for formulas in self._in_force:
            own = self._seen_from(formulas.path, values)
            for output, formula in formulas.requests.items():
                if output in outputs and formula.known_in(own):
                    requests[output] = formula.evaluate(own, before)
        return requests

    def overdue(self, now: float, values: Values, before: Values) -> str | None:
        """The path of the innermost state that has outstayed its timeout."""
        for formulas in reversed(self._in_force):
            path, limit = formulas.path, formulas.timeout
            if limit is not None:
                own = self._seen_from(path, values) if self._has_branches else values
                if now - self._entered_within.get(path, self.entered) - _NUDGE > limit(own, before):
                    return path
        return None

    def waiting_for(self, scope: Scope, values: Values, before: Values, path: str = "") -> list[str]:
        """What its branches wait for, and the unmet conditions of the way forward that is nearest."""
        path = path or self.steps[0]
        own, state = self._seen_from(path, values), self._states[path]
        ways = [unmet(way.when, scope, own, before) for way in state.next if not way.aside]
        needs = min(ways, key=len, default=[])
        inner = [each for each in self.steps if each.rsplit(".", 2)[0] == path != each]
        if inner and self._owns_joined:
            needs = [need for need in needs if need != scope["joined"].label]
        return [need for each in inner for need in self.waiting_for(scope, values, before, each)] + needs

    def _seen_from(self, path: str, values: Values) -> Values:
        """In a branch, `elapsed` and `joined` are that state's own."""
        if path is self.steps[0]:
            return values
        own = values | {"elapsed": self._now - self._entered_within.get(path, self.entered) + _NUDGE}
        if self._owns_joined:
            own["joined"] = self._is_joined(path)
        return own

    def _is_joined(self, path: str) -> bool:
        branches = self._states[path].branches
        return bool(branches) and all(f"{path}.{name}.{DONE}" in self._active for name in branches)

    def _first_within(self, path: str) -> Iterator[str]:
        branches = self._states[path].branches
        if not branches:
            yield path
        for name, states in branches.items():
            yield from self._first_within(f"{path}.{name}.{next(iter(states))}")

    def _take(self, path: str, index: int, now: float, values: Values, before: Values) -> Step:
        way = self._states[path].next[index]
        changes = {name: formula.evaluate(values, before) for name, formula in way.set.items()}
        for name, value in changes.items():
            if not isinstance(value, str) and not math.isfinite(value):
                raise OverflowError(f"{name} has grown too large")
        self.variables = {name: changes.get(name, value) for name, value in self.variables.items()}
        self.kept = {name: changes.get(name, value) for name, value in self.kept.items()}
        self.active = list(self._stepper.take(tuple(self._active), path, index))
        target = beside(path, way.to)
        self.entered = self.entered if "." in path else now
        self._entered_within = {
            each: now if f"{each}.".startswith(f"{target}.") else self._entered_within.get(each, self.entered)
            for each in self.steps[1:]
        }
        return Step(path, target, way)
