"""A whole solve of a DISPLIB problem."""

import math
import threading
from collections.abc import Callable
from functools import cache, partial

from meetpass.displib.check import check_solution
from meetpass.displib.compiling import displib_data, events_of
from meetpass.displib.documents import DisplibProblem, DisplibResult, DisplibSolution
from meetpass.errors import MeetpassError
from meetpass.milp.backends import Solver
from meetpass.milp.backends.licence import one_licence
from meetpass.planning.progress import Progress
from meetpass.planning.reporter import Pace
from meetpass.planning.results import false_bound, gap
from meetpass.problem.objective import WIDEST_RATIO
from meetpass.problem.problem import Problem, Solution
from meetpass.search.budget import Budget
from meetpass.search.incumbent import Incumbent
from meetpass.search.parameters import Parameters
from meetpass.search.parts import minimise_apart
from meetpass.search.task import Task
from meetpass.timetable.result import Explanation, LevelResult, SolverReport, SolveStatus, TracePoint

_SECONDS_PER_EVENT = 2e-5
"""To write a solution out and check it."""


@one_licence()
def solve_displib_problem(
    given: DisplibProblem,
    on_progress: Callable[[Progress[DisplibResult]], None] | None = None,
    stop: threading.Event | None = None,
) -> DisplibResult:
    settings = given.solver
    budget, solver = Budget(settings.time_limit_s, stop), Solver(settings.backend)
    problem, answers = Problem.of(displib_data(given)), _Answers(given, solver, budget, on_progress)
    solver.require_licence(problem)
    parameters = Parameters.of(settings.given_seed, settings.threads)
    best = Incumbent(
        Task(problem, solver, problem.objective.goal({"delay": 1}), (), parameters, settings.gap),
        answers.report,
    )
    minimise_apart(best, budget.part(budget.left - _SECONDS_PER_EVENT * problem.events.count))
    if best.contradicted:
        answers.warnings.append(false_bound(0))
    if best.solution is not None:
        bound = _exact_bound(best)
        if best.proved and bound < best.value:
            answers.warnings.append("The prices lie too far apart for a proof to the last unit.")
        return answers.result("optimal" if bound >= best.value else "feasible", best.solution, bound)
    if best.bound == math.inf:
        return answers.result("infeasible", None, best.bound, "No paths and times keep every rule.")
    cause = "The search was stopped" if budget.stop.is_set() else "Time ran out"
    return answers.result(
        "unknown", None, best.bound, f"{cause} before a solution was found. One may well exist."
    )


def _exact_bound(best: Incumbent) -> float:
    """DISPLIB's values are whole numbers, and so a bound allows for what a solver cannot tell apart."""
    task, resolution = best.task, max(best.task.problem.objective.prices(), default=0) / WIDEST_RATIO
    resolution = max(resolution, 1e-12 * best.bound)
    if best.bound == math.inf or (task.goal.discrete and resolution <= task.goal.step):
        return best.bound
    return max(task.floor, math.floor(best.bound - 2 * max(task.goal.step, resolution)))


class _Answers:
    """Makes the results of one solve, those on the way and the last."""

    def __init__(
        self,
        given: DisplibProblem,
        solver: Solver,
        budget: Budget,
        on_progress: Callable[[Progress[DisplibResult]], None] | None,
    ) -> None:
        self._given, self._solver, self._budget, self._on_progress = given, solver, budget, on_progress
        self._pace, self._trace, self.warnings = Pace(), list[TracePoint](), list[str]()

    def report(self, best: Incumbent, source: str | None) -> None:
        if not self._pace.is_due(0, best, source, seconds := round(self._budget.elapsed, 3)):
            return
        solution, value, bound = best.solution, best.value if best.solution else None, _exact_bound(best)
        self._trace.append(TracePoint(seconds=seconds, level=0, value=value, bound=bound))
        if self._on_progress is not None:
            result = cache(partial(self.result, "feasible" if solution else "unknown", solution, bound))
            closeness = None if value is None else gap(value, bound)
            self._on_progress(Progress(0, value, bound, closeness, seconds, source is not None, result))

    def result(
        self, status: SolveStatus, solution: Solution | None, bound: float, why: str = ""
    ) -> DisplibResult:
        written = solution and self._checked(solution)
        value = written.objective_value if written else None
        level = LevelResult(
            terms={"delay": 1}, value=value, bound=bound if bound < math.inf else None, gap=None
        )
        if value is not None:
            level.gap = gap(value, bound)
        return DisplibResult(
            solve_status=status,
            objective=[level],
            solver=SolverReport(backend=self._solver.name, seconds=round(self._budget.elapsed, 3)),
            solution=written,
            explanation=Explanation(message=why) if why else None,
            warnings=self.warnings + self._solver.warnings or None,
            trace=list(self._trace) if self._given.solver.trace else None,
        )

    def _checked(self, solution: Solution) -> DisplibSolution:
        written = DisplibSolution(events=events_of(self._given, solution))
        check, value = (
            check_solution(self._given, written),
            solution.value(solution.problem.objective.goal({"delay": 1})),
        )
        if check.value is None or not math.isclose(check.value, value, rel_tol=1e-12):
            fault = (
                check.violations[0].message if check.violations else f"It costs {check.value}, not {value}."
            )
            raise MeetpassError(
                f"The solver's solution fails the check, which is a fault in meetpass: {fault}"
            )
        return DisplibSolution(objective_value=check.value, events=written.events)
