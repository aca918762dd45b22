"""The `expected_delay` term."""

import threading
from math import exp

import pytest

import meetpass
from meetpass.api import model_lp
from tests.properties.random_networks import random_network
from tests.rules.building import BACKENDS, departures, scenario, stock, times, tracks, train

ENTRY = {"entry": {"share": 0.5, "mean_s": 100}}
SLACK = {"min": 100, "max": 200}


def within(tolerance, *later):
    return [{"travel_time": 1, "tolerance": tolerance}, {"expected_delay": 1}, *later]


def one_stop(objective, **fields):
    up = train("U", "ABC", 0, SLACK, B={"dwell_s": {"min": 50}})
    return scenario("ABC", up, objective=objective, primary_delays=ENTRY, **fields)


@pytest.mark.parametrize("backend", BACKENDS)
def test_slack_goes_before_the_first_arrival_that_counts(backend):
    result = meetpass.solve(document := one_stop(within(0.2)), backend=backend)
    assert times(result, "U") == [(0, 0), (150, 200), (300, 300)]
    level = result.objective[1]
    assert (result.solve_status, level.bound, level.gap) == ("feasible", None, None)
    assert level.value == result.metrics.expected_delay == meetpass.simulate(document, result).mean_delay_s
    assert level.value == pytest.approx(50 * exp(-0.5), rel=0.15)


def test_a_weight_trades_travel_time_for_punctuality():
    """A second of slack costs 1, and saves 4 × 0.5 exp(-s / 100): they balance at 69 s."""
    result = meetpass.solve(one_stop([{"travel_time": 1, "expected_delay": 4}]))
    assert result.metrics.travel_time - 250 == pytest.approx(69, abs=5)
    assert result.objective[0].value == pytest.approx(
        result.metrics.travel_time + 4 * result.metrics.expected_delay
    )


def test_a_later_level_may_use_up_the_tolerance_and_no_more():
    """The most slack is 100 s. Half as much delay again allows 100 ln 1.5 = 41 s less."""
    up, objective = train("U", "AB", 0, SLACK), [{"expected_delay": 1, "tolerance": 0.5}, {"travel_time": 1}]
    result = meetpass.solve(scenario("AB", up, objective=objective, primary_delays=ENTRY))
    assert 159 <= result.metrics.travel_time <= 163


def test_slack_comes_in_whole_steps():
    result = meetpass.solve(one_stop(within(0.3), rules={"time_step_s": 60}))
    assert times(result, "U") == [(0, 0), (190, 240), (364, 364)]


def test_it_reverses_an_order_that_would_pass_delay_on():
    """Both orders are as quick. Ahead of U, D has 90 s to spare at most; behind it, 490 s."""
    trains = train("U", "ABC", 300), train("D", "CBA", {"earliest": 0, "latest": 1000})
    document = scenario("ABC", *trains, objective=within(0), primary_delays=ENTRY)
    ahead = meetpass.solve(document | {"objective": [{"travel_time": 1}]})
    assert departures(ahead) == [300, 0]
    assert departures(meetpass.solve(document, start=ahead))[1] > 900


def test_a_train_avoids_the_track_that_has_just_been_in_use():
    trains = train("U", "AB", 0), train("V", "AB", 100)
    assert tracks(
        meetpass.solve(scenario("AB", *trains, objective=within(0), primary_delays=ENTRY)), "B"
    ) == {
        "U": 1,
        "V": 2,
    }


def test_slack_in_a_run_is_driven_to_save_energy():
    fields = {
        "section": {"length_m": 2000, "speed_limit_kmh": 36},
        "rolling_stock": [stock(mass_t=50)],
        "primary_delays": ENTRY,
    }
    up = train("U", "AB", 0, None, rolling_stock="unit")
    quick, slack = (
        meetpass.solve(scenario("AB", up, objective=within(t), **fields), profiles=True) for t in (0, 0.1)
    )
    assert (quick.metrics.travel_time, slack.metrics.travel_time) == (210, 231)
    assert slack.profiles[0].points[-1].time_s == pytest.approx(231, abs=0.5)
    speed = (231 - (231**2 - 4 * 2000) ** 0.5) / 2
    assert slack.metrics.energy / quick.metrics.energy == pytest.approx(speed**2 / 10**2, rel=0.01)


def test_a_stop_keeps_the_slack_placed_so_far():
    stop, reported = threading.Event(), []

    def on_progress(progress):
        if progress.level == 1:
            reported.append(progress)
            if reported[1:]:
                stop.set()

    result = meetpass.solve(one_stop(within(0.2)), on_progress=on_progress, stop=stop)
    assert reported[-1].value == reported[-1].result().objective[1].value == result.objective[1].value
    assert (reported[-1].value < reported[0].value, reported[-1].bound) == (True, None)


def test_no_timetable_is_still_proved():
    trains = train("U", "AB", 0), train("D", "BA", 0)
    document = scenario("AB", *trains, objective=[{"expected_delay": 1}], primary_delays=ENTRY)
    assert meetpass.solve(document).solve_status == "infeasible"


def test_the_term_needs_delays_and_has_no_lp_file():
    with pytest.raises(
        meetpass.InvalidInput, match="/objective/1/expected_delay: needs the scenario's primary"
    ):
        meetpass.load_scenario(one_stop(within(0)) | {"primary_delays": None})
    with pytest.raises(meetpass.InvalidInput, match="no LP form"):
        model_lp(one_stop([{"expected_delay": 1}]))


def holds_on(seed, **size):
    document = random_network(seed, unit=20, open_ended=True, **size) | {
        "primary_delays": {kind: {"share": 0.3, "mean_s": 30} for kind in ("entry", "dwell", "running")}
    }
    first = document["objective"][0] | {"tolerance": 0.2}
    plain = meetpass.solve(document | {"objective": [first]}, time_limit_s=5)
    if plain.solve_status != "optimal":
        return False
    assert not meetpass.simulate(document | {"primary_delays": {}}, plain, runs=2).warnings
    document["objective"] = [first, {"expected_delay": 1}]
    result = meetpass.solve(document, start=plain, time_limit_s=20)
    assert meetpass.check(document, result).valid
    assert result.objective[0].value <= 1.2 * plain.objective[0].value + 1e-6
    assert result.objective[1].value <= 1.05 * meetpass.simulate(document, plain).mean_delay_s
    return True


def test_it_keeps_every_rule_on_networks_with_works():
    assert sum(holds_on(seed) for seed in range(8)) >= 3


def test_the_example_is_more_punctual_than_a_flat_supplement_that_takes_longer():
    document = meetpass.load_scenario("examples/punctual.yaml").document()
    flat = document | {
        "rules": document["rules"] | {"run_time_supplement": 0.05},
        "objective": [{"travel_time": 1}],
    }
    theirs, ours = meetpass.solve(flat), meetpass.solve(document)
    assert ours.metrics.travel_time <= theirs.metrics.travel_time
    assert ours.metrics.expected_delay < 0.85 * meetpass.simulate(flat, theirs).mean_delay_s
