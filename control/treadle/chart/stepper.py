"""The chart's states and transitions in `transitions`, which works out what is active after each step."""

from collections.abc import Iterator
from functools import lru_cache
from threading import Lock
from typing import Any

from transitions.extensions.nesting import HierarchicalMachine, NestedState

from treadle.config import MachineFile
from treadle.config.model.machine_file import DONE, State
from treadle.signals import Json

_REMEMBERED_STEPS = 1024
_TURN = Lock()  # the machines of a type share a stepper, and a program may scan them in threads


class _PathState(NestedState):
    separator = "."


class _Machine(HierarchicalMachine):
    state_cls = _PathState


class _Position:
    state: Any  # `transitions` keeps it: the path of each innermost active state, in nested lists


class Stepper:
    def __init__(self, file: MachineFile) -> None:
        self._position = _Position()
        self._machine = _Machine(
            self._position, _nested(file.states), initial=file.first_state, auto_transitions=False
        )
        # Its answer depends on nothing else, and costs more than several scans.
        self.take = lru_cache(_REMEMBERED_STEPS)(self._take)
        for path, state in file.all_states.items():
            for index, way in enumerate(state.next):
                self._machine.add_transition(_trigger(path, index), path, beside(path, way.to))

    def _take(self, active: tuple[str, ...], path: str, index: int) -> tuple[str, ...]:
        """The innermost states that are active once that state has left by that transition of its own."""
        with _TURN:
            self._position.state = list(active)
            self._machine.trigger_event(self._position, _trigger(path, index))
            return tuple(_flat(self._position.state))


def beside(path: str, name: str) -> str:
    return path[: path.rfind(".") + 1] + name


def _nested(states: dict[str, State]) -> list[Json]:
    """As `transitions` takes them."""
    return [{"name": name} | _parallel(state) for name, state in states.items()]


def _parallel(state: State) -> Json:
    branches = [
        {"name": name, "initial": next(iter(states)), "children": [*_nested(states), {"name": DONE}]}
        for name, states in state.branches.items()
    ]
    return {"parallel": branches} if branches else {}


def _trigger(path: str, index: int) -> str:
    return f"leave {path} by {index}"


def _flat(paths: str | list[Any]) -> Iterator[str]:
    if isinstance(paths, str):
        yield paths
    else:
        for each in paths:
            yield from _flat(each)
