"""Speed profiles and their energy."""

import random
from concurrent.futures import ThreadPoolExecutor
from itertools import groupby, pairwise

import pytest

from meetpass.errors import InvalidInput
from meetpass.physics.driving import Driver
from tests.physics.cases import (
    FREIGHT,
    RAILCAR,
    TRAM,
    bounds,
    document,
    first_train,
    mirrored,
    random_document,
    section,
    timed,
)
from tests.physics.judge import assert_drivable, energy_from_points
from tests.physics.reference import best_run
from tests.sampling import seeds

ROLLING = section(6000, 100, [(500, 1500, 14), (1500, 2600, -18), (3200, 4200, 9), (4600, 5600, -12)])
RESTRICTED = section(6000, 120, [(0, 2000, -10), (3500, 5500, 12)], [(2500, 3000, 40)])


def drive(source, seconds, dwells=None):
    """The profile for these running times, once it has been judged."""
    scenario, train = first_train(source)
    driver, times = Driver(scenario), timed(seconds, dwells)
    profile = driver.profile(train, times)
    assert_drivable(source, train, times, profile)
    assert profile.energy_kwh == driver.energy_kwh(train, times)
    assert profile.energy_kwh == pytest.approx(energy_from_points(source, profile), rel=0.01, abs=0.01)
    return profile


def listed(profile):
    return [(point.time_s, point.position_m, point.speed_kmh, point.phase) for point in profile.points]


def phases(profile):
    return [phase for phase, _ in groupby(point.phase for point in profile.points)]


def test_spare_time_lowers_the_cruising_speed():
    profile = drive(document(TRAM, section(1000)), [110])
    assert listed(profile) == [
        (0, 0, 0, "accelerate"),
        (10, 50, 36, "hold"),
        (100, 950, 36, "brake"),
        (110, 1000, 0, "dwell"),
    ]
    assert profile.energy_kwh == 0.5


def test_regeneration_recovers_its_share_of_braking():
    assert drive(document(TRAM | {"regeneration": 0.6}, section(1000)), [110]).energy_kwh == 0.2


def test_a_climb_costs_its_height_and_a_descent_gives_it_back():
    part, stock = section(1000, gradients=[(0, 1000, 20)]), TRAM | {"regeneration": 1}
    assert drive(document(stock, part), [90]).energy_kwh == pytest.approx(1.962)
    assert drive(document(stock, part, down=True), [90]).energy_kwh == pytest.approx(-1.962)


def test_a_down_train_runs_towards_position_zero_and_dwells_at_its_ends():
    scenario, train = first_train(document(TRAM, section(1000), section(400), down=True))
    profile = Driver(scenario).profile(train, [(70, 100), (140, 145), (215, 230)])
    assert [(time, position) for time, position, _, phase in listed(profile) if phase == "dwell"] == [
        (70, 1400),
        (140, 1000),
        (215, 0),
        (230, 0),
    ]


def test_a_section_with_no_length_takes_no_room_and_leaves_its_trains_without_a_profile():
    source = document(TRAM, section(500), {}, section(1000), service={"from": "C"})
    assert listed(drive(source, [70]))[0] == (0, 500, 0, "accelerate")
    source["services"][0] |= {"from": "A", "calls": [{"site": "C", "run_s": 50}]}
    scenario, train = first_train(source)
    driver, times = Driver(scenario), timed([60, 50, 70])
    assert not driver.has_physics(train)
    assert driver.profile(train, times) is None and driver.energy_kwh(train, times) is None


def test_a_train_with_no_mass_has_a_profile_and_no_energy():
    stock = {key: value for key, value in TRAM.items() if key != "mass_t"}
    scenario, train = first_train(document(stock, section(1000, gradients=[(0, 300, 10)])))
    driver = Driver(scenario)
    profile = driver.profile(train, timed([80]))
    assert profile.points[-1].time_s == 80
    assert profile.energy_kwh is None and driver.energy_kwh(train, timed([80])) is None


@pytest.mark.parametrize("seconds", [(105, 105), (60, 60), (60, 400), (400, 60), (75, 64)])
def test_the_closed_form_and_the_optimiser_agree_over_a_pass(seconds):
    closed = drive(document(TRAM, section(1000), section(1000)), seconds)
    nearly = TRAM | {"resistance": {"a_kn": 1e-6}}
    optimised = drive(document(nearly, section(1000), section(1000)), seconds)
    assert closed.energy_kwh == pytest.approx(optimised.energy_kwh, rel=0.005)
    assert closed.energy_kwh <= optimised.energy_kwh * 1.001


def test_a_slow_pass_over_short_sections_lowers_the_speed_over_several_legs():
    profile = drive(document(TRAM, section(1000), *[section(60)] * 3, section(1000)), [70, 12, 12, 12, 70])
    speeds = [point.speed_kmh for point in profile.points if 1060 <= point.position_m <= 1120]
    assert min(speeds) <= 18.01 and max(speeds) < 30


