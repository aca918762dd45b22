"""Turns event times and bounds into a result, by way of the independent check."""

import math
import time
from collections.abc import Sequence

from meetpass.errors import MeetpassError
from meetpass.milp.backends import Solver
from meetpass.network.costs import Costs, Goal
from meetpass.scenario.models import Level
from meetpass.scenario.trains import Times
from meetpass.search.given import Given
from meetpass.timetable.assemble import find_meets, timetable_rows
from meetpass.timetable.check import violations
from meetpass.timetable.metrics import measure
from meetpass.timetable.result import (
    Approximation,
    BaselineComparison,
    Explanation,
    LevelResult,
    Metrics,
    Result,
    SolverReport,
    SolveStatus,
)

_NAMED = 5
"""How many trains a warning names."""


class Results:
    def __init__(self, costs: Costs, solver: Solver, began: float) -> None:
        self.costs, self.solver, self.began = costs, solver, began
        self.scenario, self.trains = costs.network.scenario, costs.network.trains
        self.baseline: Given | None = None
        self.warnings: list[str] = []

    def with_timetable(
        self, times: list[int], levels: Sequence[tuple[Goal, float]], proved: bool, profiles: bool = False
    ) -> Result:
        """`levels` has each level's goal and bound, and `proved` says that each bound was attained in its turn."""
        scenario, trains, driver = self.scenario, self.trains, self.costs.driver
        timetable = checked(self.costs, times)
        metrics, driven = measure(scenario, trains, timetable, driver), None
        warnings = self.warnings + self.solver.warnings
        weighed = all(train.stock and train.stock.mass_t and driver.has_physics(train) for train in trains)
        if profiles or (weighed and metrics.energy is None):
            found = [driver.profile(train, calls) for train, calls in zip(trains, timetable, strict=True)]
            driven = [profile for profile in found if profile is not None] if profiles else None
            if lost := [
                t.id for t, p in zip(trains, found, strict=True) if p is None and driver.has_physics(t)
            ]:
                named = ", ".join(lost[:_NAMED]) + (
                    f" and {len(lost) - _NAMED} more" if lost[_NAMED:] else ""
                )
                warnings.append(
                    f"No speed profile keeps the times of {named}, which would have to pass a site too slowly."
                )
        changes = None
        if scenario.previous_plan is not None:
            from meetpass.timetable.changes import describe_changes

            changes = describe_changes(scenario, trains, timetable)
        return Result(
            solve_status="optimal" if proved else "feasible",
            objective=[
                self._level(level, goal, self.costs.value(goal, times), bound, metrics)
                for level, (goal, bound) in zip(scenario.objective, levels, strict=True)
            ],
            metrics=metrics,
            timetable=timetable_rows(scenario, trains, timetable),
            meets=find_meets(scenario, trains, timetable),
            baseline=self._comparison(metrics),
            changes=changes,
            warnings=warnings or None,
            profiles=driven,
            solver=self._report(),
        )

    def seconds_to_drive(self, times: list[int], profiles: bool) -> float:
        """About how long it will take to work out every train's energy or profile, judged by a few."""
        timetable, taken = self.costs.network.timetable(times), []
        drive = self.costs.driver.profile if profiles else self.costs.driver.energy_kwh
        for train in sorted({0, len(timetable) // 3, 2 * len(timetable) // 3, len(timetable) - 1}):
            began = time.monotonic()
            drive(self.trains[train], timetable[train])
            taken.append(time.monotonic() - began)
        return len(timetable) * sum(taken[1:]) / max(1, len(taken) - 1)  # The first pays for imports.

    def without_timetable(
        self, status: SolveStatus, explanation: Explanation, bound: float, profiles: bool
    ) -> Result:
        levels = [
            LevelResult(terms=level.terms, value=None, bound=None, gap=None)
            for level in self.scenario.objective
        ]
        if math.isfinite(bound) and not self.scenario.objective[0].energy:
            levels[0].bound = _tidy(bound)
        return Result(
            solve_status=status,
            objective=levels,
            metrics=None,
            timetable=[],
            meets=[],
            explanation=explanation,
            baseline=self._comparison(None),
            warnings=self.warnings + self.solver.warnings or None,
            profiles=[] if profiles else None,
            solver=self._report(),
        )

    def _level(self, level: Level, goal: Goal, value: float, bound: float, metrics: Metrics) -> LevelResult:
        value, bound = _tidy(value), _tidy(bound if goal.beats(bound, value) else value)
        if not level.energy:
            return LevelResult(terms=level.terms, value=value, bound=bound, gap=gap(value, bound))
        # What is proved on the curves is no bound on real energy.
        real = approximation = None
        if metrics.energy is not None:
            real = _tidy(sum(weight * getattr(metrics, term) for term, weight in level.terms.items()))
        if "energy" in goal.weights:
            error = None if real is None else round(real - value, 6)
            approximation = Approximation(model_value=value, model_bound=bound, error=error)
        return LevelResult(terms=level.terms, value=real, bound=None, gap=None, approximation=approximation)

    def _comparison(self, metrics: Metrics | None) -> BaselineComparison | None:
        if self.baseline is None:
            return None
        from meetpass.timetable.baseline import compare_baseline

        return compare_baseline(self.scenario, self.trains, self.baseline, metrics, self.costs.driver)

    def _report(self) -> SolverReport:
        return SolverReport(backend=self.solver.name, seconds=round(time.monotonic() - self.began, 3))


def checked(costs: Costs, times: Sequence[int]) -> list[Times]:
    """The timetable for these event times, once the check that shares no code with the search has passed it."""
    network = costs.network
    timetable = network.timetable(times)
    if found := violations(network.scenario, network.trains, timetable, network.legs):
        raise MeetpassError(
            f"meetpass made a timetable that breaks a rule, and withholds it: {found[0].message}"
        )
    return timetable


def gap(value: float, bound: float) -> float | None:
    if value == bound:
        return 0.0
    return round((value - bound) / abs(value), 9) if value else None


def _tidy(number: float) -> float:
    """Without the noise that adding up fractional weights leaves."""
    return float(f"{number:.13g}")
