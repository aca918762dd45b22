"""The bound from clusters of trains, and the repeats that it and the improving search rely on."""

import random

import numpy as np
import pytest

import meetpass
from benchmarks.scenarios import urban
from meetpass.milp.backends import Solver
from meetpass.problem.problem import Solution
from meetpass.search.clusters import Bounder
from meetpass.search.incumbent import Incumbent
from meetpass.search.parameters import Parameters
from meetpass.search.repeats import Repeats
from meetpass.search.task import Task
from tests.problem.building import calls_of, compiled, problem_of
from tests.properties.exhaustive import Timetables
from tests.rules.building import closure, ready, scenario, train
from tests.sampling import seeds
from tests.search.test_parts import run, started


def two_rounds(rng):
    """Two trains on three sites, and soon the same again, but for one difference now and then."""
    routes, shift = (
        rng.choice([("ABC", "CBA"), ("ABC", "CBA"), ("ABC", "CB"), ("ABC", "ABC")]),
        rng.randint(5, 9),
    )
    drawn = [(rng.randint(0, 2), rng.randint(1, 3), rng.randint(1, 2), rng.randint(0, 1)) for _ in routes]
    services = [
        {
            "id": f"T{number}.{later}",
            "from": route[0],
            "to": route[-1],
            "priority": priority,
            "departure": {"earliest": 10 + start + later, "latest": 10 + start + later + width},
            "calls": [{"site": site, "run_s": run_s} for site in route[1:-1]]
            + [{"site": route[-1], "run_s": 2, "dwell_s": 0, "arrival": {"target": 12 + start + later}}],
        }
        for later in (0, shift)
        for number, (route, (start, width, run_s, priority)) in enumerate(zip(routes, drawn, strict=True))
    ]
    rng.choice(services).update(rng.choice([{}, {}, {"weight": 0.5}, {"priority": 2}]))
    sites = [{"id": name, "tracks": 2, "dwell_s": {"min": 0, "max": 3 * (name == "B")}} for name in "ABC"]
    return {
        "line": {"sites": sites, "sections": [{}, {}]},
        "services": services,
        "closures": [closure("AB", 11, 13)] * (rng.random() < 0.2),
        "rules": {
            "following_headway_s": rng.randint(1, 2),
            "opposing_headway_s": rng.randint(0, 1),
            "site_clearance_s": 1,
            "meet_order": rng.choice(["free", "priority"]),
        },
        "objective": [rng.choice([{"travel_time": 1}, {"delay": 1}, {"travel_time": 0.5, "delay": 2}])],
    }


def contested(seed):
    """The task and all timetables of a tiny scenario whose trains cost each other something."""
    rng = random.Random(seed)
    while True:
        timetables = Timetables(meetpass.load_scenario(two_rounds(rng)))
        problem, (level,) = compiled(timetables.railway), timetables.scenario.objective
        task = Task(
            problem, Solver("highs"), problem.objective.goal(level.terms), (), Parameters(small_cluster=1)
        )
        if (best := timetables.best_values()) and best[0] > task.floor:
            return task, timetables, level


@pytest.mark.parametrize("seed", seeds(8, long=30))
def test_no_timetable_at_all_beats_the_bound_of_any_cluster(seed):
    task, timetables, level = contested(seed)
    costs = np.where(timetables.valid, timetables.cost(level), -1)
    worst = [
        runs[k]
        for runs, k in zip(timetables.runs, np.unravel_index(costs.argmax(), costs.shape), strict=True)
    ]
    best = Incumbent(task)
    best.offer(
        Solution(task.problem, calls_of(task.problem).times_for(task.problem.graph, worst)), "the worst"
    )
    bounder = Bounder(best)
    run(bounder.run)
    assert not best.contradicted
    assert task.floor < best.bound <= timetables.best_values()[0] + 1e-6
    for trains, least in bounder.floors():
        share = timetables.cost(level, [timetables.trains[index] for index in trains])
        assert least <= share[timetables.valid].min() + 1e-6


def two_meets(*, second=None, **fields):
    """Twice, one of two opposing trains waits 110 s for the other."""
    trains = [train("U0", "AB", ready(1000)), train("D0", "BA", ready(1000))]
    return scenario(
        "AB", *trains, second or train("U1", "AB", ready(6000)), train("D1", "BA", ready(6000)), **fields
    )


def test_the_clusters_add_up():
    run(Bounder(best := started(two_meets())).run)
    assert (best.value, best.bound) == (220, 220)


def test_a_cluster_that_differs_does_not_take_the_bound_of_another():
    run(Bounder(best := started(two_meets(second=train("U1", "AB", ready(6000), weight=0.1)))).run)
    assert (best.bound, best.contradicted) == (pytest.approx(121), False)


def test_trains_at_another_time_of_day_pose_the_same_problem():
    repeats = Repeats(problem_of(two_meets()))
    assert repeats.signature([0, 1]) == repeats.signature([2, 3]) != repeats.signature([0, 3])
    assert (repeats.period, repeats.copies(5000)) == (5000, [[0, 2], [1, 3]])


@pytest.mark.parametrize(
    "change",
    [
        {"second": train("U1", "AB", ready(6001))},
        {"second": train("U1", "AB", ready(6000) | {"latest": 6500})},
        {"second": train("U1", "AB", ready(6000) | {"target": 6100})},
        {"second": train("U1", "AB", ready(6000), weight=2)},
        {"second": train("U1", "AB", ready(6000), passenger=False), "B": {"dwell_s": 30, "platforms": 1}},
        {"second": train("U1", "AB", ready(6000), B={"run_s": 90})},
        {"second": train("U1", "AB", ready(6000), B={"dwell_s": 30})},
        {"closures": [closure("AB", 1150, 1200)]},
        {"track_outages": [{"site": "B", "start": 1000, "end": 1200}]},
        {"orders": [{"first": "U0", "second": "D0", "from": "A", "to": "B"}]},
        {"rules": {"time_step_s": 600}},
    ],
)
def test_any_difference_makes_another_problem(change):
    repeats = Repeats(problem_of(two_meets(**change)))
    assert repeats.signature([0, 1]) != repeats.signature([2, 3])


def test_a_day_of_trams_is_bounded_by_two_pairs_solved_once():
    """Two pairs alone take 67 s more than their free running."""
    best = started(urban(count=40))
    bounder = Bounder(best)
    run(lambda budget: bounder.run(budget.part(until=lambda: best.bound >= best.task.floor + 20 * 67)))
    assert {least for trains, least in bounder.floors() if len(trains) == 4} == {4 * 1011 + 67}
