"""The ids under which a train and its stops are published, in a feed and in its updates alike."""

from typing import NamedTuple

from meetpass.timetable.result import TimetableCall, TimetableTrain


class FeedStop(NamedTuple):
    stop_id: str
    stop_sequence: int
    call: TimetableCall


class FeedTrip(NamedTuple):
    trip_id: str
    route_id: str
    direction_id: int
    stops: list[FeedStop]


def feed_trip(train: TimetableTrain) -> FeedTrip:
    """A train has no stop where it passes."""
    first, *between, last = train.calls
    calls = [first, *(call for call in between if call.departure_s > call.arrival_s), last]
    stops = [FeedStop(call.site, sequence, call) for sequence, call in enumerate(calls, 1)]
    return FeedTrip(train.id, train.service, 0 if train.direction == "up" else 1, stops)
