"""Rules 1 and 2, and speed restrictions: how long a train's dwells and runs take, and what that costs in energy."""

from collections.abc import Callable, Iterator, Sequence
from functools import cached_property, lru_cache
from itertools import chain, groupby, product
from operator import itemgetter

from meetpass.physics.running import PATTERNS, LegBounds, Restrictions, Stops
from meetpass.problem.arcs import NEVER, Option, or_never
from meetpass.problem.data import (
    CLOCK,
    Alternative,
    Chain,
    Choice,
    Curve,
    Limits,
    OwnConflict,
    Values,
    dwell_arc,
    widest,
)
from meetpass.railway import Railway
from meetpass.rules.calls import arrival, departure
from meetpass.scenario.trains import Span, Train
from meetpass.scenario.works import SpeedRestriction

_LONGEST_CURVE = 3
"""A run of more than this many times the least is taken to save no more energy."""
_PASS_OR_STOP = Alternative(), Alternative()

_Table = tuple[tuple[Values, Limits], ...]


def timed_chain(railway: Railway, train: Train) -> Chain:
    """The steps of a train, and of those after it in its service. It has no uses yet.

    To stop or pass is a choice wherever a running time or the energy depends on it.
    """
    running, sites, calls = (
        running_times(railway, train),
        railway.scenario.line.sites,
        range(len(train.calls)),
    )
    ways, weighed = (
        list(map(train.stop_choices, calls)),
        any(level.energy for level in railway.scenario.objective),
    )
    legs = [
        _leg(tuple(bounds.items()), tuple(ways[leg]), tuple(ways[leg + 1]))
        for leg, bounds in enumerate(running)
    ]
    matters = {
        call for leg, (_, _, varies) in enumerate(legs) if weighed or varies for call in (leg, leg + 1)
    }
    chosen = {call for call in matters if len(ways[call]) > 1}
    limits, steps = list[Limits](), list[tuple[int, _Table]]()
    for call, (table, either_way, _) in zip(calls, [*legs, ((), (0, NEVER), False)], strict=True):
        limits += (dwell := _dwell(railway, train, call)), either_way
        if call in chosen:
            steps.append((arrival(call), (((0, 0), (0, 0)), ((1, 1), (1, dwell[1])))))
        if call in chosen or call + 1 in chosen:
            greatest = call in chosen, call + 1 in chosen  # Where there is no choice, the value is 0.
            rows = (row for row in table if row[0][0] <= greatest[0] and row[0][1] <= greatest[1])
            steps.append((departure(call), table if all(greatest) else tuple(rows)))
    restrictions = railway.timer.restrictions(train)
    return Chain(
        places=tuple(sites[site].id for site in train.route.sites for _ in range(2)),
        journey=(departure(0), arrival(calls[-1])),
        least=tuple(least for least, _ in limits),
        most=tuple(most for _, most in limits),
        uses=(),
        choices=tuple(Choice(arrival(call), _PASS_OR_STOP, by_dwell=True) for call in sorted(chosen)),
        steps=tuple(steps),
        on_the_step=tuple(
            departure(call)
            for call in calls
            if railway.scenario.rules.time_step_s > 1 and train.keeps_step(call)
        ),
        lazy=(SpeedRestrictions(railway, train.id, restrictions),) if restrictions else (),
        energy=DrivingEnergy(railway, train.id, running) if weighed else None,
    )


def running_times(railway: Railway, train: Train) -> Sequence[LegBounds]:
    """Rule 2: each leg's bounds by its stops, wide enough for any speed restriction that the train may meet."""
    legs = list(railway.running[train.service_index])
    if restrictions := railway.timer.restrictions(train):
        for leg, slowest in enumerate(railway.running_under(train, restrictions)):
            legs[leg] = {
                stops: Span(span.least, slowest[stops].greatest) for stops, span in legs[leg].items()
            }
    for leg, (left, arrived) in enumerate(zip(train.past[1::2], train.past[2::2], strict=False)):
        legs[leg] = dict.fromkeys(PATTERNS, Span(arrived - left, arrived - left))
    return legs


def stops_in(times: Sequence[int], leg: int) -> Stops:
    """Whether a train with these times, by position, stops at a leg's two ends."""
    return (
        leg == 0 or times[departure(leg)] > times[arrival(leg)],
        departure(leg + 1) == len(times) - 1 or times[departure(leg + 1)] > times[arrival(leg + 1)],
    )


class DrivingEnergy:
    """Each leg's energy in kWh against its running time."""

    def __init__(self, railway: Railway, name: str, running: Sequence[LegBounds]) -> None:
        self._railway, self._name, self._running = railway, name, running
        self.positions = [departure(leg) for leg in range(len(running))]
        self._curves: dict[tuple[int, Values], Curve] = {}

    def of(self, position: int, values: Values) -> Curve:
        if (position, values) not in self._curves:
            train, leg = self._railway.train(self._name), position // 2
            stops = train.stop_choices(leg)[values[0]], train.stop_choices(leg + 1)[values[1]]
            longest = _LONGEST_CURVE * self._running[leg][stops].least
            self._curves[position, values] = self._railway.driver.energy_curve(train, leg, stops, longest)
        return self._curves[position, values]


