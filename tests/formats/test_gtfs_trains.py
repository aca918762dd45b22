"""Which trains a feed has on a line, and at what times."""

from datetime import date

import pytest

import meetpass
from meetpass.formats.gtfs.importing import list_routes
from meetpass.formats.options import ReadingOptions, reading
from tests.formats.feeds import FILES, baseline, feed_of, import_of, zipped
from tests.formats.samples import refusal

DAY = date(2031, 3, 4)
UP = "P 6:00, Q 6:06-6:07, R 6:13"
TWO_ROUTES = "main,M,,2\nfar,F,,102"


def imported(trips, places=None, routes="main,M,,2", files=None, **choices):
    choices = {"routes": ["M"], "loops": ["P", "R"]} | choices
    return import_of(feed_of(trips, places, routes, **files or {}), **choices)


def said(notes, words):
    return any(words in note for note in notes)


def departures(document, train):
    [own] = [each for each in meetpass.solve(document).timetable if each.id == train]
    return [call.departure for call in own.calls]


def test_another_routes_train_keeps_its_times_over_the_part_that_it_shares():
    trips = {"up": UP, "through far": "S 5:50, R2 5:58-5:59, P 6:10"}
    places = {"R2": ("Rock", 12.1, 0)}
    document, notes = imported(trips, places, TWO_ROUTES)
    assert baseline(document)["through"][::2] == ["R 05:58:00 05:59:00", "P 06:10:00 06:10:00"]
    assert document["fixed"] == [{"id": "through", "calls": document["baseline"][1]["calls"][::2]}]
    assert said(notes, "trips of route F on the line, kept at their times")
    assert departures(document, "up")[0] == "06:10:10"
    assert "fixed" not in imported(trips, places, TWO_ROUTES, other_routes="plan").document
    alone, notes = imported(trips, places, TWO_ROUTES, other_routes="omit")
    assert (list(baseline(alone)), said(notes, "left out, though they use the same track: 1")) == (
        ["up"],
        True,
    )


def test_other_routes_on_another_railway_on_the_road_or_beyond_reading_are_left_out():
    trips = {"up": UP, "round far": "R 7:00, X 7:20, P 7:40", "coach road": UP, "bad far": "R 9:00, P 8:00"}
    trips["slow far"] = "R 10:00, Y 10:03, P 10:15"
    document, notes = imported(
        trips, {"X": ("Moor", 6, 20), "Y": ("Yard", 9, 0.5)}, TWO_ROUTES + "\nroad,7,,700"
    )
    assert list(baseline(document)) == ["up", "slow"]
    assert said(notes, "do not seem to run on it, left out: 1")
    assert said(notes, "cannot be read, left out: bad")


def test_fixed_trains_that_collide_are_named_as_the_reason_for_no_timetable():
    trips = {"up": UP, "one far": "P 9:00, R 9:10", "two far": "R 9:00, P 9:10"}
    document, notes = imported(trips, None, TWO_ROUTES)
    assert said(notes, "the fixed trains break a rule among themselves")
    assert meetpass.solve(document).solve_status == "infeasible"


def test_a_fixed_train_is_not_held_to_the_lines_dwells():
    line = "site,type,dwell (s)\nP,station,60\nQ,station,60\nR,station,60"
    trips = {"up": UP, "long far": "R 8:00-8:05, Q 8:10-8:20, P 8:30"}
    document, _ = imported(trips, None, TWO_ROUTES, line=line)
    assert departures(document, "long")[:2] == ["08:05:00", "08:20:00"]


def test_no_train_leaves_before_passengers_were_told_unless_a_new_timetable_is_wanted():
    trips = {"brisk": UP, "waits": "P 7:00, Q 7:06-7:20, R 7:26"}
    assert departures(imported(trips).document, "waits")[1] == "07:20:00"
    assert departures(imported(trips, retime=True).document, "waits")[1] == "07:07:00"


