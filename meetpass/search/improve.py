"""Improves the best timetable step by step, giving most of the time to the moves that have paid of late.

Where the trains repeat, it first improves a timetable that repeats too.
"""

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
from meetpass.search.operators.cycle import Cycle
from meetpass.search.operators.moves import Focus, Reorder, Resequence, reroute


@dataclass
class _Move:
    """A kind of change to a timetable, with what it has gained and how long it has taken."""

    name: str
    make: Callable[[EventTimes, Focus, Budget], EventTimes | None]
    gain: float = 0
    seconds: float = 1e-9
    """Both fade, so that they tell of the recent past."""


class _Cyclic:
    """The best timetable that repeats. It may start out worse than the best of all."""

    def __init__(self, cycle: Cycle, best: Incumbent, start: Solution, budget: Budget) -> None:
        self.cycle, self._best, self._solution, self._in_vain = cycle, best, start, 0
        self._end = time.monotonic() + best.task.parameters.cycle_share * budget.left

    @classmethod
    def begin(cls, best: Incumbent, rng: random.Random, budget: Budget) -> "_Cyclic | None":
        task, known = best.task, best.solution
        if known is None or (cycle := Cycle.of(task)) is None:
            return None
        times = known.times if cycle.holds(known.times) else cycle.start(rng, budget)
        if times is None or task.value(times) - task.floor > 2 * (best.value - task.floor):
            return None
        best.offer(start := Solution(task.problem, times), "insertion")
        return cls(cycle, best, start, budget)

    @property
    def solution(self) -> Solution:
        latest = self._best.solution
        if latest is not None and latest is not self._solution and self.cycle.holds(latest.times):
            self._solution, self._in_vain = latest, 0
        return self._solution

    def pays(self) -> bool:
        """Asked once before each move."""
        self._in_vain += 1
        if self._in_vain > self._best.task.parameters.cycle_patience * len(self.cycle.copies):
            self._end = -math.inf
        return time.monotonic() < self._end

    def offer(self, solution: Solution, source: str) -> None:
        goal = self._best.task.goal
        if goal.beats(solution.value(goal), self._solution.value(goal)):
            self._solution, self._in_vain = solution, 0
            self._best.offer(solution, source)


class Improver:
    """A large neighbourhood search that chooses its moves adaptively."""

    def __init__(self, best: Incumbent, seed: int) -> None:
        self.best, self.task, task, rng = best, best.task, best.task, random.Random(seed)
        self._rng, self._begun = rng, False
        self._cyclic: _Cyclic | None = None
        self._moves = [_Move("reordering", Reorder(task, rng, *size)) for size in task.parameters.reorderings]
        routable = any(goal.weights.keys() & {"travel_time", "delay"} for goal in task.goals)
        if routable and not (task.problem.graph.free_periods or task.problem.data.has_switches):
            self._moves.append(_Move("rerouting", partial(reroute, task, rng)))
            if "delay" in task.goal.weights:
                self._moves.append(_Move("resequencing", Resequence(task, rng)))

    def step(self, budget: Budget) -> None:
        """One attempt on the best timetable, which must exist."""
        if not self._begun:
            self._begun, self._cyclic = True, _Cyclic.begin(self.best, self._rng, budget)
        cyclic = self._cyclic if self._cyclic and self._cyclic.pays() else None
        began, base, move = time.monotonic(), (cyclic or self.best).solution, self._next_move()
        assert base is not None
        found = move.make(base.times, cyclic.cycle.focus(self._rng) if cyclic else self._focus(base), budget)
        if found is not None and cyclic:
            found = cyclic.cycle.spread(base.times, found)
        if found is not None:
            (cyclic or self.best).offer(self._merged(base, found, (cyclic or self.best).solution), move.name)
        took = time.monotonic() - began
        fade = math.exp(-took / self.task.parameters.memory_s)
        for other in self._moves:
            other.gain, other.seconds = other.gain * fade, other.seconds * fade
        move.gain += 0 if found is None else base.value(self.task.goal) - self.task.value(found)
        move.seconds += took

    def _focus(self, base: Solution) -> Focus:
        """Trains that are later than in the proof's relaxation are chosen more often."""
        task, trains, delay = self.task, self.task.problem.trains, self.task.problem.objective.delay
        if "delay" not in task.goal.weights:
            return Focus(self._rng.choice(trains), trains)
        ideal = self.best.guide or task.problem.running_alone
        regrets = [math.sqrt(max(0, delay(train, base.times) - delay(train, ideal))) for train in trains]
        anyway = task.parameters.even_share * sum(regrets) / len(trains) + 1e-9
        return Focus(self._rng.choices(trains, [regret + anyway for regret in regrets])[0], trains)

    def _next_move(self) -> _Move:
        even = self.task.parameters.even_share
        rates = [move.gain / move.seconds + 1e-9 for move in self._moves]
        shares = [even / len(rates) + (1 - even) * rate / sum(rates) for rate in rates]
        return min(zip(self._moves, shares, strict=True), key=lambda pair: pair[0].seconds / pair[1])[0]

    def _merged(self, base: Solution, found: EventTimes, latest: Solution | None) -> Solution:
        """Carry a change over to the best timetable, which another process may have moved on meanwhile."""
        problem = self.task.problem
        if latest is not None and latest is not base:
            merged, changed = list(latest.times), set()
            for train, variables in enumerate(problem.events.variables):
                if list(base.times[variables]) != found[variables]:
                    merged[variables] = found[variables]
                    changed.add(train)
            valid = problem.keeps_own_rules(changed, merged)
            if valid and not problem.conflicts.broken(problem.trains, merged, changed, most=1):
                found = min(found, merged, key=self.task.value)
        solution = Solution(problem, found)
        return (
            as_early_as_possible(solution, self.task.goals) if "delay" in self.task.goal.weights else solution
        )
