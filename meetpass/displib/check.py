"""DISPLIB's rules, judged by playing a solution's events in their order. It shares no code with the solver."""

import math
from collections.abc import Iterator
from itertools import islice

from meetpass.displib.documents import (
    DisplibCheck,
    DisplibProblem,
    DisplibSolution,
    DisplibViolation,
    OperationStart,
)

_MOST_VIOLATIONS = 1000

_Fault = tuple[str, list[int], str]
"""The rule, any other trains, and what is wrong."""


def check_solution(problem: DisplibProblem, solution: DisplibSolution) -> DisplibCheck:
    if violations := list(islice(_Replay(problem).violations(solution), _MOST_VIOLATIONS)):
        return DisplibCheck(valid=False, value=None, violations=violations)
    starts = {(event.train, event.operation): event.time for event in solution.events}
    value = sum(
        cost.coeff * (time - cost.threshold) + cost.increment
        for cost in problem.objective
        if (time := starts.get((cost.train, cost.operation), -1)) >= cost.threshold
    )
    warnings = None
    if solution.objective_value not in (None, value):
        warnings = [
            f"The solution gives its value as {solution.objective_value}, but its events cost {value}."
        ]
    return DisplibCheck(valid=True, value=value, violations=[], warnings=warnings)


class _Replay:
    def __init__(self, problem: DisplibProblem) -> None:
        self._trains = problem.trains
        self._latest: dict[int, OperationStart] = {}
        """By train."""
        self._held: dict[str, set[int]] = {}
        self._released: dict[str, dict[int, int]] = {}
        """By resource and train: from when on others may have it."""

    def violations(self, solution: DisplibSolution) -> Iterator[DisplibViolation]:
        now = -math.inf
        for index, event in enumerate(solution.events):
            faults: list[_Fault] = []
            if event.time < now:
                faults.append(("order", [], f"is listed after an event at {now}"))
            now = max(now, event.time)
            if event.train < len(self._trains) and event.operation < len(self._trains[event.train]):
                faults += (*self._path(event), *self._resources(event))
                self._latest[event.train] = event
            else:
                faults.append(("unknown", [], "is not in the problem"))
            for rule, others, cause in faults:
                message = f"Operation {event.operation} of train {event.train}, at {event.time}, {cause}."
                yield DisplibViolation(rule=rule, event=index, trains=[event.train, *others], message=message)
        for train, operations in enumerate(self._trains):
            if train not in self._latest or self._latest[train].operation != len(operations) - 1:
                message = f"Train {train} does not reach its exit, operation {len(operations) - 1}."
                yield DisplibViolation(rule="path", event=None, trains=[train], message=message)

    def _path(self, event: OperationStart) -> Iterator[_Fault]:
        operations, before = self._trains[event.train], self._latest.get(event.train)
        operation = operations[event.operation]
        if event.time < operation.start_lb:
            yield "start_lb", [], f"may not start before {operation.start_lb}"
        if operation.start_ub is not None and event.time > operation.start_ub:
            yield "start_ub", [], f"must start by {operation.start_ub}"
        if before is None:
            yield from [("path", [], "is the train's first, but not its entry")] if event.operation else ()
        elif event.operation not in operations[before.operation].successors:
            yield "path", [], f"is no successor of operation {before.operation}"
        elif event.time < (ready := before.time + operations[before.operation].min_duration):
            yield "min_duration", [], f"cuts short operation {before.operation}, which lasts until {ready}"

    def _resources(self, event: OperationStart) -> Iterator[_Fault]:
        train, operations = event.train, self._trains[event.train]
        for usage in operations[self._latest[train].operation].resources if train in self._latest else ():
            self._held[usage.resource].discard(train)
            released = self._released.setdefault(usage.resource, {})
            released[train] = max(released.get(train, 0), event.time + usage.release_time)
        for name in dict.fromkeys(usage.resource for usage in operations[event.operation].resources):
            for other in sorted(self._held.setdefault(name, set())):
                yield "resource", [other], f"takes {name!r}, which train {other} still holds"
            waiting = {
                other: time for other, time in self._released.get(name, {}).items() if time > event.time
            }
            for other, time in waiting.items():
                if other != train:
                    yield "release_time", [other], f"takes {name!r}, which train {other} releases at {time}"
            self._released[name] = waiting
            self._held[name].add(train)