def test_the_day_befores_trains_are_there_from_midnight():
    trips = {
        "night": "P 24:10, Q 24:16-24:17, R 24:23",
        "last": "R 23:50, Q 23:56-23:57, P 24:03",
        "dawn": "R 0:15, P 0:27",
    }
    document, notes = imported(trips, day=DAY)
    trains = baseline(document)
    assert trains["night@day-1"][0] == "P 00:10:00 00:10:00"
    assert trains["last@day-1"] == ["Q 00:00:00 00:00:00", "P 00:03:00 00:03:00"]
    assert [train["id"] for train in document["fixed"]] == ["last@day-1"]
    broken = meetpass.check(document, document["baseline"]).violations
    assert {(found.rule, *sorted(found.trains)) for found in broken} == {("opposing", "dawn", "night@day-1")}
    assert said(notes, "the next day that start before this day's last has ended, left out: dawn")
    assert "night@day-1" not in baseline(imported(trips, day=date(2031, 1, 1)).document)
    assert "night@day-1" in baseline(imported(trips).document)


def test_a_run_that_rounding_made_impossible_is_lengthened_and_binds_no_other_train():
    # 600 m from rest to rest take 40 s at 1.5 m/s².
    trips = {"rounded": "P 6:00, N 6:00, R 6:10", "other": "P 7:00, N 7:01-7:02, R 7:12"}
    document, notes = imported(trips, {"N": ("Near", 0.599, 0)})
    assert baseline(document)["rounded"][1:] == ["N 06:00:40 06:00:41", "R 06:10:00 06:10:00"]
    least = [[call["run_s"]["min"] for call in service["calls"]] for service in document["services"]]
    assert least == [[40, 559], [60, 600]]
    assert said(notes, "rounding has made too quick for any train: rounded")


def test_a_misplaced_stop_does_not_move_the_timetable():
    document, notes = imported({"up": UP}, {"Q": ("Quay", 600, 0)})
    assert baseline(document)["up"][1] == "Q 06:06:00 06:07:00"
    assert said(notes, "is one misplaced?")


@pytest.mark.parametrize(
    ("routes", "trip"), [("main,M,,2", "coach main - 3"), ("main,M,,2\nroad,7,,714", "coach road")]
)
def test_a_bus_is_no_train_unless_the_user_says_so(routes, trip):
    trips, chosen = {"up": UP, trip: "R 6:00, P 6:30"}, [line.split(",")[0] for line in routes.splitlines()]
    feed = feed_of(trips, None, routes)
    document, notes = import_of(feed, routes=chosen, loops=[])
    assert (list(baseline(document)), notes[0]) == (["up"], "trips by bus, left out: coach")
    assert len(import_of(feed, routes=chosen, loops=[], all_modes=True).document["services"]) == 2


def test_a_route_of_buses_is_refused_and_is_no_rival_for_the_only_railway():
    feed = feed_of({"up": UP, "coach road": UP}, None, "main,M,,2\nroad,7,,3")
    assert "is run by bus, not by train" in refusal(import_of, feed, routes=["7"], loops=[])
    assert import_of(feed, loops=[]).document["name"] == "M"


def test_portions_are_one_train_until_they_part():
    trips = {"front": UP + ", S 6:20", "twin far": UP, "rear": "P 6:00, Q 6:06-6:09, X 6:15"}
    document, _ = imported(trips, {"X": ("Moor", 6, 6)}, TWO_ROUTES, loops=["Q"])
    assert list(baseline(document)) == ["front", "front/2", "rear"]
    assert baseline(document)["rear"] == ["Q 06:09:00 06:09:00", "X 06:15:00 06:15:00"]
    assert links(document) == ["front front/2 Q 60 True", "front rear Q 60 True"]
    assert meetpass.check(document, document["baseline"]).valid


