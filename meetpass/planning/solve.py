"""A whole solve: build the problem, minimise each level in turn, break the ties, and answer with a result."""

import math
import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace

from meetpass.errors import InvalidInput
from meetpass.explain.explaining import explain_fixed, explain_infeasible
from meetpass.milp.backends import Solver
from meetpass.milp.backends.licence import one_licence
from meetpass.planning.baseline import baseline_of
from meetpass.planning.levels import Levels
from meetpass.planning.nights import NONE_WITHIN_A_DAY, PRESUMED_DELAYS_S, IntoTheNextDay, is_confined
from meetpass.planning.notice import within_notice
from meetpass.planning.progress import Progress
from meetpass.planning.results import Results
from meetpass.planning.usual_tracks import with_planned_tracks
from meetpass.problem.problem import Problem, Solution
from meetpass.railway import Railway
from meetpass.rules.calls import CallEvents
from meetpass.rules.compiling import compile_problem
from meetpass.scenario.given_timetable import GivenTrain
from meetpass.scenario.models import Scenario
from meetpass.search.budget import Budget, OutOfTime
from meetpass.search.parameters import Parameters
from meetpass.timetable.check import SECONDS_PER_CALL, violations_in
from meetpass.timetable.numbering import numbered
from meetpass.timetable.occupancy import Occupancy
from meetpass.timetable.reading import complete_times, known_tracks
from meetpass.timetable.result import Explanation, Result

_GRACE_S = 0.3
"""Building may take this long whatever the limit, so that a given timetable can still be the answer."""
_GOOD_NEWS = 0.05
"""If the plan in force can shed this share of its delay with no order changed, something has been withdrawn."""


@one_licence()
def solve_scenario(
    scenario: Scenario,
    *,
    profiles: bool = False,
    start: Sequence[GivenTrain] | None = None,
    on_progress: Callable[[Progress], None] | None = None,
    stop: threading.Event | None = None,
) -> Result:
    """Every train runs whole. `recovering.py` has the solve that may give up service."""
    budget = Budget(scenario.solver.time_limit_s, stop)
    railway = Railway.of(scenario)
    for delay_s in PRESUMED_DELAYS_S if scenario.calendars else ():
        try:
            presuming = replace(railway, presumed_delay_s=delay_s)
            return _solve(presuming, budget, profiles, start, on_progress)
        except IntoTheNextDay as failure:
            start = failure.start or start
    return _solve(railway, budget, profiles, start, on_progress)


def _solve(
    railway: Railway,
    budget: Budget,
    profiles: bool,
    start: Sequence[GivenTrain] | None,
    on_progress: Callable[[Progress], None] | None,
) -> Result:
    scenario, solver = railway.scenario, Solver(railway.scenario.solver.backend)
    results = Results(railway, solver, budget, profiles)
    if broken := explain_fixed(railway):
        return results.without_timetable("infeasible", broken, math.inf)
    finishing = _seconds_to_finish(railway)
    # With no time to return a timetable, building may still show that there is none.
    building = budget.part(budget.left / 2) if finishing > budget.left else budget
    try:
        problem = compile_problem(
            railway, keep_going=lambda: building.keep_going() if budget.elapsed > _GRACE_S else None
        )
        if finishing > max(0, budget.left) and problem.graph.possible:
            raise OutOfTime
    except OutOfTime:
        too_large = finishing > max(0, budget.left) and not budget.stop.is_set()
        why = _too_large(railway) if too_large else _why_unknown(scenario, budget)
        return results.without_timetable("unknown", why, -math.inf)
    solver.require_licence(problem)
    search = Budget(budget.left - finishing, budget.stop)
    results.compare_with(baseline := baseline_of(railway, search.part(search.left / 2)))

    parameters = Parameters.of(scenario.solver.given_seed, scenario.solver.threads)
    problem, kept = _keeping_the_plan(problem, results, search.part(search.left / 2), parameters)
    starts = list(
        valid_solutions(
            results.calls, problem, [start, scenario.situation.followed if scenario.situation else None]
        )
    )
    in_force = list(valid_solutions(results.calls, problem, [scenario.previous_plan]))
    if in_force and kept and scenario.situation and scenario.situation.published:
        parameters = _resuming(parameters, scenario.situation.now, in_force[0], kept[0])
    starts += (*in_force, *valid_solutions(results.calls, problem, [baseline]), *kept)
    levels = Levels(problem, solver, parameters, results, on_progress)
    solution = levels.solve(starts, search.part(until=lambda: levels.night.has_failed))
    if solution is not None:
        levels.night.look_at(solution)
    levels.night.raise_if_failed()
    if solution is not None:
        return results.with_timetable(solution, levels.outcomes, final=True)
    if (bound := levels.outcomes[0].bound) < math.inf:
        return results.without_timetable("unknown", _why_unknown(scenario, search), bound)
    if is_confined(railway):
        return results.without_timetable("unknown", Explanation(message=NONE_WITHIN_A_DAY), -math.inf)
    why = explain_infeasible(railway, budget, levels.culprits)
    return results.without_timetable("infeasible", why, bound)


