"""Rules 1 and 2, and speed restrictions: how long a train's dwells and runs take, and what that costs in energy."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cache, cached_property, lru_cache
from itertools import chain, groupby, product
from operator import itemgetter
from typing import Any, NamedTuple

from meetpass.physics.running import PATTERNS, UNRESTRICTED, LegBounds, Restrictions, Stops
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
from meetpass.rules.track_choice import TrackChoice
from meetpass.scenario.trains import Span, Train
from meetpass.scenario.works import SpeedRestriction

_LONGEST_CURVE = 3
"""A run of more than this many times the least is taken to save no more energy."""
_PASS_OR_STOP = Alternative(), Alternative()

_Table = tuple[tuple[Values, Limits], ...]


_End = tuple[int, bool]
"""How a train is at one end of a leg: on which track, or 0 where none are listed, and whether it stops."""

_ByTracks = Mapping[tuple[int, int], LegBounds]


def timed_chain(railway: Railway, train: Train, tracks: Mapping[int, TrackChoice]) -> Chain:
    """The steps of a train, and of those after it in its service. It has no uses yet.

    To stop or pass is a choice wherever a running time or the energy depends on it. So is the kind of track.
    """
    sites, calls = railway.scenario.line.sites, range(len(train.calls))
    options = [[kind[0] for kind in tracks[call].kinds] if call in tracks else [0] for call in calls]
    running, ways = (
        running_times(railway, train, options),
        [tuple(train.stop_choices(call)) for call in calls],
    )
    weighed = any(level.energy for level in railway.scenario.objective)
    flagged = {call: choice for call, choice in tracks.items() if choice.arrival}
    legs = [_leg(tuple([(pair, *bounds.items()) for pair, bounds in each.items()])) for each in running]
    varies = [
        False,
        *(weighed or leg.depends_on_stops(*ways[k : k + 2]) for k, leg in enumerate(legs)),
        False,
    ]
    choices, ends = (
        list[Choice](),
        list[tuple[_End, ...]](),
    )  # by position, and then by the value chosen there
    for call in calls:
        if choice := flagged.get(call):
            values = tuple((kind[0], stops) for kind, stops in choice.values)
            ends += values, values if choice.departure else values[:1]
            positions = (arrival(call), departure(call))[: 1 + bool(choice.departure)]
            choices += (Choice(position, (Alternative(),) * len(values)) for position in positions)
        elif len(ways[call]) > 1 and (varies[call] or varies[call + 1]):
            ends += [((options[call][0], False), (options[call][0], True))] * 2
            choices.append(Choice(arrival(call), _PASS_OR_STOP, by_dwell=True))
        else:
            ends += [((options[call][0], ways[call][0]),)] * 2
    limits, steps = list[Limits](), list[tuple[int, _Table]]()
    for call, arriving, leaving in zip(calls, ends[::2], ends[1::2], strict=True):
        limits.append(dwell := _dwell(railway, train, call))
        if len(arriving) > 1:
            steps.append((arrival(call), _standing(dwell, arriving, leaving)))
        if call < len(legs):
            table, either_way = legs[call].limits(leaving, ends[arrival(call + 1)])
            limits.append(either_way)
            steps += [(departure(call), table)] * (len(table) > 1)
    limits.append((0, NEVER))
    restrictions = railway.timer.restrictions(train)
    return Chain(
        places=tuple(sites[site].id for site in train.route.sites for _ in range(2)),
        journey=(departure(0), arrival(calls[-1])),
        least=tuple(least for least, _ in limits),
        most=tuple(most for _, most in limits),
        uses=(),
        choices=tuple(choices),
        steps=tuple(steps),
        on_the_step=tuple(
            departure(call)
            for call in calls
            if railway.scenario.rules.time_step_s > 1 and train.keeps_step(call)
        ),
        lazy=(SpeedRestrictions(railway, train.id, restrictions, options, flagged),) if restrictions else (),
        energy=DrivingEnergy(railway, train.id, running, ends) if weighed else None,
    )


def running_times(railway: Railway, train: Train, tracks: Sequence[Sequence[int]]) -> Sequence[_ByTracks]:
    """Rule 2: each leg's bounds by the tracks and the stops at its ends. `tracks` has those to choose from, by call.

    The bounds are wide enough for any speed restriction that the train may meet.
    """
    legs = railway.running_by_tracks(train, UNRESTRICTED, tracks)
    if restrictions := railway.timer.restrictions(train):
        for leg, slowest in enumerate(railway.running_by_tracks(train, restrictions, tracks)):
            legs[leg] = {
                pair: {
                    stops: Span(span.least, slowest[pair][stops].greatest) for stops, span in bounds.items()
                }
                for pair, bounds in legs[leg].items()
            }
    for leg, (left, arrived) in enumerate(zip(train.past[1::2], train.past[2::2], strict=False)):
        legs[leg] = dict.fromkeys(legs[leg], dict.fromkeys(PATTERNS, Span(arrived - left, arrived - left)))
    return legs


def stops_in(times: Sequence[int], leg: int) -> Stops:
    """Whether a train with these times, by position, stops at a leg's two ends."""
    return (
        leg == 0 or times[departure(leg)] > times[arrival(leg)],
        departure(leg + 1) == len(times) - 1 or times[departure(leg + 1)] > times[arrival(leg + 1)],
    )


