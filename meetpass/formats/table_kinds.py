"""The kinds of table that meetpass reads, for a user who has to say which column is which."""

from collections.abc import Callable, Mapping
from itertools import islice
from typing import Literal, NamedTuple

from meetpass.errors import InvalidInput
from meetpass.formats.cells import PADDING
from meetpass.formats.headers import Column, Header, fits, top_rows
from meetpass.formats.line_columns import (
    BLOCK_POST_COLUMNS,
    PROFILE_COLUMNS,
    SECTION_COLUMNS,
    SITE_COLUMNS,
    TRACK_COLUMNS,
)
from meetpass.formats.line_csv import profile_sheets
from meetpass.formats.line_profile import table_of_profile
from meetpass.formats.line_sections import table_of_sections
from meetpass.formats.line_sites import table_of_line, table_of_sites
from meetpass.formats.line_stations import (
    block_post_sheets,
    table_of_block_posts,
    table_of_tracks,
    track_sheets,
)
from meetpass.formats.sheets import DELIMITERS, Sheet, sheets_of
from meetpass.formats.table import Table
from meetpass.formats.timetable_csv import CALL_COLUMNS, table_of_calls
from meetpass.scenario.output import Output, optional

TableKind = Literal["sites", "sections", "profile", "tracks", "block_posts", "calls"]

COLUMNS: Mapping[TableKind, Mapping[str, Column]] = {
    "sites": SITE_COLUMNS,
    "sections": SECTION_COLUMNS,
    "profile": PROFILE_COLUMNS,
    "tracks": TRACK_COLUMNS,
    "block_posts": BLOCK_POST_COLUMNS,
    "calls": CALL_COLUMNS,
}
_MOST_SHEETS, _MOST_COLUMNS, _SAMPLE_ROWS = 20, 60, 3


class ColumnOutline(Output):
    heading: str
    """As `column` takes it."""
    read_as: str | None = optional()
    """The usual heading for what the column is taken to be. It is left out if the column is not read."""
    values: list[str]
    """The first few."""


class SheetOutline(Output):
    name: str | None = optional()
    """Of a workbook's sheet."""
    kind: TableKind | None = optional()
    """What its header makes it, if anything."""
    columns: list[ColumnOutline]


class _Reading(NamedTuple):
    kind: TableKind | None
    header: Header
    read_as: Mapping[int, str]
    """By position."""


def column_choice(text: str) -> tuple[str, str]:
    """An entry of `ReadingOptions.columns` from `HEADING=MEANING`. Raises `ValueError`."""
    heading, _, meaning = (part.strip() for part in text.rpartition("="))
    if not heading:
        raise ValueError(f"{text[:60]!r} needs a heading, '=' and its meaning, as in 'Vmax=speed limit'")
    if meaning and not any(fits(meaning, columns) for columns in COLUMNS.values()):
        raise ValueError(
            f"{meaning[:60]!r} is no heading that meetpass knows: give one such as 'Site', 'Km' or "
            "'Min dwell (s)', or nothing to leave the column out"
        )
    return heading, meaning


def outline(data: bytes | str) -> list[SheetOutline]:
    """Each sheet's columns and what they are read as, also where the file as a whole would be refused."""
    sheets = sheets_of(data)
    profiles = profile_sheets(sheets)
    return [
        _outline(sheet, reading)
        for sheet in sheets[:_MOST_SHEETS]
        if (
            reading := _as_a_table(sheet, is_profile=sheet in profiles, alone=not sheets[1:])
            or _as_a_guess(sheet)
        )
    ]


def _outline(sheet: Sheet, reading: _Reading) -> SheetOutline:
    header = reading.header
    records = sheet.records(header.delimiter, strict=False)
    rows = list(
        islice((cells for line, cells in records if line > header.last_line and any(cells)), _SAMPLE_ROWS)
    )
    columns = [
        ColumnOutline(
            heading=heading.written[:200],
            read_as=reading.read_as.get(heading.position),
            values=[
                "".join(row[heading.position : heading.position + 1]).strip(PADDING)[:40] for row in rows
            ],
        )
        for heading in header.headings[:_MOST_COLUMNS]
    ]
    return SheetOutline(name=sheet.name, kind=reading.kind, columns=columns)


def _as_a_table(sheet: Sheet, *, is_profile: bool, alone: bool) -> _Reading | None:
    finders: list[tuple[TableKind, Callable[[Sheet], Table]]] = [
        ("calls", table_of_calls),
        ("profile", table_of_profile) if is_profile else ("sections", table_of_sections),
        ("sites", table_of_line if alone else table_of_sites),
    ]
    if track_sheets([sheet]):
        finders = [("tracks", table_of_tracks)]
    elif block_post_sheets([sheet]):
        finders = [("block_posts", table_of_block_posts)]
    for kind, find in finders:
        try:
            table = find(sheet)
        except InvalidInput:
            continue
        read_as = {heading.position: COLUMNS[kind][name].heading for name, heading in table.columns.items()}
        return _Reading(kind, table.header, read_as)
    return None


def _as_a_guess(sheet: Sheet) -> _Reading | None:
    """The header is taken to be the first row that is more than half as full as the fullest near the top."""

    def filled(cells: list[str]) -> int:
        return sum(map(bool, cells))

    tops = {delimiter: top_rows(sheet, delimiter) for delimiter in DELIMITERS}
    # Decimal commas give many rows a comma, but only the true delimiter splits the header as well.
    delimiter = max(tops, key=lambda each: (sum(filled(c) > 1 for _, c in tops[each]), each != ","))
    if (fullest := max((filled(cells) for _, cells in tops[delimiter]), default=0)) < 2:
        return None
    line, cells = next(row for row in tops[delimiter] if 2 * filled(row[1]) > fullest)
    header = Header.at(sheet, delimiter, line, cells)
    guesses = [
        {
            h.position: columns[found[0][1]].heading
            for h in header.headings
            if (found := fits(h.meaning, columns))
        }
        for columns in COLUMNS.values()
    ]
    return _Reading(None, header, max(guesses, key=len))
