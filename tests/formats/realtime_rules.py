"""The rules of the GTFS-Realtime validator that bear on trip updates, restated under their ids.

They are published in RULES.md of github.com/MobilityData/gtfs-realtime-validator, first by CUTR at the University
of South Florida. Left out are those for vehicle positions, alerts, frequencies and `start_time`, which meetpass does
not write. Where a rule says `ADDED`, `NEW` counts too: the specification has replaced the one by the other.
"""

import csv
import io
import re
import zipfile
from itertools import pairwise

from google.transit.gtfs_realtime_pb2 import FeedMessage, TripDescriptor

POSIX = range(1_104_537_600, 2**32)
"""Seconds, and no earlier than 2005."""


def table(gtfs, name):
    text = zipfile.ZipFile(io.BytesIO(gtfs)).read(name).decode("utf-8-sig")
    return list(csv.DictReader(text.splitlines()))


def broken_rules(gtfs, data, fetched_at, before=None):
    """The ids of the rules that a feed breaks. `before` is the one that was fetched last."""
    feed = FeedMessage.FromString(data)
    rules = [*_header(feed, fetched_at)]
    if before is not None:
        rules += _sequel(FeedMessage.FromString(before), feed)
    for entity in feed.entity:
        rules += _trip(gtfs, entity.trip_update, feed.header.timestamp)
    return {rule for rule, holds in rules if not holds}


def _header(feed, fetched_at):
    header, vehicles = feed.header, [entity.trip_update.vehicle.id for entity in feed.entity]
    yield "E001", header.timestamp in POSIX
    yield "E038", header.gtfs_realtime_version in ("1.0", "2.0")
    yield "E039", not any(entity.HasField("is_deleted") for entity in feed.entity)
    yield "E048", header.HasField("timestamp")
    yield "E049", header.HasField("incrementality")
    yield "E050", header.timestamp <= fetched_at
    yield "E052", len(set(vehicles)) == len(vehicles)
    yield "W002", all(vehicles)
    yield "W008", fetched_at - header.timestamp <= 65


def _sequel(before, feed):
    interval = feed.header.timestamp - before.header.timestamp
    yield "E017", interval != 0 or feed == before
    yield "E018", interval >= 0
    yield "W007", interval <= 35


def _trip(gtfs, update, header_timestamp):
    trip, stops = update.trip, update.stop_time_update
    added = trip.schedule_relationship in (TripDescriptor.ADDED, TripDescriptor.NEW)
    row = next((row for row in table(gtfs, "trips.txt") if row["trip_id"] == trip.trip_id), None)
    yield "W001", update.HasField("timestamp")
    yield "W006", trip.HasField("trip_id")
    yield "W009", all(part.HasField("schedule_relationship") for part in (trip, *stops))
    yield "E003", added or row is not None
    yield "E004", trip.route_id in {route["route_id"] for route in table(gtfs, "routes.txt")}
    yield "E012", update.timestamp <= header_timestamp
    yield "E016", not added or row is None
    yield "E021", re.fullmatch(r"\d{8}", trip.start_date)
    yield "E041", stops or trip.schedule_relationship == TripDescriptor.CANCELED
    if row is not None:
        yield "E024", not trip.HasField("direction_id") or str(trip.direction_id) == row["direction_id"]
        yield "E035", trip.route_id == row["route_id"]
        calls = (call for call in table(gtfs, "stop_times.txt") if call["trip_id"] == trip.trip_id)
        listed = {int(call["stop_sequence"]): call["stop_id"] for call in calls}
        yield "E051", all(stop.stop_sequence in listed for stop in stops)
        yield "E045", all(listed.get(stop.stop_sequence, stop.stop_id) == stop.stop_id for stop in stops)
    yield "E011", {stop.stop_id for stop in stops} <= {stop["stop_id"] for stop in table(gtfs, "stops.txt")}
    yield from _stops(stops)


def _stops(stops):
    timed = []
    for stop in stops:
        events = [getattr(stop, name) for name in ("arrival", "departure") if stop.HasField(name)]
        times = [event.time for event in events]
        yield "E001", all(time in POSIX for time in times)
        yield "E025", times == sorted(times)
        yield "E040", stop.HasField("stop_id") or stop.HasField("stop_sequence")
        yield "E042", not events or stop.schedule_relationship != stop.NO_DATA
        yield "E043", events or stop.schedule_relationship != stop.SCHEDULED
        yield "E044", all(event.HasField("time") or event.HasField("delay") for event in events)
        timed += [times] if times else []
    yield "E022", all(max(earlier) < min(later) for earlier, later in pairwise(timed))
    for earlier, later in pairwise(stops):
        yield "E002", earlier.stop_sequence <= later.stop_sequence
        yield "E036", earlier.stop_sequence != later.stop_sequence
        yield "E037", earlier.stop_id != later.stop_id
