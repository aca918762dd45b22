"""Each leg's least and greatest running time, and the refusal of trains that cannot run."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from fractions import Fraction
from itertools import count, product, repeat, zip_longest
from math import ceil, floor, inf
from operator import attrgetter
from types import MappingProxyType

from meetpass.errors import FieldError, InvalidInput, pointer
from meetpass.physics.crawling import without_crawling
from meetpass.physics.dynamics import KMH_PER_MPS, Dynamics
from meetpass.physics.flat_out import Stall, fastest_run, seconds, site_speeds, speed_between
from meetpass.physics.track import Leg, Legs, Slowings
from meetpass.physics.turnouts import Way, Ways, Zones, in_every_pairing, way_on
from meetpass.scenario.calendars import DAY_S, days_before
from meetpass.scenario.line import SpeedLimit
from meetpass.scenario.models import Scenario
from meetpass.scenario.trains import Span, Train
from meetpass.scenario.works import SpeedRestriction

Stops = tuple[bool, bool]
"""Whether a train stops at a leg's start, and at its end."""

LegBounds = dict[Stops, Span]
"""The running time for each of the four patterns. One whose greatest is below its least is impossible."""

PATTERNS: tuple[Stops, ...] = tuple(product((True, False), (True, False)))

_ROUNDING_S = 1e-9
"""Keeps a time that is whole on paper from being rounded up."""


Restrictions = frozenset[tuple[int, SpeedRestriction]]
"""Speed restrictions that bind one run, each with its leg."""

UNRESTRICTED: Restrictions = frozenset()

Tracks = Mapping[int, int]
"""The number of the track that one train takes, by site, as far as that is known."""

ANY_TRACKS: Tracks = MappingProxyType({})

_TRACKS = attrgetter("tracks")
_MOST_KEPT = 20_000
"""How many runs' bounds are remembered where tracks differ, as each choice of tracks is a run of its own."""


