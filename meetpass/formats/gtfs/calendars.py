"""The days on which a feed's trips run."""

from collections import defaultdict
from collections.abc import Collection, Container, Iterable
from datetime import date, timedelta
from typing import NamedTuple

from meetpass.formats.cells import number_readings
from meetpass.formats.gtfs.cells import (
    CALENDAR,
    CALENDAR_DATES,
    WEEKDAYS,
    compact,
    parse_date,
    weekly_row,
)
from meetpass.formats.gtfs.feed import Feed
from meetpass.formats.gtfs.periods import CalendarRows
from meetpass.formats.table import Row, Table


class _Weeks(NamedTuple):
    start: date
    end: date
    weekdays: tuple[bool, ...]


def days_after(day: date, days: int) -> date | None:
    """`None` beyond the first or last day that there is."""
    return day + timedelta(days) if 1 <= day.toordinal() + days <= date.max.toordinal() else None


class FeedCalendars:
    """Some of a feed's calendars. A bad row is a fault if its calendar is `needed`, and is otherwise skipped."""

    def __init__(self, feed: Feed, needed: Container[str]) -> None:
        self._feed, self._needed = feed, needed
        self._weeks: dict[str, list[_Weeks]] = defaultdict(list)
        self._exceptions: dict[str, dict[date, bool]] = defaultdict(dict)

    def read(self, calendars: Iterable[str]) -> None:
        feed, wanted = self._feed, {calendar for calendar in calendars if calendar not in self}
        if wanted and "calendar" in feed:
            with feed.rows("calendar", "service_id", wanted, CALENDAR) as (table, rows):
                for row in rows:
                    start, end = self._date(table, row, "start_date"), self._date(table, row, "end_date")
                    weekdays = tuple(self._code(table, row, weekday, "01") == "1" for weekday in WEEKDAYS)
                    if start and end:
                        self._weeks[row.text("service_id")].append(_Weeks(start, end, weekdays))
        if wanted and "calendar_dates" in feed:
            with feed.rows("calendar_dates", "service_id", wanted, CALENDAR_DATES) as (table, rows):
                for row in rows:
                    day, kind = self._date(table, row, "date"), self._code(table, row, "exception_type", "12")
                    if day and kind:
                        self._exceptions[row.text("service_id")][day] = kind == "1"

    def rows(self, calendar: str) -> CalendarRows:
        exceptions = self._exceptions.get(calendar, {}).items()
        dated = ((calendar, compact(day), "1" if added else "2") for day, added in exceptions)
        return CalendarRows(
            [weekly_row(calendar, *weeks) for weeks in self._weeks.get(calendar, ())],
            [dict(zip(CALENDAR_DATES, cells, strict=True)) for cells in dated],
        )

    def __contains__(self, calendar: str) -> bool:
        return calendar in self._weeks or calendar in self._exceptions

    def runs(self, calendar: str, day: date | None) -> bool:
        if day is None:
            return False
        if (exception := self._exceptions.get(calendar, {}).get(day)) is not None:
            return exception
        return any(
            start <= day <= end and weekdays[day.weekday()]
            for start, end, weekdays in self._weeks.get(calendar, ())
        )

    def next_day(self, calendars: Iterable[str], day: date, step: int) -> date | None:
        """The first day, from this one forwards (1) or backwards (-1), on which one of the calendars runs."""
        found = [own for calendar in calendars for own in self._next_days(calendar, day, step)]
        return (min if step > 0 else max)(found, default=None)

    def span(self, calendars: Collection[str]) -> tuple[date | None, date | None]:
        """The first and last day on which one of them runs."""
        return self.next_day(calendars, date.min, 1), self.next_day(calendars, date.max, -1)

    def _next_days(self, calendar: str, day: date, step: int) -> list[date]:
        exceptions = self._exceptions.get(calendar, {})
        found = [other for other, added in exceptions.items() if added and step * (other - day).days >= 0]
        for start, end, weekdays in self._weeks.get(calendar, ()):
            tried: date | None = max(day, start) if step > 0 else min(day, end)
            while any(weekdays) and tried and start <= tried <= end:
                if self.runs(calendar, tried):
                    found.append(tried)
                    break
                tried = days_after(tried, step)
        return found

    def _date(self, table: Table, row: Row, column: str) -> date | None:
        if (day := parse_date(row.text(column))) is None and row.text("service_id") in self._needed:
            table.fault(row, column, f"{row.text(column)[:40]!r} is not a date: write YYYYMMDD")
        return day

    def _code(self, table: Table, row: Row, column: str, allowed: str) -> str | None:
        cell = row.text(column)
        code = cell if len(cell) == 1 else f"{min(number_readings(cell).values(), default=-1):g}"
        if code in tuple(allowed):
            return code
        if row.text("service_id") in self._needed:
            table.fault(row, column, f"must be {' or '.join(allowed)}")
        return None
