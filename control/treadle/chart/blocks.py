"""A machine's blocks, wired up and run in the file's order."""

import math
from collections.abc import Callable, Mapping
from copy import deepcopy

from treadle.blocks import Block, Tick
from treadle.chart.heeding import Heeding
from treadle.config import MachineType
from treadle.config.checks.pins import varying_limits
from treadle.signals import Kind, Memory, Value, Values
from treadle.signals.messages import Message

_FITS: dict[Kind, Callable[[object], bool]] = {
    Kind.BOOL: lambda value: value is True or value is False,
    Kind.NUMBER: lambda value: isinstance(value, (int, float)) and -math.inf < value < math.inf,
    Kind.TEXT: lambda value: isinstance(value, str),
}


class Blocks(Memory):
    def __init__(self, machine_type: MachineType) -> None:
        self.by_name: dict[str, Block] = {name: kind() for name, kind in machine_type.blocks.items()}
        self.heeding = Heeding(machine_type)
        self._wiring = {name: use.wiring for name, use in machine_type.file.blocks.items()}
        self._reads = {
            name: frozenset().union(*(formula.names for formula in wiring.values()))
            for name, wiring in self._wiring.items()
        }
        self._limits = {
            name: varying_limits(kind, self._wiring[name]) for name, kind in machine_type.blocks.items()
        }
        self._outputs = {
            name: [(f"{name}.{output}", output, _FITS[kind]) for output, kind in block.outputs().items()]
            for name, block in self.by_name.items()
        }
        self._all_outputs = {
            signal: (self.by_name[name], attribute, fits)
            for name, outputs in self._outputs.items()
            for signal, attribute, fits in outputs
        }
        for block in self.by_name.values():
            for attribute in block.remembers:  # so that no two machines share a default list
                setattr(block, attribute, deepcopy(getattr(block, attribute)))

    def parts(self) -> Mapping[str, Memory]:
        return self.by_name

    def run(self, tick: Tick, values: Values, before: Values) -> None:
        """A block sees this scan's outputs of those above it, and the last scan's of the rest."""
        for signal, (block, attribute, _) in self._all_outputs.items():
            values[signal] = _plain(getattr(block, attribute))
        for name, block in self.by_name.items():
            if None not in map(values.get, self._reads[name]):
                pins = {pin: wire.evaluate(values, before) for pin, wire in self._wiring[name].items()}
                for pin, limit in self._limits[name]:
                    limit.check(f"{name}.{pin}", pins[pin])
                tick.heeded = name not in self.heeding.ignored
                block.scan(tick, **pins)
                for signal, attribute, fits in self._outputs[name]:
                    values[signal] = _plain(value := getattr(block, attribute))
                    if not fits(value):
                        raise TypeError(f"{signal} must be {block.outputs()[attribute]}, and is {value!r}")

    def retained_places(self) -> dict[str, tuple[object, str]]:
        blocks = self.by_name.items()
        return {
            f"{name}.{attribute}": (block, attribute)
            for name, block in blocks
            for attribute in block.retained
        }

    def can_hold(self, signal: str, value: object) -> bool:
        """False for an output and a value that is not of its kind."""
        return signal not in self._all_outputs or self._all_outputs[signal][2](value)


def _plain(value: object) -> Value | None:
    """No object of a block's own, such as a numpy number, gets as far as the chart and the gate."""
    if isinstance(value, (bool, Message)):
        return value
    if isinstance(value, float):
        return float(value)
    if isinstance(value, str):
        return str.__str__(value)
    return int(value) if isinstance(value, int) else None
