"""The search for a level with `expected_delay`. It improves a timetable, and proves nothing.

With the orders held, the mean delay is convex, and a few steps place the slack. To choose the orders, it reverses
one at a time, lets the two trains find their way through the others, and places the slack again on a few days only.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property

from meetpass.problem.arcs import Conflict, Option, shortfall
from meetpass.problem.problem import Solution
from meetpass.robustness.prices import Fitted, Sample
from meetpass.robustness.steps import RobustTask, StepLimits, Stepper
from meetpass.search.budget import Budget
from meetpass.search.threads import in_threads

DAYS = 2000
"""To fit to. Beyond this, more days gain next to nothing."""
_SCREENING_DAYS = 250
_ORDERS = "opposing", "following"
_MOST_MOVING = 700
"""Events in one model. A longer timetable is fitted a few hours at a time."""
_REACH_S = 300
_REVERSAL_S = 900
"""Orders are reversed between trains that come within twice this time of each other."""
_LEAST_GAIN = 0.001
_MOST_STEPS = 25
_BEHIND = 0.7, 0.3, 0.15, 0.08, 0.05
"""New orders are given up once they are further behind the best than this share, after each step in turn."""


class Fitter:
    def __init__(self, robust: RobustTask, start: Fitted, on_gain: Callable[[Fitted], None]) -> None:
        self._robust, self._problem, self._on_gain = robust, robust.task.problem, on_gain
        self._stepper, self.best = Stepper(robust), start

    def run(self, budget: Budget) -> Fitted:
        """Until the budget ends, or nothing is left to try."""
        work = budget.part()
        in_threads(work, lambda: self._search(work))
        return self.best

    def _search(self, budget: Budget) -> None:
        self._polish(self.best, budget)
        if self._robust.weight and self.best.mean_delay and self._robust.most_delay == math.inf:
            self._choose_orders(budget)

    def _polish(self, fitted: Fitted, budget: Budget) -> None:
        """Places the slack in all trains, until that gains no more."""
        robust, windows = self._robust, list(self._windows(fitted.solution))
        damping, stalls = 0.6, 0
        for _ in range(_MOST_STEPS):
            before, best = fitted, self.best
            for done, trains in enumerate(windows):
                limits = StepLimits(trains, _REACH_S, damping, 3, share=1 / (len(windows) - done))
                fitted = self._stepped(fitted, limits, budget)
                self.best = min(self.best, fitted, key=robust.value)
            if self.best is not best:
                self._on_gain(self.best)
            if robust.value(before) - robust.value(fitted) <= _LEAST_GAIN * robust.scale(before):
                damping, stalls = 2 * damping, stalls + 1
                if stalls == 3:
                    return

    def _choose_orders(self, budget: Budget) -> None:
        """Tries every reversal in the best orders that have not had their turn, while those are near the best."""
        robust, days = (
            self._robust,
            Sample(self.best.sample.events, self._robust.task.parameters.seed, _SCREENING_DAYS),
        )
        leader = Fitted(days, self.best.solution)
        waiting, seen = [(robust.value(leader), leader.solution)], {_orders(leader)}
        while waiting:
            waiting.sort(key=lambda entry: -entry[0])
            if waiting[-1][0] > robust.value(leader) + _BEHIND[-1] * robust.scale(leader):
                return
            parent = Fitted(days, waiting.pop()[1])
            for seconds, conflict, option in self._reversals(parent.solution):
                limits = StepLimits(self._around(parent.solution, conflict.trains[0]), _REACH_S, 0.6, 1.2)
                reversal = replace(limits, reach=seconds + 60, forced={conflict: option})
                solution = self._stepper.step(parent, reversal, budget)
                if solution is None or (orders := _orders(child := Fitted(days, solution))) in seen:
                    continue
                seen.add(orders)
                if fitted := self._screened(child, leader, limits, budget):
                    waiting.append((robust.value(fitted), fitted.solution))
                    if robust.value(fitted) < robust.value(leader):
                        leader = fitted
                        waiting.append((robust.value(parent), parent.solution))
                        self._polish(Fitted(self.best.sample, fitted.solution), budget)
                        break

    def _screened(self, fitted: Fitted, leader: Fitted, limits: StepLimits, budget: Budget) -> Fitted | None:
        for behind in _BEHIND:
            if self._robust.value(fitted) > self._robust.value(leader) + behind * self._robust.scale(leader):
                return None
            if (better := self._stepped(fitted, limits, budget)) is fitted:
                limits = replace(limits, damping=2 * limits.damping)
            fitted = better
        return fitted

    def _stepped(self, fitted: Fitted, limits: StepLimits, budget: Budget) -> Fitted:
        """The better of a timetable and the one that a step leads to."""
        if (solution := self._stepper.step(fitted, limits, budget)) is None:
            return fitted
        return min(fitted, Fitted(fitted.sample, solution), key=self._robust.value)

    def _reversals(self, solution: Solution) -> list[tuple[int, Conflict, Option]]:
        """For each two trains that come near each other, and for each of them in turn, two ways to favour it.

        One is the least change. The other lets it go first all the way.
        """
        problem, times, graph = self._problem, solution.times, self._problem.graph
        lo = [max(time - _REVERSAL_S, least) for time, least in zip(times, graph.earliest, strict=True)]
        hi = [min(time + _REVERSAL_S, most) for time, most in zip(times, graph.latest, strict=True)]
        ends = {event for train in problem.trains for event in problem.graph.journey(train)}
        nearest: dict[object, tuple[int, Conflict, Option]] = {}
        whole = []
        for conflict in problem.conflicts.among(problem.trains, lo, hi):
            for side, option in enumerate(conflict.options if conflict.is_order else ()):
                possible = all(hi[v] - lo[u] >= gap for u, v, gap in option)
                if possible and (found := (shortfall(option, times), conflict, option))[0] > 0:
                    nearest[conflict.trains, side] = min(found, nearest.get((conflict.trains, side), found))
                    whole += [found] * (not ends.isdisjoint(option[0][:2]))
        return sorted({graph.normal_form(found[2]): found for found in (*nearest.values(), *whole)}.values())

    def _windows(self, solution: Solution) -> Iterator[Sequence[int]]:
        """Sets of trains that overlap, and together have every train."""
        left = sorted(self._problem.trains, key=lambda train: self._departure(solution, train))
        while left:
            yield (trains := self._around(solution, left[0]))
            left = [train for train in left if train not in trains]

    def _around(self, solution: Solution, train: int) -> Sequence[int]:
        """As many trains as one model takes, the nearest in time first. A clock-face service moves as one."""
        events, time = self._problem.events, self._departure(solution, train)
        chosen, size = set[int](), 0
        for other in sorted(
            self._problem.trains, key=lambda each: abs(self._departure(solution, each) - time)
        ):
            if other not in chosen and size < _MOST_MOVING:
                chosen.update(self._repeated.get(other, [other]))
                size += len(events.of[other])
        return sorted(chosen)

    @cached_property
    def _repeated(self) -> dict[int, range]:
        return {
            train: each.trains
            for each in self._problem.data.series
            if each.clock_face
            for train in each.trains
        }

    def _departure(self, solution: Solution, train: int) -> int:
        return solution.times[self._problem.graph.journey(train)[0]]


def _orders(fitted: Fitted) -> int:
    """The same for timetables with the same order on every section."""
    return hash(frozenset((wait.cause, wait.event) for wait in fitted.plan.waits if wait.rule in _ORDERS))
