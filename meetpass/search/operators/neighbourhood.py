"""Re-solves a timetable within bounds around it. A restricted model like this improves, and proves nothing."""

from collections.abc import Collection

from meetpass.milp.backends.request import NEARLY, Request
from meetpass.milp.build import build
from meetpass.milp.scope import Scope
from meetpass.problem.arcs import Conflict, EventTimes
from meetpass.problem.bounds import Bounds
from meetpass.search.budget import Budget
from meetpass.search.task import Task


class Neighbourhood:
    """The trains of `bounds` move within them, and all others are held."""

    def __init__(self, task: Task, times: EventTimes, bounds: Bounds, budget: Budget) -> None:
        self.task, self.problem, self.times, self.bounds, self.budget = (
            task,
            task.problem,
            times,
            bounds,
            budget,
        )
        self.moving, conflicts = set(bounds.trains), task.problem.conflicts
        bounds.tighten()
        self.present = conflicts.present_with(bounds.trains, bounds.lo, bounds.hi)
        self.conflicts = set(
            conflicts.among(self.present, bounds.lo, bounds.hi, self.moving, budget.keep_going)
        )
        self.exhausted = False
        """Whether `solve` has left nothing better within the bounds."""

    def solve(
        self, free: Collection[Conflict] | None = None, seconds: float = float("inf")
    ) -> list[int] | None:
        """A better timetable in which only the conflicts in `free` are settled anew, with new stops only for those.

        With `None`, every order stays and trains may stop anywhere.
        """
        task, problem, times, bounds = self.task, self.problem, self.times, self.bounds
        value, step, solving = task.value(times), NEARLY * task.goal.step, self.budget.part(seconds)
        fixed = {conflict for conflict in self.conflicts if conflict.rule != "meet"}.difference(free or ())
        restriction = None if free is None else problem.graph.passing(self._passes(free))
        bounds.tighten(restriction)
        held = [train for train in problem.trains if train not in self.moving]
        whole_seconds = False
        while True:
            settled = {conflict: conflict.taken(times) or () for conflict in fixed}
            scope = Scope(
                bounds, task.goal, self.conflicts, task.caps, held, settled, restriction, whole_seconds
            )
            model = build(scope, self.budget.keep_going)
            request = Request(
                solving.deadline,
                step,
                value - step,
                model.values_for(times),
                False,
                lambda *_: not solving.lasts(),
            )
            answer = task.solver.solve(model, request)
            if answer.solution is None:
                self.exhausted = answer.finished
                return None
            found = model.event_times(answer.solution)
            broken = set(problem.conflicts.broken(self.present, found, self.moving))
            if broken.isdisjoint(self.conflicts) and self._is_better(found, value):
                if not broken:
                    self.exhausted = answer.finished
                    return found
                self.conflicts |= broken
                fixed |= broken if free is None else set()
            elif whole_seconds:
                return None
            else:
                whole_seconds = True
            if not answer.finished:
                return None

    def _is_better(self, found: EventTimes, value: float) -> bool:
        task = self.task
        valid = self.problem.keeps_own_rules(self.moving, found) and task.within_caps(found)
        return valid and task.goal.beats(task.value(found), value)

    def _passes(self, free: Collection[Conflict]) -> set[int]:
        """Where trains pass now, and no free conflict may call for a stop."""
        events, times = self.problem.events, self.times
        passes = {
            events.dwell(train, call)
            for train in self.moving
            for leg in self.problem.graph.varying[train]
            for call in (leg, leg + 1)
            if events.trains[train].may_pass(call)
        }
        by_priority = self.problem.railway.scenario.rules.meet_order != "free"
        for conflict in free:
            priorities = [events.trains[train].service.priority for train in conflict.trains]
            for train, priority in zip(conflict.trains, priorities, strict=True):
                if not (by_priority and conflict.rule == "opposing") or priority == min(priorities):
                    own = events.trains[train].route.call_at
                    passes.difference_update(
                        events.visit(train, site) for site in conflict.sites if site in own
                    )
        return {arrival for arrival, departure in passes if times[arrival] == times[departure]}
