"""A period of a feed becomes a scenario with calendars, whose export can stand in for the feed."""

import io
import random
import zipfile
from datetime import date, timedelta

import gtfs_guru
import pytest

import meetpass
from meetpass.formats.gtfs.cells import WEEKDAYS
from tests.formats.feeds import FILES, feed_of, import_of, zipped
from tests.formats.samples import refusal
from tests.formats.test_gtfs_round_trip import exported, lasting, random_feed, stop_times, tables
from tests.sampling import seeds

YEAR = {"from_date": date(2031, 1, 1), "to_date": date(2031, 12, 31)}
MARCH = [date(2031, 3, 1) + timedelta(day) for day in range(31)]
WEEKS = {
    "all": "1111111",
    "week": "1111100",
    "end": "0000011",
    "fri": "0000100",
    "sat": "0000010",
    "six": "1111110",
}
UP, DOWN = "P 6:00, Q 6:10-6:12, R 6:22", "R 6:00, Q 6:10-6:12, P 6:22"


def dated_feed(trips, **files):
    """A trip is `id calendar block`."""
    rows = (",".join([*trip.split(), ""][:3]) for trip in trips)
    weeks = (f"{name},{','.join(days)},20310101,20311231" for name, days in WEEKS.items())
    header = FILES["calendar.txt"].splitlines()[0]
    plain = feed_of(
        {trip.split()[0]: calls for trip, calls in trips.items()}, calendar="\n".join([header, *weeks])
    )
    with zipfile.ZipFile(io.BytesIO(plain)) as archive:
        texts = {name: archive.read(name).decode() for name in archive.namelist()}
    texts["trips.txt"] = "\n".join(["trip_id,service_id,block_id,route_id", *(f"{row},main" for row in rows)])
    return zipped(texts | {f"{name}.txt": text for name, text in files.items()})


def running(feed, day):
    """The ids of the trips of a date, by the words of the GTFS reference."""
    files, cell = tables(feed), f"{day:%Y%m%d}"
    services = {
        row["service_id"]
        for row in files.get("calendar", ())
        if row["start_date"] <= cell <= row["end_date"] and row[WEEKDAYS[day.weekday()]] == "1"
    }
    for row in (row for row in files.get("calendar_dates", ()) if row["date"] == cell):
        (services.add if row["exception_type"] == "1" else services.discard)(row["service_id"])
    return sorted(row["trip_id"] for row in files["trips"] if row["service_id"] in services)


def imported(trips, **files):
    document, _ = import_of(dated_feed(trips, **files), **YEAR)
    assert meetpass.check(document, document["baseline"]).valid
    return document


@pytest.mark.parametrize(
    ("night", "days"),
    [
        ("P 27:10, R 27:30", ["2031-03-30"]),
        ("P 28:50, R 29:10", ["2031-03-30", "2031-10-26"]),
        ("P 23:50, R 24:10", []),
    ],
)
def test_a_note_names_the_nights_on_which_a_change_of_the_clocks_may_bring_trains_together(night, days):
    trips = {"night sat": night, "early end": "R 4:15, P 4:35"}
    feed = dated_feed(trips, agency="agency_name,agency_timezone\nRail,Europe/Berlin")
    notes = [note for note in import_of(feed, **YEAR).notes if note.startswith("the clocks change on ")]
    assert [note.split()[4].rstrip(",") for note in notes] == days


def tracks(document):
    return [site.capacity for site in meetpass.load_scenario(document).line.sites]


def links(document):
    return [
        (own["from"], own["to"], "next_day" in own, "calendar" in own) for own in document.get("links", ())
    ]


@pytest.mark.parametrize("seed", seeds(3, long=60))
def test_every_row_of_a_year_comes_back_and_a_validator_finds_no_error(seed, tmp_path):
    original, solved = random_feed(random.Random(seed)), seed % 3 == 0
    feed, warning = exported(import_of(original, routes=["R"], **YEAR).document, solved=solved)
    before, after = tables(original), tables(feed)
    assert (before.keys(), warning) == (after.keys(), None)
    for name, rows in before.items():
        old, new = (sorted(lasting(row, rows[0], solved) for row in own) for own in (rows, after[name]))
        assert new == old, name
    (path := tmp_path / "feed.zip").write_bytes(feed)
    assert [error.code for error in gtfs_guru.validate(str(path), date="2031-03-04").errors()] == []


def test_a_part_of_the_year_has_its_trips_on_its_dates_and_on_no_others():
    document, _ = import_of(zipped(), routes=["R1"], from_date=date(2031, 4, 28), to_date=date(2031, 5, 4))
    assert document["calendars"][0] == {
        "id": "week",
        "days": ["mon", "tue", "wed", "thu", "fri"],
        "start": "2031-04-28",
        "end": "2031-05-04",
        "except": ["2031-05-01"],
    }
    feed, _ = exported(document)
    days = [date(2031, 4, 27) + timedelta(day) for day in range(9)]
    week, sunday = ["t1", "t2", "t3"], ["t4"]
    assert [running(feed, day) for day in days] == [[], week, week, week, sunday, week, [], sunday, []]
    assert running(exported(document, end_date="2031-04-30")[0], days[4]) == []


