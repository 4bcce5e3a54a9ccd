"""The journal's format, and every statement that touches it."""

import json
import sqlite3
from collections.abc import Iterable, Mapping
from contextlib import closing, suppress
from pathlib import Path

from treadle.signals import Json

FORMAT = 1
_SCHEMA = f"""
BEGIN;
CREATE TABLE settings (key TEXT PRIMARY KEY, value TEXT NOT NULL);
CREATE TABLE events (
    id INTEGER PRIMARY KEY,  -- the order of delivery and of retention, across machines
    machine TEXT NOT NULL,
    epoch TEXT NOT NULL,
    seq INTEGER NOT NULL,
    time TEXT NOT NULL,
    type TEXT NOT NULL,
    payload TEXT NOT NULL,  -- JSON, as published
    sent INTEGER NOT NULL,  -- the broker has passed it on
    UNIQUE (machine, epoch, seq)
);
CREATE INDEX unsent ON events (id) WHERE NOT sent;
CREATE INDEX commands ON events (machine, id) WHERE type = 'command';
-- The last seq given out, which must outlive the event that had it.
CREATE TABLE heads (machine TEXT, epoch TEXT, seq INTEGER NOT NULL, PRIMARY KEY (machine, epoch));
CREATE TABLE retained (machine TEXT, key TEXT, value TEXT NOT NULL, PRIMARY KEY (machine, key));
PRAGMA user_version = {FORMAT};
COMMIT;
"""
_ADD_EVENT = """INSERT INTO events (machine, epoch, seq, time, type, payload, sent)
    VALUES (:machine, :epoch, :seq, :time, :type, :payload, :sent)
    ON CONFLICT (machine, epoch, seq) DO UPDATE SET sent = excluded.sent"""
_RAISE_HEAD = """INSERT INTO heads VALUES (:machine, :epoch, :seq)
    ON CONFLICT (machine, epoch) DO UPDATE SET seq = max(seq, excluded.seq)"""
_MARK_SENT = "UPDATE events SET sent = 1 WHERE machine = :machine AND epoch = :epoch AND seq = :seq"
_NEEDED_JSON = """SELECT CAST(value AS BLOB) FROM retained
    UNION ALL SELECT CAST(payload AS BLOB) FROM events WHERE NOT sent OR type = 'command'"""
_FULL = 0.95  # of the budget, since a write grows the file before its pruning makes room
_ROWS_AT_A_TIME = 50
_ROW_OVERHEAD = 200  # bytes beside the payload, in columns and indexes; on the high side


class NewerFormat(Exception):
    """The journal was written by a later release, and must be left as it is."""


class Damaged(sqlite3.DatabaseError):
    """The file is not a whole journal."""


def as_row(event: Json) -> Json:
    columns = {key: event[key] for key in ("machine", "epoch", "seq", "time", "type")}
    text = json.dumps(event, ensure_ascii=False, separators=(",", ":"))
    return columns | {"payload": text.encode(errors="backslashreplace").decode(), "sent": False}


def retained_in(path: Path) -> dict[str, Json]:
    """Each machine's retained values, as far as they can be read with no write at all."""
    for manner in (
        "mode=ro",
        "immutable=1",
    ):  # the first needs a `-shm` file, and the second skips the `-wal`
        with (
            suppress(sqlite3.Error, ValueError),
            closing(sqlite3.connect(f"{path.resolve().as_uri()}?{manner}", uri=True)) as db,
        ):
            return _by_machine(db)
    return {}


def _by_machine(db: sqlite3.Connection) -> dict[str, Json]:
    found: dict[str, Json] = {machine: {} for (machine,) in db.execute("SELECT machine FROM heads")}
    for machine, key, value in db.execute("SELECT * FROM retained"):
        found.setdefault(machine, {})[key] = json.loads(value)
    return found


