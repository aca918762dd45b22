"""A plan as GTFS-Realtime trip updates to the feed of the published timetable."""

from collections.abc import Sequence
from datetime import date, datetime, time
from typing import Any
from zoneinfo import ZoneInfo

from google.transit import gtfs_realtime_pb2 as realtime

from meetpass.formats.gtfs.ids import FeedTrip, feed_trip
from meetpass.scenario.given_timetable import TimeStatus
from meetpass.timetable.result import TimetableTrain


def write_trip_updates(
    published: Sequence[TimetableTrain],
    planned: Sequence[TimetableTrain],
    day: date,
    timezone: str,
    made_at: datetime,
) -> bytes:
    """A full data set: every train, at each stop that the published feed gives it."""
    feed = realtime.FeedMessage()
    feed.header.gtfs_realtime_version = "2.0"
    feed.header.incrementality = realtime.FeedHeader.FULL_DATASET
    feed.header.timestamp = int(made_at.timestamp())
    # GTFS counts from twelve hours before noon, which is not midnight on the days when clocks change.
    origin = int(datetime.combine(day, time(12), ZoneInfo(timezone)).timestamp()) - 12 * 3600
    trips, running = [feed_trip(train) for train in published], {train.id: train for train in planned}
    for trip in trips:
        if (train := running.pop(trip.trip_id, None)) is None:
            _add_trip(feed, trip, day, realtime.TripDescriptor.CANCELED)
        else:
            _add_stops(_add_trip(feed, trip, day, realtime.TripDescriptor.SCHEDULED), trip, train, origin)
    known = {stop.stop_id for trip in trips for stop in trip.stops}
    for train in running.values():
        trip = feed_trip(train)
        trip = trip._replace(stops=[stop for stop in trip.stops if stop.stop_id in known])
        if len(trip.stops) > 1:
            _add_stops(_add_trip(feed, trip, day, realtime.TripDescriptor.NEW), trip, train, origin)
    return bytes(feed.SerializeToString())


def _add_trip(feed: Any, trip: FeedTrip, day: date, relationship: int) -> Any:
    update = feed.entity.add(id=trip.trip_id).trip_update
    update.trip.trip_id, update.trip.route_id = trip.trip_id, trip.route_id
    update.trip.direction_id = trip.direction_id
    update.trip.start_date = day.isoformat().replace("-", "")
    update.trip.schedule_relationship = relationship
    return update


def _add_stops(update: Any, trip: FeedTrip, train: TimetableTrain, origin: int) -> None:
    calls = {call.site: call for call in train.calls}
    scheduled = update.trip.schedule_relationship == realtime.TripDescriptor.SCHEDULED

    def fill(event: Any, seconds: int, published_s: int, status: TimeStatus | None) -> None:
        event.time = origin + seconds
        if scheduled:
            event.delay = seconds - published_s
        if status == "reported":
            event.uncertainty = 0

    for stop in trip.stops:
        at = update.stop_time_update.add(stop_sequence=stop.stop_sequence, stop_id=stop.stop_id)
        if (call := calls.get(stop.call.site)) is None:
            at.schedule_relationship = at.SKIPPED
        else:
            fill(at.arrival, call.arrival_s, stop.call.arrival_s, call.arrival_status)
            fill(at.departure, call.departure_s, stop.call.departure_s, call.departure_status)
