"""Runs a timetable through many days, and sums up how late its trains are."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from meetpass.railway import Railway
from meetpass.robustness.all_dates import Sampled, over_all_dates
from meetpass.robustness.answer import (
    MOST_SEED,
    RUNS,
    CallLateness,
    MeetLateness,
    Punctuality,
    Simulation,
    SiteLateness,
    TrainLateness,
)
from meetpass.robustness.days import Causes, Floats, asked, counted_arrivals, lateness
from meetpass.robustness.dependencies import Dependencies
from meetpass.rules.calls import CallEvents
from meetpass.scenario.calendars import DateSet
from meetpass.scenario.given_timetable import GivenTrain
from meetpass.timetable.numbering import numbered
from meetpass.timetable.occupancy import Occupancy
from meetpass.timetable.one_date import no_trains
from meetpass.timetable.reading import complete_times, known_tracks
from meetpass.timetable.words import listed, place

_CELLS = 7_000_000
"""Events times days in one batch, at eight bytes each."""
_FEWEST_DAYS = 50
_ON_TIME_S = 180, 300
_MEETS_LISTED = 20
_Z_95 = 1.96


def simulate_timetable(
    railway: Railway, given: Sequence[GivenTrain], runs: int, seed: int, dates: DateSet | None = None
) -> Simulation:
    """Raises `InvalidInput` unless the timetable has the scenario's trains and calls. It may break rules.

    With calendars it is of all dates, or of some `dates`.
    """
    line = Occupancy(railway.without_margins(), complete_times(railway, given))
    stated = known_tracks(railway, given)
    line.tracks = [own | kept for own, kept in zip(numbered(line, stated), stated, strict=True)]
    return (
        _on_all_dates(line, runs, seed, dates) if railway.scenario.calendars else _simulated(line, runs, seed)
    )


def _simulated(line: Occupancy, runs: int, seed: int) -> Simulation:
    plan = Dependencies(line, CallEvents(line.railway, line.trains))
    tally = _Tally(plan)
    for primary in _batches(plan.events, runs, seed):
        tally.add(lateness(plan, primary), primary)
    return Simulation(
        **tally.summary("all", 0),
        runs=runs,
        seed=seed,
        trains=list(tally.trains()),
        sites=list(tally.sites()),
        meets=list(tally.meets()),
        warnings=list(_warnings(plan)) or None,
    )


def _on_all_dates(line: Occupancy, runs: int, seed: int, dates: DateSet | None = None) -> Simulation:
    """The runs are shared among the kinds of day. Last night's trains can hold others up, but do not count."""
    kinds = [kind for kind in line.unrolling.as_they_happen(dates) if any(not run.day for run in kind.runs)]
    if not kinds:
        raise no_trains(line.scenario, dates or 1)
    total, sites, sampled = sum(kind.dates.bit_count() for kind in kinds), line.scenario.line.sites, []
    for number, kind in enumerate(kinds):
        day, count = line.on(kind), kind.dates.bit_count()
        found = _simulated(
            day, max(min(runs, _FEWEST_DAYS), runs * count // total), seed + number * MOST_SEED
        )
        events = CallEvents(day.railway, day.trains)
        arrivals = Counter[str | None](sites[events.site(each)].id for each in counted_arrivals(events))
        sampled.append(Sampled(found, count, {None: arrivals.total(), **arrivals}))
    fields = over_all_dates(sampled, line.railway.index, (site.id for site in sites), _MEETS_LISTED)
    return Simulation(**fields, runs=runs, seed=seed)


def expected_delay_of(line: Occupancy) -> float:
    """For a whole timetable with its tracks numbered."""
    bare = Occupancy(line.railway.without_margins(), line.times, line.tracks)
    if line.scenario.calendars:
        return _on_all_dates(bare, RUNS, 0).mean_delay_s
    return expected_delay(Dependencies(bare, CallEvents(bare.railway, bare.trains)))


def expected_delay(plan: Dependencies) -> float:
    """The mean delay that a simulation with the default runs and seed gives."""
    counted = counted_arrivals(plan.events)
    total = sum(lateness(plan, primary)[counted].sum() for primary in _batches(plan.events, RUNS, 0))
    return _seconds(total / RUNS / len(counted))


def _batches(events: CallEvents, runs: int, seed: int) -> Iterator[Floats]:
    causes, random = Causes(events), np.random.default_rng(seed)
    size = max(_FEWEST_DAYS, _CELLS // events.count)
    return (causes.drawn(random, min(size, runs - done)) for done in range(0, runs, size))


class _Tally:
    """Sums over the days so far."""

    def __init__(self, plan: Dependencies) -> None:
        self._plan, self._events, self._days = plan, plan.events, 0
        self._sites = plan.events.railway.scenario.line.sites
        self._groups: dict[tuple[str, int], list[int]] = defaultdict(list)
        for arrival in counted_arrivals(events := plan.events):
            for group in (("all", 0), ("train", events.owner[arrival]), ("site", events.site(arrival))):
                self._groups[group].append(arrival)
        self._squares = dict.fromkeys(self._groups, 0.0)
        self._late = np.zeros(events.count)
        self._on_time = np.zeros((len(_ON_TIME_S), events.count))
        self._passed_on: dict[tuple[int, int, int], float] = defaultdict(float)

    def add(self, late: Floats, primary: Floats) -> None:
        self._days += late.shape[1]
        self._late += late.sum(axis=1)
        self._on_time += [(late <= limit).sum(axis=1) for limit in _ON_TIME_S]
        for group, arrivals in self._groups.items():
            self._squares[group] += np.square(late[arrivals].mean(axis=0)).sum()
        for event, waits in self._plan.by_event:
            for meet in (wait for wait in waits if wait.rule == "opposing"):
                # A meet that is laid down asks the same as its opposing trains do, and would hide them.
                anyway = primary[event] if self._events.call(event) == 0 else 0
                for wait in (wait for wait in waits if wait.rule not in ("opposing", "meet")):
                    anyway = np.maximum(anyway, asked(self._plan, wait, late, primary))
                passed_on = np.maximum(asked(self._plan, meet, late, primary) - np.maximum(anyway, 0), 0)
                self._passed_on[self._meet(self._events.owner[meet.cause], event)] += passed_on.sum()

    def summary(self, kind: str, index: int) -> dict[str, Any]:
        """The fields of a `Lateness`. The arrivals of one day hang together, so the days are the sample."""
        arrivals, days = self._groups[kind, index], self._days
        mean = self._late[arrivals].mean() / days
        variance = max(0, self._squares[kind, index] / days - mean**2) / (days - 1)
        error = _Z_95 * variance**0.5
        three, five = (round(float(own[arrivals].mean()) / days, 4) for own in self._on_time)
        return {
            "mean_delay_s": _seconds(mean),
            "confidence_interval_s": (_seconds(max(0, mean - error)), _seconds(mean + error)),
            "punctuality": Punctuality(within_3_min=three, within_5_min=five),
        }

    def trains(self) -> Iterator[TrainLateness]:
        events, means = self._events, [_seconds(mean) for mean in (self._late / self._days).tolist()]
        for index, train in (each for each in enumerate(events.trains) if not each[1].day):
            stays = zip(train.route.sites, events.arrivals[index], events.departures[index], strict=True)
            calls = [
                CallLateness(site=self._sites[site].id, arrival_delay_s=means[a], departure_delay_s=means[d])
                for site, a, d in stays
            ]
            yield TrainLateness(**self.summary("train", index), id=train.id, calls=calls)

    def sites(self) -> Iterator[SiteLateness]:
        for index, site in enumerate(self._sites):
            if ("site", index) in self._groups:
                yield SiteLateness(**self.summary("site", index), site=site.id)

    def meets(self) -> Iterator[MeetLateness]:
        for (site, *pair), total in Counter(self._passed_on).most_common(_MEETS_LISTED):
            if seconds := _seconds(total / self._days):
                trains = [self._events.trains[train].id for train in pair]
                yield MeetLateness(site=self._sites[site].id, trains=trains, passed_on_s=seconds)

    def _meet(self, awaited: int, departure: int) -> tuple[int, int, int]:
        events, waiting = self._events, self._events.owner[departure]
        goes_up = events.trains[waiting].route.up[events.call(departure)]
        site = events.site(departure)
        if (site, awaited, waiting) in self._passed_on or (
            not goes_up and (site, waiting, awaited) not in self._passed_on
        ):
            return site, awaited, waiting
        return site, waiting, awaited


def _warnings(plan: Dependencies) -> Iterator[str]:
    events, scenario = plan.events, plan.events.railway.scenario
    if scenario.primary_delays is None:
        yield "The scenario has no primary_delays, so nothing delays a train but the timetable itself."
    quiet = lateness(plan, np.zeros((events.count, 1)))[:, 0]
    if late := [
        train.id for train, own in zip(events.trains, events.slices, strict=True) if quiet[own].any()
    ]:
        yield (
            f"The timetable breaks rules, which makes {listed(late)} late even on a day with no primary delay: "
            f"the mean delay is then {quiet[counted_arrivals(events)].mean():.1f} s. The check lists them."
        )
    if plan.set_aside:
        places = [place(scenario, site) for site in sorted({events.site(w.event) for w in plan.set_aside})]
        rules = list(dict.fromkeys(wait.rule for wait in plan.set_aside))
        yield (
            f"In their planned orders, trains would wait for each other for ever at {listed(places)}. "
            f"The {listed(rules)} rule is set aside for those trains, so the delays are understated."
        )


def _seconds(value: float) -> float:
    return round(float(value), 2)
