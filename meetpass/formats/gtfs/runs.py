"""Trips laid on the line: a time at every site that they pass, and one train for portions that run coupled."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import accumulate, groupby, pairwise
from statistics import median
from typing import NamedTuple

from meetpass.formats.gtfs.feed import listed
from meetpass.formats.gtfs.layout import Layout
from meetpass.formats.gtfs.reading import StopTime, Trip
from meetpass.formats.gtfs.stops import Stop, apart_m, detour
from meetpass.formats.gtfs.track import shortest_way
from meetpass.formats.options import remark
from meetpass.formats.text import unreadable
from meetpass.scenario.calendars import DateSet, alike
from meetpass.scenario.network import Network

_OFF_THE_LINE = 1.5
"""The detour through a stop that lies beside no section, but on another railway."""
_MANY_SECTIONS, _NEARLY_S = 3, 120
_STRAIGHT_THROUGH = 1.1
"""With no greater detour through a stop, the next one lies ahead."""


class FeedCall(NamedTuple):
    site: int
    arrival: int
    departure: int
    public: bool
    published: tuple[int, int] | None = None
    """Its times in the feed, unless it has none or they are marked as approximate."""
    moved: bool = False
    """Whether it is later than in the feed, as no train could be there sooner."""
    line: int = 0
    """Of stop_times.txt, if it has one."""
    least_dwell_s: int = 0
    least_run_s: int = 1
    """Over the section that leads here, as like trains show."""
    quickest_run_s: int = 1
    """The same, allowing for what rounding and estimates may hide."""

    @property
    def stops(self) -> bool:
        return self.public or self.departure > self.arrival


Leg = tuple[int, int, int, int]


def leg_of(start: FeedCall, end: FeedCall) -> Leg:
    """What coupled portions have in common over a section."""
    return start.site, start.departure, end.site, end.arrival


@dataclass(frozen=True, eq=False)
class TripRun:
    """A trip, or a part of one, with a call at every site between its ends."""

    trip: Trip
    calls: list[FeedCall]
    starts: bool
    """Whether the trip starts with it."""
    ends: bool
    fixed: bool = False
    turns: bool = False
    """Whether the trip has just turned back, at the end of its part before."""


class Coupling(NamedTuple):
    """A portion leaves a train, or joins one: `onward` departs after `feeder` has come."""

    feeder: TripRun
    onward: TripRun
    site: int


class _OnLine(NamedTuple):
    site: int
    time: StopTime
    since: tuple[Stop, ...]
    """The stops off the line that the trip has called at since its last site."""


class Tracks:
    """The ways over a layout, and the lengths of their sections."""

    def __init__(self, layout: Layout, trips: Sequence[Trip]) -> None:
        self.layout, self.line, self.network = layout, layout.line, Network(layout.line)
        self._ways: dict[tuple[int, int, frozenset[int]], list[int] | None] = {}
        self._sections: dict[tuple[int, int], int] = {}
        sections = self.line.sections
        for section in sorted(range(len(sections)), key=lambda section: sections[section].length_m or 0):
            ends = self.network.ends[section]
            self._sections.setdefault(ends, section)
            self._sections.setdefault((ends[1], ends[0]), section)
        self._travelled: dict[frozenset[int], list[float]] = defaultdict(list)
        for before, after in (step for trip in trips for step in pairwise(trip.stops)):
            if (
                before.distance is not None
                and after.distance is not None
                and before.distance < after.distance
            ):
                sites = frozenset(layout.positions.get(time.stop, -1) for time in (before, after))
                self._travelled[sites].append(after.distance - before.distance)

    def section(self, start: int, end: int) -> int:
        """Of two between the same sites, the shorter."""
        return self._sections[start, end]

    def length_m(self, start: int, end: int) -> float | None:
        """Of a section: as given, or else as the crow flies."""
        return self.line.sections[self.section(start, end)].length_m or apart_m(
            self.line.sites[start], self.line.sites[end]
        )

    def way(self, start: int, end: int, barred: frozenset[int]) -> list[int] | None:
        def steps(site: int) -> Iterator[tuple[int, float]]:
            return ((other, self.length_m(site, other) or 1) for _, other in self.network.neighbours[site])

        if (start, end, barred) not in self._ways:
            self._ways[start, end, barred] = shortest_way(start, end, steps, barred)
        return self._ways[start, end, barred]

    def shares(self, way: Sequence[int]) -> list[float]:
        """How far along a way each site lies: by lengths, the feed's distances, as the crow flies, or evenly."""
        legs = list(pairwise(way))
        measures = (
            [self.line.sections[self.section(*leg)].length_m or 0 for leg in legs],
            [median(self._travelled.get(frozenset(leg), [0])) for leg in legs],
            [self.length_m(*leg) or 0 for leg in legs],
        )
        offsets = list(accumulate(next(filter(all, measures), [1.0] * len(legs)), initial=0.0))
        return [offset / offsets[-1] for offset in offsets]


