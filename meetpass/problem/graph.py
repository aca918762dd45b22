"""The event graph: the bounds and arcs that hold whatever the orders and the choices are."""

from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import compress, pairwise
from operator import gt
from typing import NamedTuple

from meetpass.problem.arcs import MIDNIGHT, NEVER, Arc, EventTimes, Option, Tie, between
from meetpass.problem.data import Chain, ProblemData, Series, Use, widest
from meetpass.problem.encounters import Encounter, binds, exclude, exclusive_uses, in_order
from meetpass.problem.events import Events
from meetpass.problem.paths import Arcs

_TIES_KEPT = 500
"""Of how many trains the ties are remembered. One that runs in file has several at every site."""


class TiedSeries(NamedTuple):
    """A series with the ties that follow from it."""

    given: Series
    ties: Sequence[Tie]
    """Between the first two trains. The same hold between each train and the next."""
    in_file: Collection[Use]
    """If the trains cannot overtake each other: the uses on which the ties keep them apart."""

    @property
    def trains(self) -> range:
        return self.given.trains

    @property
    def free_period(self) -> bool:
        """Whether they are clock-face at an interval that is still to be chosen."""
        least, most = self.given.interval
        return self.given.clock_face and self.given.one_interval and least < most


@dataclass(frozen=True, eq=False)
class EventGraph:
    """`earliest` and `latest` have been carried along every arc."""

    data: ProblemData
    events: Events
    chains: Sequence[Chain]
    arcs: Arcs
    earliest: EventTimes
    latest: EventTimes
    possible: bool
    """False if the arcs alone rule out every timetable."""
    series: Sequence[TiedSeries]

    @classmethod
    def of(cls, data: ProblemData, keep_going: Callable[[], None]) -> "EventGraph":
        chains = [train.chain for train in data.trains]
        events = Events(
            [len(chain.places) for chain in chains], [chain.size for chain in chains], data.turnarounds
        )
        arcs, earliest, latest = Arcs(events), [0], [0]
        for index, train in enumerate(data.trains):
            earliest += (*train.earliest, *[0] * len(events.flags(index)))
            latest += (*train.latest, *[1] * len(events.flags(index)))
        series = []
        for given in data.series:
            keep_going()
            series.append(_tied(data, events, given))
            _write(arcs, events, chains[given.trains[0]], series[-1])
        for index in sorted(set(range(len(chains))).difference(*(given.trains for given in data.series))):
            keep_going()
            arcs.chain(index, chains[index].least, chains[index].most)
        arcs.add(tie.arc for tie in data.ties)
        for _, (
            _,
            waits,
            gap,
        ) in data.ties:  # It holds from midnight too, where a first arrival is cut short.
            earliest[waits] = max(earliest[waits], gap)
        possible = arcs.tighten_all(earliest, latest, keep_going) and data.possible
        graph = cls(data, events, chains, arcs, earliest, latest, possible, series)
        possible = possible and arcs.tighten(earliest, latest, graph._forced(earliest, latest), keep_going)
        return replace(graph, earliest=tuple(earliest), latest=tuple(latest), possible=possible)

    @property
    def step(self) -> int:
        return self.data.time_step

    @property
    def overdue(self) -> list[str]:
        """The name of the first train, if any, that has an event whose earliest time lies after its latest."""
        late = compress(range(self.events.count), map(gt, self.earliest, self.latest))
        event = min(late, key=self.latest.__getitem__, default=None)
        return [] if event is None else [self.data.trains[self.events.owner[event]].name]

    def journey(self, train: int) -> tuple[int, int]:
        """The events between which a train's travel time counts."""
        first, (start, end) = self.events.of[train].start, self.chains[train].journey
        return first + start, first + end

    def stepped(self, train: int) -> list[int]:
        """The train's events that are multiples of `step`."""
        return [self.events.of[train][position] for position in self.chains[train].on_the_step]

    def shortest(self, start: int, end: int) -> int:
        """The least time from one event of a train to another. Negative if `end` comes first."""
        first = self.events.of[train := self.events.owner[start]].start
        return self.chains[train].shortest(start - first, end - first)

    def least(self, event: int) -> int:
        """The least time from an event to the train's next."""
        return self.chains[self.events.owner[event]].least[self.events.position(event)]

    def most(self, event: int) -> int:
        return self.chains[self.events.owner[event]].most[self.events.position(event)]

    def ties_of(self, train: int) -> Sequence[Tie]:
        if (ties := self._ties.get(train)) is None:
            if len(self._ties) > _TIES_KEPT:
                self._ties.clear()
            ties = self._ties[train] = [*self._series_ties(train), *self.links_of.get(train, ())]
        return ties

    @cached_property
    def tied(self) -> Sequence[Sequence[int]]:
        """Sets of trains that ties join."""
        owner = self.events.owner
        pairs = {(owner[u], owner[v]) for _, (u, v, _) in self.data.ties}
        return [*(series.trains for series in self.series), *pairs]

    @cached_property
    def free_periods(self) -> Sequence[range]:
        return [series.trains for series in self.series if series.free_period]

    @cached_property
    def series_of(self) -> dict[int, TiedSeries]:
        return {train: series for series in self.series for train in series.trains}

    @cached_property
    def links_of(self) -> dict[int, list[Tie]]:
        """Each train's ties that belong to no series."""
        found: dict[int, list[Tie]] = {}
        for tie in self.data.ties:
            for event in tie.arc[:2]:
                found.setdefault(self.events.owner[event], []).append(tie)
        return found

    def in_file(self, a: int, b: int) -> bool:
        """Whether two trains run one behind the other, in the order of their indexes."""
        series = self.series_of.get(a)
        return series is not None and bool(series.in_file) and b in series.trains

    def normal_form(self, option: Option) -> Option:
        """The arcs between anchors. It is equal for options that say the same, as those of clock-face trains do."""
        anchors = self.arcs.anchors
        return tuple(
            (anchors[u][0], anchors[v][0], gap + anchors[u][1] - anchors[v][1]) for u, v, gap in option
        )

    def admits(self, trains: Collection[int], times: EventTimes) -> bool:
        """Whether these trains keep their windows, their arcs and their clock-face."""
        for train in trains:
            events = self.events.slices[train]
            late = map(gt, times[events], self.latest[events])
            early = map(gt, self.earliest[events], times[events])
            if any(late) or any(early) or not self.arcs.hold(train, times):
                return False
        return self.has_one_interval(trains, times)

    def has_one_interval(self, trains: Collection[int], times: EventTimes) -> bool:
        """Whether each clock-face series of these trains, if its interval was open, keeps to one."""
        return all(
            len({times[v] - times[u] for u, v in self.repeats(members)}) == 1
            for members in self.free_periods
            if any(train in members for train in trains)
        )

    def repeats(self, members: range) -> Iterable[tuple[int, int]]:
        """Each event of a series' trains, with the same event of the next train."""
        of = self.events.of
        return (
            pair for ahead, behind in pairwise(members) for pair in zip(of[ahead], of[behind], strict=True)
        )

    def passing(self, arrivals: Collection[int]) -> "EventGraph":
        """A restriction in which trains pass at these events. Fewer stops to choose make far smaller models."""
        events, chains, arcs = self.events, list(self.chains), list[Arc]()
        for train in {events.owner[event] for event in arrivals}:
            first, whole = events.of[train].start, chains[train]
            chains[train] = chain = _passing(
                whole, {event - first for event in arrivals if event in events.of[train]}
            )
            for at in whole.limits:
                if (limits := (chain.least[at], chain.most[at])) != (whole.least[at], whole.most[at]):
                    arcs += between(first + at, first + at + 1, *limits)
        return replace(self, chains=chains, arcs=self.arcs.extended(arcs))

    def _forced(self, lo: list[int], hi: list[int]) -> list[int]:
        """Narrow the bounds wherever a train can keep only one option of a conflict of its own, as at a closure.

        Returns the events whose bounds have changed.
        """
        changed = []
        for train, chain in enumerate(self.chains):
            for conflict in chain.conflicts:
                options = self.events.placed(train, conflict.options)
                left = [option for option in options if all(hi[v] - lo[u] >= gap for u, v, gap in option)]
                for u, v, gap in (left or options)[-1] if len(left) < 2 else ():
                    if v == MIDNIGHT:
                        hi[u] = min(hi[u], -gap)
                    else:
                        lo[v] = max(lo[v], lo[u] + gap)
                    changed.append(v or u)
                    if v:  # At once along the train, whose later conflicts may now be forced too.
                        for event in range(v, self.events.of[train][-1]):
                            lo[event + 1] = max(lo[event + 1], lo[event] + self.least(event))
                        changed += range(v, self.events.of[train].stop)
        return changed

    def _series_ties(self, train: int) -> Iterable[Tie]:
        if (series := self.series_of.get(train)) is None:
            return
        first, second = series.trains[:2]
        for ahead, behind in ((train - 1, train), (train, train + 1)):
            if ahead in series.trains and behind in series.trains:
                arcs = self.events.moved((tie.arc for tie in series.ties), {first: ahead, second: behind})
                yield from map(Tie, (tie.rule for tie in series.ties), arcs)

    @cached_property
    def _ties(self) -> dict[int, Sequence[Tie]]:
        return {}


