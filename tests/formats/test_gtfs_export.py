import csv
import io
import zipfile
from datetime import date, timedelta
from pathlib import Path

import gtfs_guru
import pytest

import meetpass
from meetpass.formats.gtfs import write_gtfs
from meetpass.formats.gtfs.collisions import colliding_days
from tests.formats.samples import planned, refusal, sample_document
from tests.rules.building import network, train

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


def closed_stops(document):
    stop_times = rows(write_gtfs(*planned(document)), "stop_times.txt")
    assert all(row["pickup_type"] == row["drop_off_type"] for row in stop_times)
    return [f"{row['trip_id']} {row['stop_id']}" for row in stop_times if row["pickup_type"] == "1"]


def test_nobody_boards_a_goods_train_or_at_a_wait_that_a_replan_keeps():
    goods, kept = sample_document(), sample_document()
    goods["services"][1]["passenger"] = False
    assert closed_stops(goods) == ["up C", "down D", "down B", "down A"]
    kept["services"][0]["calls"][1]["dwell_s"] = {"min": 1}
    assert closed_stops(kept) == []
    assert closed_stops(kept | {"situation": {"now": 0, "waits": [{"train": "up", "site": "C"}]}}) == ["up C"]


def test_a_network_is_exported_with_its_vehicles_as_blocks(tmp_path):
    scenario = meetpass.load_scenario(Path(__file__).parents[2] / "examples/junction.yaml")
    result = meetpass.solve(scenario)
    (path := tmp_path / "feed.zip").write_bytes(write_gtfs(scenario, result, **SETTINGS))
    blocks = {row["trip_id"]: row["block_id"] for row in rows(path.read_bytes(), "trips.txt")}
    assert [blocks[trip] for trip in ("Up-3", "Down-2", "Back-4", "Stone")] == ["Up-1", "Up-2", "Lake-1", ""]
    assert [error.code for error in gtfs_guru.validate(str(path), date="2031-03-01").errors()] == []


def test_a_split_is_an_in_seat_transfer_to_each_portion(tmp_path):
    where = {site: {"lat": 60 + k / 50, "lon": 10} for k, site in enumerate("ABCD")}
    portions = train("Both", "AB", 600), train("One", "BC", 900), train("Two", "BD", 1000)
    links = [{"from": "Both", "to": name, "site": "B", "turnaround": True} for name in ("One", "Two")]
    scenario = meetpass.load_scenario(network("AB BC BD", *portions, links=links, **where))
    (path := tmp_path / "feed.zip").write_bytes(
        feed := write_gtfs(scenario, meetpass.solve(scenario), **SETTINGS)
    )
    assert [list(row.values()) for row in rows(feed, "transfers.txt")] == [
        ["B", "B", "Both", name, "4"] for name in ("One", "Two")
    ]
    assert [row["block_id"] for row in rows(feed, "trips.txt")] == ["Both", "Both", ""]
    assert [error.code for error in gtfs_guru.validate(str(path), date="2031-03-01").errors()] == []


@pytest.mark.parametrize(
    ("leaves", "collides"), [("24:09", True), ("24:11", False), ("48:00", True), ("12:00", False)]
)
def test_a_train_after_midnight_may_collide_with_the_next_days_first(leaves, collides):
    services = [
        {"id": id, "from": start, "to": end, "departure": time, "calls": [{"site": end, "run_s": 600}]}
        for id, start, end, time in (("first", "A", "B", "00:00"), ("last", "B", "A", leaves))
    ]
    scenario = meetpass.load_scenario(
        {"line": {"sites": [{"id": "A"}, {"id": "B"}], "sections": [{}]}, "services": services}
    )
    warning = colliding_days(scenario, meetpass.solve(scenario))
    assert bool(warning) == collides
    assert not collides or ("last" in warning and "first (" in warning)


def test_two_trips_of_a_block_do_not_overlap(tmp_path):
    sites = [
        {"id": id, "dwell_s": {"min": 120}, "lat": lat, "lon": 10} for id, lat in (("A", 50), ("B", 50.05))
    ]
    services = [
        {
            "id": id,
            "from": start,
            "to": end,
            "departure": {"earliest": "8:00"},
            "calls": [{"site": end, "run_s": 300}],
        }
        for id, start, end in (("out", "A", "B"), ("back", "B", "A"))
    ]
    links = [{"from": "out", "to": "back", "site": "B", "min_s": 180, "turnaround": True}]
    scenario = meetpass.load_scenario(
        {"line": {"sites": sites, "sections": [{}]}, "services": services, "links": links}
    )
    (path := tmp_path / "feed.zip").write_bytes(write_gtfs(scenario, meetpass.solve(scenario), **SETTINGS))
    turning = rows(path.read_bytes(), "stop_times.txt")[1:3]
    assert [(row["arrival_time"], row["departure_time"]) for row in turning] == [
        ("08:05:00",) * 2,
        ("08:08:00",) * 2,
    ]
    assert [error.code for error in gtfs_guru.validate(str(path), date="2031-03-01").errors()] == []
