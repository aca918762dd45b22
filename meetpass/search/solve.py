"""A whole solve: a start, each level in turn, the tie-breaks, and the result."""

import math
import threading
import time
from collections.abc import Callable, Sequence
from functools import cache
from typing import Literal, NamedTuple

from meetpass.milp.backends import Solver
from meetpass.network.costs import Cap, Goal
from meetpass.scenario.given_timetable import GivenTrain
from meetpass.scenario.models import Backend, Scenario, SolverSettings
from meetpass.scenario.trains import Times
from meetpass.search.given import baseline_of, valid_starts
from meetpass.search.level import run_level
from meetpass.search.problem import prepare
from meetpass.search.progress import Progress
from meetpass.search.race import Race
from meetpass.search.results import Results, checked, gap
from meetpass.search.settle import TieBreaks, settle_quickly
from meetpass.timetable.result import Explanation, Result

_KEPT_FOR_LATER_LEVELS = 0.15
"""The share of the time left that a level leaves to those after it, once it has a timetable."""
_KEPT_AFTER_TOLERANCE = 0.5
"""The same where a tolerance says that the later levels matter."""
_BOUND_REPORT_S = 0.25


class Outcome(NamedTuple):
    status: Literal["feasible", "infeasible", "unknown"]
    times: list[Times] | None


def find_timetable(scenario: Scenario, backend: Backend, deadline: float, stop: threading.Event) -> Outcome:
    """Whether any timetable exists, whatever the objective."""
    costs = prepare(scenario)
    race = Race(costs, Solver(backend, costs.network), costs.goal({}), (), deadline, stop)
    run_level(race, first=True)
    if race.best is not None:
        return Outcome("feasible", checked(costs, race.best.times))
    return Outcome("infeasible" if race.bound == math.inf else "unknown", None)


def solve_scenario(
    scenario: Scenario,
    settings: SolverSettings,
    *,
    profiles: bool = False,
    start: Sequence[GivenTrain] | None = None,
    on_progress: Callable[[Progress], None] | None = None,
    stop: threading.Event | None = None,
) -> Result:
    return _Solve(scenario, settings, profiles, on_progress, stop or threading.Event()).run(start)