def _tied(data: ProblemData, events: Events, series: Series) -> TiedSeries:
    ahead, behind = (events.of[train] for train in series.trains[:2])
    start, twins = data.trains[series.trains[0]].chain.journey[0], list(zip(ahead, behind, strict=True))
    rule, spaced = ("clock_face", twins) if series.clock_face else ("interval", [twins[start]])
    ties = [Tie(rule, arc) for pair in spaced for arc in between(*pair, *series.interval)]
    if (apart := series.most_apart) < NEVER:
        ties += (Tie("following_max", arc) for pair in twins for arc in between(*pair, -apart, apart))
    if (found := _file(data, series)) is None:
        return TiedSeries(series, ties, ())
    file, uses = found
    arcs = dict.fromkeys(arc for clash in range(len(file.clashes)) for arc in file.orders(clash)[0])
    ties += (Tie("following", (ahead[u], behind[v], gap)) for u, v, gap in arcs)
    return TiedSeries(series, ties, uses)


def _file(data: ProblemData, series: Series) -> tuple[Encounter, frozenset[Use]] | None:
    """The clashes of one train of a series with the next, and their uses, if the earlier must go first in all."""
    chain, *others = {data.trains[train].chain: None for train in series.trains}
    uses = (
        chain.uses[index] for indexes in exclusive_uses(chain, data.resources).values() for index in indexes
    )
    common = set(uses).intersection(*(other.uses for other in others))
    filed = frozenset(
        use for use in common if not use.shift and binds(data.resources[use.resource], use, use)
    )
    clashes = sorted((use, use) for use in filed)
    file = Encounter((chain, chain), in_order(clashes, data.resources), data.resources, data.no_swaps)
    if not clashes or series.clock_face:
        return (file, filed) if clashes else None
    stretch, spacing = file.stretch(0), ((chain.journey[0], chain.journey[0], series.interval[0]),)
    leads = exclude(spacing, stretch.orders[1], chain.shortest, chain.shortest, False)
    return (file, filed) if leads and stretch is file.stretch(len(file.clashes) - 1) else None


