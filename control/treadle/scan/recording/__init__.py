"""The black box's memory: enough of a machine's recent scans to run them again."""

from treadle.scan.recording.line_recorder import LineRecorder
from treadle.scan.recording.recorder import FORMAT, WINDOW, Recorder
from treadle.scan.recording.stretch import Changes, Snapshot
from treadle.scan.recording.trace import Trace

__all__ = ["FORMAT", "WINDOW", "Changes", "LineRecorder", "Recorder", "Snapshot", "Trace"]
