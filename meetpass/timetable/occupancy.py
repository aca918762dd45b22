"""A timetable seen from the line: who is in each section and each site, and when."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import cached_property
from heapq import heappop, heappush, nlargest
from itertools import pairwise
from typing import NamedTuple

from meetpass.scenario.models import Scenario
from meetpass.scenario.trains import Train
from meetpass.timetable.reading import KnownTimes

Passage = tuple[int, int, int]
"""When a train enters a section, when it leaves it, and the train's index."""

Visit = tuple[int, int, int]
"""When a train arrives at a site, when it departs, and the train's index."""

_OVERFULL_BY = 8
"""In a site that is overfull by more trains than this, not every meet is looked at."""


class Meeting(NamedTuple):
    site: int
    up: Visit
    down: Visit


class Occupancy:
    """The passages of each section and the visits to each site, both in order of time."""

    def __init__(self, scenario: Scenario, trains: Sequence[Train], times: Sequence[KnownTimes]) -> None:
        self.scenario = scenario
        self.trains = trains
        self.times = times
        self.up = [train.up for train in trains]

    @cached_property
    def visits(self) -> list[list[Visit]]:
        visits: list[list[Visit]] = [[] for _ in self.scenario.line.sites]
        for index, (train, times) in enumerate(zip(self.trains, self.times, strict=True)):
            for call, time in zip(train.calls, times, strict=True):
                if time:
                    visits[call.site].append((time[0], time[1], index))
        return [sorted(site) for site in visits]

    @cached_property
    def passages(self) -> list[list[Passage]]:
        passages: list[list[Passage]] = [[] for _ in self.scenario.line.sections]
        for index, (train, times) in enumerate(zip(self.trains, self.times, strict=True)):
            first, step = train.section(0), 1 if train.up else -1
            for leg, (start, end) in enumerate(pairwise(times)):
                if start and end:
                    passages[first + leg * step].append((start[1], end[0], index))
        return [sorted(section) for section in passages]

    def needs_it_alone(self, section: int, train: int) -> bool:
        """Whether the section is single track for this train and every opposing one."""
        return self.scenario.line.sections[section].tracks == 1 or train in self.on_one_track.get(section, ())

    @cached_property
    def on_one_track(self) -> dict[int, set[int]]:
        """For each double-track section, the trains that enter it while one of its tracks is closed."""
        entering = defaultdict(set)
        for closure in self.scenario.closures:
            if closure.tracks_open == 1:
                exempt = set(closure.exempt)
                for section in self.scenario.closed_sections(closure):
                    passages = self.passages[section]
                    first, last = (bisect_left(passages, (time,)) for time in (closure.start, closure.end))
                    for _, _, train in passages[first:last]:
                        if self.trains[train].id not in exempt:
                            entering[section].add(train)
        return dict(entering)

    def is_end(self, train: int, site: int) -> bool:
        calls = self.trains[train].calls
        return site in (calls[0].site, calls[-1].site)

    def is_too_long(self, train: int, site: int) -> bool:
        stock, usable = self.trains[train].stock, self.scenario.line.sites[site].length_m
        return stock is not None and usable is not None and stock.length_m > usable

    def meetings(self) -> Iterator[Meeting]:
        """Opposing trains that pass each other in a site with single track on both sides."""
        for site in range(1, len(self.scenario.line.sections)):
            sections = self.scenario.line.sections
            if all(sections[side].tracks == 1 or side in self.on_one_track for side in (site - 1, site)):
                yield from self._meetings_at(site)

    def _meetings_at(self, site: int) -> Iterator[Meeting]:
        headway = self.scenario.rules.least_opposing_s
        room = self.scenario.line.sites[site].capacity + _OVERFULL_BY
        present: dict[bool, list[tuple[int, Visit]]] = {True: [], False: []}
        for visit in self.visits[site]:
            arrival, departure, train = visit
            if self.is_end(train, site):
                continue
            up = self.up[train]
            opposing = present[not up]
            while opposing and opposing[0][0] < arrival + headway:
                heappop(opposing)
            if len(opposing) > room:
                opposing[:] = sorted(nlargest(room, opposing))
            for _, other in opposing:
                if other[0] + headway <= departure and all(
                    self.needs_it_alone(side, train) or self.needs_it_alone(side, other[2])
                    for side in (site - 1, site)
                ):
                    yield Meeting(site, visit, other) if up else Meeting(site, other, visit)
            heappush(present[up], (departure, visit))
