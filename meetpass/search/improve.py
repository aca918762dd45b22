"""Improves the best timetable step by step, giving most of the time to the moves that have paid of late."""

import math
import random
import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from meetpass.problem.arcs import EventTimes
from meetpass.problem.problem import Solution
from meetpass.problem.retime import as_early_as_possible
from meetpass.search.budget import Budget
from meetpass.search.incumbent import Incumbent
from meetpass.search.operators.moves import Reorder, Resequence, reroute


@dataclass
class _Move:
    name: str
    make: Callable[[EventTimes, Budget], EventTimes | None]
    gain: float = 0
    seconds: float = 1e-9
    """Both fade, so that they tell of the recent past."""


class Improver:
    def __init__(self, best: Incumbent, seed: int) -> None:
        self.best, self.task, task, rng = best, best.task, best.task, random.Random(seed)
        self._moves = [_Move("reordering", Reorder(task, rng, *size)) for size in task.parameters.reorderings]
        routable = any(goal.weights.keys() & {"travel_time", "delay"} for goal in task.goals)
        if routable and not task.problem.graph.free_periods:
            self._moves.append(_Move("rerouting", partial(reroute, task, rng)))
            if "delay" in task.goal.weights:
                self._moves.append(_Move("resequencing", Resequence(task, rng)))

    def step(self, budget: Budget) -> None:
        """One attempt on the best timetable, which must exist."""
        began, base, move = time.monotonic(), self.best.solution, self._next_move()
        assert base is not None
        if (found := move.make(base.times, budget)) is not None:
            self.best.offer(self._merged(base, found), move.name)
        took = time.monotonic() - began
        fade = math.exp(-took / self.task.parameters.memory_s)
        for other in self._moves:
            other.gain, other.seconds = other.gain * fade, other.seconds * fade
        move.gain += 0 if found is None else base.value(self.task.goal) - self.task.value(found)
        move.seconds += took

    def _next_move(self) -> _Move:
        even = self.task.parameters.even_share
        rates = [move.gain / move.seconds + 1e-9 for move in self._moves]
        shares = [even / len(rates) + (1 - even) * rate / sum(rates) for rate in rates]
        return min(zip(self._moves, shares, strict=True), key=lambda pair: pair[0].seconds / pair[1])[0]

    def _merged(self, base: Solution, found: EventTimes) -> Solution:
        """Carry a change over to the best timetable, which another process may have moved on meanwhile."""
        problem, latest = self.task.problem, self.best.solution
        if latest is not None and latest is not base:
            merged, changed = list(latest.times), set()
            for train, own in enumerate(problem.events.slices):
                if list(base.times[own]) != found[own]:
                    merged[own] = found[own]
                    changed.add(train)
            valid = problem.keeps_own_rules(changed, merged)
            if valid and not problem.conflicts.broken(problem.trains, merged, changed, most=1):
                found = min(found, merged, key=self.task.value)
        solution = Solution(problem, found)
        return (
            as_early_as_possible(solution, self.task.goals) if "delay" in self.task.goal.weights else solution
        )