def test_times_that_cannot_be_driven_give_no_profile():
    scenario, train = first_train(document(TRAM, section(1000), section(200), section(1000)))
    driver = Driver(scenario)
    assert driver.profile(train, timed([60, 12, 60])) is not None
    assert driver.profile(train, timed([60, 60, 60])) is None  # too short to slow down and speed up again
    assert driver.profile(train, timed([58, 10, 60])) is None
    assert driver.energy_kwh(train, timed([60, 0, 60])) is None


def test_a_long_run_accelerates_holds_coasts_and_brakes():
    order = phases(drive(document(RAILCAR, section(30_000, 120)), [1400]))
    assert list(dict.fromkeys(order)) == ["accelerate", "hold", "coast", "brake", "dwell"]


def test_holding_gives_way_to_coasting_with_no_phase_between():
    profile = drive(document(RAILCAR, section(8000, 80)), [410])
    assert phases(profile) == ["accelerate", "hold", "coast", "brake", "dwell"]


def test_a_slow_train_keeps_the_momentum_for_a_hill_that_it_cannot_start_on():
    source = document(FREIGHT, section(5000, 80, [(3000, 3400, 30)]), run_time_factor=None)
    foot = next(point for point in drive(source, [4000]).points if point.position_m == 3000)
    assert foot.speed_kmh > 20


def test_a_walking_pace_limit_is_driven_well():
    source = document(RAILCAR, section(10_000, 80, limits=[(3000, 6000, 3)]))
    least = bounds(source)[0][True, True].least
    assert drive(source, [least + 40]).energy_kwh < 0.95 * drive(source, [least]).energy_kwh


@pytest.mark.parametrize("part", [ROLLING, RESTRICTED, section(6000, 120)])
@pytest.mark.parametrize(
    ("stock", "kwh_per_s"),
    [(RAILCAR, 0.15), (RAILCAR, 0.02), (RAILCAR | {"regeneration": 0.7}, 0.03), (FREIGHT, 0.2)],
)
def test_energy_matches_a_fine_dynamic_programme(stock, kwh_per_s, part):
    seconds, kwh = best_run(stock, part, kwh_per_s)
    whole = round(seconds)
    expected = kwh - kwh_per_s * (whole - seconds)
    assert drive(document(stock, part), [whole]).energy_kwh == pytest.approx(expected, rel=0.01)


@pytest.mark.parametrize("stock", [TRAM, RAILCAR | {"regeneration": 0.5}, FREIGHT])
@pytest.mark.parametrize("part", [ROLLING, RESTRICTED])
def test_more_time_never_costs_more_energy(stock, part):
    source = document(stock, part)
    scenario, train = first_train(source)
    driver, least = Driver(scenario), bounds(source)[0][True, True].least
    seconds = [
        *range(least, least + 6),
        *(round(least * factor) for factor in (1.1, 1.2, 1.5, 2, 5, 20, 100)),
    ]
    energies = [driver.energy_kwh(train, timed([time])) for time in seconds]
    assert all(later <= earlier + 1e-5 * energies[0] for earlier, later in pairwise(energies))
    assert energies[-1] < 0.8 * energies[0]


def test_a_mirrored_line_takes_the_same_energy():
    source = document(RAILCAR, ROLLING, RESTRICTED)
    assert drive(mirrored(source), [330, 350]).energy_kwh == pytest.approx(
        drive(source, [330, 350]).energy_kwh
    )


@pytest.mark.parametrize("seed", seeds(12, long=120))
def test_every_profile_is_within_its_limits_and_on_time(seed):
    rng = random.Random(seed)
    while True:
        try:
            _, train = first_train(source := random_document(rng))
            break
        except InvalidInput:
            continue
    stops = [
        train.may_stop(call) and (not train.may_pass(call) or rng.random() < 0.3)
        for call in range(len(train.calls))
    ]
    slowest, fastest = rng.choice(((1, 1), (1.2, 1), (1.2, 1), (2, 2), (10, 10)))
    seconds = [
        int(leg[pattern].least * rng.uniform(fastest, slowest))
        for leg, pattern in zip(bounds(source), pairwise(stops), strict=True)
    ]
    drive(source, seconds, [20 * stop for stop in stops[1:-1]])


def test_threads_share_a_driver():
    scenario, train = first_train(document(RAILCAR, ROLLING, RESTRICTED))
    shared, timetables = Driver(scenario), [timed([330 + extra % 3, 350]) for extra in range(9)]
    with ThreadPoolExecutor(4) as pool:
        energies = list(pool.map(lambda times: shared.energy_kwh(train, times), timetables))
    assert energies == [Driver(scenario).energy_kwh(train, times) for times in timetables[:3]] * 3
