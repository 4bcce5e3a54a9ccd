"""Saves each trip's recording, within a disk budget, and keeps the last one's trace for the broker."""

import asyncio
import json
import zlib
from array import array
from collections.abc import AsyncIterator, Iterable, Iterator
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import structlog

from treadle.config import Line
from treadle.scan import LineScan
from treadle.scan.recording import Changes, LineRecorder, Snapshot, Trace
from treadle.signals import Json

SUFFIX = ".json.gz"
_WAITING = 200
# Encoding and compressing would hold up the scan from a thread too. So they go in pieces, between scans.
_ITEMS, _CHARACTERS = 50, 2000
_PAUSE = 0.001
_dumps = json.JSONEncoder(separators=(",", ":")).encode

log = structlog.get_logger()


class BlackBox:
    def __init__(self, line: Line, scan: LineScan) -> None:
        self.traces: dict[str, str] = {}  # by machine, as JSON
        self.lost = 0  # recordings that could not be saved
        self._line = line
        self._line_file = str(line.path.resolve())
        self._folder = line.data / f"{line.name}.trips"
        self._waiting: asyncio.Queue[Json] = asyncio.Queue(_WAITING)
        recorder = LineRecorder(scan, self._keep)
        self.begin, self.observe = recorder.begin, recorder.observe

    async def run(self) -> None:
        while True:
            recording = await self._waiting.get()
            try:
                await asyncio.sleep(_PAUSE)  # the trip's outputs go first
                trace = await _trace_of(recording)
                self.traces[recording["machine"]] = "".join([piece async for piece in _encoded(trace)])
                path = await asyncio.to_thread(self._save, recording, await _compressed(recording))
                log.info("trip recorded", machine=recording["machine"], file=str(path))
            except (OSError, TypeError, ValueError) as error:
                self.lost += 1
                log.error("a trip's recording is lost", machine=recording["machine"], cause=str(error))
            finally:
                self._waiting.task_done()

    async def flush(self, within: float) -> None:
        with suppress(TimeoutError):
            async with asyncio.timeout(within):
                await self._waiting.join()

    def _keep(self, recording: Json) -> None:
        time = datetime.now(UTC).isoformat(timespec="milliseconds").replace("+00:00", "Z")
        try:
            self._waiting.put_nowait(
                recording | {"time": time, "line": self._line.name, "line_file": self._line_file}
            )
        except asyncio.QueueFull:
            self.lost += 1

    def _save(self, recording: Json, data: bytes) -> Path:
        budget = self._line.file.black_box.max_size
        if len(data) > budget:
            raise ValueError(f"it is larger than the black box's max_size of {budget} bytes")
        self._folder.mkdir(exist_ok=True)
        self._make_room(budget - len(data))
        stamp = recording["time"].replace(":", "").replace("-", "")
        path, part = self._folder / f"{stamp}-{recording['machine']}{SUFFIX}", self._folder / ".part"
        part.write_bytes(data)
        return part.replace(path)

    def _make_room(self, room: int) -> None:
        """The oldest go first."""
        files = [(path.stat(), path) for path in self._folder.glob(f"*{SUFFIX}")]
        for stat, path in sorted(files, key=lambda file: (file[0].st_mtime_ns, file[1]), reverse=True):
            room -= stat.st_size
            if room < 0:
                path.unlink(missing_ok=True)


async def _trace_of(recording: Json) -> Json:
    trace = Trace(recording)
    for changes in recording["changes"]:
        trace.add(changes)
        await asyncio.sleep(_PAUSE)
    return trace.thinned()


async def _compressed(data: Json) -> bytes:
    packer = zlib.compressobj(level=4, wbits=16 + zlib.MAX_WBITS, memLevel=5)  # gzip, in short blocks
    return b"".join([packer.compress(piece.encode()) async for piece in _encoded(data)]) + packer.flush()


async def _encoded(data: Json) -> AsyncIterator[str]:
    size = 0
    for piece in _pieces(data):
        yield piece
        if (size := size + len(piece)) > _CHARACTERS:
            size = 0
            await asyncio.sleep(_PAUSE)


def _joined(parts: Iterable[list[Any]]) -> Iterator[str]:
    """One list, from parts of which none is empty."""
    yield "["
    for at, part in enumerate(parts):
        yield ("," if at else "") + _dumps(part)[1:-1]
    yield "]"


def _pieces(data: object) -> Iterator[str]:
    """The JSON of some data, with each long list in it cut up."""
    if isinstance(data, dict) and data:
        for at, (key, value) in enumerate(data.items()):
            yield ("," if at else "{") + _dumps({key: 0})[1:-2]
            yield from _pieces(value)
        yield "}"
    elif isinstance(data, Snapshot):
        yield from _pieces(data.unpacked())
    elif isinstance(data, Changes):
        yield from _joined(data)
    elif isinstance(data, array) or (isinstance(data, list) and len(data) > _ITEMS):
        yield from _joined(list(data[at : at + _ITEMS]) for at in range(0, len(data), _ITEMS))
    elif isinstance(data, list) and data:
        for at, item in enumerate(data):
            yield "," if at else "["
            yield from _pieces(item)
        yield "]"
    else:
        yield _dumps(data)
