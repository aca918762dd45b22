"""Rows of named cells, as people and spreadsheets save them."""

import re
from collections.abc import Callable, Container, Iterator, Sequence
from contextlib import suppress
from functools import cached_property
from itertools import product
from typing import NamedTuple

from meetpass.errors import FieldError, InvalidInput
from meetpass.formats.cells import PADDING, clock_seconds, duration_seconds, has_value, number_readings
from meetpass.formats.headers import Columns, NoHeader, assign_columns, find_header, heading_words
from meetpass.formats.options import remark
from meetpass.formats.sheets import Sheet

_MAX_FAULTS = 50
_UNITS = {
    "s": "s|secs?|seconds",
    "min": "mins?|minutes?",
    "m": "m",
    "km": "km",
    "kmh": "km/?h|kph",
    "permille": "‰|mm/m",
    "percent": "%",
}
"""How a cell may write the unit that ends its column's name."""
_TOTAL = re.compile(r"(?i)(grand )?(totals?|sum):?")


class Row(NamedTuple):
    line: int
    cells: dict[str, str]
    merged: frozenset[str] = frozenset()
    """The columns whose text comes from a merged cell that starts above or to the left."""

    def text(self, column: str) -> str:
        return self.cells.get(column, "")

    def has(self, column: str) -> bool:
        return has_value(self.text(column))


class TableFaults:
    """The faults of all rows of a sheet, up to a limit."""

    def __init__(self, sheet: Sheet) -> None:
        self._sheet = sheet
        self._found: list[FieldError] = []

    def add(self, line: int, heading: str | None, message: str) -> None:
        where = self._sheet.where(line)
        self._found.append(
            FieldError("", f"{where}, {heading[:60]}: {message}" if heading else f"{where}: {message}")
        )
        if len(self._found) == _MAX_FAULTS:
            raise InvalidInput([*self._found, FieldError("", f"was not read beyond {where}")])

    def raise_all(self) -> None:
        if self._found:
            raise InvalidInput(self._found)