class Store:
    def __init__(self, path: Path | None, budget: int) -> None:
        """No path means memory. `budget` is in bytes."""
        is_new = path is None or not path.exists()
        self._budget = int(budget * _FULL)
        self._db = sqlite3.connect(path or ":memory:", timeout=1.0, check_same_thread=False)
        self._db.row_factory = sqlite3.Row
        try:
            if not is_new:
                self._check(path)
            self._db.execute("PRAGMA journal_mode = WAL")
            self._db.execute("PRAGMA synchronous = FULL")  # a power cut must not take back a published seq
            if is_new:
                self._db.executescript(_SCHEMA)
        except BaseException:
            self.close()
            raise

    def close(self) -> None:
        self._db.close()

    def setting(self, key: str) -> str | None:
        row = self._db.execute("SELECT value FROM settings WHERE key = ?", (key,)).fetchone()
        return row[0] if row else None

    def set_seal(self, seal: str, epoch: str) -> None:
        """Together, since the seal vouches for the epoch."""
        with self._db as db:
            db.executemany(
                "INSERT OR REPLACE INTO settings VALUES (?, ?)", [("seal", seal), ("epoch", epoch)]
            )

    def raise_heads(self, heads: Iterable[tuple[str, str, int]]) -> None:
        with self._db as db:
            db.executemany(_RAISE_HEAD, [{"machine": m, "epoch": e, "seq": seq} for m, e, seq in heads])

    def heads(self) -> list[tuple[str, str, int]]:
        """Machine, epoch and last seq, the oldest epoch first."""
        return list(map(tuple, self._db.execute("SELECT machine, epoch, seq FROM heads ORDER BY rowid")))

    def retained(self) -> dict[tuple[str, str], str]:
        return {(machine, key): value for machine, key, value in self._db.execute("SELECT * FROM retained")}

    def by_machine(self) -> dict[str, Json]:
        """The retained values of every machine that has had an event or a value."""
        return _by_machine(self._db)

    def rows(self) -> list[Json]:
        return list(map(dict, self._db.execute("SELECT * FROM events ORDER BY id")))

    def write(
        self, epoch: str, rows: list[Json], retained: Mapping[tuple[str, str], str], sent: Iterable[Json] = ()
    ) -> int:
        """All in one transaction. Returns how many unsent events had to make room."""
        with self._db as db:
            db.execute("INSERT OR REPLACE INTO settings VALUES ('epoch', ?)", (epoch,))
            db.executemany(_MARK_SENT, sent)
            lost = 0
            for start in range(0, len(rows), _ROWS_AT_A_TIME):  # or a large batch would outgrow the budget
                lost += self._prune() if start else 0
                db.executemany(_ADD_EVENT, rows[start : start + _ROWS_AT_A_TIME])
            db.executemany(_RAISE_HEAD, rows)
            db.executemany(
                "INSERT OR REPLACE INTO retained VALUES (?, ?, ?)",
                [(*place, value) for place, value in retained.items()],
            )
            return lost + self._prune()

    def unsent(self, limit: int, after: Json | None = None) -> list[Json]:
        """From the oldest, if the event `after` is not here."""
        place = [after and after[key] for key in ("machine", "epoch", "seq")]
        start = "coalesce((SELECT id FROM events WHERE machine = ? AND epoch = ? AND seq = ?), 0)"
        return self._events(f"NOT sent AND id > {start} ORDER BY id LIMIT ?", *place, limit)

    def between(self, machine: str, epoch: str, first: int, last: int, limit: int) -> list[Json]:
        where = "machine = ? AND epoch = ? AND seq BETWEEN ? AND ? ORDER BY seq LIMIT ?"
        return self._events(where, machine, epoch, first, last, limit)

    def last_commands(self, machine: str, limit: int) -> list[Json]:
        return self._events("machine = ? AND type = 'command' ORDER BY id DESC LIMIT ?", machine, limit)[::-1]

    def _events(self, where: str, *values: object) -> list[Json]:
        rows = self._db.execute(f"SELECT payload FROM events WHERE {where}", values)
        # Earlier releases stored NaN, which is not JSON.
        return [json.loads(payload, parse_constant=lambda _: None) for (payload,) in rows]

    def _prune(self) -> int:
        """Takes the oldest events, and hardly more than it must, however large each is."""
        lost = 0
        while (excess := self._size() - self._budget) > 0:
            last = None
            oldest_first = "SELECT id, sent, length(CAST(payload AS BLOB)) FROM events ORDER BY id"
            with closing(self._db.execute(oldest_first)) as rows:
                for id, sent, length in rows:
                    last, lost, excess = id, lost + (not sent), excess - length - _ROW_OVERHEAD
                    if excess <= 0:
                        break
            if last is None:
                break
            self._db.execute("DELETE FROM events WHERE id <= ?", (last,))
        return lost

    def _size(self) -> int:
        return (self._pragma("page_count") - self._pragma("freelist_count")) * self._pragma("page_size")

    def _pragma(self, name: str) -> int:
        return int(self._db.execute(f"PRAGMA {name}").fetchone()[0])

    def _check(self, path: Path | None) -> None:
        try:
            version = self._pragma("user_version")
            if version > FORMAT:
                raise NewerFormat(
                    f"{path} has format {version}, and this release reads {FORMAT}; "
                    "upgrade Treadle, or move the file away"
                )
            verdict = self._db.execute("PRAGMA quick_check(1)").fetchone()[0]
            if version == FORMAT:
                for (text,) in self._db.execute(_NEEDED_JSON):  # SQLite has no checksum to notice this
                    json.loads(text)
        except sqlite3.OperationalError:
            raise  # the disk or a permission, not the file
        except (sqlite3.DatabaseError, ValueError) as error:
            raise Damaged(str(error)) from None
        if version < 1 or verdict != "ok":
            raise Damaged("it is empty, or not a journal" if version < 1 else verdict)
