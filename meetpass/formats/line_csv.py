"""A line from a table with one row for each site, like Table 1 of Wu et al. (2025), or from one of sections."""

import re
from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

from meetpass.formats.cells import unguard
from meetpass.formats.line_cells import (
    SECONDS,
    SPEED_LIMIT,
    checked,
    given,
    limited_rows,
    metres,
    question_the_unit,
    refuse_unclear_columns,
)
from meetpass.formats.line_sections import read_network, table_of_sections
from meetpass.formats.options import remark
from meetpass.formats.sheets import Sheet, sheets_of
from meetpass.formats.table import NoHeader, Row, Table
from meetpass.formats.text import unreadable
from meetpass.scenario.line import Line, Section, Site
from meetpass.scenario.parsing import parse_model

_DWELL = "(dwell(ing)?|stop(ping)?) ?(time)?"
_LEAST, _GREATEST = "(min|minimum|least)", "(max|maximum|greatest)"
_DISTANCE = "(section )?distance( (from|to) (the )?(previous|next)( site| station)?)?|section length"
_POSITION = "position|chainage"

_COLUMNS = {
    "site": "((site|station|stop)( ?(id|no|number|code))?|id|no)",
    "name": "((site|station|stop) ?)?name",
    "type": "((site|station) ?)?type",
    "tracks": "(site |station )?tracks",
    "platforms": "platforms",
    "arrival_gap_s": f"arrival ?gap{SECONDS}",
    "min_dwell_s": f"({_LEAST} ?{_DWELL}|{_DWELL} ?{_LEAST}){SECONDS}",
    "max_dwell_s": f"({_GREATEST} ?{_DWELL}|{_DWELL} ?{_GREATEST}){SECONDS}",
    "dwell_s": f"{_DWELL}{SECONDS}",
    "loop_length_m": "(loop|siding|usable) ?length( ?m)?",
    "lat": "(stop )?lat(itude)?",
    "lon": "(stop )?(lon|lng|long|longitude)",
    "distance_m": f"({_DISTANCE})( ?m)?|length ?m",
    "distance_km": f"({_DISTANCE}|length) ?km",
    "position_m": f"({_POSITION}) ?m",
    "position_km": f"(({_POSITION}) ?)?km",
    "position": _POSITION,
    "speed_limit_kmh": SPEED_LIMIT,
    "section_tracks": "section ?tracks",
}
_LENGTHS = ("distance_m", "distance_km", "position_m", "position_km", "position")
_OF_SECTIONS = (*_LENGTHS, "speed_limit_kmh", "section_tracks")
_REQUIRED = (("site", "name"), ("type", "tracks", *_LENGTHS))

_TYPES = {
    "station": "station",
    "s1": "station",
    "halt": "halt",
    "s2": "halt",
    "loop": "loop",
    "passingloop": "loop",
    "s3": "loop",
}


class ImportedLine(NamedTuple):
    line: Line
    ignored: list[str]
    """The headings of the columns that were not read."""


def read_line_csv(data: bytes | str, sites: Sequence[Site] | None = None) -> ImportedLine:
    """From CSV or a workbook. A table of sections takes its sites from `sites`, or from another sheet."""
    sheets = sheets_of(data)
    sections = _only(sheets, table_of_sections, "sections", required=sites is not None)
    if sections is None:
        table = _only(sheets, lambda sheet: Table(sheet, _COLUMNS, _REQUIRED), "sites", required=True)
        assert table
        return ImportedLine(_line(table), table.unknown_headings)
    others = [sheet for sheet in sheets if sheet is not sections.sheet]
    if sites is None and (table := _only(others, _table_of_sites, "sites", required=False)):
        sites = _sites_alone(table)
    return ImportedLine(read_network(sections, sites), sections.unknown_headings)


def read_sites(data: bytes | str) -> list[Site]:
    """The sites of a network, in any order."""
    table = _only(sheets_of(data), _table_of_sites, "sites", required=True)
    assert table
    return _sites_alone(table)


def _table_of_sites(sheet: Sheet) -> Table:
    return Table(sheet, _COLUMNS, _REQUIRED[:1])


def _only(
    sheets: Sequence[Sheet], find: Callable[[Sheet], Table], kind: str, *, required: bool
) -> Table | None:
    """The one sheet with a table of some kind."""
    tables, misses = [], []
    for sheet in sheets:
        try:
            tables.append(find(sheet))
        except NoHeader as miss:
            misses.append(miss)
    if tables[1:]:
        names = " and ".join(repr(table.sheet.name) for table in tables[:2])
        raise unreadable(f"the sheets {names} both list {kind}: choose one with --sheet")
    if required and not tables:
        raise max(misses, key=lambda miss: len(miss.found))
    return tables[0] if tables else None


