"""Workbooks as a spreadsheet would save them."""

import io
import zipfile

import openpyxl


def workbook(**sheets):
    """A cell is a value, or a value with its number format. It asks to be calculated when it is opened."""
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for number, row in enumerate(
            [line.split(",") for line in rows.splitlines()] if isinstance(rows, str) else rows, 1
        ):
            for column, value in enumerate(row, 1):
                value, form = value if isinstance(value, tuple) else (value, None)
                cell = sheet.cell(number, column, None if value == "" else value)
                if form:
                    cell.number_format = form
    book.save(file := io.BytesIO())
    return file.getvalue()


def merged(data, *ranges):
    """The workbook with cells of its first sheet merged, and their values kept as LibreOffice can."""
    merges = "".join(f'<mergeCell ref="{cells}"/>' for cells in ranges)
    end = f"</sheetData><mergeCells>{merges}</mergeCells>".encode()
    return repacked(data, "xl/worksheets/sheet1.xml", lambda xml: xml.replace(b"</sheetData>", end))


def repacked(data, name, change):
    """The workbook with one of its parts changed."""
    source, file = zipfile.ZipFile(io.BytesIO(data)), io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        for part in source.namelist():
            archive.writestr(part, change(source.read(part)) if part == name else source.read(part))
    return file.getvalue()
