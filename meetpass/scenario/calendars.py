"""Calendars: on which dates trains run and works hold."""

import datetime
import re
from collections.abc import Iterable, Iterator, Sequence
from typing import Annotated, Literal, Self, get_args

from pydantic import BeforeValidator, Field, model_validator

from meetpass.scenario.values import ANY_CASE, Document, Id, Model

Weekday = Literal["mon", "tue", "wed", "thu", "fri", "sat", "sun"]
WEEKDAYS: tuple[Weekday, ...] = get_args(Weekday)

DAY_S = 86_400
MOST_DATES = 36_600
"""How many days the calendars of a scenario may span together."""
MOST_DAYS = 7
"""With calendars, no train leaves and no work ends later than this many days after the start of its date."""

DateSet = int
"""Some dates of a `DateSpan`, as the bits of a number. Bit 0 is its first date."""

_MONTHS = "Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"


def parse_date(value: object) -> datetime.date:
    """Raises `ValueError`."""
    if type(value) is datetime.date:
        return value
    if not (isinstance(value, str) and re.fullmatch(r"[0-9]{4}-[0-9]{2}-[0-9]{2}", value.strip())):
        raise ValueError('must be a date such as "2026-03-11" (year, month, day)')
    try:
        return datetime.date.fromisoformat(value.strip())
    except ValueError:
        raise ValueError(f"{value.strip()!r} is no date of the calendar") from None


Date = Annotated[datetime.date, BeforeValidator(parse_date)]


