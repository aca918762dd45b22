"""A site's tracks and their length, meets, and links."""

import pytest

from tests.rules.building import closure, departures, ready, scenario, stock, times, train, values

STOCK = [stock("long", length_m=501), stock("short", length_m=500)]
SHORT_LOOP = {"type": "loop", "length_m": 500}


def test_trains_meet_in_a_loop(best):
    result = best(scenario("ABC", train("U", "ABC", ready(1000)), train("D", "CBA", ready(1000))))
    assert times(result, "U") == times(result, "D") == [(1000, 1000), (1100, 1110), (1210, 1210)]
    assert [(meet.site, meet.trains) for meet in result.meets] == [("B", ["U", "D"])]
    assert {train.calls[1].track for train in result.timetable} == {1, 2}


@pytest.mark.parametrize("headway", [10, 0])
def test_trains_never_meet_at_a_halt(best, headway):
    trains = train("U", "ABC", 1000), train("D", "CBA", ready(1000))
    result = best(scenario("ABC", *trains, B={"type": "halt"}, rules={"opposing_headway_s": headway}))
    assert (departures(result), result.meets) == ([1000, 1200 + headway], [])


@pytest.mark.parametrize(("dwell", "departure"), [(30, 1055), (0, 1025)], ids=["stop", "pass"])
def test_a_track_is_held_until_it_is_cleared(best, dwell, departure):
    trains = train("U", "ABC", 1000), train("V", "ABC", ready(1000))
    rules = {"following_headway_s": 0, "site_clearance_s": 25}
    result = best(scenario("ABC", *trains, B={"tracks": 1, "dwell_s": dwell}, rules=rules))
    assert departures(result) == [1000, departure]


@pytest.mark.parametrize(
    ("tracks", "expected"),
    [(1, [1000, 1310, 1620, 1930]), (2, [1000, 1060, 1310, 1370]), (3, [1000, 1060, 1120, 1310])],
)
def test_a_site_holds_no_more_trains_than_it_has_tracks(best, tracks, expected):
    result = best(
        scenario("AB", train("U", "AB", ready(1000), count=4), B={"tracks": tracks, "dwell_s": 300})
    )
    assert departures(result) == expected


def test_the_first_dwell_holds_a_track(best):
    trains = train("D", "BA", 1000), train("U", "AB", ready(1000))
    result = best(scenario("AB", *trains, A={"tracks": 1, "dwell_s": 50}))
    assert (times(result, "D")[1], times(result, "U")[0]) == ((1100, 1150), (1160, 1210))


def test_two_waiting_trains_leave_no_room_for_a_meet(best):
    # If both up trains waited at B, D could not pass them. So V stays at A until D has arrived there.
    trains = (
        train("U", "ABC", 1000),
        train("V", "ABC", ready(1060)),
        train("D", "CBA", 1090, B={"dwell_s": 0}),
    )
    assert departures(best(scenario("ABC", *trains))) == [1000, 1300, 1090]
    assert departures(best(scenario("ABC", *trains, B={"tracks": 3}))) == [1000, 1060, 1090]


@pytest.mark.parametrize(
    ("up", "down", "departure", "call"),
    [
        pytest.param("short", "short", 1000, (1100, 1110), id="both fit"),
        pytest.param("short", "long", 1010, (1110, 1110), id="the long one runs through"),
        pytest.param("long", "long", 1210, (1310, 1310), id="no meet"),
    ],
)
def test_a_train_too_long_for_a_loop_does_not_wait_in_it(best, up, down, departure, call):
    trains = train("U", "ABC", 1000, rolling_stock=up), train("D", "CBA", ready(1000), rolling_stock=down)
    result = best(scenario("ABC", *trains, B=SHORT_LOOP, rolling_stock=STOCK))
    assert times(result, "D")[:2] == [(departure, departure), call]


def test_a_long_train_may_stop_in_a_short_loop_alone(best):
    long = train("U", "ABC", 1000, rolling_stock="long", B={"dwell_s": 200})
    result = best(scenario("ABC", long, train("V", "ABC", ready(1060)), B=SHORT_LOOP, rolling_stock=STOCK))
    # U leaves B at 1,300, and its last metre is in 2 s later. V arrives a headway after that.
    assert departures(result) == [1000, 1262]


def test_two_long_trains_do_not_even_pass_through_together(best):
    trains = (
        train("U", "ABC", 1000, rolling_stock="long"),
        train("D", "CBA", ready(1000), rolling_stock="long"),
    )
    result = best(scenario("ABC", *trains, B=SHORT_LOOP, double=["AB", "BC"], rolling_stock=STOCK))
    assert departures(result) == [1000, 1010]


def down_early(up_priority=0, down_priority=0, **fields):
    """Left alone, D is at B 50 s before U."""
    up = train("U", "ABC", 1050, priority=up_priority)
    return scenario("ABC", up, train("D", "CBA", ready(1000), priority=down_priority), **fields)


@pytest.mark.parametrize(
    ("order", "up_priority", "down_priority", "delay"),
    [
        ("priority", 0, 1, 50),
        ("priority", 1, 0, 0),
        ("priority", 0, 0, 0),
        ("priority_up_first", 0, 0, 50),
        ("priority_up_first", 1, 0, 0),
        ("free", 0, 1, 0),
    ],
)
def test_the_meet_order_says_who_arrives_first(best, order, up_priority, down_priority, delay):
    assert values(best(down_early(up_priority, down_priority, rules={"meet_order": order}))) == [delay]


def test_a_train_leaves_a_meet_within_the_greatest_opposing_headway(best):
    result = best(down_early(rules={"opposing_headway_s": {"min": 10, "max": 30}}))
    assert (times(result, "D")[1], times(result, "U")[1]) == ((1120, 1160), (1150, 1150))


def test_the_greatest_opposing_headway_binds_only_at_meets(best):
    trains = train("U", "ABC", ready(1000)), train("D", "CBA", ready(9000))
    assert values(best(scenario("ABC", *trains, rules={"opposing_headway_s": {"max": 30}}))) == [0]


def test_there_is_no_meet_beside_double_track(best):
    result = best(down_early(0, 1, double=["BC"]))
    assert (values(result), result.meets) == ([0], [])


def test_a_closed_track_makes_a_meet_beside_double_track(best):
    result = best(down_early(0, 1, double=["BC"], closures=[closure("BC", 0, 9000, tracks_open=1)]))
    assert (values(result), [meet.site for meet in result.meets]) == ([50], ["B"])


def test_a_turnaround_takes_its_time(best):
    link = {"from": "U", "to": "D", "site": "B", "min_s": 300}
    result = best(scenario("AB", train("U", "AB", ready(1000)), train("D", "BA", ready(0)), links=[link]))
    assert departures(result) == [1000, 1400]


def test_a_train_waits_on_its_way_for_a_connection(best):
    link = {"from": "feeder", "to": "U", "site": "B", "min_s": 120}
    result = best(scenario("ABC", train("U", "ABC", 1000), train("feeder", "AB", 1200), links=[link]))
    assert times(result, "U")[1] == (1100, 1420)


def test_trains_that_each_wait_for_the_other_to_finish_never_run(status):
    links = [{"from": "U", "to": "D", "site": "B"}, {"from": "D", "to": "U", "site": "A"}]
    trains = train("U", "AB", ready(1000)), train("D", "BA", ready(1000))
    assert status(scenario("AB", *trains, links=links)) == "infeasible"
