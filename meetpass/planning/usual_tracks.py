"""Among equally good timetables, trains take their published tracks, and otherwise the quickest."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cache, partial
from typing import NamedTuple

from meetpass.problem.arcs import Arc
from meetpass.problem.choices import values_around
from meetpass.problem.objective import Goal
from meetpass.problem.problem import Problem, Solution
from meetpass.problem.retime import no_worse
from meetpass.railway import Railway
from meetpass.rules.calls import CallEvents, arrival
from meetpass.rules.compiling import compile_problem
from meetpass.search.budget import Budget
from meetpass.search.keeping import with_planned_orders
from meetpass.search.kernel.tables import FlatProblem
from meetpass.search.parameters import Parameters
from meetpass.search.settling import followed
from meetpass.timetable.numbering import usual_tracks
from meetpass.timetable.reading import known_tracks
from meetpass.tracks import Claim, busy_periods

_MOST_WORK = 3_000_000
"""Trials times events, as each trial looks at the whole timetable."""
_BACKTRACKS = 20


class _Change(NamedTuple):
    train: int
    call: int
    track: int


def on_usual_tracks(
    calls: CallEvents, solution: Solution, goals: Sequence[Goal], budget: Budget | None = None
) -> Solution:
    """Only tracks that the search has chosen are changed here. The numbering grants the other wishes.

    With a `budget`, other trains may have to move for a change too.
    """
    if not calls.railway.differing_sites:
        return solution
    waiting, trials = list(_unusual(calls, solution))[::-1], _MOST_WORK // calls.count
    flat = cache(partial(FlatProblem, solution.problem, Goal({}, 1, True)))
    while waiting and trials:
        changes, trials = waiting.pop(), trials - 1
        changed = _changed(calls, solution, changes)
        if budget and budget.lasts() and not (changed and no_worse(changed, solution, goals)):
            changed = _settled_anew(calls, solution, changes, flat(), budget)
        if changed and no_worse(changed, solution, goals):
            solution = changed
        elif changes[1:]:
            waiting += ([change] for change in changes)
    return solution


def on_tracks(railway: Railway, tracks: Sequence[Mapping[int, int]]) -> Railway:
    """With these tracks fixed, by train and site.

    A site with one track, or one each way, leaves nothing to keep, and a train that has come stays where it is.
    """
    trains = []
    for train, wanted in zip(railway.trains, tracks, strict=True):
        kept = {
            train.route.call_at[site]: track
            for site, track in wanted.items()
            if site in train.route.call_at
            and railway.tracks[site] > 1
            and railway.arrived_on(train, site) is None
            if not railway.scenario.line.sites[site].has_a_track_each_way
        }
        trains.append(replace(train, tracks=kept | dict(train.tracks)) if kept else train)
    return replace(railway, trains=trains)


def with_planned_tracks(
    calls: CallEvents, problem: Problem, budget: Budget, parameters: Parameters
) -> Solution | None:
    """`with_planned_orders`, and where the search chooses tracks, with those of that plan too if they can be kept."""
    railway = calls.railway
    if railway.differing_sites:
        planned = known_tracks(railway, railway.scenario.previous_plan or ())
        chosen = [{site: own[site] for site in railway.differing_sites if site in own} for own in planned]
        pinned = on_tracks(railway, chosen)
        if found := with_planned_orders(compile_problem(pinned), budget, parameters):
            events = CallEvents(pinned)
            tracks = [own | events.tracks(found.times, train) for train, own in enumerate(chosen)]
            times = calls.times_for(problem.graph, events.timetable(found.times), tracks)
            if problem.keeps_own_rules(problem.trains, times) and not problem.conflicts.broken(
                problem.trains, times, most=1
            ):
                return Solution(problem, times)
    return with_planned_orders(problem, budget, parameters)


def _unusual(calls: CallEvents, solution: Solution) -> Iterator[list[_Change]]:
    """Trains that are in a site together may have to swap, so they come together."""
    railway, times, usual = calls.railway, solution.times, usual_tracks(calls.railway)
    by_site: dict[int, list[tuple[Claim, _Change]]] = {}
    for index, train in enumerate(calls.trains):
        for site, kind in calls.kinds(times, index).items():
            call = train.route.call_at[site]
            tracks = [track for each in calls.track_choices.of(train)[call].kinds for track in each]
            if (wanted := usual[index].get(site)) is None or wanted not in tracks:
                wanted = min(tracks, key=partial(railway.timer.hindrance, train, call))
            if wanted not in kind:
                start, end = calls.dwell(index, call)
                start = calls.presence(index)[0] if call == 0 else start
                end = calls.presence(index)[1] if call == len(train.calls) - 1 else end
                claim = Claim(times[start], times[end] + railway.clearance, ())
                by_site.setdefault(site, []).append((claim, _Change(index, call, wanted)))
    for stays in by_site.values():
        for period in busy_periods([claim for claim, _ in stays]):
            yield [stays[k][1] for k in period]


def _changed(calls: CallEvents, solution: Solution, changes: Sequence[_Change]) -> Solution | None:
    """The trains' later events move no more than the other tracks ask. `None` if that breaks a rule."""
    problem, times = solution.problem, list(solution.times)
    for train, call, track in changes:
        calls.put_on(times, train, call, track)
        chain, events = problem.graph.chains[train], calls.of[train]
        before = list(times[calls.variables[train]])
        for step in range(max(0, arrival(call) - 1), len(events) - 1):
            least, most = chain.limits_of(step)[values_around(chain, 0, step, before)]
            start = times[events[step]]
            times[events[step + 1]] = min(max(times[events[step + 1]], start + least), start + most)
    trains = {train for train, _, _ in changes}
    if problem.keeps_own_rules(trains, times) and not problem.conflicts.broken(
        problem.trains, times, trains, 1
    ):
        return Solution(problem, times)
    return None


def _settled_anew(
    calls: CallEvents, solution: Solution, changes: Sequence[_Change], flat: FlatProblem, budget: Budget
) -> Solution | None:
    """Every train keeps its orders and its other tracks, and runs as early as those allow."""
    problem, guide, given = solution.problem, list(solution.times), list[Arc]()
    for change in changes:
        calls.put_on(guide, *change)
    for index, train in enumerate(calls.trains):
        for choice in calls.track_choices.of(train).values():
            taken = choice.taken(guide[calls.variables[index]])
            given += calls.placed(
                index, [choice.other_than([kind for kind in choice.kinds if kind != taken])]
            )[0]
    times = followed(flat, budget, _BACKTRACKS, guide, given)
    return Solution(problem, times) if times and problem.keeps_own_rules(problem.trains, times) else None
