"""The paths through a network that a picture follows: the one asked for, or a few that cover all of it."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import groupby, pairwise
from typing import NamedTuple

from meetpass.errors import FieldError, InvalidInput
from meetpass.scenario.line import Line
from meetpass.scenario.models import Scenario
from meetpass.scenario.network import Network, NoRoute

_Gap = frozenset[int]
"""Two neighbouring sites. Several sections may join them."""


class PathChoice(NamedTuple):
    """Sites by id or name. `via` may name sections too. An end that is left out lies as far away as it can."""

    start: str | None = None
    end: str | None = None
    via: Sequence[str] = ()


NO_PATH = PathChoice()


@dataclass(frozen=True, eq=False)
class DrawnPath:
    """Sites in a row. Sections that lie side by side between two of them share one gap."""

    sites: Sequence[int]
    gaps: Sequence[Sequence[int]]

    @cached_property
    def place_of(self) -> dict[int, int]:
        return {site: place for place, site in enumerate(self.sites)}

    @cached_property
    def gap_of(self) -> dict[int, int]:
        return {section: gap for gap, sections in enumerate(self.gaps) for section in sections}

    def has(self, one: int, other: int) -> bool:
        """Whether these are one of its sites, or two neighbours on it."""
        places = self.place_of
        return one in places and other in places and abs(places[one] - places[other]) <= 1


def drawn_paths(scenario: Scenario, choice: PathChoice = NO_PATH) -> list[DrawnPath]:
    """The path chosen, or else the longest route and then what that leaves out. Raises `InvalidInput`."""
    tracks = _Tracks(scenario)
    if choice.start is not None or choice.end is not None or choice.via:
        return [tracks.chosen(choice)]
    if scenario.network.is_line:
        return [tracks.path(range(len(scenario.line.sites)))]
    return list(tracks.cover())


def site_named(scenario: Scenario, name: str, field: str) -> int:
    network = scenario.network
    if name not in network.site_by_name:
        raise InvalidInput([FieldError(field, network.no_site(name))])
    return network.site_by_name[name]


class _Tracks:
    def __init__(self, scenario: Scenario) -> None:
        self._scenario, self._network = scenario, scenario.network
        self._sections: dict[_Gap, list[int]] = {}
        for section, ends in enumerate(self._network.ends):
            self._sections.setdefault(frozenset(ends), []).append(section)
        lengths = [section.length_m or 0 for section in scenario.line.sections]
        self._lengths = {gap: lengths[own[0]] if all(lengths) else 1 for gap, own in self._sections.items()}

    def path(self, sites: Sequence[int]) -> DrawnPath:
        return DrawnPath(sites, [self._sections[gap] for gap in _gaps(sites)])

    def cover(self) -> Iterator[DrawnPath]:
        """Each is the longest part of a service's route that is left, and goes on as far as it can."""
        left = dict.fromkeys(self._sections)
        routes = list(dict.fromkeys(map(self._scenario.route, self._scenario.services)))
        while left:
            parts = [part for route in routes for part in _parts(route, left)]
            sites = max(parts, key=self._length, default=None) or sorted(next(iter(left)))
            routes = list(dict.fromkeys(parts))
            for _ in range(2):
                longer = self._extended(sites, left)
                sites = (sites if self._comes_round(longer, left) else longer)[::-1]
            for gap in _gaps(sites):
                del left[gap]
            path = self.path(sites)
            up = sum(
                self._network.ends[own[0]][0] == site for site, own in zip(sites, path.gaps, strict=False)
            )
            yield path if 2 * up >= len(path.gaps) else self.path(sites[::-1])

    def chosen(self, choice: PathChoice) -> DrawnPath:
        scenario, ids = self._scenario, [site.id for site in self._scenario.line.sites]
        start, end = (
            () if name is None else (site_named(scenario, name, field),)
            for name, field in ((choice.start, "/from"), (choice.end, "/to"))
        )
        by_name, sections = self._network.site_by_name, self._network.section_index
        via = [name if name in sections or name not in by_name else ids[by_name[name]] for name in choice.via]
        named = {sections[name] for name in via if name in sections}
        for name in via:
            if name not in sections:
                site_named(scenario, name, "/via")
        passed = (
            self._network.ends[sections[name]] if name in sections else (by_name[name],) for name in via
        )
        stops = [own for own in (start, *passed, end) if own]
        network, found, refusals = self._one_section_each(named), [], []
        for first, last in ((first, last) for first in stops[0] for last in stops[-1]):
            try:
                found.append(network.route(ids[first], ids[last], via).sites)
            except NoRoute as refusal:
                refusals.append(FieldError("/via" if via else "/to", str(refusal)))
        if not found:
            raise InvalidInput(refusals[:1])
        sites: Sequence[int] = min(found, key=len)
        if not end:
            sites = self._extended(sites, self._sections)
        if not start:
            sites = self._extended(sites[::-1], self._sections)[::-1]
        if len(sites) < 2:
            raise InvalidInput([FieldError("/to", "must be another site than from")])
        gaps = ([k for k in own if k in named] or own for own in self.path(sites).gaps)
        return DrawnPath(sites, list(gaps))

    def _one_section_each(self, preferred: Collection[int]) -> Network:
        """The network with one section in each gap, so that sections side by side make no path ambiguous."""
        line = self._scenario.line
        kept = (next((k for k in own if k in preferred), own[0]) for own in self._sections.values())
        sections = [line.sections[k] for k in sorted({*kept, *preferred})]
        return Network(Line.model_construct(sites=line.sites, sections=sections))

    def _comes_round(self, sites: Sequence[int], left: Collection[_Gap]) -> bool:
        """Whether one more section leads back on to the path. Such a way round is better drawn as a branch."""
        return any(frozenset((sites[-1], site)) in left for site in sites[:-2])

    def _length(self, sites: Sequence[int]) -> float:
        return sum(self._lengths[gap] for gap in _gaps(sites))

    def _extended(self, sites: Sequence[int], allowed: Collection[_Gap]) -> Sequence[int]:
        """On from the last site, to the farthest that the allowed gaps lead to."""
        passed, frontier = set(sites), [sites[-1]]
        reached: dict[int, tuple[float, int]] = {sites[-1]: (0, -1)}
        for site in frontier:
            for _, other in self._network.neighbours[site]:
                gap = frozenset((site, other))
                if other not in passed and other not in reached and gap in allowed:
                    reached[other] = reached[site][0] + self._lengths[gap], site
                    frontier.append(other)
        more = [max(reached, key=lambda site: reached[site][0])]
        while more[-1] != sites[-1]:
            more.append(reached[more[-1]][1])
        return (*sites[:-1], *more[::-1])


def _gaps(sites: Sequence[int]) -> Iterator[_Gap]:
    return map(frozenset, pairwise(sites))


def _parts(sites: Sequence[int], left: Collection[_Gap]) -> Iterator[Sequence[int]]:
    for is_left, pairs in groupby(pairwise(sites), key=lambda pair: frozenset(pair) in left):
        if is_left:
            first, *rest = pairs
            yield (*first, *(site for _, site in rest))
