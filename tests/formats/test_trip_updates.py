from datetime import UTC, date, datetime

from google.transit.gtfs_realtime_pb2 import FeedMessage, TripDescriptor

from meetpass.formats.gtfs.realtime import write_trip_updates
from meetpass.timetable.result import TimetableTrain

MADE_AT = datetime(2027, 3, 28, 4, tzinfo=UTC)


def train(name, status=None, **times):
    calls = [
        {
            "site": site,
            "arrival_s": arrival,
            "departure_s": departure,
            "arrival": "",
            "departure": "",
            "track": 1,
        }
        for site, (arrival, departure) in times.items()
    ]
    calls[0]["departure_status"] = status
    return TimetableTrain(id=name, service="S", direction="up", calls=calls)


def updates(published, planned, day=date(2027, 1, 5)):
    feed = FeedMessage.FromString(write_trip_updates(published, planned, day, "Europe/Oslo", MADE_AT))
    assert (feed.header.gtfs_realtime_version, feed.header.timestamp) == ("2.0", MADE_AT.timestamp())
    return {entity.id: entity.trip_update for entity in feed.entity}


def test_trains_that_are_late_cut_short_cancelled_or_added():
    run = {"A": (0, 0), "B": (100, 100), "C": (200, 230), "D": (300, 300)}
    late = train("1", "reported", A=(0, 60), B=(160, 400), C=(500, 530))
    extra = train("3", A=(900, 900), B=(1000, 1100), D=(1300, 1300))
    feed = updates([train("1", **run), train("2", **run)], [late, extra])

    at_a, at_c, at_d = feed["1"].stop_time_update  # its wait at B is no stop of the published feed
    assert [(at.stop_id, at.stop_sequence) for at in (at_a, at_c, at_d)] == [("A", 1), ("C", 2), ("D", 3)]
    assert (at_a.departure.delay, at_c.arrival.delay, at_d.schedule_relationship) == (60, 300, at_d.SKIPPED)
    assert at_a.departure.HasField("uncertainty") and not at_c.arrival.HasField("uncertainty")
    assert (feed["2"].trip.schedule_relationship, len(feed["2"].stop_time_update)) == (
        TripDescriptor.CANCELED,
        0,
    )
    assert feed["3"].trip.schedule_relationship == TripDescriptor.NEW
    assert [at.stop_id for at in feed["3"].stop_time_update] == ["A", "D"]


def test_times_follow_the_clock_on_the_day_it_changes_and_run_past_midnight():
    trains = [train("1", A=(6 * 3600,) * 2, B=(25 * 3600,) * 2)]
    update = updates(trains, trains, date(2027, 3, 28))["1"]
    assert update.trip.start_date == "20270328"
    assert [datetime.fromtimestamp(at.arrival.time, UTC) for at in update.stop_time_update] == [
        datetime(2027, 3, 28, hour, tzinfo=UTC) for hour in (4, 23)
    ]
