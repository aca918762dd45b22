"""A feed that is imported and exported again can stand in for the original."""

import csv
import io
import random
import zipfile
from datetime import UTC, date, datetime

import gtfs_guru
import pytest
from google.transit.gtfs_realtime_pb2 import FeedMessage

import meetpass
from meetpass.formats.gtfs import write_gtfs
from meetpass.formats.gtfs.live_ids import in_imported_ids
from meetpass.formats.gtfs.live_trips import LiveTrips
from meetpass.formats.gtfs.realtime import write_trip_updates
from meetpass.formats.gtfs.writing import feed_warning
from meetpass.formats.timetable_file import result_of
from meetpass.railway import Railway
from meetpass.scenario.disruption import Disruption
from meetpass.scenario.service_day import ServiceDay
from meetpass.scenario.values import format_clock
from meetpass_service.web.editing.references import rename
from tests.formats.feeds import FILES, feed_of, import_of, zipped
from tests.formats.realtime_rules import broken_rules
from tests.formats.samples import refusal
from tests.sampling import seeds

DAY = date(2031, 3, 4)
AGENCY = "agency_id,agency_name,agency_url,agency_timezone\nvr,Valley Rail,https://rail.example/,Europe/Oslo"
SHUTTLE = "P 6:00, Q 6:06, R 6:12-6:16, Q 6:22, P 6:28"


def tables(feed):
    with zipfile.ZipFile(io.BytesIO(feed)) as archive:
        return {
            name[:-4]: list(csv.DictReader(io.StringIO(archive.read(name).decode())))
            for name in archive.namelist()
        }


def exported(document, *, solved=False, **settings):
    scenario = meetpass.load_scenario(document)
    result = meetpass.solve(scenario) if solved else result_of(Railway.of(scenario), scenario.baseline)
    return write_gtfs(scenario, result, **settings), feed_warning(scenario, result)


def stop_times(feed):
    rows = tables(feed)["stop_times"]
    return [
        f"{row['trip_id']} {row['stop_id']} {row['arrival_time']} {row['departure_time']}" for row in rows
    ]


def random_feed(chance):
    """Six stations with two platforms each. Route `far` goes on beyond them, and a vehicle runs there and back."""
    names = "ABCDEF"
    files = {
        "agency": AGENCY.splitlines(),
        "routes": [
            "route_id,agency_id,route_short_name,route_type,route_color",
            "7,vr,R,2,AA0000",
            "far,vr,X,102,",
        ],
        "stops": ["stop_id,stop_name,stop_lat,stop_lon,location_type,parent_station,platform_code"],
        "calendar": [*FILES["calendar.txt"].splitlines()[:2], "tue,0,1,0,0,0,0,0,20310201,20310630"],
        "calendar_dates": ["service_id,date,exception_type", "week,20310501,2", f"once,{DAY:%Y%m%d},1"],
        "trips": ["route_id,service_id,trip_id,trip_short_name,trip_headsign,direction_id,block_id"],
        "stop_times": [
            "trip_id,arrival_time,departure_time,stop_id,stop_sequence,pickup_type,drop_off_type,timepoint"
        ],
        "transfers": [
            "from_stop_id,to_stop_id,from_trip_id,to_trip_id,transfer_type,min_transfer_time",
            "A1,A2,,,2,120",
        ],
    }
    for k, name in enumerate(names + "Z"):
        where = f'"{name}, town",{60 + k / 20:.6f},10.000000'
        files["stops"] += [f"{name},{where},1,,", *(f"{name}{n},{where},0,{name},{n}" for n in (1, 2))]
    for pair, calendar in enumerate(("week", "tue", "once")):
        time, route = chance.randrange(20, 92) * 900, "far" if pair == 2 else "7"
        way, block = names + "Z" * (pair == 2), chance.choice(("", f"v{pair}"))
        for down in (0, 1):
            trip = f"{pair}_{down}"
            files["trips"].append(f"{route},{calendar},{trip},{100 + 2 * pair + down},Away,{down},{block}")
            for k, name in enumerate(way[:: (-1) ** down]):
                is_end = name in (way[0], way[-1])
                dwell = 0 if is_end else chance.choice((0, 0, 60, 180))
                if pair == 0 or name in "AFZ" or chance.random() < 0.6:
                    kinds = "0,0,1" if is_end else ",".join(map(chance.choice, ("0123", "0123", "1110")))
                    times = f"{format_clock(time)},{format_clock(time + dwell)}"
                    files["stop_times"].append(f"{trip},{times},{name}{1 + down},{10 * k},{kinds}")
                time += dwell + chance.choice((300, 360))
        files["transfers"].append(f"{way[-1]}1,{way[-1]}2,{pair}_0,{pair}_1,{chance.choice('145')},")
    return zipped({f"{name}.txt": "\n".join(lines) for name, lines in files.items()})


