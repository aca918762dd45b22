"""A PuLP problem over event times, with the few building blocks that every rule is written in."""

import re
from collections.abc import Callable, Iterable, Sequence
from functools import cached_property, lru_cache, partial
from itertools import pairwise
from operator import itemgetter

import pulp

from meetpass.milp.scope import Scope
from meetpass.problem.arcs import MIDNIGHT, Arc, Conflict, EventTimes, Option, holds, raised, unset

Value = tuple[pulp.LpVariable | None, int, float]
"""(variable, sign, constant): sign × variable + constant. An event's time, or a truth value that is 0 or 1."""

Summand = tuple[float, Value]

TRUE: Value = None, 0, 1
FALSE: Value = None, 0, 0


def negated(truth: Value) -> Value:
    return truth[0], -truth[1], 1 - truth[2]


def settled_as(truth: Value, holds: bool) -> bool:
    """Not by `==`, which on a variable builds a PuLP constraint."""
    return truth[0] is None and truth[2] == holds


class Milp:
    """One model while it is written: its variables, the truth values of options, and rows that skip what is settled."""

    def __init__(self, scope: Scope, keep_going: Callable[[], None]) -> None:
        self.scope, self._keep_going, bounds = scope, keep_going, scope.bounds
        self.problem, self.trains, self.lo, self.hi = bounds.problem, bounds.trains, bounds.lo, bounds.hi
        self.graph, self.events = scope.restriction or self.problem.graph, self.problem.events
        self.lp = pulp.LpProblem("meetpass", pulp.LpMinimize)
        self.stops: dict[int, Value] = {}
        """Whether a train stops, by its arrival. Missing where that is no choice, or nothing depends on it."""
        self.impossible = False
        """Set when a row cannot hold for any values."""
        self._meanings: list[tuple[pulp.LpVariable, Callable[[EventTimes], int]]] = []
        self._times: dict[int, Value] = {MIDNIGHT: FALSE}
        self._choices: dict[object, Value] = {}
        self._rows: set[object] = set()
        self._names: dict[str, int] = {}
        self._anchors = (
            [(e, 0) for e in range(self.events.count)] if scope.readable else self.graph.arcs.anchors
        )
        self._spare: dict[int, tuple[int, int, int]] = {}
        """For a train with a longest journey: its two ends, and by how much it may exceed the shortest."""
        for train, longest in bounds.longest.items():
            start, end = self.graph.journey(train)
            self._spare[train] = start, end, longest - self.graph.shortest(start, end)

    def time(self, event: int) -> Value:
        if (known := self._times.get(event)) is not None:
            return known
        anchor, offset = self._anchors[event]
        if self.lo[event] == self.hi[event] and not self.scope.readable:
            known = None, 0, self.lo[event]
        elif anchor != event:
            variable, sign, constant = self.time(anchor)
            known = variable, sign, constant + offset
        elif (twin := self._twin(event)) is not None:
            known = self.time(twin)
        elif self.events.is_flag(event):
            name = f"choose({self.names([self.events.owner[event]])},{self.events.position(event)})"
            known = self.integer(name, self.lo[event], self.hi[event], itemgetter(event))
        else:
            name = f"{self.words(event)[0]}({self.place(event)})"
            known = self.variable(name, self.lo[event], self.hi[event], self.scope.whole_seconds)
        self._times[event] = known
        return known

    def _twin(self, variable: int) -> int | None:
        """For a flag of a choice that only repeats the one before it: that one's flag, whose variable it shares."""
        if not self.events.is_flag(variable):
            return None
        chain, position = self.graph.chains[self.events.owner[variable]], self.events.position(variable)
        twin = chain.twin_flags.get(position)
        return None if twin is None or self.hi[variable] < 1 else variable - position + twin

    def variable(self, name: str, least: float, most: float, integer: bool = False) -> Value:
        category = pulp.LpInteger if integer else pulp.LpContinuous
        return self.lp.add_variable(self._unique(name), least, most, category), 1, 0

    def integer(self, name: str, least: int, most: int, meaning: Callable[[EventTimes], int]) -> Value:
        """`meaning` gives its value for a timetable."""
        value = self.variable(name, least, most, integer=True)
        self._meanings.append((value[0], meaning))
        return value

    def at_least(self, name: str, bound: float, *terms: Summand) -> None:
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
            self.lp.addConstraint(row, self._unique(name))

    def equal(self, name: str, *terms: Summand) -> None:
        """The rows for Σ terms = 0."""
        self.at_least(name, 0, *terms)
        self.at_least(name, 0, *((-weight, value) for weight, value in terms))

    def require(self, name: str, arc: Arc) -> None:
        u, v, gap = arc
        if self.lo[v] - self.hi[u] < gap:
            self.at_least(name, gap, *self.gap(u, v))

    def imply(self, name: str, truth: Value, arcs: Iterable[Arc]) -> None:
        """The arcs hold if `truth` is 1. Each big-M is the least that the bounds allow."""
        for u, v, gap in arcs if not settled_as(truth, False) else ():
            if (least := self.least_gap(u, v)) < gap:
                self.at_least(name, least, *self.gap(u, v), (least - gap, truth))

    def when(self, name: str, option: Option) -> Value:
        """A truth value that can be 1 exactly if the arcs hold."""
        if self.certain(option):
            return TRUE
        if self.ruled_out(option):
            return FALSE
        if (truth := self.literal(option)) is not None:
            return truth
        key = self._key(option)
        if key not in self._choices:
            self._choices[key] = self.integer(name, 0, 1, partial(holds, option))
            self.imply(name, self._choices[key], option)
        return self._choices[key]

    def literal(self, option: Option) -> Value | None:
        """For an option that only sets or forbids one switch: whether it holds."""
        if len(option) != 1 or not self.graph.data.has_switches:
            return None
        ((u, v, gap),) = option
        if self.events.is_flag(u or v) and (u, v, gap) in (raised(v), unset(u)):
            return self.time(v) if v else negated(self.time(u))
        return None

    def either(self, name: str, one: Option, other: Option) -> Value:
        """1 for `one` and 0 for `other`. The caller writes the rows that make it so."""
        if (truth := self.settled(one, other)) is not None:
            return truth
        key = self._key(one), self._key(other)
        if key not in self._choices:
            self._choices[key] = self.integer(name, 0, 1, partial(holds, one))
        return self._choices[key]

    def settled(self, one: Option, other: Option) -> Value | None:
        """`either`, if the bounds leave no choice. Where swaps are barred, arcs that hold do not say who is first."""
        by_times = not self.graph.data.no_swaps
        if (by_times and self.certain(one)) or self.ruled_out(other):
            return TRUE
        return FALSE if (by_times and self.certain(other)) or self.ruled_out(one) else None

    def certain(self, option: Option) -> bool:
        return all(self.least_gap(u, v) >= gap for u, v, gap in option)

    def ruled_out(self, option: Option) -> bool:
        return any(-self.least_gap(v, u) < gap for u, v, gap in option)

    def gap(self, u: int, v: int) -> list[Summand]:
        """The time from u to v."""
        return [(1, self.time(v)), (-1, self.time(u))]

    def least_gap(self, u: int, v: int) -> int:
        """A lower bound on the time from u to v that the rows written for single trains and ties enforce."""
        (anchor_u, offset_u), (anchor_v, offset_v) = self._anchors[u], self._anchors[v]
        if anchor_u == anchor_v:
            return offset_v - offset_u
        least, owner = self.lo[v] - self.hi[u], self.events.owner
        if (train := owner[u]) == owner[v] and max(u, v) < self.events.of[train].stop:
            least = max(least, self.graph.shortest(u, v))
            if train in self._spare:
                start, end, spare = self._spare[train]
                if start <= v < u <= end:
                    least = max(least, -self.graph.shortest(v, u) - spare)
        return least

    def chosen(self, event: int, value: int) -> Value:
        """Whether a train's choice at an event has this value."""
        train, position = self.events.owner[event], self.events.position(event)
        chain, first = self.graph.chains[train], event - position
        if (choice := chain.choice_at.get(position)) is None:
            return FALSE if value else TRUE
        if choice.by_dwell:
            stops = self.stops[first + choice.position]
            return stops if value else negated(stops)
        return self.time(first + chain.flags[position][value])

    def mentioned(self, train: int) -> list[int]:
        """A train's events that have a variable or are fixed, in order."""
        events, lo, hi = self.events.of[train], self.lo, self.hi
        return [
            e for e in events if self.scope.readable or self._anchors[e][0] in self._times or lo[e] == hi[e]
        ]

    def event_times(self, value_of: Callable[[pulp.LpVariable], float]) -> list[int]:
        """A solution in whole seconds. Rounding all times at one threshold keeps every whole-second gap."""
        times, graph = list(self.lo), self.graph
        for train in self.trains:
            known, chain = set(self.mentioned(train)), graph.chains[train]
            for event in (*known, *self.events.flags(train)):
                variable, _, constant = self.time(event)
                rounded = 0 if variable is None else int((value_of(variable) + 0.41) // 1)
                times[event] = int(constant) + rounded
            steps = list(enumerate(pairwise(self.events.of[train])))
            for step, (event, after) in reversed(steps):
                if event not in known:
                    times[event] = max(times[event], times[after] - chain.most[step])
            for step, (before, event) in steps:
                if event not in known:
                    times[event] = max(times[event], times[before] + chain.least[step])
        return times

    def values_for(self, times: EventTimes) -> list[tuple[pulp.LpVariable, float]]:
        """The times and integers that stand for a timetable. A solver can work out the other variables."""
        values = {id(variable): (variable, float(meaning(times))) for variable, meaning in self._meanings}
        for event, (variable, _, offset) in self._times.items():
            if variable is not None:
                values[id(variable)] = variable, times[event] - offset
        return list(values.values())

    def name(self, conflict: Conflict) -> str:
        return f"{conflict.rule}({self.names(conflict.trains, conflict.at)})"

    def names(self, trains: Iterable[int], at: Iterable[int] = ()) -> str:
        """Of some trains, and of the places of some events."""
        owner, chains = self.events.owner, self.graph.chains
        events = (event for event in at if event != MIDNIGHT and not self.events.is_flag(event))
        places = (_plain(chains[owner[e]].places[self.events.position(e)]) for e in events)
        return ",".join([*(self._train_names[train] for train in trains), *places])

    def place(self, event: int) -> str:
        return self.names([self.events.owner[event]], [event])

    def words(self, event: int) -> tuple[str, str]:
        """What an event is called, and the step after it."""
        words = self.problem.data.words
        return words[self.events.position(event) % len(words)]

    @cached_property
    def _train_names(self) -> Sequence[str]:
        return [_plain(train.name) for train in self.problem.data.trains]

    def _key(self, option: Option) -> Option:
        return option if self.scope.readable else self.graph.normal_form(option)

    def _unique(self, name: str) -> str:
        name = name[:90]
        count = self._names[name] = self._names.get(name, 0) + 1
        return name if count == 1 else f"{name}#{count}"


def collect(terms: Iterable[Summand]) -> tuple[list[tuple[pulp.LpVariable, float]], float]:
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


@lru_cache(maxsize=10_000)
def _plain(name: str) -> str:
    """A user's id in the characters that every LP reader takes."""
    return _NOT_PLAIN.sub("_", name[:24])
