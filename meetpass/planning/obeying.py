"""Of a re-plan's equally good timetables, the one that needs the fewest instructions.

A train that is told nothing keeps its published times, or when late goes as soon and as fast as it can. Each step
here brings a timetable nearer to that, and adds no delay.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import chain, pairwise

from meetpass.physics.crawling import SLOWER_RUNNING_S, longest_run
from meetpass.problem.arcs import NEVER, Conflict, EventTimes, holds
from meetpass.problem.objective import Goal
from meetpass.problem.problem import Problem, Solution
from meetpass.problem.retime import MOST_RETIMED, as_early_as_possible, latest_times, no_worse
from meetpass.rules.calls import CallEvents
from meetpass.rules.running import stops_in

_Move = list[tuple[int, int]]
"""Events of one train, each with its new time. The first is the departure that it is held for."""


def back_to(
    events: CallEvents,
    solution: Solution,
    goals: Sequence[Goal],
    plan: Mapping[int, int],
    tracks: Sequence[Mapping[int, int]],
) -> Solution:
    """As many trains as can go back to their times and tracks in another plan do so, whatever orders that changes."""
    problem = solution.problem
    timetable = events.timetable(
        [time if events.has_happened(e) else plan.get(e, time) for e, time in enumerate(solution.times)]
    )
    taken = [events.tracks(solution.times, index) | dict(own) for index, own in enumerate(tracks)]
    wanted = events.times_for(problem.graph, timetable, taken)
    back = {
        train for train, each in enumerate(events.variables) if wanted[each] != list(solution.times[each])
    }
    while back:
        times = list(solution.times)
        for each in (events.variables[train] for train in back):
            times[each] = wanted[each]
        stuck = {train for train in back if not problem.keeps_own_rules([train], times)}
        stuck = stuck or {
            train for c in problem.conflicts.broken(problem.trains, times, back) for train in c.trains
        }
        if not stuck:
            restored = Solution(problem, times)
            return restored if no_worse(restored, solution, goals) else solution
        if back.isdisjoint(stuck):
            break
        back -= stuck
    return solution


def without_idle_stops(events: CallEvents, solution: Solution, goals: Sequence[Goal]) -> Solution:
    """A search can leave a train stopping for a second for no reason. It passes, where that breaks no rule."""
    problem, times, graph = solution.problem, list(solution.times), solution.problem.graph
    for index, train in enumerate(events.trains if events.count <= MOST_RETIMED else ()):
        for call in sorted(
            {call for step in graph.chains[index].varying for call in (step // 2, step // 2 + 1)}
        ):
            arrival, departure = events.dwell(index, call)
            if (
                train.may_pass(call)
                and not train.has_arrived(call)
                and times[departure] == times[arrival] + 1
            ):
                times[arrival] += 1
                events.put_on(times, index, call)
                if not problem.keeps_own_rules([index], times) or _broken_by(problem, arrival, times):
                    times[arrival] -= 1
                    events.put_on(times, index, call)
    passing = Solution(problem, times)
    if times == list(solution.times) or not no_worse(passing, solution, goals):
        return solution
    return as_early_as_possible(passing, goals)


def as_obeyed(events: CallEvents, solution: Solution, goals: Sequence[Goal]) -> Solution:
    """For a timetable whose events are as early as its orders allow.

    A train may now stand at its first site for longer than the event graph has it, so this is no start for a search.
    """
    problem = solution.problem
    if events.count > MOST_RETIMED:
        return solution
    limits = [
        min(problem.objective.usual.get(event, 0), time) for event, time in enumerate(problem.graph.latest)
    ]
    for event, target, _ in chain(*problem.objective.targets):
        limits[event] = min(limits[event], target)
    not_ahead = list(map(max, solution.times, limits))
    solution = latest_times(Solution(problem, list(solution.times)), goals, not_ahead)
    for to_platforms in (False, True):
        solution = _waiting_sooner(events, solution, goals, to_platforms)
    times = list(solution.times)
    for index, train in enumerate(events.trains):
        if train.service.count == 1:  # A re-plan has no other, and those of a clock-face service move as one.
            _let_in(events, problem, index, times)
    return obeyed if no_worse(obeyed := Solution(problem, times), solution, goals) else solution


def _waiting_sooner(
    events: CallEvents, solution: Solution, goals: Sequence[Goal], to_platforms: bool
) -> Solution:
    """A late train waits at its last stop, and not on the way from there.

    With `to_platforms`, a passenger train's wait in a loop moves back to its last platform too. A wait that can move
    only in part becomes two holds, which is worth it only for minutes.
    """
    problem, times = solution.problem, solution.times
    moves = [
        each
        for train in problem.trains
        for each in _later_starts(events, problem, train, times, to_platforms)
    ]
    while moves:
        latest = list(times)
        for event, time in chain(*moves):
            latest[event] = time
        moved, possible = latest_times(solution, goals, latest), []
        for move in moves:
            start, wanted = move[0]
            if (
                not (short := wanted - moved.times[start])
                or moved.times[start] - times[start] > SLOWER_RUNNING_S
            ):
                possible.append([(event, max(times[event], time - short)) for event, time in move])
        if possible == moves:
            return moved
        moves = possible
    return solution


def _later_starts(
    events: CallEvents, problem: Problem, index: int, times: EventTimes, to_platforms: bool
) -> Iterator[_Move]:
    """For each stop that a train could leave later and lose nothing, the events that would move."""
    graph, train, usual = problem.graph, events.trains[index], problem.objective.usual
    least_run = _least_runs(events, index, times)
    due, to_come = (
        {event: time for event, time, _ in problem.objective.targets[index]},
        events.of[index][max(1, len(train.past)) : -1],
    )

    def hands_back(call: int) -> bool:
        """Whether a wait at this call, or beyond it, is to be served at a call before it."""
        arrival, departure = events.dwell(index, call)
        if call == 0 or times[departure] == times[arrival]:
            return call > 0
        is_free = {2 * call - 1, 2 * call + 1}.isdisjoint(
            graph.chains[index].varying
        )  # The stop costs no running time.
        return to_platforms and train.service.passenger and is_free and not train.needs_platform(call)

    move: _Move = []
    for event, after in reversed(list(pairwise(to_come))):
        reaches = move[0][1] if move else times[after]
        if reaches <= usual[after] or reaches - graph.least(event) <= times[event]:
            move = []
            continue
        call, is_arrival = events.call(event), events.is_arrival(event)
        gap = graph.least(event) if is_arrival else least_run(call)
        time = min(reaches - gap, graph.latest[event], due.get(event, NEVER))
        if (
            time <= times[event]
            or reaches <= train.delays.get(events.position(after), 0)
            or (is_arrival and not hands_back(call))
        ):
            move = []
            continue
        move.insert(0, (event, time))
        if not hands_back(call):
            if call == 0 and not train.past:  # The event graph ties its first arrival to that departure.
                arrival = events.arrivals[index][0]
                move.append((arrival, max(times[arrival], time - graph.most(arrival))))
            if not to_platforms or train.needs_platform(call):
                yield move
            move = []


def _let_in(events: CallEvents, problem: Problem, index: int, times: list[int]) -> None:
    """A train comes to its first site as published, and waits outside no site that has room for it.

    One that has to be ahead of a published arrival does not dawdle on its way there either.
    """
    graph, train, least_run = problem.graph, events.trains[index], _least_runs(events, index, times)
    for call in range((len(train.past) + 1) // 2 or not train.published, len(train.calls)):
        arrival, departure = events.dwell(index, call)
        ready = published = train.published[2 * call] if train.published else 0
        if call:
            enters, least = events.departures[index][call - 1], least_run(call - 1)
            limit = times[enters] + longest_run(train, call - 1, least, least - graph.least(enters))
            is_ahead = times[arrival] < min(published, times[departure])
            if not (is_ahead or (times[arrival] > limit and train.may_stop(call))):
                continue
            ready = max(times[enters] + least, 0 if is_ahead or published > limit else published)
        if (longest_dwell := train.calls[call].dwell.greatest) is not None:
            ready = max(ready, times[departure] - longest_dwell)
        awaited = (times[u] + gap for u, gap in graph.arcs.entering[arrival] if events.owner[u] != index)
        _bring_forward(
            events, problem, arrival, max(ready, train.calls[call].arrival.earliest or 0, *awaited), times
        )


def _bring_forward(events: CallEvents, problem: Problem, arrival: int, time: int, times: list[int]) -> None:
    """Move one arrival to the first moment from `time` on at which it breaks no rule."""
    planned = times[arrival]

    def arrive(time: int) -> None:
        times[arrival] = time
        events.put_on(times, events.owner[arrival], events.call(arrival))

    def mended_by(conflict: Conflict) -> int:
        """The first time of arrival that settles it, with all else as it is."""
        options = (
            each for each in conflict.options if holds(tuple(arc for arc in each if arc[1] != arrival), times)
        )
        return min(
            (max(times[u] + gap for u, v, gap in each if v == arrival) for each in options), default=planned
        )

    while time < planned:
        arrive(time)
        if not (broken := _broken_by(problem, arrival, times)):
            return
        time = max(map(mended_by, broken))
    arrive(planned)


def _broken_by(problem: Problem, arrival: int, times: EventTimes) -> list[Conflict]:
    """What moving one arrival has broken in a timetable."""
    conflicts, train = problem.conflicts, problem.events.owner[arrival]
    position, uses = problem.events.position(arrival), problem.graph.chains[train].uses
    taken = [use.resource for use in uses if max(use.start, 0) == position]
    return [
        *conflicts.among(problem.trains, times, times, [train]),
        *conflicts.of_run(train, times),
        *conflicts.crowds(problem.trains, times, only=taken),
    ]


def _least_runs(events: CallEvents, index: int, times: EventTimes) -> Callable[[int], int]:
    """By leg: with the tracks and the stops that a train has, and under the speed restrictions that it meets."""
    railway, train, run = events.railway, events.trains[index], events.slices[index]
    met = railway.timer.met(train, times[run][1::2])
    legs = railway.running_under(train, met, events.tracks(times, index))
    return lambda leg: legs[leg][stops_in(times[run], leg)].least