def runs_of(trip: Trip, tracks: Tracks, *, chosen: bool) -> list[TripRun]:
    """The parts of a trip that lie on the line. It is cut where it turns back, or if not `chosen`, where it leaves."""
    stops = _on_line(trip, tracks.layout)
    parts: list[tuple[list[int], dict[int, StopTime], bool]] = []
    for index, (site, time, since) in enumerate(stops):
        way, times, _ = parts[-1] if parts else ([], {}, False)
        ahead = frozenset(stop.site for stop in stops[index + 1 :]).union(way)
        onward = turning = None
        if way and site not in way:
            onward = tracks.way(way[-1], site, ahead) or tracks.way(way[-1], site, frozenset(way))
        if way and not onward:
            if chosen and site not in times and not _may_turn_for(way, times, time.stop, tracks):
                called = listed(tracks.line.sites[stop.site].id for stop in stops)
                raise unreadable(
                    f"trip {trip.id!r} does not run one way along the line: it calls at {called}"
                )
            turning = tracks.way(way[-1], site, frozenset())
        if not (step := onward or turning) or not (
            chosen or all(_lies_by(step, stop, tracks) for stop in since)
        ):
            parts.append(([site], {site: time}, False))
        elif turning:
            before = times[way[-1]]
            leaves = before._replace(times=(before.times[1],) * 2) if before.times else before
            times[way[-1]] = before._replace(times=(before.times[0],) * 2) if before.times else before
            parts.append((list(turning), {way[-1]: leaves, site: time}, len(turning) > 1))
        else:
            way += step[1:]
            times[site] = time
    ends = [tracks.layout.positions.get(trip.stops[end].stop) for end in (0, -1)]
    return [
        TripRun(
            trip,
            calls,
            k == 0 and calls[0].site == ends[0],
            k == len(parts) - 1 and calls[-1].site == ends[1],
            turns=turns,
        )
        for k, (way, times, turns) in enumerate(parts)
        if len(calls := _every_call(way, times, tracks)) > 1
    ]


def _may_turn_for(way: Sequence[int], stops: dict[int, StopTime], stop: Stop, tracks: Tracks) -> bool:
    """Whether a trip may reverse at the end of a way to reach a stop. If not, the line's sites are out of order.

    The stops' positions must show a turn. Where they have none, the train must at least wait.
    """
    turn = stops[way[-1]]
    came_from = stops[next(other for other in reversed(way[:-1]) if other in stops)].stop if way[1:] else None
    if came_from and (through_turn := detour(came_from, turn.stop, stop)) is not None:
        return through_turn > _STRAIGHT_THROUGH
    return turn.times is not None and turn.times[1] > turn.times[0]


def _on_line(trip: Trip, layout: Layout) -> list[_OnLine]:
    """Two stops in a row at one site are one call."""
    stops: list[_OnLine] = []
    since: tuple[Stop, ...] = ()
    for site, group in groupby(trip.stops, key=lambda time: layout.positions.get(time.stop)):
        there = list(group)
        if site is None:
            since = tuple(time.stop for time in there)
            continue
        timed = [time.times for time in there if time.times]
        public = any(time.public for time in there)
        call = there[0]._replace(times=(timed[0][0], timed[-1][1]) if timed else None, public=public)
        stops.append(_OnLine(site, call, since))
        since = ()
    return stops


def _lies_by(way: Sequence[int], stop: Stop, tracks: Tracks) -> bool:
    sites = tracks.line.sites
    return any(
        (detour(sites[start], stop, sites[end], 1000) or 0) <= _OFF_THE_LINE for start, end in pairwise(way)
    )


