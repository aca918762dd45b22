"""Excel workbooks (.xlsx), as rows of text in and rows of values out."""

import io
import re
import warnings
import zipfile
from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import datetime, time, timedelta
from itertools import repeat, zip_longest
from typing import Any, NamedTuple

import openpyxl
from openpyxl.cell import WriteOnlyCell
from openpyxl.styles import Font
from openpyxl.utils import get_column_letter, range_boundaries
from openpyxl.utils.datetime import MAC_EPOCH

from meetpass.errors import InvalidInput
from meetpass.formats.archives import UNPACKING_ERRORS, unpacked
from meetpass.formats.cells import MOST_HEADINGS, PADDING, Copy, Value, guard, unguard
from meetpass.formats.options import current_options, remark
from meetpass.formats.text import unreadable
from meetpass.scenario.values import format_clock

MOST_ROWS, MOST_COLUMNS = 1_048_576, 16_384
_MOST_CELLS = 20_000_000
_MOST_PARTS = 10_000
_GREATEST_RATIO = 100
"""Spreadsheet programs pack a large sheet to a tenth or a twentieth."""
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_MOST_COPIES = 2_000_000
_MERGE = re.compile(rb"""<(?:\w+:)?mergeCell\s+ref=["']([A-Z]{1,3}[0-9]{1,7}:[A-Z]{1,3}[0-9]{1,7})["']""")
_WORKBOOK_PART = re.compile(r"xl/workbook\d*\.xml")
_RECALCULATE = "open the workbook in a spreadsheet and save it again (in LibreOffice, after Ctrl+Shift+F9)"

_Records = list[tuple[int, list[str]]]
_Cells = tuple[_Records, dict[int, dict[int, Copy]]]
"""A sheet's rows that have anything, and what its merged cells show in them."""


class _Contents(NamedTuple):
    """What a workbook's XML says and openpyxl's streaming reader does not."""

    has_formulas: bool
    uncalculated: bool
    """It asks to be calculated when it is opened, as programs that write formulas without running them do."""
    merges: Mapping[str, Sequence[bytes]]
    """The ranges of merged cells in each part, such as `D2:D4`."""


def read_workbook(data: bytes) -> dict[str, _Cells]:
    """Each visible sheet, or the one that the user has chosen. No formula is run."""
    try:
        contents = _inspect(data)
        with warnings.catch_warnings(action="ignore"):  # of styles and extensions, which are not needed
            return _sheets(data, contents)
    except (InvalidInput, MemoryError):
        raise
    except UNPACKING_ERRORS as error:
        raise unreadable(f"is a damaged workbook: {str(error).partition(chr(10))[0][:200]}") from None
    except Exception:  # openpyxl lets through whatever a malformed part makes Python raise
        raise unreadable("is a damaged workbook: open it in a spreadsheet and save it again") from None


def _inspect(data: bytes) -> _Contents:
    """Also refuses what is no workbook or unpacks to too much."""
    archive, limit = zipfile.ZipFile(io.BytesIO(data)), current_options().workbook_bytes
    parts = archive.infolist()
    if not any(_WORKBOOK_PART.fullmatch(part.filename) for part in parts):
        raise unreadable(
            "is a zip archive but no .xlsx workbook: unpack it, or save the sheet as .xlsx or CSV"
        )
    size = sum(part.file_size for part in parts)
    if size > limit:
        raise unreadable(f"unpacks to {size:,} bytes; the limit is {limit:,}")
    if len(parts) > _MOST_PARTS or size > max(2**23, _GREATEST_RATIO * len(data)):
        raise unreadable(
            f"unpacks to {size:,} bytes in {len(parts):,} parts, far more than a workbook of its size"
        )
    has_formulas, uncalculated, merges = False, False, {}
    for part in parts:
        xml = unpacked(archive, part, limit)
        has_formulas |= bool(re.search(rb"<(\w+:)?f[ >/]", xml))
        merges[part.filename] = _MERGE.findall(xml) if b"mergeCell" in xml else []
        if _WORKBOOK_PART.fullmatch(part.filename):
            uncalculated = bool(re.search(rb"fullCalcOnLoad=.(1|true)", xml))
    return _Contents(has_formulas, uncalculated, merges)


def _sheets(data: bytes, contents: _Contents) -> dict[str, _Cells]:
    def opened(*, values: bool) -> Any:
        return openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=values, keep_links=False)

    book, options = opened(values=True), current_options()
    formulas = opened(values=False) if contents.has_formulas else None
    sheets = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
    if options.sheet is not None:
        sheets = [sheet for sheet in book.worksheets if sheet.title.casefold() == options.sheet.casefold()]
        if not sheets:
            raise unreadable(f"has no sheet {options.sheet!r}, only {', '.join(book.sheetnames[:40])}")
    day_zero = MAC_EPOCH if book.epoch == MAC_EPOCH else datetime(1899, 12, 31)
    found: dict[str, _Cells] = {}
    results = _FormulaResults()
    cells = characters = 0
    for sheet in sheets:
        records: _Records = []
        written = _rows(formulas[sheet.title]) if formulas else repeat(())
        for number, (row, as_written) in enumerate(zip(_rows(sheet), written, strict=False), 1):
            texts = [_text(cell, day_zero) for cell in row]
            cells, characters = cells + len(texts) + 1, characters + sum(map(len, texts))
            if cells > _MOST_CELLS or characters > options.workbook_bytes or number > MOST_ROWS:
                raise unreadable(f"sheet {sheet.title!r}, row {number}: the workbook holds too much to read")
            for column, (cell, source) in enumerate(zip(row, as_written, strict=False), 1):
                if source.data_type == "f":
                    results.add(cell, f"sheet {sheet.title!r}, cell {get_column_letter(column)}{number}")
            if any(texts):
                records.append((number, texts))
        merged = _copies(records, contents.merges.get(sheet._worksheet_path, ()), sheet.title)
        found[sheet.title] = records, merged
    if contents.uncalculated:
        results.question_zeros()
    return found


