"""Timetables that repeat as their trains do. One change to such a timetable pays in every period of the day."""

import random
from collections.abc import Iterable

from meetpass.problem.arcs import MIDNIGHT, NEVER, EventTimes
from meetpass.search.budget import Budget
from meetpass.search.operators.insertion import Insertion
from meetpass.search.operators.moves import Focus
from meetpass.search.repeats import Repeats
from meetpass.search.task import Task


class Cycle:
    """The trains of a day that repeats, sorted into sets of copies that are whole periods apart."""

    def __init__(self, task: Task, repeats: Repeats, period: int) -> None:
        self.task, self.problem, self.repeats = task, task.problem, repeats
        self.copies = repeats.copies(period)
        self._middle = self._around((min(repeats.starts) + max(repeats.starts)) // 2)
        """One period's trains, with neighbours on both sides."""

    @classmethod
    def of(cls, task: Task) -> "Cycle | None":
        """If the trains repeat. The period is made long enough for a change not to reach its own copies."""
        problem, repeats = task.problem, Repeats(task.problem)
        if task.caps or task.goal.weights.keys() != {"travel_time"} or not repeats.period:
            return None
        least = task.parameters.journeys_in_a_cycle * max(map(problem.objective.free_travel, problem.trains))
        cycle = cls(task, repeats, repeats.period * int(1 + least // repeats.period))
        return cycle if len(problem.trains) > 2 * len(cycle.copies) else None

    def holds(self, times: EventTimes) -> bool:
        return self._copied(times, self._middle) == list(times)

    def start(self, rng: random.Random, budget: Budget) -> EventTimes | None:
        """Insert one period's trains, each with its copies. The important go first, and those that found no path."""
        trains, parameters = self.problem.data.trains, self.task.parameters
        order = sorted(self._middle, key=lambda train: -trains[train].priority)
        for _ in range(parameters.cycle_starts):
            # Trains wait far in the past until they are placed.
            times = [time - NEVER // 4 for time in self.problem.graph.earliest]
            times[MIDNIGHT] = 0
            for train in order:
                insertion = Insertion(self.task, budget, rng, times)
                if (placed := insertion.place_all([train], len(order))) is None:
                    order.insert(0, order.pop(order.index(train)))
                    break
                times = self._copied(placed, self._changed(times, placed))
            else:
                if self._if_valid(times):
                    return times
        return None

    def focus(self, rng: random.Random) -> Focus:
        train = rng.choice(self._middle)
        return Focus(train, self._around(self.repeats.starts[train]))

    def spread(self, before: EventTimes, after: EventTimes) -> EventTimes | None:
        """A change, made in every period."""
        return self._if_valid(self._copied(after, self._changed(before, after)))

    def _changed(self, before: EventTimes, after: EventTimes) -> list[int]:
        variables = enumerate(self.problem.events.variables)
        return [train for train, each in variables if list(before[each]) != list(after[each])]

    def _around(self, moment: int) -> list[int]:
        return [min(each, key=lambda train: abs(self.repeats.starts[train] - moment)) for each in self.copies]

    def _copied(self, times: EventTimes, trains: Iterable[int]) -> list[int]:
        result, originals = list(times), set(trains)
        for each in self.copies:
            for original in sorted(originals.intersection(each))[:1]:
                for copy in each:
                    result[self.problem.events.variables[copy]] = self.repeats.moved(times, original, copy)
        return result

    def _if_valid(self, times: EventTimes) -> EventTimes | None:
        problem = self.problem
        valid = problem.keeps_own_rules(problem.trains, times)
        return times if valid and not problem.conflicts.broken(problem.trains, times, most=1) else None
