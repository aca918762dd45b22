"""Between the rows of calendar.txt and calendar_dates.txt, and a scenario's calendars."""

from collections.abc import Iterable, Sequence
from datetime import date
from typing import NamedTuple

from meetpass.formats.gtfs.cells import CALENDAR_DATES, WEEKDAYS, Cells, compact, parse_date, weekly_row
from meetpass.scenario import calendars
from meetpass.scenario.calendars import Calendar, DateSet, DateSpan
from meetpass.scenario.values import Document

_ADDED, _REMOVED = "1", "2"
_FEW = 10


class CalendarRows(NamedTuple):
    """Those of one `service_id`."""

    weekly: Sequence[Cells]
    dated: Sequence[Cells]

    @classmethod
    def of(cls, calendar: Calendar, dates: DateSet, span: DateSpan) -> "CalendarRows":
        """For some dates, as exceptions to the calendar's days of the week."""
        start, end = calendar.start or span.earliest(dates), calendar.end or span.latest(dates)
        runs = [day in calendar.weekdays for day in calendars.WEEKDAYS]
        weekly = cls([weekly_row(calendar.id, start, end, runs)] if any(runs) else [], [])
        usual = weekly.dates(span)
        odd = [(day, _ADDED) for day in span.listed(dates & ~usual)]
        odd += ((day, _REMOVED) for day in span.listed(usual & ~dates))
        cells = ((calendar.id, compact(day), kind) for day, kind in sorted(odd))
        return weekly._replace(dated=[dict(zip(CALENDAR_DATES, row, strict=True)) for row in cells])

    def within(self, first: date, last: date) -> "CalendarRows":
        since, until = compact(first), compact(last)
        cut = (
            row | {"start_date": max(since, row["start_date"]), "end_date": min(until, row["end_date"])}
            for row in self.weekly
        )
        return CalendarRows(
            [row for row in cut if row["start_date"] <= row["end_date"]],
            [row for row in self.dated if since <= row["date"] <= until],
        )

    def dates(self, span: DateSpan) -> DateSet:
        usual = 0
        for row in self.weekly:
            if (start := parse_date(row["start_date"])) and (end := parse_date(row["end_date"])):
                usual |= span.weekly(_weekdays(row), start, end)
        return (usual | span.set_of(self._dated(_ADDED))) & ~span.set_of(self._dated(_REMOVED))

    def document(self, name: str, span: DateSpan) -> Document:
        """The scenario's calendar: as the feed has it, unless the same dates can be said much more briefly."""
        brief = span.calendar(name, dates := self.dates(span))
        if len(self.weekly) != 1:
            return brief
        usual, (row,) = self._replace(dated=()).dates(span), self.weekly
        odd = {"also": dates & ~usual, "except": usual & ~dates}
        if sum(own.bit_count() for own in odd.values()) > _FEW + sum(
            len(brief.get(field, ())) for field in odd
        ):
            return brief
        days = [calendars.WEEKDAYS[day] for day in _weekdays(row)]
        document: Document = {"id": name} | ({"days": days} if len(days) < 7 else {})
        document |= {field: str(parse_date(row[f"{field}_date"])) for field in ("start", "end")}
        return document | {field: list(map(str, span.listed(own))) for field, own in odd.items() if own}

    def named(self, service_id: str) -> "CalendarRows":
        return CalendarRows(*([row | {"service_id": service_id} for row in rows] for rows in self))

    def _dated(self, kind: str) -> Iterable[date]:
        return filter(None, (parse_date(row["date"]) for row in self.dated if row["exception_type"] == kind))


def _weekdays(row: Cells) -> list[int]:
    return [day for day, column in enumerate(WEEKDAYS) if row[column] == "1"]
