"""The retained topics of all machines go out, whatever one of them does."""

import asyncio
from types import SimpleNamespace

from tests.support.desk import Desk, write_line
from treadle.mqtt import snapshots
from treadle.mqtt.contract.topics import Topics
from treadle.mqtt.session import Session, rest_after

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
