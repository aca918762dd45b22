"""A level with `expected_delay`, and those after it, which must keep to its value. None is ever proved."""

import math
import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

from meetpass.planning.reporter import Reporter
from meetpass.planning.results import LevelOutcome
from meetpass.problem.problem import Solution
from meetpass.robustness.fitting import DAYS, Fitter
from meetpass.robustness.prices import Fitted, Sample
from meetpass.robustness.simulation import expected_delay
from meetpass.robustness.steps import RobustTask
from meetpass.rules.calls import CallEvents
from meetpass.search.budget import Budget
from meetpass.search.incumbent import Incumbent
from meetpass.search.parts import minimise_apart
from meetpass.search.task import Task

_UNFITTED_SHARE = 0.25
"""Of the time left, for the timetable that a level with `expected_delay` begins from."""


class RobustLevels:
    def __init__(self, calls: CallEvents, outcomes: list[LevelOutcome], reporter: Reporter) -> None:
        self._calls, self._outcomes, self._reporter = calls, outcomes, reporter
        self._fitted: Fitted | None = None
        """The timetable of the last level."""
        self._most_delay = math.inf
        self._simulating = 0.0
        """The seconds that a simulation takes."""

    def solve(
        self,
        index: int,
        task: Task,
        starts: Sequence[Solution],
        budget: Budget,
        leave_time: Callable[[Budget, Solution, float], None],
    ) -> Solution | None:
        """`leave_time` shortens the level's share of the budget, by what the rest needs and so many seconds more."""
        scenario = self._calls.railway.scenario
        level = scenario.objective[index]
        robust, start = RobustTask(task, level.expected_delay or 0, self._most_delay), self._fitted
        if start is None:
            found = [*starts[:1], *self._unfitted(index, task, starts, budget)]
            if not found:
                return None
            sample = Sample(self._calls, scenario.solver.seed, DAYS)
            start = min((Fitted(sample, solution) for solution in found), key=robust.value)
        share, report = budget.part(), partial(self._report, index, robust)
        report(start)
        leave_time(share, start.solution, 3 * self._simulating)
        self._fitted = (
            Fitter(robust, start, report).run(share) if robust.weight or task.goal.weights else start
        )
        if robust.weight:
            self._most_delay = min(self._most_delay, (1 + level.tolerance) * self._fitted.mean_delay)
        return self._fitted.solution

    def _unfitted(self, index: int, task: Task, starts: Sequence[Solution], budget: Budget) -> list[Solution]:
        """A timetable to begin from: a good one by the level's other terms, or failing any, a quick one."""
        if not task.goal.weights:
            if index:
                return []
            task = replace(task, goal=task.problem.objective.goal({"travel_time": 1}))
        share, early = budget.part(), time.monotonic() + _UNFITTED_SHARE * budget.left
        best = Incumbent(task, lambda best, _: share.shorten(early) if best.solution else None)
        minimise_apart(best, share, starts)
        bound = math.inf if best.bound == math.inf else -math.inf
        self._outcomes[index] = self._outcomes[index]._replace(bound=bound)
        return [best.solution] if best.solution else []

    def _report(self, index: int, robust: RobustTask, fitted: Fitted) -> None:
        """Each better timetable is reported by its value on days that it was not fitted to."""
        began = time.monotonic()
        value = fitted.solution.value(robust.task.goal) + robust.weight * expected_delay(fitted.plan)
        self._simulating = time.monotonic() - began
        self._reporter.report_fitted(index, fitted.solution, value)