def test_a_calendar_that_is_changed_is_exported_as_it_now_is():
    document = imported({"up week": UP, "down end": DOWN})
    document["calendars"][0]["except"] = ["2031-03-04"]
    document["services"][0]["calendar"] = document["calendars"][0]["id"]
    document["services"][1]["calendar"] = None
    names = [service["id"] for service in document["services"]]
    feed, _ = exported(document | {"line": imported({"up all": UP, "down all": DOWN})["line"]})
    assert [running(feed, day) for day in MARCH[1:4]] == [sorted(names), [names[1]], [names[1]]]


@pytest.mark.parametrize(("other", "middle"), [("end", 1), ("fri", 2)])
def test_only_trains_that_share_a_date_need_a_loop(other, middle):
    assert tracks(imported({"up week": UP, f"down {other}": DOWN}))[1] == middle


@pytest.mark.parametrize(("other", "middle"), [("sat", 2), ("fri", 1)])
def test_a_loop_is_inferred_for_a_meet_after_midnight(other, middle):
    trips = {"up fri": "P 23:55, Q 24:10-24:12, R 24:22", f"down {other}": "R 0:00, Q 0:10-0:12, P 0:22"}
    assert tracks(imported(trips))[1] == middle


def test_a_site_gets_a_track_more_where_trains_could_not_keep_theirs_on_all_dates():
    calendar = FILES["calendar.txt"].splitlines()[0] + "".join(
        f"\n{days},{','.join(days)},20310101,20311231" for days in ("1100000", "0110000", "1010000")
    )
    trips = {
        f"t{k} {days}": f"P 6:0{2 * k}, Q 6:1{2 * k}-6:3{2 * k}, R 6:4{2 * k}"
        for k, days in enumerate(("1100000", "0110000", "1010000"))
    }
    assert tracks(imported(trips, calendar=calendar)) == [1, 3, 1]


def test_a_block_has_other_turnarounds_on_other_dates_and_goes_on_after_midnight():
    trips = {
        "out all v": UP,
        "back week v": "R 6:30, Q 6:40, P 6:50",
        "again all v": "R 7:30, Q 7:40, P 7:50",
        "late fri n": "P 23:00, Q 23:10, R 23:20",
        "first sat n": "R 0:30, Q 0:40, P 0:50",
    }
    document = imported(trips)
    assert sorted(links(document)) == [
        *(("late", "first", True, False), ("out", "again", False, True), ("out", "back", False, False))
    ]
    after = tables(exported(document, solved=True)[0])
    assert ([row["block_id"] for row in after["trips"]].count("v"), "transfers" in after) == (3, False)


def test_a_transfer_to_a_trip_that_leaves_earlier_in_the_day_is_to_the_next_days():
    transfers = "from_trip_id,to_trip_id,transfer_type\nlate,first,1"
    trips = {"late fri": "P 23:30, Q 23:50", "first sat": "Q 0:05, R 0:15"}
    assert links(imported(trips, transfers=transfers)) == [("late", "first", True, False)]


def test_portions_that_split_into_the_next_day_are_only_linked():
    transfers = "from_trip_id,to_trip_id,transfer_type\nlate,on,4\nlate,back,4"
    trips = {"late fri": "P 23:30, Q 23:50", "on sat": "Q 0:05, R 0:15", "back sat": "Q 0:05, P 0:25"}
    found = imported(trips, transfers=transfers)["links"]
    assert [(own["next_day"], "turnaround" in own) for own in found] == [(True, False)] * 2


def test_a_trip_that_is_coupled_on_some_dates_is_one_trip_again():
    original = dated_feed(
        {"front six": "P 8:00, Q 8:06, R 8:12, S 8:18", "rear end": "P 8:00, Q 8:06, R 8:12"}
    )
    document, _ = import_of(original, **YEAR)
    result = meetpass.solve(document)
    assert {train.id: train.days for train in result.timetable}["rear~2"] == "Sun"
    feed, _ = exported(document)
    assert [running(feed, day) for day in MARCH] == [running(original, day) for day in MARCH]
    assert len(stop_times(feed)) == 7


def test_a_vehicle_that_stands_overnight_is_exported_as_a_transfer():
    document = imported({"late fri": "P 23:00, R 23:20", "first sat": "R 5:30, P 5:50"})
    document["links"] = [{"from": "late", "to": "first", "site": "R", "turnaround": True, "next_day": True}]
    (row,) = tables(exported(document)[0])["transfers"]
    assert (row["from_trip_id"], row["to_trip_id"], row["transfer_type"]) == ("late", "first", "5")


@pytest.mark.parametrize(
    ("choices", "words"),
    [
        ({"from_date": date(2031, 5, 1), "day": date(2031, 5, 1)}, "either one --date or a period"),
        ({"from_date": date(2031, 5, 2), "to_date": date(2031, 5, 1)}, "is after --to-date"),
        ({"to_date": date(2030, 1, 1)}, "choose one between 2031-01-01 and 2031-12-31"),
    ],
)
def test_a_bad_period_is_refused(choices, words):
    assert words in refusal(import_of, zipped(), routes=["R1"], **choices)
