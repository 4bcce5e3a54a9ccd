"""Shifts are set by the clock on the wall, so one that meets a change to summer time is an hour short."""

import math
import os
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from functools import cached_property, lru_cache
from itertools import combinations, pairwise
from pathlib import Path
from typing import Annotated, Literal, NamedTuple, Self, get_args
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from pydantic import BeforeValidator, Field, model_validator

from treadle.config.model.fields import Model
from treadle.signals import msg

Day = Literal["mon", "tue", "wed", "thu", "fri", "sat", "sun"]
DAYS: tuple[Day, ...] = get_args(Day)
_REMEMBERED_DAYS = 32
_DAY = 24 * 60  # minutes


def _minute_of_day(value: object) -> int:
    found = re.fullmatch(r"([01]?\d|2[0-3]|24(?=:00)):([0-5]\d)", str(value))
    if not found:
        raise ValueError(f"'{value}' is not a time of day; write it like 06:00")
    return int(found[1]) * 60 + int(found[2])


class Hours(Model):
    start: Annotated[int, BeforeValidator(_minute_of_day)] = Field(alias="from")
    end: Annotated[int, BeforeValidator(_minute_of_day)] = Field(alias="to")

    @property
    def minutes(self) -> int:
        return (self.end - self.start) % _DAY or _DAY


class ShiftEntry(Hours):
    days: list[Day] = Field(default_factory=lambda: list(DAYS), min_length=1)  # on which it begins
    breaks: list[Hours] = Field(default_factory=list)

    @property
    def pauses(self) -> list[tuple[int, int]]:
        """Each break, in minutes from the shift's start."""
        starts = [((each.start - self.start) % _DAY, each.minutes) for each in self.breaks]
        return sorted((start, start + minutes) for start, minutes in starts)

    @model_validator(mode="after")
    def _breaks_fit(self) -> Self:
        if any(end > self.minutes for _, end in self.pauses):
            raise ValueError("a break lies outside its shift; correct its times")
        if any(later[0] < earlier[1] for earlier, later in pairwise(self.pauses)):
            raise ValueError("two breaks overlap; correct their times")
        if sum(each.minutes for each in self.breaks) == self.minutes:
            raise ValueError("the breaks leave no time for work; shorten them")
        return self


THREE_SHIFTS = {
    name: ShiftEntry.model_validate({"from": start, "to": end})
    for name, start, end in [
        (msg("Early"), "6:00", "14:00"),
        (msg("Late"), "14:00", "22:00"),
        (msg("Night"), "22:00", "6:00"),
    ]
}


class Period(NamedTuple):
    start: float
    end: float


def overlap(period: Period, others: Sequence[Period]) -> float:
    return sum(max(0.0, min(period.end, each.end) - max(period.start, each.start)) for each in others)


@dataclass(frozen=True, order=True)
class Shift:
    start: float
    end: float
    name: str
    breaks: tuple[Period, ...] = ()

    def planned(self, until: float = math.inf) -> float:
        """The seconds that are meant for work."""
        so_far = Period(self.start, max(self.start, min(self.end, until)))
        return so_far.end - so_far.start - overlap(so_far, self.breaks)


@dataclass(frozen=True)
class Calendar:
    entries: Mapping[str, ShiftEntry]
    zone: ZoneInfo

    def at(self, moment: float) -> Shift:
        """The shift at work then, or else the last before it."""
        return max(shift for shift in self._around(moment) if shift.start <= moment)

    def before(self, shift: Shift) -> Shift:
        return self.at(shift.start - 1)

    def after(self, shift: Shift) -> Shift:
        return min(other for other in self._around(shift.start) if other.start > shift.start)

    def local(self, moment: float) -> str:
        return datetime.fromtimestamp(moment, self.zone).isoformat(timespec="seconds")

    def day(self, moment: float) -> date:
        return datetime.fromtimestamp(moment, self.zone).date()

    def midnight(self, day: date) -> float:
        return self._when(day, 0)

    def hours_from(self, moment: float) -> Iterator[tuple[Shift, Period]]:
        """Without end: the shifts, cut at each full hour of the clock. The first hour may hold `moment`."""
        shift = self.at(moment)
        while True:
            start = shift.start
            while start < shift.end:
                clock = datetime.fromtimestamp(start, self.zone)
                end = min(shift.end, start + 60 * (60 - clock.minute))
                if end > moment:
                    yield shift, Period(start, end)
                start = end
            shift = self.after(shift)

    def _around(self, moment: float) -> list[Shift]:
        return self._remembered(self.day(moment))

    @cached_property
    def _remembered(self) -> Callable[[date], list[Shift]]:
        """Each machine's totals ask for the same day, again and again."""
        return lru_cache(_REMEMBERED_DAYS)(lambda today: list(self._shifts_around(today)))

    def _shifts_around(self, today: date) -> Iterator[Shift]:
        for day in (today + timedelta(days) for days in range(-15, 16)):
            for name, entry in self.entries.items():
                if DAYS[day.weekday()] in entry.days:
                    whole, *breaks = (
                        Period(self._when(day, entry.start + start), self._when(day, entry.start + end))
                        for start, end in [(0, entry.minutes), *entry.pauses]
                    )
                    shift = Shift(*whole, name, tuple(breaks))
                    if shift.planned() > 0:  # summer time can swallow a short one
                        yield shift

    def _when(self, day: date, minute: int) -> float:
        # Adding to a datetime with a zone moves the hands of the clock, which is what is wanted.
        return (datetime.combine(day, time(), self.zone) + timedelta(minutes=minute)).timestamp()


def overlaps(entries: Mapping[str, ShiftEntry]) -> list[tuple[str, str]]:
    def minutes_of_week(entry: ShiftEntry) -> set[int]:
        starts = [DAYS.index(day) * _DAY + entry.start for day in entry.days]
        return {(start + minute) % (7 * _DAY) for start in starts for minute in range(entry.minutes)}

    taken = {name: minutes_of_week(entry) for name, entry in entries.items()}
    return [(later, earlier) for earlier, later in combinations(taken, 2) if taken[earlier] & taken[later]]


def check_zone(name: str) -> str:
    try:
        ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise ValueError(f"'{name}' is no time zone on this host; write it like Europe/Berlin") from None
    return name


def local_zone() -> str:
    """The host's, by the name that a browser knows it by."""
    linked = str(Path("/etc/localtime").resolve()).partition("zoneinfo/")[2]
    for name in (os.environ.get("TZ", "").lstrip(":"), linked):
        with suppress(ValueError):
            return check_zone(name)
    return "UTC"
