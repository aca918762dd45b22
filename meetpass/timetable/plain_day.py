"""One date as a scenario with no calendars, for a re-plan or an operating day.

There last night's train and tonight's are two, as each has its own delays. Last night's is named like `N@day-1`, and
starts at midnight, from where the timetable has it then. Each train is a service of its own, as in a re-plan.
"""

import csv
import io
from collections.abc import Iterator, Mapping, Sequence

from meetpass.railway import Railway
from meetpass.scenario.calendars import DAY_S, DateSet
from meetpass.scenario.given_timetable import GivenTrain
from meetpass.scenario.models import Scenario
from meetpass.scenario.source_feed import SourceFeed
from meetpass.scenario.trains import Train
from meetpass.scenario.values import Document
from meetpass.scenario.works import TIMED_LISTS, Period
from meetpass.timetable.numbering import numbered
from meetpass.timetable.occupancy import Occupancy
from meetpass.timetable.one_date import (
    DateSource,
    as_a_service,
    bad_date,
    date_set,
    leaves_at,
    no_trains,
    only_date,
    with_trains,
    without_exempt,
)
from meetpass.timetable.reading import complete_times, known_times, known_tracks


def plain_day(
    scenario: Scenario, timetable: Sequence[GivenTrain], date: DateSource | None
) -> tuple[Scenario, list[GivenTrain]]:
    """A scenario with no calendars is returned as it is. The timetable needs only the trains of that date."""
    if not scenario.calendars:
        return scenario, timetable if isinstance(timetable, list) else list(timetable)
    if date is None:
        raise bad_date("is required, as the scenario has calendars")
    feed = scenario.gtfs and _feed_on(scenario, scenario.gtfs, date_set(scenario, date))
    narrowed, its_trains = only_date(scenario, date, timetable)
    railway = Railway.of(narrowed)
    whole = Occupancy(railway, complete_times(railway, its_trains))
    whole.tracks = numbered(whole, known_tracks(railway, its_trains))
    (kind,) = whole.unrolling.as_they_happen(today := date_set(narrowed, date))
    day = _DayWriter(whole.on(kind))
    if not day.services:
        raise no_trains(narrowed, today)
    for train, until in _stabled(Railway.of(scenario), timetable, date_set(scenario, date)):
        day.stable(train, until)
    document = day.document() | ({"gtfs": feed} if feed else {})
    if any(work.calendar for work in scenario.speed_restrictions):  # Trains are timed for other dates' too.
        document["rules"] = document.get("rules", {}) | {"run_time_factor": None}
    return Scenario.model_validate(document), [
        GivenTrain(id=name, calls=calls) for name, calls in day.calls.items()
    ]


def _stabled(railway: Railway, timetable: Sequence[GivenTrain], today: DateSet) -> Iterator[tuple[str, int]]:
    """Each train whose vehicle goes on tomorrow, and when."""
    times = known_times(railway, timetable)
    for feeder, onward, link, dates in railway.dated_links:
        if link.turnaround and link.next_day and dates & today:
            yield railway.trains[feeder].id, leaves_at(railway, onward, times) + DAY_S


def services_on(scenario: Scenario, date: DateSource) -> Scenario:
    """For the capacity: with no calendars, and only the services of a date and the links between those."""
    today, dates = date_set(scenario, date), scenario.dates
    if not (services := [own for own in scenario.services if dates.of(own.calendar) & today]):
        raise no_trains(scenario, today)
    names = {own.id for own in services}
    links = [
        own
        for own in scenario.links
        if {own.from_, own.to} <= names
        and not own.next_day
        and (not own.calendar or dates.of(own.calendar) & today)
    ]
    undated = {
        field: [own.model_copy(update={"calendar": None}) for own in entries]
        for field, entries in (("services", services), ("links", links))
    }
    return scenario.model_copy(update=undated | {"calendars": []})


