"""The curves that stand for energy in the timetable's model."""

from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest

import meetpass
from meetpass.physics.driving import Driver
from meetpass.physics.running import PATTERNS, running_bounds
from meetpass.scenario.trains import expand_trains
from tests.physics.cases import RAILCAR, TRAM, bounds, document, first_train, section, timed

HILLY = Path(__file__).parents[2] / "examples" / "hilly.json"


def at(curve, seconds):
    return np.interp(seconds, *zip(*curve, strict=True))


@pytest.fixture(scope="module")
def hilly():
    scenario = meetpass.load_scenario(HILLY)
    trains = [train for train in expand_trains(scenario) if train.number == 0]
    return Driver(scenario), list(zip(trains, running_bounds(scenario, trains), strict=True))


def test_between_stops_the_points_are_real_runs():
    scenario, train = first_train(document(TRAM, section(1000), run_time_factor=None))
    curve = Driver(scenario).energy_curve(train, 0, (True, True), 250)
    assert curve[0] == (70, pytest.approx(2)) and curve[-1][0] == 250
    for seconds, kwh in curve[:-1]:
        cruise = (seconds - (seconds**2 - 4000) ** 0.5) / 2
        assert kwh == pytest.approx(cruise**2 / 200, rel=1e-3)


@pytest.mark.parametrize(("longest_s", "last"), [(1000, 84), (80, 80), (70, 70), (5, 70)])
def test_a_curve_ends_at_the_greatest_time_or_the_longest_asked_for(longest_s, last):
    scenario, train = first_train(document(TRAM, section(1000)))
    assert Driver(scenario).energy_curve(train, 0, (True, True), longest_s)[-1][0] == last


def test_curves_are_convex_and_never_rise():
    source = document(
        RAILCAR, section(3000, 100, [(0, 2000, 15)]), section(200), section(4000, 80, [(500, 4000, -20)])
    )
    scenario, train = first_train(source)
    driver = Driver(scenario)
    for leg, spans in enumerate(bounds(source)):
        for stops in PATTERNS:
            curve = driver.energy_curve(train, leg, stops, 10_000)
            assert (curve[0][0], curve[-1][0]) == spans[stops]
            slopes = [(less - more) / (end - start) for (start, more), (end, less) in pairwise(curve)]
            assert slopes == sorted(slopes) and slopes[-1] <= 0


@pytest.mark.parametrize("factor", [1, 1.03, 1.1, 1.2])
@pytest.mark.parametrize("extra_stop", [None, 3])
def test_curves_add_up_to_the_real_energy_over_passed_sites(hilly, factor, extra_stop):
    driver, trains = hilly
    for train, legs in trains:
        stops = [not train.may_pass(call) or call == extra_stop for call in range(len(train.calls))]
        patterns = list(pairwise(stops))
        seconds = [int(leg[pattern].least * factor) for leg, pattern in zip(legs, patterns, strict=True)]
        curves = [driver.energy_curve(train, leg, pattern, 10_000) for leg, pattern in enumerate(patterns)]
        real = driver.energy_kwh(train, timed(seconds, [30 * stop for stop in stops[1:-1]]))
        assert sum(map(at, curves, seconds)) == pytest.approx(real, rel=0.015)


def test_the_hilly_example_trades_two_percent_of_time_for_energy():
    result = meetpass.solve(HILLY, profiles=True)
    travel, energy = result.objective
    assert result.solve_status == "optimal"
    assert travel.bound < travel.value <= 1.02 * travel.bound
    assert energy.value == pytest.approx(sum(profile.energy_kwh for profile in result.profiles), abs=0.01)
    assert abs(energy.approximation.error) < 0.005 * energy.value
    quickest = meetpass.solve(meetpass.load_scenario(HILLY).document() | {"objective": [{"travel_time": 1}]})
    assert energy.value < 0.95 * quickest.metrics.energy
