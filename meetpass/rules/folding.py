"""Calendars, for the solver: each kind of day is compiled like any railway, and all are folded into one problem.

A train stays one chain of events, so that it has the same times on all its dates and counts once. A resource gets a
copy for each kind of day, and the uses of a later day's trains are shifted by whole days.
"""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import chain, combinations
from typing import NamedTuple

from meetpass.problem.arcs import MIDNIGHT, Arc, Conflict, Option, Shape, Tie
from meetpass.problem.data import CLOCK, FEEDER, ONWARD, Chain, OwnConflict, ProblemData, Resource, Use
from meetpass.problem.encounters import binds, precedes
from meetpass.problem.events import Events
from meetpass.problem.graph import EventGraph
from meetpass.rules.calls import CallEvents
from meetpass.rules.resources import Resources
from meetpass.scenario.calendars import DAY_S
from meetpass.unrolling import DayKind, Unrolling

Compiler = Callable[[CallEvents, Resources], ProblemData]


class _Copy(NamedTuple):
    """A resource on one kind of day, and each train with each of its uses of it. Those name resource 0."""

    resource: Resource
    uses: frozenset[tuple[int, Use]]

    def implies(self, other: "_Copy") -> bool:
        is_as_tight = self.resource == other.resource or not (
            other.resource.outages or other.resource.units_out
        )
        return is_as_tight and self.uses >= other.uses


def folded(calls: CallEvents, compiled: Compiler, keep_going: Callable[[], None]) -> ProblemData:
    """No event happens a whole day after its earliest time. That keeps the days that a train can reach few.

    With `Railway.presumed_delay_s` it is a relaxation instead, in which trains of different days are kept apart only
    as far as they would meet with no more delay than that.
    """
    railway, whole = calls.railway, _on_their_own(compiled(calls, Resources()))
    if not (graph := EventGraph.of(whole, keep_going)).possible:
        return whole
    delay = railway.presumed_delay_s or DAY_S - 1
    latest = [min(late, early + delay) for early, late in zip(graph.earliest, graph.latest, strict=True)]
    index = [railway.index[train.id] for train in calls.trains]
    spans = {
        index[train]: (graph.earliest[own[0]], latest[own[-1]]) for train, own in enumerate(graph.events.of)
    }
    unrolling, fold = Unrolling(railway, spans, index), _Fold(calls, whole)
    for kind in chain(unrolling.days(), unrolling.nights()):
        fold.add(kind, compiled)
    data = fold.data()
    if railway.presumed_delay_s is None:
        limited = zip(data.trains, graph.events.slices, strict=True)
        data = replace(data, trains=[train._replace(latest=latest[own]) for train, own in limited])
    catching_up = (each for each in _with_itself(data, fold.events) if each.is_open(graph.earliest, latest))
    return replace(data, conflicts=list(dict.fromkeys([*data.conflicts, *catching_up])))


def _on_their_own(data: ProblemData) -> ProblemData:
    """Without all that depends on the date. A link stays, as it holds on some date and times are the same on all."""
    bare = {own: replace(own, uses=(), conflicts=()) for own in {train.chain for train in data.trains}}
    trains = [train._replace(chain=bare[train.chain]) for train in data.trains]
    return replace(
        data, trains=trains, resources=(), ties=[t for t in data.ties if t.rule == "link"], conflicts=()
    )


class _Fold:
    """Gathers what the kinds of day ask of the trains."""

    def __init__(self, calls: CallEvents, whole: ProblemData) -> None:
        self._whole, railway = whole, calls.railway
        self._train = {railway.index[train.id]: k for k, train in enumerate(calls.trains)}
        turns = {
            (self._train[feeder], self._train[onward], link.next_day): None
            for feeder, onward, link, _ in railway.dated_links
            if link.turnaround and feeder in self._train and onward in self._train
        }
        self._turns = list(dict.fromkeys(turn[:2] for turn in turns))
        chains = [train.chain for train in whole.trains]
        self.events = Events([len(own.places) for own in chains], [own.size for own in chains], self._turns)
        self._far_reaching = any(turn[2] for turn in turns) or any(
            stay.has_portions for stay in self.events.turnarounds.stays
        )
        self._copies: dict[Hashable, list[_Copy]] = defaultdict(list)
        self._own: list[dict[OwnConflict, None]] = [{} for _ in chains]
        self._ties, self._conflicts = dict.fromkeys(whole.ties), dict[Conflict, None]()
        self._possible = whole.possible

    def add(self, kind: DayKind, compiled: Compiler) -> None:
        data = compiled(calls := CallEvents(kind.railway), resources := Resources())
        day = _Restating(calls, self.events, [(self._train[run.train], run.shift) for run in kind.runs])
        users: dict[int, list[tuple[int, Use]]] = defaultdict(list)
        for place, (given, (train, shift)) in enumerate(zip(data.trains, day.runs, strict=True)):
            assert given.chain.size == self._whole.trains[train].chain.size, "its choices depend on the date"
            for use in given.chain.uses:
                users[use.resource].append((train, day.use(place, use)))
            # A track that a later day's train cannot take is closed to it on every date. Works are met on its own.
            self._own[train].update(
                (own, None) for own in given.chain.conflicts if not shift or own.rule == "track"
            )
        for key, resource, uses in ((resources.keys[k], resources.listed[k], users[k]) for k in users):
            copies, new = (
                self._copies[key, resource._replace(outages=(), units_out=())],
                _Copy(resource, frozenset(uses)),
            )
            if not any(copy.implies(new) for copy in copies):
                copies[:] = *(copy for copy in copies if not new.implies(copy)), new
        self._ties.update((Tie(rule, day.arc(arc)), None) for rule, arc in data.ties)
        self._conflicts.update((day.conflict(conflict), None) for conflict in data.conflicts)
        self._possible &= data.possible

    def data(self) -> ProblemData:
        resources, uses = list[Resource](), [list[Use]() for _ in self._own]
        for copies in self._copies.values():
            original = len(resources) if copies[1:] or any(use.shift for _, use in copies[0].uses) else None
            for resource, users in copies:
                for train, use in sorted(users):
                    uses[train].append(use._replace(resource=len(resources)))
                resources.append(resource._replace(copy_of=original))
        chains, trains = dict[Hashable, Chain](), []
        for given, its_uses, its_conflicts in zip(
            self._whole.trains, map(tuple, uses), self._own, strict=True
        ):
            conflicts = tuple(sorted(its_conflicts, key=lambda each: (each.at, each.options[::-1])))
            if (key := (given.chain, its_uses, conflicts)) not in chains:
                chains[key] = replace(given.chain, uses=its_uses, conflicts=conflicts)
            trains.append(given._replace(chain=chains[key]))
        return replace(
            self._whole,
            trains=trains,
            resources=resources,
            ties=list(self._ties),
            conflicts=list(self._conflicts),
            turnarounds=self._turns,
            far_reaching=self._far_reaching,
            possible=self._possible,
        )