class RunningTimer:
    """Works out running times, each distinct run once."""

    def __init__(self, scenario: Scenario) -> None:
        self.legs, self._scenario = Legs(scenario), scenario
        factor = scenario.rules.run_time_factor
        self._factor = None if factor is None else Fraction(str(factor))
        self._supplemented = 1 + Fraction(str(scenario.rules.run_time_supplement))
        self._bounds: dict[object, list[LegBounds]] = {}
        listed = [track for site in scenario.line.sites for track in site.listed]
        self._has_lists = bool(listed)
        self._has_ways = any(track.turnout_kmh or track.extra_s for track in listed)
        self._differing: dict[object, Sequence[Sequence[int]]] = {}
        self._restricted: dict[object, dict[int, list[SpeedRestriction]]] = {}

    def flat_out(
        self, train: Train, restrictions: Restrictions = UNRESTRICTED, tracks: Tracks = ANY_TRACKS
    ) -> list[dict[Stops, float] | None]:
        """Each leg's flat-out seconds by pattern, or `None` for a leg with no physics."""
        cases = [
            self._flat_out(train, restrictions, self._ways(train, each))
            for each in self._cases(train, tracks)
        ]
        return [
            each[0] and {stops: min(seconds[stops] for seconds in each) for stops in PATTERNS}
            for each in zip(*cases, strict=True)
        ]

    def bounds(
        self, train: Train, restrictions: Restrictions = UNRESTRICTED, tracks: Tracks = ANY_TRACKS
    ) -> list[LegBounds]:
        """Rule 2. Where a track is not known, they are the widest over those that the train can take."""
        cases = self._cases(train, tracks)
        return _widest([self._on_ways(train, restrictions, self._ways(train, each)) for each in cases])

    def allowed(
        self, train: Train, restrictions: Restrictions = UNRESTRICTED, tracks: Tracks = ANY_TRACKS
    ) -> Sequence[LegBounds]:
        """`bounds`, and in a re-plan no crawling."""
        situation, sites = self._scenario.situation, self._scenario.line.sites
        if situation is None or situation.slower_running_s is None or train.service.count > 1:
            return _still_to_run(train, self.bounds(train, restrictions, tracks))
        cases, quickest = [], self.bounds(train)
        for each in self._cases(train, tracks):
            ways, taken = self._ways(train, each), zip_longest(train.route.sites, each)
            too_long = [train.is_longer_than(sites[site], track) for site, track in taken]
            legs, free = self._on_ways(train, restrictions, ways), self._on_ways(train, UNRESTRICTED, ways)
            cases.append(
                [
                    *without_crawling(
                        train,
                        too_long,
                        _still_to_run(train, legs),
                        free,
                        quickest,
                        situation.slower_running_s,
                    )
                ]
            )
        return _widest(cases)

    def track_effect(self, train: Train, call: int, track: int) -> tuple[Way, float | None]:
        """All that a track does to a train's times: its way, and its length if the train is too long for it."""
        site = self._scenario.line.sites[train.route.sites[call]]
        return way_on(train, call, site, track), site.usable_m(track) if train.is_longer_than(
            site, track
        ) else None

    def hindrance(self, train: Train, call: int, track: int) -> tuple[bool, float, int]:
        """To sort tracks by: those that are long enough first, and then the quickest."""
        way, too_short = self.track_effect(train, call, track)
        return too_short is not None, -way.kmh, way.extra_s

    def differing_tracks(self, train: Train) -> Sequence[Sequence[int]]:
        """By call: of the tracks that it can take, the first with each effect. Just 0 where none are listed."""
        if (
            key := (train.service.rolling_stock, train.route, *map(_TRACKS, train.calls))
        ) not in self._differing:
            self._differing[key] = [
                sorted({self.track_effect(train, k, track): track for track in call.tracks[::-1]}.values())
                if call.tracks
                else [0]
                for k, call in enumerate(train.calls)
            ]
        return self._differing[key]

    def restrictions(self, train: Train) -> Restrictions:
        """Those on its route that it may meet, going by its windows and its past."""
        found = set[tuple[int, SpeedRestriction]]()
        for section, restrictions in self._by_section(train).items():
            if (leg := train.route.leg_on.get(section)) is not None:
                window = train.calls[leg].departure
                lo, hi = (
                    (train.past[2 * leg + 1],) * 2 if train.has_left(leg) else (window.earliest or 0, inf)
                )
                found.update((leg, own) for own in restrictions if lo < own.end and hi >= own.start)
        return frozenset(found)

    def met(self, train: Train, entries: Sequence[int | None]) -> Restrictions:
        """The restrictions that bind a train, given when it enters each leg."""
        return frozenset(
            (leg, own)
            for section, restrictions in self._by_section(train).items()
            if (leg := train.route.leg_on.get(section)) is not None and (time := entries[leg]) is not None
            for own in restrictions
            if own.start <= time < own.end
        )

    def legs_under(
        self, train: Train, restrictions: Restrictions, tracks: Tracks = ANY_TRACKS
    ) -> list[Leg | None]:
        """As the train is driven over them. A track that is not known is taken to be its quickest."""
        legs = self.legs.of(train, self._slowings(train, restrictions))
        if not self._has_ways:
            return legs
        cases = zip(*(self._ways(train, each) for each in self._cases(train, tracks)), strict=True)
        ways = [[max(each, key=lambda way: way.kmh)] for each in cases]
        return self._limited(train, legs, self._zones(train, ways), ways)

    def seconds_beyond(
        self, train: Train, call: int, metres: float, restrictions: Restrictions, track: int | None = None
    ) -> tuple[float, float]:
        """How long a train needs, flat out, to move so far beyond a call: if it passes there, and from a stop."""
        site = train.route.sites[call]
        ways = self._ways(train, next(self._cases(train, {site: track} if track else ANY_TRACKS)))
        legs, speeds = self._course(train, restrictions, ways, only=call)
        leg = self.legs.beyond(train, call, metres, legs)
        speed = min(speeds[call], leg.pieces[0].limit)
        passing, stopping = (
            self._time(leg, speed, inf, (stop, False)) - _ROUNDING_S for stop in (False, True)
        )
        return passing, max(passing, stopping)

    def refuse_undrivable(self, trains: Iterable[Train]) -> None:
        """Raise `InvalidInput` if a train cannot start from a site where it may stop, or would stall."""
        faults = []
        for train in trains:
            if train.stock and train.stock.tractive_effort:
                ways = self._ways(train, next(self._cases(train, ANY_TRACKS)))
                try:
                    self._course(train, UNRESTRICTED, ways)
                    self._course(train, self.restrictions(train), ways)
                except Stall as stall:
                    faults.append(_stall_fault(self._scenario, train, stall))
        if faults:
            raise InvalidInput(faults)

    def _by_section(self, train: Train) -> dict[int, list[SpeedRestriction]]:
        scenario = self._scenario
        if (key := (train.service.id, train.day) if scenario.calendars else None) not in self._restricted:
            found = self._restricted[key] = {}
            for restriction in _on_its_dates(scenario, train) if key else scenario.speed_restrictions:
                for section in scenario.network.stretch(restriction).sections:
                    found.setdefault(section, []).append(restriction)
        return self._restricted[key]

    def _cases(self, train: Train, tracks: Tracks) -> Iterator[tuple[int, ...]]:
        """Tracks for all calls, with the unknown ones filled in in a few ways. None if no site lists any."""
        if not self._has_lists:
            return iter([()])
        pinned = (
            train.tracks if train.service.count == 1 else {}
        )  # The trains of a service share their bounds.
        known = (tracks.get(site) or pinned.get(call) for call, site in enumerate(train.route.sites))
        options = zip(known, self.differing_tracks(train), strict=True)
        return in_every_pairing([[track] if track else differing for track, differing in options])

    def _ways(self, train: Train, tracks: Sequence[int]) -> Ways:
        if not self._has_ways:
            return ()
        sites = map(self._scenario.line.sites.__getitem__, train.route.sites)
        return tuple(map(way_on, repeat(train), count(), sites, tracks))

    def _on_ways(self, train: Train, restrictions: Restrictions, ways: Ways) -> list[LegBounds]:
        calls = [(call.dwell.greatest == 0, call.run, call.tracks) for call in train.calls]
        key = train.service.rolling_stock, train.route, restrictions, ways, *calls
        if (found := self._bounds.get(key)) is None:
            found = (
                self._slowed(train, restrictions, ways)
                if restrictions
                else self._spans(train, UNRESTRICTED, ways)
            )
            for leg, way in enumerate(ways[1:]):
                found[leg] = _longer(found[leg], way.extra_s)
            if ways and len(self._bounds) > _MOST_KEPT:
                self._bounds.clear()
            self._bounds[key] = found
        return found

    def _flat_out(
        self, train: Train, restrictions: Restrictions, ways: Ways
    ) -> list[dict[Stops, float] | None]:
        legs, speeds = self._course(train, restrictions, ways)
        return [
            {stops: self._time(leg, speeds[index], speeds[index + 1], stops) for stops in PATTERNS}
            if leg
            else None
            for index, leg in enumerate(legs)
        ]

    def _course(
        self, train: Train, restrictions: Restrictions, ways: Ways, only: int | None = None
    ) -> tuple[list[Leg | None], list[float]]:
        """The legs on these ways, or on `only` one call's, and the speed at which the train can pass each site.

        That speed holds whichever of its possible stops and tracks the train has at other sites. So a leg's running
        time depends on nothing but its own two ends. Raises `Stall`.
        """
        legs = self.legs.of(train, self._slowings(train, restrictions))
        may_stop = [train.may_stop(call) for call in range(len(train.calls))]
        if not ways:
            return legs, site_speeds(legs, may_stop)
        possible = [
            [self.track_effect(train, call, track)[0] for track in tracks]
            for call, tracks in enumerate(self.differing_tracks(train))
        ]
        zones = self._zones(train, possible)
        slowest = site_speeds(self._limited(train, legs, zones, possible), may_stop)
        slowest = [0.0 if stops else speed for stops, speed in zip(may_stop, slowest, strict=True)]
        speeds = [0.0] * len(ways)
        for call in range(1, len(legs)):
            before = self.legs.limited(
                train, legs[call - 1], zones.on(call - 1, possible[call - 1], [ways[call]])
            )
            after = self.legs.limited(train, legs[call], zones.on(call, [ways[call]], possible[call + 1]))
            try:
                speeds[call] = speed_between(before, slowest[call - 1], after, slowest[call + 1])
            except Stall:  # only on a track that the train may not take
                speeds[call] = slowest[call]
        taken = [[way] if only in (None, call) else possible[call] for call, way in enumerate(ways)]
        return self._limited(train, legs, zones, taken), speeds

    def _zones(self, train: Train, ways: Sequence[Sequence[Way]]) -> Zones:
        lengths = [self._scenario.line.sections[section].length_m for section in train.route.sections]
        return Zones(lengths, train.stock.length_m if train.stock else 0, ways)

    def _limited(
        self, train: Train, legs: Sequence[Leg | None], zones: Zones, ways: Sequence[Sequence[Way]]
    ) -> list[Leg | None]:
        return [
            self.legs.limited(train, leg, zones.on(k, ways[k], ways[k + 1])) for k, leg in enumerate(legs)
        ]

    def _time(self, leg: Leg, entry: float, leave: float, stops: Stops) -> float:
        speeds = 0.0 if stops[0] else entry, 0.0 if stops[1] else leave
        if speeds not in leg.seconds:
            try:
                leg.seconds[speeds] = seconds(fastest_run(leg, *speeds))
            except Stall:  # only from a stop that the dwell range forbids: judge it as the pass it should be
                return seconds(fastest_run(leg, entry, speeds[1]))
        return leg.seconds[speeds]

    def _spans(self, train: Train, restrictions: Restrictions, ways: Ways) -> list[LegBounds]:
        return [
            {stops: self._span(call.run, fastest[stops]) for stops in PATTERNS}
            if fastest
            else dict.fromkeys(PATTERNS, self._span(call.run, self._evenly(train, leg, ways)))
            for leg, (call, fastest) in enumerate(
                zip(train.calls[1:], self._flat_out(train, restrictions, ways), strict=True)
            )
        ]

    def _evenly(self, train: Train, leg: int, ways: Ways) -> float:
        """Without physics, a train is taken to run evenly, and to change speed at once for the turnouts at its ends."""
        least, length = train.calls[leg + 1].run.least, self._length(train, leg)
        return least + sum(
            max(0, min(way.half_m, length / 2) * (KMH_PER_MPS / way.kmh - least / length))
            for way in (ways[leg : leg + 2] if length else ())
        )

    def _span(self, given: Span, flat_out: float) -> Span:
        bare = max(given.least, ceil(flat_out - _ROUNDING_S))
        least = -(-bare * self._supplemented.numerator // self._supplemented.denominator)
        if given.greatest is not None:
            return Span(max(bare, min(least, given.greatest)), given.greatest)
        factor = self._factor
        return Span(least, None if factor is None else least * factor.numerator // factor.denominator)

    def _slowed(self, train: Train, restrictions: Restrictions, ways: Ways) -> list[LegBounds]:
        """Of two restrictions the slower holds, and the greatest time grows as much as the least."""
        slowed = []
        for leg, (free, limited) in enumerate(
            zip(self._spans(train, UNRESTRICTED, ways), self._spans(train, restrictions, ways), strict=True)
        ):
            spans = {}
            for stops, (least, greatest) in free.items():
                own = (self._extra(train, leg, least, each) for at, each in restrictions if at == leg)
                extra = max(0, limited[stops].least - least, *own)
                spans[stops] = Span(least + extra, None if greatest is None else greatest + extra)
            slowed.append(spans)
        return slowed

    def _extra(self, train: Train, leg: int, least: int, restriction: SpeedRestriction) -> int:
        """What physics does not add. Without it, a train is taken to run evenly and to change speed at once."""
        if restriction.kmh is None or train.stock is not None:
            return restriction.extra_s or 0
        limit = self._limit(train, leg, restriction)
        metres, length = limit.to_m - limit.from_m, self._length(train, leg)
        return ceil(metres * KMH_PER_MPS / limit.kmh - least * metres / length - _ROUNDING_S)

    def _slowings(self, train: Train, restrictions: Restrictions) -> Slowings:
        return frozenset((leg, self._limit(train, leg, own)) for leg, own in restrictions if own.kmh)

    def _limit(self, train: Train, leg: int, restriction: SpeedRestriction) -> SpeedLimit:
        to_m = restriction.to_m or self._length(train, leg)
        return SpeedLimit(from_m=restriction.from_m or 0, to_m=to_m, kmh=restriction.kmh or inf)

    def _length(self, train: Train, leg: int) -> float:
        return self._scenario.line.sections[train.route.sections[leg]].length_m or 0


def running_bounds(scenario: Scenario, trains: Sequence[Train]) -> list[list[LegBounds]]:
    """For each train and leg, the least and greatest running time. Trains that run alike share theirs."""
    timer = RunningTimer(scenario)
    return [timer.bounds(train) for train in trains]


def _on_its_dates(scenario: Scenario, train: Train) -> Iterator[SpeedRestriction]:
    """A train has the same times on all its dates, so a restriction that holds on one of them slows it on all."""
    service, dates = train.service, scenario.dates
    windows = (own for call in service.calls for own in (call.arrival, call.departure) if own)
    last_day = max([service.last_departure_s, *(own.earliest or 0 for own in windows)]) // DAY_S + 2
    for restriction in scenario.speed_restrictions:
        for day in range(-restriction.end // DAY_S + 1, last_day + 1):
            if dates.of(service.calendar) & days_before(dates.of(restriction.calendar), day):
                moved = restriction.days_later(day + train.day)
                yield moved.model_copy(update={"start": max(0, moved.start)})


def _still_to_run(train: Train, legs: list[LegBounds]) -> list[LegBounds]:
    """A train that is under way when the day begins has done a part of its first leg."""
    ran, saved = train.service.under_way_s, train.service.flying_start_s
    if not (ran or saved):
        return legs
    left = {
        stops: Span(max(1, least - ran - saved), greatest and max(1, greatest - ran))
        for stops, (least, greatest) in legs[0].items()
    }
    return [left, *legs[1:]]


def _longer(bounds: LegBounds, seconds: int) -> LegBounds:
    return {
        stops: Span(least + seconds, None if greatest is None else greatest + seconds)
        for stops, (least, greatest) in bounds.items()
    }


def _widest(cases: Sequence[list[LegBounds]]) -> list[LegBounds]:
    if len(cases) == 1:
        return cases[0]
    return [
        {
            stops: Span(min(leasts), None if None in greatests else max(greatests))
            for stops in PATTERNS
            for leasts, greatests in [zip(*(bounds[stops] for bounds in each), strict=True)]
        }
        for each in zip(*cases, strict=True)
    ]


def _stall_fault(scenario: Scenario, train: Train, stall: Stall) -> FieldError:
    index = train.route.sections[stall.leg]
    start, end = (scenario.line.sites[call.site].id for call in train.calls[stall.leg : stall.leg + 2])
    if stall.distance == 0:
        what = f"cannot start from {start!r} towards {end!r}"
    else:
        what = f"would stall {floor(stall.distance)} m after {start!r} on the way to {end!r}"
    assert train.stock is not None
    dynamics = Dynamics.of(train.stock)
    kn = (dynamics.inertia_kg or 0) / 1000
    track = f"a gradient of {stall.slope * 1000:g} per mille" if stall.slope else "level track"
    cause = (
        f"on {track}, rolling stock {train.stock.id!r} needs more than "
        f"{dynamics.opposition(0, stall.slope) * kn:.1f} kN to keep moving, "
        f"and its tractive effort at rest is {dynamics.effort(0) * kn:.1f} kN"
    )
    place = pointer("line", "sections", index)
    return FieldError(
        pointer("services", train.service_index, "rolling_stock"),
        f"train {train.id!r} {what} ({place}): {cause}",
    )
