"""What tables of sites and tables of sections share: lengths, units, and rows that must fit a model."""

import re
from collections.abc import Mapping, Sequence
from statistics import median
from typing import Any

from meetpass.errors import InvalidInput
from meetpass.formats.cells import chainage_m
from meetpass.formats.options import remark
from meetpass.formats.table import Row, Table
from meetpass.formats.text import unreadable
from meetpass.scenario.parsing import DEFAULT_LIMITS, parse_model
from meetpass.scenario.values import Model

SECONDS = "( ?(s|sec|seconds))?"
SPEED_LIMIT = "(speed ?limit|(max|maximum|line) speed|speed|limit)( ?(km ?h|kph))?"

_MEASURES = r"dwell|distance|length|speed|position|chainage|tracks|headway"
_SHORTEST_USUAL_M, _LONGEST_USUAL_M = 100, 150_000


def refuse_unclear_columns(table: Table, columns: Mapping[str, str], *rivals: Sequence[str]) -> None:
    """A measure in a unit that is not understood must not be dropped or taken for another."""
    for heading in table.unknown_headings:
        if re.search(_MEASURES, heading.lower()):
            raise unreadable(
                f"the column {heading[:60]!r} is not understood: call it one of {', '.join(columns)}, "
                "and give it in that unit"
            )
    for group in rivals:
        if len(given := [table.headings[column] for column in group if column in table.headings]) > 1:
            raise unreadable(f"the columns {given[0]!r} and {given[1]!r} say the same: remove one")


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
    elif (surveyed := chainage_m(row.text(column))) is not None:
        return surveyed
    elif not column.endswith(("_m", "_km")):
        table.fault(row, column, f"has no unit: call the column {column}_km or {column}_m, or write 4+200")
    elif (value := table.number(row, column, small=column.endswith("_km"))) is not None:
        return round(value * 1000, 3) if column.endswith("_km") else value
    return None


def question_the_unit(table: Table, column: str, rows: Sequence[Row], lengths: Sequence[float]) -> None:
    """Kilometres are easily taken for metres, and metres for kilometres."""
    heading, usual = table.headings[column], median(lengths)
    stated = re.search(r"(?i:[\W_]m\W*)$|[a-z]M$", heading) or any(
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
        for error in invalid.errors:
            table.fault(row, None, f"the {model.__name__.lower()}'s {error.path[1:]}: {error.message}")
    return fields
