"""Each leg's least and greatest running time, and the refusal of trains that cannot run."""

from collections.abc import Iterable, Sequence
from fractions import Fraction
from itertools import product
from math import ceil, floor

from meetpass.errors import FieldError, InvalidInput, pointer
from meetpass.physics.dynamics import Dynamics
from meetpass.physics.flat_out import Stall, fastest_run, seconds, site_speeds
from meetpass.physics.track import Leg, Legs
from meetpass.scenario.models import Scenario
from meetpass.scenario.trains import Span, Train

Stops = tuple[bool, bool]
"""Whether a train stops at a leg's start, and at its end."""

LegBounds = dict[Stops, Span]
"""The running time for each of the four patterns. One whose greatest is below its least is impossible."""

PATTERNS: tuple[Stops, ...] = tuple(product((True, False), (True, False)))

_ROUNDING_S = 1e-9
"""Keeps a time that is whole on paper from being rounded up."""


class RunningTimer:
    """Works out running times, each distinct run once."""

    def __init__(self, scenario: Scenario) -> None:
        self.legs, self._scenario = Legs(scenario), scenario
        factor = scenario.rules.run_time_factor
        self._factor = None if factor is None else Fraction(str(factor))
        self._seconds: dict[tuple[Leg, float, float], float] = {}
        self._bounds: dict[object, list[LegBounds]] = {}

    def flat_out(self, train: Train) -> list[dict[Stops, float] | None]:
        """Each leg's flat-out seconds by pattern, or `None` for a leg with no physics."""
        legs = self.legs.of(train)
        speeds = _pass_speeds(train, legs)
        return [
            {stops: self._time(leg, speeds[index], speeds[index + 1], stops) for stops in PATTERNS}
            if leg
            else None
            for index, leg in enumerate(legs)
        ]

    def bounds(self, train: Train) -> list[LegBounds]:
        key = (
            train.service.rolling_stock,
            train.route,
            *[(at.dwell.greatest == 0, at.run) for at in train.calls],
        )
        if key not in self._bounds:
            self._bounds[key] = [
                {stops: self._span(call.run, fastest[stops] if fastest else 0) for stops in PATTERNS}
                for call, fastest in zip(train.calls[1:], self.flat_out(train), strict=True)
            ]
        return self._bounds[key]

    def refuse_undrivable(self, trains: Iterable[Train]) -> None:
        """Raise `InvalidInput` if a train cannot start from a site where it may stop, or would stall."""
        faults = []
        for train in trains:
            if train.stock and train.stock.tractive_effort:
                try:
                    _pass_speeds(train, self.legs.of(train))
                except Stall as stall:
                    faults.append(_stall_fault(self._scenario, train, stall))
        if faults:
            raise InvalidInput(faults)

    def _time(self, leg: Leg, entry: float, leave: float, stops: Stops) -> float:
        key = leg, 0.0 if stops[0] else entry, 0.0 if stops[1] else leave
        if key not in self._seconds:
            try:
                self._seconds[key] = seconds(fastest_run(*key))
            except Stall:  # only from a stop that the dwell range forbids: judge it as the pass it should be
                return seconds(fastest_run(leg, entry, key[2]))
        return self._seconds[key]

    def _span(self, given: Span, flat_out: float) -> Span:
        least = max(given.least, ceil(flat_out - _ROUNDING_S))
        if given.greatest is not None or self._factor is None:
            return Span(least, given.greatest)
        return Span(least, least * self._factor.numerator // self._factor.denominator)


def running_bounds(scenario: Scenario, trains: Sequence[Train]) -> list[list[LegBounds]]:
    """For each train and leg, the least and greatest running time. Trains that run alike share theirs."""
    timer = RunningTimer(scenario)
    return [timer.bounds(train) for train in trains]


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
