"""The objective's terms as functions of event times, and the levels made of them."""

import math
from bisect import bisect_left
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property, partial
from itertools import accumulate

from meetpass.physics.energy_curve import Curve
from meetpass.physics.running import Stops
from meetpass.problem.arcs import NEVER, Conflict, EventTimes, Option, holds
from meetpass.problem.conflicts import Conflicts
from meetpass.problem.corridors import Corridor
from meetpass.problem.rules.sections import order
from meetpass.scenario.given_timetable import GivenTrain

_PER_TRAIN = frozenset({"travel_time", "delay", "energy", "earliness", "late_start", "shift"})
_LONGEST_CURVE = 3
"""A run of more than this many times the least is taken to save no more energy."""
_ENERGY_RESOLUTION_KWH = 0.001
_NEAR_S = 3600
"""Trains further apart than this in the previous plan are not expected to change places."""


@dataclass(frozen=True)
class Goal:
    """A weighted sum of terms to minimise.

    Besides the scenario's terms some break ties. `changed_orders` counts the orders of a previous plan that are
    reversed, and `shift` is the distance from the usual times. `late_start` is how long after their earliest
    trains set out, and `earliness` is the sum of all event times.
    """

    weights: Mapping[str, float]
    step: float
    """Values closer than this are equal."""
    discrete: bool
    """Whether every value is a multiple of `step`."""

    @property
    def separable(self) -> bool:
        """Whether it is a sum over trains."""
        return self.weights.keys() <= _PER_TRAIN

    def beats(self, value: float, other: float) -> bool:
        return value <= other - 0.995 * self.step

    def round_up(self, bound: float) -> float:
        """The best bound that follows from a solver's, whose last digits are noise."""
        if not (self.discrete and math.isfinite(bound)):
            return bound
        return math.ceil(bound / self.step - 0.02) * self.step

    def round_down(self, limit: float) -> float:
        """The greatest value that a timetable can have within a limit."""
        return math.floor(limit / self.step + 1e-6) * self.step if self.discrete else limit


@dataclass(frozen=True)
class Cap:
    """What an earlier level allows later ones."""

    goal: Goal
    most: float

    def allows(self, value: float) -> bool:
        return value <= self.most + 0.01 * self.goal.step