def test_a_block_turns_round_unless_its_vehicle_goes_elsewhere_or_is_stabled():
    trips = {
        "a main v": UP,
        "b main v": "R 6:10-6:17, P 6:30",
        "c main v": "P 12:00, R 12:12",
        "away far v": "R 12:20, S 12:30",
        "d main v": "R 13:00, P 13:12",
        "e": "P 13:30, R 13:42",
    }
    transfers = "from_trip_id,to_trip_id,transfer_type\nd,e,4\nb,c,1"
    document, _ = imported(trips, None, TWO_ROUTES, {"transfers": transfers})
    assert sorted(document["links"], key=lambda link: link["from"]) == [
        {"from": "a", "to": "b", "site": "R", "min_s": 240, "turnaround": True},
        {"from": "b", "to": "c", "site": "P", "min_s": 600},
        {"from": "d", "to": "e", "site": "P", "min_s": 600, "turnaround": True},
    ]
    assert meetpass.check(document, document["baseline"]).valid


def test_a_trip_that_turns_back_is_two_trains_of_one_vehicle():
    document, _ = imported({"shuttle": "P 6:00, Q 6:06, R 6:12-6:16, Q 6:22, P 6:28"})
    assert [(each["id"], each["from"], each["to"]) for each in document["services"]] == [
        ("shuttle", "P", "R"),
        ("shuttle/2", "R", "P"),
    ]
    assert document["links"] == [
        {"from": "shuttle", "to": "shuttle/2", "site": "R", "min_s": 240, "turnaround": True}
    ]


def test_the_feeds_distances_time_a_stop_and_the_trains_that_pass_it():
    document, _ = imported({"stops": "P 6:00 0, Q - 2.5, R 6:20 10", "passes": "R 7:00, P 7:20"})
    trains = baseline(document)
    assert (trains["stops"][1], trains["passes"][1]) == ("Q 06:04:59 06:05:00", "Q 07:15:00 07:15:00")


ROUTES = "bus,12,Łódź circle,3\nmain,R7,Łódź – Kraków,2\nfar,R8,Tromsø,2"


@pytest.mark.parametrize(
    ("text", "ids"),
    [
        ("", "main far bus"),
        ("LODZ", "main bus"),
        ("krakow lodz", "main"),
        ("tromso", "far"),
        ("Krakau", ""),
        ("Krakov", "main"),
    ],
)
def test_routes_are_searched_without_regard_to_accents(text, ids):
    with reading(ReadingOptions()) as notes:
        found = list_routes(feed_of({"up": UP}, None, ROUTES), text)
    assert [route.id for route in found] == ids.split()
    assert said(notes, "did you mean") == (text == "Krakov")


def test_a_route_is_named_without_accents_and_a_near_miss_gets_a_suggestion():
    feed = feed_of({"up": UP}, None, ROUTES)
    assert import_of(feed, routes=["lodz - krakow"], loops=[]).document["name"] == "R7"
    assert "did you mean far (R8 Tromsø)?" in refusal(import_of, feed, routes=["Tromsoe"])
    assert "Did you mean 'Quay'?" in refusal(import_of, feed, routes=["R7"], loops=["Qay"])


@pytest.mark.parametrize(
    ("day", "nearest"),
    [("2031-03-01", "2031-03-02"), ("2030-06-01", "2031-01-01"), ("9999-12-31", "2031-12-31")],
)
def test_a_date_with_no_trips_names_the_nearest_with_some(day, nearest):
    said = refusal(import_of, zipped(), routes=["R1"], day=date.fromisoformat(day))
    assert f"the nearest date with some is {nearest}" in said


def test_a_file_that_unpacks_to_too_much_is_refused():
    with reading(ReadingOptions(feed_file_bytes=100)):
        assert "trips.txt: unpacks to 1" in refusal(list_routes, zipped())


def test_a_train_that_runs_through_an_end_of_the_line_without_calling_is_there():
    trips = {"up": UP, "fast far": "S 7:00, P 7:18", "aside far": "P 8:00, X 8:10"}
    document, notes = imported(trips, {"X": ("Moor", 12, 12)}, TWO_ROUTES)
    assert list(baseline(document)) == ["up", "fast"]
    assert baseline(document)["fast"][:2] == ["R 07:06:00 07:06:00", "Q 07:12:00 07:12:00"]
    assert said(notes, "run through an end of the line: fast")


