"""The retained topics of all machines go out, whatever one of them does."""

import asyncio
from types import SimpleNamespace

import pytest

from tests.support.desk import Desk, write_line
from treadle.mqtt import snapshots
from treadle.mqtt.contract.topics import Topics
from treadle.mqtt.session import Session, rest_after

TURN = 1 / 1024
MACHINE = """
inputs: {go: {}}
outputs: {out: {}}
states: {only: {outputs: {out: go}}}
"""


def controller_of(folder):
    desk = Desk(write_line(folder, MACHINE, names=("a", "b")))
    desk.step()
    return SimpleNamespace(scan=desk.scan, events=SimpleNamespace(position=lambda _: ("e", 1)), traces={})


async def test_a_machine_that_is_always_urgent_does_not_hold_up_the_others(tmp_path):
    rounds = []

    async def publish_all(messages):
        rounds.append([message.topic for message in messages])
        assert len(rounds) < 10
        session.stir(["a"], stored=False)

    channel = SimpleNamespace(publish_all=publish_all)
    session = Session(channel, Topics("l"), controller_of(tmp_path), None, {})
    session.courier.send_backlog = lambda: asyncio.sleep(0)
    session.stir(["a"], stored=False)
    await session.flush(())
    assert "treadle/l/b/io" in rounds[-1]


def test_a_report_that_fails_part_of_the_way_sends_what_it_has(tmp_path, monkeypatch):
    monkeypatch.setattr(snapshots, "values_of", lambda _: 1 / 0)
    changes = snapshots.Snapshots(controller_of(tmp_path)).changes("a", with_io=True)
    assert [leaf for leaf, _ in changes] == ["state", "io", "conditions"]


def test_a_sweep_that_drags_is_followed_by_a_longer_rest_but_never_by_over_a_second():
    assert [rest_after(took) for took in (0.001, 0.05, 0.1, 5)] == [0.2, 0.2, 0.4, 1.0]


@pytest.fixture
async def core(monkeypatch):
    """Each turn of the event loop takes a millisecond, while `busy_for` lasts."""
    core = SimpleNamespace(now=0.0, busy_for=0.0)

    async def work():
        while True:
            if core.busy_for > 0:
                core.now, core.busy_for = core.now + TURN, core.busy_for - TURN
            await asyncio.sleep(0)

    monkeypatch.setattr("treadle.mqtt.lull.monotonic", lambda: core.now)
    working = asyncio.create_task(work())
    yield core
    working.cancel()


def session_on(core, folder):
    """With the time at which each topic was first sent."""
    sent = {}

    async def publish_all(messages):
        for message in messages:
            sent.setdefault(message.topic, core.now)

    session = Session(SimpleNamespace(publish_all=publish_all), Topics("l"), controller_of(folder), None, {})
    session.courier.send_backlog = lambda: asyncio.sleep(0)
    return session, sent


@pytest.mark.parametrize("busy_for", [0, 0.1])
async def test_a_sweep_waits_only_while_the_core_is_busy(core, tmp_path, busy_for):
    session, sent = session_on(core, tmp_path)
    core.busy_for = busy_for
    await session.flush(())
    assert sent["treadle/l/a/state"] == pytest.approx(busy_for, abs=0.01)


@pytest.mark.parametrize(("trips_at", "sent_at"), [(None, 1), (0, 0), (0.2, 0.2)])
async def test_on_a_full_core_a_sweep_takes_a_second_at_most_and_a_trip_cuts_in(
    core, tmp_path, trips_at, sent_at
):
    session, sent = session_on(core, tmp_path)
    core.busy_for, sweep = 5, asyncio.create_task(session.flush(()))
    if trips_at is not None:
        while core.now < trips_at:
            await asyncio.sleep(0)
        session.stir(["b"], stored=False)
    await sweep
    assert sent["treadle/l/b/state"] == pytest.approx(sent_at, abs=0.01)
