"""Trip updates in the ids of the feed that a scenario was imported from."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import timedelta
from typing import Any

from google.transit import gtfs_realtime_pb2 as realtime

from meetpass.formats.gtfs.cells import compact
from meetpass.formats.gtfs.itineraries import Itineraries, with_frequencies
from meetpass.formats.gtfs.source import DAY_MARKS, Itinerary, Source
from meetpass.scenario.models import Scenario
from meetpass.scenario.service_day import ServiceDay
from meetpass.scenario.values import format_clock
from meetpass.timetable.result import TimetableTrain

_TRIP = realtime.TripDescriptor


def in_imported_ids(
    data: bytes, scenario: Scenario, published: Sequence[TimetableTrain], day: ServiceDay
) -> bytes:
    """`data` has an update for each train, by the ids of trains and sites. The answer has one for each trip."""
    source, message = Source(scenario), realtime.FeedMessage.FromString(data)
    itineraries, answer = (
        Itineraries(scenario, source, published),
        realtime.FeedMessage(header=message.header),
    )
    updates = {entity.id: entity.trip_update for entity in message.entity}
    repeated = {row["trip_id"] for row in with_frequencies(itineraries.trips, source.files["frequencies"])[1]}
    for trip in itineraries.trips:
        for days, own in _departures(trip, updates):
            service_day = ServiceDay(day.date + timedelta(days), day.timezone)
            update = answer.entity.add(id=trip.id + DAY_MARKS[days]).trip_update
            _fill(update, trip, own, service_day)
            if trip.template in repeated:
                update.trip.trip_id, update.trip.start_time = trip.template, format_clock(trip.start)
    for entity in message.entity:
        if entity.trip_update.trip.schedule_relationship == _TRIP.NEW:
            entity.trip_update.trip.route_id = itineraries.route_id(entity.trip_update.trip.route_id)
            for stop in entity.trip_update.stop_time_update:
                stop.stop_id = itineraries.stop_id(stop.stop_id)
            answer.entity.append(entity)
    return bytes(answer.SerializeToString())


def _departures(trip: Itinerary, updates: Mapping[str, Any]) -> Iterator[tuple[int, dict[str, Any]]]:
    """Its service days, counted from this one, each with the updates of its trains."""
    marks = {round(trip.day_s / 86_400): ""} if trip.day_s else DAY_MARKS
    for days, mark in marks.items():
        if own := {train: updates[train + mark] for train in trip.trains if train + mark in updates}:
            yield days, own


def _fill(update: Any, trip: Itinerary, own: Mapping[str, Any], day: ServiceDay) -> None:
    update.timestamp = min(each.timestamp for each in own.values())
    update.vehicle.id = next(iter(own.values())).vehicle.id
    update.trip.trip_id, update.trip.route_id = trip.id, trip.cells["route_id"]
    update.trip.start_date = compact(day.date)
    if trip.cells.get("direction_id") in ("0", "1"):
        update.trip.direction_id = int(trip.cells["direction_id"])
    cancelled = {train for train, each in own.items() if each.trip.schedule_relationship == _TRIP.CANCELED}
    if len(cancelled) == len(own) and all(stop.site for stop in trip.stops):
        update.trip.schedule_relationship = _TRIP.CANCELED
        return
    update.trip.schedule_relationship = _TRIP.SCHEDULED
    known = {(train, at.stop_id): at for train, each in own.items() for at in each.stop_time_update}
    for stop in trip.stops:
        trains = stop.trains[0] or stop.trains[1], stop.trains[1] or stop.trains[0]
        sides = [known.get((train, stop.site)) for train in trains]
        if cancelled.isdisjoint(trains) and all(side is None for side in sides):
            continue
        sequence = int(stop.cells["stop_sequence"]) % 2**32
        at = update.stop_time_update.add(stop_sequence=sequence, stop_id=stop.cells["stop_id"])
        served = any(side is not None and side.schedule_relationship != at.SKIPPED for side in sides)
        at.schedule_relationship = at.NO_DATA if served else at.SKIPPED
        for event, side, due in zip(("arrival", "departure"), sides, stop.times or (0, 0), strict=True):
            if side is not None and side.HasField(event):
                at.schedule_relationship = at.SCHEDULED
                getattr(at, event).CopyFrom(getattr(side, event))
                getattr(at, event).delay = getattr(side, event).time - day.origin - due
