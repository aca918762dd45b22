"""Of equal timetables the one that a planner expects, and a warning where a scenario may not say what was meant."""

import pytest

import meetpass
from tests.rules.building import DELAY, TRAVEL_TIME, closure, departures, ready, scenario, train

NIGHT = "23:45"


def shuttle(count, interval_s, **fields):
    trains = (
        train(name, route, ready(0), count=count, interval_s=interval_s)
        for name, route in (("U", "AB"), ("D", "BA"))
    )
    return scenario("AB", *trains, **{"objective": TRAVEL_TIME} | fields)


@pytest.mark.parametrize("count", [2, 40])
def test_among_equal_timetables_trains_leave_as_early_as_they_can(best, count):
    result = best(shuttle(count, 3600))
    assert sorted(departures(result))[:2] == [0, 110]


def test_a_train_that_has_to_leave_hours_late_gets_a_warning_with_the_cure():
    [warning] = meetpass.solve(shuttle(12, 200)).warnings
    assert warning.endswith(
        "-1 leaves at 00:38:30, 38 min 30 s after its target, and the first level of the objective does not count "
        "that. To keep it nearer, give its departure a `latest`, or put `delay` in the first level."
    )
    assert meetpass.solve(shuttle(12, 200, objective=DELAY)).warnings is None


@pytest.mark.parametrize(
    ("path", "calls", "fields"),
    [
        ("/services/0/calls/1/arrival/earliest", {"B": {"arrival": {"earliest": "00:20"}}}, {}),
        ("/services/0/calls/1/departure/latest", {"B": {"departure": {"latest": "00:20"}}}, {}),
        ("/services/0/calls/1/arrival/target", {"B": {"arrival": {"target": "00:20"}}}, {}),
        ("/fixed/0/calls/0", {}, {"fixed": [{"id": "N", "calls": [{"site": "B", "departure": "00:20"}]}]}),
        ("/closures/0/start", {}, {"closures": [closure("AB", "00:20", "04:00")]}),
        ("/track_outages/0/start", {}, {"track_outages": [{"site": "B", "start": "00:20", "end": "04:00"}]}),
    ],
)
def test_a_time_about_a_day_early_gets_a_warning(path, calls, fields):
    [warning] = meetpass.solve(scenario("AB", train("N", "AB", NIGHT, 1800, **calls), **fields)).warnings
    assert warning.startswith(f"{path} is 00:20:00") and warning.endswith("did you mean 24:20?")


def test_a_connection_about_a_day_early_gets_a_warning_from_the_check_too():
    trains = train("N", "AB", NIGHT), train("V", "BC", {"earliest": "00:20"})
    document = scenario("ABC", *trains, links=[{"from": "N", "to": "V", "site": "B"}])
    [warning] = meetpass.check(document, meetpass.solve(document)).warnings
    assert warning.startswith("/services/1/departure/earliest is 00:20:00")


def test_works_in_the_night_before_a_day_that_ends_early_get_none():
    document = scenario("AB", train("N", "AB", "21:00"), closures=[closure("AB", "00:20", "04:00")])
    assert meetpass.solve(document).warnings is None


def test_a_window_that_seems_to_end_before_it_begins_is_refused_with_the_cure():
    with pytest.raises(meetpass.InvalidInput, match=r"did you mean 24:20\?"):
        meetpass.load_scenario(scenario("AB", train("N", "AB", {"earliest": NIGHT, "latest": "00:20"})))
