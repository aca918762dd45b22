"""Folds a day that repeats into one period. A change to that small problem pays in every period of the day."""

from dataclasses import replace
from itertools import chain

from meetpass.problem.arcs import EventTimes
from meetpass.problem.problem import Problem
from meetpass.search.repeats import Repeats

_MOST_SHIFTS = 400


class Fold:
    """One period's trains, each using its resources again a period later, and so on.

    Ties to the trains of other periods are lost, so what is unfolded is only a guide to a timetable.
    """

    def __init__(self, whole: Problem, repeats: Repeats, copies: list[list[int]]) -> None:
        self._whole, self._repeats, period = whole, repeats, repeats.period
        middle = (min(repeats.starts) + max(repeats.starts)) // 2
        self._copies = {
            min(each, key=lambda train: abs(repeats.starts[train] - middle)): each for each in copies
        }
        part = whole.of_trains(sorted(self._copies))
        earliest, longest = part.graph.earliest, max(map(part.objective.free_travel, part.trains))
        self.is_roomy = period >= 2 * longest
        """Whether a period is so long that to repeat it hardly restricts the trains."""
        # A train's later copies matter for as long as some train of the period may still be running.
        until, trains = max(earliest) + longest * 3 // 4, []
        for train, events in zip(part.data.trains, part.events.of, strict=True):
            shifts = range(0, until - earliest[events[0]], period)[:_MOST_SHIFTS] or [0]
            uses = tuple(use._replace(shift=use.shift + by) for by in shifts for use in train.chain.uses)
            trains.append(train._replace(chain=replace(train.chain, uses=uses)))
        self.problem = Problem.of(replace(part.data, trains=trains))

    @classmethod
    def of(cls, whole: Problem) -> "Fold | None":
        """If every train repeats, and the day has more than two periods."""
        if not (repeats := Repeats(whole)).period:
            return None
        copies = repeats.copies(repeats.period)
        return cls(whole, repeats, copies) if len(whole.trains) > 2 * len(copies) else None

    def unfolded(self, times: EventTimes) -> list[int]:
        starts, events, runs = self._repeats.starts, self._whole.events, dict[int, list[int]]()
        for train, variables in zip(sorted(self._copies), self.problem.events.variables, strict=True):
            for copy in self._copies[train]:
                runs[copy] = events.shifted(copy, times[variables], starts[copy] - starts[train])
        return [0, *chain.from_iterable(runs[train] for train in self._whole.trains)]
