"""A re-plan's period of notice: what the plan in force has happening soon keeps its orders and its tracks."""

from dataclasses import replace
from typing import NamedTuple

from meetpass.planning.usual_tracks import on_tracks
from meetpass.problem.arcs import Tie, holds
from meetpass.problem.planned import orders_begun_by
from meetpass.problem.problem import Problem, Solution
from meetpass.railway import Railway
from meetpass.rules.calls import CallEvents, arrival
from meetpass.rules.compiling import compile_problem
from meetpass.search.budget import Budget
from meetpass.search.keeping import at_planned_times, with_planned_orders
from meetpass.search.parameters import Parameters
from meetpass.timetable.numbering import numbered
from meetpass.timetable.occupancy import Occupancy
from meetpass.timetable.reading import known_tracks


class Noticed(NamedTuple):
    """A re-plan with what falls within its notice laid down."""

    railway: Railway
    """With the tracks that are kept."""
    problem: Problem
    """With those, and with the orders that are kept."""
    start: Solution
    """The timetable that shows that all this can be kept."""
    keeps_every_order: bool


def within_notice(railway: Railway, budget: Budget, parameters: Parameters) -> Noticed | None:
    """All that a timetable is found to keep: one that follows the plan in force wherever it can.

    `None` if there is no notice, or if no such timetable is found, so that nothing is known to be possible.
    """
    if not ((situation := railway.scenario.situation) and situation.notice_s):
        return None
    until = situation.now + situation.notice_s
    calls, previous = CallEvents(railway), railway.scenario.previous_plan or ()
    planned = calls.positions_in(previous)
    due = [
        {
            site: track
            for site, track in tracks.items()
            if planned[index].get(arrival(train.route.call_at[site]), until + 1) <= until
        }
        for index, (train, tracks) in enumerate(
            zip(railway.trains, known_tracks(railway, previous), strict=True)
        )
    ]
    pinned = on_tracks(railway, due)
    if (found := _following_the_plan(pinned, budget, parameters)) is None:
        if (found := _following_the_plan(railway, budget, parameters)) is None:
            return None
        timetable = calls.timetable(found[0].times)
        given = numbered(Occupancy(railway, timetable), due, calls.all_kinds(found[0].times))
        pinned = on_tracks(
            railway, [dict(one.items() & other.items()) for one, other in zip(due, given, strict=True)]
        )
        problem, times = compile_problem(pinned), found[0].times
        if (
            railway.differing_sites
        ):  # A track that is kept is no choice any more, so the flags are numbered anew.
            times = CallEvents(pinned).times_for(problem.graph, timetable, given)
        found = Solution(problem, times), found[1]
    (start, keeps_every_order), problem, calls = found, found[0].problem, CallEvents(pinned)
    arcs = orders_begun_by(problem.conflicts, problem.objective.planned, until)
    ties = [
        Tie("notice", arc) for arc in arcs if holds((arc,), start.times) and not calls.has_happened(arc[1])
    ]
    problem = Problem.of(replace(problem.data, ties=[*problem.data.ties, *ties]))
    return Noticed(pinned, problem, Solution(problem, start.times), keeps_every_order)


def _following_the_plan(
    railway: Railway, budget: Budget, parameters: Parameters
) -> tuple[Solution, bool] | None:
    """A timetable, and whether it keeps every order."""
    if not (problem := compile_problem(railway)).graph.possible:
        return None
    if kept := with_planned_orders(problem, budget, parameters):
        return kept, True
    times = at_planned_times(problem, budget, parameters)
    return (
        (Solution(problem, times), False)
        if times and problem.keeps_own_rules(problem.trains, times)
        else None
    )
