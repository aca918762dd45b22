"""Works, extra trains, short turns and cancellations in a re-plan, and where a late train waits."""

import pytest

from meetpass import replan, replan_scenario, solve
from tests.dispatch.cases import HOURLY, HOURLY_PLAN, actual, calls_of, late, refusal
from tests.timetable.builders import scenario, service, stock, train

SHUTTLE = scenario(
    service("U", "ABCD"),
    service("D", "DCBA"),
    sites="ABCD",
    links=[{"from": "U", "to": "D", "site": "D", "min_s": 60, "turnaround": True}],
)
SHUTTLE_PLAN = [train("U", A=0, B=100, C=200, D=300), train("D", D=400, C=500, B=600, A=700)]


def replanned(now, **lists):
    return replan(HOURLY, HOURLY_PLAN, {"now": now, **lists})


def routes(result):
    return {row.id: "".join(call.site for call in row.calls) for row in result.timetable}


def test_a_train_waits_at_its_platform_and_not_on_the_way_or_in_the_loop():
    """The line beyond the loop at C opens at 3,000. U leaves B just in time for that."""
    document = scenario(service("U", "ABCD"), sites="ABCD", site={"B": {"dwell_s": {"min": 30}}})
    plan = [train("U", A=0, B=(100, 130), C=230, D=330)]
    disruption = {"now": 0, "closures": [{"from": "C", "to": "D", "start": 0, "end": 3000}]}
    shown = []
    result = replan(document, plan, disruption, on_progress=lambda progress: shown.append(progress.result()))
    for each in (shown[0], result, result.forecast):
        assert calls_of(each, "U") == {"A": (0, 0), "B": (100, 2900), "C": (3000, 3000), "D": (3100, 3100)}


def test_a_wait_for_a_meet_stays_a_stop_and_serves_no_passengers():
    revised = replan_scenario(HOURLY, HOURLY_PLAN, {"now": 0})
    assert revised["situation"]["waits"] == [{"train": "U", "site": "C"}, {"train": "D", "site": "C"}]


def test_a_delayed_arrival():
    assert calls_of(replanned(100, delays=[{"train": "U", "site": "B", "arrival": 320}]), "U")["B"] == (
        320,
        360,
    )


def test_a_speed_restriction_slows_only_the_train_that_enters_it_in_its_time():
    slow = {"from": "A", "to": "B", "start": 1000, "end": 2000, "extra_s": 45}
    result = replanned(0, speed_restrictions=[slow])
    assert (calls_of(result, "U")["B"][0], calls_of(result, "D")["A"][0]) == (300, 1555)


def test_an_outage_moves_a_meet_but_not_a_train_that_stands_there():
    outage = [{"site": "C", "start": 0, "end": 5000}]
    assert replanned(0, track_outages=outage).meets[0].site != "C"
    standing = replanned(750, track_outages=[{"site": "C", "start": 750, "end": 5000, "tracks": 2}])
    assert standing.objective[0].value == 0


def test_a_meet_that_is_laid_down():
    assert replanned(0, meets=[{"trains": ["U", "D"], "site": "D"}]).meets[0].site == "D"


def test_an_extra_train_keeps_its_own_window_and_target():
    extra = service(
        "X", "AB", {"earliest": 2000}, at={"B": {"arrival": {"target": 2090}}}, count=2, interval_s=500
    )
    result = replanned(0, extra_services=[extra])
    assert [calls_of(result, name)["B"][0] for name in ("X-1", "X-2")] == [2100, 2600]
    assert (result.objective[0].value, [change.kind for change in result.changes]) == (20, ["added"] * 2)
    assert refusal({"now": 0, "extra_services": [service("X", "AZ")]}, HOURLY, HOURLY_PLAN)[0].startswith(
        "/extra_services/0/to: there is no site 'Z'"
    )


def test_a_freight_train_may_run_early_once_it_has_started():
    plan = [train("F", A=100, B=(200, 500), C=600)]
    closure = {"now": 0, "closures": [{"from": "B", "to": "C", "start": 450, "end": 900}]}
    for passenger, arrival in ((True, 1000), (False, 450)):
        result = replan(scenario(service("F", "ABC", passenger=passenger)), plan, closure)
        assert (calls_of(result, "F")["A"][1], calls_of(result, "F")["C"][0]) == (100, arrival)


