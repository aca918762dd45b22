"""One date of `examples/year.yaml`: on Saturdays, Friday's late train N meets E at Sætre after midnight."""

from datetime import date
from functools import cache
from pathlib import Path

import pytest

import meetpass
from meetpass.timetable.one_date import result_on
from meetpass.timetable.plain_day import plain_day
from meetpass.timetable.reading import parse_timetable
from tests.formats.samples import refusal
from tests.rules.building import ready, stock, times, train
from tests.rules.test_calendars import DAY, dated, opposed

YEAR = Path(__file__).parents[2] / "examples/year.yaml"
SATURDAY, MONDAY = "2027-09-11", date(2027, 9, 13)


@cache
def planned():
    return meetpass.load_scenario(YEAR), meetpass.solve(YEAR)


def ids(timetable):
    return [own.id for own in timetable]


def test_a_date_has_its_own_trains_and_those_still_running():
    scenario, result = planned()
    saturday = meetpass.solve(scenario, date=SATURDAY)
    assert ids(saturday.timetable) == ["U-1", "U-2", "W", "N", "E"]
    assert ids(meetpass.solve(scenario, date=MONDAY).timetable) == ["U-1", "U-2", "C"]
    assert [meetpass.check(scenario, own, date=SATURDAY).valid for own in (saturday, result)] == [True, True]
    shown = result_on(scenario, result, SATURDAY)
    assert times(shown, "N@day-1") == [(a - DAY, d - DAY) for a, d in times(result, "N")[3:]]
    assert [meet.trains for meet in shown.meets] == [["N@day-1", "E"], ["U-2", "W"]]


def test_of_last_nights_series_only_the_trains_that_still_run_are_taken():
    series = train("U", "AB", DAY - 1050, calendar="fri", count=2, interval_s=1000)
    result = meetpass.solve(
        dated("AB", series, train("D", "BA", ready(0), calendar="sat")), date="2026-03-07"
    )
    assert [(own.id, own.calls[0].departure_s) for own in result.timetable] == [("U-2", DAY - 50), ("D", 60)]


@pytest.mark.parametrize("day", [SATURDAY, "2027-09-10", MONDAY])
def test_a_plain_day_has_a_valid_timetable_that_a_replan_leaves_alone(day):
    scenario, result = planned()
    assert meetpass.check(*plain_day(scenario, parse_timetable(result), day)).valid
    again = meetpass.replan(scenario, result, {"now": 0}, date=day)
    assert (again.metrics.delay, again.changes, again.warnings) == (0, [], None)


def test_last_nights_train_is_late_and_holds_up_the_first_of_the_day():
    """It is in the section at midnight, and due at B at 50. D may enter 10 s after it has come."""
    scenario = dated("AB", *opposed("fri", "sat", DAY - 50, 100))
    day = meetpass.OperatingDay(scenario, meetpass.solve(scenario), date="2026-03-07")
    day.report({"now": 10, "delays": [{"train": "U@day-1", "site": "B", "arrival": 200}]})
    assert times(day.replan(), "D")[0][1] == 210


def test_last_nights_train_does_not_make_the_mornings_first_report_a_jump_of_the_clock():
    scenario = dated("AB", *opposed("fri", "sat", DAY - 50, 8 * 3600))
    day = meetpass.OperatingDay(scenario, meetpass.solve(scenario), date="2026-03-07")
    day.report({"now": "08:00"})
    assert day.replan().warnings is None


@cache
def in_convoy():
    """U and V enter the section 200 s and 100 s before midnight, and W 20 s after it."""
    trains = (("V", DAY - 100, "fri"), ("U", DAY - 200, "fri"), ("W", ready(20), "sat"))
    services = [train(name, "AB", leaves, {"min": 400}, calendar=day) for name, leaves, day in trains]
    scenario = meetpass.load_scenario(dated("AB", *services, objective=[{"delay": 1}, {"travel_time": 1}]))
    return scenario, meetpass.solve(scenario)


