"""What is asked of a solver, and what it answers.

PuLP reports "Optimal" after a time limit, leaves values behind when there is no solution, and has no bounds.
So each backend takes the PuLP problem, runs its solver itself, and answers with what the solver really knows.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import pulp

NEARLY = 0.97
"""Gaps and cutoffs are this share of a goal's step, so that a solver's noise cannot hide a whole step."""

Valuation = Callable[[pulp.LpVariable], float]
"""Each variable's value."""

Values = Sequence[tuple[pulp.LpVariable, float]]
"""Part of a solution, which a solver completes."""


@dataclass(frozen=True)
class Request:
    """Values and bounds here are those of the problem's objective, its constant included."""

    deadline: float
    """On `time.monotonic()`."""
    step: float
    """The search may end once its bound is within this of its best value."""
    cutoff: float = math.inf
    """Only solutions below this are wanted."""
    start: Values = ()
    """A solution just above the cutoff, for solvers that prune by nothing else."""
    precise: bool = False
    """Spend time on numerical accuracy."""
    interrupted: Callable[[float, int], bool] = field(default=lambda bound, nodes: False)
    """Called often, with the bound and the count of nodes so far. True ends the search."""
    on_solution: Callable[[Valuation], object] | None = None
    news: Callable[[], Values] | None = None
    """Called now and then for a better solution that has been found elsewhere."""
    strong_branching: bool = False
    """Try out each binary before branching on it. That pays where most of them make only a few seconds' difference."""


@dataclass(frozen=True)
class Answer:
    solution: Valuation | None
    bound: float
    """Nothing below the cutoff is better than this. Infinity if there is nothing below the cutoff."""
    finished: bool
    """Whether the search ran to its end."""


class Matrix:
    """A problem's numbers, for solvers that take arrays. Costs are in steps, so tolerances mean the same for all."""

    def __init__(self, problem: pulp.LpProblem, step: float) -> None:
        self.variables = problem.variables()
        self.column = {id(variable): index for index, variable in enumerate(self.variables)}
        self.lower = [variable.lowBound for variable in self.variables]
        self.upper = [variable.upBound for variable in self.variables]
        self.integer = [variable.cat == pulp.LpInteger for variable in self.variables]
        largest = max(map(abs, problem.objective.values()), default=1)
        self.unit: float = min(largest, max(step / NEARLY, largest * 1e-6))
        self.costs = [0.0] * len(self.variables)
        for variable, weight in problem.objective.items():
            self.costs[self.column[id(variable)]] = weight / self.unit
        self.constant: float = problem.objective.constant
        self.starts, self.columns, self.weights, self.floors = [0], list[int](), list[float](), list[float]()
        for row in problem.constraints():
            self.columns += [self.column[id(variable)] for variable in row.expr]
            self.weights += row.expr.values()
            self.starts.append(len(self.columns))
            self.floors.append(-row.constant)

    def to_solver(self, value: float) -> float:
        return (value - self.constant) / self.unit

    def from_solver(self, value: float) -> float:
        return value * self.unit + self.constant

    def sparse(self, values: Values) -> tuple[list[int], list[float]]:
        """Columns and their values, or nothing unless every integer has one.

        HiGHS would fill in a missing integer by a search of its own, and report that search's bounds as the model's.
        """
        known = {
            self.column[id(variable)]: value for variable, value in values if id(variable) in self.column
        }
        if any(integer and column not in known for column, integer in enumerate(self.integer)):
            return [], []
        return list(known), list(known.values())

    def solution(self, values: Sequence[float]) -> Valuation:
        """A variable that is in no row and has no cost may take any value, such as its least."""
        column = self.column
        return lambda variable: values[column[id(variable)]] if id(variable) in column else variable.lowBound

    def answer(
        self, request: Request, values: Sequence[float] | None, bound: float, finished: bool
    ) -> Answer:
        """From a solver's best values and bound. Some return values above the cutoff."""
        bound = self.from_solver(bound)
        if values is None:
            return Answer(None, math.inf if finished else bound, finished)
        value = self.from_solver(sum(cost * x for cost, x in zip(self.costs, values, strict=True) if cost))
        return Answer(self.solution(values) if value <= request.cutoff else None, min(value, bound), finished)
