"""What has happened stands, and what was not reported is assumed only as far as it can have been."""

import pytest

from meetpass import check, replan, replan_scenario, solve
from tests.dispatch.cases import HOURLY, HOURLY_PLAN, actual, calls_of, late, refusal
from tests.timetable.builders import scenario, service, stock, train


def replanned(now, **lists):
    return replan(HOURLY, HOURLY_PLAN, {"now": now, **lists})


def statuses(result, name):
    [row] = [row for row in result.timetable if row.id == name]
    return " ".join(call.arrival_status[0] + call.departure_status[0] for call in row.calls)


def test_no_opposing_train_is_sent_into_the_section_of_one_that_has_left():
    """U left B at 800 and needs 400 s to C. D waits there, though it weighs five times as much."""
    result = replanned(820, actuals=[actual("U", "B", departure=800)])
    assert (calls_of(result, "U")["C"][0], calls_of(result, "D")["C"]) == (1200, (740, 1230))
    assert (statuses(result, "U"), statuses(result, "D")) == ("aa ar pp pp pp", "aa aa ap pp pp")
    assert [step.message for step in result.instructions] == [
        "Hold D at site C until U is in, and let it go at 00:20:30."
    ]
    assert result.warnings is None


def test_the_partner_of_a_late_train_has_not_left_without_its_meet():
    """D goes now, at 820, and is 50 s late at two stops. U leaves B at 1,250: 910 s late at C, then 881."""
    result = replanned(820, delays=[late("U", "B", 900)])
    assert (calls_of(result, "D")["C"], calls_of(result, "U")["B"]) == ((740, 820), (300, 1250))
    assert result.objective[0].value == 5 * 2 * 50 + 910 + 2 * 881


def test_the_forecast_keeps_the_orders():
    """U leaves B at 900 and is 560 s late at C, then 531 s. D leaves C at 1,330, 560 s late."""
    result = replanned(820, delays=[late("U", "B", 900)])
    assert result.forecast.delay == 560 + 2 * 531 + 5 * 2 * 560
    assert calls_of(result.forecast, "D")["C"] == (740, 1330)


def test_there_is_no_forecast_where_the_orders_cannot_be_kept():
    result = replanned(0, orders=[{"first": "D", "second": "U", "from": "B", "to": "C"}])
    assert (result.forecast, result.meets[0].site) == (None, "B")
    assert result.model_dump()["forecast"] is None


def test_a_report_shows_that_the_order_was_changed():
    """U left A 600 s late, so it cannot have been at C when D left: it has waited at B, or will."""
    actuals = [actual("U", "A", departure=600), actual("D", "C", departure=770)]
    result = replanned(1000, actuals=actuals)
    assert (calls_of(result, "U")["B"], result.warnings) == ((900, 1200), None)


def test_a_changed_order_holds_back_to_where_the_trains_can_pass():
    document = HOURLY | {"line": scenario(sites="ABCDE", site={"B": {"type": "halt"}})["line"]}
    disruption = {
        "now": 1000,
        "actuals": [actual("D", "C", departure=770)],
        "delays": [late("U", "A", 500) | {"as_of": 100}],
    }
    result = replan(document, HOURLY_PLAN, disruption)
    assert calls_of(result, "U")["A"][1] == calls_of(result, "D")["A"][0] + 30


def test_an_early_report_draws_the_events_before_it_along():
    plan = [train("U", A=0, B=(150, 200), C=350)]
    result = replan(
        scenario(service("U", "ABC")), plan, {"now": 400, "actuals": [actual("U", "B", departure=120)]}
    )
    assert calls_of(result, "U")["B"] == (120, 120)
    assert result.warnings == ["U left site B at 00:02:00, 80 s before its published time."]


def test_with_a_reported_past_the_rest_is_still_to_come():
    result = replanned(500, past="reported", actuals=[actual("U", "B", arrival=310)])
    assert (calls_of(result, "U")["A"], calls_of(result, "U")["B"][1]) == ((10, 10), 500)
    assert (calls_of(result, "D")["E"][1], statuses(result, "U")) == (500, "aa rp pp pp pp")


def test_a_site_that_sends_no_reports_may_have_been_passed():
    document = scenario(service("U", "ABC"), site={"B": {"type": "halt"}})
    disruption = {"now": 190, "past": "reported", "actuals": [actual("U", "A", departure=0)]}
    plan = [train("U", A=0, B=100, C=200)]
    assert replan(document, plan, disruption).objective[0].value == 90
    assert replan(document, plan, disruption | {"unreported": ["B"]}).objective[0].value == 0


def test_a_fact_that_breaks_a_rule_stands_with_a_warning():
    disruption = {"now": 250, "actuals": [actual("U", "A", departure=0), actual("U", "B", arrival=200)]}
    result = replan(HOURLY, HOURLY_PLAN, disruption)
    assert calls_of(result, "U")["B"][0] == 200
    assert result.warnings == [
        "This has happened, and breaks the running rule: U takes 200 s between site A and site B; the least is 300 s."
    ]
    assert check(replan_scenario(HOURLY, HOURLY_PLAN, disruption), result).valid