class _Solve:
    def __init__(
        self,
        scenario: Scenario,
        settings: SolverSettings,
        profiles: bool,
        on_progress: Callable[[Progress], None] | None,
        stop: threading.Event,
    ) -> None:
        self.began = time.monotonic()
        self.deadline = self.began + settings.time_limit_s
        self.scenario, self.settings, self.on_progress, self.stop = scenario, settings, on_progress, stop
        self.profiles = profiles
        self.costs = costs = prepare(scenario)
        self.solver = Solver(settings.backend, costs.network)
        self.goals = [self._goal(index, energy=False) for index in range(len(scenario.objective))]
        """Energy joins a level's goal when its turn comes, since the curves take time to work out."""
        self.results = Results(costs, self.solver, self.began)
        self._reserve: float | None = None
        """The time to leave for energy and profiles, once there is a timetable to judge it by."""
        self.bounds = [-math.inf] * len(self.goals)
        self._reported = -math.inf

    def run(self, start: Sequence[GivenTrain] | None) -> Result:
        costs, trains = self.costs, range(len(self.costs.network.trains))
        baseline = self.results.baseline = baseline_of(
            costs.network, (self.began + self.deadline) / 2, self.stop
        )
        if baseline is None and self.scenario.baseline is not None:
            self.results.warnings.append(
                "First come, first served found no timetable, so there is no baseline."
            )
        if not costs.network.possible:
            return self._no_timetable(math.inf)
        self.bounds = [costs.floor(goal, trains) for goal in self.goals]
        candidates = list(valid_starts(costs.conflicts, [start, self.scenario.previous_plan, baseline]))
        caps, proved = list[Cap](), True
        for index, level in enumerate(self.scenario.objective):
            if level.energy:
                proved = self._add_energy(index, have_timetable=bool(candidates)) and proved
            race = self._run_level(index, caps, candidates)
            if race.contradicted:
                self.results.warnings.append(
                    f"The solver's bound on level {index + 1} turned out false, and is not used."
                )
            if race.unprovable:
                self.results.warnings.append(
                    f"Level {index + 1} cannot be proved while times have no limit. Give the trains that a "
                    "deviation compares a greatest dwell, and each clock-face service a greatest interval."
                )
            if race.best is None:
                assert not candidates, "a level starts from the timetable of the one before"
                return self._no_timetable(race.bound)
            times, value = race.best.times, race.best.value
            self.bounds[index], proved = race.bound, proved and race.proved
            candidates = [times, *candidates]
            caps.append(
                Cap(race.goal, max(value, race.goal.round_down(value + level.tolerance * abs(value))))
            )
        overtime = 0.04 * self.settings.time_limit_s + 0.3 - (self._reserve or 0)
        times = TieBreaks(costs, self.solver, self.deadline + overtime, self.stop).run(
            self.goals, times, self.began
        )
        levels = list(zip(self.goals, self.bounds, strict=True))
        return self.results.with_timetable(times, levels, proved, self.profiles)

    def _goal(self, index: int, energy: bool) -> Goal:
        terms = self.scenario.objective[index].terms
        return self.costs.goal({term: weight for term, weight in terms.items() if energy or term != "energy"})

    def _add_energy(self, index: int, have_timetable: bool) -> bool:
        """Work out the energy curves and use them from this level on. False if there is no time for that."""
        network = self.costs.network
        until = self.deadline - (self._reserve or 0) if have_timetable else (self.began + self.deadline) / 2
        for members in network.services.values():
            for leg in range(len(network.legs[members[0]])):
                if self.stop.is_set() or time.monotonic() > until:
                    self.results.warnings.append(
                        f"Level {index + 1} had no time to take energy into account."
                    )
                    return False
                self.costs.curves(members[0], leg)
        self.goals[index] = self._goal(index, energy=True)
        self.bounds[index] = self.costs.floor(self.goals[index], range(len(network.trains)))
        return True

    def _run_level(self, index: int, caps: Sequence[Cap], candidates: Sequence[list[int]]) -> Race:
        levels, kept, began = self.scenario.objective, 0.0, time.monotonic()
        if any(
            goal.weights or level.energy
            for goal, level in zip(self.goals[index + 1 :], levels[index + 1 :], strict=True)
        ):
            kept = _KEPT_AFTER_TOLERANCE if levels[index].tolerance else _KEPT_FOR_LATER_LEVELS

        def on_change(race: Race, improved: bool) -> None:
            self._report(index, race, improved)
            if race.best is not None:
                if self._reserve is None:
                    self._reserve = min(
                        self.results.seconds_to_drive(race.best.times, self.profiles),
                        self.settings.time_limit_s / 2,
                    )
                end = self.deadline - self._reserve
                race.deadline = end - kept * (end - began)

        binding = [cap for cap in caps if cap.goal.weights]
        goal = self.goals[index]
        race = Race(
            self.costs, self.solver, goal, binding, self.deadline, self.stop, self.settings.gap, on_change
        )
        for times in candidates:
            race.offer(times)
        run_level(race, first=index == 0)
        return race

    def _report(self, index: int, race: Race, improved: bool) -> None:
        now, best, bound = time.monotonic(), race.best, race.bound
        if (
            self.on_progress is None
            or bound == math.inf
            or (not improved and now < self._reported + _BOUND_REPORT_S)
        ):
            return
        self._reported = now
        goals, bounds = list(self.goals), [*self.bounds[:index], bound, *self.bounds[index + 1 :]]

        @cache
        def result() -> Result:
            if best is None:
                return self.results.without_timetable(
                    "unknown", Explanation(message="The search goes on."), bound, False
                )
            times = settle_quickly(self.costs, goals, best.times)
            return self.results.with_timetable(times, list(zip(goals, bounds, strict=True)), False)

        value = best.value if best else None
        closeness = None if value is None else gap(value, bound)
        self.on_progress(
            Progress(index, value, bound, closeness, round(now - self.began, 3), improved, result)
        )

    def _no_timetable(self, bound: float) -> Result:
        if bound == math.inf:
            from meetpass.search.explain import explain_infeasible

            backend = "auto" if self.settings.backend == "gurobi" else self.settings.backend
            explanation = explain_infeasible(self.scenario, backend, self.deadline, self.stop)
            return self.results.without_timetable("infeasible", explanation, bound, self.profiles)
        if self.stop.is_set():
            message = "The search was stopped before it found a timetable. One may well exist."
        elif time.monotonic() < self.deadline:
            message = "The search ended with neither a timetable nor a proof. Try another backend."
        else:
            message = (
                f"Time ran out after {self.settings.time_limit_s:g} s, before a timetable was found. One may well "
                "exist. Try a longer solver.time_limit_s, a baseline to start from, wider windows and dwell ranges, "
                "or fewer trains at a time."
            )
        return self.results.without_timetable("unknown", Explanation(message=message), bound, self.profiles)
