"""The whole question: the stretches one by one, then the line as it is, without turnarounds and with each upgrade."""

import json
import math
import threading
from collections.abc import Iterator, Sequence
from itertools import islice
from typing import Any

from meetpass.periodic.answer import (
    Bottleneck,
    Capacity,
    DoubleTrack,
    LoopAt,
    LoopBetween,
    PatternCall,
    PatternTrain,
    WithoutTurnarounds,
)
from meetpass.periodic.branching import Periodic, PeriodSearch
from meetpass.periodic.pattern import Pattern
from meetpass.periodic.traffic import cut_to, stretches, timeless
from meetpass.periodic.upgrades import Upgrade, loops_at_sites, on_stretch
from meetpass.railway import Railway
from meetpass.scenario.models import Scenario
from meetpass.scenario.network import Route
from meetpass.scenario.values import Document, format_clock
from meetpass.search.budget import Budget
from meetpass.timetable.check import checked
from meetpass.timetable.numbering import Kinds, claims_at, narrow
from meetpass.timetable.occupancy import Occupancy
from meetpass.timetable.one_date import DateSource, busiest_date
from meetpass.timetable.plain_day import services_on
from meetpass.timetable.result import SolveStatus
from meetpass.timetable.words import duration, listed, place
from meetpass.tracks import Claim

_FOR_STRETCHES = 0.25
"""The share of a search's time that may go to its stretches."""
_FOR_CHANGES = 0.4
"""The share of the time that the line leaves to its upgrades, once it has a pattern."""
_STRETCHES_UPGRADED = 3
_NUMBERINGS_TRIED = 10_000

_Parts = list[tuple[Route, PeriodSearch]]
"""Each stretch, with the search for its own least interval."""


def find_capacity(
    scenario: Scenario, stop: threading.Event | None = None, date: DateSource | None = None
) -> Capacity:
    """With calendars it is for the services of one date: the one given, or else the first with the most trains."""
    if scenario.calendars or date:
        day = date or busiest_date(scenario)
        found = find_capacity(services_on(scenario, day), stop)
        note = [] if date else [f"These are the services of {day}, which has the most trains."]
        return found.model_copy(update={"warnings": [*note, *(found.warnings or ())] or None})
    budget, (document, warnings) = Budget(scenario.solver.time_limit_s, stop), timeless(scenario)
    study, kept = _Study(scenario.solver.seed), _FOR_CHANGES * budget.left
    search, parts = study.prepared(document, budget)
    search.run(budget.part(until=lambda: search.best is not None and budget.left < kept))

    unturned = _without_turnarounds(study, document, search, budget.part(budget.left / 3))
    railway = search.pattern.railway
    upgrades = list(loops_at_sites(railway, document))
    for stretch in _worth_upgrading(parts, search):
        upgrades += on_stretch(railway, document, stretch)
    studied = study.upgraded(upgrades, search, budget)
    search.run(budget)

    answers = [
        upgrade.kind(**_interval(*_best_of(search, upgrade, other)), **upgrade.fields)
        for upgrade, other in zip(upgrades, studied, strict=True)
        if other or upgrade.kind is LoopAt
    ]
    start = min(service.departure.earliest or 0 for service in scenario.services)
    timetable = list(_timetable(search.pattern, search.best, start, warnings)) if search.best else []
    if unturned and (unturned.least_interval_s or math.inf) >= search.bound:
        unturned = None
    return Capacity(
        **_interval(search.best, search.proved),
        timetable=timetable,
        bottleneck=None if unturned else _bottleneck(scenario, parts),
        without_turnarounds=unturned,
        with_loop_at=[each for each in answers if isinstance(each, LoopAt)],
        with_loop_between=[each for each in answers if isinstance(each, LoopBetween)],
        with_double_track=[each for each in answers if isinstance(each, DoubleTrack)],
        seconds=round(budget.elapsed, 3),
        warnings=[
            *warnings,
            *_of_turnarounds(scenario, unturned if search.best else None),
            *_caveats(search, bool(answers)),
        ]
        or None,
    )


