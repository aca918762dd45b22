import json
from datetime import date

import pytest

import meetpass
from meetpass.formats.gtfs import write_gtfs
from tests.formats.feeds import FILES, baseline, import_of, zipped
from tests.formats.samples import TIMES, planned, refusal

MONDAY, SUNDAY, HOLIDAY = date(2031, 3, 3), date(2031, 3, 2), date(2031, 5, 1)


def imported(feed=None, routes=("R1",), day=MONDAY, loops=("A", "cliff"), line=None, **more):
    return import_of(feed or zipped(), routes=routes, day=day, loops=loops, line=line, dwell_s=30, **more)


def changed(name, old, new):
    assert old in FILES[name]
    return zipped(FILES | {name: FILES[name].replace(old, new)})


def test_a_route_becomes_a_scenario_whose_baseline_is_the_feed():
    document, notes = imported()
    assert [(site["id"], site["type"], site["name"]) for site in document["line"]["sites"]] == [
        ("A", "station", "Ås"),
        ("B1", "halt", "Brook"),
        ("C", "station", "Cliff"),
        ("D", "halt", "Dale"),
    ]
    assert baseline(document) == {
        "101": ["A 06:00:00 06:00:00", "B1 06:09:30 06:10:00", "C 06:20:00 06:23:00", "D 06:43:00 06:43:00"],
        "102": ["D 06:01:00 06:01:00", "C 06:21:00 06:22:00", "B1 06:31:30 06:32:00", "A 06:42:00 06:42:00"],
        "103": ["A 23:50:00 23:50:00", "B1 23:58:00 23:58:00", "C 24:06:00 24:06:00", "D 24:22:00 24:22:00"],
    }
    assert document["services"][0]["calls"] == [
        {"site": "B1", "run_s": {"min": 570}, "dwell_s": {"min": 30}, "departure": {"earliest": "06:10:00"}},
        {"site": "C", "run_s": {"min": 600}, "dwell_s": {"min": 60}, "departure": {"earliest": "06:23:00"}},
        {"site": "D", "run_s": {"min": 1200}, "arrival": {"target": "06:43:00"}},
    ]
    assert [note[-3:] for note in notes if note.startswith(("calls", "stops"))] == [": 2", ": 2"]
    check = meetpass.check(document, document["baseline"])
    assert (check.valid, check.metrics.delay) == (True, 0)


def test_without_the_loop_the_feeds_meet_breaks_a_rule():
    document, _ = imported(loops=[])
    assert {
        tuple(violation.sites) for violation in meetpass.check(document, document["baseline"]).violations
    } == {("C",)}


def test_a_slow_trip_keeps_its_running_time_legal():
    document, _ = imported(changed("trips.txt", "sunday,t4", "week,t4"))
    slow, _ = imported(
        changed(
            "stop_times.txt",
            "t3,24:22:00,24:22:00,D,2",
            "t3,24:22:00,24:22:00,B1,2\nt3,25:00:00,25:00:00,C1,3",
        )
    )
    assert slow["services"][2]["calls"][0]["run_s"] == {"min": 570, "max": 1890}
    assert all(meetpass.check(each, each["baseline"]).valid for each in (document, slow))


@pytest.mark.parametrize("day", [SUNDAY, HOLIDAY])
def test_the_date_chooses_the_trips_and_a_stop_with_no_time_gets_one(day):
    trains = baseline(imported(day=day).document)
    assert [train for train in trains if not train.endswith("@day-1")] == ["104"]
    assert trains["104"] == ["A 09:00:00 09:00:00", "B1 09:09:30 09:10:00", "C 09:20:00 09:20:00"]


def test_frequencies_repeat_a_trip():
    feed = zipped(
        FILES | {"frequencies.txt": "trip_id,start_time,end_time,headway_secs\nt5,8:00:00,10:00:00,3600"}
    )
    assert baseline(
        imported(feed, routes=["bus"], day=None, loops=[], all_modes=True, other_routes="omit").document
    ) == {
        "t5@08:00:00": ["A 08:00:00 08:00:00", "D 08:30:00 08:30:00"],
        "t5@09:00:00": ["A 09:00:00 09:00:00", "D 09:30:00 09:30:00"],
    }


def test_a_given_line_adds_loops_that_the_feed_lacks_and_cuts_off_the_rest():
    line = "site,type,min dwell,distance\nÅs,station,,-\nX,loop,,1000\nbrook,halt,60,2000\nC,station,,3000"
    document, notes = imported(line=line)
    assert baseline(document)["101"] == [
        "Ås 06:00:00 06:00:00",
        "X 06:03:20 06:03:20",
        "brook 06:09:00 06:10:00",
        "C 06:20:00 06:23:00",
    ]
    assert notes[:2] == [
        "stops off the line, left out: Dale",
        "trips with fewer than two stops on the line, left out: 1",
    ]
    assert meetpass.check(document, document["baseline"]).valid


def test_an_exported_feed_imports_with_its_stops_times():
    line = "site,type\nA,station\nB,halt\nC,loop\nD,station"
    document, _ = imported(write_gtfs(*planned()), routes=["up", "down"], day=None, line=line)
    times = {
        train.id: [call.times for call in train.calls] for train in meetpass.load_scenario(document).baseline
    }
    assert times["up"] == TIMES[0]
    assert times["down"][2:] == TIMES[1][2:]