def _every_call(way: Sequence[int], stops: dict[int, StopTime], tracks: Tracks) -> list[FeedCall]:
    """Where the feed has no time, the train is taken to run evenly between the two nearest that it has."""
    timed = [
        (index, FeedCall(site, *stop.times, stop.public, stop.times if stop.exact else None, line=stop.line))
        for index, site in enumerate(way)
        if (stop := stops.get(site)) and stop.times
    ]
    calls = [call for _, call in timed[:1]]
    for (first, before), (last, after) in pairwise(timed):
        stretch = way[first : last + 1]
        for site, share in list(zip(stretch, _shares(stretch, stops, tracks), strict=True))[1:-1]:
            time = before.departure + round(share * (after.arrival - before.departure))
            stop = stops.get(site)
            calls.append(
                FeedCall(site, time, time, bool(stop and stop.public), line=stop.line if stop else 0)
            )
        calls.append(after)
    return calls


def _shares(way: Sequence[int], stops: dict[int, StopTime], tracks: Tracks) -> list[float]:
    """By the trip's own distances at the stops that have them, and between those by the line's."""
    if len(way) == 2:
        return [0, 1]
    marks = {
        k: stop.distance
        for k, site in enumerate(way)
        if (stop := stops.get(site)) and stop.distance is not None
    }
    if not {0, len(way) - 1} <= marks.keys() or list(marks.values()) != sorted(set(marks.values())):
        return tracks.shares(way)
    distances = [marks[0]]
    for start, end in pairwise(marks):
        distances += [
            marks[start] + share * (marks[end] - marks[start])
            for share in tracks.shares(way[start : end + 1])[1:]
        ]
    return [(distance - distances[0]) / (distances[-1] - distances[0]) for distance in distances]


def in_variants(runs: Sequence[TripRun]) -> list[TripRun]:
    """A trip that is coupled to another on only some of its dates becomes one trip for those, and one for the rest."""
    of_trip: dict[tuple[str, int], list[TripRun]] = defaultdict(list)
    for run in sorted(runs, key=_carries_first):
        of_trip[run.trip.id, run.trip.day].append(run)
    running: dict[Leg, set[DateSet]] = defaultdict(set)
    variants: dict[tuple[str, int], list[Trip]] = {}
    for key, parts in of_trip.items():
        trip, legs = parts[0].trip, [leg_of(*step) for part in parts for step in pairwise(part.calls)]
        groups = alike(trip.dates, (dates for leg in legs for dates in running[leg]))
        variants[key] = [
            trip._replace(id=f"{trip.id}~{k}" if k > 1 else trip.id, dates=dates, variant_of=trip.id)
            for k, dates in enumerate(groups if groups[1:] else (), 1)
        ]
        for leg in legs:
            running[leg].update(groups)
    return [
        variant
        for run in runs
        for variant in [
            replace(run, trip=own, calls=run.calls[:]) for own in variants[run.trip.id, run.trip.day]
        ]
        or [run]
    ]


def _carries_first(run: TripRun) -> tuple[int, ...]:
    return run.fixed, -len(run.calls), -run.trip.dates.bit_count()


def uncoupled(runs: Sequence[TripRun]) -> tuple[list[TripRun], list[Coupling]]:
    """Trips with the same times over the same sections are one train there: the first of them, or the longest."""
    carriers: dict[Leg, list[TripRun]] = defaultdict(list)
    kept: dict[TripRun, list[TripRun]] = {}
    couplings, coupled = [], []
    for run in sorted(runs, key=_carries_first):
        legs = [leg_of(*step) for step in pairwise(run.calls)]
        always = ([own for own in carriers[leg] if not run.trip.dates & ~own.trip.dates] for leg in legs)
        others = _without_coincidences([own[-1] if own else None for own in always], run)
        others = _with_near_misses(others, legs)
        coupled += [f"{run.trip.id} with {other.trip.id}" for other in others if other]
        kept[run] = []
        for alone, group in groupby(range(len(legs)), key=lambda leg: others[leg] is None):
            own = list(group)
            first, last = own[0], own[-1]
            if not alone:
                continue
            part = _part(run, first, last + 1)
            kept[run].append(part)
            for leg in legs[first : last + 1]:
                carriers[leg].append(part)
            if first and (before := others[first - 1]):
                couplings.append(Coupling(before, part, part.calls[0].site))
            if last + 1 < len(legs) and (after := others[last + 1]):
                couplings.append(Coupling(part, after, part.calls[-1].site))
    if coupled:
        remark(
            f"trips that keep the same times, taken for one coupled train where they do: {listed(coupled, 5)}"
        )
    return _cut_at([part for run in runs for part in kept[run]], couplings)


