"""Rule 2's running times. The tram reaches 20 m/s in 20 s and 200 m, and stops in the same."""

import json
from math import atanh, log, sqrt
from pathlib import Path

import pytest

import meetpass
from meetpass.physics.running import running_bounds
from meetpass.scenario.trains import expand_trains
from tests.physics.cases import FREIGHT, RAILCAR, TRAM, bounds, document, flat_out, mirrored, section

STOP, PASS = True, False
URBAN = Path(__file__).parents[2] / "examples" / "urban-14.json"


def leasts(source, leg):
    return {stops: span.least for stops, span in bounds(source)[leg].items()}


def test_each_stop_costs_half_the_time_of_speeding_up_or_braking():
    assert leasts(document(TRAM, *[section(1000)] * 3), 1) == {
        (STOP, STOP): 70,
        (STOP, PASS): 60,
        (PASS, STOP): 60,
        (PASS, PASS): 50,
    }


def test_a_short_section_never_reaches_its_limit():
    assert flat_out(document(TRAM | {"braking_mps2": 0.5}, section(150))) == pytest.approx(10 + 20, abs=1e-12)


def test_a_time_that_is_whole_on_paper_is_not_rounded_up():
    for kmh in range(9, 73, 9):
        stock = TRAM | {"acceleration_mps2": 0.1, "braking_mps2": 0.1}
        assert leasts(document(stock, section(kmh * 250, kmh)), 0)[STOP, STOP] == 900 + kmh * 25 // 9
    assert leasts(document(TRAM, section(1000.001)), 0)[STOP, STOP] == 71


def test_a_pass_is_at_the_lower_of_the_two_limits():
    source = document(TRAM, section(1000), section(1000, kmh=36))
    assert leasts(source, 0)[STOP, PASS] == 63  # 20 + 650 / 20 + 10
    assert leasts(source, 1)[PASS, STOP] == 105


def test_a_pass_allows_for_a_stop_that_may_be_made_on_either_side():
    sections = section(1000), section(50), section(1000)
    assert leasts(document(TRAM, *sections), 0)[STOP, PASS] == 63  # at 10 m/s, to be able to stop at C
    assert leasts(document(TRAM, *sections), 2)[PASS, STOP] == 63  # at 10 m/s, as if from B
    assert leasts(document(TRAM, *sections, never_stops="C"), 2)[PASS, STOP] == 63
    assert leasts(document(TRAM, *sections, never_stops="BC"), 0)[STOP, PASS] == 60
    assert leasts(document(TRAM, *sections, never_stops="BC"), 2)[PASS, STOP] == 60


def test_pass_speeds_follow_on_from_each_other():
    source = document(TRAM, section(1000), section(25), section(1000), never_stops="B")
    # B is passed at √50 m/s, to be able to stop at C. From there C is reached at 10 m/s, not at 20.
    assert leasts(source, 2)[PASS, STOP] == 63


@pytest.mark.parametrize(
    ("run_s", "factor", "expected"),
    [
        ({}, 1.2, (70, 84)),
        ({}, None, (70, None)),
        ({"min": 100}, 1.15, (100, 115)),  # 100 * 1.15 is 114.99… in floating point
        ({"min": 10, "max": 300}, 1.2, (70, 300)),
        ({"max": 60}, 1.2, (70, 60)),
    ],
)
def test_run_s_and_the_factor_narrow_the_physics(run_s, factor, expected):
    service = {"calls": [{"site": "B", "run_s": run_s}]}
    source = document(TRAM, section(1000), service=service, run_time_factor=factor)
    assert bounds(source)[0][STOP, STOP] == expected


def test_a_section_with_no_length_has_only_its_run_s():
    source = document(TRAM, {}, section(1000), service={"calls": [{"site": "B", "run_s": 0}]})
    assert set(bounds(source)[0].values()) == {(0, 0)}
    assert leasts(source, 1)[PASS, STOP] == 60


def test_a_limit_holds_until_the_rear_has_cleared_it():
    part = section(2000, limits=[(1000, 1200, 36)])
    assert flat_out(document(TRAM, part)) == pytest.approx(120 + 2 * 2.5 + 10)
    assert flat_out(document(TRAM | {"length_m": 100}, part)) == pytest.approx(120 + 2 * 2.5 + 15)


def test_the_rear_keeps_a_limit_across_sites():
    source = document(TRAM | {"length_m": 300}, section(1000, kmh=36), section(100), section(1000))
    assert leasts(source, 1)[PASS, PASS] == 10
    assert leasts(source, 2)[PASS, STOP] == 73  # 200 / 10 + 10 + 450 / 20 + 20


def test_a_limit_may_bind_one_direction_and_the_lowest_holds():
    part = section(2000, limits=[(1000, 1200, 36, "down"), (900, 1300, 90)])
    assert flat_out(document(TRAM, part)) == pytest.approx(120)
    assert flat_out(document(TRAM, part, down=True)) == pytest.approx(135)


def pulled(force_kn, **more):
    curve = [{"speed_kmh": 0, "force_kn": force_kn}]
    return {"max_speed_kmh": 72, "braking_mps2": 1, "mass_t": 100, "tractive_effort": curve} | more