def test_a_cancelled_train_leaves_its_next_trip_with_no_vehicle():
    result = replan(SHUTTLE, SHUTTLE_PLAN, {"now": 50, "cancel": ["U"]})
    assert (routes(result), result.vehicles) == ({"U": "AB", "D": "DCBA"}, [])
    assert [(change.kind, change.trains) for change in result.changes] == [
        ("cancelled", ["U"]),
        ("no_vehicle", ["U", "D"]),
    ]
    assert result.warnings == [
        "U does not bring the vehicle for D to site D. D is planned to run: find it another vehicle, or cancel it too."
    ]


def test_a_late_vehicle_makes_its_next_trip_late():
    result = replan(SHUTTLE, SHUTTLE_PLAN, {"now": 450, "actuals": [actual("U", "C", departure=440)]})
    assert calls_of(result, "D")["D"][1] == 540 + 60


def test_a_short_turn():
    turn = {"train": "U", "site": "C", "becomes": "D", "min_s": 400}
    result = replan(SHUTTLE, SHUTTLE_PLAN, {"now": 50, "short_turns": [turn]})
    assert (routes(result), result.vehicles[0].trains, result.warnings) == (
        {"U": "ABC", "D": "CBA"},
        ["U", "D"],
        None,
    )
    assert (calls_of(result, "D")["C"][1], result.objective[0].value) == (600, 100)
    assert result.instructions[0].message == "End U at site C, and turn it round as D."


def test_a_short_turn_that_repeats_a_turnaround():
    turn = {"train": "U", "site": "D", "becomes": "D", "min_s": 60}
    result = replan(SHUTTLE, SHUTTLE_PLAN, {"now": 50, "short_turns": [turn]})
    assert (result.vehicles[0].trains, calls_of(result, "D")["D"][1]) == (["U", "D"], 400)


@pytest.mark.parametrize("past", ["reported", "assumed"])
def test_a_short_turn_leaves_behind_the_vehicle_that_stands_ready(past):
    turn = {"train": "U", "site": "D", "becomes": "D"}
    reports = [actual("D", "D", arrival=40), actual("U", "A", departure=0)] * (past == "reported")
    disruption = {"now": 50, "past": past, "actuals": reports, "short_turns": [turn]}
    plan = [SHUTTLE_PLAN[0], train("D", D=(40, 400), C=500, B=600, A=700)]
    result = replan(SHUTTLE | {"links": []}, plan, disruption)
    assert calls_of(result, "D")["D"][0] >= calls_of(result, "U")["D"][0] == 300
    assert result.warnings == [
        "D takes the vehicle of U, but its own is at site D already. "
        "Put that away now: the plan takes its track to be free."
    ]


def test_a_cancelled_train_runs_through_a_loop_that_is_too_short_for_it():
    line = scenario(
        service("U", "ABCD", rolling_stock="long"),
        sites="ABCD",
        site={"B": {"length_m": 300}},
        rolling_stock=[stock("long", length_m=450)],
    )
    assert routes(replan(line, solve(line), {"now": 50, "cancel": ["U"]})) == {"U": "ABC"}


def test_two_trains_turn_round_on_either_side_of_a_blockade():
    document = scenario(service("U", "ABCD"), service("D", "DCBA"), sites="ABCD")
    plan = [train("U", A=0, B=(100, 210), C=310, D=410), train("D", D=0, C=100, B=200, A=300)]
    disruption = {
        "now": 50,
        "closures": [{"from": "B", "to": "C", "start": 50, "end": 9000}],
        "short_turns": [
            {"train": "U", "site": "B", "becomes": "D"},
            {"train": "D", "site": "C", "becomes": "U"},
        ],
    }
    result = replan(document, plan, disruption)
    assert routes(result) == {"U": "AB", "U/2": "CD", "D": "DC", "D/2": "BA"}
    assert ([vehicle.trains for vehicle in result.vehicles], result.objective[0].value) == (
        [["U", "D/2"], ["D", "U/2"]],
        0,
    )


@pytest.mark.parametrize(
    ("turn", "error"),
    [
        ("U A D", "/short_turns/0/site: is where 'U' starts: cancel it instead"),
        ("U B U", "/short_turns/0/becomes: is the same train"),
        ("U B X", "/short_turns/0/becomes: there is no train 'X'"),
        (
            "U B D",
            "/short_turns/0: contradicts the past: U or D has gone on from 'B'. "
            "If it has not, name that departure in delays",
        ),
        (
            "D C U",
            "/short_turns/0/becomes: makes a circle of turnarounds: the vehicle of 'U' goes on to form 'D'",
        ),
    ],
)
def test_a_short_turn_that_cannot_be(turn, error):
    turns = [dict(zip(("train", "site", "becomes"), turn.split(), strict=True))]
    disruption = {"now": 150, "short_turns": turns, "actuals": [actual("U", "B", departure=100)]}
    assert refusal(disruption, SHUTTLE, SHUTTLE_PLAN) == [error]


