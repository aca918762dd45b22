"""Turns the result for the scenario that a recovery leaves into the result for the scenario that was given.

Its values gain what is given up. Its bounds are replaced by those that hold for all recoveries.
"""

import math
from collections.abc import Sequence
from typing import Literal

from meetpass.planning.results import gap, tidy_amount
from meetpass.railway import Railway
from meetpass.recovery.offers import Offers
from meetpass.recovery.parts import Cuts, as_recovery
from meetpass.scenario.models import Scenario
from meetpass.scenario.recovery import Recovery
from meetpass.search.budget import Budget
from meetpass.timetable.baseline import compare_baseline
from meetpass.timetable.metrics import measure
from meetpass.timetable.result import Explanation, LevelResult, Result, SolverReport, TracePoint

_Backend = Literal["cbc", "gurobi", "highs"]


class RecoveryResults:
    """Keeps what one solve has proved of all recoveries. Every figure counts the service that is lost."""

    def __init__(self, offers: Offers, budget: Budget) -> None:
        self._offers, self._railway, self._budget = offers, offers.railway, budget
        self._scenario, self._levels = offers.railway.scenario, offers.railway.scenario.objective
        self.sunk = [(level.lost_service or 0) * self._scenario.given_up_s for level in self._levels]
        """By level, what it counts for service that was given up before this solve."""
        self.bounds = list(self.sunk)
        self.allowed = list(self.sunk)
        """By level: a value up to this is proved best. It lies above the bound where there is a tolerance."""
        self.cheapest = (
            self.sunk[0] + (self._levels[0].lost_service or 0) * offers.cheapest if offers else math.inf
        )
        """The first level's least value for any timetable that gives up more than it has to."""
        self.only_waiting = math.inf
        self._trace: list[TracePoint] = []

    def raise_bound(self, level: int, bound: float) -> None:
        self.bounds[level], self.allowed[level] = (
            max(self.bounds[level], bound),
            max(self.allowed[level], bound),
        )

    def ranked(self, values: Sequence[float]) -> list[float]:
        """To compare timetables by. Values that are proved best count as equal."""
        return [
            most if value <= most + 1e-6 else value for value, most in zip(values, self.allowed, strict=True)
        ]

    def nothing_else_comes_near(self, cuts: Cuts, value: float) -> bool:
        """Whether a timetable that only waits is so good that no later level can make use of a recovery either."""
        return not cuts.gives_up and value + self._levels[0].tolerance * abs(value) < self.cheapest

    def trace(self, seconds: float, level: int, value: float | None, bound: float) -> None:
        if self._scenario.solver.trace:
            self._trace.append(TracePoint(seconds=seconds, level=level, value=value, bound=bound))

    def of(self, cuts: Cuts, result: Result, final: bool) -> Result:
        scenario = self._scenario
        update: dict[str, object] = {
            "solver": SolverReport(backend=result.solver.backend, seconds=round(self._budget.elapsed, 3)),
            "trace": list(self._trace) if scenario.solver.trace else None,
        }
        if result.metrics is None:
            return result.model_copy(update=update)
        lost = result.metrics.lost_service or 0
        values = [self._value(index, found, lost) for index, found in enumerate(result.objective)]
        stands = not self._offers or self.nothing_else_comes_near(cuts, values[0])
        update["objective"] = [
            self._level(k, found, values[k], stands) for k, found in enumerate(result.objective)
        ]
        if not stands:
            update["solve_status"] = (
                "optimal" if final and self.ranked(values) == self.allowed else "feasible"
            )
        if self._levels[0].lost_service:
            begun = scenario.situation.recovery_begun if scenario.situation else Recovery()
            waiting = values[0] if cuts.is_like(self._offers.least_cuts) else self.only_waiting
            update["recovery"] = begun.then(as_recovery(self._railway, cuts))
            update["only_waiting"] = tidy_amount(waiting) if waiting < math.inf else None
        if cuts.gives_up and result.baseline and isinstance(scenario.baseline, list):
            whole = compare_baseline(self._railway, scenario.baseline, result.metrics)
            update["baseline"] = whole.model_copy(update={"moved": result.baseline.moved})
        return result.model_copy(update=update)

    def with_no_train(self, left: Scenario, backend: _Backend) -> Result:
        levels = [LevelResult(terms=level.terms, value=0, bound=0, gap=0) for level in self._levels]
        update = {
            "objective": levels,
            "metrics": measure(Railway.of(left), []),
            "warnings": ["No train is left to run."],
        }
        return self.none_yet(backend).model_copy(
            update=update | {"solve_status": "optimal", "explanation": None}
        )

    def none_yet(self, backend: _Backend) -> Result:
        return Result(
            solve_status="unknown",
            objective=[
                LevelResult(terms=level.terms, value=None, bound=None, gap=None) for level in self._levels
            ],
            metrics=None,
            solver=SolverReport(backend=backend, seconds=round(self._budget.elapsed, 3)),
            timetable=[],
            meets=[],
            explanation=Explanation(message="The search goes on."),
        )

    def _value(self, index: int, found: LevelResult, lost: float) -> float:
        """A level with no bound is reckoned from the metrics, which count the lost service already."""
        if found.value is None:
            return math.inf
        return found.value + (0 if found.bound is None else (self._levels[index].lost_service or 0) * lost)

    def _level(self, index: int, found: LevelResult, value: float, stands: bool) -> LevelResult:
        """`stands` if the bound that was found holds for all recoveries."""
        if found.value is None or found.bound is None:
            return found
        bound = found.bound + value - found.value if stands else min(value, self.bounds[index])
        value, bound = tidy_amount(value), tidy_amount(bound)
        return found.model_copy(update={"value": value, "bound": bound, "gap": gap(value, bound)})
