"""Builds a timetable one train at a time, each on its best path through those placed so far."""

import random
from collections import deque
from collections.abc import Iterable
from itertools import pairwise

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
        self._starts = np.array([times[own[0]] if times else NEVER for own in self.events.of])
        self._ends = np.array([times[own[-1]] if times else -NEVER for own in self.events.of])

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
                self._starts[train], self._ends[train] = path.times[0], path.times[-1]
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
        lo, hi, own, margin = self.lo, self.hi, self.events.of[train], self.conflicts.margin
        if any(lo[event] > hi[event] for event in own):
            return TrainPath(None, set())
        near = np.flatnonzero(
            (self._starts < hi[own[-1]] + margin) & (self._ends > lo[own[0]] - margin)
        ).tolist()
        router = Router(self.task.problem, train, self._weights, self.task.parameters.labels)
        return router.route(self.conflicts.around(train, near, lo, hi, every=True), lo, hi)
