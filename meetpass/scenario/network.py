"""The track as a graph: which sites each section joins, and the route from one site to another."""

import difflib
import unicodedata
from collections import Counter
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import groupby, islice

from meetpass.scenario.line import Line
from meetpass.scenario.works import OnSections

_CHOICES_KEPT = 8
"""How many equally short ways are followed up. Two are enough to know that a route is ambiguous."""

_Path = tuple[tuple[int, ...], tuple[int, ...]]
"""Sites, and the sections between them."""


@dataclass(frozen=True, eq=False)
class Route:
    """Sites and sections by their index, in running order. Leg `k` leads from `sites[k]` to `sites[k + 1]`."""

    sites: tuple[int, ...]
    sections: tuple[int, ...]
    up: tuple[bool, ...]
    """Whether each leg runs in its section's up direction."""

    @cached_property
    def call_at(self) -> dict[int, int]:
        return {site: call for call, site in enumerate(self.sites)}

    @cached_property
    def leg_on(self) -> dict[int, int]:
        return {section: leg for leg, section in enumerate(self.sections)}

    def part(self, first: int, last: int) -> "Route":
        """From one of its calls to another."""
        return Route(self.sites[first : last + 1], self.sections[first:last], self.up[first:last])

    def beside(self, site: int) -> tuple[int | None, int | None]:
        """The section that leads to a site, and the one that leads on."""
        call, sections = self.call_at[site], self.sections
        return sections[call - 1] if call else None, sections[call] if call < len(sections) else None

    def runs_over(self, stretch: "Route") -> Iterator[tuple[int, int, bool]]:
        """The first and the last leg of each run over a stretch, and whether it takes that in its own direction."""
        legs = sorted(self.leg_on[section] for section in stretch.sections if section in self.leg_on)
        for _, group in groupby(enumerate(legs), key=lambda pair: pair[1] - pair[0]):
            first, *later = (leg for _, leg in group)
            yield (
                first,
                max([first, *later]),
                self.up[first] == stretch.up[stretch.leg_on[self.sections[first]]],
            )


class NoRoute(Exception):
    """There is no route, or more than one."""

    def __init__(self, cause: str, via: int | None = None) -> None:
        super().__init__(cause)
        self.via = via
        """Which entry of `via` is to blame, if one is."""


def _other_spellings(name: str) -> set[str]:
    """Timetables print main stations in capitals, and some systems store an accent apart from its letter."""
    return {unicodedata.normalize(form, text) for form in ("NFC", "NFD") for text in (name, name.upper())}


def _by_name(line: Line, spellings: Callable[[str], set[str]]) -> dict[str, int]:
    found = [
        (text, k) for k, site in enumerate(line.sites) if site.name for text in sorted(spellings(site.name))
    ]
    counts = Counter(text for text, _ in found)
    return {text: k for text, k in found if counts[text] == 1}