def test_trains_that_only_coincide_in_mid_journey_are_not_coupled():
    document, _ = imported({"one": "P 6:00, Q 6:06, R 6:12, S 6:18", "two": "P 5:58, Q 6:06, R 6:12, S 6:20"})
    assert [len(calls) for calls in baseline(document).values()] == [4, 4]


def test_trains_that_midnight_puts_at_one_site_together_still_get_a_timetable():
    document, _ = imported({"one": "P 23:54, R 24:30", "two": "P 23:58, R 24:34"}, day=DAY)
    assert {"one@day-1", "two@day-1"} < baseline(document).keys()
    assert meetpass.solve(document).solve_status == "optimal"


def test_a_stop_that_is_moved_past_midnight_has_its_earliest_time_there():
    document, _ = imported({"late": "P 23:59, Q 23:59, R 24:10"}, day=DAY)
    assert document["services"][0]["calls"][0]["departure"] == {"earliest": "00:00:00"}


@pytest.mark.parametrize(
    ("day", "leaves"), [(date(2031, 3, 30), "04:10"), (date(2031, 10, 26), "02:10"), (DAY, "03:10")]
)
def test_the_day_before_is_an_hour_shorter_or_longer_when_the_clocks_change(day, leaves):
    agency = {"agency": "agency_name,agency_timezone\nRail,Europe/Berlin"}
    document, _ = imported({"night": "P 27:10, R 27:30"}, files=agency, day=day)
    assert baseline(document)["night@day-1"][0] == f"P {leaves}:00 {leaves}:00"


def links(document):
    return [" ".join(map(str, link.values())) for link in document["links"]]


@pytest.mark.parametrize(
    ("trips", "rows", "expected"),
    [
        (
            {"a": "P 8:00, Q 8:05", "b": "Q 8:09, X 8:15", "c": "Q 8:11, R 8:17"},
            "a,b,4\na,c,4",
            ["a b Q 240 True", "a c Q 240 True"],
        ),
        (
            {"a": "X 8:00, Q 8:05", "b": "R 8:01, Q 8:07", "c": "Q 8:11, P 8:17"},
            "a,c,5\nb,c,4",
            ["a c Q 240 True", "b c Q 240 True"],
        ),
    ],
    ids=["split", "join"],
)
def test_no_portion_leaves_before_its_train_is_in(trips, rows, expected):
    transfers = {"transfers": f"from_trip_id,to_trip_id,transfer_type\n{rows}"}
    document, notes = imported(trips, {"X": ("Moor", 6, 6)}, files=transfers, loops=["Q"])
    assert links(document) == expected
    assert said(notes, "trains that split or join")
    assert meetpass.check(document, document["baseline"]).valid


@pytest.mark.parametrize(
    ("row", "expected"),
    [("Q,Q,up,later,1,", ["up later Q"]), ("Q,Q,,,1,120", ["up branch Q 120"]), ("Q,Q,up,branch,2,60", [])],
)
def test_a_timed_transfer_is_a_link(row, expected):
    trips = {"up": UP, "branch": "Q 6:10, X 6:20", "later": "Q 6:30, X 6:40"}
    header = "from_stop_id,to_stop_id,from_trip_id,to_trip_id,transfer_type,min_transfer_time"
    document, _ = imported(trips, {"X": ("Moor", 6, 6)}, files={"transfers": f"{header}\n{row}"})
    assert links({"links": []} | document) == expected


@pytest.mark.parametrize(
    ("block", "transfers"), [("v", ""), ("", "from_trip_id,to_trip_id,transfer_type\nlast,first,4")]
)
def test_a_vehicle_goes_on_into_the_next_service_day(block, transfers):
    trips = {f"last main {block}": "P 24:10, R 24:22", f"first main {block}": "R 0:40, P 0:52"}
    document, _ = imported(trips, files={"transfers": transfers}, day=DAY)
    assert "last@day-1 first R 600 True" in links(document)