class DrivingEnergy:
    """Each leg's energy in kWh against its running time."""

    def __init__(
        self, railway: Railway, name: str, running: Sequence[_ByTracks], ends: Sequence[Sequence[_End]]
    ) -> None:
        self._railway, self._name, self._running, self._ends = railway, name, running, ends
        self.positions = [departure(leg) for leg in range(len(running))]
        self._curves: dict[tuple[int, Values], Curve] = {}

    def of(self, position: int, values: Values) -> Curve:
        if (position, values) not in self._curves:
            train, leg = self._railway.train(self._name), position // 2
            (one, starts), (other, stops) = (
                self._ends[position][values[0]],
                self._ends[position + 1][values[1]],
            )
            longest = _LONGEST_CURVE * self._running[leg][one, other][starts, stops].least
            tracks = dict(zip(train.route.sites[leg:], (one, other), strict=False))
            curve = self._railway.driver.energy_curve(train, leg, (starts, stops), longest, tracks)
            self._curves[position, values] = curve
        return self._curves[position, values]


class _Manner(NamedTuple):
    """How a train takes one leg."""

    leg: int
    tracks: tuple[int, int]
    stops: Stops


class SpeedRestrictions:
    """A leg takes the time that the restrictions met ask for, or the train meets others, or chooses otherwise.

    A limit slows the legs around it too, so the conflicts double with each restriction that a train may meet.
    """

    def __init__(
        self,
        railway: Railway,
        name: str,
        possible: Restrictions,
        tracks: Sequence[Sequence[int]],
        choices: Mapping[int, TrackChoice],
    ) -> None:
        """`tracks` has one of each kind that the train can take, by call, and `choices` those with flags."""
        self._railway, self._name, self._possible = railway, name, possible
        self._tracks, self._choices = tracks, choices
        self._bounds: dict[Restrictions, Sequence[_ByTracks]] = {}
        self.periods = [(restriction.start, restriction.end) for _, restriction in possible]

    def broken(self, times: Sequence[int]) -> Iterator[OwnConflict]:
        met = frozenset(
            (leg, each) for leg, each in self._possible if each.start <= times[departure(leg)] < each.end
        )
        events = times[: 2 * len(self._tracks)]
        for leg in self._slowed_legs:
            manner = _Manner(
                leg, (self._track(leg, times), self._track(leg + 1, times)), stops_in(events, leg)
            )
            taken, (least, greatest) = (
                times[arrival(leg + 1)] - times[departure(leg)],
                self._span(manner, met),
            )
            if taken < least:
                causes = met
                for one in _in_order(met):
                    if self._span(manner, causes - {one}).least == least:
                        causes -= {one}
                yield self._no_faster(manner, causes)
            elif greatest is not None and taken > greatest:
                yield from self._no_slower(manner, met)

    def every(self) -> Iterator[OwnConflict]:
        for leg in self._slowed_legs:
            for met in met_together(self._felt(leg)):
                for tracks, stops in product(
                    product(self._tracks[leg], self._tracks[leg + 1]),
                    product(self._train.stop_choices(leg), self._train.stop_choices(leg + 1)),
                ):
                    yield self._no_faster(manner := _Manner(leg, tracks, stops), met)
                    yield from self._no_slower(manner, met)

    @property
    def _train(self) -> Train:
        return self._railway.train(self._name)

    @cached_property
    def _slowed_legs(self) -> Sequence[int]:
        legs = enumerate(zip(self._under(UNRESTRICTED), self._under(self._possible), strict=True))
        return [
            leg for leg, (free, slowest) in legs if free != slowest and not self._train.has_arrived(leg + 1)
        ]

    def _track(self, call: int, times: Sequence[int]) -> int:
        return self._choices[call].taken(times)[0] if call in self._choices else self._tracks[call][0]

    def _under(self, met: Restrictions) -> Sequence[_ByTracks]:
        if met not in self._bounds:
            self._bounds[met] = self._railway.running_by_tracks(self._train, met, self._tracks)
        return self._bounds[met]

    def _span(self, manner: _Manner, met: Restrictions) -> Span:
        return self._under(met)[manner.leg][manner.tracks][manner.stops]

    def _felt(self, leg: int) -> Restrictions:
        return frozenset((at, each) for at, each in self._possible if at == leg or each.kmh)

    def _no_faster(self, manner: _Manner, met: Restrictions) -> OwnConflict:
        slowed = ((departure(manner.leg), arrival(manner.leg + 1), self._span(manner, met).least),)
        return self._or_otherwise(manner, [slowed, *avoiding(met)])

    def _no_slower(self, manner: _Manner, met: Restrictions) -> Iterator[OwnConflict]:
        if (greatest := self._span(manner, met).greatest) is not None:
            options: list[Option] = [((arrival(manner.leg + 1), departure(manner.leg), -greatest),)]
            for at, each in _in_order(self._felt(manner.leg) - met):
                options.append(((CLOCK, departure(at), each.start), (departure(at), CLOCK, 1 - each.end)))
            yield self._or_otherwise(manner, options)

    def _or_otherwise(self, manner: _Manner, options: Sequence[Option]) -> OwnConflict:
        other_stops = (
            (dwell_arc(arrival(call), not stop),)
            for call, stop in enumerate(manner.stops, manner.leg)
            if len(self._train.stop_choices(call)) == 2
        )
        other_tracks = (
            choice.other_than([kind for kind in choice.kinds if track in kind])
            for call, track in enumerate(manner.tracks, manner.leg)
            if (choice := self._choices.get(call))
        )
        return OwnConflict(
            "speed_restriction", departure(manner.leg), (*options, *other_stops, *other_tracks)
        )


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


