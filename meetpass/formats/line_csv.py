"""A line from a table with one row for each site, like Table 1 of Wu et al. (2025)."""

import re
from collections.abc import Sequence
from itertools import pairwise
from typing import Any, NamedTuple

from meetpass.errors import InvalidInput
from meetpass.formats.cells import unguard
from meetpass.formats.table import Row, Table
from meetpass.formats.text import unreadable
from meetpass.scenario.line import Line, Section, Site
from meetpass.scenario.parsing import parse_model
from meetpass.scenario.values import Model

_DWELL = "(dwell(ing)?|stop(ping)?) ?(time)?"
_LEAST, _GREATEST = "(min|minimum|least)", "(max|maximum|greatest)"
_SECONDS = "( ?(s|sec|seconds))?"
_DISTANCE = "(section )?distance( (from|to) (the )?(previous|next)( site| station)?)?|section length"
_POSITION = "position|chainage"

_COLUMNS = {
    "site": "((site|station|stop)( ?(id|no|number|code))?|id|no)",
    "name": "((site|station|stop) ?)?name",
    "type": "((site|station) ?)?type",
    "tracks": "(site |station )?tracks",
    "min_dwell_s": f"({_LEAST} ?{_DWELL}|{_DWELL} ?{_LEAST}){_SECONDS}",
    "max_dwell_s": f"({_GREATEST} ?{_DWELL}|{_DWELL} ?{_GREATEST}){_SECONDS}",
    "dwell_s": f"{_DWELL}{_SECONDS}",
    "loop_length_m": "(loop|siding|usable) ?length( ?m)?",
    "lat": "(stop )?lat(itude)?",
    "lon": "(stop )?(lon|lng|long|longitude)",
    "distance_m": f"({_DISTANCE})( ?m)?|length ?m",
    "distance_km": f"({_DISTANCE}|length) ?km",
    "position_m": f"({_POSITION}) ?m",
    "position_km": f"(({_POSITION}) ?)?km",
    "speed_limit_kmh": "(speed ?limit|(max|maximum|line) speed|speed|limit)( ?(km ?h|kph))?",
    "section_tracks": "section ?tracks",
}
_LENGTHS = ("distance_m", "distance_km", "position_m", "position_km")
_REQUIRED = (("site", "name"), ("type", "tracks", *_LENGTHS))
_MEASURES = r"dwell|distance|length|speed|position|chainage|tracks"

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


def read_line_csv(data: bytes | str) -> ImportedLine:
    """A section's figures stand on the row of the site that ends it, or all on that of the one before."""
    table = Table(data, _COLUMNS, _REQUIRED)
    _refuse_unclear_columns(table)
    rows = list(table.rows())
    sites = [_checked(table, row, Site, _site(table, row)) for row in rows]
    _refuse_repeated_sites(table, rows, sites)
    if len(rows) < 2:
        table.raise_faults()
        raise unreadable("needs a row for each of at least two sites")
    carriers = _section_rows(table, rows)
    sections = [
        _checked(table, row, Section, _section(table, row, length_m))
        for row, length_m in zip(carriers, _lengths(table, rows, carriers), strict=True)
    ]
    table.raise_faults()
    return ImportedLine(parse_model(Line, {"sites": sites, "sections": sections}), table.unknown_headings)


def _refuse_unclear_columns(table: Table) -> None:
    """A measure in a unit that is not understood must not be dropped or taken for another."""
    for heading in table.unknown_headings:
        if re.search(_MEASURES, heading.lower()):
            raise unreadable(
                f"the column {heading[:60]!r} is not understood: call it one of {', '.join(_COLUMNS)}, "
                "and give it in that unit"
            )
    for rivals in (_LENGTHS, ("dwell_s", "min_dwell_s"), ("dwell_s", "max_dwell_s")):
        if len(given := [table.headings[column] for column in rivals if column in table.headings]) > 1:
            raise unreadable(f"the columns {given[0]!r} and {given[1]!r} say the same: remove one")


def _site(table: Table, row: Row) -> dict[str, Any]:
    identified = "site" in table.headings
    kind = re.sub(r"[\s_]", "", row.text("type").lower())
    if "type" in table.headings and kind not in _TYPES:
        table.fault(row, "type", f"{row.text('type')[:40]!r} is not station, halt, loop, S1, S2 or S3")
    dwell = _given(min=_seconds(table, row, "min_dwell_s"), max=_seconds(table, row, "max_dwell_s"))
    return _given(
        id=unguard(row.text("site" if identified else "name")),
        name=(unguard(row.text("name")) or None) if identified else None,
        type=_TYPES.get(kind),
        tracks=table.number(row, "tracks", small=True, whole=True),
        dwell_s=dwell or _seconds(table, row, "dwell_s"),
        length_m=table.number(row, "loop_length_m"),
        lat=table.number(row, "lat", small=True),
        lon=table.number(row, "lon", small=True),
    )


def _seconds(table: Table, row: Row, column: str) -> float | None:
    return table.number(row, column, whole=True)


def _section(table: Table, row: Row, length_m: float | None) -> dict[str, Any]:
    return _given(
        length_m=length_m,
        speed_limit_kmh=table.number(row, "speed_limit_kmh", small=True),
        tracks=table.number(row, "section_tracks", small=True, whole=True),
    )


def _section_rows(table: Table, rows: Sequence[Row]) -> Sequence[Row]:
    """The rows that carry the sections: all but the first, or all but the last."""
    figures = ("distance_m", "distance_km", "speed_limit_kmh", "section_tracks")
    first, last = (
        [column for column in figures if row.has(column) and row.text(column).strip("0.,")]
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
    scale = 1000 if column.endswith("km") else 1
    by_position = column.startswith("position")
    values = []
    for row in rows if by_position else carriers:
        if not row.has(column):
            table.fault(row, column, "needs a value")
        values.append(table.number(row, column, small=scale > 1))
    known = [value * scale for value in values if value is not None]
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
    return [round(length, 3) for length in known]


def _given(**fields: object) -> dict[str, Any]:
    return {name: value for name, value in fields.items() if value is not None}


def _checked(table: Table, row: Row, model: type[Model], fields: dict[str, Any]) -> dict[str, Any]:
    try:
        parse_model(model, fields)
    except InvalidInput as invalid:
        for error in invalid.errors:
            table.fault(row, None, f"the {model.__name__.lower()}'s {error.path[1:]}: {error.message}")
    return fields


def _refuse_repeated_sites(table: Table, rows: Sequence[Row], sites: Sequence[dict[str, Any]]) -> None:
    lines: dict[str, int] = {}
    for row, site in zip(rows, sites, strict=True):
        if site["id"] and (first := lines.setdefault(site["id"], row.line)) != row.line:
            table.fault(row, None, f"the site {site['id']!r} is on line {first} too")
