"""Blocks that span halts, and halts on double track."""

import pytest

import meetpass
from tests.rules.building import closure, departures, network, ready, scenario, times, tracks, train, values

BLOCK = {"absolute_block": True}
HALT = {"type": "halt"}
NO_POST = HALT | {"block_post": False}
DOUBLE = ["AB", "BC"]


def broken(document, **runs):
    """Each run is its sites, each with its arrival and its departure."""
    timetable = [
        {"id": name, "calls": [{"site": s, "arrival_s": a, "departure_s": d} for s, a, d in calls]}
        for name, calls in runs.items()
    ]
    return [(found.rule, found.missing_s) for found in meetpass.check(document, timetable).violations]


def following(**fields):
    return scenario("ABC", train("U", "ABC", 0), train("V", "ABC", ready(0)), **fields)


@pytest.mark.parametrize(
    ("site", "rules", "leaves"), [(NO_POST, BLOCK, 260), (HALT, BLOCK, 160), (NO_POST, {}, 60)]
)
def test_a_train_enters_a_block_when_the_one_before_has_left_all_of_it(best, site, rules, leaves):
    assert departures(best(following(B=site, rules=rules))) == [0, leaves]


def test_a_block_has_the_greatest_headway_of_its_sections():
    document = following(B=NO_POST, rules=BLOCK)
    document["line"]["sections"][0]["following_headway_s"] = 90
    assert departures(meetpass.solve(document)) == [0, 290]
    ahead, behind = ([(site, t + 100 * k, t + 100 * k) for k, site in enumerate("ABC")] for t in (0, 280))
    assert broken(document, U=ahead, V=behind) == [("following", 10)]


def test_trains_cannot_meet_in_a_loop_that_lies_inside_a_block():
    trains = train("U", "ABC", 0), train("D", "CBA", ready(0))
    assert departures(meetpass.solve(scenario("ABC", *trains, B={"block_post": False}, rules=BLOCK))) == [
        0,
        210,
    ]


def test_a_vehicle_that_turns_inside_a_block_keeps_the_token():
    trains = train("In", "AB", 0), train("Out", "BA", 500), train("Other", "CB", ready(0))
    turn = {"from": "In", "to": "Out", "site": "B", "turnaround": True}
    document = scenario("ABC", *trains, B={"block_post": False}, rules=BLOCK, links=[turn])
    assert departures(meetpass.solve(document)) == [0, 500, 660]


def test_an_explanation_offers_a_loop_with_signals_in_a_block():
    trains = train("U", "ABC", 0), train("D", "CBA", 0)
    found = meetpass.solve(scenario("ABC", *trains, B=NO_POST, rules=BLOCK)).explanation
    assert "Give site B a second track, and make it a block post." in [
        each.message for each in found.alternatives
    ]


def test_a_junction_has_to_be_a_block_post():
    with pytest.raises(
        meetpass.InvalidInput, match="/line/sites/1/block_post: is false, but 'B' is a junction"
    ):
        meetpass.solve(network("AB BC BD", train("U", "ABC", 0), B=NO_POST))


def test_a_late_train_holds_the_next_one_before_the_block():
    document = following(B=NO_POST, rules=BLOCK)
    late = {"now": 150, "delays": [{"train": "U", "site": "C", "arrival": 400}]}
    (hold,) = meetpass.replan(document, meetpass.solve(document), late).instructions
    assert (hold.train, hold.site, hold.until_s, hold.waits_for[0].site) == ("V", "A", 460, "C")


def test_a_train_that_has_entered_a_block_shows_that_the_one_before_has_left_it():
    document = following(B=NO_POST, rules=BLOCK)
    actuals = [{"train": name, "site": "A", "departure": time} for name, time in (("U", 0), ("V", 260))]
    plan = meetpass.replan(
        document, meetpass.solve(document), {"now": 270, "past": "reported", "actuals": actuals}
    )
    assert times(plan, "U")[-1] == (200, 200)


def test_a_train_that_is_removed_from_a_block_closes_all_of_it():
    document = following(B=NO_POST, rules=BLOCK)
    failure = {"now": 150, "failures": [{"train": "U", "until": 900, "removed": True}]}
    assert times(meetpass.replan(document, meetpass.solve(document), failure), "V")[0][1] == 900


