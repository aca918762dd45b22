"""What tables of sites and tables of sections share: lengths, units, and rows that must fit a model."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from statistics import median
from typing import Any, NoReturn

from meetpass.errors import InvalidInput
from meetpass.formats.cells import chainage_m, folded, unguard
from meetpass.formats.headers import Column, Heading, fits, heading_words
from meetpass.formats.options import remark
from meetpass.formats.table import Row, Table
from meetpass.formats.text import unreadable
from meetpass.scenario.line import Site
from meetpass.scenario.parsing import DEFAULT_LIMITS, parse_model
from meetpass.scenario.spelling import Spellings
from meetpass.scenario.values import Model

_MEASURES = (
    r"dwell",
    r"\b(distance|position|chainage|mileage|miles?)\b|^(section )?length|^km\b",
    r"speed",
    r"tracks",
    r"headway",
    r"gradient|slope",
)
"""For each quantity, what shows that a heading is about it."""
_UNIT_AT_END = re.compile(
    r"(?i)\s*[(\[].*[)\]]\s*$|[\s_]+(mph|m/s|mi|miles|ft|feet|yd|yards|h|hours?|min|minutes)$"
)
_FLAGS = dict.fromkeys(("yes", "y", "true", "1", "x"), True) | dict.fromkeys(("no", "n", "false", "0"), False)
_TRACKS = {"single": 1, "single track": 1, "double": 2, "double track": 2}
_SHORTEST_USUAL_M, _LONGEST_USUAL_M = 100, 150_000


def refuse_unclear_columns(table: Table, columns: Mapping[str, Column], *rivals: Sequence[str]) -> None:
    """A measure must not be dropped because its unit is unknown, or where no other column gives it."""
    for heading in table.unread:
        if fits(heading.meaning, columns):
            continue  # a clearer heading has taken its column
        unitless = [name for _, name in fits(_UNIT_AT_END.sub("", heading.meaning[:100]), columns)]
        if any(name.endswith(("_m", "_km", "_s", "_kmh")) for name in unitless):
            refuse_column(table, heading, [columns[name].heading for name in unitless])
        for measure in _MEASURES:
            if re.search(measure, heading_words(heading.meaning)):
                about = [name for name in columns if re.search(measure, heading_words(columns[name].heading))]
                if about and (unitless or not table.headings.keys() & about):
                    refuse_column(table, heading, [columns[name].heading for name in about])
    for group in rivals:
        if len(given := [table.headings[column] for column in group if column in table.headings]) > 1:
            raise unreadable(f"the columns {given[0]!r} and {given[1]!r} say the same: remove one")


def refuse_column(table: Table, heading: Heading, choices: Sequence[str]) -> NoReturn:
    raise unreadable(
        f"{table.sheet.where(table.header.last_line)}: the column {heading.text[:60]!r} is not understood: "
        f"give it as {' or '.join(map(repr, choices[:4]))}, or say what it is or leave it out with --column"
    )


def site_spellings(sites: Sequence[Site]) -> Spellings:
    """Finds a site's id by that id, or by a name that no other site has."""
    counts = Counter(site.name for site in sites)
    names = [(site.name, site.id) for site in sites if site.name and counts[site.name] == 1]
    return Spellings([*names, *((site.id, site.id) for site in sites)])


def name_in(row: Row, column: str) -> str:
    """With ordinary spaces for the no-break spaces and line breaks that come with pasted text."""
    name = unguard(row.text(column))
    return re.sub(r"[\r\n\xa0\u2007\u202f]+", " ", name) if name == row.text(column) else name


def flag(table: Table, row: Row, column: str) -> bool | None:
    answer = _FLAGS.get(row.text(column).lower())
    if answer is None and row.has(column):
        table.fault(row, column, f"{row.text(column)[:40]!r} is neither yes nor no")
    return answer


def section_tracks(table: Table, row: Row, column: str) -> float | None:
    return _TRACKS.get(folded(row.text(column))) or table.number(row, column, small=True, whole=True)


def limited_rows(table: Table, most: int = DEFAULT_LIMITS.sites) -> list[Row]:
    rows = []
    for row in table.rows():
        rows.append(row)
        if len(rows) > most:
            raise unreadable(f"{table.sheet.where(row.line)}: is past the limit of {most:,} rows")
    return rows


def metres(table: Table, row: Row, column: str) -> float | None:
    """A cell of a column whose name ends in its unit. `4+200` needs none."""
    if not row.has(column):
        table.fault(row, column, "needs a value")
    elif column in row.merged and column.startswith(("distance", "length")):
        table.fault(row, column, "is one length merged over several rows: give each row its own")
    elif (surveyed := chainage_m(row.text(column))) is not None:
        return surveyed
    elif not column.endswith(("_m", "_km")):
        heading = table.headings[column]
        raise unreadable(
            f"{table.sheet.where(row.line)}: the column {heading!r} has no unit: "
            f"call it '{heading} (km)' or '{heading} (m)', or write its values like 4+200"
        )
    elif (value := table.number(row, column, small=column.endswith("_km"))) is not None:
        return round(value * 1000, 3) if column.endswith("_km") else value
    return None


def question_the_unit(table: Table, column: str, rows: Sequence[Row], lengths: Sequence[float]) -> None:
    """Kilometres are easily taken for metres, and metres for kilometres."""
    heading, usual = table.headings[column], median(lengths)
    stated = re.search(r" (m|met(re|er)s)$", table.words(column)) or any(
        row.text(column).endswith("m") for row in rows
    )
    if 0 < usual < _SHORTEST_USUAL_M and column.endswith("_m") and not stated:
        raise unreadable(
            f"the column {heading!r} names no unit, and sections of about {usual:g} m are unlikely: "
            f"call it '{heading} (km)' if it holds kilometres, or else '{heading} (m)'"
        )
    if 0 < usual < _SHORTEST_USUAL_M / 5:
        remark(f"the sections are about {usual:g} m long: does the column {heading!r} hold kilometres?")
    elif usual > _LONGEST_USUAL_M and column.endswith("_km"):
        remark(f"the sections are about {usual / 1000:g} km long: does the column {heading!r} hold metres?")


def given(**fields: object) -> dict[str, Any]:
    return {name: value for name, value in fields.items() if value is not None}


def checked(table: Table, row: Row, model: type[Model], fields: dict[str, Any]) -> dict[str, Any]:
    try:
        parse_model(model, fields)
    except InvalidInput as invalid:
        noun = re.findall("[A-Z][a-z]+", model.__name__)[-1].lower()
        for error in invalid.errors:
            table.fault(row, None, f"the {noun}'s {error.path[1:]}: {error.message}")
    return fields
