"""Many machines: in one controller, and in a plant of several. Each tries smaller sizes until one holds."""

import json
import math
import sqlite3
import statistics
import time
from contextlib import ExitStack, closing, contextmanager
from datetime import datetime

from tests.bench.harness import (
    CONTROLLERS_CORES,
    OTHER_CORES,
    baseline,
    controller,
    press,
    rig,
    running,
    target,
    write_line,
)
from tests.bench.wall import FOR_THE_TRIP, add_listeners
from tests.support.bench import Client
from tests.support.browser import open_page
from tests.support.mosquitto import Watcher
from tests.support.processes import Process

_KEPT = 1.02  # the period, on average, over the one that is asked for
_OVERLOADED = 1.25  # the same, beyond which it must say so
_SLOWEST_EVENT = 1.0  # seconds to a subscriber, or the period is kept only by starving MQTT
_PLANT_SCAN = 30  # ms: the slowest that the press's `max_reaction` allows with these devices
_WATCHED_TRIPS = 20


def presses(folder, broker, seconds):
    """75 working presses, a device each, at 10 ms, in one process on one core."""
    c, troubled = baseline("c", 10, seconds), {}
    print(f"  {'C loop':16}{c}")
    for count in (75, 70, 60, 50, 40, 30, 25, 20, 10):
        with rig("work", count) as devices:
            path = write_line(folder, f"presses{count}", devices.ports, press(), 10, broker.port)
            with controller(path) as process:
                time.sleep(6 + count / 20)
                with _event_delays(broker, folder) as delays:
                    quiet = devices.measure(process, seconds, warm_up=0)
                slowest = max(delays, default=math.inf)
                print(
                    f"  {f'{count} presses':16}{quiet}; {len(delays)} events, within {slowest:.2f} s",
                    flush=True,
                )
                if quiet.period > 10 * _OVERLOADED:
                    yield _names_its_load(broker, path.stem)
                is_kept = quiet.period <= 10 * _KEPT and slowest <= _SLOWEST_EVENT and not quiet.stalls
                if is_kept and quiet.at(0.99) <= 1.75 * c.at(0.99):
                    troubled = _in_trouble(path, process, devices, broker, seconds)
                    yield from _all_stopped_at_once(path, devices)
                    break
    yield target("presses short of 75", 75 - count if troubled else 75, 0)
    yield target("p99 over the C loop's", quiet.at(0.99) / c.at(0.99), 1.75)
    yield target("MB", quiet.megabytes, 150)
    for name, figures in troubled.items():
        print(f"  {name:16}{figures}")
        yield target(f"p99 with {name} over the quiet run's", figures.at(0.99) / quiet.at(0.99), 1.25)


def _names_its_load(broker, line):
    with Watcher(broker.port, line) as watcher:
        alarm = watcher.wait("status")["alarms"].get("scan_overrun", "")
    print(f"  {'':16}{alarm}")
    return target("overloads that are not named", "of a core" not in alarm, 0)


@contextmanager
def _event_delays(broker, folder):
    """From each event's own time to a subscriber. The list is filled at the end."""
    delays, heard = [], folder / "heard"
    command = "mosquitto_sub", "-h", "127.0.0.1", "-p", broker.port, "-t", "treadle/+/+/events", "-F", "%U %p"
    with heard.open("w") as file, running(*command, cores=OTHER_CORES, stdout=file):
        yield delays
    for arrived, _, event in (line.partition(" ") for line in heard.read_text().splitlines()):
        delays.append(float(arrived) - _time_of(json.loads(event)))


def _in_trouble(path, process, devices, broker, seconds):
    with _overview([path], 20):
        troubled = {"20 browsers": devices.measure(process, seconds, warm_up=2)}
    broker.stop()
    troubled["the broker down"] = devices.measure(process, seconds, warm_up=0)
    broker.start()
    devices.ask("mute 0")
    return troubled | {"one device dead": devices.measure(process, seconds, warm_up=0)}