def test_trains_that_face_each_other_in_a_section_block_each_other():
    result = replanned(820, actuals=[actual("U", "B", departure=800), actual("D", "C", departure=810)])
    assert result.solve_status == "infeasible"
    assert result.explanation.message.startswith(
        "No timetable exists: U and D block each other where they are now."
    )


def test_a_long_train_keeps_its_follower_out_until_its_rear_is_clear():
    """L's rear is 50 m out of B, which takes it 10 s from its stop. S then keeps the headway of 60 s."""
    stopping = {"B": {"dwell_s": {"min": 100}}}
    document = scenario(
        service("L", "ABC", rolling_stock="long", at=stopping),
        service("S", "AB"),
        site={"B": {"length_m": 100}},
        rolling_stock=[stock("long", 150)],
    )
    plan = [train("L", A=0, B=(100, 200), C=300), train("S", A=300, B=400)]
    actuals = [actual("L", "A", departure=0), actual("S", "A", departure=60)]
    assert calls_of(replan(document, plan, {"now": 70, "actuals": actuals}), "S")["B"][0] == 270


def test_a_standing_train_keeps_its_track_and_a_change_of_track_is_a_change():
    result = replanned(750, actuals=[actual("D", "C", arrival=740, track=1)], delays=[late("U", "B", 760)])
    tracks = {row.id: row.calls[2].track for row in result.timetable}
    assert tracks["D"] == 1
    assert (["D"], ["C"], 1, "D takes track 1 at site C, not track 2.") in [
        (change.trains, change.sites, change.track, change.message) for change in result.changes
    ]


def test_another_train_is_sent_round_one_that_stands_on_its_track():
    actuals = [actual("D", "C", arrival=740, track=1), actual("U", "B", departure=745)]
    result = replanned(750, actuals=actuals)
    assert [row.calls[2].track for row in result.timetable] == [2, 1]
    assert "Take U into track 2 at site C, not track 1." in [step.message for step in result.instructions]


@pytest.mark.parametrize(
    ("disruption", "error"),
    [
        (
            {"actuals": [actual("U", "B", arrival=340, departure=330)]},
            "/actuals/0/departure: is 00:05:30, before U's arrival at 'B' at 00:05:40",
        ),
        (
            {"actuals": [actual("U", "B", arrival=340), actual("U", "A", departure=350)]},
            "/actuals/1/departure: is 00:05:50, after U's arrival at 'B' at 00:05:40",
        ),
        (
            {"actuals": [actual("U", "B", arrival=901)]},
            "/actuals/0/arrival: is after now (00:15:00): give what is still to come in delays",
        ),
        ({"actuals": [actual("U", "B", track=3)]}, "/actuals/0/track: is 3, but the tracks of 'B' number 2"),
        ({"actuals": [actual("U", "B")]}, "/actuals/0: needs an arrival, a departure or a track"),
        ({"actuals": [actual("X", "B", track=1)]}, "/actuals/0/train: there is no train 'X'"),
        (
            {"unreported": ["B"], "past": "reported"},
            "/unreported/0: the order of trains can change at 'B': it has 2 tracks",
        ),
    ],
)
def test_what_cannot_be_is_refused(disruption, error):
    assert refusal({"now": 900} | disruption, HOURLY, HOURLY_PLAN) == [error]


NIGHT = scenario(service("N", "AB", "23:58"), sites="AB"), [train("N", A=86_280, B=86_380)]


@pytest.mark.parametrize(
    "lists",
    [
        {"delays": [late("N", "A", "00:15")]},
        {"closures": [{"from": "A", "to": "B", "start": "00:15", "end": "00:30"}]},
        {"track_outages": [{"site": "B", "start": "00:15", "end": "00:30"}]},
        {"extra_services": [service("X", "BA", {"earliest": "00:15"})]},
    ],
)
def test_a_time_about_a_day_early_gets_a_warning(lists):
    [warning] = replan(*NIGHT, {"now": "23:55", **lists}).warnings
    assert warning.endswith("hours go on past midnight, so did you mean 24:15?")


@pytest.mark.parametrize(
    "lists",
    [
        {"actuals": [actual("N", "A", departure="00:15")]},
        {"closures": [{"from": "A", "to": "B", "start": "23:50", "end": "00:15"}]},
    ],
)
def test_a_time_about_a_day_early_is_refused_where_it_cannot_be(lists):
    [error] = refusal({"now": "24:20", **lists}, *NIGHT)
    assert error.endswith("did you mean 24:15?")


def test_a_delay_that_has_passed_points_to_actuals():
    [warning] = replanned(820, delays=[late("U", "B", 800)]).warnings
    assert warning.endswith("It is taken not to have happened by 00:13:40. If it has, report it in actuals.")


def first_replan():
    revised = replan_scenario(HOURLY, HOURLY_PLAN, {"now": 820, "actuals": [actual("U", "B", departure=800)]})
    return revised, solve(revised)


def test_a_second_replan_keeps_the_reports_and_says_what_it_measures():
    result = replan(*first_replan(), {"now": 820})
    assert statuses(result, "U") == "aa ar pp pp pp"
    assert "measured against that plan" in result.warnings[0]


def test_a_second_replan_cannot_turn_the_clock_back():
    [error] = refusal({"now": 700, "delays": [late("D", "D", 460)]}, *first_replan())
    assert error.startswith("/now: is 00:11:40, but the plan that it revises was made at 00:13:40")