class Network:
    """Equal routes are one object."""

    def __init__(self, line: Line) -> None:
        self._line, sites, sections = line, line.sites, line.sections
        self.site_index = {site.id: index for index, site in reversed(list(enumerate(sites)))}
        self.section_index = {section.id: index for index, section in enumerate(sections) if section.id}
        self.site_by_name = _by_name(line, _other_spellings) | _by_name(line, lambda name: {name})
        self.site_by_name |= self.site_index
        """By id, or else by a name that only one site has, which may be in capitals."""
        self.is_line = all(section.from_ is None and section.to is None for section in sections)
        self.ends = (
            [(index, index + 1) for index in range(len(sites) - 1)]
            if self.is_line
            else [
                (self.site_index.get(s.from_ or "", -1), self.site_index.get(s.to or "", -1))
                for s in sections
            ]
        )
        """Each section's two sites, in its up direction."""
        self._asked: dict[tuple[str, ...], Route] = {}
        self._routes: dict[_Path, Route] = {}

    @cached_property
    def neighbours(self) -> list[list[tuple[int, int]]]:
        """For each site, its sections and the sites at their other ends."""
        found: list[list[tuple[int, int]]] = [[] for _ in self._line.sites]
        for section, (start, end) in enumerate(self.ends):
            found[start].append((section, end))
            found[end].append((section, start))
        return found

    def route(self, start: str, end: str, via: Sequence[str] = ()) -> Route:
        """Through the sites and sections of `via` in order, and otherwise over the fewest sections.

        `start` and `end` must be sites. Raises `NoRoute`.
        """
        key = start, end, *via
        if key not in self._asked:
            self._asked[key] = self._route(self._path(self.site_index[start], self.site_index[end], via))
        return self._asked[key]

    def every_step(self, route: Route) -> list[str]:
        """A `via` that leaves no other way than this route."""
        line = self._line
        steps = [
            name
            if (name := line.sections[section].id) and name not in self.site_index
            else line.sites[site].id
            for section, site in zip(route.sections, route.sites[1:], strict=True)
        ]
        return [step for step in steps if step != line.sites[route.sites[-1]].id]

    def stretch(self, item: OnSections) -> Route:
        """The sections that a closure, a restriction or an order names. Raises `NoRoute`."""
        if item.section is None:
            return self.route(item.from_ or "", item.to or "")
        section = self.section_index[item.section]
        return self._route((self.ends[section], (section,)))

    def joined(self, sections: Collection[int], through: Callable[[int], bool]) -> Iterator[Route]:
        """These sections as stretches, which go on `through` some of the sites that are no junction."""
        left = set(sections)
        for first in sorted(left):
            if first in left:
                left.remove(first)
                sites, legs = list(self.ends[first]), [first]
                for _ in range(2):
                    while len(ways := self.neighbours[sites[-1]]) == 2 and through(sites[-1]):
                        section, site = ways[ways[0][0] == legs[-1]]
                        if section not in left:
                            break
                        left.remove(section)
                        sites.append(site)
                        legs.append(section)
                    sites, legs = sites[::-1], legs[::-1]
                yield self._route((tuple(sites), tuple(legs)))

    def track_of_direction(self, route: Route, call: int) -> int:
        """At a halt with a track each way: 1 for a train that runs as the halt's first section goes up, and else 2."""
        site, behind, ahead = route.sites[call], *route.beside(route.sites[call])
        first = self.neighbours[site][0][0]
        comes_over_it = behind == first if behind is not None else ahead != first
        return 1 if comes_over_it == (self.ends[first][1] == site) else 2

    def reached_from(self, site: int) -> Collection[int]:
        return self._distances(site, (), -1).keys()

    def no_site(self, name: str) -> str:
        """What to say of a name that is no site's."""
        if sum(site.name == name for site in self._line.sites) > 1:
            return f"several sites are called {name!r}: give the id"
        close = difflib.get_close_matches(name[:100], self.site_by_name, n=1, cutoff=0.75)
        return f"there is no site {name!r}" + (f"; did you mean {close[0]!r}?" if close else "")

    def _route(self, path: _Path) -> Route:
        if path not in self._routes:
            up = tuple(self.ends[section][0] == site for site, section in zip(*path, strict=False))
            self._routes[path] = Route(*path, up)
        return self._routes[path]

    def _path(self, first: int, last: int, via: Sequence[str]) -> _Path:
        if self.is_line and not via:
            sites = range(first, last + 1) if first <= last else range(first, last - 1, -1)
            return tuple(sites), tuple(map(min, sites, sites[1:]))
        ahead = {last, *(self.site_index[name] for name in via if name in self.site_index)}
        paths: list[_Path] = [((first,), ())]
        for index, name in enumerate(via):
            if (name in self.site_index) == (name in self.section_index):
                both = name in self.site_index
                raise NoRoute(f"{name!r} is a site and a section" if both else self._no_waypoint(name), index)
            longer = (new for path in paths for new in self._through(path, name, ahead))
            paths = sorted(set(longer), key=lambda path: (len(path[0]), path))[:_CHOICES_KEPT]
            if not paths:
                raise NoRoute(
                    f"cannot be followed: {name!r} is out of reach without visiting a site twice", index
                )
        whole = sorted({new for path in paths for new in self._ways(path, last, ())})
        if not whole:
            cause = f"cannot be followed: from there, {self._line.sites[last].id!r} is out of reach"
            raise NoRoute(f"{cause} without visiting a site twice", len(via) - 1)
        fewest = min(len(sites) for sites, _ in whole)
        best, *rivals = (path for path in whole if len(path[0]) == fewest)
        if rivals:
            raise NoRoute(self._ambiguous([best, *rivals]))
        return best

    def _through(self, path: _Path, name: str, ahead: Collection[int]) -> Iterator[_Path]:
        """The shortest ways on to a site, or over a section in either direction."""
        if name in self.site_index:
            yield from self._ways(path, self.site_index[name], ahead)
            return
        section = self.section_index[name]
        for near, far in (self.ends[section], self.ends[section][::-1]):
            if far not in path[0]:
                for sites, sections in self._ways(path, near, {*ahead, far}):
                    yield (*sites, far), (*sections, section)

    def _ways(self, path: _Path, goal: int, avoided: Collection[int]) -> Iterator[_Path]:
        """A path's shortest continuations to a site, through none that it has visited or must avoid."""
        here = path[0][-1]
        if here == goal:
            return iter([path])
        if goal in path[0]:
            return iter(())
        distances = self._distances(goal, {*path[0][:-1], *avoided} - {here}, here)
        return islice(self._downhill(path, distances), _CHOICES_KEPT if here in distances else 0)

    def _distances(self, goal: int, barred: Collection[int], until: int) -> dict[int, int]:
        distances, frontier = {goal: 0}, [goal]
        for site in frontier:
            if site == until:
                break
            for _, other in self.neighbours[site]:
                if other not in distances and other not in barred:
                    distances[other] = distances[site] + 1
                    frontier.append(other)
        return distances

    def _downhill(self, path: _Path, distances: dict[int, int]) -> Iterator[_Path]:
        stack = [path]
        while stack:
            sites, sections = stack.pop()
            if not (left := distances[sites[-1]]):
                yield sites, sections
            for section, other in self.neighbours[sites[-1]] if left else ():
                if distances.get(other) == left - 1:
                    stack.append(((*sites, other), (*sections, section)))

    def _no_waypoint(self, name: str) -> str:
        return self.no_site(name).replace("there is no site", "there is no site or section", 1)

    def _ambiguous(self, paths: Sequence[_Path]) -> str:
        """Names each choice by what not all of them share."""
        line, choices = self._line, []
        common_sites, common_sections = (set.intersection(*(set(p[k]) for p in paths)) for k in (0, 1))
        for sites, sections in paths[:4]:
            parallel = filter(self._has_twin, sections)
            names = [repr(line.sites[site].id) for site in sites if site not in common_sites]
            names += (
                repr(line.sections[k].id) if line.sections[k].id else f"/line/sections/{k}, which needs an id"
                for k in parallel
                if k not in common_sections
            )
            choices.append(f"via {', '.join(names[:6])}" + ", ..." * (len(names) > 6))
        start, end = (line.sites[site].id for site in (paths[0][0][0], paths[0][0][-1]))
        return f"the way from {start!r} to {end!r} is ambiguous: {' or '.join(choices)}"

    def _has_twin(self, section: int) -> bool:
        start, end = self.ends[section]
        return sum(other == end for _, other in self.neighbours[start]) > 1
