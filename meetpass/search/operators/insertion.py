"""Builds a timetable one train at a time, each on its best path through those placed so far."""

import random
from collections import deque
from collections.abc import Iterable
from itertools import pairwise
from operator import gt

import numpy as np

from meetpass.problem.arcs import NEVER, EventTimes
from meetpass.search.budget import Budget
from meetpass.search.operators.routing import Router, TrainPath
from meetpass.search.task import Task


class Insertion:
    def __init__(
        self, task: Task, budget: Budget, rng: random.Random, times: EventTimes | None = None
    ) -> None:
        """Begins with an empty network, or with every train placed at `times`."""
        self.task, self.budget, self.rng = task, budget, rng
        self.graph, self.events, self.conflicts = (
            task.problem.graph,
            task.problem.events,
            task.problem.conflicts,
        )
        self.lo, self.hi = list(times or self.graph.earliest), list(times or self.graph.earliest)
        """Equal but for the train being placed."""
        self._weights = {term: weight for goal in task.goals[::-1] for term, weight in goal.weights.items()}
        presence = self.conflicts.presence
        self._starts = np.array([times[first] if times else NEVER for first, _ in presence])
        self._ends = np.array([times[last] if times else -NEVER for _, last in presence])

    def place_all(self, trains: Iterable[int], evictions: int) -> list[int] | None:
        """Place these trains in this order. One with no path takes out a train in its way, which goes next."""
        queue = deque(trains)
        for train in queue:
            self._remove(train)
        while queue:
            self.budget.keep_going()
            path = self._place(queue[0])
            if path.times is not None:
                queue.popleft()
                continue
            blockers = sorted(path.blockers.union(self._tied(queue[0])))
            evictions -= 1
            if not blockers or evictions < 0:
                return None
            queue.insert(1, evicted := self.rng.choice(blockers))
            self._remove(evicted)
        return self.lo

    def _remove(self, train: int) -> None:
        self._starts[train], self._ends[train] = NEVER, -NEVER
        self._note_mates(train)

    def _stand_ins(self, train: int) -> dict[int, int]:
        """Until the other train of a turnaround is placed, the stay is this one's call."""
        own, owner = self.events.of[train], self.events.owner
        ends = zip(self.conflicts.presence[train], (own[0], own[-1]), strict=True)
        return {far: near for far, near in ends if far != near and self._starts[owner[far]] == NEVER}

    def _note(self, train: int) -> None:
        """Where a train is, with its turnarounds."""
        for far, near in self._stand_ins(train).items():
            self.lo[far], self.hi[far] = self.lo[near], self.hi[near]
        first, last = self.conflicts.presence[train]
        self._starts[train], self._ends[train] = self.lo[first], self.hi[last]

    def _note_mates(self, train: int) -> None:
        for mate in {self.events.owner[event] for event in self.conflicts.presence[train]} - {train}:
            if self._starts[mate] < NEVER:
                self._note(mate)

    def _tied(self, train: int) -> set[int]:
        others = {self.events.owner[event] for _, arc in self.graph.ties_of(train) for event in arc[:2]}
        return {other for other in others if self._starts[other] < NEVER}

    def _place(self, train: int) -> TrainPath:
        """It is tried within a window after its earliest times, which widens until it fits."""
        lo, hi, own = self.lo, self.hi, self.events.slices[train]
        window = self.task.parameters.insertion_window_s
        while True:
            lo[own], hi[own] = self.graph.earliest[own], self.graph.latest[own]
            self._respect_ties(train)
            limited = [
                min(latest, earliest + window) for earliest, latest in zip(lo[own], hi[own], strict=True)
            ]
            whole, hi[own] = limited == hi[own], limited
            path = self._route(train)
            if path.times is not None:
                lo[own] = hi[own] = path.times
                self._note(train)
            self._note_mates(train)
            if path.times is not None or whole or window > 4 * max(self._ends.max() - lo[own][0], 86_400):
                return path
            window *= 3

    def _respect_ties(self, train: int) -> None:
        events, lo, hi, tied = self.events, self.lo, self.hi, self._tied(train)
        for _, (u, v, gap) in self.graph.ties_of(train):
            if events.owner[u] in tied:
                lo[v] = max(lo[v], lo[u] + gap)
            elif events.owner[v] in tied:
                hi[u] = min(hi[u], hi[v] - gap)
        for before, event in pairwise(events.of[train]) if tied else ():
            lo[event] = max(lo[event], lo[before] + self.graph.least[before])

    def _route(self, train: int) -> TrainPath:
        """Speed restrictions and track numbers have too many conflicts to list, so those are added as they turn up."""
        conflicts, lo, hi, own = self.conflicts, self.lo, self.hi, self.events.slices[train]
        if any(map(gt, lo[own], hi[own])):
            return TrainPath(None, set())
        stand_ins, (first, last) = self._stand_ins(train), conflicts.presence[train]
        for far, near in stand_ins.items():
            lo[far], hi[far] = lo[near], hi[near]
        start, end = lo[first] - conflicts.margin, hi[last] + conflicts.margin
        others = np.flatnonzero((self._starts < end) & (self._ends > start)).tolist()
        router = Router(self.task.problem, train, self._weights, self.task.parameters.labels, stand_ins)
        found = conflicts.around(train, others, lo, hi, every=True)
        for _ in range(self.task.parameters.routing_rounds):
            path = router.route(found, lo, hi)
            if path.times is None or not (
                conflicts.numbered or self.graph.restrictions[train] or self.graph.step > 1
            ):
                return path
            times = list(lo)
            times[own] = path.times
            for far, near in stand_ins.items():
                times[far] = times[near]
            sites = [site for site in self.events.trains[train].route.sites if site in conflicts.numbered]
            placed = np.flatnonzero(self._starts < NEVER).tolist() if sites else []
            if not (
                late := [*conflicts.of_run(train, times), *conflicts.crowds([train, *placed], times, sites)]
            ):
                return path
            found += late
        return TrainPath(None, set())
