import asyncio
import gc
import gzip
import json
import shutil
from pathlib import Path
from xml.etree import ElementTree

import pytest

from tests.support.processes import EXAMPLES, running_line, treadle
from tests.support.technician import carry_out
from tests.support.waiting import wait_until
from treadle.config import installed_machines, load_line
from treadle.scan import MachineScan, state_of
from treadle.scan.recording import Snapshot
from treadle.selftest.replay import UnusableRecording, first_difference, read_recording
from treadle.service.black_box import BlackBox
from treadle.simulation import Rig

RELEASED = Path(__file__).parent / "format_1"


class Observed:
    def __init__(self, scan, box):
        self._scan, self._box = scan, box

    def __getattr__(self, name):
        return getattr(self._scan, name)

    def step(self, now, readings, commands):
        results = self._scan.step(now, readings, commands)
        self._box.observe(now, readings, commands, results)
        return results


def rig_with_black_box(folder, example, extra=""):
    shutil.copytree(EXAMPLES, folder, dirs_exist_ok=True, ignore=shutil.ignore_patterns("data"))
    path = folder / example
    path.write_text(path.read_text() + extra)
    rig = Rig(load_line(path), operator=True)
    rig.line.data.mkdir()
    box = BlackBox(rig.line, rig.scan)
    rig.scan = Observed(rig.scan, box)
    return rig, box


async def saved(rig, box):
    saving = asyncio.create_task(box.run())
    await box.flush(60)
    saving.cancel()
    return sorted(rig.line.data.glob("*.trips/*"))


@pytest.mark.parametrize("machine", installed_machines())
async def test_the_last_30_seconds_replay_to_the_same_outputs(tmp_path, machine):
    rig, box = rig_with_black_box(tmp_path, f"{machine}.yaml")
    ((name, plant),) = rig.plants.items()
    rig.run(20)
    rig.send(name, "stop")
    rig.run(23)
    plant.set("estop_ok", False)
    rig.run(0.1)
    (path,) = await saved(rig, box)
    recording = read_recording(path)
    assert 30 <= recording.times[-1] - recording.times[0] <= 35.1
    assert (recording.interlock, recording.causes) == ("estop", ["estop_ok"])
    assert first_difference(recording, plant.machine) == ""
    for change in recording.changes:
        change.commands.clear()
    assert "s before the trip" in first_difference(recording, plant.machine)


def test_a_kept_snapshot_is_whole_and_gives_the_garbage_collector_little_to_walk():
    def tracked_in(data):
        is_walked = gc.is_tracked(data) and not isinstance(data, type)
        return 1 + sum(map(tracked_in, gc.get_referents(data))) if is_walked else 0

    rig = Rig(load_line(EXAMPLES / "press.yaml"), operator=True)
    rig.run(10)
    scan = rig.scan.machines["press1"]
    kept = Snapshot(scan.snapshot())
    assert kept.unpacked() == scan.snapshot()
    assert tracked_in(kept) < tracked_in(scan.snapshot()) / 3


async def test_replay_marks_the_first_cause(tmp_path):
    rig, box = rig_with_black_box(tmp_path, "press.yaml")
    rig.run_until(lambda: rig.plants["press1"].hf_seconds > 1)
    rig.plants["press1"].inject("rear_screen_lifted")
    rig.run(0.1)
    (path,) = await saved(rig, box)
    trace = json.loads(box.traces["press1"])
    assert (trace["causes"], trace["signals"]["hf"][-1]) == (["rear_screen_down"], [0, False])

    replayed = treadle("replay", path, "--svg", tmp_path / "trip.svg")
    assert replayed.returncode == 0, replayed.stderr
    marked = [line for line in replayed.stdout.splitlines() if "◀ first cause" in line]
    assert [line.split()[0] for line in marked] == ["rear_screen_down"]
    assert "█▁ false at the trip" in marked[0]
    assert "first cause" in "".join(ElementTree.parse(tmp_path / "trip.svg").getroot().itertext())


async def test_the_oldest_recordings_make_way_within_the_budget(tmp_path):
    rig, box = rig_with_black_box(tmp_path, "press.yaml", "black_box: {max_size: 1MB}\n")
    folder = rig.line.data / "uppers.trips"
    folder.mkdir()
    for name in ("a.json.gz", "b.json.gz", "notes.txt"):
        (folder / name).write_bytes(bytes(499_900))
    rig.plants["press1"].set("estop_ok", False)
    rig.step()
    assert [path.name[-14:] for path in await saved(rig, box)] == ["press1.json.gz", "b.json.gz", "notes.txt"]


