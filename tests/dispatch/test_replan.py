import pytest

from meetpass import check, load_scenario, replan, replan_scenario, solve
from tests.dispatch import cases
from tests.dispatch.cases import calls_of, late, times_of
from tests.timetable.builders import scenario, service, stock, train

LINE = scenario(
    service("U", "ABCD", 1100),
    service("D", "DCBA", 1000),
    sites="ABCD",
    site={"B": {"dwell_s": {"max": 30}}, "C": {"dwell_s": {"max": 30}}},
    rules={"run_time_factor": 1.2},
)
PLAN = [
    train("U", A=1100, B=(1200, 1210), C=1310, D=1410),
    train("D", D=1000, C=1100, B=(1200, 1210), A=1310),
]


def closed(start, end, between="BC", **fields):
    return {"from": between[0], "to": between[1], "start": start, "end": end, **fields}


def refusal(disruption, document=LINE, plan=PLAN):
    return cases.refusal(disruption, document, plan)


def test_a_late_train_moves_the_meet():
    """D is at C at 1,340, so U waits there until 1,350 and is 40 s late; D is 240 s late at B and at A."""
    result = replan(LINE, PLAN, {"now": 900, "delays": [late("D", "D", 1240)]})
    assert (result.solve_status, result.objective[0].value) == ("optimal", 40 + 240 + 231)
    assert [change.message for change in result.changes] == [
        "U and D now meet at site C, not at site B.",
        "D is held 4 min at site D, until 00:20:40.",
        "U is held 40 s at site C, until 00:22:30, to meet D.",
        "U arrives 40 s late at site D, at 00:24:10.",
        "D arrives 3 min 51 s late at site A, at 00:25:41.",
    ]


def test_a_disruption_across_midnight():
    """The section closes at 23:59 for five minutes. N waits at B, and arrives 4 minutes late."""
    document = scenario(service("N", "ABC", "23:58", run=120))
    plan = [train("N", A=86_280, B=86_400, C=86_520)]
    result = replan(document, plan, {"now": "23:59", "closures": [closed("23:59", "24:04")]})
    assert (result.solve_status, result.objective[0].value) == ("optimal", 240)
    assert [call.departure for call in result.timetable[0].calls] == ["23:58:00", "24:04:00", "24:06:00"]


def test_the_new_scenario_fixes_the_past_and_lifts_every_maximum():
    solver = {"backend": "highs", "time_limit_s": 30}
    document = LINE | {"solver": solver, "baseline": "first_come_first_served"}
    revised = replan_scenario(document, PLAN, {"now": 1205, "solver": {"time_limit_s": 5}})
    assert revised["services"][0] == {
        "id": "U",
        "part_of": "U",
        "from": "A",
        "to": "D",
        "departure": {"earliest": "00:18:20", "latest": "00:18:20"},
        "calls": [
            {"site": "A", "dwell_s": {"min": 0}, "arrival": {"earliest": "00:18:20", "latest": "00:18:20"}},
            {
                "site": "B",
                "dwell_s": {"min": 1},
                "run_s": {"min": 100},
                "arrival": {"earliest": "00:20:00", "latest": "00:20:00", "target": "00:20:00"},
                "departure": {"earliest": "00:20:10"},
            },
            {
                "site": "C",
                "dwell_s": {"min": 0},
                "run_s": {"min": 100},
                "arrival": {"earliest": "00:20:05"},
                "departure": {"earliest": "00:21:50"},
            },
            {
                "site": "D",
                "dwell_s": {"min": 0},
                "run_s": {"min": 100},
                "arrival": {"earliest": "00:20:05", "target": "00:23:30"},
                "departure": {"earliest": "00:23:30"},
            },
        ],
    }
    assert (revised["rules"]["run_time_factor"], revised["rules"]["meet_order"]) == (None, "free")
    assert (revised["objective"], revised["solver"]) == ([{"delay": 1}], solver | {"time_limit_s": 5})
    assert "baseline" not in revised


