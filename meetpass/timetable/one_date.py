"""One date of a scenario with calendars: its own trains, and those that are still running from the night before."""

import datetime
from collections.abc import Collection, Iterator, Sequence

from meetpass.errors import FieldError, InvalidInput
from meetpass.railway import Railway
from meetpass.scenario.calendars import DAY_S, DateSet, alike, days_before, parse_date
from meetpass.scenario.given_timetable import GivenTrain
from meetpass.scenario.models import Scenario
from meetpass.scenario.trains import Train, When
from meetpass.scenario.values import Document
from meetpass.scenario.works import TIMED_LISTS
from meetpass.timetable.assemble import find_meets, find_vehicles, timetable_rows
from meetpass.timetable.occupancy import Occupancy
from meetpass.timetable.reading import KnownTimes, known_times, known_tracks, parse_timetable
from meetpass.timetable.result import Meet, Result, TimetableCall, TimetableTrain, Vehicle

DateSource = datetime.date | str
"""A date, or its text as `YYYY-MM-DD`."""

TIMETABLES = "baseline", "previous_plan", "fixed"


def date_set(scenario: Scenario, date: DateSource) -> DateSet:
    """The set of just that date. Raises `InvalidInput` unless the scenario's calendars cover it."""
    try:
        day = parse_date(date)
    except ValueError as error:
        raise bad_date(str(error)) from None
    if not scenario.calendars:
        raise bad_date("needs a scenario with calendars: this one has the same trains on every date")
    dates = scenario.dates
    if not dates.first <= day <= dates.last + datetime.timedelta(dates.last < datetime.date.max):
        raise bad_date(f"{day} is outside the calendars, which run from {dates.first} to {dates.last}")
    return 1 << dates.index(day)


def bad_date(cause: str) -> InvalidInput:
    return InvalidInput([FieldError("/date", cause)])


def no_trains(scenario: Scenario, date: DateSet) -> InvalidInput:
    return bad_date(f"no train runs on {scenario.dates.earliest(date)}")


def busiest_date(scenario: Scenario) -> datetime.date:
    """The first with the most trains."""
    dates = scenario.dates
    running = [(dates.of(service.calendar), service.count) for service in scenario.services]
    kinds = alike(dates.all, (own for own, _ in running))
    return dates.earliest(max(kinds, key=lambda kind: sum(count for own, count in running if own & kind)))


