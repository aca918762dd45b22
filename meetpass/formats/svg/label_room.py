"""Finds room for labels in a plot: clear of other labels and, where it can, of the trains' lines."""

import math
from bisect import bisect_right
from collections.abc import Iterable, Iterator, Sequence
from itertools import accumulate, pairwise
from typing import NamedTuple

from meetpass.formats.svg.markup import Point

LABEL_SIZE = 11

_CELL = 3
"""Pixels. Lines and labels are compared on a grid this fine."""
_MOST_COVERED = 0.42
"""The share of a label that may lie over other lines. A more crowded train goes without one."""
_TRIES = 24

Cell = tuple[int, int]


class Place(NamedTuple):
    """The middle of a label, and its slant in radians."""

    x: float
    y: float
    angle: float


class LabelRoom:
    """The free space in one plot."""

    def __init__(self, left: float, top: float, right: float, bottom: float) -> None:
        self._left, self._top, self._right, self._bottom = left, top, right, bottom
        self._lines: set[Cell] = set()
        self._taken: set[Cell] = set()

    def add_line(self, line: Sequence[Point]) -> None:
        for (x0, y0), (x1, y1) in pairwise(line):
            steps = int(math.hypot(x1 - x0, y1 - y0) / _CELL) + 1
            dx, dy = (x1 - x0) / steps, (y1 - y0) / steps
            self._lines.update(_cell(x0 + dx * step, y0 + dy * step) for step in range(steps + 1))

    def reserve(self, x: float, y: float, width: float, height: float) -> None:
        """Keep labels out of a box with this middle."""
        self._taken.update(_cells(Place(x, y, 0), width, height))

    def take(self, places: Iterable[Place], width: float) -> Place | None:
        """The clearest of some places for a label, the earlier the better. No later label may overlap it."""
        best, least = None, _MOST_COVERED
        for place in places:
            if not self._inside(place, width):
                continue
            cells = _cells(place, width, LABEL_SIZE - 3)
            covered = len(cells & self._lines) / len(cells)
            if covered < least - 0.02 and self._taken.isdisjoint(cells):
                best, least = place, covered
                if covered <= 0.02:
                    break
        if best is not None:
            self._taken.update(_cells(best, width + 4 * _CELL, LABEL_SIZE + 3 * _CELL))
        return best

    def _inside(self, place: Place, width: float) -> bool:
        cos, sin = abs(math.cos(place.angle)), abs(math.sin(place.angle))
        across, upright = (width * cos + LABEL_SIZE * sin) / 2, (width * sin + LABEL_SIZE * cos) / 2
        return (
            self._left + across <= place.x <= self._right - across
            and self._top + upright <= place.y <= self._bottom - upright
        )


def places_along(line: Sequence[Point], width: float) -> Iterator[Place]:
    """Places along a line that runs left to right: first above it, then below."""
    along = list(accumulate((math.dist(*pair) for pair in pairwise(line)), initial=0.0))
    if along[-1] == 0:
        return
    reach = min(width, along[-1])
    spare = along[-1] - reach
    count = min(_TRIES, int(spare / 10) + 1)
    starts = [min(6, spare / 2) + spare * index / count for index in range(count)]
    for side in (-1, 1):
        for start in starts:
            end = min(start + reach, along[-1])
            corners = line[bisect_right(along, start) : bisect_right(along, end)]
            yield _beside(_point_at(line, along, start), _point_at(line, along, end), corners, side)


def _beside(start: Point, end: Point, corners: Iterable[Point], side: int) -> Place:
    """Parallel to the chord from `start` to `end`, and clear of the line's corners between them."""
    angle = math.atan2(end[1] - start[1], end[0] - start[0])
    out_x, out_y = -math.sin(angle) * side, math.cos(angle) * side
    bulge = max([0, *((x - start[0]) * out_x + (y - start[1]) * out_y for x, y in corners)])
    offset = bulge + LABEL_SIZE / 2 + 3
    return Place((start[0] + end[0]) / 2 + out_x * offset, (start[1] + end[1]) / 2 + out_y * offset, angle)


def _point_at(line: Sequence[Point], along: Sequence[float], distance: float) -> Point:
    index = bisect_right(along, distance)
    if index == len(line):
        return line[-1]
    (x0, y0), (x1, y1) = line[index - 1], line[index]
    share = (distance - along[index - 1]) / (along[index] - along[index - 1])
    return x0 + (x1 - x0) * share, y0 + (y1 - y0) * share


def _cells(place: Place, width: float, height: float) -> set[Cell]:
    cos, sin = math.cos(place.angle), math.sin(place.angle)
    rows = _samples(height)
    return {
        _cell(place.x + u * cos - v * sin, place.y + u * sin + v * cos) for u in _samples(width) for v in rows
    }


def _samples(length: float) -> list[float]:
    count = int(length / (_CELL * 0.7)) + 1
    return [length * (index / count - 0.5) for index in range(count + 1)]


def _cell(x: float, y: float) -> Cell:
    return int(x // _CELL), int(y // _CELL)
