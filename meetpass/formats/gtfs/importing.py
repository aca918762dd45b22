"""A scenario from a feed, with the feed's own timetable as its baseline; and what there is to choose from."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path
from typing import Any, Literal, NamedTuple

from meetpass.formats.gtfs.calendars import FeedCalendars
from meetpass.formats.gtfs.feed import Feed, listed
from meetpass.formats.gtfs.inference import fitted_to_track
from meetpass.formats.gtfs.keeping import kept_rows
from meetpass.formats.gtfs.layout import Layout, line_of_stops, plan_of
from meetpass.formats.gtfs.matching import stops_on_line, with_other_stops
from meetpass.formats.gtfs.practice import set_least_times
from meetpass.formats.gtfs.reading import Trip, TripReader, trip_rows
from meetpass.formats.gtfs.routes import near_misses, on_rails, read_routes, search
from meetpass.formats.gtfs.runs import Carriers, Coupling, Tracks, TripRun, in_variants, runs_of, uncoupled
from meetpass.formats.gtfs.scenario import NamedDates, link, service, timetable, train_ids
from meetpass.formats.gtfs.stops import Stop
from meetpass.formats.gtfs.through import Ends
from meetpass.formats.gtfs.timing import keepable, remark_on_times, since_midnight
from meetpass.formats.gtfs.transfers import transfer_of, transfer_rows
from meetpass.formats.gtfs.vehicles import FeedLink, connections, vehicle_links
from meetpass.formats.line_stations import with_unsignalled_halts
from meetpass.formats.options import remark
from meetpass.formats.text import unreadable
from meetpass.railway import Railway
from meetpass.scenario.calendars import DateSet
from meetpass.scenario.line import Line
from meetpass.scenario.models import Scenario
from meetpass.scenario.output import Output
from meetpass.scenario.parsing import DEFAULT_LIMITS, Limits, parse_scenario
from meetpass.timetable.check import check_timetable
from meetpass.timetable.result import Check

OtherRoutes = Literal["fixed", "plan", "omit"]


@dataclass(frozen=True, slots=True)
class FeedChoices:
    routes: Sequence[str] = ()
    day: date | None = None
    loops: Sequence[str] | None = None
    """With neither this nor `line`, the track is inferred."""
    line: Line | None = None
    dwell_s: int = 1
    """For a stop that has no length in the feed, at a site with no least dwell."""
    other_routes: OtherRoutes = "fixed"
    retime: bool = False
    """Whether a train may leave a stop on its way before the published time."""
    all_modes: bool = False
    omitted: Sequence[str] = ()
    """The ids or short names of trips to leave out."""
    from_date: date | None = None
    to_date: date | None = None
    """With either, a period is taken in place of one `day`. The other end is then the feed's."""


class FeedRoute(Output):
    """A route of a feed."""

    id: str
    short_name: str
    long_name: str
    mode: str
    """`rail`, `metro`, `tram`, `bus`, `ferry` and so on."""
    trips: int
    """On all days together."""
    first_date: date | None
    last_date: date | None


class ImportedScenario(NamedTuple):
    document: dict[str, Any]
    check: Check
    """Of the feed's timetable, under the default rules."""


def list_routes(source: bytes | Path, text: str = "") -> list[FeedRoute]:
    """Those whose names hold the text, trains first; or if there are none, those spelt most like it."""
    feed = Feed(source)
    every = read_routes(feed).values()
    if not (routes := search(every, text)) and (routes := near_misses(every, text)):
        remark(f"no route has {text!r} in its name; did you mean {listed(map(str, routes))}?")
    trips: dict[str, list[str]] = {route.id: [] for route in routes}
    for row in trip_rows(feed, "route_id", trips):
        trips[row.text("route_id")].append(row.text("service_id"))
    calendars = FeedCalendars(feed, ())
    calendars.read(calendar for own in trips.values() for calendar in own)
    return [
        FeedRoute(**route._asdict(), trips=len(trips[route.id]), first_date=first, last_date=last)
        for route in sorted(routes, key=lambda route: not on_rails(route.mode))
        for first, last in [calendars.span(set(trips[route.id]))]
    ]


def list_stops(source: bytes | Path, choices: FeedChoices) -> list[Stop]:
    """Those that would be the sites, in order along the line."""
    return plan_of([trip for trip in _reader(source, choices).own_trips() if trip.day <= 0])[0].stops