@pytest.mark.parametrize(
    ("more", "permille", "down", "acceleration"),
    [
        ({}, 0, False, 0.5),
        ({}, 10, False, 0.5 - 0.0981),
        ({}, 10, True, 0.5 + 0.0981),
        ({"rotating_mass_factor": 1.25}, 10, False, (0.5 - 0.0981) / 1.25),
        ({"resistance": {"a_kn": 10}}, 0, False, 0.4),
        ({"acceleration_mps2": 0.45}, 10, True, 0.45),
        ({"acceleration_mps2": 0.45}, 10, False, 0.5 - 0.0981),
    ],
)
def test_forces_set_the_acceleration_and_leave_the_braking_alone(more, permille, down, acceleration):
    source = document(pulled(50, **more), section(2000, gradients=[(0, 2000, permille)]), down=down)
    assert flat_out(source) == pytest.approx(100 + 10 / acceleration + 10)


def test_resistance_that_grows_with_speed_matches_the_integrals():
    linear = pulled(50, resistance={"b_kn_per_kmh": 50 / 144})  # a = (1 − v / 40) / 2
    seconds = 80 * log(2)
    expected = seconds + (3000 - (40 * seconds - 1600)) / 20 + 10
    assert flat_out(document(linear, section(3000))) == pytest.approx(expected, abs=0.02)
    square = pulled(50, resistance={"c_kn_per_kmh2": 50 / 144**2})  # a = (1 − (v / 40)²) / 2
    expected = 80 * atanh(0.5) + (3000 + 1600 * log(0.75)) / 20 + 10
    assert flat_out(document(square, section(3000))) == pytest.approx(expected, abs=0.02)


def test_a_long_climb_settles_at_the_balancing_speed():
    stock = pulled(50, resistance={"c_kn_per_kmh2": 0.01})
    short, long = (flat_out(document(stock, section(m, gradients=[(0, m, 30)]))) for m in (20_000, 30_000))
    assert long - short == pytest.approx(10_000 * 3.6 / sqrt((50 - 29.43) / 0.01), rel=1e-3)


@pytest.mark.parametrize("stock", [RAILCAR, FREIGHT])
def test_a_mirrored_line_gives_the_same_times(stock):
    source = document(
        stock,
        section(
            4000, 100, [(500, 1800, 12), (2500, 4000, -7)], [(3700, 3950, 40, "up"), (0, 900, 30, "down")]
        ),
        section(3000, 120, [(0, 2000, 15)]),
    )
    assert bounds(mirrored(source)) == bounds(source)
    assert flat_out(mirrored(source)) == pytest.approx(flat_out(source))


def refusal(source):
    with pytest.raises(meetpass.InvalidInput) as caught:
        meetpass.load_scenario(source)
    (error,) = caught.value.errors
    return error


def test_a_train_that_cannot_start_is_refused():
    source = document(pulled(50), section(1000), section(100, gradients=[(0, 100, 60)]))
    error = refusal(source)
    assert error.path == "/services/0/rolling_stock"
    for fact in (
        "train 'T' cannot start from 'B' towards 'C'",
        "/line/sections/1",
        "60 per",
        "58.9 kN",
        "50.0 kN",
    ):
        assert fact in error.message


def test_a_hill_may_be_taken_with_momentum_where_the_train_never_stops():
    source = document(pulled(50), section(1000), section(500, gradients=[(0, 100, 60)]), never_stops="B")
    assert leasts(source, 1)[STOP, STOP] == leasts(source, 1)[PASS, STOP] == 36


def test_a_train_that_would_stall_is_refused_in_that_direction_only():
    part = section(5000, gradients=[(1000, 4000, 60)])
    assert "would stall 3257 m after 'A'" in refusal(document(pulled(50), part)).message  # 20² / (2 × 0.0886)
    assert flat_out(document(pulled(50), part, down=True)) == pytest.approx(250 + 20 + 10)


def test_a_train_too_weak_for_its_own_resistance_is_refused():
    assert "level track" in refusal(document(pulled(5, resistance={"a_kn": 5}), section(1000))).message


@pytest.mark.parametrize(
    ("part", "path"),
    [
        (section(1000, gradients=[(0, 500, 1), (400, 600, 2)]), "gradients/1"),
        (section(1000, gradients=[(0, 1001, 1)]), "gradients/0/to_m"),
        (section(1000, limits=[(900, 1100, 40)]), "speed_limits/0/to_m"),
    ],
)
def test_stretches_that_overlap_or_stick_out_are_refused(part, path):
    assert refusal(document(TRAM, part)).path == f"/line/sections/0/{path}"


def test_the_urban_example_runs_free_in_18198_seconds():
    scenario = meetpass.load_scenario(URBAN)
    trains = expand_trains(scenario)
    total = 0
    for train, legs in zip(trains, running_bounds(scenario, trains), strict=True):
        total += sum(call.dwell.least for call in train.calls[1:-1])
        total += sum(
            leg[not train.may_pass(at), not train.may_pass(at + 1)].least for at, leg in enumerate(legs)
        )
    assert total == 18_198


def test_running_times_list_the_patterns_that_a_service_may_run():
    answer = meetpass.running_times(document(TRAM, section(1000), section(1010), down=True))
    (service,) = json.loads(answer.model_dump_json())["services"]
    assert (service["id"], service["direction"], service["rolling_stock"]) == ("T", "down", "stock")
    assert service["sections"][0] == {
        "from": "C",
        "to": "B",
        "min_s": 61,
        "max_s": 85,
        "patterns": [
            {"stops_at_from": True, "stops_at_to": True, "flat_out_s": 70.5, "min_s": 71, "max_s": 85},
            {"stops_at_from": True, "stops_at_to": False, "flat_out_s": 60.5, "min_s": 61, "max_s": 73},
        ],
    }
    assert meetpass.RunningTimes.model_validate_json(answer.model_dump_json()) == answer