class _LegTimes:
    """One leg's bounds. Most legs are the same for many trains, so what follows from them is remembered."""

    def __init__(self, bounds: _ByTracks) -> None:
        self._bounds = bounds
        self.depends_on_stops, self.limits = cache(self._depends_on_stops), cache(self._limits)

    def _depends_on_stops(self, leaving: Sequence[bool], arriving: Sequence[bool]) -> bool:
        return any(
            len({each[stops] for stops in product(leaving, arriving)}) > 1 for each in self._bounds.values()
        )

    def _limits(self, leaving: Sequence[_End], arriving: Sequence[_End]) -> tuple[_Table, Limits]:
        """For each way to leave and to arrive, and the widest of those."""
        table = tuple(
            ((v, w), _limits(self._bounds[one, other][starts, stops]))
            for v, (one, starts) in enumerate(leaving)
            for w, (other, stops) in enumerate(arriving)
        )
        return table, widest([limits for _, limits in table])


@lru_cache(maxsize=20_000)
def _leg(bounds: tuple[tuple[Any, ...], ...]) -> _LegTimes:
    """Each entry is a pair of tracks, and then the items of their `LegBounds`."""
    return _LegTimes({pair: dict(spans) for pair, *spans in bounds})


@lru_cache(maxsize=2000)
def _standing(dwell: Limits, arriving: Sequence[_End], leaving: Sequence[_End]) -> _Table:
    """A dwell's limits for each way to arrive. A choice at the departure is the same as that at the arrival."""
    tells_stops = len({stops for _, stops in arriving}) > 1
    return tuple(
        ((v, v * (len(leaving) > 1)), ((1, dwell[1]) if stops else (0, 0)) if tells_stops else dwell)
        for v, (_, stops) in enumerate(arriving)
    )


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
