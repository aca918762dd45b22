"""A table with one row for each site, like Table 1 of Wu et al. (2025): a plain line, or a network's sites."""

import re
from collections.abc import Sequence
from itertools import pairwise
from statistics import median
from typing import Any

from meetpass.formats.cells import folded, number_readings
from meetpass.formats.line_cells import (
    checked,
    flag,
    given,
    limited_rows,
    metres,
    name_in,
    question_the_unit,
    refuse_column,
    refuse_unclear_columns,
    section_tracks,
)
from meetpass.formats.line_columns import SITE_COLUMNS
from meetpass.formats.line_profile import Chainage
from meetpass.formats.options import remark
from meetpass.formats.sheets import Sheet
from meetpass.formats.table import Row, Table
from meetpass.formats.text import unreadable
from meetpass.scenario.line import Line, Section, Site
from meetpass.scenario.parsing import parse_model
from meetpass.scenario.spelling import plain_name

_POSITIONS, _DISTANCES = ("position_km", "position_m", "position"), ("distance_m", "distance_km")
_LENGTHS = (*_POSITIONS, *_DISTANCES)
_OF_SECTIONS = (*_LENGTHS, "speed_limit_kmh", "section_tracks")
_EXACT, _LEAST, _GREATEST = ((f"{name}_s", f"{name}_min") for name in ("dwell", "min_dwell", "max_dwell"))
_LONGEST_USUAL_DWELL_MIN = 15
_TYPES = {
    word: kind
    for kind, words in {
        "station": "station s1 terminus terminal crossingstation bahnhof bf",
        "halt": "halt s2 stop requeststop flagstop haltepunkt hp",
        "loop": "loop s3 passingloop crossingloop passingplace passingsiding",
    }.items()
    for word in words.split()
}


def table_of_line(sheet: Sheet) -> Table:
    return Table(sheet, SITE_COLUMNS, (("site", "name"), (*_LENGTHS, "type", "tracks", "passing_loop")))


def table_of_sites(sheet: Sheet) -> Table:
    return Table(sheet, SITE_COLUMNS, (("site", "name"),))


def read_network_sites(table: Table) -> list[Site]:
    """In any order, and with no figures for sections."""
    _, sites = _sites(table)
    table.raise_faults()
    unread = [heading.text for heading in table.unread]
    if unread := unread + [table.headings[name] for name in _OF_SECTIONS if name in table.headings]:
        remark(f"columns of the sites that are not read: {', '.join(unread)}")
    return [parse_model(Site, site) for site in sites]


def read_plain_line(table: Table) -> tuple[Line, Chainage]:
    """A section's figures stand on the row of the site that ends it, or all on that of the one before."""
    rows, sites = _sites(table)
    if len(rows) < 2:
        table.raise_faults()
        raise unreadable("needs a row for each of at least two sites")
    carriers = _section_rows(table, rows)
    lengths, chainage = _lengths(table, rows, carriers)
    sections = [
        checked(table, row, Section, _section(table, row, length_m))
        for row, length_m in zip(carriers, lengths, strict=True)
    ]
    table.raise_faults()
    if rows[2:] and not table.headings.keys() & {"type", "tracks", "passing_loop"}:
        remark("trains can meet at every site, as there is no column 'Type' or 'Tracks' to say otherwise")
    return parse_model(Line, {"sites": sites, "sections": sections}), chainage


def _sites(table: Table) -> tuple[list[Row], list[dict[str, Any]]]:
    rows = limited_rows(table)
    _question_the_dwells(table, rows)
    refuse_unclear_columns(
        table, SITE_COLUMNS, _POSITIONS, _DISTANCES, (*_EXACT, *_LEAST), (*_EXACT, *_GREATEST)
    )
    sites = [checked(table, row, Site, _site(table, row)) for row in rows]
    _refuse_repeated_sites(table, rows, sites)
    return rows, sites


def _question_the_dwells(table: Table, rows: Sequence[Row]) -> None:
    """Seconds are easily taken for minutes, and minutes for seconds."""
    for column in filter(table.headings.__contains__, (*_EXACT, *_LEAST)):
        heading = table.columns[column]
        values = [min(number_readings(row.text(column)).values(), default=0) for row in rows]
        if not (values := list(filter(None, values))):
            continue
        if column.endswith("_s"):
            if max(values) <= 5 and not re.search(r" s(ec\w*)?$", table.words(column)):
                remark(f"the column {heading.text!r} is read as seconds: if it holds minutes, add (minutes)")
        elif median(values) >= _LONGEST_USUAL_DWELL_MIN and "minutes" not in heading.meaning.lower():
            refuse_column(table, heading, [SITE_COLUMNS[name].heading for name in _LEAST])


