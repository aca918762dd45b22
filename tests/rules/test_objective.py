"""The terms, their weights, levels and tolerance."""

import pytest

from tests.rules.building import departures, ready, scenario, stock, times, train, values


def there_and_back(*objective):
    """U takes 100 to 150 s and D takes 130 s."""
    trains = train("U", "AB", 1000, {"min": 100, "max": 150}), train("D", "BA", 2000, 130)
    return scenario("AB", *trains, **({"objective": list(objective)} if objective else {}))


def five_trains(*objective):
    return scenario(
        "AB",
        train("U1", "AB", 1000, {"min": 100, "max": 200}),
        train("D1", "BA", 9000, 130),
        train("U2", "AB", 3000, 140),
        train("D2", "BA", 4000, 170),
        train("U3", "AB", 5000, 500),
        objective=list(objective),
    )


def test_deviations_pair_trains_in_listed_order_and_leave_out_the_odd_one(best):
    metrics = best(five_trains({"travel_time": 1})).metrics
    assert (metrics.travel_time, metrics.pair_deviation, metrics.cross_deviation) == (1040, 30 + 30, 70 + 10)


@pytest.mark.parametrize(
    ("term", "running", "value"), [("pair_deviation", 130, 30), ("cross_deviation", 170, 10)]
)
def test_a_deviation_slows_a_train_to_match_another(best, term, running, value):
    result = best(five_trains({term: 1}))
    assert (times(result, "U1")[1][0], values(result)) == (1000 + running, [value])


@pytest.mark.parametrize(("weight", "value"), [(2, 260), (0.5, 245)])
def test_weights_trade_one_term_for_another(best, weight, value):
    assert values(best(there_and_back({"travel_time": 1, "pair_deviation": weight}))) == [value]


def test_the_default_is_travel_time_and_then_pair_deviation(best):
    document = there_and_back()
    del document["objective"]
    levels = [(level.terms, level.value, level.bound, level.gap) for level in best(document).objective]
    assert levels == [({"travel_time": 1}, 230, 230, 0), ({"pair_deviation": 1}, 30, 30, 0)]


def test_an_earlier_level_outweighs_any_later_one(best):
    assert values(best(there_and_back({"pair_deviation": 0.001}, {"travel_time": 1_000_000}))) == [
        0,
        260_000_000,
    ]


@pytest.mark.parametrize(("tolerance", "expected"), [(0.1, [253, 7]), (0.099, [252, 8]), (1, [260, 0])])
def test_tolerance_is_the_share_that_a_later_level_may_spend(best, tolerance, expected):
    result = best(there_and_back({"travel_time": 1, "tolerance": tolerance}, {"pair_deviation": 1}))
    assert values(result) == expected
    assert result.objective[0].bound == 230


@pytest.mark.parametrize(
    ("up", "down", "expected", "delay"), [(3, 2, [1000, 1110], 220), (0.3, 0.35, [1110, 1000], 33)]
)
def test_the_train_with_the_lower_weight_takes_the_delay(best, up, down, expected, delay):
    trains = train("U", "AB", ready(1000), weight=up), train("D", "BA", ready(1000), weight=down)
    result = best(scenario("AB", *trains))
    assert (departures(result), values(result)) == (expected, [pytest.approx(delay)])


def test_delay_counts_every_target_and_gives_nothing_for_being_early(best):
    targets = {"arrival": {"target": 1090}, "departure": {"target": 1080}}
    late = train("U", "ABC", 1000, B=targets, C={"arrival": {"target": 5000}})
    assert values(best(scenario("ABC", late))) == [10 + 20]


def test_times_stay_whole_where_half_a_second_would_be_better(best):
    # The travel times are t and 201 − t, since D leaves as U arrives and must itself arrive at 1201.
    either = {"min": 90, "max": 110}
    up = train("U", "AB", 1000, either, B={"dwell_s": 0})
    down = train("D", "BA", {"earliest": 0}, either, B={"dwell_s": 0}, A={"arrival": 1201})
    links = [{"from": "D", "to": "U", "site": "B"}]
    rules = {"opposing_headway_s": 0}
    result = best(scenario("AB", up, down, links=links, rules=rules, objective=[{"pair_deviation": 1}]))
    assert values(result) == [1]


def test_energy_uses_all_the_running_time_allowed(best):
    # 1000 m in 132 s means a top speed v with 1000 / v + v = 132, which is 8.069 m/s. The work is m v² / 2.
    result = best(
        scenario(
            "AB",
            train("U", "AB", 1000, None, rolling_stock="unit"),
            section={"length_m": 1000, "speed_limit_kmh": 100},
            rolling_stock=[stock(mass_t=100)],
            objective=[{"energy": 1}],
        )
    )
    assert times(result, "U")[1][0] == 1132
    assert values(result) == [pytest.approx(100_000 * 8.069**2 / 2 / 3.6e6, rel=0.005)]
