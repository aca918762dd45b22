"""Part of a scenario asks no more than the whole does. Bounds and proofs of infeasibility rest on that."""

import random
from itertools import combinations

import pytest

import meetpass
from meetpass.railway import Railway
from meetpass.rules.calls import CallEvents
from meetpass.rules.compiling import compile_problem
from tests.rules.building import ready, scenario, stock, times, train, values


def assert_every_subset_allows(revised, result):
    """Then no subset's optimum is above its share of this timetable."""
    railway = Railway.of(revised)
    whole = compile_problem(railway)
    for size in range(1, len(railway.trains)):
        for indexes in combinations(whole.trains, size):
            trains = [railway.trains[index] for index in indexes]
            for part in (compile_problem(railway, trains), whole.of_trains(indexes)):
                own = CallEvents(railway, trains).times_for(
                    part.graph, [times(result, train.id) for train in trains]
                )
                assert part.graph.possible and part.keeps_own_rules(part.trains, own)
                assert part.conflicts.broken(part.trains, own) == []


def turning(*others, **fields):
    """U is at the one track of B from 100, and leaves as D at 500."""
    link = {"from": "U", "to": "D", "site": "B", "min_s": 60, "turnaround": True}
    trains = train("U", "AB", 0), train("D", "BA", ready(500)), *others
    return scenario("AB", *trains, links=[link], **{"B": {"tracks": 1}} | fields)


def standing(document, *more):
    facts = [
        {"train": "U", "site": "A", "arrival": 0, "departure": 0, "track": 1},
        {"train": "U", "site": "B", "arrival": 100, "track": 1},
        *more,
    ]
    return meetpass.load_scenario(document | {"situation": {"now": 200, "actuals": facts}})


@pytest.mark.parametrize("which", [{}, {"track": 1}])
def test_a_vehicle_that_stands_in_an_outage_may_leave_whether_or_not_its_feeder_is_looked_at(which):
    revised = standing(turning(track_outages=[{"site": "B", "start": 300, "end": 900, **which}]))
    result = meetpass.solve(revised)
    assert (result.solve_status, values(result)) == ("optimal", [0])
    assert_every_subset_allows(revised, result)


def test_a_vehicle_that_stands_in_an_outage_may_leave_at_a_fixed_time():
    fixed = [{"id": "D", "calls": [{"site": "B", "departure": 500}]}]
    revised = standing(turning(track_outages=[{"site": "B", "start": 300, "end": 900}], fixed=fixed))
    assert meetpass.solve(revised).solve_status == "optimal"


def test_a_track_is_free_once_the_vehicle_has_gone_though_its_feeder_is_reported_to_end_later():
    # D's leaving at 195 frees the one track in use at 205, just as X comes.
    document = turning(
        train("X", "AB", 105, B={"arrival": 205}),
        double=["AB"],
        B={"tracks": 2},
        track_outages=[{"site": "B", "start": 0, "end": 900}],
    )
    revised = standing(
        document,
        {"train": "U", "site": "B", "departure": 200},
        {"train": "D", "site": "B", "arrival": 195, "departure": 195, "track": 1},
    )
    assert_every_subset_allows(revised, meetpass.solve(revised))


def test_a_fact_replaces_a_fixed_time():
    fixed = [{"id": "U", "calls": [{"site": "A", "departure": 5}]}]
    assert meetpass.solve(standing(turning(fixed=fixed))).solve_status == "optimal"


@pytest.mark.parametrize(("arrival", "status"), [(1018, "optimal"), (1100, "infeasible")])
def test_a_fixed_leg_may_be_slow_for_a_limit_on_the_leg_before_it(arrival, status):
    # From 1 m/s at B, 9 s to reach 10 m/s and 10 s to stop take 99.5 of the 100 m. Unrestricted it takes 15 s.
    up = train("U", "ABC", {"earliest": 0}, None, rolling_stock="unit", B={"dwell_s": 0})
    document = scenario(
        "ABC",
        up,
        section={"length_m": 100, "speed_limit_kmh": 36},
        rolling_stock=[stock()],
        speed_restrictions=[{"from": "A", "to": "B", "start": 0, "end": 5000, "kmh": 3.6}],
        fixed=[{"id": "U", "calls": [{"site": "B", "departure": 998}, {"site": "C", "arrival": arrival}]}],
    )
    assert meetpass.solve(document).solve_status == status


def random_replan(seed):
    """Vehicles turn at both ends of a short line, until tracks go out of use and a train is early or late."""
    pick, services, links = random.Random(seed), [], []
    for number in range(2):
        out = pick.choice(["ABC", "CBA", "AB", "CB"])
        names = f"T{number}", f"R{number}"
        for name, route, start in zip(names, (out, out[::-1]), (0, 500), strict=True):
            departure, kind = ready(start + pick.randrange(200)), pick.choice(["short", "long"])
            services.append(train(name, route, departure, rolling_stock=kind))
        links.append({"from": names[0], "to": names[1], "site": out[-1], "min_s": 30, "turnaround": True})
    sites = {
        site: {"tracks": pick.choice([1, 2, 2]), "dwell_s": {"min": pick.choice([0, 40])}}
        | pick.choice([{}, {}, {"length_m": 100}, {"platforms": 1}])
        for site in "ABC"
    }
    stocks = [stock("short", length_m=50), stock("long", length_m=pick.choice([50, 150]))]
    document = scenario("ABC", *services, links=links, rolling_stock=stocks, **sites)
    plan, now = meetpass.solve(document), pick.randrange(150, 700)
    outages = [
        {"site": link["site"], "start": (start := now + pick.randrange(50)), "end": start + 600}
        | pick.choice([{}, {"track": 1}, {"track": sites[link["site"]]["tracks"]}])
        for link in links
    ]
    link = pick.choice(links)
    event = {"train": link["to"], "site": link["site"]}
    news = pick.choice(
        [{}, {"actuals": [event | {"departure": now}]}, {"delays": [event | {"departure": now + 400}]}]
    )
    return document, plan, {"now": now, "track_outages": outages, **news}


@pytest.mark.parametrize("seed", range(24))
def test_any_trains_of_a_replan_are_a_relaxation_of_it(seed):
    revised = meetpass.load_scenario(meetpass.replan_scenario(*random_replan(seed)))
    if (result := meetpass.solve(revised)).timetable:
        assert_every_subset_allows(revised, result)
