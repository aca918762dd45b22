"""The columns and values of a feed's files that reading and writing share."""

import math
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from datetime import date
from difflib import get_close_matches
from functools import cache
from zoneinfo import available_timezones

from meetpass.errors import FieldError
from meetpass.formats.sheets import write_table

Cells = dict[str, str]
"""A row, by column."""

WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
CALENDAR = ("service_id", *WEEKDAYS, "start_date", "end_date")
CALENDAR_DATES = ("service_id", "date", "exception_type")
FREQUENCIES = ("trip_id", "start_time", "end_time", "headway_secs")

_LEAST_ROUNDING_S = 10


def weekly_row(calendar: str, start: date, end: date, weekdays: Sequence[bool] = (True,) * 7) -> Cells:
    cells = calendar, *(str(int(runs)) for runs in weekdays), compact(start), compact(end)
    return dict(zip(CALENDAR, cells, strict=True))


def whole(cell: str) -> str:
    """A code without the decimals that a spreadsheet gives it."""
    return re.sub(r"^([0-9]+)[.,]0+$", r"\1", cell)


def one_line(text: str) -> str:
    """GTFS allows no tab or line break in a value."""
    return " ".join(re.sub(r"[\x00-\x1f\x7f-\x9f\ud800-\udfff]", " ", text).split())


def csv_text(rows: Sequence[Cells]) -> str:
    """With every column that some row has, and each row in one line."""
    header = list(dict.fromkeys(column for row in rows for column in row))
    cells = ([row.get(column, "") for column in header] for row in rows)
    return write_table(
        header, ([cell if cell.isprintable() else _plain(cell) for cell in row] for row in cells)
    )


def _plain(cell: str) -> str:
    return re.sub(r"[\x00-\x1f\x7f-\x9f\u2028\u2029]+", " ", cell)


def rounding_s(times: Iterable[int]) -> int:
    """How far the true times of a trip may lie from these. Even times to the second are given some play."""
    return max(math.gcd(60, *times) - 1, _LEAST_ROUNDING_S)


def compact(day: date) -> str:
    return day.isoformat().replace("-", "")


def parse_date(value: date | str) -> date | None:
    """The day that `YYYY-MM-DD` or GTFS's `YYYYMMDD` names, and `None` for anything else."""
    if isinstance(value, date):
        return value
    with suppress(ValueError):
        return date.fromisoformat(value.strip())
    return None


def timezone_faults(zone: str) -> Iterator[FieldError]:
    if zone not in _timezones():
        close = get_close_matches(zone[:60].title(), _timezones(), n=1)
        advice = f"did you mean {close[0]!r}?" if close else "write a name such as 'Europe/Oslo'"
        yield FieldError("/timezone", f"{zone[:60]!r} is not a time zone; {advice}")


@cache
def _timezones() -> set[str]:
    return available_timezones() - {"localtime", "Factory"}
