"""Rows of cells, from delimited text or from the sheets of a workbook, and back."""

import csv
import io
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import timedelta

from meetpass.formats.cells import Copy, Value, guard
from meetpass.formats.text import decode, unreadable
from meetpass.scenario.values import format_clock

DELIMITERS = (",", ";", "\t", "|")
HELP_SHEET = "How to fill this in"
"""The sheet of a template that holds its instructions, and is never read."""
_LINE = re.compile(r"[^\r\n]*(?:\r{0,2}\n|\r)|[^\r\n]+")

Record = tuple[int, list[str]]
"""A row's cells, after the number of its last line."""


@dataclass(frozen=True)
class Sheet:
    """Text whose delimiter is not yet known, or a workbook's sheet."""

    content: str | Sequence[Record]
    name: str | None = None
    merged: Mapping[int, Mapping[int, Copy]] = field(default_factory=dict)
    """By row number and position in the row. The records are empty in these places."""

    @staticmethod
    def with_copies(cells: list[str], copies: Mapping[int, Copy]) -> list[str]:
        width = max(len(cells), max(copies, default=-1) + 1)
        return [copies[at].text if at in copies else "".join(cells[at : at + 1]) for at in range(width)]

    def where(self, line: int) -> str:
        return f"line {line}" if self.name is None else f"sheet {self.name!r}, row {line}"

    def records(self, delimiter: str, *, strict: bool = True) -> Iterator[Record]:
        if not isinstance(self.content, str):
            for line, record in self.content:
                yield line, _split(record if any(record[1:]) else record[:1], delimiter)
            return
        lines = (match[0] for match in _LINE.finditer(self.content))
        reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
        last = 0
        try:
            for record in reader:
                if strict and reader.line_num > last + 1 and record[-1].count(delimiter) > 2:
                    raise csv.Error
                last = reader.line_num
                yield last, _split(record, delimiter)
        except csv.Error:
            if strict:
                raise unreadable(f"line {last + 1}: a double quote opens here and is not closed") from None


def _split(record: list[str], delimiter: str) -> list[str]:
    """A spreadsheet that expects another delimiter takes the whole row for one cell."""
    if len(record) == 1 and delimiter in record[0] and len(record[0].splitlines()) == 1:
        return next(csv.reader([record[0][:100_000]], delimiter=delimiter, skipinitialspace=True))
    return record


def is_workbook(data: bytes | str) -> bool:
    return isinstance(data, bytes) and data.startswith(b"PK\x03\x04")


def sheets_of(data: bytes | str) -> list[Sheet]:
    """Text is one sheet. A workbook's empty sheets are left out."""
    if isinstance(data, str) or not is_workbook(data):
        return [Sheet(decode(data))]
    from meetpass.formats.workbook import read_workbook

    found = read_workbook(data).items()
    if sheets := [
        Sheet(records, name, merged) for name, (records, merged) in found if records and name != HELP_SHEET
    ]:
        return sheets
    raise unreadable("is empty")


def write_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """CSV as in RFC 4180."""
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(header)
    writer.writerows(rows)
    return text.getvalue()


def csv_for_spreadsheets(rows: Iterable[Sequence[Value]]) -> bytes:
    """With guarded names, and the byte-order mark without which Excel reads UTF-8 in the local code page."""
    header, *rest = (list(map(_typed, row)) for row in rows)
    return write_table(header, rest).encode("utf-8-sig")


def _typed(value: Value) -> str:
    if isinstance(value, timedelta):
        return format_clock(round(value.total_seconds()))
    return guard(value) if isinstance(value, str) else str(value)