async def test_a_recording_that_cannot_be_saved_is_counted(tmp_path):
    rig, box = rig_with_black_box(tmp_path, "press.yaml")
    (rig.line.data / "uppers.trips").write_text("in the way")
    rig.plants["press1"].set("estop_ok", False)
    rig.step()
    await saved(rig, box)
    assert (box.lost, list(box.traces)) == (1, ["press1"])


def test_the_running_service_records_and_publishes_a_trip(tmp_path):
    with running_line(tmp_path, "press.yaml", "--no-operator") as line:
        line.watcher.wait("press1/state")
        line.simulator.type("set power_button true")
        line.watcher.wait("press1/state", state="idle")
        line.simulator.type("set estop_ok false")
        assert line.watcher.wait("press1/trace")["causes"] == ["estop_ok"]
        (path,) = wait_until(lambda: list(tmp_path.glob("data/uppers.trips/*.gz")))
    assert first_difference(read_recording(path), load_line(line.path).machines["press1"]) == ""


def test_a_trip_just_after_a_preload_replays(tmp_path):
    with running_line(tmp_path, "perforator.yaml", "--no-operator") as line:
        line.watcher.wait("perforator1/state")
        line.simulator.type("set estop_ok false")
        (path,) = wait_until(lambda: list(tmp_path.glob("data/*.trips/*.gz")))
    machine, recording = load_line(line.path).machines["perforator1"], read_recording(path)
    scan, empty = MachineScan(machine), MachineScan(machine)
    scan.restore(recording.snapshot)
    assert state_of(scan)["details"] != state_of(empty)["details"]
    assert first_difference(recording, machine) == ""


async def test_trips_at_the_start_in_a_live_test_and_by_a_stale_input_replay(tmp_path):
    rig, box = rig_with_black_box(tmp_path, "press.yaml", "interlocks: {site: {require: press1.estop_ok}}\n")
    plant = rig.plants["press1"]
    plant.operator.on = False
    rig.unknown["press1"].add("pressure")
    rig.step()
    rig.unknown["press1"].clear()
    rig.run(0.1)
    plant.press("reset_button")
    rig.run(0.5)
    carry_out(rig, "press1", until=lambda _: plant.outputs["screens_lower"])
    rig.unknown["press1"].add("ram_up")
    rig.step()
    recordings = list(map(read_recording, await saved(rig, box)))
    assert [each.interlock for each in recordings[:2]] == ["stale_input", "estop"]
    assert recordings[-1].causes == ["ram_up"]
    assert {first_difference(each, plant.machine) for each in recordings} == {""}


def test_a_recording_of_the_first_format_still_replays():
    machine = load_line(RELEASED / "line.yaml").machines["m"]
    assert first_difference(read_recording(RELEASED / "recording.json"), machine) == ""


def test_changed_files_are_told_apart_from_a_faithful_replay(tmp_path):
    shutil.copytree(RELEASED, tmp_path, dirs_exist_ok=True)
    machine = tmp_path / "machine.yaml"
    machine.write_text(machine.read_text().replace("only_if: guard", "only_if: guard or start"))
    replayed = treadle("replay", tmp_path / "recording.json", "--line", tmp_path / "line.yaml")
    assert (replayed.returncode, "have changed" in replayed.stdout) == (1, True)
    assert "0.000 s before the trip, clamp is True, and was False" in replayed.stderr
    with pytest.raises(UnusableRecording, match="does not fit"):
        first_difference(
            read_recording(tmp_path / "recording.json"), load_line(EXAMPLES / "press.yaml").machines["press1"]
        )


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "not a recording"),
        (b"[1]", "not a recording"),
        (gzip.compress(b'{"format": 1}')[:-6], "cut short"),
        (b'{"format": 1}', "damaged at 'line'"),
        (b'{"format": 3}', "a later Treadle"),
    ],
    ids=["empty", "list", "cut", "incomplete", "newer"],
)
def test_an_unusable_file_names_the_cause(tmp_path, content, cause):
    (tmp_path / "file").write_bytes(content)
    with pytest.raises(UnusableRecording, match=cause):
        read_recording(tmp_path / "file")
