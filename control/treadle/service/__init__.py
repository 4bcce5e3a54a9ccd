"""Wiring: tasks, start-up and shutdown."""

from treadle.service.lock import LineBusy, hold_line, refuse_rival
from treadle.service.logs import logging_to
from treadle.service.process import run_until_signalled
from treadle.service.scanner import Observer
from treadle.service.service import Service

__all__ = [
    "LineBusy",
    "Observer",
    "Service",
    "hold_line",
    "logging_to",
    "refuse_rival",
    "run_until_signalled",
]
