"""GTFS-Realtime trip updates as a body of events for an operating day."""

from collections.abc import Callable, Iterator, Sequence
from datetime import UTC, date, datetime
from typing import Any, NamedTuple
from zoneinfo import ZoneInfo

from google.protobuf.message import DecodeError
from google.transit import gtfs_realtime_pb2 as realtime

from meetpass.dispatch.bodies import take_in_part
from meetpass.dispatch.day import Taken, digest
from meetpass.errors import MOST_FAULTS, FieldError, InvalidInput, pointer
from meetpass.formats.gtfs.cells import parse_date, timezone_faults
from meetpass.formats.gtfs.live_trips import LiveCall, LiveTrip, LiveTrips
from meetpass.railway import Railway
from meetpass.scenario.disruption import DayState
from meetpass.scenario.given_timetable import GivenTrain
from meetpass.scenario.service_day import ServiceDay
from meetpass.scenario.values import MAX_SECONDS, Document

_DAYS = date(1971, 1, 1), date(2999, 12, 31)
_TRIP, _STOP = realtime.TripDescriptor, realtime.TripUpdate.StopTimeUpdate
_EVENTS = "arrival", "departure"
_REPEATED_FOR_S = 600
"""A feed says the same of the past again and again. After this long, what the day knows is not logged once more."""


def service_day(day: date | str | None, timezone: str) -> ServiceDay:
    """An operating day's date, which is today unless given, in its time zone. Raises `InvalidInput`."""
    errors = list(timezone_faults(timezone))
    found = datetime.now(UTC if errors else ZoneInfo(timezone)).date() if day is None else parse_date(day)
    if found is None or not _DAYS[0] <= found <= _DAYS[1]:
        errors.append(FieldError("/date", f"must be a date from {_DAYS[0]} to {_DAYS[1]}, as YYYY-MM-DD"))
    if errors or found is None:
        raise InvalidInput(errors)
    return ServiceDay(found, timezone)


def take_trip_updates(
    data: bytes,
    day: ServiceDay,
    railway: Railway,
    published: Sequence[GivenTrain],
    known: DayState,
    take: Callable[[object], Taken],
) -> Taken:
    """What `take` makes of the feed's good updates. Faults point into the feed, as in its JSON form.

    Raises `InvalidInput` for a feed that cannot be read, or has no usable timestamp.
    """
    feed, origin = _parsed(data), day.origin
    if not 0 <= (now := feed.header.timestamp - origin) <= MAX_SECONDS:
        cause = f"is not on or after this day, {day.date} in {day.timezone}, in POSIX seconds"
        raise InvalidInput(
            [FieldError("/header/timestamp", cause if feed.header.timestamp else "is required")]
        )
    body = _Body(day, now, LiveTrips(railway, published, known), known)
    for index, entity in enumerate(feed.entity):
        if entity.HasField("trip_update") and not entity.is_deleted:
            body.add(entity.trip_update, pointer("entity", index, "trip_update"))
    try:
        taken = take_in_part(
            {"now": now, **{field: items for field, items in body.lists.items() if items}}, take
        )
    except InvalidInput as invalid:
        raise InvalidInput(map(body.in_feed, invalid.errors)) from None
    rejected = list(dict.fromkeys([*body.faults, *map(body.in_feed, taken.rejected)]))[:MOST_FAULTS]
    # What a feed comes to depends on what the day knows, so a repeat is told by its bytes.
    if (fingerprint := digest(data)) in known.bodies or taken.known is known:
        return Taken(known, taken.events, rejected)
    bodies = [*taken.known.bodies, fingerprint]
    return Taken(taken.known.model_copy(update={"bodies": bodies}), taken.events, rejected)


def _parsed(data: bytes) -> Any:
    try:
        return realtime.FeedMessage.FromString(data)
    except DecodeError:
        raise InvalidInput([FieldError("", "is not a GTFS-Realtime FeedMessage in protobuf form")]) from None


class _Timed(NamedTuple):
    """What an update says of one stop."""

    call: LiveCall
    times: dict[str, int]
    path: str


