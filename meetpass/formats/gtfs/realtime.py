"""A plan as GTFS-Realtime trip updates to the feed of the published timetable."""

from collections.abc import Collection, Sequence
from datetime import date, datetime
from typing import Any

from google.transit import gtfs_realtime_pb2 as realtime

from meetpass.formats.gtfs.ids import FeedTrip, feed_trip
from meetpass.formats.gtfs.outlook import Outlook, Reports, planned_outlook
from meetpass.scenario.recovery import SECOND_PART
from meetpass.scenario.service_day import ServiceDay
from meetpass.scenario.trains import ARRIVAL, DEPARTURE
from meetpass.timetable.result import TimetableTrain

_TRIP = realtime.TripDescriptor


def write_trip_updates(
    published: Sequence[TimetableTrain],
    planned: Sequence[TimetableTrain],
    day: date,
    timezone: str,
    made_at: datetime,
    *,
    now: datetime | None = None,
    public: Collection[tuple[str, str]] | None = None,
    reports: Reports | None = None,
    set_aside: Collection[str] = (),
) -> bytes:
    """A full data set of the passenger trains, as of `now`, from a plan that was `made_at` some time before.

    `public` has each train with each site where passengers may board or alight: every stop, unless given.
    `reports` are given while the plan does not answer them. Nothing is predicted for trains that are `set_aside`.
    """
    feed = _Feed(day, timezone, now or made_at)
    running = {train.id: train for train in planned}

    def outlook(train: TimetableTrain, name: str) -> Outlook:
        in_plan = planned_outlook(running.pop(train.id, None), made_at)
        if train.id in set_aside:
            reported = {key: time for key, time in in_plan.times.items() if time.reported}
            return Outlook([call.site for call in train.calls], reported, made_at)
        return reports.outlook(train, in_plan, name) if reports else in_plan

    def public_part(trip: FeedTrip) -> FeedTrip:
        stops = [stop for stop in trip.stops if public is None or (trip.trip_id, stop.call.site) in public]
        return trip._replace(stops=stops)

    trips, offered = list(map(feed_trip, published)), []
    for train, trip in zip(published, trips, strict=True):
        expected = outlook(train, train.id)
        if public_part(trip).stops:
            offered.append(trip)
            feed.add(trip, _TRIP.SCHEDULED if expected.sites else _TRIP.CANCELED, expected)

    stop_ids, names = (
        {stop.stop_id for trip in trips for stop in trip.stops},
        {train.id for train in published},
    )
    for train in list(running.values()):
        whole = train.id.removesuffix(SECOND_PART)
        trip, expected = public_part(feed_trip(train)), outlook(train, whole if whole in names else train.id)
        # Consumers know a new trip only from its update, so it has no stop without a time.
        timed = {site for site, _ in expected.times if site in expected.sites}
        stops = [stop for stop in trip.stops if stop.stop_id in stop_ids and stop.call.site in timed]
        if len(stops) > 1 and offered:
            trip = trip._replace(stops=stops)
            feed.add(trip._replace(route_id=_route_for(trip, offered)), _TRIP.NEW, expected)
    return bytes(feed.message.SerializeToString())


def _route_for(extra: FeedTrip, offered: Sequence[FeedTrip]) -> str:
    """Its own service if that is a passenger route of the feed, or else the route of the trip most like it."""
    stop_ids = {stop.stop_id for stop in extra.stops}

    def likeness(trip: FeedTrip) -> tuple[bool, int, bool, int]:
        shared = sum(stop.stop_id in stop_ids for stop in trip.stops)
        return (
            trip.route_id == extra.route_id,
            shared,
            trip.direction_id == extra.direction_id,
            -len(trip.stops),
        )

    return max(offered, key=likeness).route_id


class _Feed:
    def __init__(self, day: date, timezone: str, now: datetime) -> None:
        self.message = realtime.FeedMessage()
        self.message.header.gtfs_realtime_version = "2.0"
        self.message.header.incrementality = realtime.FeedHeader.FULL_DATASET
        self.message.header.timestamp = int(now.timestamp())
        self._day = day
        self._origin = ServiceDay(day, timezone).origin

    def add(self, trip: FeedTrip, relationship: int, outlook: Outlook) -> None:
        update = self.message.entity.add(id=trip.trip_id).trip_update
        update.timestamp = min(int(outlook.as_of.timestamp()), self.message.header.timestamp)
        update.trip.trip_id, update.trip.route_id = trip.trip_id, trip.route_id
        update.trip.direction_id = trip.direction_id
        update.trip.start_date = self._day.isoformat().replace("-", "")
        update.trip.schedule_relationship = relationship
        update.vehicle.id = trip.trip_id  # meetpass knows no vehicle by any other name than its train's
        if relationship != _TRIP.CANCELED:
            self._add_stops(update, trip, outlook)

    def _add_stops(self, update: Any, trip: FeedTrip, outlook: Outlook) -> None:
        scheduled = update.trip.schedule_relationship == _TRIP.SCHEDULED
        earliest_s = -1
        for stop in trip.stops:
            at = update.stop_time_update.add(stop_sequence=stop.stop_sequence, stop_id=stop.stop_id)
            site = stop.call.site
            at.schedule_relationship = at.NO_DATA if site in outlook.sites else at.SKIPPED
            events = [
                (ARRIVAL, at.arrival, stop.call.arrival_s),
                (DEPARTURE, at.departure, stop.call.departure_s),
            ]
            if site == outlook.sites[-1] and stop is not trip.stops[-1]:
                del events[DEPARTURE]  # it ends here, short of its published end
            for kind, event, published_s in events if site in outlook.sites else ():
                # Reports can be out of order with each other, and a trip's times must rise.
                if (known := outlook.times.get((site, kind))) is None or known.seconds < earliest_s:
                    continue
                at.schedule_relationship, earliest_s = at.SCHEDULED, known.seconds
                event.time = self._origin + known.seconds
                if scheduled:
                    event.delay = known.seconds - published_s
                if known.reported:
                    event.uncertainty = 0
            earliest_s += at.schedule_relationship == at.SCHEDULED