@pytest.mark.parametrize("now", [0, 10, 100])
def test_trains_that_follow_each_other_at_midnight_keep_their_times_and_their_order(now):
    scenario, result = in_convoy()
    assert meetpass.check(*plain_day(scenario, parse_timetable(result), "2026-03-07")).valid
    for due, arrivals in ((200, [200, 300, 420]), (900, [900, 960, 1020])):
        news = {"now": now, "delays": [{"train": "U@day-1", "site": "B", "arrival": due}]}
        plan = meetpass.replan(scenario, result, news, date="2026-03-07")
        assert [times(plan, name)[1][0] for name in ("U@day-1", "V@day-1", "W")] == arrivals
        assert (plan.solve_status, plan.warnings) == ("optimal", None)


def test_a_greatest_running_time_that_spans_midnight_is_not_cut_by_a_flying_start():
    """It passes B 50 s before midnight, and then takes 110 s. From a stand it would need that much at the least."""
    calls = {"B": {"dwell_s": 0}, "C": {"run_s": {"max": 110}, "arrival": DAY + 60}}
    late = train("U", "ABC", DAY - 155, None, rolling_stock="unit", calendar="fri", **calls)
    line = {"section": {"length_m": 1000, "speed_limit_kmh": 36}, "rolling_stock": [stock()]}
    scenario = meetpass.load_scenario(dated("ABC", late, **line))
    timetable = parse_timetable(result := meetpass.solve(scenario))
    assert times(result, "U")[1] == (DAY - 50, DAY - 50)
    assert meetpass.check(*plain_day(scenario, timetable, "2026-03-07")).valid


@pytest.mark.parametrize(("day", "name", "call"), [("2026-03-06", "in", -1), ("2026-03-07", "out", 0)])
def test_a_vehicle_that_stands_overnight_holds_its_track_on_both_days(day, name, call):
    trains = train("in", "AB", 80_000, calendar="fri"), train("out", "BA", 20_000, calendar="sat")
    links = [{"from": "in", "to": "out", "site": "B", "turnaround": True, "next_day": True}]
    scenario = dated("AB", *trains, links=links)
    plan = meetpass.replan(scenario, meetpass.solve(scenario), {"now": 0}, date=day)
    assert times(plan, name)[call] == {"in": (80_100, DAY + 20_000), "out": (0, 20_000)}[name]


def test_a_simulation_weighs_each_kind_of_day_by_its_dates():
    """U starts late by 600 s on average, and D has to wait for it. But they share only two of D's fourteen dates."""
    delays = {"entry": {"share": 1, "mean_s": 600}}
    scenario = dated("AB", *opposed("fri", None, 1000, 1110), primary_delays=delays)
    result = meetpass.solve(scenario)
    every, friday, monday = (
        {
            own.id: own.mean_delay_s
            for own in meetpass.simulate(scenario, result, runs=20_000, date=day).trains
        }
        for day in (None, "2026-03-06", "2026-03-02")
    )
    assert (friday, monday) == (
        pytest.approx({"U": 600, "D": 900}, rel=0.05),
        pytest.approx({"D": 600}, rel=0.05),
    )
    assert every == pytest.approx({"U": 600, "D": (2 * 900 + 12 * 600) / 14}, rel=0.05)


def test_a_robust_timetable_gets_slack_between_trains_that_share_a_date():
    trains = train("U", "AB", 1000, calendar="fri"), train("D", "BA", {"earliest": 1110, "latest": 1500})
    delays, objective = {"entry": {"share": 0.5, "mean_s": 60}}, [{"expected_delay": 1}]
    scenario = dated("AB", *trains, primary_delays=delays, objective=objective)
    result = meetpass.solve(scenario, time_limit_s=1)
    assert times(result, "D")[0][1] > 1200
    assert result.metrics.expected_delay == meetpass.simulate(scenario, result).mean_delay_s


@pytest.mark.parametrize(
    ("other", "day", "period"), [("weekend", None, 60), ("fri", None, 220), ("fri", "2026-03-02", 60)]
)
def test_capacity_is_for_the_services_of_one_date(other, day, period):
    assert meetpass.capacity(dated("AB", *opposed("weekdays", other)), date=day).least_interval_s == period


@pytest.mark.parametrize(
    ("day", "words"),
    [("2030-01-01", "is outside the calendars"), ("11.9.2027", "must be a date"), (None, "is required")],
)
def test_a_bad_date_is_refused(day, words):
    assert words in refusal(meetpass.replan, *planned(), {"now": 0}, date=day)