def _keeping_the_plan(
    problem: Problem, results: Results, budget: Budget, parameters: Parameters
) -> tuple[Problem, list[Solution]]:
    """For a re-plan: the problem under its period of notice, and a timetable that follows the plan in force."""
    if results.scenario.situation is None:
        return problem, []
    if noticed := within_notice(results.railway, budget, parameters):
        results.railway, problem, kept, keeps_every_order = noticed
    elif found := with_planned_tracks(results.calls, problem, budget, parameters):
        kept, keeps_every_order = found, True
    else:
        return problem, []
    if keeps_every_order:
        results.expect(kept)
    return problem, [kept]


def _resuming(parameters: Parameters, now: int, in_force: Solution, kept: Solution) -> Parameters:
    """With no news, good or bad, a large day's search goes on from the plan in force, and tries other moves."""
    delay = in_force.problem.objective.goal({"delay": 1})
    no_news = in_force.value(delay) <= (1 + _GOOD_NEWS) * kept.value(delay)
    if parameters.repeatable or not no_news or len(in_force.problem.trains) <= parameters.provable_trains:
        return parameters
    return replace(parameters, resumes=True, seed=now)


def valid_solutions(
    calls: CallEvents, problem: Problem, timetables: Iterable[Sequence[GivenTrain] | None]
) -> Iterator[Solution]:
    """Those of the given timetables that obey every rule. After a withdrawal, an earlier plan may be the best again."""
    for given in filter(None, timetables):
        with suppress(InvalidInput):
            timetable = complete_times(calls.railway, given)
            line = Occupancy(calls.railway, timetable)
            if calls.railway.differing_sites:
                line.tracks = numbered(line, known_tracks(calls.railway, given))
            times = calls.times_for(problem.graph, timetable, line.tracks)
            if problem.keeps_own_rules(problem.trains, times) and not violations_in(line):
                yield Solution(problem, times)


def _seconds_to_finish(railway: Railway) -> float:
    """What the search has to leave of the time limit. A baseline is checked and written out too."""
    timetables = 1 if railway.scenario.baseline is None else 2
    return max(0, timetables * railway.calls * SECONDS_PER_CALL - _GRACE_S)


def _too_large(railway: Railway) -> Explanation:
    return Explanation(
        message=f"The time limit of {railway.scenario.solver.time_limit_s:g} s is too short for "
        f"{railway.calls:,} calls: checking a timetable and writing it out takes about "
        f"{math.ceil(_seconds_to_finish(railway))} s alone. One may well exist. "
        "Try a longer solver.time_limit_s, or fewer trains at a time."
    )


def _why_unknown(scenario: Scenario, budget: Budget) -> Explanation:
    if budget.stop.is_set():
        return Explanation(message="The search was stopped before it found a timetable. One may well exist.")
    if budget.lasts():
        return Explanation(
            message="The search ended with neither a timetable nor a proof. Try another backend."
        )
    return Explanation(
        message=f"Time ran out after {scenario.solver.time_limit_s:g} s, before a timetable was found. One may well "
        "exist. Try a longer solver.time_limit_s, a baseline to start from, wider windows and dwell ranges, "
        "or fewer trains at a time."
    )