def _all_stopped_at_once(path, devices):
    """All but the first, whose device is dead by now. An event's time is just after its offs are sent."""
    began, stopped = time.time(), range(1, len(devices.ports))
    for at in stopped:
        devices.ask(f"trip {at}")
    time.sleep(2)
    with closing(sqlite3.connect(path.parent / "data" / f"{path.stem}.sqlite")) as journal:
        trips = [
            json.loads(each) for (each,) in journal.execute("SELECT payload FROM events WHERE type = 'trip'")
        ]
    delays = [delay for each in trips if (delay := _time_of(each) - began) > -0.001]
    print(f"  {'all stopped':16}the last within {1000 * max(delays):.0f} ms")
    yield target("trips too many or too few", abs(len(delays) - len(stopped)), 0)


def _time_of(event):
    return datetime.fromisoformat(event["time"]).timestamp()


def plant(folder, broker, seconds):
    """200 working presses, a controller on each core but one, with one Mosquitto and one dashboard."""
    for count in (200, 150, 125, 100, 75, 50, 25):
        (here := folder / str(count)).mkdir()
        print(f"  {count} presses", flush=True)
        if all(list(_run_plant(here, broker, seconds, count))):
            break
    else:
        count = 0
    yield target("presses short of 200", 200 - count, 0)


def _run_plant(folder, broker, seconds, count):
    """Each press is tripped for a single read. Then some are tripped for good, and timed to the screen."""
    lines = len(CONTROLLERS_CORES)
    with rig("work", count) as devices, ExitStack() as controllers:
        paths = [
            write_line(folder, f"of{count}_{at}", devices.ports[at::lines], press(), _PLANT_SCAN, broker.port)
            for at in range(lines)
        ]
        with _overview(paths, 1) as page:
            for path, core in zip(paths, CONTROLLERS_CORES, strict=True):
                process = controllers.enter_context(controller(path, cores=[core]))
            time.sleep(6 + count / 15)  # each press starts tripped, and is reset
            at_work = time.time()
            figures = devices.measure(process, seconds, warm_up=0)
            print(f"  {figures}")
            yield target("the period over the one asked for", figures.period / _PLANT_SCAN, _KEPT)
            for at in range(count):
                devices.ask(f"blip {at}")
                time.sleep(seconds / 2 / count)
            time.sleep(2)
            delays = []
            for at in range(_WATCHED_TRIPS):
                began = time.monotonic()
                devices.ask(f"trip {at}")
                page.evaluate(FOR_THE_TRIP, f"{paths[at % lines].stem}/m{at // lines}")
                delays.append(time.monotonic() - began)
            controllers.close()
            time.sleep(3)
    history = folder / "data" / "dashboard.history.sqlite"
    sent = sum(_count(folder / "data" / f"{path.stem}.sqlite") for path in paths)
    trips = f"type = 'trip' AND time >= {at_work}"
    stops, others = (_count(history, f"{trips} AND detail {test} 'estop'") for test in ("=", "!="))
    print(f"  {sent} events; the median trip was on screen in {statistics.median(delays):.2f} s")
    yield target("events lost", abs(sent - _count(history)), 0)
    yield target("trips missed", abs(count + _WATCHED_TRIPS - stops), 0)
    yield target("other trips", others, 0)
    yield target("the slowest trip to the screen, in s", max(delays), 1)


@contextmanager
def _overview(paths, browsers):
    """A dashboard, and its overview in Chromium."""
    with Process("dashboard", *paths, "--port", 0) as process:
        board = Client(process)
        with open_page(board.url) as page:
            page.wait_for_selector(".tile")
            add_listeners(board, browsers - 1)
            yield page


def _count(database, which="true"):
    with closing(sqlite3.connect(database)) as connection:
        return connection.execute(f"SELECT count(*) FROM events WHERE {which}").fetchone()[0]