class _Study:
    """Searches each stretch once, as an upgrade leaves most of them as they are."""

    def __init__(self, seed: int) -> None:
        self._seed, self._searched = seed, dict[str, PeriodSearch]()

    def prepared(
        self, document: Document, budget: Budget, known: Periodic | None = None
    ) -> tuple[PeriodSearch, _Parts]:
        """A search that has not run yet, with the bound that its stretches give, and those."""
        pattern, share = _pattern(document), budget.part(_FOR_STRETCHES * budget.left)
        routes, parts = list(stretches(pattern.railway)), []
        for done, route in enumerate(routes):
            if (key := json.dumps(alone := cut_to(pattern.railway, route))) not in self._searched:
                if not share.lasts():
                    continue
                self._searched[key] = PeriodSearch(_pattern(alone), seed=self._seed)
                self._searched[key].run(share.part(share.left / (len(routes) - done)))
            parts.append((route, self._searched[key]))
        bound = max((search.bound for _, search in parts), default=1)
        return PeriodSearch(pattern, bound, known, self._seed), parts

    def upgraded(
        self, upgrades: Sequence[Upgrade], line: PeriodSearch, budget: Budget
    ) -> list[PeriodSearch | None]:
        """A search for each that there is time for. What is impossible with more track is impossible without."""
        searches: list[PeriodSearch | None] = [None] * len(upgrades)
        for done, upgrade in enumerate(upgrades):
            if budget.lasts():
                share = budget.part(budget.left / (len(upgrades) - done))
                known = line.best if upgrade.only_adds else None
                search = searches[done] = self.prepared(upgrade.document, share, known)[0]
                search.run(share)
                line.bound = max(line.bound, search.proved) if upgrade.only_adds else line.bound
        return searches


def _without_turnarounds(
    study: _Study, document: Document, line: PeriodSearch, budget: Budget
) -> WithoutTurnarounds | None:
    """If the line has any."""
    scenario = line.pattern.railway.scenario
    if not (sites := [link.site for link in scenario.links if link.turnaround]) or not budget.lasts():
        return None
    connections = [link.document() for link in scenario.links if not link.turnaround]
    search, parts = study.prepared(document | {"links": connections}, budget)
    search.run(budget)
    return WithoutTurnarounds(
        **_interval(search.best, search.proved),
        sites=list(dict.fromkeys(sites)),
        bottleneck=_bottleneck(scenario, parts),
    )


def _worth_upgrading(parts: _Parts, line: PeriodSearch) -> list[Route]:
    """The tightest stretch, and the next few unless it holds the line to its interval whatever is done to them."""
    ranked = sorted(parts, key=lambda part: -_needs(part[1]))
    if not (ranked and line.best):
        return []
    count = 1 if ranked[0][1].bound >= line.best.period else _STRETCHES_UPGRADED
    return [route for route, _ in ranked[:count]]


def _needs(search: PeriodSearch) -> float:
    return search.best.period if search.best else search.bound


def _pattern(document: Document) -> Pattern:
    return Pattern(Railway.of(Scenario.model_validate(document)))


def _best_of(
    line: PeriodSearch, upgrade: Upgrade, upgraded: PeriodSearch | None
) -> tuple[Periodic | None, float]:
    found = filter(None, (line.best if upgrade.only_adds else None, upgraded.best if upgraded else None))
    return min(found, key=lambda best: best.period, default=None), upgraded.proved if upgraded else 1


def _interval(best: Periodic | None, bound: float) -> dict[str, Any]:
    status: SolveStatus = "infeasible" if bound == math.inf else "unknown"
    if best:
        status = "optimal" if bound >= best.period else "feasible"
    return {
        "solve_status": status,
        "least_interval_s": best and best.period,
        "bound_s": None if bound == math.inf else bound,
    }


def _bottleneck(scenario: Scenario, parts: _Parts) -> Bottleneck | None:
    if not parts:
        return None
    route, search = max(parts, key=lambda part: _needs(part[1]))
    names = [scenario.line.sites[site].id for site in route.sites]
    ends = {"from": names[0], "to": names[-1]}
    return Bottleneck(
        **_interval(search.best, search.bound) | ends, sites=names, sections=list(route.sections)
    )


