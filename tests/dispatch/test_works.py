"""Trains that are where works are about to begin, and what works make of the assumed past."""

import pytest

import meetpass
from tests.dispatch.cases import actual, calls_of, late
from tests.rules.building import TRAVEL_TIME, closure, scenario, train


def replanned(document, now, **lists):
    return meetpass.replan(document, meetpass.solve(document), {"now": now, **lists})


def converging():
    """X and then Y are to end on the one track of B, where Y stays until 810. The line behind X closes at 300."""
    trains = train("X", "AB", 0), train("Y", "CB", 110, weight=10, B={"dwell_s": 600})
    return scenario(
        "ABC", *trains, B={"tracks": 1}, closures=[closure("AB", 300, 5000)], objective=TRAVEL_TIME
    )


def test_a_train_that_can_be_out_before_a_closure_is_not_kept_in_it_for_another():
    result = replanned(converging(), 50, delays=[{"train": "X", "site": "B", "arrival": 300}])
    assert (calls_of(result, "X")["B"][0], result.objective[0].value, result.warnings) == (
        300,
        200 + 10 * 100,
        None,
    )


@pytest.mark.parametrize(
    "news",
    [
        {"now": 50, "delays": [{"train": "X", "site": "B", "arrival": 301}]},
        {
            "now": 220,
            "delays": [{"train": "X", "site": "B", "arrival": 250}],
            "actuals": [actual("Y", "B", arrival=210)],
        },
    ],
    ids=["too slow", "blocked"],
)
def test_a_train_that_cannot_be_out_in_time_is_let_off_with_a_warning(news):
    result = replanned(converging(), **news)
    assert (result.solve_status, calls_of(result, "X")["B"][0]) == ("optimal", 820)
    assert result.warnings == [
        "X cannot be out of the section between site A and site B when it closes at 00:05:00. "
        "Put off the work until it has gone."
    ]


@pytest.mark.parametrize("which", [{"track": 1}, {"tracks": 2}])
def test_a_train_that_can_leave_a_track_before_its_outage_does(which):
    """Left alone, U would wait at A until D is in at 400."""
    document = scenario("AB", train("U", "AB", 100), train("D", "BA", 300, weight=10))
    outage = {"site": "A", "start": 350, "end": 380, **which}
    news = {"actuals": [actual("U", "A", arrival=50, track=1)], "delays": [late("U", "A", 250)]}
    assert calls_of(replanned(document, 60, **news), "U")["A"][1] == 410
    assert calls_of(replanned(document, 60, track_outages=[outage], **news), "U")["A"][1] == 250


@pytest.mark.parametrize(("exempt", "departure"), [(["U", "D"], 150), ([], 310)])
def test_a_train_is_assumed_to_have_waited_at_single_line_working_unless_both_are_exempt(exempt, departure):
    works = closure("AB", 0, 1000, tracks_open=1, exempt=exempt)
    trains = train("U", "AB", 0, {"min": 100}), train("D", "BA", 150, {"min": 100})
    result = replanned(
        scenario("AB", *trains, double=["AB"], closures=[works]), 400, actuals=[actual("U", "B", arrival=300)]
    )
    assert calls_of(result, "D")["B"][1] == departure


def test_a_train_is_assumed_to_have_stopped_where_the_plan_in_force_had_it_stop_after_all():
    document = scenario("ABC", train("U", "ABC", 0, B={"dwell_s": 0}))
    day = meetpass.OperatingDay(document, meetpass.solve(document))
    day.report({"now": 50, "closures": [closure("BC", 60, 500)], "actuals": [actual("U", "A", departure=0)]})
    planned = calls_of(day.replan(), "U")
    day.report({"now": 550})
    assert calls_of(day.replan(), "U") == planned == {"A": (0, 0), "B": (100, 500), "C": (600, 600)}
