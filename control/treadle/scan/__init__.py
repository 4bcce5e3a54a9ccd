"""The pure cycle: inputs, commands and the time go in; outputs and events come out."""

from treadle.scan.line import LineScan
from treadle.scan.machine import MachineScan
from treadle.scan.messages import Command
from treadle.scan.report import conditions_of, io_of, state_of, values_of
from treadle.scan.result import Result

__all__ = ["Command", "LineScan", "MachineScan", "Result", "conditions_of", "io_of", "state_of", "values_of"]
