"""Which of a day's trains and sites the trips and stops of a GTFS-Realtime feed are."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from meetpass.formats.gtfs.source import Itinerary, Source
from meetpass.railway import Railway
from meetpass.scenario.disruption import Disruption
from meetpass.scenario.given_timetable import GivenTrain
from meetpass.scenario.recovery import SECOND_PART
from meetpass.scenario.values import format_clock


class LiveCall(NamedTuple):
    train: str
    site: str
    published: Mapping[str, int]
    """The times of its `arrival` and its `departure`. An extra train has none."""
    stop_id: str
    sequence: int | None
    """`None` where the train passes."""
    departs_as: str = ""
    """The train as which the trip goes on, where it reverses or parts from another."""


class LiveTrip(NamedTuple):
    id: str
    calls: Sequence[LiveCall]

    @property
    def trains(self) -> list[str]:
        return list(dict.fromkeys(call.train for call in self.calls))

    def position(self, stop_id: str, sequence: int | None, after: int) -> int:
        """That of the call that an update is for, by its stop's id if it has one. Raises `ValueError`."""
        if stop_id:
            found = [index for index, call in enumerate(self.calls) if stop_id in (call.stop_id, call.site)]
        elif sequence is not None:
            found = [index for index, call in enumerate(self.calls) if call.sequence == sequence]
        else:
            raise ValueError("needs a stop_id or a stop_sequence")
        if not found:
            stop = f"stop {stop_id[:100]!r}" if stop_id else f"stop_sequence {sequence}"
            raise ValueError(f"trip {self.id!r} has no {stop} on this line")
        return min(found, key=lambda index: (self.calls[index].sequence != sequence, index <= after))


class LiveTrips:
    def __init__(self, railway: Railway, published: Sequence[GivenTrain], known: Disruption) -> None:
        self._scenario, self._published = railway.scenario, {train.id: train for train in published}
        self._extra = {own.train_id(k): own for own in known.extra_services for k in range(own.count)}
        self._imported: dict[str, list[Itinerary]] = defaultdict(list)
        for trip in Source(railway.scenario).trips:
            if not trip.day_s:
                self._imported[trip.id].append(trip)
                self._imported[trip.template] += [trip] * bool(trip.template)

    def find(self, trip_id: str, start_time: str) -> LiveTrip | None:
        """The day publishes the later part of a train that is cut in two under an id of its own."""
        for trip in self._imported.get(trip_id, ()):
            is_meant = trip.id == trip_id or start_time.zfill(8) == format_clock(trip.start)
            if is_meant and (calls := list(self._as_imported(trip))):
                return LiveTrip(trip_id, calls)
        for name in (trip_id, trip_id.removesuffix(SECOND_PART)):
            if name in self._published:
                return LiveTrip(trip_id, self._as_exported(self._published[name]))
            if name in self._extra:
                sites = (
                    self._scenario.line.sites[site].id for site in self._scenario.route(self._extra[name])
                )
                return LiveTrip(trip_id, [LiveCall(name, site, {}, site, None) for site in sites])
        return None

    def _as_imported(self, trip: Itinerary) -> Iterator[LiveCall]:
        """Its stops on the line, with the ids and numbers of the feed that the day's scenario came from."""
        trains = (self._published[train] for train in trip.trains if train in self._published)
        calls = {(call.train, call.site): call for train in trains for call in self._as_exported(train)}
        for stop in trip.stops:
            if own := [calls[train, stop.site] for train in stop.trains if (train, stop.site) in calls]:
                times = {"arrival": own[0].published["arrival"], "departure": own[-1].published["departure"]}
                onward = own[-1].train if own[-1].train != own[0].train else ""
                sequence = int(stop.cells["stop_sequence"])
                yield LiveCall(own[0].train, stop.site, times, stop.cells["stop_id"], sequence, onward)

    def _as_exported(self, train: GivenTrain) -> list[LiveCall]:
        """The export numbers a train's ends and its stops from 1."""
        calls, stops = [], 0
        for index, call in enumerate(train.calls):
            arrival, departure = call.times
            is_stop = departure > arrival or index in (0, len(train.calls) - 1)
            stops += is_stop
            site = self._scenario.line.sites[self._scenario.network.site_by_name[call.site]].id
            times = {"arrival": arrival, "departure": departure}
            calls.append(LiveCall(train.id, site, times, site, stops if is_stop else None))
        return calls
