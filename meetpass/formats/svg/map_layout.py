"""Where a schematic map puts things: each site in a row of its own, and each line in an upright lane."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import pairwise

from meetpass.formats.svg.paths import DrawnPath


@dataclass(slots=True)
class Lane:
    """Sites in a row down the map. It leaves the site `above` and joins `below`, which lie in other lanes."""

    sites: list[int]
    above: int | None = None
    below: int | None = None
    column: int = 0

    @property
    def course(self) -> list[int]:
        return [site for site in (self.above, *self.sites, self.below) if site is not None]


@dataclass(slots=True)
class MapLayout:
    rows: dict[int, int] = field(default_factory=dict)
    """By site."""
    lanes: list[Lane] = field(default_factory=list)


def lay_out(paths: Sequence[DrawnPath]) -> MapLayout:
    """The first path runs down the first column. A branch's sites follow the site at which it leaves."""
    ways_on: dict[int, list[Sequence[int]]] = {}
    for path in paths:
        sites = list(path.sites)
        for place, site in enumerate(sites):
            ways_on.setdefault(site, []).extend(filter(None, (sites[place + 1 :], sites[:place][::-1])))
    main = Lane(list(paths[0].sites))
    layout, taken, joined = MapLayout(lanes=[main]), set(main.sites), set(_joins(main))

    def branches(lane: Lane) -> Iterator[Lane]:
        for site in lane.sites:
            layout.rows[site] = len(layout.rows)
            for way in sorted(ways_on[site], key=len):
                if frozenset((site, way[0])) not in joined:
                    own = next((way[:k] for k, other in enumerate(way) if other in taken), way)
                    rest = way[len(own) :]
                    branch = Lane(list(own), site, rest[0] if rest and rest[0] not in layout.rows else None)
                    taken.update(own)
                    joined.update(_joins(branch))
                    yield branch

    stack = [branches(main)]
    while stack:
        if (branch := next(stack[-1], None)) is None:
            stack.pop()
        else:
            layout.lanes.append(branch)
            stack.append(branches(branch))
    _choose_columns(layout)
    return layout


def _joins(lane: Lane) -> Iterator[frozenset[int]]:
    return map(frozenset, pairwise(lane.course))


def _choose_columns(layout: MapLayout) -> None:
    """The first that is free. Of lanes that leave one site the lower lie further in, so that fewer cross."""
    rows, used = layout.rows, list[list[tuple[float, float]]]()
    for lane in sorted(layout.lanes, key=lambda lane: (rows[lane.course[0]], -rows[lane.course[-1]])):
        first = rows[lane.course[0]] + 0.25 * (lane.above is not None)
        last = rows[lane.course[-1]] - 0.25 * (lane.below is not None)
        free = (k for k, spans in enumerate(used) if all(end < first or last < start for start, end in spans))
        lane.column = next(free, len(used))
        used += [[] for _ in range(lane.column + 1 - len(used))]
        used[lane.column].append((first, last))