class Objective:
    def __init__(self, conflicts: Conflicts, uncompared: Collection[int] = ()) -> None:
        self.conflicts, self.graph, self.events = conflicts, conflicts.graph, conflicts.events
        self.trains = trains = self.events.trains
        self.uncompared = frozenset(uncompared)
        self.targets = [
            [(own[position], target) for position, target in train.targets] if train.service.weight else []
            for train, own in zip(trains, self.events.of, strict=True)
        ]
        ups, downs = ([i for i, train in enumerate(trains) if train.up == up] for up in (True, False))
        self.pairs = [pair for pair in zip(ups, downs, strict=False) if self.uncompared.isdisjoint(pair)]
        """The trains whose travel times the deviations compare."""
        self._curves: dict[tuple[int, int, Stops], Curve] = {}
        self._free_travel: dict[int, int] = {}

    def goal(self, weights: Mapping[str, float]) -> Goal:
        """The goal with these weights, without the terms that are 0 for every timetable."""
        present = {
            "delay": any(self.targets),
            "pair_deviation": bool(self.pairs),
            "cross_deviation": len(self.pairs) > 1,
        }
        used = {term: weight for term, weight in weights.items() if weight and present.get(term, True)}
        units = [Fraction(str(weight)) for term, weight in used.items() if term not in ("delay", "energy")]
        if "delay" in used:
            trains = (train for train, own in zip(self.trains, self.targets, strict=True) if own)
            units += (
                Fraction(str(used["delay"])) * Fraction(str(w)) for w in {t.service.weight for t in trains}
            )
        if "energy" in used:
            return Goal(used, min([used["energy"] * _ENERGY_RESOLUTION_KWH, *map(float, units)]), False)
        if not units:
            return Goal(used, 1, True)
        common = math.lcm(*(unit.denominator for unit in units))
        step = math.gcd(*(int(unit * common) for unit in units)) / common
        # A solver cannot tell apart values that differ only in the last digits of a weight such as 1/3.
        finest = float(min(units)) * 1e-4
        return Goal(used, max(step, finest), step >= finest)

    def value(self, goal: Goal, times: EventTimes, trains: Sequence[int] | None = None) -> float:
        """A timetable's value. `trains` picks a part of it, for a separable goal."""
        chosen = range(len(self.trains)) if trains is None else trains
        return sum(weight * self._term(term, times, chosen) for term, weight in goal.weights.items())

    def floor(self, goal: Goal, trains: Iterable[int]) -> float:
        """A lower bound on these trains' share of a goal: each runs as if it had the track to itself."""
        return sum(
            weight * self.term_floor(term, train) for train in trains for term, weight in goal.weights.items()
        )

    def term_floor(self, term: str, train: int) -> float:
        graph = self.graph
        if term == "travel_time":
            start, end = self.events.journey(train)
            return max(self.free_travel(train), graph.earliest[end] - graph.latest[start])
        if term == "energy":
            legs = (self.curves(train, leg).values() for leg in range(len(graph.running[train])))
            return sum(min((curve[-1][1] for curve in curves), default=0) for curves in legs)
        return getattr(self, term)(train, graph.earliest) if term in ("delay", "earliness") else 0

    def travel_time(self, train: int, times: EventTimes) -> int:
        start, end = self.events.journey(train)
        return times[end] - times[start]

    def delay(self, train: int, times: EventTimes) -> float:
        late = sum(times[event] - target for event, target in self.targets[train] if times[event] > target)
        return self.trains[train].service.weight * late

    def energy(self, train: int, times: EventTimes) -> float:
        total = 0.0
        for leg in range(len(self.graph.running[train])):
            enters, leaves = self.events.run(train, leg)
            curve = self.curves(train, leg)[self.graph.pattern(train, leg, times)]
            total += energy_at(curve, times[leaves] - times[enters])
        return total

    def earliness(self, train: int, times: EventTimes) -> int:
        return sum(times[self.events.slices[train]][1:])

    def late_start(self, train: int, times: EventTimes) -> int:
        start, _ = self.events.journey(train)
        return times[start] - self.graph.earliest[start]

    def shift(self, train: int, times: EventTimes) -> int:
        return sum(abs(times[e] - self.usual[e]) for e in self.events.of[train] if e in self.usual)

    def delay_after(self, train: int, earliest: EventTimes, event: int, time: int) -> float:
        """The train's least delay if, besides, one of its events is no earlier than `time`."""
        shortest = self.graph.shortest
        late = sum(
            max(0, earliest[at] - due, time + shortest(event, at) - due) for at, due in self.targets[train]
        )
        return self.trains[train].service.weight * late

    @cached_property
    def mean_weight(self) -> float:
        weights = [train.service.weight for train, own in zip(self.trains, self.targets, strict=True) if own]
        return sum(weights) / len(weights) if weights else 1

    def free_travel(self, train: int) -> int:
        """The least travel time over all choices of stops."""
        graph, service = self.graph, self.trains[train].service_index
        if not graph.varying[train]:
            return sum(graph.least[slice(*self.events.journey(train))])
        if service not in self._free_travel:
            best = {True: 0}
            for leg, spans in enumerate(graph.running[train]):
                dwell = max(1, graph.least[self.events.arrivals[train][leg]]) if leg else 0
                reached: dict[bool, int] = {}
                for stopped, stops in graph.patterns(train, leg):
                    time = best[stopped] + dwell * stopped + spans[stopped, stops].least
                    reached[stops] = min(time, reached.get(stops, NEVER))
                best = reached
            self._free_travel[service] = best[True]
        return self._free_travel[service]

    def curves(self, train: int, leg: int) -> dict[Stops, Curve]:
        """A leg's energy in kWh against its running time, for each way in which the train can run it."""
        driver, found = self.events.railway.driver, {}
        for pattern in self.graph.patterns(train, leg):
            least, greatest = self.graph.running[train][leg][pattern]
            key = self.trains[train].service_index, leg, pattern
            if greatest is None or least <= greatest:
                if key not in self._curves:
                    longest = _LONGEST_CURVE * least
                    self._curves[key] = driver.energy_curve(self.trains[train], leg, pattern, longest)
                found[pattern] = self._curves[key]
        return found

    @cached_property
    def planned(self) -> dict[int, int]:
        """Each event's time in the scenario's previous plan."""
        return self.times_in(self.events.railway.scenario.previous_plan or ())

    @cached_property
    def usual(self) -> dict[int, int]:
        """The times to which ties go: those of the previous plan, but in a re-plan the published ones.

        An extra train has none, and takes its earliest.
        """
        if not self.events.railway.scenario.published:
            return self.planned
        return {
            event: train.published[position] if train.published else self.graph.earliest[event]
            for train, own in zip(self.trains, self.events.of, strict=True)
            for position, event in enumerate(own)
        }

    @cached_property
    def planned_orders(self) -> list[tuple[int, int, Option]]:
        """For trains near each other in the previous plan, on each corridor: the arcs that keep their orders."""
        events, conflicts, graph = self.events, self.conflicts, self.graph
        times = [self.planned.get(event, 0) for event in range(events.count)]
        whole = [train for train, own in enumerate(events.of) if all(e in self.planned for e in own)]
        found = []
        for trains in conflicts.overlapping(whole, times, [time + _NEAR_S for time in times]):
            a, b = sorted(trains)
            for stretches in filter(None, conflicts.stretches(a, b)):
                order_on = partial(order, conflicts.pair(a, b))
                near = _beside_the_meet(stretches, order_on, times) if stretches[0].opposed else stretches
                kept = [arc for stretch in near for arc in order_on(stretch).taken(times) or ()]
                if kept and any(
                    order_on(own).is_open(graph.earliest, graph.latest) for own in (*near, *stretches)
                ):
                    found.append((a, b, tuple(kept)))
        return found

    def times_in(self, timetable: Iterable[GivenTrain]) -> dict[int, int]:
        events, sites, times = self.events, self.events.railway.scenario.site_index, dict[int, int]()
        for given in timetable:
            if (train := events.index.get(given.id)) is not None:
                for call in given.calls:
                    if (site := sites.get(call.site, -1)) in self.trains[train].route.call_at:
                        times.update(zip(events.visit(train, site), call.times, strict=True))
        return times

    def _term(self, term: str, times: EventTimes, trains: Sequence[int]) -> float:
        if term in _PER_TRAIN:
            of_train = getattr(self, term)
            return sum(of_train(train, times) for train in trains)
        if term == "changed_orders":
            return sum(not holds(arcs, times) for _, _, arcs in self.planned_orders)
        travels = [(self.travel_time(up, times), self.travel_time(down, times)) for up, down in self.pairs]
        paired = sum(abs(up - down) for up, down in travels)
        return paired if term == "pair_deviation" else _all_differences(travels) - paired


def _beside_the_meet(
    stretches: Sequence[Corridor], order_on: Callable[[Corridor], Conflict], times: EventTimes
) -> Sequence[Corridor]:
    """The orders on these two settle the rest."""
    ahead = bisect_left(stretches, True, key=lambda own: not holds(order_on(own).options[0], times))
    return stretches[max(0, ahead - 1) : ahead + 1]


def energy_at(curve: Curve, seconds: int) -> float:
    index = bisect_left(curve, (seconds, -math.inf))
    if index in (0, len(curve)):
        return curve[min(index, len(curve) - 1)][1]
    (start, more), (end, less) = curve[index - 1], curve[index]
    return more + (less - more) * (seconds - start) / (end - start)


def _all_differences(travels: Sequence[tuple[int, int]]) -> int:
    """The sum of |up − down| over every up and every down travel time."""
    downs = sorted(down for _, down in travels)
    sums = list(accumulate(downs, initial=0))
    total = 0
    for up, _ in travels:
        below = bisect_left(downs, up)
        total += up * (2 * below - len(downs)) + sums[-1] - 2 * sums[below]
    return total
