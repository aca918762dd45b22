"""One step from a timetable to a nearby one: the usual model, with prices that stand for the mean delay."""

import math
import time
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple

import pulp

from meetpass.milp.backends.request import Request, Valuation
from meetpass.milp.model import TRUE, Milp, Summand, collect
from meetpass.milp.train_rows import dwell_and_running
from meetpass.problem.arcs import Conflict, EventTimes, Option
from meetpass.problem.bounds import Bounds
from meetpass.problem.objective import Cap
from meetpass.problem.problem import Solution
from meetpass.robustness.prices import KNEES, Fitted
from meetpass.search.budget import Budget
from meetpass.search.neighbourhood import Attempt, Neighbourhood, passes
from meetpass.search.task import Task

_ROUNDINGS = 0, -0.405, 0.585
"""Added to every time before it is rounded: to the nearest, down and up. One of them mostly keeps within the caps."""
_NEAR_ENOUGH = 0.002
"""The share of a level's value by which a model with integers may miss its optimum."""
_PATIENCE_S = 2
"""For branching. A model with a time step has many integers, and its best so far will do."""
_EARLINESS = 2e-7
"""The price of a second for every event, so that one that matters to nothing is early."""
_TRUSTED = 0.8
"""The share of a tolerance on the mean delay that one step may use up, going by the prices."""


class RobustTask(NamedTuple):
    """Minimise the task's goal plus `weight` times the mean delay, and keep that within `most_delay`."""

    task: Task
    weight: float
    most_delay: float = math.inf

    def value(self, fitted: Fitted) -> float:
        if fitted.mean_delay > self.most_delay:
            return math.inf
        return fitted.solution.value(self.task.goal) + self.weight * fitted.mean_delay

    def scale(self, fitted: Fitted) -> float:
        """What gains and losses are measured against."""
        return self.weight * fitted.mean_delay or abs(fitted.solution.value(self.task.goal))


@dataclass(frozen=True)
class StepLimits:
    """What may change in one step."""

    trains: Sequence[int]
    reach: int
    """How far an event may move, in seconds."""
    damping: float
    """Rivals are taken to be this many times as near as they are, so more makes for a shorter step."""
    pairs_per_event: float
    """How many pairs of events get a price. More make for a better step, and a slower one."""
    share: float = 1
    """Of what the caps still allow."""
    forced: Mapping[Conflict, Option] = field(default_factory=dict)
    """Orders to reverse. All other orders of their trains are then open, and so are their stops."""

    @property
    def loose(self) -> set[int]:
        return {train for conflict in self.forced for train in conflict.trains}


