"""Some rows of a large CSV file, found without holding the file in memory."""

import csv
import re
from collections.abc import Container, Iterator
from typing import IO

from meetpass.errors import InvalidInput
from meetpass.formats.cells import PADDING
from meetpass.formats.sheets import DELIMITERS, Record
from meetpass.formats.text import decode

_BLOCK_BYTES = 2**18


class _NotPlain(Exception):
    """The file needs the reader that takes it whole."""


def excerpt(file: IO[bytes], column: str, among: Container[str]) -> list[Record] | None:
    """The header, and the rows whose `column` is `among` some.

    `None` unless the file is plain: a header that names the column in its first line, and each row in one line.
    """
    try:
        return list(_records(file, column, among))
    except (_NotPlain, InvalidInput, csv.Error):
        return None


def _records(file: IO[bytes], column: str, among: Container[str]) -> Iterator[Record]:
    header = _lines(file.readline(_BLOCK_BYTES))[0]
    delimiter = max(DELIMITERS, key=header.count)
    headings = [cell.strip(PADDING) for cell in _cells(header, delimiter)]
    if column not in headings:
        raise _NotPlain
    yield 1, headings
    position, read = headings.index(column), 1
    while block := file.read(_BLOCK_BYTES):
        lines = _lines(block + file.readline())
        for number, line in enumerate(lines, read + 1):
            cells = _cells(line, delimiter) if '"' in line else line.split(delimiter, position + 1)
            if position < len(cells) and cells[position].strip(PADDING) in among:
                yield number, _cells(line, delimiter)
        read += len(lines)


def _lines(block: bytes) -> list[str]:
    if b"\0" in block or (b"\r" in block and re.search(rb"\r[^\r\n]", block)):
        raise _NotPlain
    return decode(block).removesuffix("\n").split("\n")


def _cells(line: str, delimiter: str) -> list[str]:
    cells = next(csv.reader([line.rstrip("\r") + "\n"], delimiter=delimiter, skipinitialspace=True))
    if cells and cells[-1].endswith("\n"):  # a quoted cell goes on in the next line
        raise _NotPlain
    return cells