def only_date(
    scenario: Scenario, date: DateSource, timetable: Sequence[GivenTrain] | None = None
) -> tuple[Scenario, list[GivenTrain]]:
    """The scenario with no other dates and trains, and the timetable without those trains.

    It still has calendars, so a train that runs both tonight and last night is one train. Whether a train lasts into
    the date goes by the timetable, or with none by the scenario's own, or else by the train's earliest times.
    """
    railway, today = Railway.of(scenario), date_set(scenario, date)
    own = [*(scenario.fixed or ()), *(scenario.baseline if isinstance(scenario.baseline, list) else ())]
    times = known_times(railway, own if timetable is None else timetable)
    ends = [
        _end(known) or (_earliest_end(railway, train) if timetable is None else 0)
        for train, known in zip(railway.trains, times, strict=True)
    ]
    for feeder, onward, link, _ in railway.dated_links:
        if link.turnaround:  # Its vehicle is there until it goes on.
            ends[feeder] = max(ends[feeder], leaves_at(railway, onward, times) + link.next_day * DAY_S)
    kept = {
        train: dates
        for index, (train, end) in enumerate(zip(railway.trains, ends, strict=True))
        if (dates := railway.dates_of(index) & sum(today >> day for day in range(end // DAY_S + 1)))
    }
    if not kept:
        raise no_trains(scenario, today)
    document = _with_only(railway, kept, today)
    gone = set(railway.index).difference(train.id for train in kept)
    return Scenario.model_validate(document), [train for train in timetable or () if train.id not in gone]


def _with_only(railway: Railway, kept: dict[Train, DateSet], today: DateSet) -> Document:
    """`kept` has the dates that are left to each train."""
    scenario, names, span = railway.scenario, {train.id for train in kept}, railway.scenario.dates
    first, calendars = min(own & -own for own in kept.values()), dict[str, Document]()

    def calendar(dates: DateSet) -> Document:
        name = "+".join(map(str, span.listed(dates)))
        calendars[name] = span.calendar(name, dates)
        return {"calendar": name}

    services: list[Document] = []
    for train, dates in kept.items():
        if not names.issuperset(map(train.service.train_id, (0, train.service.count - 1))):
            services.append(as_a_service(railway, train) | calendar(dates))
        elif train.number == train.service.count - 1:
            services.append(train.service.document() | calendar(dates))
    period = 2 * today - first
    links = [
        link.document()
        | calendar(dates & period)
        | {"offset": 0}
        | dict(zip(("from", "to"), ends, strict=True))
        for feeder, onward, link, dates in railway.dated_links
        if names.issuperset(ends := (railway.trains[feeder].id, railway.trains[onward].id)) and dates & period
    ]
    works = {
        field: [
            without_exempt(work.document(), names) | calendar(dates)
            for work in getattr(scenario, field)
            for around in [_from_days_before(first, work.end // DAY_S) | period | 2 * today]
            if (dates := span.of(work.calendar) & around)
        ]
        for field in TIMED_LISTS
    }
    fields = {"services": services, "links": links, "calendars": list(calendars.values())}
    return with_trains(scenario, names) | works | fields


def _from_days_before(date: DateSet, days: int) -> DateSet:
    return sum(days_before(date, day) for day in range(days + 1))


def with_trains(scenario: Scenario, names: Collection[str]) -> Document:
    """Its document, with only these trains in its timetables and decisions."""
    document = scenario.document()
    for field in (field for field in TIMETABLES if isinstance(document.get(field), list)):
        document[field] = [train for train in document[field] if train["id"] in names] or None
    document["orders"] = [
        own.document() for own in scenario.orders if own.first in names and own.second in names
    ]
    document["meets"] = [
        own.document() for own in scenario.meets if all(name in names for name in own.trains)
    ]
    return document


def without_exempt(work: Document, names: Collection[str]) -> Document:
    """A closure exempts only these trains."""
    return work | {"exempt": [name for name in work["exempt"] if name in names]} if "exempt" in work else work


def as_a_service(railway: Railway, train: Train) -> Document:
    """The document of a service that is just this train."""
    service, scenario = train.service, railway.scenario
    document = service.model_dump(
        mode="json", exclude_unset=True, exclude={"count", "interval_s", "clock_face"}
    )
    calls = []
    for given in service.calls:
        call = train.calls[train.route.call_at[scenario.site_index[given.site]]]
        windows = {"arrival": _window(call.arrival), "departure": _window(call.departure)}
        calls.append(
            given.document() | windows | ({"departure": None} if given.site == service.from_ else {})
        )
    first, leaves, interval = service.departure, train.calls[0].departure, service.interval_s
    if train.number:  # Its window is what the intervals imply.
        soonest = (first.earliest or 0) + train.number * service.least_interval_s
        leaves = leaves._replace(earliest=max(soonest, leaves.earliest or 0))
        if first.latest is not None and interval and interval.max is not None:
            latest = first.latest + train.number * interval.max
            leaves = leaves._replace(latest=min(latest, latest if leaves.latest is None else leaves.latest))
    departure = _window(leaves)
    return document | {
        "id": train.id,
        "part_of": service.part_of or service.id,
        "departure": departure,
        "calls": calls,
    }


def _window(when: When) -> Document | None:
    return {field: time for field, time in when._asdict().items() if time is not None} or None


def leaves_at(railway: Railway, train: int, times: Sequence[KnownTimes]) -> int:
    """By a timetable, or if that lacks the train, at its earliest."""
    own, first = railway.trains[train], times[train][0]
    return (
        first[1]
        if first
        else (own.service.departure.earliest or 0) + own.number * own.service.least_interval_s
    )


def _end(times: KnownTimes) -> int:
    return max((call[1] for call in times if call), default=0)


def _earliest_end(railway: Railway, train: Train) -> int:
    service = train.service
    time = (service.departure.earliest or 0) + train.number * service.least_interval_s
    for start, end, leg in zip(
        train.calls, train.calls[1:], railway.running[train.service_index], strict=False
    ):
        time = max(time, start.departure.earliest or 0) + min(span.least for span in leg.values())
        time = max(time, end.arrival.earliest or 0) + end.dwell.least
    return time


class DateView:
    """A timetable as one date has it. Last night's trains are named like `N@day-1`, and begin at times below 0."""

    def __init__(self, scenario: Scenario, trains: Sequence[TimetableTrain], date: DateSource) -> None:
        railway, given = Railway.of(scenario), parse_timetable(trains)
        whole = Occupancy(railway, known_times(railway, given))
        whole.tracks = [
            dict.fromkeys(train.route.sites, 0) | own
            for train, own in zip(railway.trains, known_tracks(railway, given), strict=True)
        ]
        (kind,) = whole.unrolling.as_they_happen(date_set(scenario, date))
        self.line, days = whole.on(kind), {train.id: train.days for train in trains}
        originals = {
            own.id: railway.trains[run.train].id for own, run in zip(self.line.trains, kind.runs, strict=True)
        }
        self.timetable = [row for row in timetable_rows(self.line) if row.calls[-1].departure_s >= 0]
        for row in self.timetable:
            row.days = days[originals[row.id]]
        self._ends = {row.id: {call.site: call.departure_s for call in row.calls} for row in self.timetable}

    @property
    def meets(self) -> list[Meet]:
        return [
            meet
            for meet in find_meets(self.line)
            if all(self._ends.get(train, {}).get(meet.site, -1) >= 0 for train in meet.trains)
        ]

    @property
    def vehicles(self) -> list[Vehicle]:
        there = (
            (own, [train for train in own.trains if train in self._ends])
            for own in find_vehicles(self.line.railway)
        )
        return [Vehicle(id=own.id, trains=trains) for own, trains in there if trains[1:]]


def result_on(scenario: Scenario, result: Result, date: DateSource) -> Result:
    """For tables: last night's trains have only their calls from midnight on."""
    view = DateView(scenario, result.timetable, date)
    rows = [row.model_copy(update={"calls": list(_from_midnight(row.calls))}) for row in view.timetable]
    if not rows:
        raise no_trains(scenario, date_set(scenario, date))
    names = {row.id for row in rows}
    changes = result.changes and [change for change in result.changes if names.issuperset(change.trains)]
    return result.model_copy(
        update={"timetable": rows, "meets": view.meets, "vehicles": view.vehicles, "changes": changes}
    )


def _from_midnight(calls: Sequence[TimetableCall]) -> Iterator[TimetableCall]:
    for call in (call for call in calls if call.departure_s >= 0):
        yield call if call.arrival_s >= 0 else call.model_copy(update={"arrival_s": 0, "arrival": "00:00:00"})
