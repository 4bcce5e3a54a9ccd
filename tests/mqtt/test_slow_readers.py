"""A reader that is held up loses messages at the broker. The last state must reach it all the same."""

import asyncio
import json
from types import SimpleNamespace

import pytest
from aiomqtt import MqttError, Topic

from tests.support.desk import Desk, write_line
from tests.support.mosquitto import Mosquitto, Watcher
from tests.support.waiting import wait_until
from treadle.bridge import link as bridge
from treadle.config.model.broker import Broker
from treadle.dashboard.live import LineView
from treadle.dashboard.tasks import running
from treadle.mqtt import Access, Topics, refresher
from treadle.scan import state_of

MACHINE = """
inputs: {go: {}}
outputs: {out: {}}
states: {only: {outputs: {out: go}}}
"""
SHORT_QUEUE = "allow_anonymous true", "max_inflight_messages 1", "max_queued_messages 2"


def dashboard(source):
    line = LineView(source, record=None)
    return line.link, lambda: line.machines["m"].state.get("cycles")


def a_bridge(source):
    link = bridge.Link(source)
    return link, lambda: link.feed.machines["m"].readings.get("cycles")


@pytest.mark.parametrize("reader", [dashboard, a_bridge])
async def test_a_state_that_the_broker_dropped_is_heard_after_all(tmp_path, monkeypatch, reader):
    monkeypatch.setattr(refresher, "PAUSE", 0.05)
    monkeypatch.setattr(refresher, "_LONGEST_DOUBT", 0.5)
    desk = Desk(write_line(tmp_path, MACHINE, names=("m",)))
    desk.step()
    state = state_of(desk.scan.machines["m"]) | {"epoch": "e", "seq": 0, "time": "2026-01-01T00:00:00Z"}
    with Mosquitto(tmp_path, *SHORT_QUEUE) as broker, Watcher(broker.port, "other") as sender:

        def publish(cycles):
            text = json.dumps(state | {"cycles": cycles})
            sender._client.publish("treadle/shop/m/state", text, 1, retain=True).wait_for_publish()

        link, cycles = reader(
            SimpleNamespace(line="shop", machines=["m"], access=Access(Broker(port=broker.port)))
        )
        publish(0)
        async with running(link.run()):
            await asyncio.to_thread(wait_until, lambda: cycles() == 0)
            for count in range(1, 21):  # this holds the reader's loop up
                publish(count)
            assert "being dropped for client treadle-" in broker.log()
            await asyncio.to_thread(wait_until, lambda: cycles() == 20, lambda: str(cycles()))


def message(leaf, payload=b"", *, retain):
    return SimpleNamespace(topic=Topic(f"treadle/l/m/{leaf}"), payload=payload, retain=retain)


def test_what_is_asked_for_again_counts_only_if_it_differs_and_is_no_straggler(monkeypatch):
    own = refresher.Refresher(Topics("l"), ["state", "events"])

    def is_news(at, payload, retain, leaf="state"):
        monkeypatch.setattr(refresher, "monotonic", lambda: at)
        return own.is_news(message(leaf, payload, retain=retain))

    assert is_news(0, b"running", retain=True)
    assert not is_news(5, b"running", retain=True)
    assert is_news(10, b"tripped", retain=False)
    assert not is_news(10.1, b"running", retain=True)
    assert is_news(15, b"reset", retain=True)
    assert [is_news(20, b"again", retain=False, leaf="events") for _ in range(2)] == [True, True]


@pytest.mark.parametrize(
    ("events", "retained", "expected"),
    [
        (0, b"old", []),
        (1, b"old", [(60, "state")]),
        (9, b"old", [(1, "state")]),
        (9, b"new", [(1, "state"), (2, "meta")]),
    ],
)
async def test_it_asks_as_soon_as_the_traffic_gives_cause_and_for_meta_only_after_a_loss(
    monkeypatch, events, retained, expected
):
    own, clock, asked = refresher.Refresher(Topics("l"), ["state", "meta"]), SimpleNamespace(now=0), []

    async def sleep(seconds):
        clock.now += seconds
        if clock.now > 300:
            raise TimeoutError

    async def subscribe(topic):
        asked.append((clock.now, topic.rpartition("/")[2]))
        own.is_news(message("state", retained, retain=True))
        raise MqttError("its acknowledgement was late, which ends nothing")

    monkeypatch.setattr(refresher, "monotonic", lambda: clock.now)
    monkeypatch.setattr(refresher, "asyncio", SimpleNamespace(sleep=sleep))
    own.is_news(message("state", b"old", retain=True))
    for _ in range(events):
        own.is_news(message("events", retain=False))
    with pytest.raises(TimeoutError):
        await own.run(subscribe)
    assert asked == expected
