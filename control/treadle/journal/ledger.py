"""Numbers events and keeps them: on disk, or in memory under a new epoch while the disk fails."""

import json
import secrets
import sqlite3
from collections.abc import Callable, Sequence
from contextlib import closing, suppress
from dataclasses import dataclass, field
from datetime import UTC, datetime
from pathlib import Path
from typing import TypeAlias, TypeVar

from treadle.journal.bounds import bounded
from treadle.journal.marks import Marks
from treadle.journal.store import Damaged, Store, as_row, retained_in
from treadle.signals import Json

_MEMORY_BUDGET = 16_000_000
_RESCUED_EVENTS = 10_000  # unsent ones, taken along from a file that fails
_FAILURES = (sqlite3.Error, OSError, json.JSONDecodeError)
_Answer = TypeVar("_Answer")
Head: TypeAlias = tuple[str, str, int]  # a machine, an epoch, and its last seq


@dataclass
class Batch:
    """What goes into one transaction."""

    events: list[tuple[str, float, Json]] = field(default_factory=list)  # machine, Unix time, event
    retained: dict[str, Json] = field(default_factory=dict)
    revisions: dict[str, int] = field(default_factory=dict)
    sent: list[Json] = field(default_factory=list)  # earlier events that the broker has passed on


class Ledger:
    """Every method may block. Use it from one thread at a time."""

    def __init__(self, path: Path, budget: int, published: Sequence[Head] = ()) -> None:
        self.epoch = secrets.token_hex(8)
        self.heads: dict[str, int] = {}  # each machine's last seq in this epoch
        self.found: dict[str, Json] = {}  # each machine's retained values at the start
        self.doubts: dict[str, str] = {}  # why those may not be the whole truth, as trips
        self.failure = ""  # why the file is not in use
        self.unstorable: set[tuple[str, str]] = set()  # retained values that are not fit for JSON
        self.dropped = 0  # events that retention took before they were sent
        self._path, self._budget = path, budget
        self._marks = Marks(path)
        self._retained: dict[tuple[str, str], str] = {}
        self._store = Store(None, _MEMORY_BUDGET)
        self._was_read = False
        try:
            self._start(published)
        except _FAILURES as error:
            self._fall_back(error)
            self.doubts["journal_lost"] = f"The journal cannot be used ({error})"
            if not self._was_read:
                self.found = retained_in(path)  # a lockout holds on a read-only disk too
                self._marks.note_unstored_run()

    def append(self, batch: Batch) -> list[Json]:
        """Returns the events as they are to be published."""
        changes = self._encode(batch.retained)
        self._retained |= changes
        fitted = [(machine, time, bounded(event, self._budget)) for machine, time, event in batch.events]

        def write(store: Store) -> list[Json]:
            heads, events = dict(self.heads), []
            for machine, time, event in fitted:
                heads[machine] = heads.get(machine, 0) + 1
                stamp = datetime.fromtimestamp(time, UTC).isoformat(timespec="milliseconds")[:-6] + "Z"
                envelope = {"machine": machine, "epoch": self.epoch, "seq": heads[machine], "time": stamp}
                events.append(envelope | event | envelope)
            self.dropped += store.write(self.epoch, list(map(as_row, events)), changes, batch.sent)
            self.heads = heads
            return events

        return self.use(write)

    def use(self, job: Callable[[Store], _Answer]) -> _Answer:
        try:
            return job(self._store)
        except _FAILURES as error:
            self._fall_back(error)
            return job(self._store)

    def recover(self) -> None:
        """Tries to move what memory holds to the file. One that was never read is not written over."""
        if not (self.failure and self._was_read):
            return
        with suppress(*_FAILURES):
            store = self._open()[0]
            try:
                self.dropped += store.write(self.epoch, self._store.rows(), self._retained)
                self._seal(store)
            except _FAILURES:
                store.close()
                raise
            self._swap(store)
            self.failure = ""

    def close(self, *, clean: bool) -> None:
        self.recover()
        with suppress(*_FAILURES):  # without the mark the next start is tripped, which is the safe side
            with closing(self._store):
                if not self.failure:
                    self._seal(self._store)
            if clean and not self.failure:
                self._marks.note_stopped()

    def _start(self, published: Sequence[Head]) -> None:
        existed, was_stopped = self._path.exists(), self._marks.was_stopped()
        self._marks.note_running()
        store, loss = self._open()
        self._swap(store)
        self.found, self._retained = store.by_machine(), store.retained()
        known = {(machine, epoch): seq for machine, epoch, seq in store.heads()}
        unknown = [head for head in published if head[2] > known.get(head[:2], 0)]
        if existed:
            loss = loss or self._why_behind(store, bool(unknown))
        elif was_stopped or self._marks.seal():
            loss = f"The journal {self._path.name} is missing; a new one begins"
        if loss:
            self.doubts["journal_lost"] = loss
        else:  # only a journal that is whole knows which seq comes next
            self.epoch = store.setting("epoch") or self.epoch
            if existed and not was_stopped:
                self.doubts["unclean_start"] = (
                    "The controller did not shut down in order: a kill or a power cut"
                )
        self.heads = {machine: seq for (machine, epoch), seq in known.items() if epoch == self.epoch}
        self._was_read = True
        self._seal(store)
        store.raise_heads(unknown)  # so that they raise a doubt only once
        self._marks.forget_unstored_run()
        self.dropped += store.write(self.epoch, [], {})  # the budget may have shrunk

    def _why_behind(self, store: Store, broker_knows_more: bool) -> str:
        """Why the line may have had events and latches that this journal has not, or nothing."""
        if self._marks.had_unstored_run():
            return "The last run could not write its journal, so a latch may be lost"
        if store.setting("seal") != self._marks.seal():
            return "The journal is a copy, such as a restored backup, so a later latch may be lost"
        if broker_knows_more:
            return "The broker has seen events of this line that the journal has not, so a latch may be lost"
        return ""

    def _seal(self, store: Store) -> None:
        """Makes every copy that was taken until now differ from the journal."""
        store.set_seal(self._marks.renew_seal(), self.epoch)

    def _open(self) -> tuple[Store, str]:
        """The file's store, and what became of the file if it was damaged."""
        try:
            return Store(self._path, self._budget), ""
        except Damaged as error:
            aside = f"{self._path}.damaged-{datetime.now(UTC):%Y%m%dT%H%M%S.%fZ}"
            for part in ("-wal", "-shm", ""):
                with suppress(FileNotFoundError):
                    Path(f"{self._path}{part}").rename(aside + part)
            damage = f"The journal was damaged ({error}), and is set aside as {Path(aside).name}"
            return Store(self._path, self._budget), damage

    def _fall_back(self, error: Exception) -> None:
        """A new epoch, since after a restart nothing would say which seq had been given out."""
        unsent = []
        with suppress(*_FAILURES):
            unsent = self._store.unsent(_RESCUED_EVENTS)
        self.failure, self.epoch, self.heads = str(error), secrets.token_hex(8), {}
        self._swap(Store(None, _MEMORY_BUDGET))
        self._store.write(self.epoch, list(map(as_row, unsent)), {})

    def _swap(self, store: Store) -> None:
        old, self._store = self._store, store
        with suppress(*_FAILURES):
            old.close()

    def _encode(self, retained: dict[str, Json]) -> dict[tuple[str, str], str]:
        encoded, unstorable = {}, set(self.unstorable)
        for machine, values in retained.items():
            for key, value in values.items():
                try:
                    encoded[machine, key] = json.dumps(value)
                except (TypeError, ValueError, RuntimeError):
                    unstorable.add((machine, key))
        self.unstorable = unstorable - encoded.keys()
        return encoded
