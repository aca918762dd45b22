"""A whole service inserted as one path that repeats."""

import random

import pytest

from meetpass.milp.backends import Solver
from meetpass.search.budget import Budget
from meetpass.search.operators.series import SeriesInsertion
from meetpass.search.task import Task
from meetpass.timetable.check import violations
from tests.problem.building import calls_of, problem_of
from tests.properties.random_networks import random_network
from tests.properties.random_scenarios import random_scenario
from tests.rules.building import TRAVEL_TIME, closure, scenario, train

NAMING_TRAINS = "closures", "orders", "meets", "fixed", "links"


def inserted(document, periods, evictions=0):
    problem = problem_of(document)
    task = Task(problem, Solver("highs"), problem.objective.goal({"travel_time": 1}))
    if not problem.graph.possible:
        return None
    trains = enumerate(calls_of(problem).trains)
    periods = {
        k: periods[own.service_index] for k, own in trains if own.service_index in periods and not own.number
    }
    times = SeriesInsertion(task, Budget(), random.Random(0), periods).place_all(problem.trains, evictions)
    if times is None or not problem.keeps_own_rules(problem.trains, times):
        return None
    timetable = calls_of(problem).timetable(times)
    assert violations(calls_of(problem).railway, timetable) == []
    return timetable


def both_ways(down=1000, **fields):
    def every(period):
        return {"count": 50, "interval_s": {"min": period - 100, "max": period + 100}}

    up = train("U", "ABC", {"earliest": 1000, "latest": 1000}, **every(1000))
    return scenario(
        "ABC", up, train("D", "CBA", {"earliest": 1000}, **every(down)), objective=TRAVEL_TIME, **fields
    )


def test_every_train_of_a_service_takes_the_path_of_the_first():
    """U leaves the line at 1200, and D runs through from 10 s later."""
    timetable = inserted(both_ways(), {0: 1000, 1: 1000})
    assert [calls[0][1] for calls in timetable[:50]] == list(range(1000, 51_000, 1000))
    assert timetable[50:] == [
        [(t, t), (t + 100, t + 100), (t + 200, t + 200)] for t in range(1210, 51_000, 1000)
    ]


def test_what_only_a_late_train_meets_moves_the_whole_service():
    """D-31 would be between B and A from 31,310."""
    timetable = inserted(both_ways(closures=[closure("AB", 31_300, 31_500)]), {0: 1000, 1: 1000})
    assert (timetable[50][0][1], timetable[80][1][1]) == (1400, 31_500)


def test_a_service_with_another_period_keeps_clear_in_every_phase():
    """At 1,500 s, D alternates between two places in U's cycle, 500 s apart."""
    timetable = inserted(both_ways(1500), {0: 1000, 1: 1500})
    assert [calls[0][1] for calls in timetable[50:53]] == [1210, 2710, 4210]


def repeating(draw, seed):
    """A random scenario whose services run on for a while, at periods that have them come close."""
    rng, document, periods = random.Random(seed), draw(seed, sites=5, trains=4, unit=10, open_ended=True), {}
    base = rng.choice([60, 120, 240])
    for index, service in enumerate(document["services"]):
        service["departure"].pop("latest", None)
        if "count" in service or not any(service["id"] in str(document.get(key)) for key in NAMING_TRAINS):
            periods[index] = base * rng.choice([1, 1, 2])
            service |= {
                "count": rng.randint(4, 9),
                "interval_s": {"min": periods[index] - rng.choice([0, 9])},
            }
    document["rules"]["following_headway_s"].pop("max", None)
    return document, periods


@pytest.mark.parametrize("draw", [random_scenario, random_network])
def test_whatever_is_found_obeys_the_rules(draw):
    found = [inserted(*repeating(draw, seed), evictions=3) for seed in range(50)]
    assert sum(map(bool, found)) > 10


def test_a_path_keeps_the_time_step_at_every_stop():
    """Each run takes 100 to 110 s and each stop 30 s or more, so the train leaves every third minute."""
    stop = {"dwell_s": {"min": 30}}
    sites = "ABCDEFGHIJKLMNOPQRSTUVWXYZ"
    service = train("U", sites, {"earliest": 600}, {"min": 100, "max": 110}, count=3, interval_s=600)
    timetable = inserted(
        scenario(sites, service, rules={"time_step_s": 60}, **dict.fromkeys(sites, stop)), {0: 600}
    )
    assert [departure for _, departure in timetable[0][:-1]] == list(range(600, 600 + 25 * 180, 180))
