"""The alarm for a line that cannot keep its period. It says where the time goes."""

import math
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from time import monotonic, process_time
from typing import NamedTuple

from treadle.config import Line
from treadle.config.model.fields import format_duration
from treadle.service.alarms import QUIET_TIME
from treadle.signals import Json, msg

_WINDOW = 5.0
_LATE_SHARE = 0.1  # of a loop's scans in the window
_FULL = 0.85  # of a core
_CROWDED = 0.15  # of the time, spent waiting for a core
_MOST_NAMED = 5


class Usage(NamedTuple):
    """In seconds, each since a time of its own."""

    now: float
    worked: float
    queued: float  # for a core that other programs held


def usage() -> Usage:
    queued = 0.0
    with suppress(OSError):  # only Linux tells
        queued = int(Path("/proc/self/schedstat").read_text().split()[1]) / 1e9
    return Usage(monotonic(), process_time(), queued)


class Overrun:
    """A check that fails once a loop's scans keep overrunning, and for a minute on."""

    def __init__(
        self, line: Line, loops: Callable[[], list[Json]], meter: Callable[[], Usage] | None = None
    ) -> None:
        self._line, self._loops, self._meter = line, loops, meter or usage
        self._past: deque[tuple[Usage, list[Json]]] = deque()
        self._label, self._seen_at = "", -math.inf

    def __call__(self) -> str:
        past, used = self._past, self._meter()
        if not past or used.now - past[-1][0].now >= 1:
            past.append((used, self._loops()))
            while len(past) > 1 and used.now - past[1][0].now >= _WINDOW:
                past.popleft()
            if label := self._judge():
                self._label, self._seen_at = label, used.now
        return self._label if used.now - self._seen_at < QUIET_TIME else ""

    def _judge(self) -> str:
        (first, earlier), (last, later) = self._past[0], self._past[-1]
        took, fewest = last.now - first.now, math.inf
        late: list[str] = []
        for old, new in zip(earlier, later, strict=True):
            scans = new["scans"] - old["scans"]
            if new["overruns"] - old["overruns"] > scans * _LATE_SHARE:
                late, fewest = [*late, *new["machines"]], min(fewest, scans)
        if took < _WINDOW or not late:
            return ""
        return msg(
            "The scan comes every {actual}, and not every {period}, for {machines}. {cause}",
            actual=format_duration(round(took / fewest, 4)),
            period=format_duration(self._line.scan),
            machines=_briefly(late),
            cause=self._cause(late, (last.worked - first.worked) / took, (last.queued - first.queued) / took),
        )

    def _cause(self, late: list[str], worked: float, queued: float) -> str:
        if queued >= _CROWDED:
            return msg(
                "Other programs hold the core for {share}% of the time; reserve one for the controller",
                share=round(100 * queued),
            )
        if worked >= _FULL:
            return msg(
                "The line takes {share}% of a core; lengthen 'scan', or move machines to another line",
                share=min(100, round(100 * worked)),
            )
        devices = sorted({device for name in late for device in self._line.machines[name].devices})
        return msg(
            "It waits for {devices}, at {share}% of a core; lengthen 'scan', or merge reads with 'read_gap'",
            devices=_briefly(devices),
            share=round(100 * worked),
        )


def _briefly(names: list[str]) -> str | list[str]:
    if len(names) <= _MOST_NAMED:
        return names
    return msg("{names} and {count} more", names=names[: _MOST_NAMED - 1], count=len(names) - _MOST_NAMED + 1)