@pytest.mark.parametrize(("headway", "turnarounds"), [(1800, 5), (900, 10)])
def test_the_departures_of_a_repeated_block_turn_round(headway, turnarounds):
    rows = f"trip_id,start_time,end_time,headway_secs\nout,8:00:00,9:30:00,{headway}\nback,8:15:00,9:45:00,{headway}"
    trips = {"out main v": "P 8:00, R 8:11", "back main v": "R 8:15, P 8:26"}
    document, _ = imported(trips, files={"frequencies": rows})
    assert [link["turnaround"] for link in document["links"]] == [True] * turnarounds
    assert links(document)[0] == "out@08:00:00 back@08:15:00 R 240 True"


def test_a_trip_reverses_to_reach_a_stop_that_it_has_passed():
    line = "from,to,km\nPine,Quay,6\nQuay,Rock,6\nQuay,Moor,6"
    document, _ = imported({"t": "P 8:00, R 8:10-8:14, Q 8:19, X 8:25"}, {"X": ("Moor", 6, 6)}, line=line)
    assert [[call[0] for call in calls] for calls in baseline(document).values()] == [
        list("PQR"),
        list("RQM"),
    ]
    assert links(document) == ["t t/2 Rock 240 True"]


@pytest.mark.parametrize("city", [("City", 100, 60), ("City", 150, 0)], ids=["aside", "straight ahead"])
def test_a_main_line_train_does_not_run_to_the_buffers_of_a_branch(city):
    document, notes = imported({"up": UP, "fast far": "P 7:00, X 9:00"}, {"X": city}, TWO_ROUTES)
    assert (list(baseline(document)), said(notes, "do not seem to run on it")) == (["up"], True)


def test_a_kind_of_train_is_no_name():
    trips = FILES["trips.txt"].replace(",101,", ",IC,")
    document, _ = import_of(zipped(FILES | {"trips.txt": trips}), routes=["R1"], day=date(2031, 3, 3))
    assert list(baseline(document)) == ["t1", "t2", "t3"]


def test_an_approximate_time_is_no_evidence_and_binds_no_departure():
    rows = ["rough,6:00,6:00,P,1,1", "rough,6:03,6:03,Q,2,0", "rough,6:20,6:20,R,3,1"]
    rows += ["exact,7:00,7:00,P,1,1", "exact,7:10,7:10,Q,2,1", "exact,7:20,7:20,R,3,"]
    header = "trip_id,arrival_time,departure_time,stop_id,stop_sequence,timepoint"
    document, _ = imported({"rough": UP, "exact": UP}, files={"stop_times": "\n".join([header, *rows])})
    rough, exact = (service["calls"][0] for service in document["services"])
    assert (exact["run_s"], "departure" in exact, "departure" in rough) == ({"min": 599}, True, False)


@pytest.mark.parametrize(
    ("row", "words"),
    [
        (",,up,Back,4", "that are not taken, left out: transfers.txt, line 2"),
        (",,up,back,four", "transfers that cannot be read"),
        ("R,Q,up,back,1", "do not connect at one site of the line, given no link: up to back"),
        (",,back,up,4", "go on as a trip of the next day, which has no link here: those of back"),
    ],
)
def test_a_transfer_that_gives_no_link_is_told(row, words):
    header = "from_stop_id,to_stop_id,from_trip_id,to_trip_id,transfer_type"
    document, notes = imported(
        {"up": UP, "back": "R 7:00, Q 7:06, P 7:12"}, files={"transfers": f"{header}\n{row}"}
    )
    assert "links" not in document and said(notes, words)


def test_two_versions_of_one_train_are_one_though_a_time_differs():
    calls = "P 6:00, Q 6:06, R 6:12, S 6:18, T {}, U 6:30"
    places = {"T": ("Tarn", 24, 0), "U": ("Ure", 30, 0)}
    document, _ = imported({"one": calls.format("6:24"), "two": calls.format("6:23-6:24")}, places)
    assert list(baseline(document)) == ["one"]


def test_a_portion_that_arrives_coupled_waits_for_its_train_before_its_next_trip():
    trips = {
        "front main f": UP,
        "rear main r": UP,
        "a main f": "R 6:30, P 6:42",
        "b main r": "R 6:40, P 6:52",
    }
    assert links(imported(trips).document) == ["front a R 600 True", "front b R 600 True"]