class _DayWriter:
    """Writes the services and the timetable of a kind of day whose earlier trains have times below 0."""

    def __init__(self, line: Occupancy) -> None:
        self._line, self._railway, self._scenario = line, line.railway, line.scenario
        self.services: dict[str, Document] = {}
        self.calls: dict[str, list[Document]] = {}
        self._outages: list[Document] = []
        for train, times, tracks in zip(line.trains, line.times, line.tracks, strict=True):
            calls: list[Document] = [
                {
                    "site": self._site(site),
                    "arrival_s": time[0],
                    "departure_s": time[1],
                    "track": tracks[site],
                }
                for site, time in zip(train.route.sites, times, strict=True)
                if time
            ]
            if not train.day:
                self.calls[train.id] = calls
                self.services[train.id] = as_a_service(self._railway, train) | {"calendar": None}
            elif calls[-1]["arrival_s"] > 0:
                self._from_midnight(train, calls)
        for feeder, onward in self._railway.turnarounds.pairs:
            if (
                onward in self.calls and feeder not in self.calls
            ):  # Its vehicle has stood there since yesterday.
                self._stand(onward, first := self.calls[onward][0], 0, first["departure_s"])

    def stable(self, train: str, until: int) -> None:
        """Its vehicle keeps its track until it goes on tomorrow."""
        last = self.calls[train][-1]
        self._stand(train, last, last["arrival_s"], max(last["departure_s"], until))

    def document(self) -> Document:
        scenario, calls = self._scenario, self.calls
        links = [
            link.document()
            for link in scenario.links
            if all(
                any(own["site"] == link.site for own in calls.get(name, ())) for name in (link.from_, link.to)
            )
        ]
        works = {field: list(self._works(getattr(scenario, field))) for field in TIMED_LISTS}
        works["track_outages"] += self._outages
        own = {name for name in calls if not self._railway.train(name).day}
        document = with_trains(scenario.model_copy(update={field: [] for field in works}), own) | works
        return document | {"services": list(self.services.values()), "links": links, "baseline": None}

    def _works(self, works: Sequence[Period]) -> Iterator[Document]:
        """A work that holds twice, as tonight's and last night's, has its id once."""
        named = set[str | None]()
        for work in (work for work in works if work.end > 0):
            own = work.model_copy(
                update={"start": max(0, work.start), "id": None if work.id in named else work.id}
            )
            named.add(work.id)
            yield without_exempt(own.document(), self.calls)

    def _from_midnight(self, train: Train, calls: list[Document]) -> None:
        first = next(k for k, call in enumerate(calls[1:]) if call["arrival_s"] > 0)
        start, route, service = calls[first], train.route, as_a_service(self._railway, train)
        under_way, saved = max(0, -start["departure_s"]), 0
        if (
            first and start["arrival_s"] == start["departure_s"]
        ):  # It is at speed, though a first call is a stop.
            spans = self._railway.running[train.service_index][first]
            saved = max(spans[True, stops].least - spans[False, stops].least for stops in (True, False))
        start |= {field: max(0, start[field]) for field in ("arrival_s", "departure_s")}
        self.calls[train.id] = calls[first:]
        later = {call["site"] for call in calls[first + 1 :]}
        overrides = [call | _past_midnight(call) for call in service["calls"] if call["site"] in later]
        sections = self._scenario.line.sections
        via = [
            sections[k].id or self._site(site)
            for k, site in zip(route.sections, route.sites[1:], strict=True)
        ]
        self.services[train.id] = service | {
            "from": start["site"],
            "via": [name for name in via[first:] if name != service["to"]] * bool(service.get("via")),
            "calendar": None,
            "departure": {"earliest": start["departure_s"]},
            "under_way_s": under_way,
            "flying_start_s": max(0, saved),
            "calls": [{"site": start["site"], "dwell_s": {"min": 0}}, *overrides],
        }

    def _stand(self, train: str, call: Document, start: int, end: int) -> None:
        """Its call lasts so long. Where that might ask for a platform, its track is out of use instead."""
        own, site = self._railway.train(train), self._scenario.site_index[call["site"]]
        place = self._scenario.line.sites[site]
        if (
            own.service.passenger
            and not own.calls[own.route.call_at[site]].dwell.least
            and place.platform_tracks < place.capacity
        ):
            before = start < call["arrival_s"]
            hours = (
                (start, call["arrival_s"]) if before else (call["departure_s"] + self._railway.clearance, end)
            )
            if hours[0] < hours[1]:
                self._outages.append(
                    {"site": call["site"], "track": call["track"], "start": hours[0], "end": hours[1]}
                )
            return
        call |= {"arrival_s": start, "departure_s": end}
        service = self.services[train]
        calls = {each["site"]: each for each in service.get("calls", ())}
        calls[call["site"]] = calls.get(call["site"], {"site": call["site"]}) | {
            "dwell_s": {"min": end - start}
        }
        service["calls"] = list(calls.values())

    def _site(self, site: int) -> str:
        return self._scenario.line.sites[site].id


def _past_midnight(call: Document) -> Mapping[str, Document | None]:
    """A call's windows, without the times that lie before midnight."""
    windows = ((event, call[event] or {}) for event in ("arrival", "departure"))
    return {event: {key: time for key, time in own.items() if time >= 0} or None for event, own in windows}


def _feed_on(scenario: Scenario, feed: SourceFeed, today: DateSet) -> Document:
    """Without the trips that have fewer dates than their trains and lack this one. A variant has its trip's id."""
    known, ids = {own.id for own in scenario.calendars}, dict[str, str]()
    for row in csv.DictReader(feed.trips):
        if row.get("calendar") not in known or scenario.dates.of(row["calendar"]) & today:
            ids[row.get("trip_id", "")] = row.get("variant_of") or row.get("trip_id", "")
    return feed.document() | {
        name: list(_renamed(getattr(feed, name), ids)) for name in ("trips", "stop_times")
    }


def _renamed(lines: Sequence[str], ids: Mapping[str, str]) -> Iterator[str]:
    yield from lines[:1]
    for row in csv.DictReader(lines):
        if row.get("trip_id") in ids:
            csv.writer(text := io.StringIO(), lineterminator="").writerow(
                (row | {"trip_id": ids[row["trip_id"]]}).values()
            )
            yield text.getvalue()
