"""How late an event need ever be considered: the bounds that big-Ms come from, and why they lose no optimum."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

from meetpass.network.arcs import NEVER, Arc, Partition
from meetpass.network.conflicts import Conflict
from meetpass.network.costs import Cap, Costs, Goal
from meetpass.network.events import Network

_UNBOUNDED = NEVER // 2
_WIDE_S = 20_000
"""A window wider than this gets a horizon too, if that is nearer. Solvers go wrong on very large big-Ms."""
_USELESS_S = 1_000_000
"""A limit that leaves a train more room than this would only make such big-Ms."""


@dataclass
class Reach:
    """Bounds on the events of some trains, and on their travel times."""

    costs: Costs
    trains: Sequence[int]
    lo: list[int]
    hi: list[int]
    longest: dict[int, int] = field(default_factory=dict)
    guessed: set[int] = field(default_factory=set)
    """Trains whose bounds are a guess, so that a model within them proves nothing."""

    def afford(self, cap: Cap, floor: float) -> bool:
        """Keep only times that can meet a cap when no timetable costs less than `floor`, each train's own summed.

        False if there are none.
        """
        costs, network = self.costs, self.costs.network
        weights, slack = cap.goal.weights, cap.most + 0.01 * cap.goal.step - floor
        if slack < 0:
            return False
        for train in self.trains:
            if "travel_time" in weights:
                self._limit_travel(
                    train, costs.term_floor("travel_time", train) + slack / weights["travel_time"]
                )
            if "delay" in weights and costs.targets[train]:
                self._limit_delay(train, slack / (weights["delay"] * network.trains[train].service.weight))
        if not self.tighten():
            return False
        compared = weights.keys() & {"pair_deviation", "cross_deviation"}
        for term in compared if len(costs.pairs) > 1 else compared - {"cross_deviation"}:
            for k, pair in enumerate(costs.pairs):
                partners = pair if term == "pair_deviation" else costs.pairs[k - 1]
                for train, partner in zip(pair, partners[::-1], strict=True):
                    self._limit_travel(train, self._longest(partner) + slack / weights[term])
        return not compared or self.tighten()

    def tighten(self, restriction: Network | None = None) -> bool:
        network = restriction or self.costs.network
        for train, longest in self.longest.items():
            start, end = network.journey(train)
            self.lo[start] = max(self.lo[start], self.lo[end] - longest)
            if self.hi[start] < _UNBOUNDED:
                self.hi[end] = min(self.hi[end], self.hi[start] + longest)
        tied = [event for train in self.trains for _, arc in network.ties_of[train] for event in arc[:2]]
        return network.tighten(
            self.lo, self.hi, [*(e for train in self.trains for e in network.events(train)), *tied]
        )

    def close(self, conflicts: Iterable[Conflict], goals: Iterable[Goal]) -> bool:
        """Give events with no latest time, or a distant one, a horizon that loses nothing under these conflicts.

        Take any solution, keep its choices and its bounded events, and move the others as early as they can go
        without raising any term. Each then lies at the end of a chain of gaps that starts at a bounded event and
        visits no event twice. So it is no later than the latest such start plus the largest gap after each of
        the unbounded events that it is connected to.
        """
        network, hi = self.costs.network, self.hi
        open_events = {
            e for train in self.trains for e in network.events(train) if hi[e] - self.lo[e] > _WIDE_S
        }
        if not open_events:
            return True
        terms = {term for goal in goals for term in goal.weights}
        arcs = [arc for conflict in conflicts for option in conflict.options for arc in option]
        arcs += ((u, v, gap) for v in open_events for u, gap in network.before[v])
        for train in self.trains:
            arcs += self._arcs_that_keep_terms(train, terms, open_events)
        arcs += self._arcs_that_keep_periods(open_events)

        clusters, start, largest = (
            Partition(),
            {e: self.lo[e] for e in open_events},
            dict.fromkeys(open_events, 1),
        )
        if "shift" in terms or "changed_meets" in terms:
            start = {e: max(time, self.costs.planned.get(e, 0)) for e, time in start.items()}
            arcs += (arc for _, _, option in self.costs.planned_meets for arc in option)
        for u, v, gap in arcs:
            if v in open_events and u in open_events:
                clusters.join((u, v))
                largest[u] = max(largest[u], gap)
            elif v in open_events:
                start[v] = max(start[v], hi[u] + max(gap, 1))
        for cluster in clusters.groups(open_events):
            horizon = max(start[e] for e in cluster) + sum(largest[e] for e in cluster)
            for event in cluster:
                hi[event] = min(hi[event], horizon)
        return self.tighten()

    def _arcs_that_keep_terms(self, train: int, terms: set[str], open_events: set[int]) -> list[Arc]:
        costs, network = self.costs, self.costs.network
        arcs = []
        for leg, spans in enumerate(network.legs[train]):
            if (enters := network.first[train] + 2 * leg + 1) + 1 in open_events:
                times = [span.least for span in spans.values()]
                if "energy" in terms:
                    times += (curve[-1][0] for curve in costs.curves(train, leg).values())
                arcs.append((enters, enters + 1, max(times)))
                if enters in open_events:
                    arcs.append((enters + 1, enters, 0))
        start, end = network.journey(train)
        compared = terms & {"pair_deviation", "cross_deviation"} and any(
            train in pair for pair in costs.pairs
        )
        if compared and end in open_events:
            # A deviation can ask a train to take as long as another, however long that is.
            arcs.append((start, end, self._or_guess(self._longest(train), train)))
        return arcs

    def _arcs_that_keep_periods(self, open_events: set[int]) -> list[Arc]:
        network, arcs = self.costs.network, []
        for members in network.free_periods:
            service = network.trains[members[0]].service
            limits = (
                service.interval_s.max if service.interval_s else None,
                network.rules.following_headway_s.max,
            )
            most = min((limit for limit in limits if limit is not None), default=NEVER)
            size = len(network.events(members[0]))
            for event in range(network.first[members[1]], network.first[members[-1] + 1]):
                if event in open_events:
                    most = self._or_guess(min(most, self.hi[event] - self.lo[event - size]), members[0])
                    arcs.append((event - size, event, most))
        return arcs

    def _or_guess(self, seconds: int, train: int) -> int:
        """With no limit to go by, allow for all trains running one after another, after every fixed time."""
        if seconds < _UNBOUNDED:
            return seconds
        self.guessed.add(train)
        network = self.costs.network
        margin, closures = self.costs.conflicts.margin, network.scenario.closures
        fixed = max([*network.earliest, *(closure.end for closure in closures)]) - min(network.earliest[1:])
        return fixed + 2 * sum(
            network.shortest(e[0], e[-1]) + margin for e in map(network.events, self.trains)
        )

    def _longest(self, train: int) -> int:
        start, end = self.costs.network.journey(train)
        own = -self.costs.network.shortest(end, start)
        return min(own, self.hi[end] - self.lo[start], self.longest.get(train, NEVER))

    def _limit_travel(self, train: int, seconds: float) -> None:
        if seconds < min(_USELESS_S, self._longest(train)):
            self.longest[train] = math.floor(seconds + 1e-6)

    def _limit_delay(self, train: int, seconds: float) -> None:
        """An event that is late makes the targets after it late too, and together they may add only `seconds`."""
        network, targets = self.costs.network, self.costs.targets[train]
        for index, (event, _) in enumerate(targets):
            free_until = sorted(
                max(network.earliest[later], target) - network.shortest(event, later)
                for later, target in targets[index:]
            )
            total, latest = seconds, math.inf
            for count, time in enumerate(free_until, 1):
                total += time
                latest = min(latest, total / count)
            if latest < self.lo[event] + _USELESS_S:
                self.hi[event] = min(self.hi[event], math.floor(latest + 1e-6))
