"""A scenario from a feed's trips, with the feed's own timetable as its baseline."""

import math
from collections.abc import Sequence
from itertools import accumulate, pairwise
from typing import Any, NamedTuple

from meetpass.formats.gtfs.layout import Layout
from meetpass.formats.gtfs.reading import StopTime, Trip, listed
from meetpass.formats.text import unreadable
from meetpass.scenario.line import Line, Site
from meetpass.scenario.models import Rules
from meetpass.scenario.values import format_clock


class ImportedScenario(NamedTuple):
    document: dict[str, Any]
    notes: list[str]
    """What was estimated or left out."""


class _Call(NamedTuple):
    site: int
    arrival: int
    departure: int
    public: bool

    @property
    def stops(self) -> bool:
        return self.public or self.departure > self.arrival


class _Run(NamedTuple):
    """A trip with a call at every site between its ends."""

    trip: Trip
    calls: list[_Call]


def scenario_of_trips(trips: Sequence[Trip], layout: Layout, dwell_s: int) -> ImportedScenario:
    """Each trip is a service that may run and stop as briefly as any trip like it does in the feed.

    A stop to which the feed gives no length takes the site's least dwell, or else `dwell_s`.
    """
    line, offsets = layout.line, _offsets(layout.line)
    on_line = [(trip, stops) for trip in trips if (stops := _on_line(trip, layout))]
    if not on_line:
        raise unreadable("no trip has times at two sites of the line")
    runs = [_Run(trip, _with_dwells(_every_call(stops, offsets), line, dwell_s)) for trip, stops in on_line]
    least_runs: dict[tuple[int, int, bool, bool], int] = {}
    least_dwells: dict[int, int] = {}
    for run in runs:
        for before, call in pairwise(run.calls):
            leg, seconds = _leg(before, call), call.arrival - before.departure
            least_runs[leg] = min(seconds, least_runs.get(leg, seconds))
        for call in run.calls[1:-1]:
            if call.public:
                seconds = call.departure - call.arrival
                least_dwells[call.site] = min(seconds, least_dwells.get(call.site, seconds))
    ids = _train_ids([run.trip for run in runs])
    document = {
        "name": " + ".join(dict.fromkeys(run.trip.route for run in runs)),
        "line": line.document(),
        "services": [
            _service(id, run, line, least_runs, least_dwells) for id, run in zip(ids, runs, strict=True)
        ],
        "objective": [{"delay": 1}, {"travel_time": 1}],
        "baseline": [_timetable(id, run, line) for id, run in zip(ids, runs, strict=True)],
    }
    return ImportedScenario(document, _notes(trips, layout, [stops for _, stops in on_line], runs))


def _on_line(trip: Trip, layout: Layout) -> dict[int, StopTime]:
    """A trip's stops by their position on the line, from the first with times to the last."""
    stops = [(layout.positions[call.stop], call) for call in trip.stops if call.stop in layout.positions]
    timed = [index for index, (_, call) in enumerate(stops) if call.times]
    if len(timed) < 2:
        return {}
    stops = stops[timed[0] : timed[-1] + 1]
    sites = [site for site, _ in stops]
    if sites not in (sorted(set(sites)), sorted(set(sites), reverse=True)):
        called = listed(layout.line.sites[site].id for site in sites)
        raise unreadable(f"trip {trip.id!r} does not run one way along the line: it calls at {called}")
    return dict(stops)


def _offsets(line: Line) -> list[float]:
    """How far along the line each site lies: by lengths, or else as the crow flies, or else evenly."""
    steps = [section.length_m or 0 for section in line.sections]
    if not all(steps):
        steps = [_apart(*sites) for sites in pairwise(line.sites)]
    return list(accumulate(steps if all(steps) else [1.0] * len(steps), initial=0.0))


def _apart(one: Site, other: Site) -> float:
    if one.lat is None or one.lon is None or other.lat is None or other.lon is None:
        return 0
    return math.hypot(one.lat - other.lat, (one.lon - other.lon) * math.cos(math.radians(one.lat)))


