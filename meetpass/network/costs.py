"""The objective's terms as functions of event times, and the levels made of them."""

import math
from bisect import bisect_left
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from itertools import accumulate
from typing import TYPE_CHECKING

from meetpass.network.arcs import NEVER, Option, holds
from meetpass.network.conflicts import Conflicts
from meetpass.network.events import Pattern

if TYPE_CHECKING:
    from meetpass.physics.driving import Driver

Curve = list[tuple[int, float]]
"""Energy in kWh against running time: convex, and flat after its last point."""

_PER_TRAIN = frozenset({"travel_time", "delay", "energy", "earliness", "shift"})
_LONGEST_CURVE = 3
"""A run of more than this many times the least is taken to save no more energy."""
_ENERGY_RESOLUTION_KWH = 0.001
_NEAR_S = 3600
"""Opposing trains further apart than this in the previous plan are not expected to come to meet."""


@dataclass(frozen=True)
class Goal:
    """A weighted sum of terms to minimise.

    Besides the scenario's terms there are three that break ties: `changed_meets` and `shift` measure the
    distance from a previous plan, and `earliness` is the sum of all event times.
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


class Costs:
    def __init__(self, conflicts: Conflicts, driver: "Driver") -> None:
        self.conflicts, self.network, self.driver = conflicts, conflicts.network, driver
        network = self.network
        self.targets = [
            [
                (event, when.target)
                for event, when in zip(
                    network.events(index),
                    (when for call in train.calls for when in (call.arrival, call.departure)),
                    strict=True,
                )
                if when.target is not None and train.service.weight
            ]
            for index, train in enumerate(network.trains)
        ]
        ups, downs = ([i for i, up in enumerate(network.up) if up == wanted] for wanted in (True, False))
        self.pairs = list(zip(ups, downs, strict=False))
        self._curves: dict[tuple[int, int, Pattern], Curve] = {}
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
            trains = (train for train, own in zip(self.network.trains, self.targets, strict=True) if own)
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

    def value(self, goal: Goal, times: Sequence[int], trains: Sequence[int] | None = None) -> float:
        """A timetable's value. `trains` picks a part of it, for a separable goal."""
        chosen = range(len(self.network.trains)) if trains is None else trains
        return sum(weight * self._term(term, times, chosen) for term, weight in goal.weights.items())

    def floor(self, goal: Goal, trains: Iterable[int]) -> float:
        """A lower bound on these trains' share of a goal: each runs as if it had the line to itself."""
        return sum(
            weight * self.term_floor(term, train) for train in trains for term, weight in goal.weights.items()
        )

    def term_floor(self, term: str, train: int) -> float:
        network = self.network
        if term == "travel_time":
            start, end = network.journey(train)
            return max(self.free_travel(train), network.earliest[end] - network.latest[start])
        if term == "delay":
            return self.delay(train, network.earliest)
        if term == "energy":
            return sum(
                min((curve[-1][1] for curve in self.curves(train, leg).values()), default=0)
                for leg in range(len(network.legs[train]))
            )
        if term == "earliness":
            return sum(network.earliest[event] for event in network.events(train)[1:])
        return 0

    def travel(self, train: int, times: Sequence[int]) -> int:
        start, end = self.network.journey(train)
        return times[end] - times[start]

    def delay(self, train: int, times: Sequence[int]) -> float:
        late = sum(times[event] - target for event, target in self.targets[train] if times[event] > target)
        return self.network.trains[train].service.weight * late

    def delay_after(self, train: int, earliest: Sequence[int], event: int, time: int) -> float:
        """The train's least delay if, besides, one of its events is no earlier than `time`."""
        shortest = self.network.shortest
        late = sum(
            max(0, earliest[at] - due, time + shortest(event, at) - due) for at, due in self.targets[train]
        )
        return self.network.trains[train].service.weight * late

    @cached_property
    def mean_weight(self) -> float:
        weights = [
            train.service.weight for train, own in zip(self.network.trains, self.targets, strict=True) if own
        ]
        return sum(weights) / len(weights) if weights else 1

    def free_travel(self, train: int) -> int:
        """The least travel time over all choices of stops."""
        network = self.network
        service = network.trains[train].service_index
        if service not in self._free_travel:
            best = {True: 0}
            for leg, spans in enumerate(network.legs[train]):
                dwell = max(1, network.least[network.first[train] + 2 * leg]) if leg else 0
                reached: dict[bool, int] = {}
                for stopped, stops in network.patterns(train, leg):
                    time = best[stopped] + dwell * stopped + spans[stopped, stops].least
                    reached[stops] = min(time, reached.get(stops, NEVER))
                best = reached
            self._free_travel[service] = best[True]
        return self._free_travel[service]

    def curves(self, train: int, leg: int) -> dict[Pattern, Curve]:
        """A leg's energy curve for each way in which the train can run it."""
        network, found = self.network, {}
        for pattern in network.patterns(train, leg):
            least, greatest = network.legs[train][leg][pattern]
            key = network.trains[train].service_index, leg, pattern
            if greatest is None or least <= greatest:
                if key not in self._curves:
                    longest = _LONGEST_CURVE * least
                    self._curves[key] = self.driver.energy_curve(network.trains[train], leg, pattern, longest)
                found[pattern] = self._curves[key]
        return found

    @cached_property
    def planned(self) -> dict[int, int]:
        """Each event's time in the scenario's previous plan."""
        network, scenario = self.network, self.network.scenario
        index = {train.id: number for number, train in enumerate(network.trains)}
        times = {}
        for given in scenario.previous_plan or ():
            if (train := index.get(given.id)) is not None:
                for call in given.calls:
                    site = scenario.site_index.get(call.site, -1)
                    if network.low[train] <= site <= network.high[train]:
                        arrival = network.arrival(train, site)
                        times[arrival], times[arrival + 1] = call.times
        return times

    @cached_property
    def planned_meets(self) -> list[tuple[int, int, Option]]:
        """For opposing trains near each other in the previous plan: the arcs that keep them passing as planned."""
        network, conflicts = self.network, self.conflicts
        times = [self.planned.get(event, 0) for event in range(len(network.owner))]
        whole = [i for i in range(len(network.trains)) if all(e in self.planned for e in network.events(i))]
        found = []
        for pair in conflicts.overlapping(whole, times, [time + _NEAR_S for time in times]):
            up, down = conflicts.ordered(*pair)
            if network.up[up] != network.up[down]:
                orders = [
                    conflicts.opposing(up, down, s).options for s in conflicts.encounter(up, down).stretches
                ]
                ahead = [up_first for up_first, _ in orders if holds(up_first, times)]
                behind = [down_first for _, down_first in orders[len(ahead) :]]
                if arcs := tuple(option[0] for option in (*ahead[-1:], *behind[:1])):
                    found.append((up, down, arcs))
        return found

    def _term(self, term: str, times: Sequence[int], trains: Sequence[int]) -> float:
        network = self.network
        if term == "travel_time":
            return sum(self.travel(train, times) for train in trains)
        if term == "delay":
            return sum(self.delay(train, times) for train in trains)
        if term == "energy":
            return sum(self._energy(train, times) for train in trains)
        if term == "earliness":
            return sum(sum(times[network.first[train] + 1 : network.first[train + 1]]) for train in trains)
        if term == "shift":
            events = (event for train in trains for event in network.events(train) if event in self.planned)
            return sum(abs(times[event] - self.planned[event]) for event in events)
        if term == "changed_meets":
            return sum(not holds(arcs, times) for _, _, arcs in self.planned_meets)
        travels = [(self.travel(up, times), self.travel(down, times)) for up, down in self.pairs]
        paired = sum(abs(up - down) for up, down in travels)
        return paired if term == "pair_deviation" else _all_differences(travels) - paired

    def _energy(self, train: int, times: Sequence[int]) -> float:
        network, total = self.network, 0.0
        for leg in range(len(network.legs[train])):
            enters = network.first[train] + 2 * leg + 1
            curve = self.curves(train, leg)[network.pattern(train, leg, times)]
            total += energy_at(curve, times[enters + 1] - times[enters])
        return total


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
