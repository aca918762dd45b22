"""Improves a timetable by small MILPs, for the terms that the kernel does not know, such as energy."""

import random
from collections.abc import Sequence

from meetpass.problem.arcs import Conflict, EventTimes, Shape, shortfall
from meetpass.problem.bounds import Bounds
from meetpass.problem.graph import EventGraph
from meetpass.search.budget import Budget
from meetpass.search.neighbourhood import Neighbourhood
from meetpass.search.task import Task


class Reorder:
    """A MILP may reverse some orders of `count` trains, while the trains around them give way in time.

    The chosen trains move by up to about `share` of their travel time, and the others by half as much.
    """

    def __init__(self, task: Task, rng: random.Random, count: int, share: float) -> None:
        self.task, self.problem, self.rng, self.count, self.share = task, task.problem, rng, count, share
        self.size = task.parameters.free_orders
        """It grows while attempts finish in vain, and shrinks when they do not finish."""

    def __call__(self, times: EventTimes, budget: Budget) -> EventTimes | None:
        problem, rng = self.problem, self.rng
        near = _nearest(problem.graph, rng, times, rng.choice(problem.trains))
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


def _nearest(graph: EventGraph, rng: random.Random, times: EventTimes, focus: int) -> list[int]:
    """All trains, roughly by how close they come to one moment of the `focus` train's run."""
    of, places = graph.events.of, graph.chains[focus].places
    position = rng.randrange(len(places))
    outwards = [places[k] for k in sorted(range(len(places)), key=lambda k: abs(k - position))]
    moment = times[of[focus][position]]

    def distance(train: int) -> float:
        position_at = graph.chains[train].position_at
        if (nearest := next((place for place in outwards if place in position_at), None)) is None:
            return float("inf")
        return (abs(times[of[train][position_at[nearest]]] - moment) + 60) * rng.uniform(1, 3)

    return sorted(range(len(of)), key=distance)
