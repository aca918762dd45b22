"""The line that a feed's trips run on: the order of its stops, or their places on a line that is given."""

import unicodedata
from collections import defaultdict
from collections.abc import Iterable, Sequence
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise
from typing import Any, NamedTuple

from meetpass.formats.gtfs.reading import Stop, Trip, listed
from meetpass.formats.text import unreadable
from meetpass.scenario.line import Line
from meetpass.scenario.parsing import parse_model

_ASK_FOR_THE_LINE = "give the sites of one line, in order, with --line"


class Layout(NamedTuple):
    line: Line
    positions: dict[Stop, int]
    """Where each stop lies on the line. Stops off the line are left out."""


def line_of_stops(trips: Sequence[Trip], loops: Sequence[str] | None) -> Layout:
    """A single-track line of the trips' stops. Those named in `loops` have two tracks, the others one."""
    places = _places(trips)
    order = _in_order(trips, places)
    if loops is None:
        raise unreadable(
            "GTFS does not say where trains can pass each other. Name the stops that have two tracks, "
            f"ends included, with --loops, or give the whole line with --line. The stops are {_named(order)}"
        )
    passing = set()
    for loop in loops:
        found = {place for stop, place in places.items() if stop.id == loop} or {
            place for stop, place in places.items() if _folded(stop.name) == _folded(loop)
        }
        if len(found) != 1:
            problem = "names several stops" if found else "is no stop of the route"
            raise unreadable(f"--loops: {loop!r} {problem}. The stops are {_named(order)}")
        passing |= found
    sites = [
        {"id": stop.id, "type": "station" if stop in passing else "halt"} | _described(stop) for stop in order
    ]
    line = parse_model(Line, {"sites": sites, "sections": [{} for _ in order[1:]]})
    return Layout(line, {stop: order.index(place) for stop, place in places.items()})


def stops_on_line(trips: Sequence[Trip], line: Line) -> Layout:
    """Each stop at the site that has its id or else its name. Sites gain the names and places they lack."""
    by_id = {site.id: index for index, site in enumerate(line.sites)}
    by_name = {
        _folded(name): index for index, site in enumerate(line.sites) for name in (site.id, site.name) if name
    }
    stops = _stops_of(trips)
    positions = {
        stop: index
        for stop in stops
        if (index := by_id.get(stop.id, by_name.get(_folded(stop.name)))) is not None
    }
    if len(set(positions.values())) < 2:
        raise unreadable(
            f"fewer than two of the route's stops have the id or name of a site of the line: {_named(stops)}"
        )
    document = line.document()
    for stop, index in positions.items():
        site = document["sites"][index]
        site |= {field: value for field, value in _described(stop).items() if field not in site}
    return Layout(parse_model(Line, document), positions)


def _folded(name: str) -> str:
    return unicodedata.normalize("NFKC", name).casefold()


def _stops_of(trips: Iterable[Trip]) -> list[Stop]:
    return list(dict.fromkeys(call.stop for trip in trips for call in trip.stops))


def _named(stops: Iterable[Stop]) -> str:
    return listed(f"{stop.id} ({stop.name})" if stop.name not in ("", stop.id) else stop.id for stop in stops)


def _described(stop: Stop) -> dict[str, Any]:
    fields = {"name": stop.name or None, "lat": stop.lat, "lon": stop.lon}
    return {field: value for field, value in fields.items() if value is not None}


def _places(trips: Sequence[Trip]) -> dict[Stop, Stop]:
    """The stop that stands for each. Feeds often give each direction's platform an id of its own."""
    apart = set()
    for trip in trips:
        ids = defaultdict(set)
        for call in trip.stops:
            ids[_folded(call.stop.name)].add(call.stop.id)
        apart |= {name for name, found in ids.items() if len(found) > 1}
    first: dict[str, Stop] = {}
    return {
        stop: first.setdefault(name, stop) if (name := _folded(stop.name)) and name not in apart else stop
        for stop in _stops_of(trips)
    }


def _in_order(trips: Sequence[Trip], places: dict[Stop, Stop]) -> list[Stop]:
    graph: TopologicalSorter[Stop] = TopologicalSorter()
    for pattern in _one_way(trips, places):
        for before, stop in pairwise(pattern):
            graph.add(stop, before)
    try:
        graph.prepare()
    except CycleError as cycle:
        raise unreadable(
            f"the trips call at {_named(dict.fromkeys(cycle.args[1]))} in a ring or in differing orders: "
            f"{_ASK_FOR_THE_LINE}"
        ) from None
    order: list[Stop] = []
    while graph.is_active():
        ready = graph.get_ready()
        if len(ready) > 1:
            raise unreadable(
                f"no trip shows the order of {_named(ready)}, which may lie on branches: {_ASK_FOR_THE_LINE}"
            )
        order += ready
        graph.done(*ready)
    return order


def _one_way(trips: Sequence[Trip], places: dict[Stop, Stop]) -> list[tuple[Stop, ...]]:
    """The trips' calling patterns, all turned to run the way of the longest. Direction 0 is up."""
    directions = {tuple(places[call.stop] for call in trip.stops): trip.backwards for trip in trips}
    waiting = sorted(directions, key=lambda pattern: (directions[pattern], -len(pattern)))
    turned: list[tuple[Stop, ...]] = []
    while waiting:
        pattern, backwards = next(
            (
                (pattern, against)
                for pattern in waiting
                for other in turned
                if (against := _runs_against(pattern, other)) is not None
            ),
            (waiting[0], directions[waiting[0]]),
        )
        waiting.remove(pattern)
        turned.append(pattern[::-1] if backwards else pattern)
    return turned


def _runs_against(pattern: Sequence[Stop], other: Sequence[Stop]) -> bool | None:
    shared = [other.index(stop) for stop in pattern if stop in other]
    return shared[0] > shared[-1] if len(shared) > 1 else None
