"""A network from a table with one row for each section."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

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
from meetpass.formats.options import remark
from meetpass.formats.sheets import Sheet
from meetpass.formats.table import Row, Table
from meetpass.formats.text import unreadable
from meetpass.scenario.line import Line, Section, Site
from meetpass.scenario.network import Network
from meetpass.scenario.parsing import DEFAULT_LIMITS, parse_model

_SITE = "( ?(site|station|stop))?( ?id)?"
_LENGTH = "(section ?)?(length|distance)"
_COLUMNS = {
    "from": f"(from|start|origin){_SITE}",
    "to": f"(to|end|destination){_SITE}",
    "id": "section|(section ?)?id",
    "length_m": f"{_LENGTH}( ?m)?",
    "length_km": f"({_LENGTH} ?)?km",
    "speed_limit_kmh": SPEED_LIMIT,
    "tracks": "(section ?)?tracks",
    "following_headway_s": f"following ?headway{SECONDS}",
    "opposing_headway_s": f"opposing ?headway{SECONDS}",
    "absolute_block": "absolute ?block",
}
_FLAGS = dict.fromkeys(("yes", "y", "true", "1", "x"), True) | dict.fromkeys(("no", "n", "false", "0"), False)


def table_of_sections(sheet: Sheet) -> Table:
    return Table(sheet, _COLUMNS, (("from",), ("to",)))


def read_network(table: Table, sites: Sequence[Site] | None) -> Line:
    """With no `sites`, every name under from and to is a site."""
    refuse_unclear_columns(table, _COLUMNS, ("length_m", "length_km"))
    if not (rows := limited_rows(table, 5 * DEFAULT_LIMITS.sites)):
        table.raise_faults()
        raise unreadable("needs a row for at least one section")
    if sites is None:
        names = dict.fromkeys(unguard(row.text(end)) for row in rows for end in ("from", "to"))
        sites = [Site.model_construct(id=name) for name in names if name]
        remark("every site is a station with two tracks, as there is no table of sites to say otherwise")
    known = Network(Line.model_construct(sites=list(sites), sections=[]))
    sections = [
        checked(table, row, Section, _ends(table, row, known, sites) | _figures(table, row, length_m))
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


def _ends(table: Table, row: Row, known: Network, sites: Sequence[Site]) -> dict[str, Any]:
    ends = given(id=unguard(row.text("id")) if row.has("id") else None)
    for end in ("from", "to"):
        if (name := unguard(row.text(end))) in known.site_by_name:
            ends[end] = sites[known.site_by_name[name]].id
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
    block = _FLAGS.get(row.text("absolute_block").lower())
    if block is None and row.has("absolute_block"):
        table.fault(row, "absolute_block", f"{row.text('absolute_block')[:40]!r} is neither yes nor no")
    return given(
        length_m=length_m,
        speed_limit_kmh=table.number(row, "speed_limit_kmh", small=True),
        tracks=table.number(row, "tracks", small=True, whole=True),
        following_headway_s=table.number(row, "following_headway_s", whole=True),
        opposing_headway_s=table.number(row, "opposing_headway_s", whole=True),
        absolute_block=block,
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
