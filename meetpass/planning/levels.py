"""The levels of the objective in turn, each under a cap on those before it, and then the tie-breaks."""

import math
from collections.abc import Callable, Sequence
from functools import partial

from meetpass.milp.backends import Solver
from meetpass.planning.nights import NightWatch
from meetpass.planning.progress import Progress
from meetpass.planning.reporter import Reporter
from meetpass.planning.results import LevelOutcome, Results, false_bound
from meetpass.planning.tie_breaks import break_ties
from meetpass.problem.objective import Cap
from meetpass.problem.problem import Problem, Solution
from meetpass.search.budget import Budget
from meetpass.search.incumbent import Incumbent, log
from meetpass.search.parameters import Parameters
from meetpass.search.parts import minimise_apart
from meetpass.search.task import Task


class Levels:
    """Shares out a solve's time among the levels, and keeps what each has proved."""

    def __init__(
        self,
        problem: Problem,
        solver: Solver,
        parameters: Parameters,
        results: Results,
        on_progress: Callable[[Progress], None] | None,
    ) -> None:
        self.problem, self.solver, self.results = problem, solver, results
        self.settings, self.levels = results.scenario.solver, results.scenario.objective
        self.parameters = parameters
        self.outcomes = [self._unsolved(index, energy=False) for index in range(len(self.levels))]
        """Energy joins a level's goal when its turn comes, since the curves take time to work out."""
        self.culprits: Sequence[str] = ()
        """As for `Incumbent`, once there turns out to be no timetable."""
        self.night = NightWatch(results.calls)
        self._reporter = Reporter(results, self.outcomes, on_progress)
        self._reserve: float | None = None
        """The time to leave for energy and profiles, once there is a timetable to judge it by."""

    def solve(self, starts: Sequence[Solution], budget: Budget) -> Solution | None:
        caps, robust = list[Cap](), None
        for index, level in enumerate(self.levels):
            whole = not level.energy or self._add_energy(index, budget, have_timetable=bool(starts))
            goal = self.outcomes[index].goal
            task = Task(self.problem, self.solver, goal, tuple(caps), self.parameters, self.settings.gap)
            if level.expected_delay and not robust:
                from meetpass.planning.robust_levels import RobustLevels

                robust = RobustLevels(self.results.calls, self.outcomes, self._reporter)
            if robust:
                solution = robust.solve(index, task, starts, budget, partial(self._leave_time, index, budget))
            else:
                best = self._minimise(index, task, starts, budget)
                self.outcomes[index] = LevelOutcome(goal, best.bound, whole and best.proved)
                solution = best.solution
            if solution is None or self.night.has_failed:
                return None
            starts = [solution, *starts]
            if goal.weights:
                value = solution.value(goal)
                caps.append(Cap(goal, max(value, goal.round_down(value + level.tolerance * abs(value)))))
        if robust:  # The tie-breaks would take its slack away.
            return starts[0]
        overtime = 0.04 * self.settings.time_limit_s + 0.3 - (self._reserve or 0)
        goals = [outcome.goal for outcome in self.outcomes]
        return break_ties(
            self.results.calls,
            task,
            goals,
            starts[0],
            Budget(budget.left + overtime, self.results.budget.stop),
            budget.elapsed,
        )

    def _minimise(self, index: int, task: Task, starts: Sequence[Solution], budget: Budget) -> Incumbent:
        log.info("level %d minimises %s, from a bound of %g", index + 1, dict(task.goal.weights), task.floor)
        share = budget.part()
        best = Incumbent(task, partial(self._on_change, index, budget, share))
        # The best start goes first, since a dispatcher is given the first timetable at once.
        starts = sorted(starts, key=lambda start: start.value(task.goal))
        fits, prover = task.fits(share), minimise_apart(best, share, starts)
        if (
            index == 0
            and not fits
            and best.solution is not None
            and not best.done
            and best.bound <= task.floor
        ):
            self.results.warn(_no_proof(task.least_seconds))
        self.culprits = best.culprits
        if best.contradicted:
            self.results.warn(false_bound(index))
        if prover.guessed and not best.done and share.lasts():
            self.results.warn(
                f"Level {index + 1} cannot be proved while times have no limit. Give the trains that a "
                "deviation compares a greatest dwell, and each clock-face service a greatest interval."
            )
        return best

    def _on_change(
        self, index: int, budget: Budget, share: Budget, best: Incumbent, source: str | None
    ) -> None:
        if best.solution is not None:
            self.night.look_at(best.solution)
        if not self.night.has_failed:
            self._reporter.report(index, best, source)
        if best.solution is not None:
            self._leave_time(index, budget, share, best.solution)

    def _leave_time(
        self, index: int, budget: Budget, share: Budget, solution: Solution, more_s: float = 0
    ) -> None:
        """Once a level has a timetable, it leaves time to the later levels and to the result."""
        if self._reserve is None:
            self._reserve = min(self.results.seconds_needed(solution), self.settings.time_limit_s / 2)
        end = budget.deadline - self._reserve - more_s
        share.shorten(end - self._kept_for_later(index) * (end - share.began))

    def _kept_for_later(self, index: int) -> float:
        later = zip(self.outcomes[index + 1 :], self.levels[index + 1 :], strict=True)
        if not any(outcome.goal.weights or level.energy or level.expected_delay for outcome, level in later):
            return 0
        parameters = self.parameters
        return (
            parameters.kept_after_tolerance
            if self.levels[index].tolerance
            else parameters.kept_for_later_levels
        )

    def _unsolved(self, index: int, energy: bool) -> LevelOutcome:
        objective, terms = self.problem.objective, self.levels[index].terms
        left_out = ("expected_delay",) if energy else ("expected_delay", "energy")
        weights: dict[str, float] = {term: weight for term, weight in terms.items() if term not in left_out}
        situation = self.results.scenario.situation
        if situation and situation.change_cost_s and index == 0 and objective.planned_orders:
            weights["changed_orders"] = situation.change_cost_s
        goal = objective.goal(weights)
        return LevelOutcome(goal, objective.floor(goal, self.problem.trains), False)

    def _add_energy(self, index: int, budget: Budget, have_timetable: bool) -> bool:
        """Work out the energy curves and use them from this level on. False if there is no time for that."""
        problem = self.problem
        curves = budget.part(budget.left - (self._reserve or 0) if have_timetable else budget.left / 2)
        for train in {chain: train for train, chain in enumerate(problem.graph.chains)}.values():
            for step in problem.objective.energy_steps(train):
                if not curves.lasts():
                    self.results.warn(f"Level {index + 1} had no time to take energy into account.")
                    return False
                problem.objective.curves(train, step)
        self.outcomes[index] = self._unsolved(index, energy=True)
        return True


def _no_proof(least_seconds: float) -> str:
    if least_seconds == math.inf:
        return "With so many calls, no proof or bound is sought. For that, plan fewer trains at a time."
    return (
        "With so many calls, the time limit allows no work on a proof or a bound. For that, give "
        f"solver.time_limit_s at least {math.ceil(1.2 * least_seconds)}."
    )
