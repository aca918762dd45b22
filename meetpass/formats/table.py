"""Rows of named cells, as people and spreadsheets save them."""

import re
from collections.abc import Collection, Container, Iterator, Mapping, Sequence
from functools import cached_property
from itertools import islice
from typing import NamedTuple

from meetpass.errors import FieldError, InvalidInput
from meetpass.formats.cells import PADDING, clock_seconds, has_value, number_readings
from meetpass.formats.sheets import DELIMITERS, Sheet
from meetpass.formats.text import unreadable

HEADER_WITHIN_LINES = 50
_MAX_FAULTS = 50
_UNIT = re.compile(r"[(\[]?(-+|s|sec|min|h|m|km|mi|km/h|kph|m/s|mph|°|deg|hh?:mm(:ss)?)[)\]]?")
_UNITS = {"s": "s", "m": "m", "km": "km", "kmh": "km/h"}
"""How a cell may write the unit that ends its column's name."""
_TOTAL = re.compile(r"(?i)(grand )?(totals?|sum):?")


class Row(NamedTuple):
    line: int
    cells: dict[str, str]

    def text(self, column: str) -> str:
        return self.cells.get(column, "")

    def has(self, column: str) -> bool:
        return has_value(self.text(column))


class NoHeader(InvalidInput):
    """A sheet lacks the header of the kind of table that was looked for."""

    found: frozenset[str] = frozenset()
    """The columns of the row that came nearest."""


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
    """Finds the header and the delimiter, reads cells, and gathers the faults of all rows.

    `columns` gives for each column a regular expression for its heading, which is first put in lower case
    with single spaces between its words. Each entry of `required` lists columns of which one must be there.
    """

    def __init__(self, sheet: Sheet, columns: Mapping[str, str], required: Sequence[Sequence[str]]) -> None:
        self.sheet = sheet
        self.faults = TableFaults(sheet)
        self._columns = columns
        self._delimiter, self._header_line, self._header = self._find_header(required)
        self._take_units()
        self.headings: dict[str, str] = {}
        """Each column that is there, with its heading as written."""
        self.unknown_headings = [cell for cell in self._header if cell and not self._column(cell)]
        self._positions: dict[str, int] = {}
        for position, heading in enumerate(self._header):
            if column := self._column(heading):
                if column in self.headings:
                    raise unreadable(
                        f"{sheet.where(self._header_line)}: the columns {self.headings[column]!r} and {heading!r} "
                        "mean the same: remove one"
                    )
                self.headings[column], self._positions[column] = heading, position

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
            if not filled or cells == self._header or (filled == 1 and cells[0].startswith("#")):
                continue
            row = Row(line, {name: cells[at] for name, at in self._positions.items() if at < len(cells)})
            yield from total  # only the last row is taken for a total
            total = []
            if _TOTAL.fullmatch(cells[0]) and all(number_readings(cell) for cell in cells[1:] if cell):
                total = [row]
            elif self.sheet.name is None and any(cells[len(self._header) :]):
                self.fault(
                    row,
                    None,
                    f"has more cells than the header's {len(self._header)}: "
                    f"a value with {self._delimiter!r} in it needs double quotes around it",
                )
            else:
                yield row

    def number(self, row: Row, column: str, *, small: bool = False, whole: bool = False) -> float | None:
        """A cell's number, if any. `small` (below 1,000) and `whole` help to tell what `1,234` means."""
        if not row.has(column):
            return None
        cell = row.text(column)
        unit = _UNITS.get(column.rpartition("_")[2], "")
        readings = number_readings(cell.removesuffix(unit).rstrip(PADDING))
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

    def _column(self, heading: str) -> str | None:
        spaced = re.sub("(?<=[a-z])(?=[A-Z])", " ", heading[:100]).lower()
        words = " ".join(re.findall(r"[^\W_]+", re.sub(r"[(\[]min[)\]]", " minutes", spaced)))
        return next((name for name, pattern in self._columns.items() if re.fullmatch(pattern, words)), None)

    def _find_header(self, required: Sequence[Sequence[str]]) -> tuple[str, int, list[str]]:
        """The delimiter, the number of the header's last line, and its cells."""
        nearest: tuple[int, Sequence[Sequence[str]], Collection[str | None]] = (0, required, ())
        for delimiter in DELIMITERS:
            for line, raw in islice(self.sheet.records(delimiter, strict=False), HEADER_WITHIN_LINES):
                cells = [cell.strip(PADDING) for cell in raw]
                found = set(map(self._column, cells[:500]))
                missing = [choices for choices in required if found.isdisjoint(choices)]
                if not missing:
                    return delimiter, line, cells
                if len(missing) < len(nearest[1]):
                    nearest = line, missing, found
        names = ", ".join(choices[0] for choices in nearest[1])
        message = f"has no header row with the columns {names}"
        if nearest[0]:
            message = f"{self.sheet.where(nearest[0])}: the header has no column for {names}"
        error = NoHeader([FieldError("", message)])
        error.found = frozenset(filter(None, nearest[2]))
        raise error

    def _take_units(self) -> None:
        """A row of units below the header belongs to the headings."""
        below = (record for record in self.sheet.records(self._delimiter) if record[0] > self._header_line)
        line, raw = next(below, (0, []))
        units = [cell.strip(PADDING) for cell in raw]
        if any(units) and all(_UNIT.fullmatch(unit) for unit in units if unit):
            self._header_line = line
            for position, (heading, unit) in enumerate(zip(self._header, units, strict=False)):
                bare = unit.strip("()[]")
                if re.fullmatch("(?!deg)[a-z/]+", bare) and not re.search(rf"[\W_]{bare}\W*$", heading):
                    self._header[position] = f"{heading} ({bare})"