class _FormulaResults:
    """A program that writes a formula without running it stores no result, or stores 0."""

    def __init__(self) -> None:
        self._first_zero: str | None = None
        self._any_other = False

    def add(self, cell: Any, place: str) -> None:
        if cell.value is None and cell.data_type == "n":
            raise self._never_run(place)
        if cell.value in (0, time(), timedelta()):
            self._first_zero = self._first_zero or place
        else:
            self._any_other = True

    def question_zeros(self) -> None:
        if self._first_zero and not self._any_other:
            raise self._never_run(self._first_zero)
        if self._first_zero:
            remark(f"{self._first_zero}: its formula is read as 0: if that is wrong, {_RECALCULATE}")

    @staticmethod
    def _never_run(place: str) -> InvalidInput:
        return unreadable(f"{place}: its formula has never been worked out: {_RECALCULATE}")


def _copies(records: _Records, merges: Sequence[bytes], title: str) -> dict[int, dict[int, Copy]]:
    """What merged cells show in the rows that have anything. Values hidden under them are erased."""
    numbers, count = [number for number, _ in records], 0
    copies: dict[int, dict[int, Copy]] = {}
    for merge in merges:
        left, top, right, bottom = (bound or 0 for bound in range_boundaries(merge.decode()))
        rows = records[bisect_left(numbers, top) : bisect_right(numbers, bottom)]
        positions = range(left - 1, min(right, MOST_HEADINGS))
        if (count := count + len(rows) * max(1, len(positions))) > _MOST_COPIES:
            raise unreadable(f"sheet {title!r} has too many merged cells to read: unmerge them")
        text = "".join(rows[0][1][left - 1 : left]).strip(PADDING) if rows and rows[0][0] == top else ""
        for number, texts in rows:
            for at in positions[1:] if number == top else positions:
                if at < len(texts):
                    texts[at] = ""
                if text:
                    copies.setdefault(number, {})[at] = Copy(text, sideways=at >= left)
    return copies


def _rows(sheet: Any) -> Iterator[Sequence[Any]]:
    sheet.reset_dimensions()  # some programs state too few rows, and others a million
    yield from sheet.iter_rows()


def _text(cell: Any, day_zero: datetime) -> str:
    """A cell's value as it would be typed, whatever part of it the cell's format shows."""
    value = cell.value
    if isinstance(value, time):
        value = datetime.combine(datetime.min, value) - datetime.min
    elif isinstance(value, datetime) and timedelta() <= value - day_zero < timedelta(days=32):
        value -= day_zero
    if isinstance(value, timedelta):
        seconds = round(value.total_seconds())
        return "-" * (seconds < 0) + format_clock(abs(seconds))
    if isinstance(value, int | float) and not isinstance(value, bool):
        percent = bool(re.search(r"[0#]\s?%", cell.number_format or ""))
        text = f"{value * 100 if percent else value:.15g}"
        if re.fullmatch("0+", cell.number_format or ""):
            text = text.zfill(len(cell.number_format))
        return re.sub(r"\.[0-9]{3}$", r"\g<0>0", text) + "%" * percent  # 1.2340 cannot be thousands
    return "" if value is None else str(value)


def write_workbook(sheets: Mapping[str, Sequence[Sequence[Value]]], frozen_columns: int = 0) -> bytes:
    """Each sheet's first row is its header. Text is stored as text, so nothing becomes a formula."""
    book = openpyxl.Workbook(write_only=True)
    book.properties.creator = "meetpass"
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        sheet.freeze_panes = f"{get_column_letter(frozen_columns + 1)}2"
        for column, values in enumerate(zip_longest(*rows[:1000], fillvalue=""), 1):
            longest = max(len(value) if isinstance(value, str) else 8 for value in values)
            sheet.column_dimensions[get_column_letter(column)].width = min(40, max(5, longest) + 2)
        for number, row in enumerate(rows):
            sheet.append(list(_cells(sheet, row, Font(bold=True) if number == 0 else None)))
    book.save(file := io.BytesIO())
    return file.getvalue()


def _cells(sheet: Any, values: Iterable[Value], font: Font | None) -> Iterator[Any]:
    for value in values:
        if value == "" or isinstance(value, int):
            yield None if value == "" else value
            continue
        if isinstance(value, timedelta):
            cell = WriteOnlyCell(sheet, value / timedelta(days=1))
            cell.number_format = "[hh]:mm:ss"
        else:
            reads_back = unguard(value.strip(PADDING)) == value
            cell = WriteOnlyCell(sheet, _NOT_IN_XML.sub("\ufffd", value if reads_back else guard(value)))
            cell.data_type = "s"
            if guard(value) != value:
                cell.number_format = "@"  # it stays text when edited
        if font:
            cell.font = font
        yield cell