class _Body:
    def __init__(self, day: ServiceDay, now: int, trips: LiveTrips, known: DayState) -> None:
        self._date, self._origin, self._now, self._trips = day.date, day.origin, now, trips
        self.lists: dict[str, list[Any]] = {"actuals": [], "delays": [], "cancel": [], "withdraw": []}
        self.faults: list[FieldError] = []
        self._sources = {"/now": "/header/timestamp"}
        self._cancelled = {item.train: item.id for item in known.cancellations}
        self._reported = {
            (item.train, item.site, event): getattr(item, event)
            for item in known.actuals
            for event in _EVENTS
            if getattr(item, event) is not None
        }

    def add(self, update: Any, path: str) -> None:
        descriptor = update.trip
        if descriptor.start_date and parse_date(str(descriptor.start_date)) != self._date:
            cause = f"is {descriptor.start_date[:20]!r}, but this day is {self._date:%Y%m%d}"
            self.faults.append(FieldError(f"{path}/trip/start_date", cause))
        elif (trip := self._trips.find(descriptor.trip_id, descriptor.start_time)) is None:
            cause = f"there is no trip {descriptor.trip_id[:100]!r} on this day"
            self.faults.append(
                FieldError(f"{path}/trip/trip_id", cause if descriptor.trip_id else "is required")
            )
        elif descriptor.schedule_relationship in (_TRIP.CANCELED, _TRIP.DELETED):
            for train in (own for own in trip.trains if own not in self._cancelled):
                self._add("cancel", {"id": _own_id("cancelled", train), "train": train}, path)
        else:
            for train in trip.trains:  # A dispatcher's cancellation is not the feed's to take back.
                if self._cancelled.get(train) == (name := _own_id("cancelled", train)):
                    self._add("withdraw", name, path)
            self._add_times(list(self._timed_stops(trip, update, path)) or self._all_late(trip, update, path))

    def in_feed(self, fault: FieldError) -> FieldError:
        """A fault of the body, laid on the update that its item came from."""
        return FieldError(self._sources.get("/".join(fault.path.split("/")[:3]), ""), fault.message)

    def _add_times(self, stops: Sequence[_Timed]) -> None:
        """All that has passed is an actual, and the first stop with a time to come gives the train's delay."""
        for call, times, path in stops:
            where = {"train": call.train, "site": call.site}
            actual = {
                event: time
                for event, time in times.items()
                if time <= self._now
                if time > self._now - _REPEATED_FOR_S
                or self._reported.get((call.train, call.site, event)) != time
            }
            if actual:
                self._add("actuals", where | actual, path)
            if coming := {event: time for event, time in times.items() if time > self._now}:
                self._add("delays", {"id": _own_id("estimate", call.train), **where, **coming}, path)
                return

    def _timed_stops(self, trip: LiveTrip, update: Any, path: str) -> Iterator[_Timed]:
        position = -1
        for index, stop in enumerate(update.stop_time_update):
            at, sequence = (
                f"{path}/stop_time_update/{index}",
                stop.stop_sequence if stop.HasField("stop_sequence") else None,
            )
            if stop.schedule_relationship == _STOP.NO_DATA:
                continue
            try:
                position = trip.position(stop.stop_id, sequence, after=position)
                if stop.schedule_relationship == _STOP.SKIPPED:
                    raise ValueError(
                        "is skipped, but a train keeps its stops: cancel it, or give a short turn"
                    )
                call = trip.calls[position]
                events = (event for event in _EVENTS if stop.HasField(event))
                times = {event: self._time(call, event, getattr(stop, event)) for event in events}
                if call.departs_as and "departure" in times:
                    yield _Timed(call, {event: times[event] for event in times if event == "arrival"}, at)
                    call, times = call._replace(train=call.departs_as), {"departure": times["departure"]}
                yield _Timed(call, times, at)
            except ValueError as error:
                self.faults.append(FieldError(at, str(error)))

    def _all_late(self, trip: LiveTrip, update: Any, path: str) -> list[_Timed]:
        """A delay that is given for the whole trip is an estimate for its next stop, and says nothing of the past."""
        for call in trip.calls if update.HasField("delay") and not update.stop_time_update else ():
            times = {event: due + update.delay for event, due in call.published.items()}
            if coming := {event: time for event, time in times.items() if time > self._now}:
                return [_Timed(call, coming, f"{path}/delay")]
        return []

    def _time(self, call: LiveCall, event: str, given: Any) -> int:
        if given.HasField("time"):
            seconds = int(given.time) - self._origin
        elif given.HasField("delay") and call.published:
            seconds = call.published[event] + int(given.delay)
        else:
            raise ValueError(f"needs a time for its {event}" + ", or a delay" * bool(call.published))
        if not 0 <= seconds <= MAX_SECONDS:
            raise ValueError(f"has its {event} outside this day, {self._date}")
        return seconds

    def _add(self, field: str, item: Document | str, source: str) -> None:
        self._sources[pointer(field, len(self.lists[field]))] = source
        self.lists[field].append(item)


def _own_id(kind: str, train: str) -> str:
    """The same in every feed, so that each estimate of a train replaces its last."""
    return f"feed:{kind}:{train}"[:200]
