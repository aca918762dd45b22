"""Builds a timetable one train at a time, each on its best path through those placed so far."""

import random
from collections import deque
from collections.abc import Iterable, Sequence

import numpy as np

from meetpass.network.arcs import NEVER
from meetpass.search.race import Race
from meetpass.search.routing import Route, route

_FIRST_LOOK_S = 1800
"""How much later than its earliest a train is first tried. The search widens from there."""


class Insertion:
    def __init__(self, race: Race, chance: random.Random, times: Sequence[int] | None = None) -> None:
        """Begins with an empty line, or with every train placed at `times`."""
        self.race, self.network, self.chance = race, race.network, chance
        self.lo, self.hi = list(times or self.network.earliest), list(times or self.network.earliest)
        """Equal but for the train being placed."""
        self._weights = {term: weight for goal in race.goals[::-1] for term, weight in goal.weights.items()}
        self._starts = np.full(len(race.trains), NEVER)
        self._ends = np.full(len(race.trains), -NEVER)
        if times:
            self._starts[:] = [times[event] for event in self.network.first[:-1]]
            self._ends[:] = [times[event - 1] for event in self.network.first[1:]]

    def place_all(self, trains: Iterable[int], setbacks: int) -> list[int] | None:
        """Place these trains in this order. One with no path takes out a train in its way, which goes next."""
        queue = deque(trains)
        for train in queue:
            self._remove(train)
        while queue:
            self.race.keep_going()
            path = self._place(queue[0])
            if path.times is not None:
                queue.popleft()
                continue
            blockers = sorted(path.blockers.union(self._tied(queue[0])))
            setbacks -= 1
            if not blockers or setbacks < 0:
                return None
            queue.insert(1, evicted := self.chance.choice(blockers))
            self._remove(evicted)
        return self.lo

    def _remove(self, train: int) -> None:
        self._starts[train], self._ends[train] = NEVER, -NEVER

    def _tied(self, train: int) -> set[int]:
        owner = self.network.owner
        others = {owner[event] for _, arc in self.network.ties_of[train] for event in arc[:2]}
        return {other for other in others if self._starts[other] < NEVER}

    def _place(self, train: int) -> Route:
        network, lo, hi = self.network, self.lo, self.hi
        events = network.events(train)
        own = slice(events.start, events.stop)
        look = _FIRST_LOOK_S
        while True:
            lo[own], hi[own] = network.earliest[own], network.latest[own]
            self._respect_ties(train)
            limited = [
                min(latest, earliest + look) for earliest, latest in zip(lo[own], hi[own], strict=True)
            ]
            whole, hi[own] = limited == hi[own], limited
            path = self._route(train)
            if path.times is not None:
                lo[own] = hi[own] = path.times
                self._starts[train], self._ends[train] = path.times[0], path.times[-1]
            if path.times is not None or whole or look > 4 * max(self._ends.max() - lo[own.start], 86_400):
                return path
            look *= 3

    def _respect_ties(self, train: int) -> None:
        network, lo, hi, tied = self.network, self.lo, self.hi, self._tied(train)
        for _, (u, v, gap) in network.ties_of[train]:
            if network.owner[u] in tied:
                lo[v] = max(lo[v], lo[u] + gap)
            elif network.owner[v] in tied:
                hi[u] = min(hi[u], hi[v] - gap)
        for event in network.events(train)[1:] if tied else ():
            lo[event] = max(lo[event], lo[event - 1] + network.least[event - 1])

    def _route(self, train: int) -> Route:
        conflicts, network, lo, hi = self.race.conflicts, self.network, self.lo, self.hi
        events = network.events(train)
        if any(lo[event] > hi[event] for event in events):
            return Route(None, set())
        start, end = lo[events[0]] - conflicts.margin, hi[events[-1]] + conflicts.margin
        near = np.flatnonzero((self._starts < end) & (self._ends > start)).tolist()
        found = list(conflicts.closures(train, lo, hi))
        for other in near:
            found += conflicts.between(train, other, lo, hi)
        for site in conflicts.crowdable:
            if network.low[train] <= site <= network.high[train] and len(near) >= network.capacity[site]:
                found += conflicts.crowds(site, [train, *near], lo, hi, every=True)
        return route(self.race.costs, self._weights, train, found, lo, hi)