def lasting(row, columns, solved):
    """A solve may change any time, and the import one that is approximate."""
    moves = solved or row.get("timepoint") == "0"
    return [row[column] for column in columns if not (moves and column in ("arrival_time", "departure_time"))]


@pytest.mark.parametrize("seed", seeds(4, long=60))
def test_every_row_comes_back_and_a_validator_finds_no_error(seed, tmp_path):
    original, solved = random_feed(random.Random(seed)), seed % 4 == 0
    feed, _ = exported(import_of(original, routes=["R"], day=DAY).document, solved=solved)
    before, after = tables(original), tables(feed)
    assert before.keys() == after.keys()
    for name, rows in before.items():
        old, new = (sorted(lasting(row, rows[0], solved) for row in own) for own in (rows, after[name]))
        assert new == old, name
    (path := tmp_path / "feed.zip").write_bytes(feed)
    assert [error.code for error in gtfs_guru.validate(str(path), date=str(DAY)).errors()] == []


def test_a_trip_that_reverses_or_runs_coupled_is_one_trip_again():
    original = feed_of({"shuttle": SHUTTLE, "front": "P 8:00, Q 8:06, R 8:12", "rear": "P 8:00, Q 8:06"})
    document, _ = import_of(original)
    assert [service["id"] for service in document["services"]] == ["shuttle", "shuttle/2", "front"]
    assert [row[:-9] for row in stop_times(exported(document)[0])] == [
        *("shuttle P 06:00:00", "shuttle Q 06:06:00", "shuttle R 06:12:00", "shuttle Q 06:22:00"),
        *("shuttle P 06:28:00", "front P 08:00:00", "front Q 08:06:00", "front R 08:12:00"),
        *("rear P 08:00:00", "rear Q 08:06:00"),
    ]


def leaving(document, train, time):
    next(each for each in document["services"] if each["id"] == train)["departure"] = {"earliest": time}
    return document


def test_a_train_that_is_moved_takes_its_stops_beyond_the_line_along():
    line = "site,name,type\n1,Quay,station\n2,Rock,station"
    document, _ = import_of(feed_of({"up": "P 6:00, Q 6:06-6:07, R 6:13, S 6:20"}), line=line)
    assert stop_times(exported(leaving(document, "up", "6:12"), solved=True)[0]) == [
        *("up P 06:00:00 06:00:00", "up Q 06:06:00 06:12:00"),
        *("up R 06:18:00 06:18:00", "up S 06:25:00 06:25:00"),
    ]


def test_a_repeated_trip_stays_one_until_a_departure_leaves_its_pattern():
    frequencies = "trip_id,start_time,end_time,headway_secs,exact_times\nup,08:00:00,10:00:00,3600,1"
    document, _ = import_of(feed_of({"up": "P 8:00, Q 8:06"}, frequencies=frequencies))
    same = tables(exported(document)[0])
    assert same["frequencies"] == list(csv.DictReader(frequencies.splitlines()))
    assert [row["trip_id"] for row in same["trips"]] == ["up"]
    feed, _ = exported(leaving(document, "up@09:00:00", "9:05"), solved=True)
    assert "frequencies" not in tables(feed)
    assert stop_times(feed)[::2] == ["up@08:00:00 P 08:00:00 08:00:00", "up@09:00:00 P 09:05:00 09:05:00"]