def _sites(table: Table) -> tuple[list[Row], list[dict[str, Any]]]:
    refuse_unclear_columns(table, _COLUMNS, _LENGTHS, ("dwell_s", "min_dwell_s"), ("dwell_s", "max_dwell_s"))
    rows = limited_rows(table)
    sites = [checked(table, row, Site, _site(table, row)) for row in rows]
    _refuse_repeated_sites(table, rows, sites)
    for column in ("dwell_s", "min_dwell_s"):
        cells = {row.text(column) for row in rows if row.has(column)} - {"0"}
        if (
            cells
            and cells <= set("12345")
            and not re.search(r"(?i)[\W_]s(ec\w*)?\W*$", table.headings[column])
        ):
            remark(
                f"the column {table.headings[column]!r} is read as seconds: if it holds minutes, multiply by 60"
            )
    return rows, sites


def _sites_alone(table: Table) -> list[Site]:
    _, sites = _sites(table)
    table.raise_faults()
    if unread := table.unknown_headings + [
        table.headings[name] for name in _OF_SECTIONS if name in table.headings
    ]:
        remark(f"columns of the sites that are not read: {', '.join(unread)}")
    return [parse_model(Site, site) for site in sites]


def _line(table: Table) -> Line:
    """A section's figures stand on the row of the site that ends it, or all on that of the one before."""
    rows, sites = _sites(table)
    if len(rows) < 2:
        table.raise_faults()
        raise unreadable("needs a row for each of at least two sites")
    carriers = _section_rows(table, rows)
    sections = [
        checked(table, row, Section, _section(table, row, length_m))
        for row, length_m in zip(carriers, _lengths(table, rows, carriers), strict=True)
    ]
    table.raise_faults()
    return parse_model(Line, {"sites": sites, "sections": sections})


def _site(table: Table, row: Row) -> dict[str, Any]:
    identified = "site" in table.headings
    kind = re.sub(r"[\s_]", "", row.text("type").lower())
    if "type" in table.headings and kind not in _TYPES:
        table.fault(row, "type", f"{row.text('type')[:40]!r} is not station, halt, loop, S1, S2 or S3")
    dwell = given(min=_seconds(table, row, "min_dwell_s"), max=_seconds(table, row, "max_dwell_s"))
    return given(
        id=unguard(row.text("site" if identified else "name")),
        name=(unguard(row.text("name")) or None) if identified else None,
        type=_TYPES.get(kind),
        tracks=table.number(row, "tracks", small=True, whole=True),
        platforms=table.number(row, "platforms", small=True, whole=True),
        arrival_gap_s=_seconds(table, row, "arrival_gap_s"),
        dwell_s=dwell or _seconds(table, row, "dwell_s"),
        length_m=table.number(row, "loop_length_m"),
        lat=table.number(row, "lat", small=True),
        lon=table.number(row, "lon", small=True),
    )


def _seconds(table: Table, row: Row, column: str) -> float | None:
    return table.number(row, column, whole=True)


def _section(table: Table, row: Row, length_m: float | None) -> dict[str, Any]:
    return given(
        length_m=length_m,
        speed_limit_kmh=table.number(row, "speed_limit_kmh", small=True),
        tracks=table.number(row, "section_tracks", small=True, whole=True),
    )


def _section_rows(table: Table, rows: Sequence[Row]) -> Sequence[Row]:
    """The rows that carry the sections: all but the first, or all but the last."""
    figures = ("distance_m", "distance_km", "speed_limit_kmh", "section_tracks")
    first, last = (
        [column for column in figures if row.has(column) and row.text(column).strip("0.,+")]
        for row in (rows[0], rows[-1])
    )
    if first and last:
        table.fault(
            rows[0],
            first[0],
            "the first and the last row both describe a section, which is one too many: "
            "put dashes in the first row if each row has the section before its site, or else in the last",
        )
    return rows[:-1] if first else rows[1:]


def _lengths(table: Table, rows: Sequence[Row], carriers: Sequence[Row]) -> list[float | None]:
    column = next((column for column in _LENGTHS if column in table.headings), None)
    if column is None:
        return [None] * len(carriers)
    by_position = column.startswith("position")
    values = [metres(table, row, column) for row in (rows if by_position else carriers)]
    known = [value for value in values if value is not None]
    if len(known) < len(values):
        return [None] * len(carriers)
    if by_position:
        sign = 1 if known[-1] >= known[0] else -1
        known = [sign * (after - before) for before, after in pairwise(known)]
    elif (
        rows[0].has(column) and carriers[0] is not rows[0] and len(known) > 1 and known == sorted(set(known))
    ):
        table.fault(
            rows[0],
            column,
            "the distances rise from 0, so may count from the start of the line: if they do, call the column "
            f"{column.replace('distance', 'position')}; if each is from the site before, put a dash here",
        )
    question_the_unit(table, column, rows, known)
    return [round(length, 3) for length in known]


def _refuse_repeated_sites(table: Table, rows: Sequence[Row], sites: Sequence[dict[str, Any]]) -> None:
    lines: dict[str, int] = {}
    for row, site in zip(rows, sites, strict=True):
        if site["id"] and (first := lines.setdefault(site["id"], row.line)) != row.line:
            table.fault(row, None, f"the site {site['id']!r} is on {table.sheet.where(first)} too")
