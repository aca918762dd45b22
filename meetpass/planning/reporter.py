"""Tells the log, the trace and the caller of each better timetable or bound."""

import math
from collections.abc import Callable, Sequence
from functools import cache, partial

from meetpass.planning.progress import Progress
from meetpass.planning.results import LevelOutcome, Results, gap
from meetpass.problem.problem import Solution
from meetpass.search.incumbent import Incumbent, log
from meetpass.timetable.result import Explanation, Result

_BOUND_REPORT_S = 0.25


class Pace:
    """Every better timetable is reported and logged, and a better bound only now and then."""

    def __init__(self) -> None:
        self._reported = -math.inf

    def is_due(self, level: int, best: Incumbent, source: str | None, seconds: float) -> bool:
        if best.bound == math.inf or not (source or best.done or seconds >= self._reported + _BOUND_REPORT_S):
            return False
        self._reported = seconds
        if source:
            log.info("level %d: value %.10g from %s, bound %.10g", level + 1, best.value, source, best.bound)
        else:
            log.info("level %d: bound %.10g", level + 1, best.bound)
        return True


class Reporter:
    """Listens to a level's `Incumbent`."""

    def __init__(
        self,
        results: Results,
        outcomes: Sequence[LevelOutcome],
        on_progress: Callable[[Progress], None] | None,
    ) -> None:
        self.results, self.outcomes, self.on_progress = results, outcomes, on_progress
        self._pace = Pace()

    def report(self, level: int, best: Incumbent, source: str | None) -> None:
        if self._pace.is_due(level, best, source, self.results.budget.elapsed):
            self._tell(
                level, best.solution, best.value if best.solution else None, best.bound, source is not None
            )

    def report_fitted(self, level: int, solution: Solution, value: float) -> None:
        log.info("level %d: value %.10g from fitting", level + 1, value)
        self._tell(level, solution, value, None, improved=True)

    def _tell(
        self, level: int, solution: Solution | None, value: float | None, bound: float | None, improved: bool
    ) -> None:
        """A fitted timetable has no bound, and is not tidied: that would take its slack away."""
        self.results.trace(level, value, bound or 0)
        if self.on_progress is not None:
            outcomes = [outcome._replace(proved=False) for outcome in self.outcomes]
            if bound is not None:
                outcomes[level] = outcomes[level]._replace(bound=bound)
            result = cache(partial(self._result, solution, outcomes, tidy=bound is not None))
            closeness = None if value is None or bound is None else gap(value, bound)
            seconds = round(self.results.budget.elapsed, 3)
            self.on_progress(Progress(level, value, bound, closeness, seconds, improved, result))

    def _result(self, solution: Solution | None, outcomes: Sequence[LevelOutcome], tidy: bool) -> Result:
        if solution is None:
            going_on = Explanation(message="The search goes on.")
            return self.results.without_timetable("unknown", going_on, outcomes[0].bound, final=False)
        if tidy:
            solution = self.results.tidied(solution, [outcome.goal for outcome in outcomes])
        return self.results.with_timetable(solution, outcomes, final=False)
