"""Builds a timetable one train at a time, each on its best path through those placed so far."""

import random
from collections import deque
from collections.abc import Callable, Iterable, Sequence
from operator import gt

import numpy as np

from meetpass.problem.arcs import NEVER, Conflict, EventTimes, Tie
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

    def place_all(
        self, trains: Iterable[int], evictions: int, on_stuck: Callable[[set[int]], None] | None = None
    ) -> list[int] | None:
        """Place these trains in this order. One with no path takes out a train in its way, which goes next.

        `on_stuck` is told of each train with no path, together with those in its way.
        """
        queue = deque(trains)
        for train in queue:
            self._remove(train)
        while queue:
            self.budget.keep_going()
            path = self._place(queue[0])
            if path.times is not None:
                queue.popleft()
                continue
            blockers = sorted(self._blockers(queue[0], path))
            if on_stuck:
                on_stuck({queue[0], *blockers})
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

    def _ties(self, train: int) -> Sequence[Tie]:
        return self.graph.ties_of(train)

    def _blockers(self, train: int, path: TrainPath) -> set[int]:
        """Placed trains only: a turnaround's stay also names the train that is still to come."""
        tied = {self.events.owner[event] for _, arc in self._ties(train) for event in arc[:2]}
        return {other for other in path.blockers | tied if self._starts[other] < NEVER}

    def _place(self, train: int) -> TrainPath:
        """It is tried within a window after its earliest times, which widens until it fits."""
        (lo, hi), window = self._limits(train), self.task.parameters.insertion_window_s
        if any(map(gt, lo, hi)):
            return TrainPath(None, set())
        while True:
            limited = [min(latest, earliest + window) for earliest, latest in zip(lo, hi, strict=True)]
            path = self._route(train, lo, limited)
            if path.times is not None:
                self._settle(train, path.times)
                return path
            self._note_mates(train)
            if limited[: path.reached] == hi[: path.reached] or window > self._widest(train, lo):
                return path
            window *= 3

    def _widest(self, train: int, lo: EventTimes) -> int:
        return 4 * max(int(self._ends.max()) - lo[0], 86_400)

    def _limits(self, train: int) -> tuple[list[int], list[int]]:
        """The earliest and latest time of each of its events, given the placed trains that it is tied to."""
        graph, owner, own = self.graph, self.events.owner, self.events.slices[train]
        lo, hi, pushed = list(graph.earliest[own]), list(graph.latest[own]), False
        for _, (u, v, gap) in self._ties(train):
            if self._starts[owner[u]] < NEVER:
                place, pushed = self.events.position(v), True
                lo[place] = max(lo[place], self.lo[u] + gap)
            elif self._starts[owner[v]] < NEVER:
                place = self.events.position(u)
                hi[place] = min(hi[place], self.hi[v] - gap)
        for place, least in enumerate(graph.least[own][:-1], 1) if pushed else ():
            lo[place] = max(lo[place], lo[place - 1] + least)
        return lo, hi

    def _put(self, train: int, lo: list[int], hi: list[int]) -> None:
        own = self.events.slices[train]
        self.lo[own], self.hi[own] = lo, hi
        for far, near in self._stand_ins(train).items():
            self.lo[far], self.hi[far] = self.lo[near], self.hi[near]

    def _settle(self, train: int, times: list[int]) -> None:
        self._put(train, times, times)
        self._note(train)
        self._note_mates(train)

    def _near(self, train: int) -> list[int]:
        """The placed trains that are under way while this one may be."""
        (first, last), margin = self.conflicts.presence[train], self.conflicts.margin
        start, end = self.lo[first] - margin, self.hi[last] + margin
        return np.flatnonzero((self._starts < end) & (self._ends > start)).tolist()

    def _route(self, train: int, lo: list[int], hi: list[int]) -> TrainPath:
        conflicts, labels = self.conflicts, self.task.parameters.labels
        router = Router(self.task.problem, train, self._weights, labels, self._stand_ins(train))
        self._put(train, lo, hi)
        found = conflicts.around(train, self._near(train), self.lo, self.hi, every=True)
        for _ in range(self.task.parameters.routing_rounds):
            self.budget.keep_going()
            if (path := router.route(found, self.lo, self.hi)).times is None:
                return path
            self._put(train, path.times, path.times)
            if not (late := self._broken_late(train)):
                return path
            self._put(train, lo, hi)
            found += late
        return TrainPath(None, set())

    def _broken_late(self, train: int) -> list[Conflict]:
        """Speed restrictions and track numbers have too many conflicts to list, so those are added as they turn up."""
        conflicts = self.conflicts
        if not (conflicts.numbered or self.graph.restrictions[train] or self.graph.step > 1):
            return []
        sites = [site for site in self.events.trains[train].route.sites if site in conflicts.numbered]
        placed = [train, *np.flatnonzero(self._starts < NEVER).tolist()] if sites else []
        return [*conflicts.of_run(train, self.lo), *conflicts.crowds(placed, self.lo, sites)]
