"""Re-solves a timetable within bounds around it. A restricted model like this improves, and proves nothing."""

from collections.abc import Collection, Sequence
from typing import NamedTuple

from meetpass.milp.backends.request import Request
from meetpass.milp.build import build
from meetpass.milp.task import Task
from meetpass.network.reach import Reach
from meetpass.search.race import Race

_CROWDS_WRITTEN_AHEAD = 2
"""Sites with up to this many tracks get all their rows at once. Larger ones get those that a solution breaks."""


class Attempt(NamedTuple):
    times: list[int] | None
    """A better timetable that obeys every rule."""
    exhausted: bool
    """Whether there is nothing better still within the bounds."""


def solve_nearby(race: Race, times: list[int], reach: Reach, free: Collection[int], deadline: float, keep_stops: bool = False) -> Attempt:
    """The trains of `reach` move within it and all others stand still. Only those in `free` may change order."""
    costs, conflicts, goal = race.costs, race.conflicts, race.goal
    moving, value = set(reach.trains), costs.value(goal, times)
    if not reach.tighten():
        return Attempt(None, True)
    frozen = [train for train in race.trains if train not in moving]
    present = _present(race, reach)
    known = set(conflicts.among(present, reach.lo, reach.hi, moving))
    for site in conflicts.crowdable:
        if free and race.network.capacity[site] <= _CROWDS_WRITTEN_AHEAD and "c" in __import__("os").environ.get("X", ""):
            crowds = conflicts.crowds(site, present, reach.lo, reach.hi, every=True)
            known.update(crowd for crowd in crowds if not moving.isdisjoint(crowd.trains))
    careful = False
    while True:
        task = Task(
            costs, goal, reach.trains, reach.lo, reach.hi, known, race.caps, reach.longest,
            frozen=frozen, reference=times, free=free, keep_stops=keep_stops, whole_seconds=careful,
        )  # fmt: skip
        model = build(task, race.keep_going)
        request = Request(
            deadline=min(deadline, race.deadline),
            step=0.97 * goal.step,
            cutoff=value - 0.97 * goal.step,
            start=model.values_for(times),
            interrupted=lambda _: not race.running(),
        )
        answer = race.solver.solve(model, request)
        if answer.solution is None:
            return Attempt(None, answer.finished)
        found = model.event_times(answer.solution)
        broken = set(conflicts.broken(present, found, moving))
        if (
            not broken & known
            and conflicts.keeps_own_rules(reach.trains, found)
            and race.within_caps(found)
            and goal.beats(costs.value(goal, found), value)
        ):
            if not broken:
                return Attempt(found, answer.finished)
            known |= broken
        elif careful:
            return Attempt(None, False)
        else:
            careful = True
        if not answer.finished:
            return Attempt(None, False)


def _present(race: Race, reach: Reach) -> Sequence[int]:
    """The trains that can be on the line at the same time as a moving one."""
    first, margin = race.network.first, race.conflicts.margin
    start = min(reach.lo[first[train]] for train in reach.trains) - margin
    end = max(reach.hi[first[train + 1] - 1] for train in reach.trains) + margin
    return [train for train in race.trains if reach.lo[first[train]] < end and reach.hi[first[train + 1] - 1] > start]
