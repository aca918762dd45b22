"""How late an event need ever be considered: the bounds that big-Ms come from, and why they lose no optimum."""

import math
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, field

from meetpass.problem.arcs import MIDNIGHT, NEVER, UNBOUNDED, Arc, Conflict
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
    has_horizon: bool = False
    """Whether `set_horizon` has cut off any times."""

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
            if "travel_time" in weights and not objective.may_be_cut(train):
                least = objective.term_floor("travel_time", train)
                self._limit_travel(train, least + slack / weights["travel_time"])
            if "delay" in weights and objective.targets[train]:
                self._limit_delay(train, slack / weights["delay"])
            for switch, cost in objective.losses[train] if "lost_service" in weights else ():
                if cost * weights["lost_service"] > slack and not self.problem.graph.earliest[switch]:
                    self.hi[switch] = 0
            if "late_start" in weights:
                start, _ = self.problem.graph.journey(train)
                latest = self.problem.graph.earliest[start] + math.floor(slack / weights["late_start"])
                self.hi[start] = min(self.hi[start], latest)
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
            start, end = graph.journey(train)
            self.lo[start] = max(self.lo[start], self.lo[end] - longest)
            if self.hi[start] < UNBOUNDED:
                self.hi[end] = min(self.hi[end], self.hi[start] + longest)
        ties = (tie for train in self.trains for tie in self.problem.graph.ties_of(train))
        moving = (event for train in self.trains for event in events.of[train])
        return graph.arcs.tighten(
            self.lo, self.hi, [*moving, *(event for tie in ties for event in tie.arc[:2])]
        )

    def set_horizon(self, conflicts: Iterable[Conflict], goals: Iterable[Goal]) -> bool:
        """Give events with a wide window a latest time that loses no optimum of the model with these conflicts.

        Let `settled` be the latest time of day before which any bound, arc or option keeps an event. Give each
        event a *reach*: the longest gap that any arc or option asks for after it. Now take any solution. If some
        time after `settled` lies within the reach of no earlier event, cut that time out, by moving all later
        events forward by whole time steps. Then:

        - every least gap still holds, as nothing within an event's reach was cut, and so does every earliest time;
        - every maximum and every latest time still holds, as no two events have moved apart and none later;
        - no term has grown. Most can only fall. For the others, see `_gaps_to_keep`.

        Once nothing is left to cut, reaches cover all the time from `settled` to the last event. So some optimum
        ends by `settled` plus the sum of all reaches. False if no times are left.
        """
        graph, lo, hi = self.problem.graph, self.lo, self.hi
        events = [event for train in self.trains for event in self.problem.events.of[train]]
        if not (wide := {event for event in events if hi[event] - lo[event] > _WIDE_S}):
            return True
        arcs = [arc for conflict in conflicts for option in conflict.options for arc in option]
        arcs += ((u, v, gap) for v in events for u, gap in graph.arcs.entering[v])
        arcs += self._gaps_to_keep({term for goal in goals for term in goal.weights}, wide)
        settled, reach = max(lo[event] for event in events), dict.fromkeys(wide, 1)
        for u, _, gap in [*arcs, *((event, event, 1) for event in events)]:
            if u in wide:
                reach[u] = max(reach[u], gap)
            else:  # Midnight, or an event with a narrow window: its reach ends by a known time of day.
                settled = max(settled, hi[u] + gap)
        horizon = settled + sum(reach.values()) + (len(wide) + 1) * (graph.step - 1)
        for event in wide:
            self.has_horizon |= horizon < hi[event]
            hi[event] = min(hi[event], horizon)
        return self.tighten()

    def _gaps_to_keep(self, terms: Collection[str], wide: Collection[int]) -> Iterator[Arc]:
        """What must not be cut short although no arc says so: it would raise a term, or break a rule that is no arc."""
        objective, graph, events = self.problem.objective, self.problem.graph, self.problem.events
        compared = {train for pair in objective.pairs for train in pair} if _DEVIATIONS & {*terms} else ()
        for train in self.trains:
            chain, first = graph.chains[train], events.of[train].start
            for step, table in chain.limits.items():
                yield first + step, first + step + 1, max(least for least, _ in table.values())
            for position, alternatives, _ in chain.choices:
                yield MIDNIGHT, first + position, max(each.earliest for each in alternatives)
            for step in objective.energy_steps(train) if "energy" in terms else ():
                for curve in objective.curves(
                    train, step
                ).values():  # A quicker run costs more, up to its end.
                    yield first + step, first + step + 1, curve[-1][0]
            start, end = graph.journey(train)
            if train in compared and end in wide:  # A deviation can ask it to take as long as another train.
                yield start, end, self._or_guess(self._longest(train), train)
        for members in graph.free_periods:  # A cut between two trains would leave their intervals unequal.
            if repeats := [pair for pair in graph.repeats(members) if pair[1] in wide]:
                interval = self._or_guess(self._longest_interval(members), members[0])
                yield from ((event, again, interval) for event, again in repeats)
        if "shift" in terms:
            yield from ((MIDNIGHT, event, time) for event, time in objective.usual.items())
        if "changed_orders" in terms:
            yield from (arc for _, option in objective.planned_orders for arc in option)

    def _longest_interval(self, members: range) -> int:
        graph = self.problem.graph
        series = graph.series_of[members[0]].given
        by_windows = (self.hi[again] - self.lo[event] for event, again in graph.repeats(members))
        return min(*by_windows, series.interval[1], series.most_apart)

    def _or_guess(self, seconds: int, train: int) -> int:
        """With no limit to go by, allow for all trains running one after another, after every fixed time."""
        if seconds < UNBOUNDED:
            return seconds
        self.guessed.add(train)
        problem, graph = self.problem, self.problem.graph
        options = (
            option for chain in set(graph.chains) for each in chain.conflicts for option in each.options
        )
        ends = (gap for option in options for _, _, gap in option)
        fixed = max([*graph.earliest, *ends]) - min(graph.earliest[1:])
        runs = (problem.events.of[other] for other in self.trains)
        return fixed + 2 * sum(graph.shortest(run[0], run[-1]) + problem.conflicts.margin for run in runs)

    def _longest(self, train: int) -> int:
        start, end = self.problem.graph.journey(train)
        by_maxima = -self.problem.graph.shortest(end, start)
        return min(by_maxima, self.hi[end] - self.lo[start], self.longest.get(train, NEVER))

    def _limit_travel(self, train: int, seconds: float) -> None:
        if seconds < min(_USELESS_S, self._longest(train)):
            self.longest[train] = math.floor(seconds + 1e-6)

    def _limit_delay(self, train: int, cost: float) -> None:
        """An event that is late makes the targets after it late too, and together they may add only `cost`."""
        graph, targets = self.problem.graph, self.problem.objective.targets[train]
        for index, (event, _, _) in enumerate(targets):
            free_until = sorted(
                (max(graph.earliest[later], due) - graph.shortest(event, later), weight)
                for later, due, weight in targets[index:]
            )
            total, weights, latest = cost, 0.0, math.inf
            for time, weight in free_until:
                total, weights = total + weight * time, weights + weight
                latest = min(latest, total / weights)
            if latest < self.lo[event] + _USELESS_S:
                self.hi[event] = min(self.hi[event], math.floor(latest + 1e-6))
