"""Logs that never hold up their caller. A thread renders and writes them; what does not fit is counted."""

import logging
import os
import queue
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from select import PIPE_BUF
from typing import NoReturn

import structlog
from structlog.typing import EventDict, Processor

_CAPACITY = 2000  # entries
_DRAIN_TIME = 1.0


class LogWriter:
    def __init__(self, descriptor: int) -> None:
        self.dropped = 0
        self._descriptor = descriptor
        self._entries: queue.SimpleQueue[EventDict | None] = queue.SimpleQueue()
        self._render: Processor = structlog.processors.JSONRenderer()
        if os.isatty(descriptor):
            self._render = structlog.dev.ConsoleRenderer(
                colors="NO_COLOR" not in os.environ,
                repr_native_str=True,  # a sender's text cannot drive the terminal
                sort_keys=False,
                exception_formatter=structlog.dev.plain_traceback,
            )
        self._thread = threading.Thread(target=self._write_all, name="log", daemon=True)
        self._thread.start()

    def take(self, _logger: object, _method: str, entry: EventDict) -> NoReturn:
        """The last of structlog's processors."""
        if self._entries.qsize() < _CAPACITY:
            self._entries.put(entry)
        else:
            self.dropped += 1
        raise structlog.DropEvent

    def close(self) -> None:
        self._entries.put(None)
        self._thread.join(_DRAIN_TIME)

    def _write_all(self) -> None:
        waiting = b""
        while (entry := self._entries.get()) is not None:
            line = self._line_of(entry)
            if len(waiting) + len(line) > PIPE_BUF:  # a longer write may be split by another's
                self._write(waiting)
                waiting = b""
            waiting += line
            if self._entries.empty():
                self._write(waiting)
                waiting = b""
        self._write(waiting)

    def _line_of(self, entry: EventDict) -> bytes:
        try:
            return f"{self._render(None, '', entry)!s}\n".encode(errors="backslashreplace")
        except (TypeError, ValueError):
            self.dropped += 1
            return b""

    def _write(self, data: bytes) -> None:
        try:
            while data:  # not through sys.stderr, whose lock a stuck write would hold at exit
                data = data[os.write(self._descriptor, data) :]
        except OSError:
            self.dropped += data.count(b"\n")


class _Libraries(logging.Handler):
    """Takes what libraries log the same way, since the default handler writes, and so may block."""

    def emit(self, record: logging.LogRecord) -> None:
        level = logging.ERROR if record.levelno >= logging.ERROR else logging.WARNING
        structlog.get_logger().log(level, record.getMessage(), logger=record.name, exc_info=record.exc_info)


@contextmanager
def logging_to(descriptor: int | None = None, level: int = logging.INFO) -> Iterator[LogWriter]:
    """Standard error by default. Readable on a terminal, and JSON lines anywhere else."""
    writer = LogWriter(sys.stderr.fileno() if descriptor is None else descriptor)
    structlog.configure(
        processors=[
            structlog.processors.add_log_level,
            structlog.processors.TimeStamper("iso"),
            structlog.processors.format_exc_info,
            writer.take,
        ],
        wrapper_class=structlog.make_filtering_bound_logger(level),
    )
    handler = _Libraries(logging.WARNING)
    logging.root.addHandler(handler)
    logging.captureWarnings(True)
    try:
        yield writer
    finally:
        logging.captureWarnings(False)
        logging.root.removeHandler(handler)
        structlog.reset_defaults()
        writer.close()
