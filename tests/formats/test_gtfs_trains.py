"""Which trains a feed has on a line, and at what times."""

from datetime import date

import pytest

import meetpass
from meetpass.formats.gtfs.importing import list_routes
from meetpass.formats.options import ReadingOptions, reading
from tests.formats.feeds import baseline, feed_of, import_of, zipped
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
    assert list(baseline(document)) == ["front", "rear"]
    assert baseline(document)["rear"] == ["Q 06:09:00 06:09:00", "X 06:15:00 06:15:00"]
    assert document["links"] == [{"from": "front", "to": "rear", "site": "Q"}]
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