def test_a_train_inside_a_section_when_it_closes_finishes_it_but_enters_no_other():
    disruption = {"now": 1150, "closures": [closed(1150, 1500, "AC")]}
    assert [
        (part["from"], part["to"], part["exempt"])
        for part in replan_scenario(LINE, PLAN, disruption)["closures"]
    ] == [
        ("A", "B", ["U"]),
        ("B", "C", ["D"]),
    ]
    result = replan(LINE, PLAN, disruption)
    assert calls_of(result, "U")["B"] == calls_of(result, "D")["B"] == (1200, 1500)


def test_a_delay_takes_back_a_departure_that_the_plan_has_in_the_past():
    result = replan(LINE, PLAN, {"now": 1250, "delays": [late("U", "B", 1230)]})
    assert calls_of(result, "U") == {
        "A": (1100, 1100),
        "B": (1200, 1250),
        "C": (1350, 1350),
        "D": (1450, 1450),
    }


def test_a_second_replan_takes_back_an_exemption_when_the_train_never_entered():
    first = replan_scenario(LINE, PLAN, {"now": 1220, "closures": [closed(1220, 2000)]})
    assert first["closures"][0]["exempt"] == ["U"]
    result = replan(first, solve(first), {"now": 1230, "delays": [late("U", "B", 1230)]})
    assert calls_of(result, "U")["B"] == (1200, 2000)


@pytest.mark.parametrize(("now", "route"), [(1100, ""), (1101, "AB"), (1205, "AB"), (1211, "ABC")])
def test_a_cancelled_train_keeps_its_past_and_ends_where_it_can_next_stop(now, route):
    document = LINE | {
        "links": [{"from": "U", "to": "D", "site": "B"}, {"from": "D", "to": "U", "site": "B"}]
    }
    disruption = {"now": now, "cancel": ["U"]}
    assert len(replan_scenario(document, PLAN, disruption)["links"]) == max(0, len(route) - 1)
    result = replan(document, PLAN, disruption)
    assert "".join(call.site for row in result.timetable if row.id == "U" for call in row.calls) == route
    assert (result.objective[0].value, result.changes[0].kind) == (0, "cancelled")


def express():
    """U must pass B and C. Were it free to stop at C, it would have to pass B, 50 m before, more slowly."""
    passes = {"B": {"dwell_s": 0}, "C": {"dwell_s": 0}}
    document = scenario(
        service("U", "ABCD", 0, run=0, rolling_stock="unit", at=passes),
        sites="ABCD",
        rolling_stock=[stock("unit", 0)],
    )
    document["line"]["sections"] = [
        {"length_m": metres, "speed_limit_kmh": 72} for metres in (1000, 50, 1000)
    ]
    return document, [train("U", A=0, B=60, C=63, D=123)]


def test_a_pass_is_kept_where_allowing_a_stop_would_slow_the_plan():
    document, plan = express()
    revised = replan_scenario(document, plan, {"now": 0})
    assert [call["dwell_s"] for call in revised["services"][0]["calls"][1:3]] == [0, 0]
    assert check(revised, plan).valid
    document["line"]["sections"][1]["length_m"] = 1000
    revised = replan_scenario(document, [train("U", A=0, B=60, C=110, D=170)], {"now": 0})
    assert [call["dwell_s"] for call in revised["services"][0]["calls"][1:3]] == [{"min": 0}] * 2


def test_a_pass_is_kept_where_the_train_could_not_start_again():
    document, _ = express()
    document["rolling_stock"][0] |= {"mass_t": 1000, "tractive_effort": [{"speed_kmh": 0, "force_kn": 200}]}
    document["line"]["sections"][1]["gradients"] = [{"from_m": 0, "to_m": 50, "permille": 30}]
    plan = [train("U", A=0, B=500, C=600, D=1000)]
    revised = load_scenario(replan_scenario(document, plan, {"now": 0}))
    assert [call.dwell_s.max for call in revised.services[0].calls[1:3]] == [0, None]
    assert refusal({"now": 0, "delays": [late("U", "B", 600)]}, document, plan) == [
        "/delays/0/site: train 'U' would stall after a stop at 'B'"
    ]