def _of_turnarounds(scenario: Scenario, without: WithoutTurnarounds | None) -> Iterator[str]:
    if without and without.least_interval_s:
        where = listed([place(scenario, scenario.site_index[site]) for site in without.sites])
        yield (
            f"The turnarounds at {where} set the interval, by the time that vehicles take to come round or the tracks "
            f"that they hold. Without them the track would allow {duration(without.least_interval_s)}."
        )


def _caveats(search: PeriodSearch, has_upgrades: bool) -> list[str]:
    if search.done and search.proved < search.bound:
        return [
            f"No {'shorter ' * bool(search.best)}interval works if each service takes the same kind of track in every "
            "period. It is not ruled out that trains could do better by taking unlike tracks in turn."
        ]
    if search.best:
        unsure = "The interval is not proved least, so a shorter one with more track may not be that track's doing."
        return [unsure] * (has_upgrades and not search.done)
    if search.bound < math.inf:
        return ["The search ended with neither a pattern nor a proof. Try a longer solver.time_limit_s."]
    return [
        "No interval lets every service repeat. Only these can rule that out: a greatest following headway, links "
        "that go in a ring, and greatest dwells, running times or a time step that a train or a turnaround cannot keep."
    ]


def _timetable(pattern: Pattern, best: Periodic, start: int, warnings: list[str]) -> Iterator[PatternTrain]:
    """One period, once the independent check has passed many in a row."""
    railway, times, kinds = pattern.in_a_row(best.times, best.period, start)
    line, scenario = checked(railway, pattern.whole_stays(railway, times), kinds)[0], railway.scenario
    tracks = [_lasting_tracks(line, site, best.period, kinds) for site in range(len(scenario.line.sites))]
    if changing := [place(scenario, site) for site, each in enumerate(tracks) if each is None]:
        warnings.append(
            f"At {listed(changing)}, trains change tracks from one period to the next, so none is given."
        )
    for train, each in zip(railway.trains, times, strict=True):
        if train.number == 0:
            calls = [
                PatternCall(
                    site=scenario.line.sites[site].id,
                    arrival_s=arrival,
                    departure_s=departure,
                    arrival=format_clock(arrival),
                    departure=format_clock(departure),
                    track=(track := (tracks[site] or {}).get(train.service_index)),
                    track_name=scenario.line.sites[site].track_name(track),
                )
                for site, (arrival, departure) in zip(train.route.sites, each, strict=True)
            ]
            yield PatternTrain(
                id=train.service.id, service=train.service.id, direction=train.direction, calls=calls
            )


def _lasting_tracks(line: Occupancy, site: int, period: int, kinds: Kinds) -> dict[int, int] | None:
    """A track for each service that it can have in every period, if such are found."""
    middle = line.scenario.services[0].count // 2
    allowed = claims_at(line, site)
    narrow(line, site, allowed, kinds)
    stays = [
        (claim, {line.trains[train].service_index for train in line.trains_of(holding, site)})
        for claim, holding in zip(allowed, line.holdings[site], strict=True)
        if line.trains[holding[2]].number == middle
    ]
    claims = [claim for claim, _ in stays]
    tried = islice(_numberings(claims, period, ()), _NUMBERINGS_TRIED)
    whole = next((numbers for numbers in tried if len(numbers) == len(claims)), None)
    if whole is None:
        return None
    return {service: track for (_, services), track in zip(stays, whole, strict=True) for service in services}


def _numberings(claims: Sequence[Claim], period: int, chosen: tuple[int, ...]) -> Iterator[tuple[int, ...]]:
    """Tracks for the first few claims, such that no two on one track overlap in any period."""
    yield chosen
    for start, end, tracks, _ in claims[len(chosen) : len(chosen) + 1]:
        taken = {
            track
            for other, track in zip(claims, chosen, strict=False)
            if (other.start - start) % period < end - start
            or (start - other.start) % period < other.end - other.start
        }
        for track in tracks if end - start <= period else ():
            if track not in taken:
                yield from _numberings(claims, period, (*chosen, track))
