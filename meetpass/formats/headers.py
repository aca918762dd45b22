"""Finds a table's header row, and works out which column each heading stands for."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import islice, zip_longest
from typing import NamedTuple

from meetpass.errors import FieldError, InvalidInput
from meetpass.formats.cells import MOST_HEADINGS, PADDING, clock_seconds, folded, number_readings
from meetpass.formats.options import current_options
from meetpass.formats.sheets import DELIMITERS, Sheet
from meetpass.formats.text import unreadable

HEADER_WITHIN_LINES = 50

_UNIT = re.compile(
    r"[(\[]?(-+|s|secs?|seconds|mins?|minutes|h|m|met(re|er)s|km|mi|miles|ft|yd|km/h|kph|m/s|mph|°|deg"
    r"|‰|%|permille|hh?:mm(:ss)?|mm:ss)[)\]]?"
)
_PART = re.compile(r"(?i)(min|max|minimum|maximum|from|to|start|end)\.?( ?[(\[]\w+[)\]])?")
"""A heading in a header's second row, under one that spans several columns."""
_SIGNS = str.maketrans({"‰": " permille ", "%": " percent "})


class Column:
    """A column that a kind of table may have.

    `heading` is how templates and messages write it. `patterns` are regular expressions for the headings that
    people use, as `heading_words` gives them. A heading that fits an earlier pattern is preferred.
    """

    def __init__(self, heading: str, *patterns: str) -> None:
        self.heading = heading
        self.patterns = patterns


Columns = Mapping[str, Column | str]
"""By name. A string is the one pattern of a column whose heading is its name."""


class NoHeader(InvalidInput):
    """A sheet lacks the header of the kind of table that was looked for."""

    found: frozenset[str] = frozenset()
    """The columns of the row that came nearest."""


class Heading(NamedTuple):
    position: int
    written: str
    """As it stands in the header's first row."""
    text: str
    """With any unit from the row below."""
    chosen: str | None
    """The heading that the user has said to read it as. It is empty for a column to leave out."""

    @property
    def meaning(self) -> str:
        return self.text if self.chosen is None else self.chosen


@dataclass(frozen=True)
class Header:
    delimiter: str
    rows: Sequence[Sequence[str]]
    """One row, or two where units or the parts of a heading have a row of their own."""
    last_line: int
    headings: Sequence[Heading]

    @classmethod
    def at(cls, sheet: Sheet, delimiter: str, line: int, cells: Sequence[str]) -> "Header":
        below = (record for record in sheet.records(delimiter, strict=False) if record[0] > line)
        next_line, raw = next(below, (0, []))
        second = [cell.strip(PADDING) for cell in raw]
        pairs = list(zip_longest(cells, second, fillvalue=""))
        has_parts = any(not upper and _PART.fullmatch(lower) for upper, lower in pairs)
        if not any(second) or not all(
            _UNIT.fullmatch(c) or (has_parts and _PART.fullmatch(c)) for c in second if c
        ):
            return cls(delimiter, [cells], line, _headings(cells, cells))
        written, texts, spanning = [], [], ""
        for upper, lower in pairs:
            spanning = upper or spanning
            if has_parts and _PART.fullmatch(lower):
                name, bracket, unit = spanning.partition("(")
                upper, lower = f"{name.strip()} {lower} {bracket}{unit}".strip(), ""
            unit = lower.strip("()[]-°")
            stated = not upper or unit in ("", "deg") or re.search(rf"(^|[\W_]){re.escape(unit)}\W*$", upper)
            written.append(upper)
            texts.append(upper if stated else f"{upper} ({unit})")
        return cls(delimiter, [cells, second], next_line, _headings(written, texts))


def _headings(written: Sequence[str], texts: Sequence[str]) -> list[Heading]:
    if any(re.search(r"(?i)[(\[]max[)\]]", text) for text in texts):  # then `(min)` is not minutes
        texts = [re.sub(r"(?i)[(\[]min[)\]]", "min", text) for text in texts]
    chosen = {folded(heading): meaning for heading, meaning in current_options().columns}
    return [
        Heading(position, cell, text, chosen.get(folded(cell[:200])) if chosen else None)
        for position, (cell, text) in enumerate(zip(written[:MOST_HEADINGS], texts, strict=False))
        if cell
    ]


