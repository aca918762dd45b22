"""Builds a timetable one train at a time, each on its best path through those placed so far."""

import random
from collections import deque
from collections.abc import Callable, Iterable, Sequence
from operator import gt

from meetpass.problem.arcs import NEVER, Conflict, EventTimes, Tie
from meetpass.problem.timelines import Timelines
from meetpass.search.budget import Budget
from meetpass.search.operators.routing import Router, TrainPath
from meetpass.search.task import Task


class Insertion:
    """A timetable in which some trains are placed, and the others are still to come."""

    def __init__(
        self, task: Task, budget: Budget, rng: random.Random, times: EventTimes | None = None
    ) -> None:
        """Begins with an empty network, or with every train placed at `times`."""
        self.task, self.budget, self.rng = task, budget, rng
        self.problem = problem = task.problem.cautious
        self.graph, self.events, self.conflicts = problem.graph, problem.events, problem.conflicts
        self.lo, self.hi = list(times or self.graph.earliest), list(times or self.graph.earliest)
        """Equal but for the train being placed."""
        self.timelines = Timelines(self.conflicts, self.lo, self.hi, placed=times is not None)
        self._weights = {term: weight for goal in task.goals[::-1] for term, weight in goal.weights.items()}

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
        if any(stay.has_portions for stay in self.events.turnarounds.stays):
            # Which portion's stay counts is known only once all are placed.
            placed = [train for train in self.task.problem.trains if self.timelines.is_placed(train)]
            if self.conflicts.broken(placed, self.lo, most=1):
                return None
        return self.lo

    def _remove(self, train: int) -> None:
        self.timelines.remove(train)
        self._note_partners(train)

    def _stand_ins(self, train: int) -> dict[int, int]:
        """Until the other train of a turnaround is placed, the stay is this one's call."""
        events, owner = self.events.of[train], self.events.owner
        ends = zip(self.conflicts.presence[train], (events[0], events[-1]), strict=True)
        return {far: near for far, near in ends if far != near and not self.timelines.is_placed(owner[far])}

    def _stand_in(self, train: int) -> None:
        for far, near in self._stand_ins(train).items():
            self.lo[far], self.hi[far] = self.lo[near], self.hi[near]

    def _note_partners(self, train: int) -> None:
        """A stay at a turnaround changes for both its trains."""
        for partner in (self.events.feeder.get(train), self.events.onward.get(train)):
            if partner is not None and self.timelines.is_placed(partner):
                self._stand_in(partner)
                self.timelines.place(partner)

    def _ties(self, train: int) -> Sequence[Tie]:
        return self.graph.ties_of(train)

    def _blockers(self, train: int, path: TrainPath) -> set[int]:
        """Placed trains only: a turnaround's stay also names the train that is still to come."""
        tied = {self.events.owner[event] for _, arc in self._ties(train) for event in arc[:2]}
        return {other for other in path.blockers | tied if self.timelines.is_placed(other)}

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
            self._note_partners(train)
            if limited[: path.reached] == hi[: path.reached] or window > self._widest(train, lo):
                return path
            window *= 3

    def _widest(self, train: int, lo: EventTimes) -> int:
        return 4 * max(int(self.timelines.ends.max()) - lo[0], 86_400)

    def _limits(self, train: int) -> tuple[list[int], list[int]]:
        """The earliest and latest time of each of its events, given the placed trains that it is tied to."""
        graph, owner, events = self.graph, self.events.owner, self.events.slices[train]
        lo, hi, pushed = list(graph.earliest[events]), list(graph.latest[events]), False
        for _, (u, v, gap) in self._ties(train):
            if self.timelines.is_placed(owner[u]):
                place, pushed = self.events.position(v), True
                lo[place] = max(lo[place], self.lo[u] + gap)
            elif self.timelines.is_placed(owner[v]):
                place = self.events.position(u)
                hi[place] = min(hi[place], self.hi[v] - gap)
        for place, least in enumerate(graph.chains[train].least[:-1], 1) if pushed else ():
            lo[place] = max(lo[place], lo[place - 1] + least)
        return lo, hi

    def _put(self, train: int, lo: list[int], hi: list[int]) -> None:
        """Bounds that lack the flags leave every choice open."""
        variables, unset = self.events.variables[train], self.graph.chains[train].size - len(lo)
        self.lo[variables], self.hi[variables] = lo + [0] * unset, hi + [1] * unset
        self._stand_in(train)
        self.timelines.read(train)

    def _settle(self, train: int, times: list[int]) -> None:
        self._put(train, times, times)
        self.timelines.place(train)
        self._note_partners(train)

    def _route(self, train: int, lo: list[int], hi: list[int]) -> TrainPath:
        router = Router(
            self.problem, train, self._weights, self.task.parameters.labels, self._stand_ins(train)
        )
        self._put(train, lo, hi)
        found = self.timelines.conflicts(train, self.timelines.near(train), every=True)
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
        """Lazy rules and track numbers have too many conflicts to list, so those are added as they turn up."""
        conflicts, chain = self.conflicts, self.graph.chains[train]
        found = list(conflicts.of_run(train, self.lo)) if chain.lazy or chain.on_the_step else []
        if conflicts.numbered and (used := {use.resource for use in chain.uses} & {*conflicts.numbered}):
            found += conflicts.crowds({train, *self.timelines.between(-NEVER, NEVER)}, self.lo, used)
        return found