def _write(arcs: Arcs, events: Events, chain: Chain, series: TiedSeries) -> None:
    """The arcs of a series. All trains but the first and the last have those of the second."""
    members = series.trains
    for train in {*members[:2], members[-1]}:
        arcs.chain(train, chain.least, chain.most)
    for ahead, behind in {*pairwise(members[:3]), *pairwise(members[-2:])}:
        arcs.add(events.moved((tie.arc for tie in series.ties), {members[0]: ahead, members[1]: behind}))
    if members[2:]:
        arcs.repeat(members[1], members[2:-1])


def _passing(chain: Chain, positions: Collection[int]) -> Chain:
    """A choice that is gone has the value 0, which is to pass."""
    gone, least, most = {at + k for at in positions for k in (0, 1)}, list(chain.least), list(chain.most)
    steps = []
    for at, table in chain.steps:
        if at in gone or at + 1 in gone:
            table = tuple(
                row for row in table if not ((at in gone and row[0][0]) or (at + 1 in gone and row[0][1]))
            )
            least[at], most[at] = widest([limits for _, limits in table])
        steps.append((at, table))
    choices = tuple(choice for choice in chain.choices if choice.position not in positions)
    return replace(chain, least=tuple(least), most=tuple(most), choices=choices, steps=tuple(steps))