class _Restating:
    """Restates what one kind of day says of its events in those of the whole problem."""

    def __init__(self, events: Events, whole: Events, runs: Sequence[tuple[int, int]]) -> None:
        """`runs` has, for each of its trains, the train of the whole problem and how much later it runs here."""
        self._events, self._whole, self.runs = events, whole, runs

    def arc(self, arc: Arc) -> Arc:
        (u, u_shift), (v, v_shift) = self._event(arc[0]), self._event(arc[1])
        return u, v, arc[2] + u_shift - v_shift

    def conflict(self, conflict: Conflict) -> Conflict:
        runs = [self.runs[train] for train in conflict.trains]
        trains = tuple(train for train, _ in runs)
        on_one_day = len({shift for _, shift in runs}) == 1
        return Conflict(
            conflict.shape if on_one_day else Shape.ANY,
            conflict.rule,
            trains if on_one_day else tuple(sorted(set(trains))),
            tuple(self._event(event)[0] for event in conflict.at),
            tuple(tuple(map(self.arc, option)) for option in conflict.options),
        )

    def use(self, train: int, use: Use) -> Use:
        if use.is_plain:
            return use._replace(resource=0, shift=self.runs[train][1])
        (start, shift), (end, end_shift) = self._position(train, use.start), self._position(train, use.end)
        unless = tuple(tuple(self._own_arcs(train, option)) for option in use.unless)
        tail = use.tail + end_shift - shift
        return use._replace(resource=0, start=start, end=end, tail=tail, unless=unless, shift=shift)

    def _own_arcs(self, train: int, option: Option) -> Iterator[Arc]:
        for u, v, gap in option:
            (one, one_shift), (other, other_shift) = self._position(train, u), self._position(train, v)
            yield one, other, gap + one_shift - other_shift

    def _event(self, event: int) -> tuple[int, int]:
        """Its number in the whole problem, and how much later it is here. A flag is no time, and is not shifted."""
        if event == MIDNIGHT:
            return MIDNIGHT, 0
        train, shift = self.runs[self._events.owner[event]]
        return self._whole.of[train].start + self._events.position(event), shift * (
            not self._events.is_flag(event)
        )

    def _position(self, train: int, position: int) -> tuple[int, int]:
        if position == CLOCK:
            return CLOCK, 0
        event, shift = self._event(here := self._events.at(train, position))
        if 0 <= position < ONWARD:
            return position, shift
        own, at_end = self.runs[train][0], self._events.ends_with(train, self._events.owner[here])
        if position == FEEDER and self._whole.at(own, FEEDER) == event:
            return FEEDER, shift
        return self._whole.seen_from(own, at_end, event), shift


def _with_itself(data: ProblemData, events: Events) -> Iterator[Conflict]:
    """A train that stands for a day or more would be in its own way, where there is room for only one."""
    pairs = {
        own: list(_on_two_days(own.uses, data.resources)) for own in {train.chain for train in data.trains}
    }
    for train, given in enumerate(data.trains):
        for resource, x, y in pairs[given.chain]:
            orders = precedes(resource, x, y), precedes(resource, y, x)
            options = events.placed(train, (*orders, *x.unless, *y.unless))
            least = given.chain.shortest(x.end, x.start) if x.is_plain else -DAY_S
            if x.tail + resource.gap + resource.headway - least > DAY_S // 2:
                yield Conflict(
                    Shape.ANY, resource.rule, events.trains_in(options), (options[0][0][0],), options
                )


def _on_two_days(uses: Iterable[Use], resources: Sequence[Resource]) -> Iterator[tuple[Resource, Use, Use]]:
    by_resource = defaultdict(list)
    for use in uses:
        if resources[use.resource].capacity == 1:
            by_resource[use.resource].append(use)
    for index, own in by_resource.items():
        resource = resources[index]
        for x, y in combinations(own, 2):
            if x.shift != y.shift and binds(resource, x, y) and resource.meet_within is None:
                yield resource, x, y