def import_feed(
    source: bytes | Path, choices: FeedChoices, limits: Limits = DEFAULT_LIMITS
) -> ImportedScenario:
    """What was inferred, estimated or left out is told as remarks."""
    reader = _reader(source, choices)
    around = reader.own_trips()
    own = [trip for trip in around if trip.day <= 0]
    layout = (
        line_of_stops(own, choices.loops or ()) if choices.line is None else stops_on_line(own, choices.line)
    )
    reader.stops.read_namesakes(layout.line.sites)
    layout = with_other_stops(layout, dict.fromkeys(reader.stops.by_id.values()))
    around += (others := reader.other_trips(layout.positions, {trip.block for trip in own}))
    reader.review_omissions()
    tracks = Tracks(layout, around)
    runs = _own_runs(own, tracks) + _other_runs(
        [trip for trip in others if trip.day <= 0], Ends(tracks, around), tracks, choices.other_routes
    )
    if reader.period:
        runs = in_variants(runs)
        split = {run.trip.id: run.trip for run in runs if run.trip.variant_of}
        around = [*(trip for trip in around if trip.id not in split), *split.values()]
    document = _document(reader, runs, around, tracks, choices, limits)
    _remark_on_the_next_day(around, runs, layout)
    reader.review_clock_changes([run.trip for run in runs])
    scenario, check = _checked(document, limits)
    while (
        reader.period
        and choices.loops is None
        and choices.line is None
        and _add_tracks(document, scenario, check)
    ):
        scenario, check = _checked(document, limits)
    fixed = {train.id for train in scenario.fixed or ()}
    if stuck := [violation for violation in check.violations if fixed.issuperset(violation.trains)]:
        remark(
            "the fixed trains break a rule among themselves, so no timetable exists until you correct the tracks "
            f"or the rules, or free them (--other-routes plan): {stuck[0].message}"
        )
    return ImportedScenario(document, check)


def _reader(source: bytes | Path, choices: FeedChoices) -> TripReader:
    if any(period := (choices.from_date, choices.to_date)) and choices.day:
        raise unreadable("give either one --date or a period with --from-date and --to-date")
    return TripReader(Feed(source), choices.routes, choices.day, choices.all_modes, choices.omitted, period)


def _checked(document: dict[str, Any], limits: Limits) -> tuple[Scenario, Check]:
    scenario = parse_scenario(document, limits)
    assert isinstance(scenario.baseline, list)
    return scenario, check_timetable(Railway.of(scenario), scenario.baseline)


def _add_tracks(document: dict[str, Any], scenario: Scenario, check: Check) -> bool:
    """A site that has room on each date may need a track more for each train to keep one on all its dates."""
    found = {own.sites[0]: own for own in check.violations if own.rule == "track" and own.dates is None}
    for id, violation in found.items():
        site = scenario.line.sites[index := scenario.site_index[id]]
        document["line"]["sites"][index]["tracks"] = site.capacity + 1
        remark(
            f"inferred {site.capacity + 1} tracks at {site.name or id}, so that each train has one on all its dates: "
            + listed(violation.trains, 5)
        )
    return bool(found)


def _own_runs(trips: Sequence[Trip], tracks: Tracks) -> list[TripRun]:
    found = [runs_of(trip, tracks, chosen=True) for trip in trips]
    if not any(found):
        raise unreadable("no trip has times at two sites of the line")
    if missed := sum(not runs for runs in found):
        remark(f"trips with fewer than two stops on the line, left out: {missed}")
    return [run for runs in found for run in runs]


def _other_runs(trips: Sequence[Trip], ends: Ends, tracks: Tracks, wish: OtherRoutes) -> list[TripRun]:
    passing = list(map(ends.passed_by, trips))
    if guessed := [
        new.id for trip, new in zip(trips, passing, strict=True) if len(new.stops) > len(trip.stops)
    ]:
        remark(
            f"trips that seem by their stops' positions to run through an end of the line: {listed(guessed, 5)}"
        )
    found = [(trip, runs_of(trip, tracks, chosen=False)) for trip in passing]
    if sharing := [trip for trip, runs in found if runs]:
        fate = {
            "fixed": "kept at their times as fixed trains (see --other-routes)",
            "plan": "planned with the rest",
            "omit": "left out, though they use the same track",
        }[wish]
        remark(
            f"trips of route {listed(trip.route.name for trip in sharing)} on the line, {fate}: {len(sharing)}"
        )
    on_line = tracks.layout.positions
    if touching := [
        trip for trip, runs in found if not runs and any(time.stop in on_line for time in trip.stops)
    ]:
        remark(
            f"trips of route {listed((trip.route.name for trip in touching), 5)} that call at the line but do not "
            f"seem to run on it, left out: {len(touching)}"
        )
    return [replace(run, fixed=wish == "fixed") for _, runs in found for run in runs if wish != "omit"]


