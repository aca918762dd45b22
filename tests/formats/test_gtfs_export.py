import csv
import io
import zipfile
from datetime import date, timedelta

import gtfs_guru
import pytest

from meetpass.formats.gtfs import write_gtfs
from tests.formats.samples import planned, refusal, sample_document

SETTINGS = {"start_date": "2031-03-01", "end_date": "20310630", "timezone": "Europe/Oslo"}


def rows(feed, name):
    with zipfile.ZipFile(io.BytesIO(feed)) as archive:
        return list(csv.DictReader(io.StringIO(archive.read(name).decode())))


@pytest.fixture
def feed_path(tmp_path):
    path = tmp_path / "feed.zip"
    path.write_bytes(
        write_gtfs(*planned(sample_document(names=("Ås", 'Bø, "east"', "Two\nlines", ""))), **SETTINGS)
    )
    return str(path)


@pytest.mark.filterwarnings("ignore")
def test_an_independent_library_reads_stops_but_no_passes_and_times_past_midnight(feed_path):
    import pygtfs  # here, as importing it warns

    schedule = pygtfs.Schedule(":memory:")
    pygtfs.append_feed(schedule, feed_path)
    stop_times = {
        trip.trip_id: [
            (call.stop_id, call.departure_time.total_seconds(), call.pickup_type)
            for call in sorted(trip.stop_times, key=lambda call: call.stop_sequence)
        ]
        for trip in schedule.trips
    }
    assert stop_times == {
        "up": [("A", 85_800, 0), ("C", 86_460, 1), ("D", 87_060, 0)],
        "down": [("D", 85_800, 0), ("B", 86_760, 0), ("A", 87_060, 0)],
    }
    assert {trip.trip_id: trip.direction_id for trip in schedule.trips} == {"up": 0, "down": 1}
    assert [stop.stop_name for stop in schedule.stops] == ["Ås", 'Bø, "east"', "Two lines", "D"]
    assert [(days.start_date, days.end_date) for days in schedule.services] == [
        (date(2031, 3, 1), date(2031, 6, 30))
    ]
    assert schedule.agencies[0].agency_timezone == "Europe/Oslo"


def test_an_independent_validator_finds_no_error(feed_path):
    assert [error.code for error in gtfs_guru.validate(feed_path, date="2031-03-01").errors()] == []


def test_by_default_the_feed_runs_for_a_year_in_utc():
    feed = write_gtfs(*planned(), agency_url="https://rail.example/")
    [days], [agency] = rows(feed, "calendar.txt"), rows(feed, "agency.txt")
    assert date.fromisoformat(days["end_date"]) - date.fromisoformat(days["start_date"]) == timedelta(364)
    assert list(agency.values()) == ["1", "Sample", "https://rail.example/", "Etc/UTC"]


def test_each_site_with_a_stop_needs_coordinates():
    document = sample_document()
    del document["line"]["sites"][2]["lon"]
    assert (
        refusal(write_gtfs, *planned(document))
        == "/line/sites/2/lon: GTFS needs lat and lon, as trains stop at 'C'"
    )


@pytest.mark.parametrize(
    ("setting", "words"),
    [
        ({"start_date": "01/03/2031"}, "/start_date: '01/03/2031' is not a date"),
        ({"end_date": "2031-02-28"}, "/end_date: 2031-02-28 is before the start date"),
        ({"timezone": "europe/oslo"}, "did you mean 'Europe/Oslo'?"),
        ({"agency_url": "rail.example"}, "/agency_url: must be an address"),
    ],
)
def test_bad_settings_are_refused(setting, words):
    assert words in refusal(write_gtfs, *planned(), **SETTINGS | setting)
