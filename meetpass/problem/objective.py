"""The objective's terms as functions of event times, and the levels made of them."""

import math
from bisect import bisect_left
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from itertools import accumulate

from meetpass.problem.arcs import NEVER, EventTimes, Option, holds
from meetpass.problem.choices import value_at, values_around
from meetpass.problem.conflicts import Conflicts
from meetpass.problem.data import Chain, Choice, Curve, Values
from meetpass.problem.planned import KeptOrder, planned_orders

_PER_TRAIN = frozenset({"travel_time", "delay", "energy", "lost_service", "earliness", "late_start", "shift"})
_ENERGY_RESOLUTION_KWH = 0.001
WIDEST_RATIO = 10**6
"""Solvers tell apart no values that are closer than the greatest price divided by this."""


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
    """Values and lower bounds. A term that is a sum over trains has a method of its name, for one train."""

    def __init__(self, conflicts: Conflicts) -> None:
        self.conflicts, self.graph, self.events = conflicts, conflicts.graph, conflicts.events
        self.trains, self.pairs = self.graph.data.trains, self.graph.data.compared
        self.targets: list[list[tuple[int, int, float]]] = [[] for _ in self.trains]
        """By train: the events whose delay always counts, each with when it is due and its weight."""
        self.waivable: list[list[tuple[int, int, float]]] = [[] for _ in self.trains]
        """The same for those whose delay counts only if they happen."""
        for train, (data, events) in enumerate(zip(self.trains, self.events.of, strict=True)):
            for position, due, weight in data.targets:
                is_waivable = data.chain.switches and data.chain.waivers[position]
                (self.waivable if is_waivable else self.targets)[train].append(
                    (events[position], due, weight)
                )
        self.losses = [
            [(events.start + at, switch.cost) for at, switch in chain.switch_at.items() if switch.cost]
            for chain, events in zip(self.graph.chains, self.events.of, strict=True)
        ]
        """By train: the switches that cost something, each with its cost."""
        priced = {chain: _priced(chain) for chain in set(self.graph.chains)}
        self.priced = [priced[chain] for chain in self.graph.chains]
        """By train: the choices with alternatives that cost something. That counts as delay."""
        self._free_travel: dict[Chain, int] = {}

    def goal(self, weights: Mapping[str, float]) -> Goal:
        """The goal with these weights, without the terms that are 0 for every timetable."""
        present = {
            "delay": any(self.targets) or any(self.waivable) or any(self.priced),
            "lost_service": any(self.losses),
            "pair_deviation": bool(self.pairs),
            "cross_deviation": len(self.pairs) > 1,
        }
        used = {term: weight for term, weight in weights.items() if weight and present.get(term, True)}
        units = [
            Fraction(str(weight)) * Fraction(str(price))
            for term, weight in used.items()
            for price in self._unit_prices(term)
            if price
        ]
        if "energy" in used:
            return Goal(used, min([used["energy"] * _ENERGY_RESOLUTION_KWH, *map(float, units)]), False)
        if not units:
            return Goal(used, 1, True)
        common = math.lcm(*(unit.denominator for unit in units))
        step = math.gcd(*(int(unit * common) for unit in units)) / common
        # A solver cannot tell apart values that differ only in the last digits of a weight such as 1/3.
        finest = float(min(units)) * 1e-4
        if all(unit.denominator == 1 for unit in units) and max(units) <= WIDEST_RATIO * step:
            finest = step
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
        if term == "lost_service":
            return self.lost_service(train, graph.earliest)
        if term == "travel_time":
            if self.may_be_cut(train):
                return 0
            start, end = graph.journey(train)
            return max(self.free_travel(train), graph.earliest[end] - graph.latest[start])
        if term == "energy":
            steps = (self.curves(train, step).values() for step in self.energy_steps(train))
            return sum(min((curve[-1][1] for curve in curves), default=0) for curves in steps)
        if term == "delay":
            return self.lateness(train, graph.earliest) + self.least_price(train, graph.earliest)
        return self.earliness(train, graph.earliest) if term == "earliness" else 0

    def travel_time(self, train: int, times: EventTimes) -> int:
        start, end = self.journey_run(train, times)
        return times[end] - times[start]

    def lost_service(self, train: int, times: EventTimes) -> float:
        return sum(cost * times[switch] for switch, cost in self.losses[train])

    def may_be_cut(self, train: int) -> bool:
        """Whether a switch can keep the train from reaching its end."""
        chain = self.graph.chains[train]
        return bool(chain.switches and chain.waivers[-1])

    def waivers(self, event: int) -> tuple[Option, ...]:
        """The options under each of which an event does not happen."""
        train = self.events.owner[event]
        return self.events.placed(train, self.graph.chains[train].waivers[self.events.position(event)])

    def happens(self, event: int, times: EventTimes) -> bool:
        return not any(holds(option, times) for option in self.waivers(event))

    def journey_run(self, train: int, times: EventTimes) -> tuple[int, int]:
        """The ends of as much of its journey as a train runs. They are one event if it does not run."""
        start, end = self.graph.journey(train)
        if self.may_be_cut(train):
            end = next((event for event in range(end, start, -1) if self.happens(event, times)), start)
        return start, end

    def delay(self, train: int, times: EventTimes) -> float:
        chain, first, total = (
            self.graph.chains[train],
            self.events.of[train].start,
            self.lateness(train, times),
        )
        for position, alternatives, _ in self.priced[train]:
            costs = alternatives[value_at(chain, first, position, times)].costs
            total += sum(cost.at(times[first + position]) for cost in costs)
        for at, due, weight in self.waivable[train]:
            if times[at] > due and self.happens(at, times):
                total += weight * (times[at] - due)
        return total

    def lateness(self, train: int, times: EventTimes) -> float:
        """The part of a train's delay that its `targets` give, whatever it chooses."""
        return sum(weight * (times[at] - due) for at, due, weight in self.targets[train] if times[at] > due)

    def least_price(self, train: int, earliest: EventTimes) -> float:
        first = self.events.of[train].start
        return sum(
            min(sum(cost.at(earliest[first + position]) for cost in each.costs) for each in alternatives)
            for position, alternatives, _ in self.priced[train]
        )

    def energy(self, train: int, times: EventTimes) -> float:
        chain, first = self.graph.chains[train], self.events.of[train].start
        return sum(
            energy_at(
                self.curves(train, step)[values_around(chain, first, step, times)],
                times[first + step + 1] - times[first + step],
            )
            for step in self.energy_steps(train)
        )

    def earliness(self, train: int, times: EventTimes) -> int:
        return sum(times[self.events.slices[train]][1:])

    def late_start(self, train: int, times: EventTimes) -> int:
        start, _ = self.graph.journey(train)
        return times[start] - self.graph.earliest[start]

    def shift(self, train: int, times: EventTimes) -> int:
        return sum(abs(times[e] - self.usual[e]) for e in self.events.of[train] if e in self.usual)

    def lateness_after(self, train: int, earliest: EventTimes, event: int, time: int) -> float:
        """The train's least `lateness` if, besides, one of its events is no earlier than `time`."""
        first, shortest = self.events.of[train].start, self.graph.chains[train].shortest
        return sum(
            weight * max(0, earliest[at] - due, time + shortest(event - first, at - first) - due)
            for at, due, weight in self.targets[train]
        )

    def free_travel(self, train: int) -> int:
        """The least travel time over all choices."""
        if not (chain := self.graph.chains[train]).varying:
            return chain.shortest(*chain.journey)
        if chain not in self._free_travel:
            best = {value: 0 for value, _ in chain.limits_of(chain.journey[0])}
            for step in range(*chain.journey):
                reached: dict[int, int] = {}
                for (before, value), (least, _) in chain.limits_of(step).items():
                    reached[value] = min(best.get(before, NEVER) + least, reached.get(value, NEVER))
                best = reached
            self._free_travel[chain] = min(best.values())
        return self._free_travel[chain]

    def energy_steps(self, train: int) -> Sequence[int]:
        return energy.positions if (energy := self.graph.chains[train].energy) else ()

    def curves(self, train: int, step: int) -> dict[Values, Curve]:
        """A step's energy in kWh against its length, for each way in which the train can take it."""
        chain = self.graph.chains[train]
        assert chain.energy is not None
        table = chain.limits_of(step).items()
        return {values: chain.energy.of(step, values) for values, (least, most) in table if least <= most}

    @cached_property
    def planned(self) -> dict[int, int]:
        """Each event's time in the previous plan."""
        return self._by_event(train.planned for train in self.trains)

    @cached_property
    def usual(self) -> dict[int, int]:
        """The times to which ties go."""
        return self._by_event(
            dict(enumerate(self.graph.earliest[events])) if train.usual is None else train.usual
            for train, events in zip(self.trains, self.events.slices, strict=True)
        )

    @cached_property
    def planned_orders(self) -> list[KeptOrder]:
        return planned_orders(self.conflicts, self.planned)

    def _by_event(self, by_train: Iterable[Mapping[int, int]]) -> dict[int, int]:
        trains = zip(self.events.of, by_train, strict=True)
        return {events[position]: time for events, times in trains for position, time in times.items()}

    def prices(self) -> set[float]:
        """What a second of delay can cost, and what a choice can."""
        choices = (choice for choices in self.priced for choice in choices)
        costs = (cost for choice in choices for each in choice.alternatives for cost in each.costs)
        weights = {weight for train in self.trains for _, _, weight in train.targets}
        return weights.union(*((cost.per_second, cost.once) for cost in costs))

    def _unit_prices(self, term: str) -> Iterable[float]:
        """Every value of a term is a sum of multiples of these. Energy has none."""
        if term == "lost_service":
            return {cost for losses in self.losses for _, cost in losses}
        return self.prices() if term == "delay" else () if term == "energy" else (1,)

    def _term(self, term: str, times: EventTimes, trains: Sequence[int]) -> float:
        if term in _PER_TRAIN:
            of_train = getattr(self, term)
            return sum(of_train(train, times) for train in trains)
        if term == "changed_orders":
            return sum(not holds(arcs, times) for _, arcs in self.planned_orders)
        travels = [(self.travel_time(up, times), self.travel_time(down, times)) for up, down in self.pairs]
        paired = sum(abs(up - down) for up, down in travels)
        return paired if term == "pair_deviation" else _all_differences(travels) - paired


def _priced(chain: Chain) -> list[Choice]:
    return [choice for choice in chain.choices if any(each.costs for each in choice.alternatives)]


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