def _document(
    reader: TripReader,
    runs: Sequence[TripRun],
    trips: Sequence[Trip],
    tracks: Tracks,
    choices: FeedChoices,
    limits: Limits,
) -> dict[str, Any]:
    parts, couplings = uncoupled(runs)
    timed = {
        part: replace(part, calls=calls, fixed=part.fixed or part.calls[0].departure < 0)
        for part in parts
        if len(calls := since_midnight(keepable(part, tracks, choices.dwell_s))) > 1
    }
    if len(timed) > limits.trains:
        raise unreadable(f"has {len(timed):,} trains on the line; the limit is {limits.trains:,}")
    remark_on_times(list(timed.values()))
    if earlier := [run.trip.id for run in timed.values() if run.trip.day < 0]:
        remark(f"trips of the day before that run after midnight, from 00:00 on: {listed(earlier, 5)}")
    groups: dict[tuple[str, bool], list[TripRun]] = defaultdict(list)
    for run in timed.values():
        groups["" if run.trip.route in reader.chosen else run.trip.route.id, run.fixed].append(run)
    ids = train_ids(list(groups.values()))
    set_least_times(list(groups.values()))
    carriers = Carriers(runs, timed)
    rows = transfer_rows(reader.feed, reader.stops, [run.trip for run in runs])
    calendars, of_a_period = NamedDates(reader), reader.period is not None
    calendar_of = {run.trip.id: calendars.of_trip(run.trip) for run in runs}
    source = kept_rows(reader, carriers, ids, tracks.line, rows, calendar_of)
    transfers = [transfer_of(row, reader.stops) for row in rows]
    coupled = list(_portion_links(couplings, timed))
    links = _each_once(
        *vehicle_links(ids, carriers, trips, transfers, coupled, of_a_period=of_a_period),
        *coupled,
        *connections(list(ids), transfers, tracks.layout.positions, of_a_period=of_a_period),
    )
    infer = choices.loops is None and choices.line is None
    tracks, links = fitted_to_track(ids, links, tracks, infer=infer, of_a_period=of_a_period)
    line = tracks.line
    if choices.line is None:
        line = with_unsignalled_halts(line, "give it block_post: true")
    fixed = (timetable(id, run, line, published_only=True) for run, id in ids.items() if run.fixed)
    linked = [link(own, ids, line, calendars.of_link(own)) for own in links]
    document = {
        "name": " + ".join(dict.fromkeys(route.name for route in reader.chosen))[:1000],
        "line": line.document(),
        "calendars": list(calendars.documents.values()),
        "services": [
            service(id, run, tracks, retime=choices.retime, calendar=calendar_of[run.trip.id])
            for run, id in ids.items()
        ],
        "links": linked,
        "objective": [{"delay": 1}, {"travel_time": 1}],
        "fixed": [train for train in fixed if train["calls"]],
        "baseline": [timetable(id, run, line) for run, id in ids.items()],
        "gtfs": source,
    }
    return {field: value for field, value in document.items() if value}


def _portion_links(couplings: Sequence[Coupling], timed: Mapping[TripRun, TripRun]) -> Iterator[FeedLink]:
    """Those that midnight has not cut off."""
    for feeder, onward, site in couplings:
        if all(
            part in timed and any(call.site == site for call in timed[part].calls)
            for part in (feeder, onward)
        ):
            yield FeedLink(timed[feeder], timed[onward], site)


def _each_once(*links: FeedLink) -> list[FeedLink]:
    """Of those between the same trains at one site, the first on each date."""
    found, linked = [], defaultdict[object, DateSet](int)
    for own in links:
        if dates := own.holds_on & ~linked[key := (*own[:3], own.next_day)]:
            found.append(own._replace(dates=dates))
            linked[key] |= dates
    return found


def _remark_on_the_next_day(trips: Sequence[Trip], runs: Sequence[TripRun], layout: Layout) -> None:
    end = max(run.calls[-1].arrival for run in runs)
    if early := [
        trip.id
        for trip in trips
        if trip.day > 0
        and trip.start <= end
        and sum(time.stop in layout.positions for time in trip.stops) > 1
    ]:
        remark(
            f"trips of the next day that start before this day's last has ended, left out: {listed(early, 5)}"
        )