def test_trains_and_stops_may_be_added_taken_away_and_renamed():
    document, _ = import_of(zipped(), routes=["R1"], day=date(2031, 3, 3))
    first, second, express = document["services"]
    first["calls"][0]["dwell_s"], express["calls"][1]["dwell_s"] = 0, {"min": 120}
    document["services"] = [first, express, second | {"id": "extra", "departure": {"earliest": "12:00"}}]
    rename(document, "services", first, "early")
    rename(document, "sites", document["line"]["sites"][2], "cliff")
    del document["baseline"]
    feed, warning = exported(document, solved=True)
    after = tables(feed)
    assert [" ".join(row.split()[:2]) for row in stop_times(feed)] == [
        *("t1 A", "t1 C1", "t1 D", "t3 A", "t3 C1", "t3 D", "extra D", "extra C1", "extra B1", "extra A")
    ]
    assert [(row["route_id"], row["service_id"]) for row in after["trips"]][1:] == [
        ("r1", "week"),
        ("r1", "daily"),
    ]
    assert [row["end_date"] for row in after["calendar"]] == ["20311231"] * 2
    assert "no train runs any more are left out: t2." in warning and "left out: t1 at B1." in warning


def test_dates_and_an_operator_that_are_given_replace_the_feeds():
    document, _ = import_of(random_feed(random.Random(0)), routes=["R"], day=DAY)
    after = tables(exported(document, start_date="2032-01-01", agency_name="Other")[0])
    assert [(row["service_id"], row["start_date"]) for row in after["calendar"]] == [("daily", "20320101")]
    assert "calendar_dates" not in after
    assert list(after["agency"][0].values()) == ["vr", "Other", "https://rail.example/", "Europe/Oslo"]


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("06:00:00", "6 am", "has the arrival_time '6 am': write a time as HH:MM:SS"),
        (",P,", ",Nowhere,", "has the unknown stop_id 'Nowhere'"),
        (",P,", ",", "has 7 cells, and the header 8"),
    ],
)
def test_a_kept_row_that_is_spoilt_is_named(old, new, words):
    document, _ = import_of(feed_of({"up": "P 6:00, Q 6:06"}))
    lines = document["gtfs"]["stop_times"]
    lines[1] = lines[1].replace(old, new, 1)
    assert refusal(exported, document) == f"/gtfs/stop_times/1: {words}"


def test_trip_updates_go_out_and_come_in_under_the_feeds_ids():
    line = "site,name,type\n1,Pine,station\n2,Quay,station\n3,Rock,station"
    document, _ = import_of(feed_of({"shuttle": SHUTTLE}, agency=AGENCY), line=line)
    scenario, now = meetpass.load_scenario(document), datetime(2031, 3, 4, 4, tzinfo=UTC)
    published = result_of(Railway.of(scenario), scenario.baseline)
    late = {"now": "5:00", "delays": [{"train": "shuttle/2", "site": "3", "departure": "6:20"}]}
    plan, day = meetpass.replan(scenario, published, late), ServiceDay(DAY, "Europe/Oslo")
    data = write_trip_updates(published.timetable, plan.timetable, DAY, day.timezone, now)
    data = in_imported_ids(data, scenario, published.timetable, day)
    [update] = (entity.trip_update for entity in FeedMessage.FromString(data).entity)
    assert (update.trip.trip_id, update.trip.route_id) == ("shuttle", "main")
    assert [(at.stop_id, at.stop_sequence, at.departure.delay) for at in update.stop_time_update] == [
        *(("P", 0, 0), ("Q", 1, 0), ("R", 2, 240), ("Q", 3, 240), ("P", 4, 240))
    ]
    assert not broken_rules(write_gtfs(scenario, published), data, now.timestamp())
    trip = LiveTrips(Railway.of(scenario), scenario.baseline, Disruption(now=0)).find("shuttle", "")
    assert [(call.stop_id, call.train, call.site, call.departs_as) for call in trip.calls[2:4]] == [
        *(("R", "shuttle", "3", "shuttle/2"), ("Q", "shuttle/2", "2", ""))
    ]
