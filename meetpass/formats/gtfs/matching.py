"""A feed's stops on a line that is known."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from difflib import SequenceMatcher

from meetpass.formats.cells import folded
from meetpass.formats.gtfs.feed import listed
from meetpass.formats.gtfs.layout import Layout, described, stops_of
from meetpass.formats.gtfs.reading import Trip
from meetpass.formats.gtfs.stops import Stop, apart_m, is_near, named
from meetpass.formats.options import remark
from meetpass.formats.text import unreadable
from meetpass.scenario.line import Line, Site
from meetpass.scenario.parsing import parse_model

_MISSPELT = 0.75


def stops_on_line(trips: Sequence[Trip], line: Line) -> Layout:
    """Each stop at the site that has its name, or else its id. Sites gain the names and places they lack."""
    stops = stops_of(trips)
    positions = _by_name(stops, line)
    positions |= _by_id([stop for stop in stops if stop not in positions], line, positions)
    _question_unmatched(trips, line, positions)
    if len(set(positions.values())) < 2:
        raise unreadable(
            f"fewer than two of the route's stops have the id or name of a site of the line: {named(stops)}"
        )
    if off_line := [stop.name or stop.id for stop in stops if stop not in positions]:
        remark(f"stops off the line, left out: {listed(off_line)}")
    document = line.document()
    for stop, index in positions.items():
        site = document["sites"][index]
        site |= {field: value for field, value in described(stop).items() if field not in site}
    return Layout(parse_model(Line, document), positions)


def with_other_stops(layout: Layout, stops: Iterable[Stop]) -> Layout:
    """Other routes may have stops of their own at the line's sites, and may call where the chosen ones do not."""
    sites, taken = layout.line.sites, set(layout.positions.values())
    by_name, by_id = (
        defaultdict(list),
        {site.id: index for index, site in enumerate(sites) if index not in taken},
    )
    for index, site in enumerate(sites):
        by_name[folded(site.name or site.id)].append(index)
    for stop, index in layout.positions.items():
        by_name[folded(stop.name)].append(index)
    positions = {}
    for stop in stops:
        found = by_name.get(folded(stop.name), []) if stop.name else []
        if not found and stop.id in by_id and _may_be(stop, sites[by_id[stop.id]]):
            found = [by_id[stop.id]]
        if near := [index for index in found if is_near(stop, sites[index])]:
            positions[stop] = near[0]
    return Layout(layout.line, positions | layout.positions)


def _may_be(stop: Stop, site: Site) -> bool:
    """Whether their names leave room for them to be one place."""
    one, other = folded(stop.name), folded(site.name or "")
    return one in other or other in one or _likeness(one, other) >= 0.6


def _likeness(one: str, other: str) -> float:
    return SequenceMatcher(None, folded(one[:100]), folded(other[:100])).ratio()


def _by_name(stops: Sequence[Stop], line: Line) -> dict[Stop, int]:
    sites, called = line.sites, defaultdict(list)
    for index, site in enumerate(sites):
        for name in {folded(site.id), folded(site.name or "")} - {""}:
            called[name].append(index)
    claims: dict[int, list[Stop]] = defaultdict(list)
    for stop in stops:
        found = called.get(folded(stop.name), [])
        if found[1:]:
            found = (
                [index for index in found if sites[index].id == stop.id]
                or [
                    index
                    for index in found
                    if apart_m(stop, sites[index]) is not None and is_near(stop, sites[index])
                ]
                or [index for index in found if stop.name in (sites[index].id, sites[index].name)]
                or found
            )
        if found[1:]:
            raise unreadable(
                f"several sites of the line are called {stop.name!r}: give the right one the id {stop.id!r}"
            )
        for index in found:
            claims[index].append(stop)
    return {stop: index for index, rivals in claims.items() for stop in _one_place(rivals, sites[index])}


def _one_place(stops: Sequence[Stop], site: Site) -> list[Stop]:
    """Of stops with a site's name, those that lie at it."""
    if all(is_near(stop, stops[0]) for stop in stops):
        return list(stops)
    right = [stop for stop in stops if stop.id == site.id]
    right += [stop for stop in stops if apart_m(stop, site) is not None and is_near(stop, site)]
    if not right:
        raise unreadable(
            f"the stops {named(stops)} lie far apart, and the line has one site {site.id!r}: "
            "give it the id of the right stop, or its lat and lon"
        )
    return [stop for stop in stops if is_near(stop, right[0])]


def _by_id(stops: Sequence[Stop], line: Line, by_name: dict[Stop, int]) -> dict[Stop, int]:
    """Ids may agree by chance, as when both count from 1. That shows where names put a stop elsewhere."""
    sites, index_of = line.sites, {site.id: index for index, site in enumerate(line.sites)}
    crossed = [stop for stop, index in by_name.items() if index_of.get(stop.id, index) != index]
    if crossed:
        remark(f"the line has the ids of {named(crossed)} on other sites, so stops are matched by name")
    namesakes = {index: stop for stop, index in by_name.items()}
    positions = {}
    for stop in (stop for stop in stops if stop.id in index_of):
        site, namesake = sites[index_of[stop.id]], namesakes.get(index_of[stop.id])
        if namesake and not (is_near(stop, namesake) and _may_be(stop, site)):
            continue
        if site.name and _may_be(stop, site):
            positions[stop] = index_of[stop.id]
        elif not crossed:
            positions[stop] = index_of[stop.id]
            if site.name:
                remark(f"stop {stop} is taken for the site {site.name!r}, which has its id but another name")
    return positions


def _question_unmatched(trips: Sequence[Trip], line: Line, positions: dict[Stop, int]) -> None:
    """A site at which nothing calls may be a stop whose name is misspelt."""
    unmatched = [stop for stop in stops_of(trips) if stop not in positions]
    amid = set()
    for trip in trips:
        on_line = [index for index, call in enumerate(trip.stops) if call.stop in positions]
        amid |= {call.stop for call in trip.stops[on_line[0] : on_line[-1]]} if on_line else set()
    passed, matched = [], set(positions.values())
    for site in (site for index, site in enumerate(line.sites) if index not in matched):
        name = site.name or site.id
        ratings = {
            stop: max(_likeness(name, stop.name), _MISSPELT * _is_part(name, stop.name)) for stop in unmatched
        }
        close = max(ratings, key=lambda stop: ratings[stop], default=None)
        if close is None or ratings[close] < _MISSPELT:
            passed += [name] if site.kind != "loop" else []
            continue
        doubt = f"the line's site {name!r} is no stop of the route; did you mean {close.name!r}?"
        if site.kind != "loop" and (close in amid or len(matched) < 2):
            raise unreadable(f"{doubt} If not, give that stop a site of its own, or make {name!r} a loop")
        remark(doubt)
    if passed and len(matched) > 1:
        remark(f"sites that are no stop of the route, which its trains pass or never reach: {listed(passed)}")


def _is_part(name: str, longer: str) -> bool:
    """As `Ash` is of `Ash station`."""
    return f" {folded(name)} " in f" {folded(longer)} "
