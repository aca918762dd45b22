"""Excel workbooks (.xlsx), as rows of text in and rows of values out."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import datetime, time, timedelta
from itertools import repeat
from typing import Any

import openpyxl
from openpyxl.cell import WriteOnlyCell
from openpyxl.styles import Font
from openpyxl.utils import get_column_letter

from meetpass.errors import InvalidInput
from meetpass.formats.archives import UNPACKING_ERRORS, unpacked
from meetpass.formats.cells import PADDING, Value, guard, unguard
from meetpass.formats.options import current_options
from meetpass.formats.text import unreadable
from meetpass.scenario.values import format_clock

MOST_ROWS, MOST_COLUMNS = 1_048_576, 16_384
_MOST_CELLS = 20_000_000
_MOST_PARTS = 10_000
_GREATEST_RATIO = 100
"""Spreadsheet programs pack a large sheet to a tenth or a twentieth."""
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")

Records = list[tuple[int, list[str]]]


def read_workbook(data: bytes) -> dict[str, Records]:
    """The numbered rows of each visible sheet, or of the one that the user has chosen. No formula is run."""
    try:
        has_formulas = _inspect(data)
        with warnings.catch_warnings(action="ignore"):  # of styles and extensions, which are not needed
            return _sheets(data, has_formulas)
    except (InvalidInput, MemoryError):
        raise
    except UNPACKING_ERRORS as error:
        raise unreadable(f"is a damaged workbook: {str(error).partition(chr(10))[0][:200]}") from None
    except Exception:  # openpyxl lets through whatever a malformed part makes Python raise
        raise unreadable("is a damaged workbook: open it in a spreadsheet and save it again") from None


def _inspect(data: bytes) -> bool:
    """Refuse what is no workbook or unpacks to too much, and tell whether it has formulas."""
    archive, limit = zipfile.ZipFile(io.BytesIO(data)), current_options().workbook_bytes
    parts = archive.infolist()
    if not any(re.fullmatch(r"xl/workbook\d*\.xml", part.filename) for part in parts):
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
    found = [bool(re.search(rb"<(\w+:)?f[ >/]", unpacked(archive, part, limit))) for part in parts]
    return any(found)


def _sheets(data: bytes, has_formulas: bool) -> dict[str, Records]:
    def opened(*, values: bool) -> Any:
        return openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=values, keep_links=False)

    book, options = opened(values=True), current_options()
    formulas = opened(values=False) if has_formulas else None
    sheets = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
    if options.sheet is not None:
        sheets = [sheet for sheet in book.worksheets if sheet.title.casefold() == options.sheet.casefold()]
        if not sheets:
            raise unreadable(f"has no sheet {options.sheet!r}, only {', '.join(book.sheetnames[:40])}")
    found: dict[str, Records] = {sheet.title: [] for sheet in sheets}
    cells = characters = 0
    for sheet in sheets:
        written = _rows(formulas[sheet.title]) if formulas else repeat(())
        for number, (row, as_written) in enumerate(zip(_rows(sheet), written, strict=False), 1):
            texts = list(map(_text, row))
            cells, characters = cells + len(texts) + 1, characters + sum(map(len, texts))
            if cells > _MOST_CELLS or characters > options.workbook_bytes or number > MOST_ROWS:
                raise unreadable(f"sheet {sheet.title!r}, row {number}: the workbook holds too much to read")
            for column, (cell, source) in enumerate(zip(row, as_written, strict=False)):
                if source.data_type == "f" and cell.value is None and cell.data_type == "n":
                    raise unreadable(
                        f"sheet {sheet.title!r}, cell {get_column_letter(column + 1)}{number}: its formula has "
                        "never been worked out: open the workbook in a spreadsheet and save it again"
                    )
            if any(texts):
                found[sheet.title].append((number, texts))
    return found


def _rows(sheet: Any) -> Iterator[Sequence[Any]]:
    sheet.reset_dimensions()  # some programs state too few rows, and others a million
    yield from sheet.iter_rows()


def _text(cell: Any) -> str:
    """A cell's value as it would be typed, whatever part of it the cell's format shows."""
    value = cell.value
    if isinstance(value, time):
        value = datetime.combine(datetime.min, value) - datetime.min
    elif isinstance(value, datetime) and value < datetime(1900, 2, 1):
        value -= datetime(1899, 12, 31)
    if isinstance(value, timedelta):
        return format_clock(round(value.total_seconds()))
    if isinstance(value, int | float) and not isinstance(value, bool):
        text = f"{value:.15g}"
        if re.fullmatch("0+", cell.number_format or ""):
            text = text.zfill(len(cell.number_format))
        return re.sub(r"\.[0-9]{3}$", r"\g<0>0", text)  # so that 1.234 is not taken for thousands
    return "" if value is None else str(value)


def write_workbook(sheets: Mapping[str, Sequence[Sequence[Value]]], frozen_columns: int = 0) -> bytes:
    """Each sheet's first row is its header. Text is stored as text, so nothing becomes a formula."""
    book = openpyxl.Workbook(write_only=True)
    book.properties.creator = "meetpass"
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        sheet.freeze_panes = f"{get_column_letter(frozen_columns + 1)}2"
        for column, values in enumerate(zip(*rows[:1000], strict=True), 1):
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
