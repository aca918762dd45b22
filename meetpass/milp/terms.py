"""The objective's terms as linear expressions, each with the rows that define it."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from itertools import pairwise, permutations

from meetpass.milp.model import TRUE, Milp, Summand, Value, negated, settled_as
from meetpass.problem.arcs import Arc, not_after
from meetpass.problem.objective import Goal, energy_at

_GREATEST_COEFFICIENT = 1e10
"""A row that only tightens the model is left out if it needs more, as solvers fail on such numbers."""


class Terms:
    """Has a method for each term, by its name."""

    def __init__(self, model: Milp) -> None:
        self.model, self.graph, self.events, self.trains = model, model.graph, model.events, model.trains
        self.objective = model.problem.objective
        self._moving = set(self.trains)
        self._built: dict[str, list[Summand]] = {}
        self._lateness: dict[int, list[Summand]] = {}
        self._prices: dict[int, list[Summand]] = {}
        """By train: the two parts of its delay, from the targets that always count, and from all else."""
        self._cut_travel: dict[int, Value] = {}

    def expression(self, goal: Goal) -> list[Summand]:
        held, total = self.model.scope.held, list[Summand]()
        for term, weight in goal.weights.items():
            if term not in self._built:
                self._built[term] = getattr(self, term)()
                if held and (alone := Goal({term: 1}, 1, False)).separable:
                    self._built[term].append((self.objective.value(alone, self.model.lo, held), TRUE))
            total += ((weight * factor, value) for factor, value in self._built[term])
        return total

    def share(self, trains: Iterable[int]) -> Iterator[Summand]:
        """These trains' part of the goal, which has no terms but travel time, delay and lost service."""
        weights = self.model.scope.goal.weights
        for train in trains:
            delay = self._lateness.get(train, []) + self._prices.get(train, [])
            travel = self._travel(train) if "travel_time" in weights else []
            for term, summands in (
                ("travel_time", travel),
                ("delay", delay),
                ("lost_service", self._lost(train)),
            ):
                yield from ((weights.get(term, 0) * factor, value) for factor, value in summands)

    def travel_time(self) -> list[Summand]:
        """J1, equation (18)."""
        return [term for train in self.trains for term in self._travel(train)]

    def pair_deviation(self) -> list[Summand]:
        """J2 as the paper's text has it."""
        return self._deviations("pair_deviation", self.objective.pairs)

    def cross_deviation(self) -> list[Summand]:
        """J2 as equation (19) prints it."""
        pairs = ((one[0], other[1]) for one, other in permutations(self.objective.pairs, 2))
        return self._deviations("cross_deviation", pairs)

    def delay(self) -> list[Summand]:
        model = self.model
        for train in self.trains:
            terms = self._lateness.setdefault(train, [])
            for event, due, weight in self.objective.targets[train]:
                if model.lo[event] >= due:
                    terms += (weight, model.time(event)), (-weight * due, TRUE)
                elif model.hi[event] > due:
                    terms.append((weight, self._late(event, due)))
            self._prices[train] = [*self._chosen_costs(train), *self._waivable_lateness(train)]
        return [term for terms in (*self._lateness.values(), *self._prices.values()) for term in terms]

    def lost_service(self) -> list[Summand]:
        return [term for train in self.trains for term in self._lost(train)]

    def energy(self) -> list[Summand]:
        """Each leg's energy lies on or above every segment of the curve for the stops that the train makes."""
        model, terms = self.model, []
        for train in self.trains:
            for step in self.objective.energy_steps(train):
                if curves := self.objective.curves(train, step):
                    least, most = (
                        min(c[-1][1] for c in curves.values()),
                        max(c[0][1] for c in curves.values()),
                    )
                    used = model.variable(
                        f"energy({model.place(self.events.of[train][step + 1])})", least, most
                    )
                    self._above_curves(used, train, step)
                    terms.append((1.0, used))
        return terms

    def earliness(self) -> list[Summand]:
        return [(1, self.model.time(event)) for train in self.trains for event in self.events.of[train][1:]]

    def late_start(self) -> list[Summand]:
        model, starts = self.model, (self.graph.journey(train)[0] for train in self.trains)
        return [term for e in starts for term in ((1, model.time(e)), (-model.graph.earliest[e], TRUE))]

    def shift(self) -> list[Summand]:
        model, usual = self.model, self.objective.usual
        return [
            term
            for train in self.trains
            for event in self.events.of[train]
            if (time := usual.get(event)) is not None
            for term in self._absolute(
                f"shift({model.place(event)})",
                [(1, model.time(event)), (-time, TRUE)],
                model.lo[event] - time,
                model.hi[event] - time,
            )
        ]

    def changed_orders(self) -> list[Summand]:
        model = self.model
        return [
            (1, negated(model.when(f"as_planned({model.names(trains)})", arcs)))
            for trains, arcs in self.objective.planned_orders
        ]

    def waiting_costs(self, waits: Iterable[Sequence[tuple[Value, Arc]]]) -> None:
        """A train that goes second starts no earlier than the first can have finished, and pays for it.

        These rows follow from the others for whole binaries. They keep the relaxation from waiting for free.
        """
        model, objective = self.model, self.objective
        for chain in (chain for chain in waits if any(truth[0] is not None for truth, _ in chain)):
            train = self.events.owner[chain[0][1][1]]
            if self._lateness.get(train):
                self._waiting(
                    chain, self._lateness[train], partial(objective.lateness_after, train, model.lo)
                )
            if "travel_time" in self._built and train in self._moving and not objective.may_be_cut(train):
                self._waiting(chain, self._travel(train), partial(self._travel_after, train))

    def _waiting(
        self, chain: Sequence[tuple[Value, Arc]], cost: list[Summand], cost_after: Callable[[int, int], float]
    ) -> None:
        """`cost_after` gives a train's least cost if an event of its own is no earlier than some time."""
        model, waiter = self.model, chain[0][1][1]
        floor = reached = cost_after(waiter, model.lo[waiter])
        steps: list[Summand] = []
        for truth, (u, v, gap) in reversed(chain):
            if (least := cost_after(v, model.lo[u] + gap)) > reached:
                steps.append((reached - least, truth))
                reached = least
        if any(truth[0] is not None for _, truth in steps) and reached < _GREATEST_COEFFICIENT:
            model.at_least(f"waiting({model.place(waiter)})", floor, *cost, *steps)

    def _late(self, event: int, due: int, *excuses: Value) -> Value:
        """The seconds by which an event is after `due`, unless one of the `excuses` is 1."""
        model, most = self.model, self.model.hi[event] - due
        late = model.variable(f"late({model.place(event)})", 0, most)
        excused = ((most, excuse) for excuse in excuses)
        model.at_least(f"lateness({model.place(event)})", -due, (1, late), (-1, model.time(event)), *excused)
        return late

    def _waived(self, event: int) -> list[Value]:
        return [self.model.when("waived", option) for option in self.objective.waivers(event)]

    def _waivable_lateness(self, train: int) -> Iterator[Summand]:
        for event, due, weight in self.objective.waivable[train]:
            if self.model.hi[event] > due:
                yield weight, self._late(event, due, *self._waived(event))

    def _lost(self, train: int) -> list[Summand]:
        return [(cost, self.model.time(switch)) for switch, cost in self.objective.losses[train]]

    def _chosen_costs(self, train: int) -> Iterator[Summand]:
        model = self.model
        for position, alternatives, _ in self.objective.priced[train]:
            event = self.events.of[train][position]
            for value, cost in ((k, cost) for k, each in enumerate(alternatives) for cost in each.costs):
                chosen, name = model.chosen(event, value), f"on_time({model.place(event)})"
                if cost.per_second and model.hi[event] > cost.due:
                    yield cost.per_second, self._late(event, cost.due, negated(chosen))
                if cost.once and model.hi[event] >= cost.due:
                    paid, in_time = (
                        model.variable(name, 0, 1),
                        model.when(name, (not_after(event, cost.due - 1),)),
                    )
                    model.at_least(name, 0, (1, paid), (1, in_time), (-1, chosen))
                    yield cost.once, paid

    def _travel_after(self, train: int, event: int, time: int) -> int:
        start, end = self.graph.journey(train)
        arrives = time + self.model.graph.shortest(event, end)
        return max(self.model.least_gap(start, end), arrives - self.model.hi[start])

    def _travel(self, train: int, sign: int = 1) -> list[Summand]:
        if self.objective.may_be_cut(train):
            return [(sign, self._travel_as_far_as_it_runs(train))]
        start, end = self.graph.journey(train)
        return [(sign, self.model.time(end)), (-sign, self.model.time(start))]

    def _travel_as_far_as_it_runs(self, train: int) -> Value:
        """It is no less than the time to each event at which the train may end, if that event happens."""
        if train not in self._cut_travel:
            model, (start, end) = self.model, self.graph.journey(train)
            name, first = f"travel({model.names((train,))})", self.events.of[train].start
            travel = self._cut_travel[train] = model.variable(name, 0, -model.least_gap(end, start))
            ends = (first + switch.ends for switch in self.graph.chains[train].switches if switch.ends)
            for event in (event for event in (*ends, end) if event > start):
                waived, least, most = (
                    self._waived(event),
                    model.least_gap(start, event),
                    -model.least_gap(event, start),
                )
                model.at_least(
                    name, 0, (1, travel), *model.gap(event, start), *((most, each) for each in waived)
                )
                model.at_least(name, least, (1, travel), *((least, each) for each in waived))
        return self._cut_travel[train]

    def _deviations(self, name: str, pairs: Iterable[tuple[int, int]]) -> list[Summand]:
        model, journey, terms = self.model, self.graph.journey, []
        for up, down in pairs:
            least = model.least_gap(*journey(up)) + model.least_gap(*journey(down)[::-1])
            most = -model.least_gap(*journey(down)) - model.least_gap(*journey(up)[::-1])
            difference = self._travel(up) + self._travel(down, -1)
            terms += self._absolute(f"{name}({model.names((up, down))})", difference, least, most)
        return terms

    def _absolute(self, name: str, value: list[Summand], least: int, most: int) -> list[Summand]:
        """The size of a value that lies between `least` and `most`."""
        opposite = [(-weight, part) for weight, part in value]
        if least >= 0 or most <= 0:
            return value if least >= 0 else opposite
        size = self.model.variable(name, 0, max(most, -least))
        self.model.at_least(name, 0, (1, size), *value)
        self.model.at_least(name, 0, (1, size), *opposite)
        return [(1, size)]

    def _above_curves(self, used: Value, train: int, step: int) -> None:
        model, (enters, leaves) = self.model, self.events.of[train][step : step + 2]
        shortest, longest = model.least_gap(enters, leaves), -model.least_gap(leaves, enters)
        curves = {
            (v, w): curve
            for (v, w), curve in self.objective.curves(train, step).items()
            if not (settled_as(model.chosen(enters, v), False) or settled_as(model.chosen(leaves, w), False))
        }
        for pattern, curve in curves.items():
            for (start, more), (end, less) in pairwise([*curve, (curve[-1][0] + 1, curve[-1][1])]):
                if start > longest or (end < shortest and start < curve[-1][0]):
                    continue
                slope = (less - more) / (end - start)
                # How far the segment must drop to lie under the curve for other choices, at each end that differs.
                drop = {
                    other: max(more + slope * (time - start) - energy_at(points, time) for time, _ in points)
                    for other, points in curves.items()
                }
                at_start = {v: drop.get((v, pattern[1]), 0.0) for v, _ in curves if v != pattern[0]}
                at_end: dict[int, float] = {}
                for v, w in (other for other in curves if other[1] != pattern[1]):
                    needed = drop[v, w] - at_start.get(v, 0)
                    at_end[w] = max(needed, at_end.get(w, needed))
                model.at_least(
                    f"energy_curve({model.place(leaves)})",
                    more - slope * start,
                    (1, used),
                    (-slope, model.time(leaves)),
                    (slope, model.time(enters)),
                    *((by, model.chosen(enters, v)) for v, by in at_start.items()),
                    *((by, model.chosen(leaves, w)) for w, by in at_end.items()),
                )
