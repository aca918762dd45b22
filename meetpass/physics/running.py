"""Each leg's least and greatest running time, and the refusal of trains that cannot run."""

from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction
from itertools import product
from math import ceil, floor, inf

from meetpass.errors import FieldError, InvalidInput, pointer
from meetpass.physics.crawling import without_crawling
from meetpass.physics.dynamics import KMH_PER_MPS, Dynamics
from meetpass.physics.flat_out import Stall, fastest_run, seconds, site_speeds
from meetpass.physics.track import Leg, Legs, Slowings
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


class RunningTimer:
    """Works out running times, each distinct run once."""

    def __init__(self, scenario: Scenario) -> None:
        self.legs, self._scenario = Legs(scenario), scenario
        factor = scenario.rules.run_time_factor
        self._factor = None if factor is None else Fraction(str(factor))
        self._supplemented = 1 + Fraction(str(scenario.rules.run_time_supplement))
        self._seconds: dict[tuple[Leg, float, float], float] = {}
        self._bounds: dict[object, list[LegBounds]] = {}
        self._restricted: dict[object, dict[int, list[SpeedRestriction]]] = {}

    def flat_out(
        self, train: Train, restrictions: Restrictions = UNRESTRICTED
    ) -> list[dict[Stops, float] | None]:
        """Each leg's flat-out seconds by pattern, or `None` for a leg with no physics."""
        legs = self.legs_under(train, restrictions)
        speeds = _pass_speeds(train, legs)
        return [
            {stops: self._time(leg, speeds[index], speeds[index + 1], stops) for stops in PATTERNS}
            if leg
            else None
            for index, leg in enumerate(legs)
        ]

    def bounds(self, train: Train, restrictions: Restrictions = UNRESTRICTED) -> list[LegBounds]:
        calls = [(call.dwell.greatest == 0, call.run) for call in train.calls]
        key = train.service.rolling_stock, train.route, restrictions, *calls
        if key not in self._bounds:
            self._bounds[key] = (
                self._slowed(train, restrictions) if restrictions else self._spans(train, UNRESTRICTED)
            )
        return self._bounds[key]

    def allowed(self, train: Train, restrictions: Restrictions = UNRESTRICTED) -> Sequence[LegBounds]:
        """`bounds`, and in a re-plan no crawling."""
        legs, situation = self.bounds(train, restrictions), self._scenario.situation
        if ran := train.service.under_way_s:
            left = {
                stops: Span(max(1, least - ran), greatest and max(1, greatest - ran))
                for stops, (least, greatest) in legs[0].items()
            }
            legs = [left, *legs[1:]]
        if situation is None or situation.slower_running_s is None or train.service.count > 1:
            return legs
        sites = self._scenario.line.sites
        return without_crawling(train, sites, legs, self.bounds(train), situation.slower_running_s)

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

    def legs_under(self, train: Train, restrictions: Restrictions) -> list[Leg | None]:
        return self.legs.of(train, self._slowings(train, restrictions))

    def seconds_beyond(
        self, train: Train, call: int, metres: float, restrictions: Restrictions
    ) -> tuple[float, float]:
        """How long a train needs, flat out, to move so far beyond a call: if it passes there, and from a stop."""
        leg = self.legs.beyond(train, call, metres, self._slowings(train, restrictions))
        speed = min(_pass_speeds(train, self.legs_under(train, restrictions))[call], leg.pieces[0].limit)
        passing, stopping = (
            self._time(leg, speed, inf, (stop, False)) - _ROUNDING_S for stop in (False, True)
        )
        return passing, max(passing, stopping)

    def refuse_undrivable(self, trains: Iterable[Train]) -> None:
        """Raise `InvalidInput` if a train cannot start from a site where it may stop, or would stall."""
        faults = []
        for train in trains:
            if train.stock and train.stock.tractive_effort:
                try:
                    _pass_speeds(train, self.legs.of(train))
                    _pass_speeds(train, self.legs_under(train, self.restrictions(train)))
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

    def _time(self, leg: Leg, entry: float, leave: float, stops: Stops) -> float:
        key = leg, 0.0 if stops[0] else entry, 0.0 if stops[1] else leave
        if key not in self._seconds:
            try:
                self._seconds[key] = seconds(fastest_run(*key))
            except Stall:  # only from a stop that the dwell range forbids: judge it as the pass it should be
                return seconds(fastest_run(leg, entry, key[2]))
        return self._seconds[key]

    def _spans(self, train: Train, restrictions: Restrictions) -> list[LegBounds]:
        return [
            {stops: self._span(call.run, fastest[stops]) for stops in PATTERNS}
            if fastest
            else dict.fromkeys(PATTERNS, self._span(call.run, 0))
            for call, fastest in zip(train.calls[1:], self.flat_out(train, restrictions), strict=True)
        ]

    def _span(self, given: Span, flat_out: float) -> Span:
        bare = max(given.least, ceil(flat_out - _ROUNDING_S))
        least = -(-bare * self._supplemented.numerator // self._supplemented.denominator)
        if given.greatest is not None:
            return Span(max(bare, min(least, given.greatest)), given.greatest)
        factor = self._factor
        return Span(least, None if factor is None else least * factor.numerator // factor.denominator)

    def _slowed(self, train: Train, restrictions: Restrictions) -> list[LegBounds]:
        """Of two restrictions the slower holds, and the greatest time grows as much as the least."""
        slowed = []
        for leg, (free, limited) in enumerate(
            zip(self.bounds(train), self._spans(train, restrictions), strict=True)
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


def _pass_speeds(train: Train, legs: Sequence[Leg | None]) -> list[float]:
    return site_speeds(legs, [train.may_stop(call) for call in range(len(train.calls))])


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
