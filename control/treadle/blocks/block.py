"""The base of every block."""

import inspect
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, ClassVar, TypeAlias, TypeVar, get_origin, get_type_hints

from treadle.blocks.upload import Upload
from treadle.signals import Json, Kind, Memory

Prepare: TypeAlias = Callable[[Json, Path], Json]
_Method = TypeVar("_Method", bound=Callable[..., None])
_KINDS = {bool: Kind.BOOL, int: Kind.NUMBER, float: Kind.NUMBER, str: Kind.TEXT}
_INPUT_KINDS = _KINDS | {hint | None: kind for hint, kind in _KINDS.items()}  # None is an input left unwired


class Refused(Exception):
    """A command is not carried out. The message is the reason that its sender gets."""


def command(*, prepare: Prepare | None = None) -> Callable[[_Method], _Method]:
    """Makes a method `(self, tick, args)` a command of the machine, under the method's name.

    `prepare(args, folder)` does slow work first, off the scan, and returns the method's `args`. `folder`
    holds the line file. Either may raise `Refused`.
    """

    def mark(method: _Method) -> _Method:
        vars(method)["prepare"] = prepare
        return method

    return mark


class Block(Memory):
    """Runs once in every scan, before the chart, and even while the machine is stopped or tripped.

    Its inputs are the annotated arguments of `scan(self, tick, ...)`, which the machine file wires to
    expressions. Its annotated attributes are its memory, and the public ones of type bool, int, float or
    str are its outputs. It must read no clock, socket or disk.
    """

    scan: ClassVar[Callable[..., None]]
    retained: ClassVar[tuple[str, ...]] = ()  # attributes that outlive a restart; replace, never edit them
    labels: ClassVar[dict[str, str]] = {}
    trips: ClassVar[Mapping[str, tuple[str, str]]] = {}  # the label and the advice of each that it can cause
    uploads: ClassVar[Mapping[str, Upload]] = {}  # by command
    output_needs: ClassVar[Mapping[str, str]] = {}  # an output, and the optional input that it depends on

    def __init_subclass__(cls) -> None:
        cls.remembers = tuple(cls._attributes())

    def details(self) -> Json | None:
        """What a dashboard should show of this block. It is published with the machine's state."""
        return None

    @classmethod
    def inputs(cls) -> dict[str, Kind]:
        hints = get_type_hints(cls.scan)
        names = list(inspect.signature(cls.scan).parameters)[2:]
        if untyped := [name for name in names if hints.get(name) not in _INPUT_KINDS]:
            raise TypeError(f"annotate '{untyped[0]}' of {cls.__name__}.scan as bool, int, float or str")
        return {name: _INPUT_KINDS[hints[name]] for name in names}

    @classmethod
    def required_inputs(cls) -> list[str]:
        arguments = list(inspect.signature(cls.scan).parameters.values())[2:]
        return [argument.name for argument in arguments if argument.default is argument.empty]

    @classmethod
    def outputs(cls) -> dict[str, Kind]:
        attributes = cls._attributes().items()
        return {name: _KINDS[hint] for name, hint in attributes if hint in _KINDS and name[0] != "_"}

    @classmethod
    def commands(cls) -> dict[str, Prepare | None]:
        methods = inspect.getmembers(cls, inspect.isfunction)
        return {name: vars(method)["prepare"] for name, method in methods if "prepare" in vars(method)}

    @classmethod
    def _attributes(cls) -> dict[str, Any]:
        return {name: hint for name, hint in get_type_hints(cls).items() if get_origin(hint) is not ClassVar}
