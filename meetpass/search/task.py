"""What one search is to do, and with what."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

from meetpass.milp.backends import Solver
from meetpass.milp.scope import Floor
from meetpass.problem.arcs import EventTimes
from meetpass.problem.objective import Cap, Goal
from meetpass.problem.problem import Problem
from meetpass.search.budget import Budget
from meetpass.search.kernel.costs import MOST_CAPS, TERMS
from meetpass.search.kernel.tables import FlatProblem
from meetpass.search.parameters import Parameters


@dataclass(frozen=True)
class Task:
    """Minimise `goal` within `caps`, which are what the earlier levels allow."""

    problem: Problem
    solver: Solver
    goal: Goal
    caps: Sequence[Cap] = ()
    parameters: Parameters = field(default_factory=Parameters)
    gap: float = 0
    """It is done once the value is within this share of the bound."""
    floors: Sequence[Floor] = ()
    """What is known beforehand. With these, `caps` is one cap on `goal` itself."""

    @cached_property
    def goals(self) -> list[Goal]:
        return [self.goal, *(cap.goal for cap in self.caps)]

    @cached_property
    def floor(self) -> float:
        """The value with every train running as if it had the track to itself."""
        return self.problem.objective.floor(self.goal, self.problem.trains)

    @cached_property
    def flat(self) -> FlatProblem:
        """For the kernel."""
        return FlatProblem(self.problem, self.goal, self.caps if self.suits_the_kernel else ())

    @property
    def suits_the_kernel(self) -> bool:
        return len(self.caps) <= MOST_CAPS and all(goal.weights.keys() <= TERMS for goal in self.goals)

    @cached_property
    def least_seconds(self) -> float:
        """What it takes to work on a proof, where each step of it goes over very many events."""
        events, parameters = self.problem.events.count, self.parameters
        if events > parameters.most_events:
            return math.inf
        return parameters.search_s_per_event * events if events > parameters.large_from_events else -math.inf

    def fits(self, budget: Budget) -> bool:
        return budget.left > self.least_seconds

    def value(self, times: EventTimes) -> float:
        return self.problem.objective.value(self.goal, times)

    def loss(self, times: EventTimes, trains: Sequence[int]) -> float:
        """What these trains lose to the others, for a separable goal."""
        objective = self.problem.objective
        return objective.value(self.goal, times, trains) - objective.floor(self.goal, trains)

    def within_caps(self, times: EventTimes) -> bool:
        return all(cap.allows(self.problem.objective.value(cap.goal, times)) for cap in self.caps)
