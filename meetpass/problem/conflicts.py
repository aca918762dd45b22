"""Finds the conflicts that bounds on the events leave open. Given a timetable as both, it finds what that breaks."""

from collections import Counter
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from itertools import chain, islice, product

import numpy as np

from meetpass.problem import choices
from meetpass.problem.arcs import NEVER, Arc, Conflict, EventTimes, Option, Shape
from meetpass.problem.crowds import Stay, overfull, without_a_unit, without_one_unit
from meetpass.problem.data import CLOCK, NO_GROUP, ONWARD, Chain, OwnConflict, Resource, Use
from meetpass.problem.encounters import Clash, Encounter, binds, exclusive_uses, in_order, precedes
from meetpass.problem.graph import EventGraph
from meetpass.problem.swaps import Handover, swaps
from meetpass.problem.uses import Numbers, UseTable

_MOST_KEPT = 100_000
"""How many conflicts are remembered, at about a kilobyte each."""
_FAR_S = 1_000_000
_HALF_A_DAY_S = 43_200


class Conflicts:
    """Makes each conflict from its uses when it is first needed, and remembers it."""

    def __init__(self, graph: EventGraph) -> None:
        self.graph, self.events, self.resources = graph, graph.events, graph.data.resources
        self.uses = UseTable(graph)
        self.margin = _FAR_S if graph.data.far_reaching else self.uses.margin
        self.presence = [self.events.presence(train) for train in range(len(graph.chains))]
        """Each train's first and last event, or at a turnaround its vehicle's."""
        kinds = dict[object, int]()
        of_chain = {
            c: kinds.setdefault((c.least, c.most, c.uses), len(kinds)) for c in dict.fromkeys(graph.chains)
        }
        self.kind = [of_chain[each] for each in graph.chains]
        """Trains of one kind have the same conflicts with any other train."""
        self.given: dict[int, list[Conflict]] = {}
        """The problem's own list, by train."""
        for conflict in graph.data.conflicts:
            for train in conflict.trains:
                self.given.setdefault(train, []).append(conflict)
        self._exclusive: dict[int, tuple[int, Mapping[int, Sequence[Use]]]] = {}
        self._first_with: dict[object, int] = {}
        self._clashes: dict[tuple[int, int], Sequence[Clash]] = {}
        self._encounters: dict[tuple[int, int], Encounter] = {}
        self._orders: dict[tuple[int, int, int], Conflict] = {}
        self._between: dict[tuple[int, int], Conflict | None] = {}
        self._periods: dict[Chain, set[tuple[int, int]]] = {}
        self._own: dict[int, Sequence[Conflict]] = {}

    def among(
        self,
        trains: Sequence[int],
        lo: EventTimes,
        hi: EventTimes,
        moving: Collection[int] | None = None,
        keep_going: Callable[[], None] | None = None,
    ) -> Iterator[Conflict]:
        """Conflicts of single trains and of pairs, leaving out those with no train in `moving`.

        `keep_going` is called now and then, and may raise to give up.
        """
        uses, seen = self.uses, set[Conflict]()
        for train in trains if moving is None else moving:
            yield from self.alone(train, lo, hi)
        if self.given:
            present = set(trains)
            listed = (
                c for train in (trains if moving is None else moving) for c in self.given.get(train, ())
            )
            yield from (
                c for c in dict.fromkeys(listed) if present.issuperset(c.trains) and c.is_open(lo, hi)
            )
        moves = None if moving is None else self._touched_by(moving)
        earliest = np.array(lo)
        for ones, others in uses.overlapping(
            uses.rows_of(trains), earliest, earliest if hi is lo else np.array(hi)
        ):
            if moves is not None:
                kept = moves[uses.train[ones]] | moves[uses.train[others]]
                ones, others = ones[kept], others[kept]
            for count, pair in enumerate(zip(ones.tolist(), others.tolist(), strict=True)):
                if keep_going and not count & 255:
                    keep_going()
                conflict = self.between(*pair)
                if conflict is not None and conflict.is_open(lo, hi) and conflict not in seen:
                    seen.add(conflict)
                    if moving is None or any(train in moving for train in conflict.trains):
                        yield conflict

    def broken(
        self,
        trains: Sequence[int],
        times: EventTimes,
        moving: Collection[int] | None = None,
        most: int = 5000,
        keep_going: Callable[[], None] | None = None,
    ) -> list[Conflict]:
        """What a timetable of these trains breaks, given that it keeps the graph's arcs. Up to `most` conflicts."""
        runs = (self.of_run(train, times) for train in (trains if moving is None else moving))
        found = chain(self.among(trains, times, times, moving, keep_going), *runs, self.crowds(trains, times))
        if self.graph.data.no_swaps:
            found = chain(found, swaps(self.events, lambda: self.handovers(trains, times)))
        return list(islice(found, most))

    def alone(self, train: int, lo: EventTimes, hi: EventTimes) -> list[Conflict]:
        if not (listed := self.graph.chains[train].conflicts):
            return []
        if train not in self._own:
            self._own[train] = [self.placed(train, conflict) for conflict in listed]
        return [conflict for conflict in self._own[train] if conflict.is_open(lo, hi)]

    def of_run(self, train: int, times: EventTimes) -> Iterator[Conflict]:
        """What a train's times break of the rules that have too many conflicts to list ahead."""
        yield from choices.broken(self.graph, train, times)
        yield from choices.off_the_step(self.graph, train, times)
        for rule in self.graph.chains[train].lazy:
            yield from (
                self.placed(train, found) for found in rule.broken(times[self.events.variables[train]])
            )

    def placed(self, train: int, conflict: OwnConflict) -> Conflict:
        at, options = self.events.at(train, conflict.at), self.events.placed(train, conflict.options)
        return Conflict(Shape.ANY, conflict.rule, (train,), (at,), options)

    def crowds(
        self, trains: Iterable[int], times: EventTimes, only: Collection[int] | None = None
    ) -> Iterator[Conflict]:
        """What these trains break on the counted resources, or `only` on some."""
        rows = self.uses.rows_of(trains)
        full = self.uses.crowded(rows, np.array(times))
        wanted = (index for index in (*full, *self.numbered) if only is None or index in only)
        copies: dict[int, list[tuple[Resource, set[Stay]]]] = {}
        crowded = set[int | None]()
        for index, stays in self.uses.stays(rows, wanted).items():
            resource = self.resources[index]
            if found := list(overfull(resource, stays, times)) if index in full else []:
                crowded.add(resource.copy_of)
                yield from found
            elif index in self.shared_units:
                copies.setdefault(resource.copy_of or 0, []).append((resource, stays))
            elif index in self.numbered:
                yield from without_a_unit(resource, stays, times)
        for original in sorted(copies.keys() - crowded):
            yield from without_one_unit(copies[original], times)

    def stays(self, trains: Iterable[int]) -> dict[int, set[Stay]]:
        """By resource, for those that are counted or numbered."""
        counted = np.flatnonzero(self.uses.is_counted).tolist()
        return self.uses.stays(self.uses.rows_of(trains), [*counted, *self.numbered])

    def handovers(self, trains: Iterable[int], times: EventTimes) -> Iterator[tuple[int, Handover]]:
        """Wherever one train takes a resource in the second in which another gives it up. With that second."""
        uses, array = self.uses, np.array(times)
        for ones, others in uses.overlapping(uses.rows_of(trains), array, array, touching=True):
            for x, y in zip(map(uses.stay, ones.tolist()), map(uses.stay, others.tolist()), strict=True):
                if x.may_be_made(times, times) and y.may_be_made(times, times):
                    orders = [
                        arc for arc in (x.before(y), y.before(x)) if times[arc[1]] >= times[arc[0]] + arc[2]
                    ]
                    if orders and all(gap == 0 and times[u] == times[v] for u, v, gap in orders):
                        escapes = [(arc,) for arc in (x.before(y), y.before(x)) if arc not in orders]
                        yield times[orders[0][0]], Handover(tuple(orders), (*escapes, *x.unless, *y.unless))

    def periods(self, of: Chain) -> Collection[tuple[int, int]]:
        """The times of day around which a chain's conflicts are not the same as at other times."""
        if (found := self._periods.get(of)) is None:
            resources = [self.resources[index] for index in {use.resource for use in of.uses}]
            found = self._periods[of] = {
                period[:2] for each in resources for period in each.outages + each.units_out
            }
            found.update([(start - by, end - by) for start, end in found for by in self.uses.offsets])
            found.update(period for rule in of.lazy for period in rule.periods)
            for each in (*(use.unless for use in of.uses), *(conflict.options for conflict in of.conflicts)):
                if moments := [abs(gap) for option in each for u, v, gap in option if CLOCK in (u, v)]:
                    found.add((min(moments), max(moments)))
        return found

    def overlapping(self, trains: Sequence[int], lo: EventTimes, hi: EventTimes) -> Iterator[tuple[int, int]]:
        """Pairs of trains that can be under way at the same time."""
        present: list[tuple[int, int]] = []
        for start, train in sorted((lo[self.presence[train][0]], train) for train in trains):
            present = [entry for entry in present if entry[0] > start]
            for _, other in present:
                yield other, train
            present.append((hi[self.presence[train][1]] + self.margin, train))

    def present_with(self, trains: Collection[int], lo: EventTimes, hi: EventTimes) -> list[int]:
        """All trains that can be under way between the start of the first of these and the end of the last."""
        start = min(lo[self.presence[train][0]] for train in trains) - self.margin
        end = max(hi[self.presence[train][1]] for train in trains) + self.margin
        present = [
            train
            for train, (first, last) in enumerate(self.presence)
            if any(lo[first] + offset < end and hi[last] + offset > start for offset in self.uses.offsets)
        ]
        present += (other for train in trains for each in self.given.get(train, ()) for other in each.trains)
        shared = (stay for stay in self.events.turnarounds.stays if stay.has_portions)
        return sorted({*present, *(t for stay in shared if {*stay.trains} & {*present} for t in stay.trains)})

    @cached_property
    def shared_units(self) -> Collection[int]:
        """The copies of each resource with several units that some train uses on two days, with one unit on both."""
        originals = set[int | None]()
        for each in set(self.graph.chains) if any(r.copy_of is not None for r in self.resources) else ():
            on = ((self.resources[use.resource], use) for use in each.uses)
            days = Counter(
                original
                for original, _, _ in {
                    (r.copy_of, use.resource, use.shift) for r, use in on if r.capacity > 1
                }
            )
            originals.update(original for original, count in days.items() if count > 1)
        originals.discard(None)
        return {index for index, resource in enumerate(self.resources) if resource.copy_of in originals}

    @cached_property
    def numbered(self) -> Collection[int]:
        """The resources on which a free unit at every moment does not mean that each use can keep one."""
        chains, earliest = set(self.graph.chains), self.graph.earliest
        found = {index for index, resource in enumerate(self.resources) if resource.units_out}
        found.update(self.shared_units)
        choosy = {use.resource for each in chains for use in each.uses if use.units}
        starts: dict[int, list[tuple[int, Use]]] = {index: [] for index in choosy}
        uses = chain.from_iterable(each.uses for each in self.graph.chains)
        for use, start in zip(uses, self.uses.start.tolist(), strict=True) if choosy else ():
            if use.resource in choosy:
                starts[use.resource].append((earliest[start], use))
        for index, stays in starts.items():
            last = max((time for time, use in stays if use.begun), default=-NEVER)
            if any(use.units or time < last for time, use in stays if not use.begun):
                found.add(index)
        return found

    def between(self, row: int, other_row: int) -> Conflict | None:
        """The conflict, if any, of two trains' uses of a resource with one unit."""
        key = (row, other_row) if row < other_row else (other_row, row)
        try:
            return self._between[key]
        except KeyError:
            if len(self._between) > _MOST_KEPT:
                self._between.clear()
                self._orders.clear()
            found = self._between[key] = self._conflict(*self.uses.use(key[0]), *self.uses.use(key[1]))
            return found

    def encounter(self, a: int, b: int) -> Encounter:
        if (found := self._encounters.get(key := (self.kind[a], self.kind[b]))) is None:
            chains = self.graph.chains[a], self.graph.chains[b]
            found = Encounter(chains, self._clashes_of(a, b), self.resources, self.graph.data.no_swaps)
            self._encounters[key] = found
        return found

    def orders_beside(self, event: int, other: int) -> list[tuple[int, Conflict]]:
        """The orders of an event's train with another: the last that begins before the event, and the next.

        Each comes after the event at which that part of it begins.
        """
        train = self.events.owner[event]
        if train == other or self.graph.in_file(train, other):
            return []
        (a, b), first = sorted((train, other)), self.events.of[train].start
        beside = self.encounter(a, b).beside(train == b, event - first)
        return [(first + start, self._order(a, b, clash)) for start, clash in beside]

    def on_other_ways(self, leaves: int, arrives: int) -> Iterator[Conflict]:
        """For a train that gives up a resource at one event, and another that takes it at one: their conflicts on
        all that they may choose in its place."""
        uses, (a, b) = self.uses, (self.events.owner[event] for event in (leaves, arrives))
        if a != b and self.events.has_flags:
            ours, theirs = uses.rows_of([a]), uses.rows_of([b])
            taken = {int(uses.resource[row]): row for row in theirs[uses.start[theirs] == arrives].tolist()}
            for row in ours[uses.end[ours] == leaves].tolist():
                if (other := taken.get(int(uses.resource[row]))) is not None and uses.is_exclusive[
                    uses.resource[row]
                ]:
                    yield from filter(None, [self.between(row, other)])

    def _clashes_of(self, a: int, b: int) -> Sequence[Clash]:
        """Trains that differ only in their times have the same ones, as most of a re-plan's do."""
        (one, ours), (other, theirs) = self._exclusive_uses(a), self._exclusive_uses(b)
        if (one, other) not in self._clashes:
            clashes = (
                clash
                for resource, uses in ours.items()
                for clash in product(uses, theirs.get(resource, ()))
                if binds(self.resources[resource], *clash)
            )
            self._clashes[one, other] = in_order(clashes, self.resources)
        return self._clashes[one, other]

    def _exclusive_uses(self, train: int) -> tuple[int, Mapping[int, Sequence[Use]]]:
        """By resource, after the first train that was found to have just these."""
        if (kind := self.kind[train]) not in self._exclusive:
            own = self.graph.chains[train]
            found = exclusive_uses(own, self.resources).items()
            uses = {resource: tuple(own.uses[k] for k in indexes) for resource, indexes in found}
            self._exclusive[kind] = self._first_with.setdefault(tuple(uses.values()), train), uses
        return self._exclusive[kind]

    def _touched_by(self, moving: Collection[int]) -> Numbers:
        """By train, whether it has a use that may depend on one of these. One at a turnaround depends on several."""
        moves, turns = np.zeros(len(self.kind), np.int64), self.events.turnarounds
        moves[[*moving, *(other for train in moving for other in turns.partners(train))]] = 1
        return moves.astype(bool)

    def _order(self, a: int, b: int, clash: int) -> Conflict:
        stretch = self.encounter(a, b).stretch(clash)
        if (found := self._orders.get((a, b, stretch.first))) is None:
            one, other = self.events.of[a].start, self.events.of[b].start
            options = (
                tuple([(one + u, other + v, gap) for u, v, gap in stretch.orders[0]]),
                tuple([(other + u, one + v, gap) for u, v, gap in stretch.orders[1]]),
            )
            shape = Shape.OPPOSED if stretch.opposed else Shape.ORDER
            found = Conflict(shape, stretch.rule, (a, b), (one + stretch.start, one + stretch.end), options)
            self._orders[a, b, stretch.first] = found
        return found

    def _conflict(self, a: int, x: Use, b: int, y: Use) -> Conflict | None:
        resource, events = self.resources[x.resource], self.events
        if not binds(resource, x, y):
            return None
        if x.is_plain and y.is_plain and resource.meet_within is None and x.shift == y.shift:
            return self._order(a, b, self.encounter(a, b).find(x, y))
        unless = (*events.placed(a, x.unless), *events.placed(b, y.unless))
        turning = [
            (one, other)
            for one, other, trains in ((x, y, (a, b)), (y, x, (b, a)))
            if one.end >= ONWARD and events.ends_with(*trains)
        ]
        # The other's use is that of the vehicle's next train, and not of that train on another day.
        is_next = any(abs(one.shift + one.tail - other.shift) < _HALF_A_DAY_S for one, other in turning)
        x, y = (
            use._replace(start=events.at(train, use.start), end=events.at(train, use.end))
            for train, use in ((a, x), (b, y))
        )
        if (turning and (x.start, x.shift) == (y.start, y.shift)) or (is_next and x.group != NO_GROUP):
            return None  # A vehicle that turns round is not in its own way.
        orders: Sequence[Option] = precedes(resource, x, y), precedes(resource, y, x)
        if resource.meet_within is not None:
            if not (terms := _terms_of_meet(resource, x, y)):
                return None
            shape = Shape.MEET if x.shift == y.shift else Shape.ANY
            return Conflict(shape, resource.rule, (a, b), (x.start,), (terms, *orders[::-1], *unless))
        shape = Shape.CROWD if len(orders[0]) == 1 and x.shift == y.shift else Shape.ANY
        return Conflict(
            shape, resource.rule, events.trains_in((*orders, *unless)), (x.start,), (*orders, *unless)
        )


def _terms_of_meet(resource: Resource, x: Use, y: Use) -> Option:
    arcs, later = list[Arc](), x.shift - y.shift
    if (within := resource.meet_within) is not None and within < NEVER:
        arcs += (x.end, y.start, later - within), (y.end, x.start, -later - within)
    if x.rank != y.rank:
        arcs.append((x.start, y.start, later) if x.rank > y.rank else (y.start, x.start, -later))
    return tuple(arcs)
