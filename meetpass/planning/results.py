"""Turns a solution and its bounds into a result, by way of the independent check."""

import math
import time
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

from meetpass.advice.instructions import list_instructions
from meetpass.milp.backends import Solver
from meetpass.physics.profile import SpeedProfile
from meetpass.physics.running import Tracks
from meetpass.planning.nights import WITHIN_A_DAY, is_confined
from meetpass.planning.tie_breaks import tidied, waits_to_start
from meetpass.problem.objective import Goal
from meetpass.problem.problem import Solution
from meetpass.railway import Railway
from meetpass.rules.calls import CallEvents
from meetpass.scenario.given_timetable import GivenTrain
from meetpass.scenario.models import Level
from meetpass.scenario.trains import Times, Train
from meetpass.scenario.values import format_clock
from meetpass.search.budget import Budget
from meetpass.timetable.assemble import find_meets, find_vehicles, timetable_rows
from meetpass.timetable.baseline import compare_baseline
from meetpass.timetable.changes import describe_changes
from meetpass.timetable.check import broken_by_facts, checked
from meetpass.timetable.metrics import measure
from meetpass.timetable.occupancy import Occupancy
from meetpass.timetable.result import (
    Approximation,
    BaselineComparison,
    Explanation,
    Forecast,
    LevelResult,
    Metrics,
    Result,
    SolverReport,
    SolveStatus,
    TracePoint,
    Violation,
)
from meetpass.timetable.words import duration, listed

_FAR_LATE_S = 1800
_LATE_LISTED = 5


class LevelOutcome(NamedTuple):
    goal: Goal
    bound: float
    proved: bool
    """Whether the bound was attained in the level's turn."""


