"""How late an event need ever be considered: the bounds that big-Ms come from, and why they lose no optimum."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

from meetpass.problem.arcs import NEVER, UNBOUNDED, Arc, Conflict, Partition
from meetpass.problem.graph import EventGraph
from meetpass.problem.objective import Cap, Goal
from meetpass.problem.problem import Problem

_WIDE_S = 20_000
"""A window wider than this gets a horizon too, if that is nearer. Solvers go wrong on very large big-Ms."""
_USELESS_S = 1_000_000
"""A limit that leaves a train more room than this would only make such big-Ms."""
_DEVIATIONS = frozenset({"pair_deviation", "cross_deviation"})


@dataclass
class Bounds:
    """Bounds on the events of some trains, and on their travel times."""

    problem: Problem
    trains: Sequence[int]
    lo: list[int]
    hi: list[int]
    longest: dict[int, int] = field(default_factory=dict)
    guessed: set[int] = field(default_factory=set)
    """Trains whose bounds are a guess, so that a model within them proves nothing."""

    @classmethod
    def widest(cls, problem: Problem, trains: Sequence[int]) -> "Bounds":
        return cls(problem, trains, list(problem.graph.earliest), list(problem.graph.latest))

    def limit_to(self, cap: Cap) -> bool:
        """Keep only times that can meet a cap, given that no train costs less than its floor. False if none can."""
        objective, weights = self.problem.objective, cap.goal.weights
        slack = cap.most + 0.01 * cap.goal.step - objective.floor(cap.goal, self.trains)
        if slack < 0:
            return False
        for train in self.trains:
            if "travel_time" in weights:
                least = objective.term_floor("travel_time", train)
                self._limit_travel(train, least + slack / weights["travel_time"])
            if "delay" in weights and objective.targets[train]:
                self._limit_delay(train, slack / (weights["delay"] * objective.trains[train].service.weight))
        if not self.tighten():
            return False
        compared = weights.keys() & _DEVIATIONS
        for term in sorted(compared if len(objective.pairs) > 1 else compared - {"cross_deviation"}):
            for k, pair in enumerate(objective.pairs):
                partners = pair if term == "pair_deviation" else objective.pairs[k - 1]
                for train, partner in zip(pair, partners[::-1], strict=True):
                    self._limit_travel(train, self._longest(partner) + slack / weights[term])
        return not compared or self.tighten()

    def tighten(self, restriction: EventGraph | None = None) -> bool:
        graph, events = restriction or self.problem.graph, self.problem.events
        for train, longest in self.longest.items():
            start, end = events.journey(train)
            self.lo[start] = max(self.lo[start], self.lo[end] - longest)
            if self.hi[start] < UNBOUNDED:
                self.hi[end] = min(self.hi[end], self.hi[start] + longest)
        ties = (tie for train in self.trains for tie in self.problem.graph.ties_of(train))
        own = (event for train in self.trains for event in events.of[train])
        return graph.arcs.tighten(self.lo, self.hi, [*own, *(event for tie in ties for event in tie.arc[:2])])

    def set_horizon(self, conflicts: Iterable[Conflict], goals: Iterable[Goal]) -> bool:
        """Give events with no latest time, or a distant one, a horizon that loses nothing under these conflicts.

        Take any solution, keep its choices and its bounded events, and move the others as early as they can go
        without raising any term. Each then lies at the end of a chain of gaps that starts at a bounded event and
        visits no event twice. So it is no later than the latest such start plus the largest gap after each of
        the unbounded events that it is connected to, and for each the rounding to a time step.
        """
        problem, lo, hi = self.problem, self.lo, self.hi
        unbounded = {e for train in self.trains for e in problem.events.of[train] if hi[e] - lo[e] > _WIDE_S}
        if not unbounded:
            return True
        terms = {term for goal in goals for term in goal.weights}
        arcs = [arc for conflict in conflicts for option in conflict.options for arc in option]
        arcs += ((u, v, gap) for v in unbounded for u, gap in problem.graph.arcs.entering[v])
        for train in self.trains:
            arcs += self._arcs_that_keep_terms(train, terms, unbounded)
        arcs += self._arcs_that_keep_periods(unbounded)

        clusters, start, largest = Partition(), {e: lo[e] for e in unbounded}, dict.fromkeys(unbounded, 1)
        if "shift" in terms or "changed_orders" in terms:
            start = {e: max(time, problem.objective.planned.get(e, 0)) for e, time in start.items()}
            arcs += (arc for _, _, option in problem.objective.planned_orders for arc in option)
        for u, v, gap in arcs:
            if v in unbounded and u in unbounded:
                clusters.join((u, v))
                largest[u] = max(largest[u], gap)
            elif v in unbounded:
                start[v] = max(start[v], hi[u] + max(gap, 1))
        for cluster in clusters.groups(unbounded):
            horizon = max(start[e] for e in cluster) + sum(
                largest[e] + problem.graph.step - 1 for e in cluster
            )
            for event in cluster:
                hi[event] = min(hi[event], horizon)
        return self.tighten()

    def _arcs_that_keep_terms(self, train: int, terms: set[str], unbounded: set[int]) -> list[Arc]:
        objective, events, arcs = self.problem.objective, self.problem.events, []
        for leg, spans in enumerate(self.problem.graph.running[train]):
            enters, leaves = events.run(train, leg)
            if leaves in unbounded:
                times = [span.least for span in spans.values()]
                if "energy" in terms:
                    times += (curve[-1][0] for curve in objective.curves(train, leg).values())
                arcs.append((enters, leaves, max(times)))
                if enters in unbounded:
                    arcs.append((leaves, enters, 0))
        start, end = events.journey(train)
        if terms & _DEVIATIONS and end in unbounded and any(train in pair for pair in objective.pairs):
            # A deviation can ask a train to take as long as another, however long that is.
            arcs.append((start, end, self._or_guess(self._longest(train), train)))
        return arcs

    def _arcs_that_keep_periods(self, unbounded: set[int]) -> list[Arc]:
        graph, arcs = self.problem.graph, []
        for members in graph.free_periods:
            interval = graph.events.trains[members[0]].service.interval_s
            apart = self.problem.railway.scenario.rules.following_headway_s
            limits = interval.max if interval else None, apart.max
            most = min((limit for limit in limits if limit is not None), default=NEVER)
            for event, again in graph.repeats(members):
                if again in unbounded:
                    most = self._or_guess(min(most, self.hi[again] - self.lo[event]), members[0])
                    arcs.append((event, again, most))
        return arcs

    def _or_guess(self, seconds: int, train: int) -> int:
        """With no limit to go by, allow for all trains running one after another, after every fixed time."""
        if seconds < UNBOUNDED:
            return seconds
        self.guessed.add(train)
        problem, graph = self.problem, self.problem.graph
        ends = (closure.end for closure in problem.railway.scenario.closures)
        fixed = max([*graph.earliest, *ends]) - min(graph.earliest[1:])
        runs = (problem.events.of[other] for other in self.trains)
        return fixed + 2 * sum(graph.shortest(run[0], run[-1]) + problem.conflicts.margin for run in runs)

    def _longest(self, train: int) -> int:
        start, end = self.problem.events.journey(train)
        own = -self.problem.graph.shortest(end, start)
        return min(own, self.hi[end] - self.lo[start], self.longest.get(train, NEVER))

    def _limit_travel(self, train: int, seconds: float) -> None:
        if seconds < min(_USELESS_S, self._longest(train)):
            self.longest[train] = math.floor(seconds + 1e-6)

    def _limit_delay(self, train: int, seconds: float) -> None:
        """An event that is late makes the targets after it late too, and together they may add only `seconds`."""
        graph, targets = self.problem.graph, self.problem.objective.targets[train]
        for index, (event, _) in enumerate(targets):
            free_until = sorted(
                max(graph.earliest[later], target) - graph.shortest(event, later)
                for later, target in targets[index:]
            )
            total, latest = seconds, math.inf
            for count, time in enumerate(free_until, 1):
                total += time
                latest = min(latest, total / count)
            if latest < self.lo[event] + _USELESS_S:
                self.hi[event] = min(self.hi[event], math.floor(latest + 1e-6))