def test_a_cancelled_train_keeps_its_way_round_a_network():
    ends = [("A", "B"), ("A", "B"), ("B", "C")]
    sections = [{"id": f"s{k}", "from": start, "to": end} for k, (start, end) in enumerate(ends)]
    document = scenario(service("U", "ABC", via=["s1"]), service("D", "BA", via=["s0"]))
    document["line"]["sections"] = sections
    closure = {"section": "s0", "start": 0, "end": 500}
    disruption = {"now": 50, "cancel": ["U"], "closures": [closure], "delays": [late("D", "B", 60)]}
    result = replan(document, solve(document), disruption)
    assert (calls_of(result, "U"), calls_of(result, "D")["B"][1]) == ({"A": (0, 0), "B": (100, 100)}, 500)


def test_a_late_train_is_slowed_by_a_restriction_that_its_plan_never_met():
    """U enters at 400 and needs 1,000 s, so at 900 it is still inside, and D must wait."""
    slow = {"from": "B", "to": "C", "start": 350, "end": 500, "extra_s": 600}
    result = replanned(900, speed_restrictions=[slow], actuals=[actual("U", "B", departure=400)])
    assert (calls_of(result, "U")["C"][0], calls_of(result, "D")["C"][1], result.warnings) == (
        1400,
        1430,
        None,
    )


def test_a_late_train_has_not_entered_a_loop_that_an_outage_has_filled():
    outage = {"site": "C", "start": 790, "end": 2000}
    result = replanned(900, track_outages=[outage], actuals=[actual("U", "B", departure=400)])
    assert (calls_of(result, "U")["C"][0], result.warnings) == (2000, None)


def test_a_failed_train_and_the_outage_of_its_track_take_one_track():
    disruption = {
        "delays": [late("U", "B", 9000)],
        "track_outages": [{"site": "B", "track": 1, "start": 400, "end": 9000}],
    }
    result = replanned(400, actuals=[actual("U", "B", arrival=300, track=1)], **disruption)
    assert (calls_of(result, "D")["B"], result.warnings) == ((1170, 1210), None)


@pytest.mark.parametrize("actuals", [[], [actual("D", "A", arrival=1510)]])
def test_a_short_turn_does_not_undo_a_departure(actuals):
    disruption = {
        "now": 1600 if actuals else 800,
        "short_turns": [{"train": "U", "site": "C", "becomes": "D"}],
    }
    [error] = refusal(
        disruption | {"actuals": actuals, "past": "reported" if actuals else "assumed"}, HOURLY, HOURLY_PLAN
    )
    assert error.startswith("/short_turns/0: contradicts the past: U or D has gone on from 'C'")


def test_an_arrival_before_a_short_turn_is_that_of_the_first_part():
    turn = {"train": "U", "site": "C", "becomes": "D"}
    result = replanned(
        745, short_turns=[turn], actuals=[actual("D", "C", arrival=742)], delays=[late("U", "B", 750)]
    )
    assert (calls_of(result, "D")["C"][0], calls_of(result, "D/2")["C"][1]) == (742, 1150 + 30)


def test_a_delayed_arrival_of_the_first_part_does_not_hold_up_the_second():
    turn, delay = {"train": "U", "site": "C", "becomes": "D"}, {"train": "D", "site": "C", "arrival": 2000}
    result = replanned(400, short_turns=[turn], delays=[delay])
    assert (calls_of(result, "D")["C"][0], calls_of(result, "D/2")["C"][1]) == (2000, 770)


def test_the_first_part_may_arrive_after_the_second_has_left():
    turn = {"train": "U", "site": "C", "becomes": "D", "as_of": 400}
    reports = [actual("U", "C", arrival=740), actual("D", "C", departure=770), actual("D", "C", arrival=900)]
    result = replanned(900, short_turns=[turn], actuals=reports, past="reported")
    assert (calls_of(result, "D")["C"][0], calls_of(result, "D/2")["C"][1]) == (900, 770)


def test_an_order_binds_the_later_part_of_a_train_too():
    turn = {"train": "U", "site": "B", "becomes": "D"}
    order = {"first": "X", "second": "D", "from": "B", "to": "A"}
    result = replanned(
        100, short_turns=[turn], extra_services=[service("X", "BA", {"earliest": 3000})], orders=[order]
    )
    assert calls_of(result, "D/2")["B"][1] == 3060
