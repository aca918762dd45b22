"""What two trains share: corridors of common sections, cut into stretches on which their order cannot change."""

from collections.abc import Callable, Collection, Iterator
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

from meetpass.problem.graph import EventGraph
from meetpass.railway import Railway, SectionRules
from meetpass.scenario.network import Route
from meetpass.scenario.trains import Train


class Corridor(NamedTuple):
    """Consecutive sections that two trains both run over, in the running order of the first."""

    opposed: bool
    legs: range
    """The first train's."""
    others: range
    """The second train's legs on the same sections."""

    def part(self, start: int, end: int) -> "Corridor":
        return Corridor(self.opposed, self.legs[start:end], self.others[start:end])

    def swapped(self) -> "Corridor":
        """The same sections as the second train sees them."""
        step = -1 if self.opposed else 1
        return Corridor(self.opposed, self.others[::step], self.legs[::step])


def corridors(one: Route, other: Route) -> Iterator[Corridor]:
    """The longest runs of common sections. Orders are monotone along one of them, and not across two."""
    leg = 0
    while leg < len(one.sections):
        start, leg = leg, leg + 1
        if (theirs := other.leg_on.get(one.sections[start])) is not None:
            while leg < len(one.sections) and one.sections[leg] in other.leg_on:
                leg += 1
            opposed = one.up[start] != other.up[theirs]
            step = -1 if opposed else 1
            yield Corridor(opposed, range(start, leg), range(theirs, theirs + step * (leg - start), step))


class Pair:
    """Two trains, `a` with the lower index. Nothing here depends on where in time they are."""

    def __init__(self, graph: EventGraph, single: Collection[int], a: int, b: int) -> None:
        """`single` has the sections that are single track for every train."""
        self.graph, self.events, self.railway = graph, graph.events, graph.events.railway
        self.single, self.a, self.b = single, a, b
        self.one, self.other = graph.events.trains[a], graph.events.trains[b]
        self.corridors = list(corridors(self.one.route, self.other.route))

    @cached_property
    def sites(self) -> list[int]:
        return [site for site in self.one.route.sites if site in self.other.route.call_at]

    @cached_property
    def stretches(self) -> list[list[Corridor]]:
        """For each corridor, the parts on which the trains have an order, and that order cannot change."""
        return [self._opposing(c) if c.opposed else self._following(c) for c in self.corridors]

    def each_section(self) -> Iterator[Corridor]:
        return (whole.part(k, k + 1) for whole in self.corridors for k in range(len(whole.legs)))

    def rules(self, leg: int) -> SectionRules:
        return self.railway.sections[self.one.route.sections[leg]]

    def have_entered(self, leg: int, other: int) -> bool:
        """Whether it is a fact that both have set out on these legs."""
        return self.one.has_left(leg) and self.other.has_left(other)

    def have_arrived(self, site: int) -> bool:
        return self.events.has_arrived(self.a, site) and self.events.has_arrived(self.b, site)

    def ends(self, stretch: Corridor) -> tuple[int, int]:
        sites = self.one.route.sites
        return sites[stretch.legs[0]], sites[stretch.legs[-1] + 1]

    def can_share(self, site: int) -> bool:
        """Whether both can be in a site at once."""
        if not self.railway.has_short_tracks:
            return self.railway.tracks[site] > 1
        long = [train for train in (self.one, self.other) if self.railway.is_too_long(train, site)]
        passes = len(long) < 2 and all(
            False in train.stop_choices(train.route.call_at[site]) for train in long
        )
        return passes and self.railway.tracks[site] > 1

    def _following(self, corridor: Corridor) -> list[Corridor]:
        if self.graph.in_file(self.a, self.b):
            return []
        railway, one, other = self.railway, self.one, self.other
        return self._cut(
            corridor,
            lambda site: can_overtake(railway, one, other, site) or can_overtake(railway, other, one, site),
        )

    def _opposing(self, corridor: Corridor) -> list[Corridor]:
        sections = self.one.route.sections
        parts = self._cut(corridor, lambda site: True)
        return [part for part in parts if sections[part.legs[0]] in self.single]

    def _cut(self, corridor: Corridor, can_swap: Callable[[int], bool]) -> list[Corridor]:
        sites, sections, has_past = (
            self.one.route.sites,
            self.one.route.sections,
            self.one.past and self.other.past,
        )
        has_arrived = has_past or (self.railway.scenario.situation and self.railway.turns_into)
        cuts = [
            place
            for place, (before, leg) in enumerate(pairwise(corridor.legs), 1)
            if (self.can_share(sites[leg]) and can_swap(sites[leg]))
            or (has_arrived and self.have_arrived(sites[leg]))
            or (corridor.opposed and not (sections[before] in self.single and sections[leg] in self.single))
        ]
        entered = (
            [k for k, legs in enumerate(zip(*corridor[1:], strict=True)) if self.have_entered(*legs)]
            if has_past
            else []
        )
        bounds = sorted({0, *cuts, *entered, *(k + 1 for k in entered), len(corridor.legs)})
        return [corridor.part(start, end) for start, end in pairwise(bounds) if start not in entered]


def overtaking_dwell(railway: Railway, fast: Train, site: int) -> int:
    """How long a train stands in which `fast` overtakes it: two headways and the other's dwell."""
    call = fast.route.call_at[site]
    headways = (railway.sections[section].following for section in fast.route.sections[call - 1 : call + 1])
    return sum(headways) + fast.calls[call].dwell.least


def can_overtake(railway: Railway, fast: Train, slow: Train, site: int) -> bool:
    longest = slow.calls[slow.route.call_at[site]].dwell.greatest
    return railway.tracks[site] > 1 and (longest is None or longest >= overtaking_dwell(railway, fast, site))
