"""Services for a feed's trains, and the feed's own timetable for them."""

import math
import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from itertools import chain, count, pairwise
from typing import Any

from meetpass.formats.gtfs.cells import one_line
from meetpass.formats.gtfs.reading import Trip, TripReader
from meetpass.formats.gtfs.runs import FeedCall, Tracks, TripRun
from meetpass.formats.gtfs.source import DAY_MARKS
from meetpass.formats.gtfs.vehicles import FeedLink
from meetpass.scenario.calendars import DateSet
from meetpass.scenario.line import Line, Site
from meetpass.scenario.models import Rules
from meetpass.scenario.network import NoRoute
from meetpass.scenario.values import Document, format_clock

_LONGEST_ID = 180
_KIND_OF_TRAIN = re.compile(r"\D{0,4}")


def train_ids(groups: Sequence[Sequence[TripRun]]) -> dict[TripRun, str]:
    """The trips' short names, where those of a whole group tell a date's trains apart; and otherwise their ids.

    Some feeds put the kind of train there, such as `IC`.
    """
    ids: dict[TripRun, str] = {}
    taken: set[str] = set()
    trips = {(run.trip.id, run.trip.day): run.trip for runs in groups for run in runs}.values()
    dates, ambiguous = defaultdict[tuple[str, int], DateSet](int), set[tuple[str, int]]()
    for trip in trips:
        ambiguous |= {(trip.name, trip.day)} if dates[trip.name, trip.day] & trip.dates else set()
        dates[trip.name, trip.day] |= trip.dates
    for runs in groups:
        by_name = all(
            (run.trip.name, run.trip.day) not in ambiguous and not _KIND_OF_TRAIN.fullmatch(run.trip.name)
            for run in runs
        )
        for run in sorted(runs, key=lambda run: -run.trip.dates.bit_count()):
            stem = id = (run.trip.name if by_name else run.trip.id)[:_LONGEST_ID] + DAY_MARKS[run.trip.day]
            part = 1
            while id in taken:
                id = f"{stem}/{(part := part + 1)}"
            taken.add(id)
            ids[run] = id
    return {run: ids[run] for runs in groups for run in runs}


def service(id: str, run: TripRun, tracks: Tracks, *, retime: bool, calendar: str = "") -> dict[str, Any]:
    """It may run and stop as briefly as any train like it. Unless `retime`, it leaves no stop before its time."""
    factor, sites = Rules.model_fields["run_time_factor"].default, tracks.line.sites
    first, last = run.calls[0], run.calls[-1]
    calls = []
    if run.fixed and (dwell := _own_dwell(first, sites[first.site])):
        calls.append({"site": sites[first.site].id} | dwell)
    for before, call in pairwise(run.calls):
        site = sites[call.site]
        own = call.arrival - before.departure
        least = min(own, call.least_run_s)
        override: dict[str, Any] = {"site": site.id, "run_s": {"min": least}}
        if own > factor * least - 1:
            override["run_s"]["max"] = max(own, math.floor(factor * least))
        if call is last:
            override["arrival"] = {"target": format_clock(max(call.arrival, (call.published or (0, 0))[0]))}
        elif call.public != bool(site.dwell_s.min):
            shortest = min(call.least_dwell_s, call.departure - call.arrival)
            greatest = site.dwell_s.max
            override["dwell_s"] = {"min": shortest} | (
                {} if greatest is None else {"max": max(shortest, greatest)}
            )
        if run.fixed:
            override |= _own_dwell(call, site)
        if call is not last and call.public and call.published and not retime:
            override["departure"] = {"earliest": format_clock(max(0, call.published[1]))}
        calls.append(override)
    earliest = max(0, min(first.departure, first.published[1])) if first.published else first.departure
    return {
        "id": id,
        "part_of": run.trip.route.name[:_LONGEST_ID],
        "from": sites[first.site].id,
        "to": sites[last.site].id,
        **_via([call.site for call in run.calls], tracks),
        **({"calendar": calendar} if calendar else {}),
        "departure": {"earliest": format_clock(earliest), "target": format_clock(first.departure)},
        "calls": calls,
    }


def _own_dwell(call: FeedCall, site: Site) -> dict[str, Any]:
    """A fixed train cannot give way to a site's range, so the range gives way to it."""
    stay, allowed = call.departure - call.arrival, site.dwell_s
    if (allowed.min or 0) <= stay <= (stay if allowed.max is None else allowed.max):
        return {}
    return {"dwell_s": {"min": stay if call.public else 0}}


def _via(way: Sequence[int], tracks: Tracks) -> dict[str, list[str]]:
    """Nothing, where the way is the only one with the fewest sections."""
    line, network = tracks.line, tracks.network
    sections = tuple(tracks.section(*leg) for leg in pairwise(way))
    try:
        if network.route(line.sites[way[0]].id, line.sites[way[-1]].id).sections == sections:
            return {}
    except NoRoute:
        pass
    via = []
    for (start, end), section in zip(pairwise(way), sections, strict=True):
        if sum(other == end for _, other in network.neighbours[start]) > 1:
            via.append(line.sections[section].id or "")
        elif end != way[-1]:
            via.append(line.sites[end].id)
    return {"via": via}


def timetable(id: str, run: TripRun, line: Line, *, published_only: bool = False) -> dict[str, Any]:
    calls = [
        {
            "site": line.sites[call.site].id,
            "arrival": format_clock(call.arrival),
            "departure": format_clock(call.departure),
        }
        for call in run.calls
        if call.published or not published_only
    ]
    return {"id": id, "calls": calls}


def link(own: FeedLink, ids: Mapping[TripRun, str], line: Line, calendar: str = "") -> dict[str, Any]:
    fields = {"from": ids[own.feeder], "to": ids[own.onward], "site": line.sites[own.site].id}
    more = {"min_s": own.min_s, "turnaround": own.turnaround, "next_day": own.next_day, "calendar": calendar}
    return fields | {name: value for name, value in more.items() if value}


class NamedDates:
    """The scenario's calendars: one for each of the feed's that a train has, and one for any other dates that need it.

    With one day chosen there are none, and every name is empty.
    """

    def __init__(self, reader: TripReader) -> None:
        self._reader, self._names = reader, dict[tuple[str, DateSet], str]()
        self.documents: dict[str, Document] = {}

    def of_trip(self, trip: Trip) -> str:
        return self._named(trip, trip.dates)

    def of_link(self, own: FeedLink) -> str:
        """It needs none if it holds whenever both its trains run."""
        return (
            ""
            if own.dates is None or own.dates == own.shared_dates
            else self._named(own.feeder.trip, own.dates)
        )

    def _named(self, trip: Trip, dates: DateSet) -> str:
        if (period := self._reader.period) is None:
            return ""
        if (key := (service_id := trip.row.text("service_id"), dates)) not in self._names:
            is_whole, stem = dates == self._reader.dates(trip.row), one_line(service_id)[:_LONGEST_ID]
            names = chain([stem] if is_whole and stem else [], (f"{stem}~{k}" for k in count(1)))
            name = self._names[key] = next(name for name in names if name not in self.documents)
            rows = self._reader.calendar_rows(service_id)
            self.documents[name] = rows.document(name, period) if is_whole else period.calendar(name, dates)
        return self._names[key]
