"""A DISPLIB problem and solution, and what meetpass answers about them."""

from collections.abc import Iterator
from itertools import islice
from typing import Annotated, Literal

from pydantic import Field

from meetpass.errors import MOST_FAULTS, FieldError, InvalidInput, pointer
from meetpass.scenario.models import SolverSettings
from meetpass.scenario.output import Output, optional
from meetpass.scenario.parsing import DEFAULT_LIMITS, Limits, over_solver_limits, parse_model
from meetpass.scenario.values import Model, Seconds, Text, whole_number
from meetpass.timetable.result import Explanation, LevelResult, SolverReport, SolveStatus, TracePoint

_Index = Annotated[int, *whole_number(0, 2**31 - 1)]
_Price = Annotated[int, *whole_number(0, 10**9)]


class ResourceUsage(Model):
    resource: Text
    release_time: Seconds = 0
    """How long after the operation has ended other trains still have to keep out."""


class Operation(Model):
    """A part of a train's run. It ends when the next starts."""

    successors: list[_Index]
    """The operations that may come next, which are listed after it. Only the exit has none."""
    min_duration: Seconds = 0
    start_lb: Seconds = 0
    start_ub: Seconds | None = None
    resources: list[ResourceUsage] = Field(default_factory=list)
    """No other train may use these meanwhile. Those of an exit are never released."""


class OperationDelay(Model):
    """What an operation costs if it is on its train's path."""

    type: Literal["op_delay"]
    train: _Index
    operation: _Index
    threshold: Seconds = 0
    coeff: _Price = 0
    """For each second by which it starts after `threshold`."""
    increment: _Price = 0
    """Once, if it starts at `threshold` or later."""


class DisplibProblem(Model):
    """Trains that each take one path through their operations, from the first to the last."""

    trains: list[Annotated[list[Operation], Field(min_length=1)]] = Field(min_length=1)
    objective: list[OperationDelay]
    solver: SolverSettings = SolverSettings.model_construct()
    """As in a scenario. DISPLIB itself has no such field."""


class OperationStart(Model):
    time: Annotated[int, *whole_number(0, 2**53)]
    train: _Index
    operation: _Index


class DisplibSolution(Model):
    objective_value: Annotated[int, *whole_number(0, 2**63)] | None = None
    events: list[OperationStart]
    """In order of time. The order within a second counts: a resource is given up before it is taken."""


class DisplibResult(Output):
    """A solution with what is proved about it, or the reason why there is none."""

    solve_status: SolveStatus
    objective: list[LevelResult]
    """One level, whose `delay` is the problem's objective."""
    solver: SolverReport
    solution: DisplibSolution | None
    explanation: Explanation | None = optional()
    warnings: list[str] | None = optional()
    trace: list[TracePoint] | None = optional()


class DisplibViolation(Output):
    rule: str
    event: int | None
    """Its place in `events`, from 0."""
    trains: list[int]
    message: str


class DisplibCheck(Output):
    valid: bool
    value: int | None
    """What the events cost. `null` unless they are valid."""
    violations: list[DisplibViolation]
    warnings: list[str] | None = optional()


def parse_displib(document: object, limits: Limits = DEFAULT_LIMITS) -> DisplibProblem:
    """Raises `InvalidInput` with the path and the cause of each fault."""
    problem = parse_model(DisplibProblem, document)
    errors = list(over_solver_limits(problem.solver, limits))
    operations = sum(map(len, problem.trains))
    for count, noun, limit in (
        (len(problem.trains), "trains", limits.trains),
        (operations, "operations", limits.calls),
    ):
        if count > limit:
            errors.append(FieldError("/trains", f"has {count:,} {noun}; the limit is {limit:,}"))
    errors += islice(_faults(problem), MOST_FAULTS)
    if errors:
        raise InvalidInput(errors)
    return problem


def _faults(problem: DisplibProblem) -> Iterator[FieldError]:
    for train, operations in enumerate(problem.trains):
        reached, last = {0}, len(operations) - 1
        for index, operation in enumerate(operations):
            path = pointer("trains", train, index)
            if index not in reached:
                yield FieldError(path, "is the successor of no operation, but only the first may be an entry")
            if index < last and not operation.successors:
                yield FieldError(f"{path}/successors", "is empty, but only the last operation may be an exit")
            for k, successor in enumerate(operation.successors):
                if not index < successor <= last:
                    cause = f"must be a later operation of this train, which has operations 0 to {last}"
                    yield FieldError(f"{path}/successors/{k}", cause)
            reached.update(operation.successors)
    for index, cost in enumerate(problem.objective):
        if cost.train >= len(problem.trains):
            cause = f"names no train: they are numbered 0 to {len(problem.trains) - 1}"
            yield FieldError(pointer("objective", index, "train"), cause)
        elif cost.operation >= len(operations := problem.trains[cost.train]):
            cause = f"names no operation of train {cost.train}: they are numbered 0 to {len(operations) - 1}"
            yield FieldError(pointer("objective", index, "operation"), cause)