class Stepper:
    def __init__(self, robust: RobustTask) -> None:
        self._robust, self._task, self._problem = robust, robust.task, robust.task.problem
        self._learnt: set[Conflict] = set()
        """Conflicts that only show once they are broken."""

    def step(self, start: Fitted, limits: StepLimits, budget: Budget) -> Solution | None:
        """A timetable that keeps every rule and the task's caps. The prices say that it is good, and may be wrong."""
        budget.keep_going()
        problem, times, loose = self._problem, start.solution.times, limits.loose
        # A new stop would lengthen the runs, which the prices know nothing of.
        restriction = problem.graph.passing(
            passes(problem.graph, times, set(limits.trains).difference(loose))
        )
        bounds = self._bounds(times, limits)
        bounds.tighten(restriction)
        around = Neighbourhood(self._task, times, bounds, budget)
        around.conflicts.update(
            each
            for each in self._learnt
            if around.moving.intersection(each.trains) and each.is_open(bounds.lo, bounds.hi)
        )
        found = around.search(
            partial(self._attempt, start.without_orders_of(loose) if loose else start, limits, budget),
            lambda conflict: loose.isdisjoint(conflict.trains),
            restriction,
            [_part_of(cap, start.solution, limits.share) for cap in self._task.caps],
            limits.forced,
        )
        self._learnt |= around.learnt
        return Solution(problem, found) if found else None

    def _bounds(self, times: EventTimes, limits: StepLimits) -> Bounds:
        graph, lo, hi = self._problem.graph, list(times), list(times)
        for event in (event for train in limits.trains for event in graph.events.of[train]):
            lo[event] = max(graph.earliest[event], times[event] - limits.reach)
            hi[event] = min(graph.latest[event], times[event] + limits.reach)
        return Bounds(self._problem, limits.trains, lo, hi)

    def _attempt(self, start: Fitted, limits: StepLimits, budget: Budget, model: Milp) -> Attempt:
        robust, change = self._robust, list(_change_in_delay(model, start, limits))
        if robust.most_delay < math.inf:
            allowed = _TRUSTED * limits.share * (robust.most_delay - start.mean_delay)
            model.at_least("keep_delay", -allowed, *((-price, amount) for price, amount in change))
        costs = [(robust.weight * price, amount) for price, amount in change]
        costs += (
            (robust.weight * _EARLINESS, model.time(e)) for t in model.trains for e in model.events.of[t]
        )
        model.lp.setObjective(model.lp.objective + pulp.LpAffineExpression(*collect(costs)))
        began = time.monotonic()
        request = Request(
            min(budget.deadline, began + 5 * _PATIENCE_S if model.lp.isMIP() else math.inf),
            _NEAR_ENOUGH * robust.scale(start) or robust.task.goal.step,
            start=() if limits.forced else model.values_for(start.solution.times),
            interrupted=lambda _, nodes: (
                not budget.lasts() or (nodes > 0 and time.monotonic() > began + _PATIENCE_S)
            ),
        )
        if (values := self._task.solver.solve(model, request).solution) is None:
            return [], False
        return (model.event_times(partial(_shifted, values, shift)) for shift in _ROUNDINGS), True


def _part_of(cap: Cap, solution: Solution, share: float) -> Cap:
    value = solution.value(cap.goal)
    return (
        cap
        if share == 1
        else Cap(cap.goal, max(value, cap.goal.round_down(value + share * (cap.most - value))))
    )


def _shifted(values: Valuation, shift: float, variable: pulp.LpVariable) -> float:
    return values(variable) + shift


def _change_in_delay(model: Milp, start: Fitted, limits: StepLimits) -> Iterator[Summand]:
    """Writes the rows for it. Every event needs a variable now, and so its own dwell and running rows."""
    times, first = start.solution.times, dict[int, int]()
    alike = [first.setdefault(id(model.time(event)[0]), event) for event in range(len(times))]
    for train in model.trains:
        dwell_and_running(model, train)
    gradient, pairs, slopes = start.prices(alike, round(limits.pairs_per_event * len(first)) + 100)
    for event in first.values():
        price = float(gradient[event])
        yield from ((price, model.time(event)), (-price * times[event], TRUE))
    knees = (KNEES[:-1] / limits.damping).round().tolist()
    for (one, other), (gaining, losing) in zip(pairs.tolist(), slopes.tolist(), strict=True):
        yield from _convex_cost(model, one, other, times[other] - times[one], knees, gaining)
        yield from _convex_cost(model, other, one, times[one] - times[other], knees, losing)


def _convex_cost(
    model: Milp, start: int, end: int, now: int, knees: Sequence[float], slopes: Sequence[float]
) -> Iterator[Summand]:
    """Of the time from one event to another growing beyond what it is now."""
    most = -model.least_gap(end, start) - now
    steeper = zip(knees, slopes, [0, *slopes], strict=False)
    if rises := [(knee, slope) for knee, slope, before in steeper if slope > before and knee < most]:
        ends = [*(knee for knee, _ in rises[1:]), most]
        pieces = [
            (slope, model.variable("beyond", 0, until - knee))
            for (knee, slope), until in zip(rises, ends, strict=True)
        ]
        model.at_least(
            "rival", -now - rises[0][0], *model.gap(end, start), *((1, each) for _, each in pieces)
        )
        yield from pieces