class Calendar(Model):
    """A set of dates: some days of the week from `start` to `end`, with dates added and left out."""

    id: Id
    days: list[Annotated[Weekday, ANY_CASE]] | None = None
    """All seven unless given. A calendar that has only `also` has just those dates."""
    start: Date | None = None
    """The first date. Unless given, the earliest of the other calendars."""
    end: Date | None = None
    """The last date. Unless given, the latest of the other calendars."""
    also: list[Date] = Field(default_factory=list)
    """Further dates, whatever their day of the week."""
    except_: list[Date] = Field(default_factory=list, alias="except")
    """Dates that are left out."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.start and self.end and self.start > self.end:
            raise ValueError(f"start ({self.start}) is after end ({self.end})")
        if both := set(self.also).intersection(self.except_):
            raise ValueError(f"has {min(both)} both in also and in except")
        return self

    @property
    def weekdays(self) -> Sequence[Weekday]:
        if self.days is None:
            return () if self.also and not (self.start or self.end) else WEEKDAYS
        return self.days


class DateSpan:
    """All the dates from one to another, and the sets of them."""

    def __init__(self, first: datetime.date, last: datetime.date) -> None:
        self.first, self.last, self.length = first, last, (last - first).days + 1
        self.all: DateSet = (1 << self.length) - 1
        weekly = sum(1 << day for day in range(0, self.length + 7, 7))
        self._weekdays = [weekly << (day - first.weekday()) % 7 & self.all for day in range(7)]

    def date(self, index: int) -> datetime.date:
        return self.first + datetime.timedelta(index)

    def index(self, date: datetime.date) -> int:
        """Negative for a date before the first."""
        return (date - self.first).days

    def set_of(self, dates: Iterable[datetime.date]) -> DateSet:
        """Those outside the span are left out."""
        return sum(1 << index for index in set(map(self.index, dates)) if 0 <= index < self.length)

    def weekly(self, weekdays: Iterable[int], start: datetime.date, end: datetime.date) -> DateSet:
        """These days of the week, with 0 for Monday, from one date to another."""
        since, until = (min(max(0, k), self.length) for k in (self.index(start), self.index(end) + 1))
        return sum(self._weekdays[day] for day in set(weekdays)) & (1 << until) - 1 & -(1 << since)

    def listed(self, dates: DateSet) -> Iterator[datetime.date]:
        return (self.date(index) for index, bit in enumerate(f"{dates:b}"[::-1]) if bit == "1")

    def earliest(self, dates: DateSet) -> datetime.date:
        return self.date((dates & -dates).bit_length() - 1)

    def latest(self, dates: DateSet) -> datetime.date:
        return self.date(dates.bit_length() - 1)

    def calendar(self, name: str, dates: DateSet) -> Document:
        """The document of a calendar with just these dates, which has few in `also` and `except`."""
        start, end = self.earliest(dates), self.latest(dates)
        spans = [self.weekly([day], start, end) for day in range(7)]
        days = [day for day, own in enumerate(spans) if 2 * (own & dates).bit_count() > own.bit_count()]
        usual = self.weekly(days, start, end)
        document: Document = {"id": name}
        if usual != self.weekly(range(7), start, end):
            document["days"] = [WEEKDAYS[day] for day in days]
        document |= {"start": str(start), "end": str(end)}
        odd = {"also": dates & ~usual, "except": usual & ~dates}
        return document | {field: list(map(str, self.listed(own))) for field, own in odd.items() if own}

    def words(self, dates: DateSet, usual: DateSet) -> str:
        """As a timetable prints it, such as `Mon–Fri, not 25 Dec`. What `usual` says anyway is left unsaid."""
        if dates == usual:
            return "daily"
        if dates.bit_count() < 3 or not (calendar := Calendar(**self.calendar("-", dates))).weekdays:
            return self._runs(dates, self.all)
        start, end = self.earliest(dates), self.latest(dates)
        days = list(map(WEEKDAYS.index, calendar.weekdays))
        pattern = self.weekly(days, self.first, self.last)
        within = pattern & self.weekly(range(7), start, end)
        if pattern & usual != within and within == dates and days == list(range(7)):
            return self._runs(dates, self.all)
        parts = [_weekdays_in_words(days)]
        if pattern & usual & ~within:
            parts[0] += f" from {self._day(start)} to {self._day(end)}"
        for word, odd, among in (("not", within & ~dates, within), ("also", dates & ~within, self.all)):
            parts += [f"{word} {self._runs(odd, among)}"] if odd else []
        return "; ".join(parts)

    def _runs(self, dates: DateSet, among: DateSet) -> str:
        """Three or more in a row, as far as `among` has dates, are given by their ends."""
        runs, chosen = list[list[datetime.date]]([[]]), set(self.listed(dates))
        for date in self.listed(among):
            runs[-1].append(date) if date in chosen else runs.append([])
        texts = (
            [f"{self._day(run[0])}–{self._day(run[-1])}"] if run[2:] else map(self._day, run) for run in runs
        )
        return ", ".join(text for each in texts for text in each)

    def _day(self, date: datetime.date) -> str:
        return f"{date.day} {_MONTHS[date.month - 1]}" + (f" {date.year}" if self.length > 366 else "")


class Calendars(DateSpan):
    """The dates of a scenario's calendars."""

    def __init__(self, calendars: Sequence[Calendar]) -> None:
        super().__init__(*extent(calendars))
        named = [date for own in calendars for date in (own.start, own.end) if date]
        self.start = min((own.start for own in calendars if own.start), default=self.first)
        self.end = max((own.end for own in calendars if own.end), default=self.last)
        if named:
            self.start, self.end = min(self.start, *named), max(self.end, *named)
        self._sets: dict[str | None, DateSet] = {None: self.weekly(range(7), self.start, self.end)}
        for own in calendars:
            usual = self.weekly(
                map(WEEKDAYS.index, own.weekdays), own.start or self.start, own.end or self.end
            )
            self._sets[own.id] = (usual | self.set_of(own.also)) & ~self.set_of(own.except_)

    def of(self, calendar: str | None) -> DateSet:
        """What names no calendar holds from the earliest `start` to the latest `end`."""
        return self._sets[calendar]

    def in_words(self, dates: DateSet) -> str:
        return self.words(dates, self.of(None))


def extent(calendars: Sequence[Calendar]) -> tuple[datetime.date, datetime.date]:
    """The first and the last date that the calendars name, of which there must be one."""
    dates = [date for own in calendars for date in (own.start, own.end, *own.also) if date]
    return min(dates), max(dates)


def days_before(dates: DateSet, days: int) -> DateSet:
    """The dates that lie so many days before these."""
    return dates >> days if days >= 0 else dates << -days


def alike(dates: DateSet, sets: Iterable[DateSet]) -> list[DateSet]:
    """The dates in groups that none of the sets tells apart, by their first dates."""
    groups = [dates] if dates else []
    for other in set(sets):
        groups = [part for group in groups for part in (group & other, group & ~other) if part]
    return sorted(groups, key=lambda group: group & -group)


def _weekdays_in_words(days: Sequence[int]) -> str:
    if len(days) == 7:
        return "daily"
    runs: list[list[str]] = []
    for day in days:
        runs += [[]] * (day - 1 not in days)
        runs[-1].append(WEEKDAYS[day].title())
    return ", ".join(f"{run[0]}–{run[-1]}" if run[2:] else ", ".join(run) for run in runs)