def _every_call(stops: dict[int, StopTime], offsets: Sequence[float]) -> list[_Call]:
    """Where the feed has no time, the train is taken to run evenly between the two nearest that it has."""
    timed = [_Call(site, *stop.times, stop.public) for site, stop in stops.items() if stop.times]
    calls = timed[:1]
    for before, after in pairwise(timed):
        step = 1 if after.site > before.site else -1
        for site in range(before.site + step, after.site, step):
            share = (offsets[site] - offsets[before.site]) / (offsets[after.site] - offsets[before.site])
            time = before.departure + round(share * (after.arrival - before.departure))
            calls.append(_Call(site, time, time, site in stops and stops[site].public))
        calls.append(after)
    return calls


def _with_dwells(calls: Sequence[_Call], line: Line, dwell_s: int) -> list[_Call]:
    """Equal times would mean a pass, so such a stop begins earlier, or ends later if there is no room."""
    timed: list[_Call] = []
    for index, call in enumerate(calls):
        ends = index in (0, len(calls) - 1)
        dwell = call.departure - call.arrival
        if dwell == 0 and (ends or call.public):
            dwell = line.sites[call.site].dwell_s.min or (0 if ends else dwell_s)
        wanted = call.arrival if index == len(calls) - 1 else call.departure - dwell
        arrival = max(wanted, timed[-1].departure if timed else 0)
        departure = arrival + dwell if timed else call.departure
        timed.append(_Call(call.site, arrival, departure, call.public or ends))
    return timed


def _leg(before: _Call, call: _Call) -> tuple[int, int, bool, bool]:
    """What makes two trips' runs over a section comparable."""
    return before.site, call.site, before.stops, call.stops


def _train_ids(trips: Sequence[Trip]) -> list[str]:
    names = [trip.name for trip in trips]
    return names if all(names) and len(set(names)) == len(names) else [trip.id for trip in trips]


def _service(
    id: str,
    run: _Run,
    line: Line,
    least_runs: dict[tuple[int, int, bool, bool], int],
    least_dwells: dict[int, int],
) -> dict[str, Any]:
    factor = Rules.model_fields["run_time_factor"].default
    first, last = run.calls[0], run.calls[-1]
    calls = []
    for before, call in pairwise(run.calls):
        site = line.sites[call.site]
        least, own = least_runs[_leg(before, call)], call.arrival - before.departure
        override: dict[str, Any] = {"site": site.id, "run_s": {"min": least}}
        if own > factor * least - 1:
            override["run_s"]["max"] = max(own, math.floor(factor * least))
        if call is last:
            override["arrival"] = {"target": format_clock(call.arrival)}
        elif call.public != bool(site.dwell_s.min):
            dwell = least_dwells[call.site] if call.public else 0
            greatest = site.dwell_s.max
            override["dwell_s"] = {"min": dwell} | ({} if greatest is None else {"max": max(dwell, greatest)})
        calls.append(override)
    leaves = format_clock(first.departure)
    return {
        "id": id,
        "part_of": run.trip.route,
        "from": line.sites[first.site].id,
        "to": line.sites[last.site].id,
        "departure": {"earliest": leaves, "target": leaves},
        "calls": calls,
    }


def _timetable(id: str, run: _Run, line: Line) -> dict[str, Any]:
    calls = [
        {
            "site": line.sites[call.site].id,
            "arrival": format_clock(call.arrival),
            "departure": format_clock(call.departure),
        }
        for call in run.calls
    ]
    return {"id": id, "calls": calls}


def _notes(
    trips: Sequence[Trip], layout: Layout, stops: Sequence[dict[int, StopTime]], runs: Sequence[_Run]
) -> list[str]:
    pairs = [
        (given.get(call.site), call) for given, run in zip(stops, runs, strict=True) for call in run.calls
    ]
    off_line = dict.fromkeys(
        call.stop.name or call.stop.id
        for trip in trips
        for call in trip.stops
        if call.stop not in layout.positions
    )
    estimated = sum(stop is None or stop.times is None for stop, _ in pairs)
    lengthened = sum(
        stop is not None and stop.times not in (None, (call.arrival, call.departure)) for stop, call in pairs
    )
    notes = {
        f"stops off the line, left out: {listed(off_line)}": off_line,
        f"trips with fewer than two stops on the line, left out: {len(trips) - len(runs)}": len(trips)
        > len(runs),
        f"calls with no time in the feed, timed by distance: {estimated}": estimated,
        f"stops of no length in the feed, given the least dwell: {lengthened}": lengthened,
    }
    return [note for note, applies in notes.items() if applies]
