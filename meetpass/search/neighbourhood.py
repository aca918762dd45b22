"""Re-solves a timetable within bounds around it. A restricted model like this improves, and proves nothing."""

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence

from meetpass.milp.backends.request import NEARLY, Answer, Request
from meetpass.milp.build import build
from meetpass.milp.model import Milp
from meetpass.milp.scope import Scope
from meetpass.problem.arcs import Conflict, EventTimes, Option, Shape
from meetpass.problem.bounds import Bounds
from meetpass.problem.graph import EventGraph
from meetpass.problem.objective import Cap
from meetpass.search.budget import Budget
from meetpass.search.task import Task

Attempt = tuple[Iterable[list[int]], bool]
"""The timetables that a model gives, the preferred first, and whether to solve again if they break rules."""


class Neighbourhood:
    """The trains of `bounds` move within them, and all others are held."""

    def __init__(self, task: Task, times: EventTimes, bounds: Bounds, budget: Budget) -> None:
        self.task, self.problem, self.budget = task, task.problem, budget
        self.times, self.bounds = times, bounds
        self.moving, conflicts = set(bounds.trains), task.problem.conflicts
        bounds.tighten()
        self.present = conflicts.present_with(bounds.trains, bounds.lo, bounds.hi)
        self.conflicts = set(
            conflicts.among(self.present, bounds.lo, bounds.hi, self.moving, budget.keep_going)
        )
        self.learnt: set[Conflict] = set()
        """Those of `conflicts` that only showed once they were broken."""
        self.exhausted = False
        """Whether `solve` has left nothing better within the bounds."""

    def solve(
        self, free: Collection[Conflict] | None = None, seconds: float = float("inf")
    ) -> list[int] | None:
        """A better timetable in which only the conflicts in `free` are settled anew, with new stops only for those.

        With `None`, every order stays and trains may stop anywhere.
        """
        task, times, answers = self.task, self.times, list[Answer]()
        value, step, solving = task.value(times), NEARLY * task.goal.step, self.budget.part(seconds)

        def attempt(model: Milp) -> Attempt:
            start = model.values_for(times)
            request = Request(
                solving.deadline, step, value - step, start, False, lambda *_: not solving.lasts()
            )
            answers.append(answer := task.solver.solve(model, request))
            if answer.solution is None:
                return [], False
            found = model.event_times(answer.solution)
            return [found] * task.goal.beats(task.value(found), value), answer.finished

        restriction = None if free is None else self._passing_but_for(free)
        self.bounds.tighten(restriction)
        kept = self.conflicts.difference(free or ())
        found = self.search(attempt, lambda each: free is None or each in kept, restriction, task.caps, {})
        self.exhausted = answers[-1].finished and (found is not None or answers[-1].solution is None)
        return found

    def search(
        self,
        attempt: Callable[[Milp], Attempt],
        keeps_order: Callable[[Conflict], bool],
        restriction: EventGraph | None,
        caps: Sequence[Cap],
        forced: Mapping[Conflict, Option],
    ) -> list[int] | None:
        """A timetable that keeps every rule and the task's caps.

        Solves again with each conflict that it learns of, and once more in whole seconds if rounding is to blame.
        """
        held, whole_seconds = [train for train in self.problem.trains if train not in self.moving], False
        self.conflicts.update(forced)
        while True:
            kept = (each for each in self.conflicts if each.shape is not Shape.MEET and keeps_order(each))
            settled = {conflict: conflict.taken(self.times) or () for conflict in kept} | dict(forced)
            scope = Scope(
                self.bounds, self.task.goal, self.conflicts, caps, held, settled, restriction, whole_seconds
            )
            timetables, again = attempt(build(scope, self.budget.keep_going))
            found = next(filter(self._is_allowed, timetables), None)
            broken = self._broken(found) if found else set()
            if found and not broken:
                return found
            if not again:
                return None
            if found and broken.isdisjoint(self.conflicts):
                self.conflicts |= broken
                self.learnt |= broken
            elif whole_seconds:
                return None
            else:
                whole_seconds = True

    def _broken(self, times: EventTimes) -> set[Conflict]:
        """Track numbers hang on a site's whole busy period, and so on trains that are long gone."""
        conflicts = self.problem.conflicts
        broken = set(conflicts.broken(self.present, times, self.moving))
        if not broken and conflicts.numbered:
            broken.update(conflicts.crowds(self.problem.trains, times, conflicts.numbered))
        return broken

    def _is_allowed(self, times: EventTimes) -> bool:
        return self.task.within_caps(times) and self.problem.keeps_own_rules(self.moving, times)

    def _passing_but_for(self, free: Collection[Conflict]) -> EventGraph:
        """Trains pass where they do now, unless a free conflict may call for a stop."""
        graph, owner = self.problem.graph, self.problem.events.owner
        arrivals = passes(graph, self.times, self.moving)
        for conflict in free:
            ranks = {train: graph.chains[train].rank for train in conflict.trains}
            for event in {
                event for option in conflict.options for arc in (option[0], option[-1]) for event in arc[:2]
            }:
                # At a meet, the train that has to arrive first is the one that stops.
                if conflict.shape is not Shape.OPPOSED or ranks.get(owner[event]) == max(ranks.values()):
                    arrivals -= {event, event - 1}
        return graph.passing(arrivals)


def passes(graph: EventGraph, times: EventTimes, trains: Iterable[int]) -> set[int]:
    """The arrivals at which these trains pass, and where a stop would lengthen their runs."""
    found = set()
    for train in trains:
        chain, first = graph.chains[train], graph.events.of[train].start
        for step in chain.varying:
            for choice in filter(None, map(chain.choice_at.get, (step, step + 1))):
                if choice.by_dwell and times[arrival := first + choice.position] == times[arrival + 1]:
                    found.add(arrival)
    return found
