"""A recorder for each machine of a line."""

from collections.abc import Callable, Mapping, Sequence

from treadle.scan.line import LineScan
from treadle.scan.messages import Command
from treadle.scan.recording.recorder import Recorder
from treadle.scan.result import Result
from treadle.signals import Json, Reading


class LineRecorder:
    def __init__(self, scan: LineScan, keep: Callable[[Json], None]) -> None:
        """`keep` is given each trip's recording."""
        self._scan = scan
        self._keep = keep
        self._recorders: dict[str, Recorder] = {}
        self.begin()

    def begin(self) -> None:
        """Records from the scan's present state. Call it after any change that no scan made."""
        machines = self._scan.machines
        self._recorders = {
            name: Recorder(machines[name], at / len(machines)) for at, name in enumerate(machines)
        }

    def observe(
        self,
        now: float,
        _raw: Mapping[str, Reading],
        commands: Mapping[str, Sequence[Command]],
        results: dict[str, Result],
    ) -> None:
        for name, result in results.items():
            recorder, sent = self._recorders[name], commands.get(name, ()) if commands else ()
            if not recorder.scan.values:  # it waits for another loop, and has not been scanned
                continue
            if recording := recorder.record(now, self._scan.readings[name], sent, result):
                self._keep(recording)
