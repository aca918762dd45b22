"""Inserts a whole series at once: one path, which its trains repeat at a period.

Whatever a later train of the series has to settle is moved back by so many periods, and asked of the first.
Most of the trains see the same traffic around them, so the work hardly grows with their number.
"""

import random
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from meetpass.problem.arcs import MIDNIGHT, NEVER, UNBOUNDED, Conflict, EventTimes, Shape, Tie, holds
from meetpass.search.budget import Budget
from meetpass.search.operators.insertion import Insertion
from meetpass.search.operators.routing import Router, TrainPath
from meetpass.search.task import Task

_Sight = tuple[int, int, int]
"""Another train as a series' first sees it: the first of its own series, and when it starts and ends."""


class _RepeatedPath(NamedTuple):
    """The trains of a series, which all take one path, a period apart."""

    trains: range
    period: int

    def shift(self, train: int) -> int:
        return (train - self.trains[0]) * self.period


class SeriesInsertion(Insertion):
    """The first train of a series that has a period stands for all of them. Other trains are placed singly."""

    def __init__(self, task: Task, budget: Budget, rng: random.Random, periods: Mapping[int, int]) -> None:
        """`periods` is by the first train of each series."""
        super().__init__(task, budget, rng)
        self._repeated = {
            series.trains[0]: _RepeatedPath(series.trains, period)
            for series in self.graph.series
            if (period := periods.get(series.trains[0]))
        }
        self._leaders = np.arange(len(self.graph.chains))
        for first, repeated in self._repeated.items():
            self._leaders[repeated.trains] = first
        self._works = {period for chain in set(self.graph.chains) for period in self.conflicts.periods(chain)}

    def place_all(
        self, trains: Iterable[int], evictions: int, on_stuck: Callable[[set[int]], None] | None = None
    ) -> list[int] | None:
        times = super().place_all(
            (train for train in trains if self._leaders[train] == train), evictions, on_stuck
        )
        problem = self.task.problem
        # With these, two trains that see the same traffic at the same times may yet have different things to settle.
        if (
            self.events.onward
            or self.conflicts.numbered
            or self.conflicts.given
            or self._works
            or self.conflicts.uses.offsets[1:]
        ):
            stop = self.budget.keep_going
            if times is None or self.conflicts.broken(problem.trains, times, most=1, keep_going=stop):
                return None
        return times

    def _members(self, train: int) -> Iterable[int]:
        return self._repeated[train].trains if train in self._repeated else [train]

    def _remove(self, train: int) -> None:
        for member in self._members(train):
            super()._remove(member)

    def _ties(self, train: int) -> Sequence[Tie]:
        repeats = int(self._leaders[train]) in self._repeated
        return self.graph.links_of.get(train, ()) if repeats else super()._ties(train)

    def _blockers(self, train: int, path: TrainPath) -> set[int]:
        of_one = super()._blockers
        found = (other for member in self._members(train) for other in of_one(member, path))
        return {int(self._leaders[other]) for other in found} - {train}

    def _widest(self, train: int, lo: EventTimes) -> int:
        """A series that has waited for a whole period is back among the same traffic."""
        if (repeated := self._repeated.get(train)) is None:
            return super()._widest(train, lo)
        return repeated.period + lo[-1] - lo[0]

    def _limits(self, train: int) -> tuple[list[int], list[int]]:
        if (repeated := self._repeated.get(train)) is None:
            return super()._limits(train)
        lo, hi = map(np.array, super()._limits(train))
        for member in repeated.trains[1:]:
            self.budget.keep_going()
            earliest, latest = map(np.array, super()._limits(member))
            lo = np.maximum(lo, earliest - repeated.shift(member))
            hi = np.minimum(hi, np.where(latest < UNBOUNDED, latest - repeated.shift(member), NEVER))
        return lo.tolist(), hi.tolist()

    def _route(self, train: int, lo: list[int], hi: list[int]) -> TrainPath:
        if (repeated := self._repeated.get(train)) is None:
            return super()._route(train, lo, hi)
        found, seen = dict[object, Conflict](), set[_Sight]()
        for member in self._telling(repeated, lo[0], hi[-1]):
            self.budget.keep_going()
            shift = repeated.shift(member)
            self._put(member, [time + shift for time in lo], [time + shift for time in hi])
            near = dict(zip(self._sights(others := self.timelines.near(member), shift), others, strict=True))
            new = [other for sight, other in near.items() if sight not in seen]
            seen.update(near)
            found.update(self._folded(repeated, member, self.timelines.conflicts(member, new, every=True)))
        router = Router(self.problem, train, self._weights, self.task.parameters.series_labels, {})
        for _ in range(self.task.parameters.routing_rounds):
            self._put(train, lo, hi)
            if (path := router.route(found.values(), self.lo, self.hi)).times is None:
                return path
            telling = self._telling(repeated, path.times[0], path.times[-1])
            self._settle(train, path.times)
            late = dict(each for member in telling for each in self._broken(repeated, member))
            self._remove(train)
            if not late:
                return path
            if late.keys() <= found.keys():
                break
            found |= late
        return TrainPath(None, set())

    def _settle(self, train: int, times: list[int]) -> None:
        repeated = self._repeated.get(train) or _RepeatedPath(range(train, train + 1), 0)
        for member in repeated.trains:
            self.budget.keep_going()
            shift = repeated.shift(member)
            super()._settle(member, self.events.shifted(member, times, shift))

    def _telling(self, repeated: _RepeatedPath, start: int, end: int) -> list[int]:
        """The trains of a series that between them have everything to settle that any of them has."""
        conflicts, trains, margin = self.conflicts, repeated.trains, self.conflicts.margin
        seen: list[tuple[frozenset[object], int]] = []
        for member in trains:
            shift = repeated.shift(member)
            first, last = (
                self.lo[event] if self.timelines.is_placed(self.events.owner[event]) else time + shift
                for event, time in zip(conflicts.presence[member], (start, end), strict=True)
            )
            view: list[object] = [(first - shift, last - shift)]
            first, last = min(first, start + shift) - margin, max(last, end + shift) + margin
            view += self._sights(self.timelines.between(first, last), shift)
            reach = (last - first) // repeated.period + 1
            view += range(max(-reach, trains[0] - member), min(reach, trains[-1] - member) + 1)
            if any(begins <= last and first <= ends for begins, ends in self._works):
                view.append(("alone", member))
            seen.append((frozenset(view), member))
        kept: dict[frozenset[object], int] = {}
        for view_of, member in sorted(dict(seen).items(), key=lambda entry: -len(entry[0])):
            self.budget.keep_going()
            if not any(view_of <= other for other in kept):
                kept[view_of] = member
        return sorted(kept.values())

    def _sights(self, others: list[int], shift: int) -> Iterable[_Sight]:
        columns = (
            self._leaders[others],
            self.timelines.starts[others] - shift,
            self.timelines.ends[others] - shift,
        )
        return zip(*(column.tolist() for column in columns), strict=True)

    def _broken(self, repeated: _RepeatedPath, member: int) -> Iterator[tuple[object, Conflict]]:
        """With the whole series in place, so that its trains may also be in each other's way."""
        self.budget.keep_going()
        ties = (tie for tie in self.graph.ties_of(member) if not holds((tie.arc,), self.lo))
        found = [Conflict(Shape.ANY, rule, (member,), (), ((arc,),)) for rule, arc in ties]
        found += self.timelines.conflicts(member, self.timelines.near(member))
        found += self._broken_late(member)
        return self._folded(repeated, member, found)

    def _folded(
        self, repeated: _RepeatedPath, member: int, conflicts: Iterable[Conflict]
    ) -> Iterator[tuple[object, Conflict]]:
        """As conflicts of the first train, with all other events as times of day. Each comes with a key."""
        events, first, stand_ins = self.events, repeated.trains[0], self._stand_ins(member)

        def folded(event: int) -> tuple[int, int]:
            event = stand_ins.get(event, event)
            if (train := events.owner[event]) in repeated.trains:
                return events.of[first][events.position(event)], repeated.shift(train)
            return MIDNIGHT, self.lo[event]

        for conflict in conflicts:
            options = []
            for option in conflict.options:
                ends = ((folded(tail), folded(head), gap) for tail, head, gap in option)
                arcs = [(u, v, gap + after_u - after_v) for (u, after_u), (v, after_v), gap in ends]
                if all(u != v or gap <= 0 for u, v, gap in arcs):
                    options.append(tuple(arc for arc in arcs if arc[0] != arc[1]))
            yield tuple(options), conflict._replace(options=tuple(options))
