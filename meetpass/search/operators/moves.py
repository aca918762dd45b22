"""Three ways to change a few neighbouring trains of a timetable for the better."""

import random
from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

from meetpass.problem.arcs import Conflict, EventTimes, Option, Shape, holds, shortfall
from meetpass.problem.bounds import Bounds
from meetpass.problem.graph import EventGraph
from meetpass.search.budget import Budget
from meetpass.search.operators.insertion import Insertion
from meetpass.search.operators.neighbourhood import Neighbourhood
from meetpass.search.operators.tree_search import DeadEnd, TreeSearch, least_delay
from meetpass.search.task import Task


class Focus(NamedTuple):
    """A move changes trains near `train`, and of those only the `movable` ones."""

    train: int
    movable: Sequence[int]


def reroute(
    task: Task, rng: random.Random, times: EventTimes, focus: Focus, budget: Budget
) -> EventTimes | None:
    """Take a few trains out and put them back in another order, again and again. Early on, a loss may stand."""
    graph, seconds = task.problem.graph, task.parameters.reroute_s
    near, walk = _nearest(graph, rng, times, focus)[:10], budget.part(seconds)
    best = current = times
    lowest = value = task.value(times)
    temperature = _temperature(task, value)
    while walk.lasts():
        chosen = _nearest(graph, rng, current, Focus(rng.choice(near), near))[: rng.randint(2, 4)]
        rng.shuffle(chosen)
        tried = Insertion(task, budget, rng, current).place_all(chosen, evictions=2)
        if tried is None or tried == current or not task.within_caps(tried):
            continue
        cooling = max(0, 1 - walk.elapsed / seconds)
        if (cost := task.value(tried)) <= value + temperature * cooling * rng.expovariate(1):
            current, value = tried, cost
            if task.goal.beats(value, lowest):
                best, lowest = current, value
    return None if best is times else best


