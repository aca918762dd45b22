"""Caps and horizons cut off times. They must leave those that the best timetable needs."""

import pytest

from meetpass.problem.arcs import UNBOUNDED
from meetpass.problem.bounds import Bounds
from meetpass.problem.objective import Cap
from tests.problem.building import calls_of, problem_of
from tests.rules.building import closure, ready, scenario, stock, train

OPEN = {"earliest": 0}


def capped(document, term, most):
    problem = problem_of(document)
    bounds = Bounds.widest(problem, problem.trains)
    assert bounds.limit_to(Cap(problem.objective.goal({term: 1}), most))
    return bounds


def with_horizon(document, term="travel_time"):
    problem = problem_of(document)
    bounds = Bounds.widest(problem, problem.trains)
    conflicts = list(problem.conflicts.among(problem.trains, bounds.lo, bounds.hi))
    assert bounds.set_horizon(conflicts, [problem.objective.goal({term: 1})])
    assert max(bounds.hi) < UNBOUNDED
    return bounds


def last_arrival(bounds, train=-1):
    return bounds.hi[calls_of(bounds.problem).journey(train)[1]]


@pytest.mark.parametrize(
    ("term", "longest"), [("pair_deviation", [305, 905]), ("cross_deviation", [905, 305])]
)
def test_a_cap_on_a_deviation_limits_a_train_by_the_one_that_it_is_compared_with(term, longest):
    ups = (train(name, "ABC", 0) for name in ("U0", "U1"))
    downs = (train(f"D{k}", "CBA", 0, B={"dwell_s": dwell}) for k, dwell in enumerate((100, 700)))
    bounds = capped(scenario("ABC", *ups, *downs), term, 5)
    assert [last_arrival(bounds, up) for up in (0, 1)] == longest


def test_a_cap_on_delay_is_shared_by_the_targets_that_a_late_departure_misses():
    # Leaving at 70 is 70 s late at A, and 30 s at B. The weight of 2 makes that 200.
    up = train("U", "AB", ready(0), weight=2, B={"arrival": {"target": 140}})
    assert last_arrival(capped(scenario("AB", up), "delay", 200)) == 170


def test_a_cap_on_travel_time_gives_each_train_all_the_slack():
    document = scenario("ABC", train("U", "ABC", 0), train("V", "ABC", 5000))
    assert [last_arrival(capped(document, "travel_time", 430), k) for k in (0, 1)] == [230, 5230]


@pytest.mark.parametrize(("greatest", "guessed"), [({"max": 40_000}, set()), ({}, {0})])
def test_the_horizon_repeats_a_long_clock_face_interval(greatest, guessed):
    # The closure puts U-2 at 30,000, and so U-4 at 90,000. With no greatest interval, the horizon is a guess.
    up = train("U", "AB", 0, count=4, interval_s={"min": 600, **greatest}, clock_face=True)
    bounds = with_horizon(scenario("AB", up, closures=[closure("AB", 200, 30_000)]))
    assert last_arrival(bounds) >= 90_100 and bounds.guessed == guessed


def test_the_horizon_lets_a_train_take_as_long_as_the_one_that_it_is_compared_with():
    up = train("U", "ABC", 0, B={"dwell_s": 30_000})
    down = train("D", "CBA", {"earliest": 40_000}, B={"dwell_s": {"max": 50_000}})
    assert last_arrival(with_horizon(scenario("ABC", up, down), "pair_deviation")) >= 70_200


def test_the_horizon_lets_every_train_wait_for_all_the_others():
    trains = (train(name, "AB", OPEN) for name in "XYZ")
    document = scenario("AB", *trains, rules={"following_headway_s": {"min": 30_000}})
    assert last_arrival(with_horizon(document)) >= 60_100


def test_the_horizon_lets_every_train_wait_for_its_time_step():
    document = scenario("AB", *(train(name, "AB", OPEN) for name in "XYZ"), rules={"time_step_s": 30_000})
    assert last_arrival(with_horizon(document)) >= 60_100


def test_the_horizon_lets_a_train_wait_for_one_with_a_narrow_window():
    first = train("X", "AB", {"earliest": 0, "latest": 15_000})
    document = scenario("AB", first, train("Y", "AB", OPEN), rules={"following_headway_s": {"min": 30_000}})
    assert last_arrival(with_horizon(document)) >= 45_100


def test_the_horizon_lets_a_train_run_slowly_to_save_energy():
    # Flat out it takes 1,010 s, and it may take twice as long.
    up, section = (
        train("U", "AB", OPEN, None, rolling_stock="unit"),
        {"length_m": 10_000, "speed_limit_kmh": 36},
    )
    fields = {"section": section, "rolling_stock": [stock(mass_t=100)], "rules": {"run_time_factor": 2}}
    assert last_arrival(with_horizon(scenario("AB", up, **fields), "energy")) >= 2020
