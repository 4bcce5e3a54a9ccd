"""The controller's own alarms. They stop nothing, and are raised on every machine."""

import math
from collections.abc import Callable, Iterable
from time import monotonic

import structlog

from treadle.journal import Journal
from treadle.signals import msg

_KEY = "controller_alarms"  # retained, so that one that a restart ends is still seen to end
QUIET_TIME = 60.0

log = structlog.get_logger()


class Alarms:
    def __init__(self, machines: Iterable[str], journal: Journal) -> None:
        self.checks: dict[str, Callable[[], str]] = {}  # each says what is wrong, or nothing
        self.active: dict[str, str] = {}
        self._journal = journal
        self._failed: set[str] = set()
        self._told: dict[str, dict[str, str]] = {
            name: journal.found.get(name, {}).get(_KEY, {}) for name in machines
        }

    def update(self) -> None:
        active = self.active = {
            name: label for name, check in self.checks.items() if (label := self._ask(name, check))
        }
        for machine, told in self._told.items():
            events = [
                {"type": "alarm", "alarm": name, "label": label, "active": name in active}
                for name, label in (told | active).items()
                if (name in active) != (name in told)
            ]
            self._told[machine] = active  # so that an alarm ends with its last count, and not its first
            if events:
                self._journal.record(machine, events, {_KEY: active})

    def _ask(self, name: str, check: Callable[[], str]) -> str:
        try:
            return check()
        except Exception:  # one check must not end all the alarms
            if name not in self._failed:
                self._failed.add(name)
                log.exception("an alarm's check failed", alarm=name)
            return self.active.get(name, "")


def while_rising(count: Callable[[], int], label: str) -> Callable[[], str]:
    """A check that fails until a count has stood still for a minute. `label` has a {count}."""
    last, rose_at = 0, -math.inf

    def check() -> str:
        nonlocal last, rose_at
        if count() > last:
            last, rose_at = count(), monotonic()
        return msg(label, count=last) if monotonic() - rose_at < QUIET_TIME else ""

    return check


def for_a_minute(label: str) -> Callable[[], str]:
    """A check that tells of something that was found at the start."""
    until = monotonic() + QUIET_TIME
    return lambda: label if monotonic() < until else ""
