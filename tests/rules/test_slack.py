"""Supplements, buffers, time steps and fixed trains."""

import pytest

import meetpass
from tests.rules.building import departures, ready, scenario, times, tracks, train


@pytest.mark.parametrize(
    ("run_s", "bounds"),
    [({"min": 101}, (107, 128)), ({"min": 101, "max": 104}, (104, 104)), ({"min": 100}, (105, 126))],
)
def test_a_supplement_is_rounded_up_and_stays_within_a_given_maximum(run_s, bounds):
    document = scenario("AB", train("U", "AB", 0, run_s), rules={"run_time_supplement": 0.05})
    section = meetpass.running_times(document).services[0].sections[0]
    assert (section.min_s, section.max_s) == bounds


def test_a_buffer_adds_to_headways_the_clearance_and_arrival_gaps(best):
    def second_departure(route, **fields):
        trains = train("U", "AB", 0), train("V", route, ready(0))
        return departures(best(scenario("ABC", *trains, rules={"buffer_s": 7}, **fields)))[1]

    assert second_departure("AB") == 67
    assert second_departure("BA") == 117
    assert second_departure("CB", B={"tracks": 1}) == 17
    assert second_departure("CB", B={"arrival_gap_s": 30}) == 37


def test_only_first_departures_and_those_after_a_least_dwell_keep_the_step(best):
    up = train("U", "ABCD", ready(1), C={"dwell_s": {"min": 30}}, D={"dwell_s": 5})
    result = best(scenario("ABCD", up, rules={"time_step_s": 60}))
    assert times(result, "U") == [(60, 60), (160, 160), (260, 300), (400, 405)]


def test_a_step_that_no_window_allows_is_named():
    document = scenario("AB", train("U", "AB", {"earliest": 61, "latest": 110}), rules={"time_step_s": 60})
    explanation = meetpass.solve(document).explanation
    assert [conflict.path for conflict in explanation.conflicts] == [
        "/rules/time_step_s",
        "/services/0/departure",
    ]
    assert explanation.relaxation.message == "Let U depart 1 s earlier from site A (earliest 00:01:00)."


def test_steps_that_no_gap_fits_are_infeasible_with_no_latest_time(status):
    up = train("U", "ABC", ready(0), B={"dwell_s": 10})
    assert status(scenario("ABC", up, rules={"time_step_s": 60})) == "infeasible"


def kept(name, **calls):
    rows = [
        {"site": site, "arrival_s": time, "departure_s": time, "track": 2} for site, time in calls.items()
    ]
    return {"id": name, "calls": rows}


def test_a_new_train_is_planned_around_the_fixed_ones(best):
    trains = train("U", "AB", ready(0)), train("D", "BA", ready(0), weight=100)
    result = best(scenario("AB", *trains, fixed=[kept("U", A=50, B=150)]))
    assert (departures(result), tracks(result, "B")["U"]) == ([50, 160], 2)
    assert "fixed" in {
        v.rule for v in meetpass.check(scenario("AB", *trains, fixed=[kept("U", A=0)]), result).violations
    }


def test_fixed_may_be_a_whole_result_or_csv():
    trains = train("U", "AB", ready(50)), train("D", "BA", ready(0), weight=100)
    plan = meetpass.solve(scenario("AB", trains[0]))
    for fixed in (
        plan,
        plan.model_dump(mode="json"),
        "train,site,arrival,departure\nU,A,00:00:50,00:00:50\n",
    ):
        assert departures(meetpass.solve(scenario("AB", *trains, fixed=fixed))) == [50, 160]


def test_a_train_that_does_not_fit_is_told_which_trains_are_in_its_way():
    trains = [train(name, "AB", ready(0)) for name in "UVW"] + [
        train("X", "BA", {"earliest": 0, "latest": 250})
    ]
    fixed = [kept("U", A=0, B=100), kept("V", A=200, B=300), kept("W", A=900, B=1000)]
    explanation = meetpass.solve(scenario("AB", *trains, fixed=fixed)).explanation
    assert "In the fixed timetable, U and V are in the way of X." in explanation.message
    assert explanation.relaxation.message == "Let X depart 60 s later from site B (latest 00:05:10)."


def test_a_fixed_timetable_that_breaks_the_rules_on_its_own_says_where():
    trains = train("U", "AB", ready(0)), train("V", "AB", ready(0))
    result = meetpass.solve(scenario("AB", *trains, fixed=[kept("U", A=0, B=100), kept("V", A=59, B=159)]))
    assert result.solve_status == "infeasible"
    assert "breaks the rules on its own. V enters the section" in result.explanation.message
    assert [(found.rule, found.path) for found in result.explanation.conflicts] == [("following", "/fixed/1")]


def test_the_example_fits_a_freight_between_the_published_trains():
    published, more = (meetpass.solve(f"examples/{name}.yaml") for name in ("published", "one-more-train"))
    assert all(times(more, own.id) == times(published, own.id) for own in published.timetable)
    assert departures(more)[-1] == 6 * 3600 + 16 * 60
