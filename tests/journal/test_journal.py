import asyncio
import resource
import signal
import sqlite3
from contextlib import asynccontextmanager, closing, contextmanager

import pytest

from treadle.journal import Journal, NewerFormat
from treadle.mqtt.contract.payloads import Request
from treadle.mqtt.history import PAGE, look_up

NOTE = {"type": "note"}


@asynccontextmanager
async def opened(folder, line="a", clean=True, **options):
    journal = Journal(folder, line, **options)
    writer = asyncio.create_task(journal.run())
    try:
        yield journal
    finally:
        journal.finish()
        await writer
        await journal.close(clean=clean)


async def store(journal, events, retained=None, revision=0):
    stored = asyncio.get_running_loop().create_future()
    journal.listeners[:] = [stored.set_result]
    journal.record("m", events, retained or {}, revision)
    return await stored


@contextmanager
def no_file_can_grow():
    """For SQLite, much as a full disk."""
    handler, limits = signal.signal(signal.SIGXFSZ, signal.SIG_IGN), resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (0, limits[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
        signal.signal(signal.SIGXFSZ, handler)


async def test_seq_values_and_delivery_marks_outlive_a_restart(tmp_path):
    async with opened(tmp_path) as journal:
        assert journal.doubts == {}
        first = await store(journal, [NOTE, NOTE | {"seq": 99}], {"cycles": 7}, revision=3)
        assert journal.stored == {"m": 3}
        await journal.mark_sent(first[:1])
    async with opened(tmp_path) as journal:
        assert (journal.doubts, journal.found, journal.stored) == ({}, {"m": {"cycles": 7}}, {})
        later = await store(journal, [NOTE])
        assert await journal.unsent(10) == [first[1], *later]
        assert [event["seq"] for event in first + later] == [1, 2, 3]
        assert journal.position("m") == (first[0]["epoch"], 3)


async def test_a_delivery_mark_counts_at_once_and_is_on_disk_after_the_next_write(tmp_path):
    async with opened(tmp_path) as journal:
        first, second, third = await store(journal, [NOTE] * 3)
        await journal.mark_sent([first])
        assert await journal.unsent(10) == [second, third]
        await journal.mark_sent([second])
        await store(journal, [NOTE])
        with closing(sqlite3.connect(tmp_path / "a.sqlite")) as file:
            assert file.execute("SELECT seq FROM events WHERE sent").fetchall() == [(1,), (2,)]


async def test_an_unclean_end_trips_its_own_line_and_no_other_in_the_folder(tmp_path):
    async with opened(tmp_path, "a", clean=False) as a, opened(tmp_path, "b"):
        await store(a, [NOTE], {"cycles": 1})
    async with opened(tmp_path, "a") as a, opened(tmp_path, "b") as b:
        assert list(a.doubts) == ["unclean_start"]
        assert (b.doubts, b.found) == ({}, {})


@pytest.mark.parametrize(
    "spoil",
    [
        lambda _: b"",
        lambda _: b"junk" * 999,
        lambda whole: whole[:5000],
        lambda whole: whole.replace(b'"note"', b'"no"e"'),
    ],
)
async def test_a_damaged_journal_is_set_aside_and_trips(tmp_path, spoil):
    async with opened(tmp_path) as journal:
        [old] = await store(journal, [NOTE])
    damaged = spoil((tmp_path / "a.sqlite").read_bytes())
    (tmp_path / "a.sqlite").write_bytes(damaged)
    async with opened(tmp_path) as journal:
        assert "set aside" in journal.doubts["journal_lost"]
        assert (await store(journal, [NOTE]))[0]["epoch"] != old["epoch"]
        assert not journal.trouble
    assert [path.read_bytes() for path in tmp_path.glob("*.damaged-*Z")] == [damaged]


async def test_a_newer_format_is_refused_and_left_alone(tmp_path):
    with closing(sqlite3.connect(tmp_path / "a.sqlite")) as db:
        db.execute("PRAGMA user_version = 2")
    before = (tmp_path / "a.sqlite").read_bytes()
    with pytest.raises(NewerFormat, match="format 2"):
        Journal(tmp_path, "a")
    assert (tmp_path / "a.sqlite").read_bytes() == before


async def test_on_a_full_disk_events_go_on_in_a_new_epoch_and_are_stored_once_there_is_room(tmp_path):
    async with opened(tmp_path) as journal:
        [before] = await store(journal, [NOTE], {"cycles": 1}, revision=1)
        with no_file_can_grow():
            [during] = await store(journal, [NOTE], {"cycles": 2}, revision=2)
            trouble, stored, unsent = journal.trouble, dict(journal.stored), await journal.unsent(10)
        assert trouble
        assert stored == {"m": 1}
        assert unsent == [before, during]
        assert (during["seq"], during["epoch"] != before["epoch"]) == (1, True)
        await journal.mark_sent([before])
    async with opened(tmp_path) as journal:
        assert (journal.doubts, journal.found) == ({}, {"m": {"cycles": 2}})
        assert await journal.unsent(10) == [during]
        assert await journal.epochs("m") == {before["epoch"]: 1, during["epoch"]: 1}


async def test_a_value_that_is_not_json_is_reported_and_never_called_stored(tmp_path):
    async with opened(tmp_path) as journal:
        await store(journal, [NOTE], {"job.holes": {1, 2}}, revision=1)
        assert (journal.trouble, journal.stored) == ("job.holes of m is not fit for JSON", {})
        await store(journal, [NOTE], {"job.holes": [1, 2]}, revision=2)
        assert (journal.trouble, journal.stored) == ("", {"m": 2})


async def test_retention_counts_what_it_drops_unsent_and_history_names_it(tmp_path):
    async with opened(tmp_path, budget=300_000) as journal:
        for _ in range(20):
            await store(journal, [NOTE] * 200)
        oldest = (await journal.unsent(1))[0]["seq"]
        assert journal.dropped == oldest - 1 > 0

        events, reply = await look_up(journal, "m", Request(id="h", command="history"))
        assert [event["seq"] for event in events] == list(range(oldest, oldest + PAGE))
        assert (reply.history.gone, reply.history.next) == ([(1, oldest - 1)], oldest + PAGE)
        lost = Request(id="h", command="history", args={"epoch": "other", "from": 3, "to": 9})
        assert (await look_up(journal, "m", lost))[1].history.gone == [(3, 9)]
    assert (tmp_path / "a.sqlite").stat().st_size < 400_000
