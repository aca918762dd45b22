"""The rows of a table of gradients or speed limits, as stretches with a start, an end and a value."""

import re
from collections.abc import Sequence
from itertools import pairwise
from math import inf
from typing import NamedTuple

from meetpass.formats.cells import folded, number_readings
from meetpass.formats.line_cells import metres
from meetpass.formats.options import remark
from meetpass.formats.table import Row, Table

STARTS = ("from_km", "from_m", "from", "position_km", "position_m", "position")
GRADIENTS = ("gradient_permille", "gradient_percent", "gradient")
ENDS = ("to_km", "to_m", "to", "length_km", "length_m")
SPEED = "speed_limit_kmh"
_DIRECTIONS = {"up": "up", "down": "down"} | dict.fromkeys(("both", "all", "up/down", "up and down"), "both")
_RATIO = re.compile(r"([-+−]?) ?1 ?(?:in|:|/) ?([1-9][0-9]{0,5}(?:\.[0-9]+)?)")


class ListedStretch(NamedTuple):
    """A value from `start` to `end`, in the table's own count of metres."""

    row: Row
    start: float
    end: float
    value: float
    direction: str = "both"


def read_stretches(table: Table, rows: Sequence[Row], column: str) -> list[ListedStretch]:
    """Those of one column of values. Each row has a start and an end, or is a step that holds until the next."""
    start_column = next(name for name in STARTS if name in table.headings)
    end_column = next((name for name in ENDS if name in table.headings), None)
    found = []
    for row in rows:
        start = metres(table, row, start_column)
        end = metres(table, row, end_column) if end_column else start
        if start is None or end is None:
            continue
        end += start if end_column and end_column.startswith("length") else 0
        value = _speed(table, row) if column == SPEED else _permille(table, row, column)
        direction = _direction(table, row) if column == SPEED else "both"
        found.append(ListedStretch(row, start, end, inf if value is None else value, direction))
    table.raise_faults()
    if end_column is None:
        found = _from_steps(table, found, column)
    return [stretch for stretch in found if stretch.value < inf and stretch.start != stretch.end]


def _from_steps(table: Table, steps: Sequence[ListedStretch], column: str) -> list[ListedStretch]:
    """A value holds until the next row, or since the row before if the first row has none and the last has."""
    onwards = -inf if steps and steps[-1].start < steps[0].start else inf
    for before, step in pairwise(steps):
        if (step.start - before.start) * onwards < 0 and step.direction == before.direction:
            table.fault(
                step.row, None, "is out of order: list the steps from one end of the line to the other"
            )
    table.raise_faults()

    def has_values(step: ListedStretch) -> bool:
        return any(map(step.row.has, (*GRADIENTS, SPEED)))

    # An empty cell beside a value of the other kind means that this kind does not change there.
    steps = [step for step in steps if step.row.text(column) or not has_values(step)]
    ways = ("both",) if all(step.direction == "both" for step in steps) else ("up", "down")
    found = []
    for way in ways:
        own = [step._replace(direction=way) for step in steps if step.direction in (way, "both")]
        own.sort(key=lambda step: step.start, reverse=onwards < 0)
        if own and not has_values(own[0]) and has_values(own[-1]):
            found += [step._replace(start=before.start) for before, step in pairwise(own)]
        elif own:
            found += [step._replace(end=after.start) for step, after in pairwise(own)]
            found.append(own[-1]._replace(end=onwards))
    return found


def _speed(table: Table, row: Row) -> float | None:
    kmh = table.number(row, SPEED, small=True)
    if kmh is not None and not 1 <= kmh <= 1000:
        table.fault(row, SPEED, "must be from 1 to 1000 km/h")
    return kmh


def _permille(table: Table, row: Row, column: str) -> float | None:
    """A gradient in any of the ways to write one: 12.5, 12.5 ‰, 1.25 %, 1 in 80 or level."""
    cell = folded(row.text(column))
    if cell in ("level", "flat"):
        return 0
    if ratio := _RATIO.fullmatch(cell):
        value: float | None = (1000 if ratio[1] in ("", "+") else -1000) / float(ratio[2])
    else:
        percent = cell.endswith("%") or (column == "gradient_percent" and not cell.endswith("‰"))
        if column == "gradient" and number_readings(cell):
            remark(
                f"the column {table.headings[column]!r} is read as per mille: if it holds per cent, add (%)"
            )
        bare = Row(row.line, {column: row.text(column).rstrip("%‰ \xa0\u202f")})
        if (value := table.number(bare, column, small=True)) is not None and percent:
            value *= 10
    if value is not None and abs(value) > 500:
        table.fault(row, column, f"{value:g} per mille is steeper than the limit of 500")
    return None if value is None else round(value, 4)


def _direction(table: Table, row: Row) -> str:
    direction = _DIRECTIONS.get(folded(row.text("direction")))
    if direction is None and row.has("direction"):
        table.fault(row, "direction", f"{row.text('direction')[:40]!r} is not up, down or both")
    return direction or "both"
