"""A network from a table with one row for each section."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

from meetpass.formats.line_cells import (
    checked,
    flag,
    given,
    limited_rows,
    metres,
    name_in,
    question_the_unit,
    refuse_unclear_columns,
    section_tracks,
    site_spellings,
)
from meetpass.formats.line_columns import SECTION_COLUMNS
from meetpass.formats.options import remark
from meetpass.formats.sheets import Sheet
from meetpass.formats.table import Row, Table
from meetpass.formats.text import unreadable
from meetpass.scenario.line import Line, Section, Site
from meetpass.scenario.network import Network
from meetpass.scenario.parsing import DEFAULT_LIMITS, parse_model
from meetpass.scenario.spelling import Spellings, plain_name


def table_of_sections(sheet: Sheet) -> Table:
    return Table(sheet, SECTION_COLUMNS, (("from",), ("to",)))


def read_network(table: Table, sites: Sequence[Site] | None) -> Line:
    """With no `sites`, every name under from and to is a site."""
    refuse_unclear_columns(table, SECTION_COLUMNS, ("length_m", "length_km"))
    if not (rows := limited_rows(table, 5 * DEFAULT_LIMITS.sites)):
        table.raise_faults()
        raise unreadable("needs a row for at least one section")
    if sites is None:
        sites = _sites_named(rows)
        remark("every site is a station with two tracks, as there is no table of sites to say otherwise")
    known = Network(Line.model_construct(sites=list(sites), sections=[]))
    spellings = site_spellings(sites)
    sections = [
        checked(table, row, Section, _ends(table, row, known, spellings) | _figures(table, row, length_m))
        for row, length_m in zip(rows, _lengths(table, rows), strict=True)
    ]
    table.raise_faults()
    _refuse_repeated_sections(table, rows, sections)
    line = parse_model(Line, {"sites": [site.document() for site in sites], "sections": sections})
    network = Network(line)
    reached = network.reached_from(network.ends[0][0])
    if apart := [site.id for index, site in enumerate(line.sites) if index not in reached]:
        raise unreadable(
            f"no sections lead from {sections[0]['from']!r} to {apart[0]!r}: is a name misspelt?"
        )
    return line


def _sites_named(rows: Sequence[Row]) -> list[Site]:
    """Each name once, as it is first spelt."""
    first: dict[str, str] = {}
    for name in filter(None, (name_in(row, end) for row in rows for end in ("from", "to"))):
        if first.setdefault(plain_name(name), name) != name:
            remark(f"{name!r} is taken for the site {first[plain_name(name)]!r}")
    return [Site.model_construct(id=name) for name in first.values()]


def _ends(table: Table, row: Row, known: Network, spellings: Spellings) -> dict[str, Any]:
    ends = given(id=name_in(row, "id") if row.has("id") else None)
    for end in ("from", "to"):
        if site := spellings.find(name := name_in(row, end)):
            ends[end] = site
        else:
            table.fault(row, end, known.no_site(name) if name else "needs a site")
    if ends.get("from", "") == ends.get("to"):
        table.fault(row, "to", "is the site that the section starts at")
    return ends


def _lengths(table: Table, rows: Sequence[Row]) -> list[float | None]:
    column = "length_km" if "length_km" in table.headings else "length_m"
    lengths = [metres(table, row, column) if row.has(column) else None for row in rows]
    if known := [length for length in lengths if length is not None]:
        question_the_unit(table, column, rows, known)
    return lengths


def _figures(table: Table, row: Row, length_m: float | None) -> dict[str, Any]:
    return given(
        length_m=length_m,
        speed_limit_kmh=table.number(row, "speed_limit_kmh", small=True),
        tracks=section_tracks(table, row, "tracks"),
        following_headway_s=table.seconds(row, "following_headway_s"),
        opposing_headway_s=table.seconds(row, "opposing_headway_s"),
        absolute_block=flag(table, row, "absolute_block"),
    )


def _refuse_repeated_sections(table: Table, rows: Sequence[Row], sections: Sequence[dict[str, Any]]) -> None:
    """A table that lists a section once for each direction must not double the track."""
    pairs = Counter(frozenset((section["from"], section["to"])) for section in sections)
    ids = Counter(section.get("id") for section in sections)
    for row, section in zip(rows, sections, strict=True):
        if "id" in section and ids[section["id"]] > 1:
            table.fault(row, "id", f"another section is called {section['id']!r} too")
        elif "id" not in section and pairs[frozenset((section["from"], section["to"]))] > 1:
            table.fault(
                row,
                None,
                f"another row joins {section['from']!r} and {section['to']!r} too: one row serves both "
                "directions, and two separate lines need an id each",
            )
    table.raise_faults()
