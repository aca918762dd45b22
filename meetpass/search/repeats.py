"""Which trains repeat each other later in the day. What is found or proved for some then serves for the rest."""

import math
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import fields
from functools import cached_property
from itertools import pairwise

from meetpass.problem.arcs import UNBOUNDED
from meetpass.problem.data import Chain
from meetpass.problem.problem import Problem


class Repeats:
    """Compares trains' data, with each train's times counted from its own start."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self.graph, self.events = problem, problem.graph, problem.events
        self.starts = [self.graph.earliest[self.graph.journey(train)[0]] for train in problem.trains]
        self._chains: dict[Chain, int] = {}
        self._kinds: dict[Hashable, int] = {}
        self._kind_of: dict[int, int] = {}

    def kind(self, train: int) -> int:
        """Trains of one kind have the same rules and costs, counted from their `starts`."""
        if train not in self._kind_of:
            self._kind_of[train] = self._kinds.setdefault(self._description(train), len(self._kinds))
        return self._kind_of[train]

    def signature(self, trains: Iterable[int]) -> Hashable:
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
        return math.lcm(*(_least_shift(sorted(each)) for each in starts.values()))

    def copies(self, period: int) -> list[list[int]]:
        """The trains, in sets that are whole periods apart."""
        found: dict[tuple[int, int], list[int]] = {}
        for train in sorted(self.problem.trains, key=self.starts.__getitem__):
            found.setdefault((self.kind(train), self.starts[train] % period), []).append(train)
        return list(found.values())

    def _description(self, train: int) -> Hashable:
        """All of a train's data, with times counted from its start. Only what cannot bear on a value is left out."""
        graph, events, start = self.graph, self.events.slices[train], self.starts[train]
        if self._depends_on_the_clock(train):
            return train
        data = self.problem.data.trains[train]
        if data.chain not in self._chains:
            described = tuple(
                getattr(data.chain, field.name) for field in fields(Chain) if field.name != "conflicts"
            )
            self._chains[data.chain] = self._kinds.setdefault(described, len(self._kinds))
        shifted = data._replace(
            earliest=tuple(time - start for time in graph.earliest[events]),
            latest=tuple(time - start if time < UNBOUNDED else UNBOUNDED for time in graph.latest[events]),
            targets=tuple((position, due - start, weight) for position, due, weight in data.targets),
        )
        kept = (
            value
            for name, value in shifted._asdict().items()
            if name not in ("name", "chain", "planned", "usual")
        )
        return self._chains[data.chain], start % graph.step, *kept

    def _depends_on_the_clock(self, train: int) -> bool:
        graph, conflicts, chain = self.graph, self.problem.conflicts, self.graph.chains[train]
        if chain.flags or chain.switches or train in conflicts.given:
            return True
        first, last = conflicts.presence[train]
        start, end = graph.earliest[first] - conflicts.margin, graph.latest[last] + conflicts.margin
        return any(begins <= end and start <= ends for begins, ends in conflicts.periods(chain))


def _least_shift(starts: Sequence[int]) -> int:
    """The time after which these starts fall the same way again, or 0."""
    gaps = [later - start for start, later in pairwise(starts)]
    counts = (count for count in range(1, len(gaps) // 2 + 2) if gaps[count:] == gaps[:-count])
    return sum(gaps[: next(counts, 0)])
