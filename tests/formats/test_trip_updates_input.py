"""A day reads GTFS-Realtime. U stops at B, at C for a meet, and at D; its times are seconds after 00:00 UTC."""

from datetime import UTC, datetime

import pytest
from google.protobuf.json_format import ParseDict
from google.transit.gtfs_realtime_pb2 import FeedMessage

from meetpass import InvalidInput, OperatingDay
from tests.dispatch.cases import HOURLY, HOURLY_PLAN, calls_of

ORIGIN = int(datetime(2027, 1, 5, tzinfo=UTC).timestamp())


@pytest.fixture
def day():
    return OperatingDay(HOURLY, HOURLY_PLAN, date="2027-01-05")


def feed(now, *updates):
    entities = [{"id": str(number), "trip_update": update} for number, update in enumerate(updates)]
    header = {"gtfs_realtime_version": "2.0", "timestamp": ORIGIN + now}
    return ParseDict({"header": header, "entity": entities}, FeedMessage()).SerializeToString()


def trip(name, *stops, **descriptor):
    return {"trip": {"trip_id": name, **descriptor}, "stop_time_update": list(stops)}


def said(events, field):
    return [
        {key: value for key, value in item.items() if key not in ("id", "as_of")}
        for item in events.get(field, ())
    ]


def test_what_has_passed_is_an_actual_and_the_next_stop_has_the_delay(day):
    stops = [
        {"stop_id": "A", "departure": {"time": ORIGIN + 20}},
        {"stop_sequence": 2, "arrival": {"delay": 30}, "departure": {"delay": 100}},
        {"stop_id": "C", "arrival": {"delay": 999}},
    ]
    events = day.report_trip_updates(message := feed(400, trip("U", *stops), trip("D") | {"delay": 60}))
    assert said(events, "actuals") == [
        {"train": "U", "site": "A", "departure": 20},
        {"train": "U", "site": "B", "arrival": 330},
    ]
    assert said(events, "delays") == [
        {"train": "U", "site": "B", "departure": 440},
        {"train": "D", "site": "C", "arrival": 800, "departure": 830},
    ]
    day.report_trip_updates(feed(410, trip("U", {"stop_id": "B", "departure": {"delay": 80}})))
    day.report_trip_updates(message)
    assert (day.revision, calls_of(day.replan(), "U")["B"]) == (2, (330, 420))


def test_an_old_time_is_logged_once_unless_it_changes(day):
    for now, delay, logged in ((5000, 9, 1), (5030, 9, 0), (5060, 8, 1)):
        events = day.report_trip_updates(
            feed(now, trip("U", {"stop_id": "A", "departure": {"delay": delay}}))
        )
        assert len(said(events, "actuals")) == logged


def test_the_feed_takes_back_only_its_own_cancellations(day):
    for now, relationship, running in ((0, "CANCELED", ["D"]), (0, "SCHEDULED", ["U", "D"])):
        day.report_trip_updates(feed(now, trip("U", schedule_relationship=relationship)))
        assert [train.id for train in day.replan().timetable] == running
    day.report({"now": 0, "cancel": ["U"]})
    day.report_trip_updates(feed(1, trip("U")))
    assert [train.id for train in day.replan().timetable] == ["D"]


def test_what_cannot_be_used_is_rejected_where_it_stands_in_the_feed(day):
    stops = [
        {"stop_id": "Z", "arrival": {"delay": 0}},
        {"stop_id": "A", "departure": {"delay": 350}},
        {"stop_id": "B", "arrival": {"delay": 0}},
        {"stop_id": "C", "schedule_relationship": "SKIPPED"},
    ]
    events = day.report_trip_updates(
        feed(400, trip("Q"), trip("D", start_date="20270104"), trip("U", *stops))
    )
    assert {fault["path"]: fault["message"][:26] for fault in events["rejected"]} == {
        "/entity/0/trip_update/trip/trip_id": "there is no trip 'Q' on th",
        "/entity/1/trip_update/trip/start_date": "is '20270104', but this da",
        "/entity/2/trip_update/stop_time_update/0": "trip 'U' has no stop 'Z' o",
        "/entity/2/trip_update/stop_time_update/2": "is 00:05:00, before U's de",
        "/entity/2/trip_update/stop_time_update/3": "is skipped, but a train ke",
    }
    assert said(events, "actuals") == [{"train": "U", "site": "A", "departure": 350}]


@pytest.mark.parametrize(
    ("data", "path"), [(b'{"now": 1}', ""), (b"", "/header/timestamp"), (feed(-1), "/header/timestamp")]
)
def test_a_feed_with_no_time_of_this_day_is_refused(day, data, path):
    with pytest.raises(InvalidInput) as raised:
        day.report_trip_updates(data)
    assert [error.path for error in raised.value.errors] == [path]