@pytest.mark.parametrize(
    "feed",
    [
        changed("stops.txt", "B2,Brook", "B2,BRÖOK"),
        zipped(encoding="utf-8-sig"),
        zipped(encoding="utf-16"),
        zipped(encoding="cp1252"),
        zipped({f"gtfs/{name.upper()}": text for name, text in FILES.items()} | {"__MACOSX/._stops.txt": ""}),
        zipped({name: text.replace(",", ";").replace(".", ",") for name, text in FILES.items()}),
        zipped({name: text.replace(",", " , ").replace("\n", "\r\n\r\n") for name, text in FILES.items()}),
        zipped(FILES | {"frequencies.txt": ""}),
    ],
    ids=[
        "letter case",
        "mark",
        "UTF-16",
        "Windows-1252",
        "in a folder",
        "semicolons",
        "padded",
        "an empty optional file",
    ],
)
def test_a_feed_as_people_save_it_gives_the_same_scenario(feed):
    assert json.dumps(imported(feed).document).replace("BR\\u00d6OK", "Brook") == json.dumps(
        imported().document
    )


def test_trips_that_the_feed_does_not_describe_are_named():
    feed = zipped(FILES | {"trips.txt": FILES["trips.txt"] + "R1,week,t6,,\nr1,WEEK,t7,,\nr1,week,t8,,\n"})
    assert imported(feed).notes[0].endswith("left out: t6, t7, t8")


def test_a_feed_may_be_a_folder(tmp_path):
    for name, text in FILES.items():
        (tmp_path / name).write_text(text, encoding="utf-8")
    assert imported(tmp_path) == imported()


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"omitted": ["t9"]}, "--omit-trip: no trip on the line that day has the id or name 't9'"),
        ({"omitted": ["t1", "102", "t3"]}, "--omit-trip leaves no trip of route R1"),
        ({"loops": ["Clif"]}, "'Clif' is no stop of the route. The stops are A (Ås), B1 (Brook), C (Cliff)"),
        (
            {"routes": [], "feed": changed("routes.txt", "bus,7,Bus", "r7,7,Hill")},
            "has 2 routes; choose with --route: r1 (R1 Valley line), r7 (7 Hill)",
        ),
        ({"routes": ["R2"]}, "has no route 'R2'"),
        ({"day": None}, "differ from day to day; choose a --date from 2031-01-01 to 2031-12-31"),
        ({"day": date(2031, 3, 1)}, "no trips on 2031-03-01"),
        ({"line": "site,type\nA,halt\nQ,halt"}, "fewer than two of the route's stops"),
        ({"line": "site,type\nA,halt\nD,halt\nC,halt"}, "trip 't1' does not run one way along the line"),
        ({"feed": b"stop_id,stop_name"}, "is not a GTFS feed"),
        ({"feed": zipped({"routes.txt": FILES["routes.txt"]})}, "trips.txt: is missing"),
        ({"feed": zipped().replace(b"t1,06:10", b"t1,06:11")}, "stop_times.txt: cannot be unpacked"),
        (
            {"feed": changed("stop_times.txt", "24:22", "00:22")},
            "stop_times.txt: line 11: the trip's times run backwards",
        ),
        ({"feed": changed("stop_times.txt", "B2", "Z")}, "line 7, stop_id: stops.txt has no stop 'Z'"),
        ({"feed": changed("stop_times.txt", "C1,10", "C1,2")}, "line 4, stop_sequence: needs a number"),
        ({"feed": changed("stop_times.txt", "06:43:00", "")}, "first and last stop need their times"),
        ({"feed": changed("stop_times.txt", "06:43:00,D", "06:43:00,A")}, "in a ring"),
        ({"feed": changed("stops.txt", "60.400", "160.4")}, "stops.txt: line 8: 160.4, 10.5 is no latitude"),
        ({"feed": changed("calendar.txt", "20311231", "31/12/31")}, "calendar.txt: line 2, end_date"),
    ],
    ids=lambda value: value[:25] if isinstance(value, str) else "",
)
def test_what_a_feed_cannot_tell_is_asked_for(options, words):
    assert words in refusal(imported, **options)


def test_a_large_file_is_read_in_pieces_that_keep_its_line_numbers():
    others = "".join(f"x{k},06:00:00,06:00:00,A,{k}\r\n" for k in range(20_000))
    padded = FILES | {"stop_times.txt": FILES["stop_times.txt"].replace("t3,23:50", others + "t3,23:50")}
    assert imported(zipped(padded)).document == imported().document
    padded["stop_times.txt"] = padded["stop_times.txt"].replace("24:22", "00:22")
    assert "stop_times.txt: line 20011: the trip's times run backwards" in refusal(imported, zipped(padded))


def test_a_name_may_have_a_line_break():
    document, _ = imported(changed("stops.txt", "D,Dale", 'D,"Dale\nfarm"'))
    assert document["line"]["sites"][-1]["name"] == "Dale\nfarm"