class SpeedRestrictions:
    """A leg takes the time that the restrictions met ask for, or the train meets others, or stops otherwise.

    A limit slows the legs around it too, so the conflicts double with each restriction that a train may meet.
    """

    def __init__(self, railway: Railway, name: str, possible: Restrictions) -> None:
        self._railway, self._name, self._possible = railway, name, possible
        self.periods = [(restriction.start, restriction.end) for _, restriction in possible]

    def broken(self, times: Sequence[int]) -> Iterator[OwnConflict]:
        met = frozenset(
            (leg, each) for leg, each in self._possible if each.start <= times[departure(leg)] < each.end
        )
        for leg in self._slowed_legs:
            stops, taken = stops_in(times, leg), times[arrival(leg + 1)] - times[departure(leg)]
            least, greatest = self._span(leg, stops, met)
            if taken < least:
                causes = met
                for one in _in_order(met):
                    if self._span(leg, stops, causes - {one}).least == least:
                        causes -= {one}
                yield self._no_faster(leg, stops, causes)
            elif greatest is not None and taken > greatest:
                yield from self._no_slower(leg, stops, met)

    def every(self) -> Iterator[OwnConflict]:
        for leg in self._slowed_legs:
            for met in met_together(self._felt(leg)):
                for stops in product(self._train.stop_choices(leg), self._train.stop_choices(leg + 1)):
                    yield self._no_faster(leg, stops, met)
                    yield from self._no_slower(leg, stops, met)

    @property
    def _train(self) -> Train:
        return self._railway.train(self._name)

    @cached_property
    def _slowed_legs(self) -> Sequence[int]:
        train, timer = self._train, self._railway.timer
        legs = enumerate(zip(timer.bounds(train), timer.bounds(train, self._possible), strict=True))
        return [leg for leg, (free, slowest) in legs if free != slowest and not train.has_arrived(leg + 1)]

    def _span(self, leg: int, stops: Stops, met: Restrictions) -> Span:
        return self._railway.running_under(self._train, met)[leg][stops]

    def _felt(self, leg: int) -> Restrictions:
        return frozenset((at, each) for at, each in self._possible if at == leg or each.kmh)

    def _no_faster(self, leg: int, stops: Stops, met: Restrictions) -> OwnConflict:
        slowed = ((departure(leg), arrival(leg + 1), self._span(leg, stops, met).least),)
        return self._or_other_stops(leg, stops, [slowed, *avoiding(met)])

    def _no_slower(self, leg: int, stops: Stops, met: Restrictions) -> Iterator[OwnConflict]:
        if (greatest := self._span(leg, stops, met).greatest) is not None:
            options: list[Option] = [((arrival(leg + 1), departure(leg), -greatest),)]
            for at, each in _in_order(self._felt(leg) - met):
                options.append(((CLOCK, departure(at), each.start), (departure(at), CLOCK, 1 - each.end)))
            yield self._or_other_stops(leg, stops, options)

    def _or_other_stops(self, leg: int, stops: Stops, options: Sequence[Option]) -> OwnConflict:
        otherwise = (
            (dwell_arc(arrival(call), not stop),)
            for call, stop in enumerate(stops, leg)
            if len(self._train.stop_choices(call)) == 2
        )
        return OwnConflict("speed_restriction", departure(leg), (*options, *otherwise))


def outside(position: int, start: int, end: int) -> tuple[Option, Option]:
    """The ways in which an event misses a period: it happens from its end on, or before its start."""
    return ((CLOCK, position, end),), ((position, CLOCK, 1 - start),)


def avoiding(restrictions: Restrictions, entry: Callable[[int], int] = departure) -> Iterator[Option]:
    """The ways in which a train misses one of these. `entry` gives the position at which it enters a leg."""
    for leg, each in _in_order(restrictions):
        yield from outside(entry(leg), each.start, each.end)


def met_together(restrictions: Restrictions) -> Iterator[Restrictions]:
    """Each set of these restrictions that one run can meet, beginning with none."""
    by_leg = []
    for _, group in groupby(_in_order(restrictions), key=itemgetter(0)):
        entries = list(group)
        moments = sorted({-1, *(time for _, each in entries for time in (each.start, each.end))})
        in_force = (
            tuple(entry for entry in entries if entry[1].start <= time < entry[1].end) for time in moments
        )
        by_leg.append(dict.fromkeys(in_force))
    return (frozenset(chain(*sets)) for sets in product(*by_leg))


def _in_order(restrictions: Restrictions) -> list[tuple[int, SpeedRestriction]]:
    return sorted(restrictions, key=lambda entry: (entry[0], entry[1].model_dump_json()))


@lru_cache(maxsize=20_000)
def _leg(
    bounds: tuple[tuple[Stops, Span], ...], leaving: Sequence[bool], arriving: Sequence[bool]
) -> tuple[_Table, Limits, bool]:
    """A leg's limits for each way to leave and to arrive, the widest of those, and whether they differ."""
    spans = dict(bounds)
    ways = product(enumerate(leaving), enumerate(arriving))
    table = tuple(((v, w), _limits(spans[one, other])) for (v, one), (w, other) in ways)
    limits = {limits for _, limits in table}
    return table, widest(list(limits)), len(limits) > 1


def _limits(span: Span) -> Limits:
    return span.least, or_never(span.greatest)


def _dwell(railway: Railway, train: Train, index: int) -> Limits:
    """Rule 1. Standing longer than it must at either end only blocks a track, unless something asks for it."""
    call = train.calls[index]
    if train.has_left(index):
        stood = train.past[departure(index)] - train.past[arrival(index)]
        return stood, stood
    if 0 < index < len(train.calls) - 1:
        return _limits(call.dwell)
    if index == 0:
        idle = call.arrival.latest is None and call.arrival.target is None and not train.past
        idle = idle and (train.service_index, call.site) not in railway.awaited
    else:
        idle = call.departure.earliest is None and (train.service_index, call.site) not in railway.waiting
    idle = idle and train.service_index not in railway.fixed_services
    return (call.dwell.least, call.dwell.least) if idle else _limits(call.dwell)