class Resequence:
    """Search the tree again from some moment on: by delay and at random for a while, then leaning to the old orders.

    It walks on from its own last timetable, which may be somewhat worse than the best.
    """

    def __init__(self, task: Task, rng: random.Random) -> None:
        self.task, self.rng, self._rank = task, rng, least_delay(task.problem, task.parameters)
        self._seen: EventTimes = []
        self._current: EventTimes = []

    def __call__(self, times: EventTimes, focus: Focus, budget: Budget) -> EventTimes | None:
        task, lowest = self.task, self.task.value(times)
        if not self._current or (times is not self._seen and self.rng.random() < 0.3):
            self._current = times
        self._seen = times
        tried = self.vary(self._current, focus, budget)
        if tried is None or not task.within_caps(tried):
            return None
        cost = task.value(tried)
        if cost <= task.value(self._current) + _temperature(task, lowest) * self.rng.expovariate(1):
            self._current = tried
        return tried if task.goal.beats(cost, lowest) else None

    def vary(self, guide: EventTimes, focus: Focus, budget: Budget) -> EventTimes | None:
        """Another timetable, better or not, in which the trains near the focus are ordered anew."""
        problem, rng, parameters = self.task.problem, self.rng, self.task.parameters
        events, graph = problem.events, problem.graph
        moment = guide[rng.choice(events.of[focus.train])]
        span = problem.objective.travel_time(focus.train, guide) * rng.uniform(0.1, 0.6)
        start, end = moment - span, moment + span
        ahead = [train for train in focus.movable if guide[events.of[train][-1]] >= start]
        released = _nearest(graph, rng, guide, Focus(focus.train, ahead))[: parameters.most_resequenced]
        lo = list(guide)
        for event in (event for train in released for event in events.of[train] if guide[event] >= start):
            lo[event] = graph.earliest[event]
        tied = (arc[0] for train in released for _, arc in graph.ties_of(train))
        graph.arcs.push_later(lo, graph.latest, [*(e for train in released for e in events.of[train]), *tied])
        noise = rng.choice((1.5, 2.5, 4))

        def prefer(option: Option, times: EventTimes) -> tuple[float, ...]:
            (rank,) = self._rank(option, times)
            if times[option[0][1]] < end:
                return (rank * rng.uniform(1, noise),)
            return (rank * (1 if holds(option, guide) else 3),)

        with suppress(DeadEnd):
            return TreeSearch(problem.cautious, prefer, lo, released).run(budget, parameters.backtracks // 2)
        return None


class Reorder:
    """A MILP may reverse some orders of `count` trains, while the trains around them give way in time.

    The chosen trains move by up to about `share` of their travel time, and the others by half as much.
    """

    def __init__(self, task: Task, rng: random.Random, count: int, share: float) -> None:
        self.task, self.problem, self.rng, self.count, self.share = task, task.problem, rng, count, share
        self.size = task.parameters.free_orders
        """It grows while attempts finish in vain, and shrinks when they do not finish."""

    def __call__(self, times: EventTimes, focus: Focus, budget: Budget) -> EventTimes | None:
        problem, rng = self.problem, self.rng
        near = _nearest(problem.graph, rng, times, focus)
        chosen = near[: self.count]
        longest = max(problem.objective.travel_time(train, times) for train in chosen)
        radius = 30 + round(longest * self.share * rng.uniform(0.7, 1.3))
        around = Neighbourhood(self.task, times, self._bounds(times, near, radius), budget)
        orders = sorted(
            c for c in around.conflicts if c.shape is not Shape.MEET and any(t in chosen for t in c.trains)
        )
        noise = {
            c.trains: rng.uniform(1, 2) * (1 if all(t in chosen for t in c.trains) else 1.5) for c in orders
        }

        def effort(conflict: Conflict) -> float:
            """How far trains have to move for a conflict to be settled another way."""
            pushes = (shortfall(option, times) for option in conflict.options)
            return min((push for push in pushes if push > 0), default=0) * noise[conflict.trains]

        found = around.solve(sorted(orders, key=effort)[: round(self.size)], self.task.parameters.reorder_s)
        if not around.exhausted:
            self.size = max(4.0, 0.8 * min(self.size, len(orders)))
        elif found is None and len(orders) > self.size:
            self.size *= 1.1
        return found

    def _bounds(self, times: EventTimes, near: Sequence[int], radius: int) -> Bounds:
        graph, of, chosen = self.problem.graph, self.problem.events.of, near[: self.count]
        spans = [(times[of[train][0]], times[of[train][-1]]) for train in chosen]
        beside = [
            t
            for t in near
            if any(times[of[t][0]] <= end and times[of[t][-1]] >= start for start, end in spans)
        ]
        moving = sorted(beside[: self.task.parameters.most_moving])
        lo, hi = list(times), list(times)
        for train in moving:
            reach = radius if train in chosen else radius // 2
            for event in of[train]:
                lo[event] = max(graph.earliest[event], times[event] - reach)
                hi[event] = min(graph.latest[event], times[event] + reach)
            for flag in self.problem.events.flags(train) if train in chosen else ():
                lo[flag], hi[flag] = 0, 1
        return Bounds(self.problem, moving, lo, hi)


def _temperature(task: Task, value: float) -> float:
    return task.parameters.temperature * (value - task.floor) / len(task.problem.trains)


def _nearest(graph: EventGraph, rng: random.Random, times: EventTimes, focus: Focus) -> list[int]:
    """The movable trains, roughly by how close they come to one moment of the focal train's run."""
    of, places = graph.events.of, graph.chains[focus.train].places
    position = rng.randrange(len(places))
    outwards = [places[k] for k in sorted(range(len(places)), key=lambda k: abs(k - position))]
    moment = times[of[focus.train][position]]

    def distance(train: int) -> float:
        position_at = graph.chains[train].position_at
        if (nearest := next((place for place in outwards if place in position_at), None)) is None:
            return float("inf")
        return (abs(times[of[train][position_at[nearest]]] - moment) + 60) * rng.uniform(1, 3)

    return sorted(focus.movable, key=distance)
