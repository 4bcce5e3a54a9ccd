"""What comes out of a scan."""

from dataclasses import dataclass
from typing import Any

from treadle.signals import Json, Value


@dataclass(slots=True, init=False)
class Result:
    outputs: dict[str, Value]  # read-only
    events: list[Json]
    retained: Json  # the retained values that changed in this scan
    revision: int  # once `retained` is on disk, hand this back as `Reading.stored`

    def __init__(self, outputs: dict[str, Value], events: list[Json], retained: Json, revision: int) -> None:
        self.outputs, self.events, self.retained, self.revision = outputs, events, retained, revision

    def __reduce__(self) -> tuple[Any, ...]:
        return Result, (self.outputs, self.events, self.retained, self.revision)