def test_every_unknown_name_is_refused():
    document = LINE | {"services": [*LINE["services"], service("X", "AB")]}
    disruption = {
        "now": 0,
        "delays": [late("Q", "A", 0), late("U", "Z", 0), late("X", "D", 0)],
        "closures": [closed(0, 9, "AZ", exempt=["R"]), closed(0, 9, tracks_open=1)],
        "cancel": ["S"],
    }
    assert sorted(refusal(disruption, document, [*PLAN, train("X", A=0, B=100)])) == [
        "/cancel/0: there is no train 'S'",
        "/closures/0/exempt/0: there is no train 'R'",
        "/closures/0/to: there is no site 'Z'",
        "/closures/1/tracks_open: is 1, but the section between 'B' and 'C' is single track",
        "/delays/0/train: there is no train 'Q'",
        "/delays/1/site: there is no site 'Z'",
        "/delays/2/site: train 'X' does not call at 'D'",
    ]


@pytest.mark.parametrize(
    ("disruption", "error"),
    [
        ({}, "/now: is required"),
        ({"now": 0, "delay": []}, "/delay: is not a known field; did you mean 'delays'?"),
        ({"now": 0, "cancel": ["U", "D"]}, "/cancel: leaves no train to plan"),
        ({"now": 1311, "cancel": ["D"]}, "/cancel/0: contradicts the past: D ended its run at 00:21:50"),
        (
            {"now": 1205, "closures": [closed(1050, 1300)]},
            "/closures/0/start: contradicts the past: D ran from site C towards site B at 00:18:20. "
            "Start the closure later, or name that departure of D in delays",
        ),
    ],
)
def test_a_disruption_that_cannot_be_is_refused(disruption, error):
    assert refusal(disruption) == [error]


def test_a_closure_in_the_past_that_no_train_entered_changes_nothing():
    result = replan(LINE, PLAN, {"now": 1400, "closures": [closed(1150, 1205)]})
    assert times_of(result.timetable) == times_of(PLAN)


def test_a_train_has_not_used_a_halt_where_a_late_one_still_stands():
    document = scenario(service("U", "ABC", count=2), site={"B": {"type": "halt"}})
    plan = [train("U-1", A=0, B=(100, 130), C=230), train("U-2", A=100, B=(200, 230), C=330)]
    waiting = calls_of(replan(document, plan, {"now": 210, "delays": [late("U-1", "B", 400)]}), "U-2")
    assert (waiting["A"], waiting["B"][0]) == ((100, 100), 410)
    result = replan(document, plan, {"now": 210, "delays": [late("U-1", "B", 400), late("U-2", "A", 0)]})
    assert (result.timetable[1].service, calls_of(result, "U-2")["B"][0]) == ("U", 410)


def test_a_train_cannot_be_held_where_it_has_run_through_at_speed():
    [error] = refusal({"now": 61, "delays": [late("U", "B", 400)]}, *express())
    assert error.startswith("/delays/0: contradicts the past: U was running too fast to stop at site B")


def test_a_past_that_breaks_a_rule_is_refused_and_a_future_that_does_is_mended():
    hasty = [train("U", A=1100, B=(1200, 1210), C=1300, D=1410), PLAN[1]]
    assert refusal({"now": 1301}, plan=hasty)[0].startswith("/now: is after 00:20:10, when the plan already")
    assert calls_of(replan(LINE, hasty, {"now": 1250}), "U")["C"] == (1310, 1310)


def test_a_deadlock_is_infeasible_and_the_past_is_not_offered_for_relaxation():
    """U is still at the halt, and D is already on its way there from the other side."""
    document = scenario(service("U", "ABC"), service("D", "CBA"), site={"B": {"type": "halt"}})
    plan = [train("U", A=0, B=(100, 130), C=230), train("D", C=240, B=(340, 370), A=470)]
    result = replan(document, plan, {"now": 250, "delays": [late("U", "B", 300)]})
    assert calls_of(result, "D")["C"][1] == 410
    actuals = [{"train": "U", "site": "B", "arrival": 100}, {"train": "D", "site": "C", "departure": 240}]
    result = replan(document, plan, {"now": 250, "actuals": actuals, "delays": [late("U", "B", 300)]})
    assert result.solve_status == "infeasible"
    assert {name for conflict in result.explanation.conflicts for name in conflict.trains} == {"U", "D"}
    assert result.explanation.relaxation is None