class Table:
    """Reads the cells below a sheet's header, and gathers the faults of all rows.

    Each entry of `required` lists columns of which one must be there, or else `NoHeader` is raised.
    """

    def __init__(self, sheet: Sheet, columns: Columns, required: Sequence[Sequence[str]]) -> None:
        self.sheet = sheet
        self.faults = TableFaults(sheet)
        self.header = find_header(sheet, columns, required)
        self.columns = assign_columns(sheet, self.header, columns)
        self.headings = {name: heading.text for name, heading in self.columns.items()}
        """Each column that is there, with its heading as written."""
        self.unread = [
            heading
            for heading in self.header.headings
            if heading not in self.columns.values() and heading.chosen != ""
        ]
        """The headings of the other columns, but for those that the user has said to leave out."""
        self._delimiter, self._header_line = self.header.delimiter, self.header.last_line
        self._width = max(map(len, self.header.rows))
        self._positions = {name: heading.position for name, heading in self.columns.items()}

    def words(self, column: str) -> str:
        """What a column's heading says, in lower case with single spaces."""
        return heading_words(self.columns[column].meaning)

    def rows(self, column: str | None = None, among: Container[str] = ()) -> Iterator[Row]:
        """The rows below the header that are not empty, or only those whose `column` is `among` some."""
        position = self._positions[column] if column else None
        total: list[Row] = []
        for line, raw in self.sheet.records(self._delimiter):
            if line <= self._header_line:
                continue
            if position is not None and "".join(raw[position : position + 1]).strip(PADDING) not in among:
                continue
            cells = [cell.strip(PADDING) for cell in raw]
            filled = sum(map(bool, cells))
            if not filled or cells in self.header.rows or (filled == 1 and cells[0].startswith("#")):
                continue
            merged: frozenset[str] = frozenset()
            if copies := self.sheet.merged.get(line):
                if (
                    filled == 1
                    and sum(copy.sideways for copy in copies.values()) >= len(self.columns) - 1 > 0
                ):
                    remark(f"{self.sheet.where(line)} is one merged cell, and is taken for a title")
                    continue
                cells = self.sheet.with_copies(cells, copies)
                merged = frozenset(name for name, at in self._positions.items() if at in copies)
            named = {name: cells[at] for name, at in self._positions.items() if at < len(cells)}
            row = Row(line, named, merged)
            yield from total  # only the last row is taken for a total
            total = []
            if _TOTAL.fullmatch(cells[0]) and all(number_readings(cell) for cell in cells[1:] if cell):
                total = [row]
            elif self.sheet.name is None and any(cells[self._width :]):
                self.fault(
                    row,
                    None,
                    f"has more cells than the header's {self._width}: "
                    f"a value with {self._delimiter!r} in it needs double quotes around it",
                )
            else:
                yield row

    def number(self, row: Row, column: str, *, small: bool = False, whole: bool = False) -> float | None:
        """A cell's number, if any. `small` (below 1,000) and `whole` help to tell what `1,234` means."""
        if not row.has(column):
            return None
        cell = row.text(column)
        unit = _UNITS.get(column.rpartition("_")[2])
        readings = number_readings((re.sub(f"(?i)({unit})$", "", cell) if unit else cell).rstrip(PADDING))
        if len(set(readings.values())) > 1:
            readings = {
                mark: value
                for mark, value in readings.items()
                if not (small and abs(value) >= 1000) and not (whole and not value.is_integer())
            }
        if len(values := set(readings.values())) > 1 and self._decimal_mark:
            values = {readings[self._decimal_mark]}
        if len(values) > 1:
            low, high = sorted(values, key=abs)
            self.fault(row, column, f"{cell!r} may mean {high:.0f} or {low:g}: write {high:.0f} or {cell}0")
        elif not values or (whole and not min(values).is_integer()):
            self.fault(row, column, f"{cell[:40]!r} is not a {'whole ' if whole else ''}number")
        else:
            return int(value) if (value := values.pop()).is_integer() else value
        return None

    def seconds(self, row: Row, column: str) -> int | None:
        """A cell's duration, if any. A bare number is in minutes if the column's name ends in `_min`."""
        if not row.has(column):
            return None
        cell, minutes_first = row.text(column), bool(re.search(r"(?<!h) mm? ss$", self.words(column)))
        if (seconds := duration_seconds(cell, minutes_first=minutes_first)) is not None:
            return seconds
        if re.fullmatch("[0-9]{1,2}:[0-9]{2}", cell):
            advice = f"write 0:{cell:0>5} or {cell}:00, or the number of seconds"
            self.fault(row, column, f"{cell!r} may be minutes and seconds, or hours and minutes: {advice}")
            return None
        in_minutes = re.search(f"(?i)({_UNITS['min']})$", cell) or (
            column.endswith("_min") and not re.search(f"(?i)({_UNITS['s']})$", cell)
        )
        bare = Row(row.line, {column: re.sub(f"(?i)({_UNITS['min']}|{_UNITS['s']})$", "", cell) or cell})
        value = self.number(bare, column, small=bool(in_minutes), whole=not in_minutes)
        return None if value is None else round(value * 60 if in_minutes else value)

    def clock(self, row: Row, column: str) -> int | None:
        """A cell's time in seconds, if any."""
        if not row.has(column):
            return None
        if (seconds := clock_seconds(row.text(column))) is None:
            self.fault(row, column, f"{row.text(column)[:40]!r} is not a time: write HH:MM or HH:MM:SS")
        return seconds

    def fault(self, row: Row, column: str | None, message: str) -> None:
        self.faults.add(row.line, column and self.headings.get(column, column), message)

    def raise_faults(self) -> None:
        self.faults.raise_all()

    @cached_property
    def _decimal_mark(self) -> str | None:
        """The mark that the table's own unambiguous numbers use."""
        readings = (
            number_readings(cell.strip()) for _, row in self.sheet.records(self._delimiter) for cell in row
        )
        marks = {mark for reading in readings if len(reading) == 1 for mark in reading}
        return marks.pop() if len(marks) == 1 else None


def table_or_none(sheet: Sheet, find: Callable[[Sheet], Table]) -> Table | None:
    """For finding out what kind of table a sheet has, where a header of another kind is no fault."""
    try:
        return find(sheet)
    except InvalidInput:
        return None


def tables_in(sheets: Sequence[Sheet], find: Callable[[Sheet], Table]) -> list[Table]:
    """Of those sheets that have the header which `find` looks for."""
    tables = []
    for sheet in sheets:
        with suppress(NoHeader):
            tables.append(find(sheet))
    return tables


def nearest_miss(sheets: Sequence[Sheet], *finders: Callable[[Sheet], Table]) -> NoHeader:
    """Where no sheet has any of some kinds of header: the error for the one that lacks the least."""
    misses = []
    for find, sheet in product(finders, sheets):
        try:
            find(sheet)
        except NoHeader as miss:
            misses.append(miss)
    return max(misses, key=lambda miss: len(miss.found))
