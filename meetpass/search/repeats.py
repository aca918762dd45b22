"""Which trains repeat each other later in the day. What is found or proved for some then serves for the rest."""

import math
from collections.abc import Hashable, Iterable, Sequence
from functools import cached_property
from itertools import pairwise

from meetpass.problem.arcs import UNBOUNDED, EventTimes
from meetpass.problem.problem import Problem


class Repeats:
    def __init__(self, problem: Problem) -> None:
        self.problem, self.graph, self.events = problem, problem.graph, problem.events
        self.starts = [self.graph.earliest[own[0]] for own in self.events.departures]
        self._kinds: dict[Hashable, int] = {}
        self._kind_of: dict[int, int] = {}

    def kind(self, train: int) -> int:
        """Trains of one kind have the same rules and costs, counted from their `starts`."""
        if train not in self._kind_of:
            self._kind_of[train] = self._kinds.setdefault(self._description(train), len(self._kinds))
        return self._kind_of[train]

    def pattern(self, trains: Iterable[int]) -> Hashable:
        """Equal for sets of trains that pose the same problem on their own, at different times of day."""
        events, graph = self.events, self.graph
        members = sorted(trains, key=lambda train: (self.starts[train], self.kind(train)))
        place, start = {train: k for k, train in enumerate(members)}, self.starts[members[0]]
        ties = frozenset(
            (rule, gap, *((place[events.owner[event]], events.position(event)) for event in (u, v)))
            for train in members
            for rule, (u, v, gap) in graph.ties_of(train)
            if events.owner[u] in place and events.owner[v] in place
        )
        return tuple((self.kind(train), self.starts[train] - start) for train in members), ties

    @cached_property
    def period(self) -> int:
        """The least time after which every train comes again, or 0 if some train never does."""
        starts: dict[int, list[int]] = {}
        for train in self.problem.trains:
            starts.setdefault(self.kind(train), []).append(self.starts[train])
        return math.lcm(*(_least_shift(sorted(own)) for own in starts.values()))

    def copies(self, period: int) -> list[list[int]]:
        """The trains, in sets that are whole periods apart."""
        found: dict[tuple[int, int], list[int]] = {}
        for train in sorted(self.problem.trains, key=self.starts.__getitem__):
            found.setdefault((self.kind(train), self.starts[train] % period), []).append(train)
        return list(found.values())

    def moved(self, times: EventTimes, train: int, copy: int) -> Sequence[int]:
        """The times at which `copy` runs as `train` does."""
        shift = self.starts[copy] - self.starts[train]
        return [time + shift for time in times[self.events.slices[train]]]

    def _description(self, train: int) -> Hashable:
        graph, own, events = self.graph, self.events.trains[train], self.events.slices[train]
        has_facts = own.past or own.waits or self.events.has_arrived(train, own.route.sites[0])
        if has_facts or own.fixed or own.tracks or self._may_meet_works(train):
            return train
        start = self.starts[train]
        return (
            own.route,
            own.service.model_dump_json(include={"rolling_stock", "passenger", "priority", "weight"}),
            tuple((call.dwell, call.run) for call in own.calls),
            tuple(graph.most[events]),
            tuple(time - start for time in graph.earliest[events]),
            tuple(time - start if time < UNBOUNDED else None for time in graph.latest[events]),
            tuple((position, target - start) for position, target in own.targets),
            start % graph.step,
        )

    def _may_meet_works(self, train: int) -> bool:
        scenario, margin = self.problem.railway.scenario, self.problem.conflicts.margin
        first, last = self.problem.conflicts.presence[train]
        start, end = self.graph.earliest[first] - margin, self.graph.latest[last] + margin
        return any(own.start <= end and start <= own.end for own in scenario.timed_works)


def _least_shift(starts: Sequence[int]) -> int:
    """The time after which these starts fall the same way again, or 0."""
    gaps = [later - start for start, later in pairwise(starts)]
    counts = (count for count in range(1, len(gaps) // 2 + 2) if gaps[count:] == gaps[:-count])
    return sum(gaps[: next(counts, 0)])