class Results:
    """Makes the results of one solve: those on the way, and the `final` one, which alone has profiles."""

    def __init__(self, railway: Railway, solver: Solver, budget: Budget, profiles: bool) -> None:
        self.railway, self.scenario, self.solver, self.budget = railway, railway.scenario, solver, budget
        self._profiles = profiles
        self._baseline: Sequence[GivenTrain] | None = None
        self._in_kept_orders: Solution | None = None
        self._forecast: Solution | None = None
        self._warnings = list(
            self.scenario.situation.warnings if self.scenario.situation else railway.warnings
        )
        self._warnings += [WITHIN_A_DAY] * is_confined(railway)
        self._trace: list[TracePoint] = []

    @cached_property
    def calls(self) -> CallEvents:
        return CallEvents(self.railway)

    def warn(self, message: str) -> None:
        self._warnings.append(message)

    def trace(self, level: int, value: float | None, bound: float) -> None:
        if self.scenario.solver.trace:
            seconds, value = round(self.budget.elapsed, 3), value and tidy_amount(value)
            self._trace.append(
                TracePoint(seconds=seconds, level=level, value=value, bound=tidy_amount(bound))
            )

    def compare_with(self, baseline: Sequence[GivenTrain] | None) -> None:
        self._baseline = baseline
        if baseline is None and self.scenario.baseline is not None:
            self.warn("First come, first served found no timetable, so there is no baseline.")

    def expect(self, kept: Solution) -> None:
        """What would come of keeping the orders in force."""
        self._forecast = tidied(self.calls, kept, [kept.problem.objective.goal({"delay": 1})])
        self._in_kept_orders = kept

    def tidied(self, solution: Solution, goals: Sequence[Goal]) -> Solution:
        """A re-plan's first timetable is mostly its forecast, which is tidy already."""
        only_delay = [goal.weights for goal in goals] == [{"delay": 1}]
        if self._forecast and solution is self._in_kept_orders and only_delay:
            return self._forecast
        return tidied(self.calls, solution, goals)

    def with_timetable(self, solution: Solution, outcomes: Sequence[LevelOutcome], final: bool) -> Result:
        railway, warnings = self.railway, self._warnings + self.solver.warnings
        timetable, is_forecast = (
            self.calls.timetable(solution.times),
            self._forecast and self._forecast.times == solution.times,
        )
        line, past = self._forecast_checked if is_forecast else self._checked(solution, timetable)
        warnings += broken_by_facts(railway, past)
        warnings += _late_starts(self.calls, solution) if final and not self.scenario.situation else ()
        urgent = (
            bool(self.scenario.situation) and not final
        )  # A dispatcher waits for it, and not for its energy.
        metrics = measure(railway, timetable, energy=not urgent, tracks=line.tracks)
        if any(level.expected_delay is not None for level in self.scenario.objective):
            from meetpass.robustness.simulation import expected_delay_of

            metrics.expected_delay = expected_delay_of(line)
        profiles = (
            None
            if urgent
            else self._driven(timetable, line.tracks, warnings, metrics, wanted=final and self._profiles)
        )
        outcomes = list(outcomes)
        for index, (goal, bound, _) in enumerate(outcomes):
            is_false = goal.beats(solution.value(goal), bound)  # By a later level or a tie-break.
            if is_false or is_confined(railway):
                floor = solution.problem.objective.floor(goal, solution.problem.trains)
                outcomes[index] = LevelOutcome(goal, floor, False)
                warnings += [false_bound(index)] * is_false
        return Result(
            solve_status="optimal" if all(outcome.proved for outcome in outcomes) else "feasible",
            objective=[
                _level(level, goal, solution, bound, metrics)
                for level, (goal, bound, _) in zip(self.scenario.objective, outcomes, strict=True)
            ],
            metrics=metrics,
            timetable=timetable_rows(line),
            meets=find_meets(line),
            vehicles=find_vehicles(railway),
            baseline=self._comparison(metrics, timetable),
            changes=describe_changes(line, self._baseline),
            instructions=list_instructions(line) if self.scenario.situation else None,
            set_aside=self.scenario.situation.set_aside or None if self.scenario.situation else None,
            forecast=self._forecast_shown,
            warnings=warnings or None,
            profiles=profiles,
            trace=list(self._trace) if self.scenario.solver.trace else None,
            solver=self._report(),
        )

    def without_timetable(
        self, status: SolveStatus, explanation: Explanation, bound: float, final: bool = True
    ) -> Result:
        levels = [
            LevelResult(terms=level.terms, value=None, bound=None, gap=None)
            for level in self.scenario.objective
        ]
        if math.isfinite(bound) and not (self.scenario.objective[0].energy or is_confined(self.railway)):
            levels[0].bound = tidy_amount(bound)
        return Result(
            solve_status=status,
            objective=levels,
            metrics=None,
            timetable=[],
            meets=[],
            explanation=explanation,
            baseline=self._comparison(None),
            warnings=self._warnings + self.solver.warnings or None,
            profiles=[] if final and self._profiles else None,
            trace=list(self._trace) if self.scenario.solver.trace else None,
            solver=self._report(),
        )

    def seconds_needed(self, solution: Solution) -> float:
        """About how long it will take to work out every train's energy or profile, judged by a few."""
        timetable, driver, taken = self.calls.timetable(solution.times), self.railway.driver, []
        drive = driver.profile if self._profiles else driver.energy_kwh
        for train in sorted({0, len(timetable) // 3, 2 * len(timetable) // 3, len(timetable) - 1}):
            began = time.monotonic()
            drive(self.railway.trains[train], timetable[train])
            taken.append(time.monotonic() - began)
        return len(timetable) * sum(taken[1:]) / max(1, len(taken) - 1)  # The first pays for imports.

    def _driven(
        self,
        timetable: Sequence[Times],
        tracks: Sequence[Tracks],
        warnings: list[str],
        metrics: Metrics,
        wanted: bool,
    ) -> list[SpeedProfile] | None:
        """The profiles if they are wanted. A train without one gets a warning, also if that only costs the energy."""
        trains, driver = self.railway.trains, self.railway.driver
        weighed = all(train.stock and train.stock.mass_t and driver.has_physics(train) for train in trains)
        if not (wanted or (weighed and metrics.energy is None)):
            return None
        found = list(map(driver.profile, trains, timetable, tracks))
        if lost := [
            t.id
            for t, profile in zip(trains, found, strict=True)
            if not profile
            and driver.has_physics(t)
            and not (t.service.under_way_s or t.service.flying_start_s)
        ]:
            warnings.append(
                f"No speed profile keeps the times of {listed(lost)}, which would have to pass a site too slowly."
            )
        return list(filter(None, found)) if wanted else None

    @cached_property
    def _forecast_shown(self) -> Forecast | None:
        if self._forecast is None:
            return None
        delay = self._forecast.value(self._forecast.problem.objective.goal({"delay": 1}))
        return Forecast(delay=tidy_amount(delay), timetable=timetable_rows(self._forecast_checked[0]))

    @cached_property
    def _forecast_checked(self) -> tuple[Occupancy, list[Violation]]:
        assert self._forecast is not None
        return self._checked(self._forecast, self.calls.timetable(self._forecast.times))

    def _checked(self, solution: Solution, timetable: Sequence[Times]) -> tuple[Occupancy, list[Violation]]:
        return checked(self.railway, timetable, self.calls.all_kinds(solution.times))

    def _comparison(self, metrics: Metrics | None, times: Sequence[Times] = ()) -> BaselineComparison | None:
        return (
            None if self._baseline is None else compare_baseline(self.railway, self._baseline, metrics, times)
        )

    def _report(self) -> SolverReport:
        return SolverReport(backend=self.solver.name, seconds=round(self.budget.elapsed, 3))


def _late_starts(events: CallEvents, solution: Solution) -> Iterator[str]:
    """Unless the first level counts its delay, a train loses nothing by leaving hours later than the user meant."""
    counts_delay = events.railway.scenario.objective[0].delay
    late: dict[int, tuple[int, Train, int]] = {}
    for index, (train, wait) in enumerate(zip(events.trains, waits_to_start(solution), strict=True)):
        leaves, target = solution.times[events.journey(index)[0]], train.calls[0].departure.target
        seconds = wait if target is None else leaves - target
        if seconds > _FAR_LATE_S and not (counts_delay and solution.problem.objective.targets[index]):
            late.setdefault(train.service_index, (seconds, train, leaves))
    for seconds, train, leaves in sorted(late.values(), key=lambda each: -each[0])[:_LATE_LISTED]:
        has_target = train.calls[0].departure.target is not None
        yield (
            f"{train.id} leaves at {format_clock(leaves)}, {duration(seconds)} after its "
            f"{'target' if has_target else 'earliest time'}, and the first level of the objective does not count that. "
            "To keep it nearer, give its departure a `latest`, or "
            f"{'put' if has_target else 'give it a `target` and put'} `delay` in the first level."
        )


def false_bound(level: int) -> str:
    return f"The solver's bound on level {level + 1} turned out false, and is not used."


def gap(value: float, bound: float) -> float | None:
    if value == bound:
        return 0.0
    return round((value - bound) / abs(value), 9) if value else None


def _level(level: Level, goal: Goal, solution: Solution, bound: float, metrics: Metrics) -> LevelResult:
    value = solution.value(goal)
    value, bound = tidy_amount(value), tidy_amount(bound if goal.beats(bound, value) else value)
    if not (level.energy or level.expected_delay):
        cost = goal.weights.get("changed_orders")
        paid = cost and solution.value(solution.problem.objective.goal({"changed_orders": cost}))
        return LevelResult(
            terms=level.terms, value=value, bound=bound, gap=gap(value, bound), change_cost=paid
        )
    # What is proved on the curves is no bound on real energy, and nothing is proved of a simulation.
    real = approximation = None
    if not level.energy or metrics.energy is not None:
        real = tidy_amount(
            sum(weight * getattr(metrics, term) for term, weight in level.terms.items() if weight)
        )
    if "energy" in goal.weights and not level.expected_delay:
        error = None if real is None else round(real - value, 6)
        approximation = Approximation(model_value=value, model_bound=bound, error=error)
    return LevelResult(terms=level.terms, value=real, bound=None, gap=None, approximation=approximation)


def tidy_amount(number: float) -> float:
    """Without the noise that adding up fractional weights leaves."""
    return float(f"{number:.13g}")
