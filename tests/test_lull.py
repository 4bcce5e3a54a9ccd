"""On a full core, reports give way to the scan, but not for ever, and a trip does not."""

import asyncio
from types import SimpleNamespace

import pytest

from tests.journal.test_journal import NOTE, opened, store
from tests.mqtt.test_sweep import controller_of
from treadle.lull import lull
from treadle.mqtt.contract.topics import Topics
from treadle.mqtt.session import Session

TURN = 1 / 1024


@pytest.fixture
async def core(monkeypatch):
    """Each turn of the event loop takes a millisecond, while `busy_for` lasts."""
    core = SimpleNamespace(now=0.0, busy_for=0.0)

    async def work():
        while True:
            if core.busy_for > 0:
                core.now, core.busy_for = core.now + TURN, core.busy_for - TURN
            await asyncio.sleep(0)

    monkeypatch.setattr("treadle.lull.monotonic", lambda: core.now)
    working = asyncio.create_task(work())
    yield core
    working.cancel()


@pytest.mark.parametrize(("busy_for", "waited"), [(0, 0), (0.1, 0.1), (5, 0.5)])
async def test_it_waits_while_the_loop_is_busy_but_only_so_long(core, busy_for, waited):
    core.busy_for = busy_for
    await lull(0.5, unless=lambda: False)
    assert core.now == pytest.approx(waited, abs=2 * TURN)


@pytest.mark.parametrize(("event", "waited"), [(NOTE, 0.3), ({"type": "trip"}, 0)])
async def test_the_journal_holds_back_all_but_a_trip(core, tmp_path, event, waited):
    async with opened(tmp_path) as journal:
        await store(journal, [NOTE])
        core.busy_for, write = 5, journal._write

        async def timed_write():
            core.busy_for = 0
            await write()

        journal._write = timed_write
        await store(journal, [event])
    assert core.now == pytest.approx(waited, abs=0.01)


@pytest.mark.parametrize(("trips_at", "sent_at"), [(None, 1), (0, 0), (0.2, 0.2)])
async def test_a_sweep_takes_a_second_at_most_and_a_trip_cuts_in(core, tmp_path, trips_at, sent_at):
    sent = {}

    async def publish_all(messages):
        for message in messages:
            sent.setdefault(message.topic, core.now)

    session = Session(
        SimpleNamespace(publish_all=publish_all), Topics("l"), controller_of(tmp_path), None, {}
    )
    session.courier.send_backlog = lambda: asyncio.sleep(0)
    core.busy_for, sweep = 5, asyncio.create_task(session.flush(()))
    if trips_at is not None:
        while core.now < trips_at:
            await asyncio.sleep(0)
        session.stir(["b"], stored=False)
    await sweep
    assert sent["treadle/l/b/state"] == pytest.approx(sent_at, abs=0.01)
