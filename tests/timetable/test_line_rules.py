import pytest

from meetpass import check
from tests.timetable.builders import broken, scenario, service, stock, train

FOLLOWERS = service("U", "AB"), service("V", "AB")
OPPOSED = service("U", "ABC"), service("D", "CBA")


def test_a_headway_missed_by_one_second():
    first = train("U", A=0, B=100)
    assert broken(scenario(*FOLLOWERS), first, train("V", A=60, B=160)) == []
    [found] = check(scenario(*FOLLOWERS), [first, train("V", A=59, B=160)]).violations
    assert found.model_dump() == {
        "rule": "following",
        "trains": ["U", "V"],
        "sites": ["A", "B"],
        "time_s": 59,
        "missing_s": 1,
        "message": "V enters the section between site A and site B 59 s after U; the least headway is 60 s.",
    }


def test_the_headway_holds_at_the_far_end_too_so_no_train_overtakes_on_the_line():
    slow = train("U", A=0, B=300)
    assert broken(scenario(*FOLLOWERS), slow, train("V", A=60, B=359)) == [("following", "U V", "AB", 359, 1)]
    assert broken(scenario(*FOLLOWERS), slow, train("V", A=60, B=160)) == [
        ("following", "U V", "AB", 160, 200)
    ]


def test_absolute_block_waits_for_the_section_to_be_empty():
    document = scenario(*FOLLOWERS, rules={"absolute_block": True})
    assert broken(document, train("U", A=0, B=100), train("V", A=160, B=260)) == []
    assert broken(document, train("U", A=0, B=100), train("V", A=159, B=260)) == [
        ("following", "U V", "AB", 159, 1)
    ]


@pytest.mark.parametrize(("tracks", "departure", "missing"), [(1, 110, None), (1, 109, 1), (2, 0, None)])
def test_opposing_trains_take_single_track_in_turn(tracks, departure, missing):
    document = scenario(service("U", "AB"), service("D", "BA"), tracks=tracks)
    found = broken(document, train("U", A=0, B=100), train("D", B=departure, A=300))
    assert found == ([("opposing", "U D", "BA", departure, missing)] if missing else [])


def test_a_track_is_held_for_the_clearance_after_a_pass():
    document = scenario(*OPPOSED, tracks=2, site={"B": {"type": "station", "tracks": 1}})
    up = train("U", A=0, B=100, C=200)
    assert broken(document, up, train("D", C=0, B=110, A=210)) == []
    assert broken(document, up, train("D", C=0, B=109, A=210)) == [("capacity", "U D", "B", 109, 1)]


def test_a_full_loop_has_no_track_for_the_opposing_train():
    """Both up trains wait in the loop for D, which can then never get past them."""
    document = scenario(service("U", "ABC", count=2), service("D", "CBA"))
    trains = train("U-1", A=0, B=(100, 210), C=310), train("U-2", A=60, B=(160, 270), C=370)
    assert broken(document, *trains, train("D", C=100, B=200, A=300)) == [
        ("capacity", "U-1 U-2 D", "B", 200, 20)
    ]


@pytest.mark.parametrize(
    ("waiting_m", "passing_m", "allowed"), [(600, 600, False), (600, 400, False), (400, 600, True)]
)
def test_a_train_too_long_for_the_loop_must_run_through_a_meet(waiting_m, passing_m, allowed):
    document = scenario(
        service("U", "ABC", rolling_stock="waiting"),
        service("D", "CBA", rolling_stock="passing"),
        site={"B": {"type": "loop", "length_m": 400}},
        tracks=2,
        rolling_stock=[stock("waiting", waiting_m), stock("passing", passing_m)],
    )
    found = broken(document, train("U", A=0, B=(100, 130), C=230), train("D", C=20, B=120, A=220))
    assert found == ([] if allowed else [("train_length", "U D", "B", 120, 20)])


@pytest.mark.parametrize(
    ("order", "up_priority", "down_priority", "allowed"),
    [
        ("priority", 0, 0, True),
        ("priority", 1, 0, True),
        ("priority", 0, 1, False),
        ("priority_up_first", 0, 0, False),
        ("priority_up_first", 1, 0, True),
        ("free", 0, 1, True),
    ],
)
def test_who_may_arrive_first_at_a_meet(order, up_priority, down_priority, allowed):
    services = service("U", "ABC", priority=up_priority), service("D", "CBA", priority=down_priority)
    trains = train("U", A=0, B=(105, 120), C=220), train("D", C=0, B=(100, 120), A=220)
    found = broken(scenario(*services, rules={"meet_order": order}), *trains)
    assert found == ([] if allowed else [("meet", "U D", "B", 105, 5)])


def test_the_greatest_opposing_headway_binds_only_at_meets():
    rules = {"opposing_headway_s": {"max": 30}}
    trains = train("U", A=0, B=(100, 131), C=231), train("D", C=0, B=(100, 130), A=230)
    assert broken(scenario(*OPPOSED, rules=rules), *trains) == [("meet", "U D", "B", 131, 1)]
    assert broken(scenario(*OPPOSED, rules=rules, tracks=2), *trains) == []
    one_track = {"from": "A", "to": "C", "start": 0, "end": 1000, "tracks_open": 1}
    assert len(broken(scenario(*OPPOSED, rules=rules, tracks=2, closures=[one_track]), *trains)) == 1


@pytest.mark.parametrize(("departure", "missing"), [(100, None), (101, 1), (499, 1), (500, None)])
def test_a_closure_is_left_by_its_start_or_entered_from_its_end(departure, missing):
    closure = {"from": "B", "to": "A", "start": 200, "end": 500}
    run = train("U", A=departure, B=departure + 100)
    found = broken(scenario(service("U", "AB"), closures=[closure]), run)
    assert found == ([("closure", "U", "AB", max(departure, 200), missing)] if missing else [])
    assert broken(scenario(service("U", "AB"), closures=[closure | {"exempt": ["U"]}]), run) == []


@pytest.mark.parametrize(("start", "end", "single"), [(0, 1, True), (1, 50, False), (50, 51, True)])
def test_one_closed_track_binds_a_pair_when_either_enters_during_it(start, end, single):
    closure = {"from": "A", "to": "B", "start": start, "end": end, "tracks_open": 1}
    document = scenario(service("U", "AB"), service("D", "BA"), tracks=2, closures=[closure])
    found = broken(document, train("U", A=0, B=100), train("D", B=50, A=150))
    assert found == ([("opposing", "U D", "BA", 50, 60)] if single else [])