@lru_cache(maxsize=4096)
def _words(heading: str) -> str:
    spaced = folded(re.sub("(?<=[a-z])(?=[A-Z])", " ", heading).translate(_SIGNS))
    return " ".join(re.findall(r"[^\W_]+", re.sub(r"[(\[]mins?\.?[)\]]", " minutes", spaced)))


def heading_words(heading: str) -> str:
    """In lower case, without accents or punctuation, and with single spaces between its words."""
    return _words(heading[:100])


def fits(heading: str, columns: Columns) -> list[tuple[int, str]]:
    """The columns that a heading may stand for, the likeliest first, each after the number of its pattern."""
    if not any(map(str.isalpha, words := heading_words(heading))):
        return []  # most cells that are tried are numbers and times
    found = [
        (rank, name)
        for name, column in columns.items()
        for rank, pattern in enumerate((column,) if isinstance(column, str) else column.patterns)
        if re.fullmatch(pattern, words)
    ]
    return sorted(found, key=lambda fit: fit[0])


def assign_columns(sheet: Sheet, header: Header, columns: Columns) -> dict[str, Heading]:
    """The heading of each column that is there. The user's choices come first, then the clearest headings."""
    claims = [
        ((heading.chosen is None, rank), name, heading)
        for heading in header.headings
        for rank, name in fits(heading.meaning, columns)
    ]
    assigned: dict[str, Heading] = {}
    strength: dict[str, tuple[bool, int]] = {}
    for rank, name, heading in sorted(claims, key=lambda claim: claim[0]):
        if heading in assigned.values():
            continue
        if name not in assigned:
            assigned[name], strength[name] = heading, rank
        elif strength[name] == rank:
            raise unreadable(
                f"{sheet.where(header.last_line)}: the columns {assigned[name].text[:60]!r} and "
                f"{heading.text[:60]!r} mean the same: remove one"
            )
    return assigned


def top_rows(sheet: Sheet, delimiter: str) -> list[tuple[int, list[str]]]:
    """The rows that may be the header. A heading that is merged with the cell below it is in both rows."""
    rows = []
    for line, raw in islice(sheet.records(delimiter, strict=False), HEADER_WITHIN_LINES):
        above = {at: copy for at, copy in sheet.merged.get(line, {}).items() if not copy.sideways}
        rows.append((line, sheet.with_copies([cell.strip(PADDING) for cell in raw], above)))
    return rows


def find_header(sheet: Sheet, columns: Columns, required: Sequence[Sequence[str]]) -> Header:
    """Each entry of `required` lists columns of which one must be there. Raises `NoHeader`."""
    nearest: tuple[int, Sequence[str], Sequence[Sequence[str]], Collection[str]] = (0, (), required, ())
    for delimiter in DELIMITERS:
        for line, cells in top_rows(sheet, delimiter):
            headings = _headings(cells, cells)
            found = {name for heading in headings for _, name in fits(heading.meaning, columns)}
            missing = [choices for choices in required if found.isdisjoint(choices)]
            if not missing:
                _refuse_values(sheet, line, headings)
                return Header.at(sheet, delimiter, line, cells)
            if len(missing) < len(nearest[2]):
                nearest = line, cells, missing, found
    line, written, lacking, known = nearest
    wanted = [columns[choices[0]] for choices in lacking]
    names = ", ".join(
        choices[0] if isinstance(column, str) else column.heading.lower()
        for choices, column in zip(lacking, wanted, strict=True)
    )
    message = f"has no header row with the columns {names}"
    if line:
        message = f"{sheet.where(line)}: the header has no column for {names}"
    elif sheet.name:
        message = f"sheet {sheet.name!r} {message}"
    if isinstance(wanted[0], Column):
        if line:
            message += f", only {', '.join(repr(cell[:30]) for cell in list(filter(None, written))[:8])}"
        message += ": rename the headings, or say which column is which with --column"
    error = NoHeader([FieldError("", message)])
    error.found = frozenset(known)
    raise error


def _refuse_values(sheet: Sheet, line: int, headings: Sequence[Heading]) -> None:
    """A user who names the columns of a table with no header would lose its first row."""
    for heading in headings:
        if heading.chosen and (number_readings(heading.text) or clock_seconds(heading.text) is not None):
            raise unreadable(
                f"{sheet.where(line)}: {heading.text!r} is a value and no heading: put a header row above it"
            )
