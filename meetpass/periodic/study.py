"""The whole question: the stretches one by one, then the line, then the line with each further loop."""

import json
import math
import threading
from collections.abc import Iterator, Sequence
from itertools import islice
from typing import Any

from meetpass.periodic.answer import Bottleneck, Capacity, LoopAt, PatternCall, PatternTrain
from meetpass.periodic.branching import Periodic, PeriodSearch
from meetpass.periodic.pattern import Pattern
from meetpass.periodic.traffic import cut_to, stretches, timeless, with_loop
from meetpass.railway import Railway
from meetpass.scenario.models import Scenario
from meetpass.scenario.network import Route
from meetpass.scenario.values import Document, format_clock
from meetpass.search.budget import Budget
from meetpass.timetable.check import checked
from meetpass.timetable.numbering import claims_at
from meetpass.timetable.occupancy import Occupancy
from meetpass.timetable.result import SolveStatus
from meetpass.timetable.words import listed, place
from meetpass.tracks import Claim

_FOR_STRETCHES = 0.25
"""The share of a search's time that may go to its stretches."""
_FOR_LOOPS = 0.4
"""The share of the time that the line leaves to the further loops, once it has a pattern."""
_NUMBERINGS_TRIED = 10_000


def find_capacity(scenario: Scenario, stop: threading.Event | None = None) -> Capacity:
    budget, (document, warnings) = Budget(scenario.solver.time_limit_s, stop), timeless(scenario)
    study, sites = _Study(scenario.solver.seed), scenario.line.sites
    halts = [index for index, site in enumerate(sites) if site.capacity == 1]
    kept = _FOR_LOOPS * budget.left * bool(halts)
    search, parts = study.prepared(document, budget)
    search.run(budget.part(until=lambda: search.best is not None and budget.left < kept))

    loop_searches = []
    for done, site in enumerate(halts):
        looped = None
        if budget.lasts():
            share = budget.part(budget.left / (len(halts) - done))
            looped = study.prepared(with_loop(document, site), share, search.best)[0]
            looped.run(share)
        loop_searches.append(looped)
    for looped in filter(None, loop_searches):  # What is impossible with a loop more is impossible without.
        search.bound = max(search.bound, looped.bound)
    search.run(budget)

    start = min(service.departure.earliest or 0 for service in scenario.services)
    timetable = list(_timetable(search.pattern, search.best, start, warnings)) if search.best else []
    return Capacity(
        **_interval(search.best, search.bound),
        timetable=timetable,
        bottleneck=_bottleneck(scenario, parts),
        with_loop_at=[
            LoopAt(**_interval(*_best_of(search, looped)), site=sites[site].id)
            for site, looped in zip(halts, loop_searches, strict=True)
        ],
        seconds=round(budget.elapsed, 3),
        warnings=warnings + _caveats(search, bool(halts)) or None,
    )


class _Study:
    """Searches each stretch once, as a loop more leaves most of them as they are."""

    def __init__(self, seed: int) -> None:
        self._seed, self._searched = seed, dict[str, PeriodSearch]()

    def prepared(
        self, document: Document, budget: Budget, known: Periodic | None = None
    ) -> tuple[PeriodSearch, list[tuple[Route, PeriodSearch]]]:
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


def _pattern(document: Document) -> Pattern:
    return Pattern(Railway.of(Scenario.model_validate(document)))


def _best_of(search: PeriodSearch, looped: PeriodSearch | None) -> tuple[Periodic | None, float]:
    """A pattern for the line as it is holds with a loop more too."""
    found = filter(None, (search.best, looped.best if looped else None))
    return min(found, key=lambda best: best.period, default=None), looped.bound if looped else 1


def _interval(best: Periodic | None, bound: float) -> dict[str, Any]:
    status: SolveStatus = "infeasible" if bound == math.inf else "unknown"
    if best:
        status = "optimal" if bound >= best.period else "feasible"
    return {
        "solve_status": status,
        "least_interval_s": best and best.period,
        "bound_s": None if bound == math.inf else bound,
    }


def _bottleneck(scenario: Scenario, parts: Sequence[tuple[Route, PeriodSearch]]) -> Bottleneck | None:
    if not parts:
        return None
    route, search = max(parts, key=lambda part: part[1].best.period if part[1].best else part[1].bound)
    names = [scenario.line.sites[site].id for site in route.sites]
    ends = {"from": names[0], "to": names[-1]}
    return Bottleneck(
        **_interval(search.best, search.bound) | ends, sites=names, sections=list(route.sections)
    )


def _caveats(search: PeriodSearch, has_halts: bool) -> list[str]:
    if search.best:
        unsure = "The interval is not proved least, so a shorter one with a further loop may not be that loop's doing."
        return [unsure] * (has_halts and not search.done)
    if search.bound < math.inf:
        return ["The search ended with neither a pattern nor a proof. Try a longer solver.time_limit_s."]
    return [
        "No interval lets every service repeat. Only these can rule that out: a greatest following headway, links "
        "that go in a ring, and greatest dwells, running times or a time step that a train or a turnaround cannot keep."
    ]


def _timetable(pattern: Pattern, best: Periodic, start: int, warnings: list[str]) -> Iterator[PatternTrain]:
    """One period, once the independent check has passed many in a row."""
    railway, times = pattern.in_a_row(best.times, best.period, start)
    line, scenario = checked(railway, times)[0], railway.scenario
    tracks = [_lasting_tracks(line, site, best.period) for site in range(len(scenario.line.sites))]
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
                    track=(tracks[site] or {}).get(train.service_index),
                )
                for site, (arrival, departure) in zip(train.route.sites, each, strict=True)
            ]
            yield PatternTrain(
                id=train.service.id, service=train.service.id, direction=train.direction, calls=calls
            )


def _lasting_tracks(line: Occupancy, site: int, period: int) -> dict[int, int] | None:
    """A track for each service that it can have in every period, if such are found."""
    middle = line.scenario.services[0].count // 2
    stays = [
        (claim, {line.trains[train].service_index for train in holding[2:]})
        for claim, holding in zip(claims_at(line, site), line.holdings[site], strict=True)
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
