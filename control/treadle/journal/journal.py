"""The journal as the event loop sees it: nothing here waits for the disk on the scan's thread."""

import asyncio
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path
from typing import TypeVar

from treadle.config.model.retention import DEFAULT_MAX_SIZE
from treadle.journal.ledger import Batch, Head, Ledger
from treadle.journal.store import Store
from treadle.signals import Json, with_messages

_RETRY = 2.0  # between tries of a file that has failed
_SLOW = 2.0  # a write that takes longer is reported
_Answer = TypeVar("_Answer")


class Journal:
    def __init__(
        self, folder: Path, line: str, budget: int = DEFAULT_MAX_SIZE, published: Sequence[Head] = ()
    ) -> None:
        """Opens the line's journal, and so blocks. Raises NewerFormat.

        `budget` is in bytes. `published` is how far the broker has seen each machine's events go.
        """
        self._ledger = Ledger(folder / f"{line}.sqlite", budget, published)
        self.found = self._ledger.found  # each machine's retained values at the start
        self.doubts = self._ledger.doubts  # the trips that every machine must start with
        self.stored: dict[str, int] = {}  # each machine's newest revision that is on disk
        self.listeners: list[Callable[[list[Json]], None]] = []  # told of events once they are stored
        self._position = (self._ledger.epoch, self._ledger.heads)
        self._thread = ThreadPoolExecutor(1, "journal")
        self._batch = Batch()
        self._revisions: dict[str, int] = {}
        self._has_work = asyncio.Event()
        self._writing_since: float | None = None
        self._closing = False

    def record(self, machine: str, events: Sequence[Json], retained: Json, revision: int = 0) -> None:
        """Returns at once. The events and the values will be stored together, or not at all."""
        batch, now = self._batch, time.time()
        batch.events += [(machine, now, with_messages(event)) for event in events]
        if retained:
            batch.retained.setdefault(machine, {}).update(retained)
        if revision:
            batch.revisions[machine] = revision
        self._has_work.set()

    async def run(self, rest: float = 0.0) -> None:
        """Writes until `finish` is called and nothing is left, with `rest` seconds after each write."""
        retry_at = 0.0
        while not self._closing or self._has_work.is_set():
            with suppress(TimeoutError):
                async with asyncio.timeout(_RETRY):
                    await self._has_work.wait()
            if self._ledger.failure and time.monotonic() >= retry_at:
                await self._call(self._ledger.recover)
                retry_at = time.monotonic() + _RETRY
            self._has_work.clear()
            await self._write()
            await asyncio.sleep(rest)

    def finish(self) -> None:
        self._closing = True
        self._has_work.set()

    async def close(self, *, clean: bool) -> None:
        """Unless it is `clean`, the next start is tripped."""
        await self._store_marks()
        await self._call(lambda: self._ledger.close(clean=clean))
        self._thread.shutdown(wait=False)

    @property
    def dropped(self) -> int:
        """How many events retention has taken before they were sent, since the start."""
        return self._ledger.dropped

    @property
    def trouble(self) -> str:
        """Why what is recorded does not reach the disk, or nothing."""
        if self._writing_since is not None and time.monotonic() - self._writing_since > _SLOW:
            return "the disk does not answer"
        unfit = ", ".join(f"{key} of {machine}" for machine, key in sorted(self._ledger.unstorable))
        return self._ledger.failure or (unfit and f"{unfit} is not fit for JSON")

    def position(self, machine: str) -> tuple[str, int]:
        """The epoch, and the seq of the machine's last stored event in it."""
        epoch, heads = self._position
        return epoch, heads.get(machine, 0)

    async def unsent(self, limit: int, after: Json | None = None) -> list[Json]:
        """The oldest events that no broker has passed on, or those that follow the event `after`."""
        await self._store_marks()
        return await self._ask(lambda store: store.unsent(limit, after))

    async def mark_sent(self, events: list[Json]) -> None:
        """That goes to disk with the next write. After a crash before then, they are sent again."""
        self._batch.sent += events

    async def between(self, machine: str, epoch: str, first: int, last: int, limit: int) -> list[Json]:
        return await self._ask(lambda store: store.between(machine, epoch, first, last, limit))

    async def epochs(self, machine: str) -> dict[str, int]:
        """The machine's last seq in each epoch, the oldest first."""
        return {epoch: seq for name, epoch, seq in await self._ask(Store.heads) if name == machine}

    async def last_commands(self, machine: str, limit: int) -> list[Json]:
        return await self._ask(lambda store: store.last_commands(machine, limit))

    async def _write(self) -> None:
        ledger = self._ledger
        batch, self._batch = self._batch, Batch()
        has_news, self._writing_since = batch.events or batch.retained or batch.sent, time.monotonic()
        events, self._position = await self._call(
            lambda: (ledger.append(batch) if has_news else [], (ledger.epoch, ledger.heads))
        )
        self._writing_since = None
        self._revisions |= batch.revisions
        if not ledger.failure:
            incomplete = {machine for machine, _ in ledger.unstorable}
            self.stored |= {name: at for name, at in self._revisions.items() if name not in incomplete}
        for listener in self.listeners if events else ():
            listener(events)

    async def _store_marks(self) -> None:
        sent, self._batch.sent = self._batch.sent, []
        if sent:
            await self._call(lambda: self._ledger.append(Batch(sent=sent)))

    async def _ask(self, job: Callable[[Store], _Answer]) -> _Answer:
        return await self._call(lambda: self._ledger.use(job))

    async def _call(self, job: Callable[[], _Answer]) -> _Answer:
        return await asyncio.get_running_loop().run_in_executor(self._thread, job)
