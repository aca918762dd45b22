"""Re-solves a timetable within bounds around it. A restricted model like this improves, and proves nothing."""

from collections.abc import Collection, Sequence
from typing import NamedTuple

from meetpass.milp.backends.request import NEARLY, Request
from meetpass.milp.build import build
from meetpass.milp.task import Task
from meetpass.network.conflicts import Conflict
from meetpass.network.reach import Reach
from meetpass.search.race import Race


class Attempt(NamedTuple):
    times: list[int] | None
    """A better timetable that obeys every rule."""
    exhausted: bool
    """Whether there is nothing better still within the bounds."""


class Nearby:
    """The trains of `reach` move within it, and all others stand still."""

    def __init__(self, race: Race, times: list[int], reach: Reach) -> None:
        self.race, self.times, self.reach, self.moving = race, times, reach, set(reach.trains)
        reach.tighten()
        self.present = _present(race, reach)
        self.conflicts = set(
            race.conflicts.among(self.present, reach.lo, reach.hi, self.moving, race.keep_going)
        )

    def solve(self, deadline: float, free: Collection[Conflict] | None = None) -> Attempt:
        """Only the conflicts in `free` may be settled in another way, and trains make new stops only for those.

        With `None`, every order stays and trains may stop anywhere.
        """
        race, times, reach = self.race, self.times, self.reach
        costs, conflicts, goal = race.costs, race.conflicts, race.goal
        value, restriction = costs.value(goal, times), None
        fixed = {conflict for conflict in self.conflicts if conflict.rule != "meet"}.difference(free or ())
        if free is not None:
            restriction = race.network.passing(self._passes(free))
            reach.tighten(restriction)
        frozen = [train for train in race.trains if train not in self.moving]
        careful = False
        while True:
            task = Task(
                costs, goal, reach.trains, reach.lo, reach.hi, self.conflicts, race.caps, frozen=frozen,
                settled={conflict: conflict.taken(times) or () for conflict in fixed}, restriction=restriction,
                whole_seconds=careful,
            )  # fmt: skip
            model, step = build(task, race.keep_going), NEARLY * goal.step
            request = Request(
                min(deadline, race.deadline), step, value - step, model.values_for(times),
                interrupted=lambda _: not race.running(),
            )  # fmt: skip
            answer = race.solver.solve(model, request)
            if answer.solution is None:
                return Attempt(None, answer.finished)
            found = model.event_times(answer.solution)
            broken = set(conflicts.broken(self.present, found, self.moving))
            if (
                broken.isdisjoint(self.conflicts)
                and conflicts.keeps_own_rules(reach.trains, found)
                and race.within_caps(found)
                and goal.beats(costs.value(goal, found), value)
            ):
                if not broken:
                    return Attempt(found, answer.finished)
                self.conflicts |= broken
                if free is None:
                    fixed |= broken
            elif careful:
                return Attempt(None, False)
            else:
                careful = True
            if not answer.finished:
                return Attempt(None, False)

    def _passes(self, free: Collection[Conflict]) -> set[int]:
        """Where trains pass now, and no free conflict may call for a stop."""
        network, times = self.race.network, self.times
        passes = {
            network.first[train] + 2 * call
            for train in self.moving
            for leg in network.varying[train]
            for call in (leg, leg + 1)
            if network.trains[train].may_pass(call)
        }
        for conflict in free:
            priorities = [network.trains[train].service.priority for train in conflict.trains]
            ranked = conflict.rule == "opposing" and network.rules.meet_order != "free"
            for train, priority in zip(conflict.trains, priorities, strict=True):
                if not ranked or priority == min(priorities):
                    passes.difference_update(network.arrival(train, site) for site in conflict.sites)
        return {arrival for arrival in passes if times[arrival] == times[arrival + 1]}


def _present(race: Race, reach: Reach) -> Sequence[int]:
    """The trains that can be on the line at the same time as a moving one."""
    first, margin = race.network.first, race.conflicts.margin
    start = min(reach.lo[first[train]] for train in reach.trains) - margin
    end = max(reach.hi[first[train + 1] - 1] for train in reach.trains) + margin
    return [
        train
        for train in race.trains
        if reach.lo[first[train]] < end and reach.hi[first[train + 1] - 1] > start
    ]
