"""A PuLP problem over event times, with the few building blocks that every rule is written in."""

import re
from collections.abc import Callable, Iterable, Sequence
from functools import cached_property, partial

import pulp

from meetpass.milp.task import Task
from meetpass.network.arcs import MIDNIGHT, Arc, Option, holds

Value = tuple[pulp.LpVariable | None, int, float]
"""(variable, sign, constant): sign × variable + constant. An event's time, or a truth value that is 0 or 1."""

Term = tuple[float, Value]

TRUE: Value = None, 0, 1
FALSE: Value = None, 0, 0


def negated(truth: Value) -> Value:
    return truth[0], -truth[1], 1 - truth[2]


class Model:
    def __init__(self, task: Task, keep_going: Callable[[], None]) -> None:
        self._keep_going = keep_going
        self.task, self.network, self.lo, self.hi = (
            task,
            task.restriction or task.costs.network,
            task.lo,
            task.hi,
        )
        self.problem = pulp.LpProblem("meetpass", pulp.LpMinimize)
        self.impossible = False
        """Set when a row cannot hold for any values."""
        self._meanings: list[tuple[pulp.LpVariable, Callable[[Sequence[int]], int]]] = []
        self._times: dict[int, Value] = {MIDNIGHT: FALSE}
        self._choices: dict[object, Value] = {}
        self._rows: set[object] = set()
        self._names: dict[str, int] = {}
        self._spare = {
            train: longest - self.network.shortest(*self.network.journey(train))
            for train, longest in task.longest.items()
        }

    def time(self, event: int) -> Value:
        if (known := self._times.get(event)) is not None:
            return known
        anchor, offset = self._anchor(event)
        if self.lo[event] == self.hi[event] and not self.task.readable:
            known = None, 0, self.lo[event]
        elif anchor != event:
            variable, sign, constant = self.time(anchor)
            known = variable, sign, constant + offset
        else:
            name = f"{'arrive' if event % 2 else 'depart'}({self.place(event)})"
            known = self.variable(name, self.lo[event], self.hi[event], self.task.whole_seconds)
        self._times[event] = known
        return known

    def variable(self, name: str, least: float, most: float, integer: bool = False) -> Value:
        category = pulp.LpInteger if integer else pulp.LpContinuous
        return self.problem.add_variable(self._unique(name), least, most, category), 1, 0

    def integer(self, name: str, least: int, most: int, meaning: Callable[[Sequence[int]], int]) -> Value:
        """`meaning` gives its value for a timetable."""
        value = self.variable(name, least, most, integer=True)
        self._meanings.append((value[0], meaning))
        return value

    def at_least(self, name: str, bound: float, *terms: Term) -> None:
        """The row Σ terms ≥ bound, unless the variables' own bounds or an equal row already say so."""
        self._keep_going()
        weights, constant = collect(terms)
        bound -= constant
        least = most = 0.0
        for variable, weight in weights:
            low, high = weight * variable.lowBound, weight * variable.upBound
            least, most = (least + low, most + high) if weight > 0 else (least + high, most + low)
        if least >= bound - 1e-9:
            return
        if most < bound - 1e-6:
            self.impossible = True
        key = bound, *((id(variable), weight) for variable, weight in weights)
        if key not in self._rows:
            self._rows.add(key)
            row = pulp.LpConstraint(pulp.LpAffineExpression(weights), pulp.LpConstraintGE, rhs=bound)
            self.problem.addConstraint(row, self._unique(name))

    def require(self, name: str, arc: Arc) -> None:
        u, v, gap = arc
        if self.lo[v] - self.hi[u] < gap:
            self.at_least(name, gap, (1, self.time(v)), (-1, self.time(u)))

    def imply(self, name: str, truth: Value, arcs: Iterable[Arc]) -> None:
        """The arcs hold if `truth` is 1. Each big-M is the least that the bounds allow."""
        for u, v, gap in arcs:
            if (least := self.least_gap(u, v)) < gap:
                self.at_least(name, least, (1, self.time(v)), (-1, self.time(u)), (least - gap, truth))

    def when(self, name: str, option: Option) -> Value:
        """A truth value that can be 1 exactly if the arcs hold."""
        if self.certain(option):
            return TRUE
        if self.ruled_out(option):
            return FALSE
        key = self._shape(option)
        if key not in self._choices:
            self._choices[key] = self.integer(name, 0, 1, partial(holds, option))
            self.imply(name, self._choices[key], option)
        return self._choices[key]

    def either(self, name: str, one: Option, other: Option) -> Value:
        """1 for `one` and 0 for `other`. The caller writes the rows that make it so."""
        if self.certain(one) or self.ruled_out(other):
            return TRUE
        if self.certain(other) or self.ruled_out(one):
            return FALSE
        key = self._shape(one), self._shape(other)
        if key not in self._choices:
            self._choices[key] = self.integer(name, 0, 1, partial(holds, one))
        return self._choices[key]

    def certain(self, option: Option) -> bool:
        return all(self.least_gap(u, v) >= gap for u, v, gap in option)

    def ruled_out(self, option: Option) -> bool:
        return any(-self.least_gap(v, u) < gap for u, v, gap in option)

    def least_gap(self, u: int, v: int) -> int:
        """A lower bound on the time from u to v that the rows written for single trains and ties enforce."""
        (anchor_u, offset_u), (anchor_v, offset_v) = self._anchor(u), self._anchor(v)
        if anchor_u == anchor_v:
            return offset_v - offset_u
        least, network = self.lo[v] - self.hi[u], self.network
        if (train := network.owner[u]) == network.owner[v]:
            least = max(least, network.shortest(u, v))
            if train in self._spare and network.first[train] < v < u < network.first[train + 1] - 1:
                least = max(least, -network.shortest(v, u) - self._spare[train])
        return least

    def mentioned(self, train: int) -> list[int]:
        """A train's events that have a variable or are fixed, in order."""
        events, lo, hi = self.network.events(train), self.lo, self.hi
        if self.task.readable:
            return list(events)
        return [e for e in events if self._anchor(e)[0] in self._times or lo[e] == hi[e]]

    def event_times(self, value_of: Callable[[pulp.LpVariable], float]) -> list[int]:
        """A solution in whole seconds. Rounding all times at one threshold keeps every whole-second gap."""
        times, network = list(self.lo), self.network
        for train in self.task.trains:
            known = self.mentioned(train)
            for event in known:
                variable, _, constant = self.time(event)
                times[event] = int(constant) + (
                    0 if variable is None else int((value_of(variable) + 0.41) // 1)
                )
            events = network.events(train)
            rest = sorted(set(events).difference(known))
            for event in reversed(rest):
                if event < events[-1]:
                    times[event] = max(times[event], times[event + 1] - network.most[event])
            for event in rest:
                if event > events[0]:
                    times[event] = max(times[event], times[event - 1] + network.least[event - 1])
        return times

    def values_for(self, times: Sequence[int]) -> list[tuple[pulp.LpVariable, float]]:
        """The times and integers that stand for a timetable. A solver can work out the other variables."""
        values = {id(variable): (variable, float(meaning(times))) for variable, meaning in self._meanings}
        for event, (variable, _, offset) in self._times.items():
            if variable is not None:
                values[id(variable)] = variable, times[event] - offset
        return list(values.values())

    def train(self, train: int) -> str:
        return self._train_names[train]

    def names(self, trains: Iterable[int], sites: Iterable[int] = ()) -> str:
        return ",".join([*(self._train_names[t] for t in trains), *(self._site_names[s] for s in sites)])

    def place(self, event: int) -> str:
        network = self.network
        return f"{self._train_names[network.owner[event]]},{self._site_names[network.site_of(event)]}"

    @cached_property
    def _train_names(self) -> Sequence[str]:
        return [_plain(train.id) for train in self.network.trains]

    @cached_property
    def _site_names(self) -> Sequence[str]:
        return [_plain(site.id) for site in self.network.scenario.line.sites]

    def _anchor(self, event: int) -> tuple[int, int]:
        return (event, 0) if self.task.readable else self.network.anchors[event]

    def _shape(self, option: Option) -> Option:
        return option if self.task.readable else self.network.shape(option)

    def _unique(self, name: str) -> str:
        name = name[:90]
        count = self._names[name] = self._names.get(name, 0) + 1
        return name if count == 1 else f"{name}#{count}"


def collect(terms: Iterable[Term]) -> tuple[list[tuple[pulp.LpVariable, float]], float]:
    """A sum of terms as one weight for each variable, and a constant."""
    constant = 0.0
    weights: dict[int, tuple[pulp.LpVariable, float]] = {}
    for weight, (variable, sign, offset) in terms:
        constant += weight * offset
        if variable is not None:
            earlier = weights.get(id(variable))
            weights[id(variable)] = variable, weight * sign + (earlier[1] if earlier else 0)
    return [entry for entry in weights.values() if entry[1]], constant


_NOT_PLAIN = re.compile("[^A-Za-z0-9_.]")


def _plain(name: str) -> str:
    """A user's id in the characters that every LP reader takes."""
    return _NOT_PLAIN.sub("_", name[:24])