def _site(table: Table, row: Row) -> dict[str, Any]:
    identified = "site" in table.headings
    kind = re.sub(r"[\s_.-]", "", folded(row.text("type")))
    if "type" in table.headings and kind not in _TYPES:
        table.fault(row, "type", f"{row.text('type')[:40]!r} is not station, halt, loop, S1, S2 or S3")
    tracks = table.number(row, "tracks", small=True, whole=True)
    if tracks is None and (row.has("passing_loop") or ("passing_loop" in table.headings and not kind)):
        tracks = 2 if flag(table, row, "passing_loop") else 1
    dwell = given(min=_dwell(table, row, _LEAST), max=_dwell(table, row, _GREATEST))
    return given(
        id=name_in(row, "site" if identified else "name"),
        name=(name_in(row, "name") or None) if identified else None,
        type=_TYPES.get(kind),
        tracks=tracks,
        platforms=table.number(row, "platforms", small=True, whole=True),
        block_post=flag(table, row, "block_post"),
        arrival_gap_s=table.seconds(row, "arrival_gap_s"),
        turn_s=table.seconds(row, "turn_s"),
        dwell_s=dwell or _dwell(table, row, _EXACT),
        length_m=table.number(row, "loop_length_m"),
        lat=table.number(row, "lat", small=True),
        lon=table.number(row, "lon", small=True),
    )


def _dwell(table: Table, row: Row, columns: Sequence[str]) -> int | None:
    column = next((name for name in columns if name in table.headings), columns[0])
    seconds = table.seconds(row, column)
    is_long = (seconds or 0) >= 60 * _LONGEST_USUAL_DWELL_MIN and columns is not _GREATEST
    if is_long and ":" in row.text(column):
        remark(
            f"the column {table.headings[column]!r} has stops as long as {row.text(column)}: "
            "write 30 seconds as 0:00:30"
        )
    return seconds


def _section(table: Table, row: Row, length_m: float | None) -> dict[str, Any]:
    return given(
        length_m=length_m,
        speed_limit_kmh=table.number(row, "speed_limit_kmh", small=True),
        tracks=section_tracks(table, row, "section_tracks"),
    )


def _section_rows(table: Table, rows: Sequence[Row]) -> Sequence[Row]:
    """The rows that carry the sections: all but the first, or all but the last."""
    figures = [*_DISTANCES] + [
        column  # one value for the whole line says nothing of which rows carry it
        for column in ("speed_limit_kmh", "section_tracks")
        if len({row.text(column) for row in rows}) > 1
    ]
    first, last = (
        [column for column in figures if row.has(column) and row.text(column).strip("0.,+")]
        for row in (rows[0], rows[-1])
    )
    # Nor does a merged cell that reaches into the spare row.
    own_first, own_last = set(first) - rows[1].merged, set(last) - rows[-1].merged
    if first and last and bool(own_first) != bool(own_last):
        return rows[:-1] if own_first else rows[1:]
    if first and last:
        table.fault(
            rows[0],
            first[0],
            "the first and the last row both describe a section, which is one too many: "
            "put dashes in the first row if each row has the section before its site, or else in the last",
        )
    return rows[:-1] if first else rows[1:]


def _lengths(
    table: Table, rows: Sequence[Row], carriers: Sequence[Row]
) -> tuple[list[float | None], Chainage]:
    column = next((column for column in _LENGTHS if column in table.headings), None)
    chainage = Chainage()
    if column is None:
        return [None] * len(carriers), chainage
    by_position = column in _POSITIONS
    if by_position:
        _refuse_other_distances(table, rows, carriers, column)
    values = [metres(table, row, column) for row in (rows if by_position else carriers)]
    known = [value for value in values if value is not None]
    if len(known) < len(values):
        return [None] * len(carriers), chainage
    if by_position:
        chainage = Chainage(known[0], falling=known[-1] < known[0])
        known = [before - after if chainage.falling else after - before for before, after in pairwise(known)]
        if stalled := [row for row, length in zip(rows[1:], known, strict=True) if length <= 0]:
            advice = "list the sites in order, or call the column 'Distance (km)' if it holds lengths"
            table.fault(stalled[0], column, f"does not lie beyond the site before it: {advice}")
            return [None] * len(carriers), chainage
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
    return [round(length, 3) for length in known], chainage


def _refuse_other_distances(table: Table, rows: Sequence[Row], carriers: Sequence[Row], column: str) -> None:
    """A table may give distances beside positions, if they agree to within the rounding of 0.1 km."""
    for other in filter(table.headings.__contains__, _DISTANCES):
        places = [metres(table, row, column) for row in rows]
        for row, (start, end) in zip(carriers, pairwise(places), strict=True):
            length = metres(table, row, other) if row.has(other) else None
            if start is None or end is None or (length is not None and abs(abs(end - start) - length) > 101):
                raise unreadable(
                    f"{table.sheet.where(row.line)}: the columns {table.headings[column]!r} and "
                    f"{table.headings[other]!r} say the same, but do not agree: correct them, or remove one"
                )


def _refuse_repeated_sites(table: Table, rows: Sequence[Row], sites: Sequence[dict[str, Any]]) -> None:
    """Ids that differ only in letter case are two sites only if their names differ."""
    lines: dict[object, int] = {}
    for row, site in zip(rows, sites, strict=True):
        keys = site["id"], (plain_name(site["id"]), plain_name(site.get("name", "")))
        if site["id"] and (first := min(lines.setdefault(key, row.line) for key in keys)) != row.line:
            table.fault(row, None, f"the site {site['id']!r} is on {table.sheet.where(first)} too")
