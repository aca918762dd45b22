"""The line or network that a feed's trips run on, when only the trips tell."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from difflib import get_close_matches
from itertools import groupby, pairwise
from typing import Any, NamedTuple

from meetpass.formats.cells import folded
from meetpass.formats.gtfs.feed import listed
from meetpass.formats.gtfs.reading import Trip
from meetpass.formats.gtfs.stops import Stop, apart_m, is_near, named, same_name
from meetpass.formats.gtfs.track import ASK_FOR_THE_LINE, Pattern, TrackPlan, track_of
from meetpass.formats.options import remark
from meetpass.formats.text import unreadable
from meetpass.scenario.line import Line
from meetpass.scenario.parsing import DEFAULT_LIMITS, parse_model

_ONE_STATION_M = 60


class Layout(NamedTuple):
    line: Line
    positions: dict[Stop, int]
    """The site of each stop. Stops off the line are left out."""


def stops_of(trips: Iterable[Trip]) -> list[Stop]:
    return list(dict.fromkeys(call.stop for trip in trips for call in trip.stops))


def described(stop: Stop) -> dict[str, Any]:
    fields = {"name": stop.name or None, "lat": stop.lat, "lon": stop.lon}
    return {field: value for field, value in fields.items() if value is not None}


def plan_of(trips: Sequence[Trip]) -> tuple[TrackPlan, dict[Stop, Stop]]:
    """The track, and for each of the trips' stops the one that stands for it there."""
    places = _places(trips)
    directions = {
        pattern: trip.backwards != turned for trip in trips for pattern, turned in _patterns(trip, places)
    }
    if not directions:
        raise unreadable("no trip calls at two stations")
    return track_of(directions), places


def line_of_stops(trips: Sequence[Trip], loops: Sequence[str]) -> Layout:
    """Single track between the trips' stops. Those named in `loops` have two tracks, the others one."""
    (order, sections), places = plan_of(trips)
    passing = {_place_named(loop, places, order) for loop in loops}
    sites = [
        {"id": stop.id, "type": "station" if stop in passing else "halt"} | described(stop) for stop in order
    ]
    if sections is None:
        between: list[dict[str, str]] = [{} for _ in order[1:]]
    else:
        between = [{"from": start.id, "to": end.id} for start, end in sections]
        junctions = [
            stop for stop, count in Counter(stop for ends in sections for stop in ends).items() if count > 2
        ]
        shape = f"branch at {named(junctions)}" if junctions else "form a ring"
        remark(
            f"the routes {shape}, as far as their stops show; if the tracks part elsewhere, {ASK_FOR_THE_LINE}"
        )
    index = {stop: position for position, stop in enumerate(order)}
    line = parse_model(Line, {"sites": sites, "sections": between})
    return Layout(line, {stop: index[place] for stop, place in places.items() if place in index})


def _place_named(name: str, places: dict[Stop, Stop], order: Sequence[Stop]) -> Stop:
    found = (
        {place for stop, place in places.items() if stop.id == name}
        or {place for stop, place in places.items() if stop.name.casefold() == name.casefold()}
        or {place for stop, place in places.items() if same_name(stop.name, name)}
    )
    if len(found) == 1:
        return found.pop()
    if found:
        raise unreadable(f"--loops: {name!r} names several stops: give the id of {named(sorted(found))}")
    spellings = {folded(stop.name): stop.name for stop in places}
    close = get_close_matches(folded(name[:100]), spellings, 1) or [
        text for text in spellings if folded(name) in text
    ]
    advice = f". Did you mean {spellings[close[0]]!r}?" if close else ""
    raise unreadable(f"--loops: {name!r} is no stop of the route. The stops are {named(order)}{advice}")


def _places(trips: Sequence[Trip]) -> dict[Stop, Stop]:
    """The stop that stands for each. Feeds often give each direction's platform an id of its own.

    Stops are one place if they are near each other and share a name, or are very near; but not if a trip calls at both.
    """
    stops, patterns = stops_of(trips), {tuple(call.stop for call in trip.stops) for trip in trips}
    if len(stops) > 2 * DEFAULT_LIMITS.sites:
        raise unreadable(
            f"the trips call at {len(stops):,} stops; the limit is {DEFAULT_LIMITS.sites:,} sites"
        )
    served = defaultdict(set)
    for number, pattern in enumerate(patterns):
        for stop in pattern:
            served[stop].add(number)
    surveyed = all(
        apart_m(*step) != 0 or step[0] == step[1] for pattern in patterns for step in pairwise(pattern)
    )
    names = {stop: folded(stop.name) for stop in stops}
    places: dict[Stop, Stop] = {}
    merged: list[str] = []
    members: dict[Stop, set[int]] = {}
    for stop in stops:
        free = [place for place, trips_there in members.items() if trips_there.isdisjoint(served[stop])]
        alike = [
            place for place in free if names[stop] and names[place] == names[stop] and is_near(stop, place)
        ]
        close = [
            place
            for place in free
            if surveyed and (gap := apart_m(stop, place)) is not None and gap <= _ONE_STATION_M
        ]
        places[stop] = place = [*alike, *close, stop][0]
        members.setdefault(place, set()).update(served[stop])
        merged += [f"{stop} with {place}"] if close and not alike else []
    if merged:
        remark(f"stops that lie side by side, taken for one site: {listed(merged, 5)}")
    return places


def _patterns(trip: Trip, places: dict[Stop, Stop]) -> Iterator[tuple[Pattern, bool]]:
    """A trip's places, cut where it turns back, and whether it has then turned."""
    pattern: list[Stop] = []
    turned = False
    for place, _ in groupby(places[call.stop] for call in trip.stops):
        if pattern[-2:-1] == [place]:
            yield tuple(pattern), turned
            pattern, turned = pattern[-1:], not turned
        elif place in pattern:
            ring = named(pattern[pattern.index(place) :])
            raise unreadable(f"trip {trip.id!r} calls at {ring} in a ring: {ASK_FOR_THE_LINE}")
        pattern.append(place)
    if pattern[1:]:
        yield tuple(pattern), turned