def _cut_at(parts: Sequence[TripRun], couplings: Sequence[Coupling]) -> tuple[list[TripRun], list[Coupling]]:
    """A train ends at a stop where a portion leaves or joins it, and goes on as another: a split or a join."""
    places = {(part, site) for feeder, onward, site in couplings for part in (feeder, onward)}
    pieces: dict[TripRun, list[TripRun]] = {}
    for part in parts:
        cuts = [
            k for k, call in enumerate(part.calls[1:-1], 1) if call.public and (part, call.site) in places
        ]
        ends = pairwise([0, *cuts, len(part.calls) - 1])
        pieces[part] = [_part(part, first, last) for first, last in ends] if cuts else [part]

    def calling(part: TripRun, site: int) -> list[TripRun]:
        return [piece for piece in pieces[part] if any(call.site == site for call in piece.calls)]

    found = [Coupling(a, b, b.calls[0].site) for own in pieces.values() for a, b in pairwise(own)]
    found += (
        Coupling(calling(one, site)[0], calling(other, site)[-1], site) for one, other, site in couplings
    )
    return [piece for own in pieces.values() for piece in own], found


def _without_coincidences(carriers: Sequence[TripRun | None], run: TripRun) -> list[TripRun | None]:
    """Two trains that keep the same times for a section or two in mid-journey are two trains, too close."""
    found: list[TripRun | None] = []
    for other, legs in groupby(carriers):
        first, count = len(found), len(list(legs))
        bounds = {run.calls[first].site, run.calls[first + count].site}
        ends = {each.calls[end].site for each in (run, other or run) for end in (0, -1)}
        found += [other if count > 2 or bounds & ends else None] * count
    return found


def _with_near_misses(carriers: Sequence[TripRun | None], legs: Sequence[Leg]) -> list[TripRun | None]:
    """Two trips that share their times over many sections are one train also where they differ by a minute or so."""
    other, count = next(iter(Counter(filter(None, carriers)).most_common(1)), (None, 0))
    if other is None or count < _MANY_SECTIONS:
        return list(carriers)
    times = {(start.site, end.site): (start.departure, end.arrival) for start, end in pairwise(other.calls)}

    def is_near(start: int, leaves: int, end: int, arrives: int) -> bool:
        own = times.get((start, end))
        return own is not None and max(abs(own[0] - leaves), abs(own[1] - arrives)) <= _NEARLY_S

    return [
        carrier or (other if is_near(*leg) else None) for carrier, leg in zip(carriers, legs, strict=True)
    ]


def _part(run: TripRun, first: int, last: int) -> TripRun:
    """A portion holds no track of its own while it is coupled."""
    calls, whole_start, whole_end = list(run.calls[first : last + 1]), first == 0, last == len(run.calls) - 1
    if not whole_start:
        calls[0] = calls[0]._replace(arrival=calls[0].departure)
    if not whole_end:
        calls[-1] = calls[-1]._replace(departure=calls[-1].arrival)
    return replace(
        run,
        calls=calls,
        starts=run.starts and whole_start,
        ends=run.ends and whole_end,
        turns=run.turns and whole_start,
    )


class Carriers:
    """Which train runs each section of each trip: a part of its own, or one that it is coupled to."""

    def __init__(self, runs: Sequence[TripRun], trains: Mapping[TripRun, TripRun]) -> None:
        """`runs` are the trips as they were laid. `trains` has the train for each part that `uncoupled` has left."""
        self.runs = runs
        self._over: dict[Leg, list[TripRun]] = defaultdict(list)
        for part, train in trains.items():
            for step in pairwise(part.calls):
                self._over[leg_of(*step)].append(train)

    def train(self, run: TripRun, start: FeedCall, end: FeedCall) -> TripRun | None:
        there = [own for own in self._over.get(leg_of(start, end), ()) if own.trip.dates & run.trip.dates]
        return min(there, key=lambda train: train.trip is not run.trip, default=None)
