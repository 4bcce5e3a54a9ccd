"""State that can be copied out of the scan and put back, so that a recording can be replayed."""

from collections.abc import Mapping
from copy import copy
from typing import ClassVar

from treadle.signals.values import Json


class Memory:
    """A part of the scan that names, in `remembers`, every attribute that it carries between scans.

    Each must survive a trip through JSON. Copies are shallow: replace nested data, never edit it.
    """

    __slots__ = ()  # or each compiled part would carry a dict
    remembers: ClassVar[tuple[str, ...]] = ()

    def parts(self) -> Mapping[str, "Memory"]:
        """What it is made of, where those have a memory of their own. The names are a stored format."""
        return {}

    def snapshot(self) -> Json:
        own = {name: copy(getattr(self, name)) for name in self.remembers}
        return {"own": own, "parts": {name: part.snapshot() for name, part in self.parts().items()}}

    def restore(self, snapshot: Json) -> None:
        """By name. What the snapshot lacks stays as it is, so that a scan can gain parts."""
        own, parts = snapshot["own"], snapshot["parts"]
        for name in self.remembers:
            if name in own:
                setattr(self, name, copy(own[name]))
        for name, part in self.parts().items():
            if name in parts:
                part.restore(parts[name])