def test_a_late_train_may_be_turned_inside_a_block():
    trains = train("Out", "ABC", 0), train("Back", "CBA", 300)
    turn = {"from": "Out", "to": "Back", "site": "C", "turnaround": True, "min_s": 100}
    document = scenario("ABC", *trains, B=NO_POST | {"turn_s": 60}, rules=BLOCK, links=[turn])
    late = {"now": 50, "missed_stop_s": 500, "delays": [{"train": "Out", "site": "B", "departure": 600}]}
    plan = meetpass.replan(document, meetpass.solve(document), late)
    assert [(own.train, own.site, own.becomes) for own in plan.recovery.short_turns] == [("Out", "B", "Back")]
    assert values(plan) == [500 + 200]  # Out misses C, and Back is at A at 700.


def crossing(**fields):
    stop = {"dwell_s": {"min": 60}}
    trains = train("U", "ABC", 0, B=stop), train("D", "CBA", ready(0), B=stop)
    return scenario("ABC", *trains, double=DOUBLE, **({"B": HALT} | fields))


@pytest.mark.parametrize("site", [HALT, HALT | {"tracks": 1, "platforms": 1}, HALT | {"tracks": 2}])
def test_opposing_trains_call_at_a_halt_on_double_track_together(site):
    result = meetpass.solve(crossing(B=site))
    assert (values(result), tracks(result, "B")) == ([0], {"U": 1, "D": 2})


@pytest.mark.parametrize("closed", ["ABC", "AB"])
def test_they_do_not_meet_there_while_one_line_is_closed(best, closed):
    document = crossing(closures=[closure(closed, 0, 9000, tracks_open=1)])
    assert times(best(document), "D")[1][0] >= 170
    up, down = ([(a, 0, 0), ("B", 100, 160), (c, 260, 260)] for a, c in ("AC", "CA"))
    assert broken(document, U=up, D=down) == [("meet", 70)]


@pytest.mark.parametrize(("site", "late"), [(HALT | {"tracks": 2}, 330), (HALT | {"tracks": 3}, 0), ({}, 0)])
def test_nobody_overtakes_there(site, late):
    slow = train("Slow", "ABC", 0, B={"dwell_s": 400})
    fast = train("Fast", "ABC", {"earliest": 130}, C={"arrival": {"target": 330}})
    document = scenario("ABC", slow, fast, double=DOUBLE, B=site)
    assert values(meetpass.solve(document)) == [late]
    runs = {"Slow": [("A", 0, 0), ("B", 100, 500), ("C", 600, 600)]}
    runs["Fast"] = [("A", 130, 130), ("B", 230, 230), ("C", 330, 330)]
    assert broken(document, **runs) == [("track", 280)] * bool(late)


@pytest.mark.parametrize("numbers", [(1, 1), (2, 1)])
def test_the_direction_decides_the_track_there_whatever_number_is_given(numbers):
    document, timetable = crossing(), meetpass.solve(crossing()).model_dump()["timetable"]
    timetable[0]["calls"][1]["track"], timetable[1]["calls"][1]["track"] = numbers
    assert meetpass.check(document, timetable).valid
    actuals = [
        {"train": name, "site": "B", "arrival": 100, "track": number}
        for name, number in zip("UD", numbers, strict=True)
    ]
    for plan in (
        meetpass.solve(document | {"fixed": timetable}),
        meetpass.replan(document, timetable, {"now": 50}),
        meetpass.replan(document, timetable, {"now": 120, "actuals": actuals}),
        meetpass.replan(document, timetable, {"now": 120, "actuals": actuals, "past": "reported"}),
    ):
        assert (values(plan)[0], tracks(plan, "B"), plan.warnings) == (0, {"U": 1, "D": 2}, None)
        assert not plan.changes


def test_a_train_whose_side_has_no_platform_is_refused():
    with pytest.raises(meetpass.InvalidInput, match="/services/1: has to take track 2 at 'B'"):
        meetpass.solve(crossing(B=HALT | {"tracks": 2, "platforms": 1}))
