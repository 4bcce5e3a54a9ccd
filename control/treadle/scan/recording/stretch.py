"""A stretch of a machine's scans, packed so that it costs the scan and the garbage collector little."""

import json
import marshal
from array import array
from collections.abc import Iterator
from typing import Final

from treadle.signals import Json

_pack: Final = marshal.dumps
_PACKING: Final = 2  # later versions keep a table of what repeats, which takes as long again
_IN_A_BUNDLE: Final = 50  # one by one, they would take more memory and more time
_PARTS_OF_BLOCKS = ("blocks", "retained")  # what these hold may be of any size or kind


class Snapshot:
    """Most of it is kept as text. As dicts, a line's would make the garbage collector pause for scans."""

    def __init__(self, snapshot: Json) -> None:
        self._own, parts = snapshot["own"], snapshot["parts"]
        self._of_blocks = {name: parts.pop(name) for name in _PARTS_OF_BLOCKS}
        self._text = json.dumps(parts)

    def unpacked(self) -> Json:
        return {"own": self._own, "parts": json.loads(self._text) | self._of_blocks}


class Stretch:
    def __init__(self, snapshot: Json) -> None:
        self.snapshot = Snapshot(snapshot)  # before its first scan
        self.began = 0.0  # that scan's time
        self.times = array("d")
        self.bundles: list[bytes] = []
        self._times: list[float] = []
        self._changes: list[object] = []  # each packed, or as a time and then inputs' names and values
        self._count = 0  # of those

    def add_scan(self, now: float) -> None:
        if len(self._times) == _IN_A_BUNDLE:
            self._pack_times()
        self._times.append(now)

    def add_change(self, change: Json) -> None:
        """Of the last scan. The first is whole."""
        self._begin_change(_pack(change, _PACKING))

    def add_inputs(self, inputs: Json) -> None:
        """Those that have changed in the last scan, if nothing else has."""
        self._begin_change(self._times[-1])
        for name, value in inputs.items():
            self._changes.append(name)
            self._changes.append(value)

    def pack(self) -> None:
        """Brings `times` and `bundles` up to date."""
        self._pack_times()
        if self._changes:
            self.bundles.append(_pack(self._changes, _PACKING))
            self._changes, self._count = [], 0

    def _pack_times(self) -> None:
        self.times.fromlist(self._times)
        self._times = []

    def _begin_change(self, head: bytes | float) -> None:
        if self._count == _IN_A_BUNDLE:
            self.pack()
        self._count += 1
        self._changes.append(head)


class Changes:
    """Changes, unpacked a bundle at a time. As dicts, they would make the garbage collector pause."""

    def __init__(self, bundles: list[bytes]) -> None:
        self._bundles = bundles

    def __iter__(self) -> Iterator[list[Json]]:
        return map(_unpacked, self._bundles)


def _unpacked(bundle: bytes) -> list[Json]:
    items = iter(marshal.loads(bundle))
    changes: list[Json] = []
    for item in items:
        if isinstance(item, str):
            changes[-1]["inputs"][item] = next(items)
        else:
            changes.append(marshal.loads(item) if isinstance(item, bytes) else {"at": item, "inputs": {}})
    return changes
