import random

import pytest

from meetpass.problem.arcs import Shape
from meetpass.timetable.check import violations
from tests.problem.building import calls_of, problem_of, solution_of
from tests.properties.random_networks import random_network
from tests.properties.random_scenarios import random_scenario
from tests.rules.building import ready, scenario, train


def opposed(**fields):
    return problem_of(scenario("ABCD", train("U", "ABCD", ready(0)), train("D", "DCBA", ready(0)), **fields))


def stretches(problem):
    calls, lo, hi = calls_of(problem), problem.graph.earliest, problem.graph.latest
    return sorted(tuple(map(calls.site, each.at)) for each in problem.conflicts.among(problem.trains, lo, hi))


def test_an_order_holds_through_a_halt_and_is_not_asked_for_on_double_track():
    assert stretches(opposed()) == [(0, 1), (1, 2), (2, 3)]
    assert stretches(opposed(B={"type": "halt"})) == [(0, 2), (2, 3)]
    assert stretches(opposed(B={"type": "halt"}, double=["AB"])) == [(1, 2), (2, 3)]


def test_a_following_order_changes_only_where_one_can_stand_for_two_headways():
    trains = train("X", "ABCD", ready(0)), train("Y", "ABCD", ready(0))
    problem = problem_of(scenario("ABCD", *trains, B={"dwell_s": {"max": 119}}, C={"dwell_s": {"max": 120}}))
    assert stretches(problem) == [(0, 2), (2, 3)]


def test_a_timetable_breaks_just_the_stretch_where_the_trains_run_into_each_other():
    problem = opposed()
    times = solution_of(problem, [0, 100, 200, 300], [0, 100, 200, 300]).times
    (conflict,) = problem.conflicts.broken(problem.trains, times)
    (u_enters, u_leaves), (d_enters, d_leaves) = calls_of(problem).run(0, 1), calls_of(problem).run(1, 1)
    assert conflict == (
        Shape.OPPOSED,
        "opposing",
        (0, 1),
        (u_enters, u_leaves),
        (((u_leaves, d_enters, 10),), ((d_leaves, u_enters, 10),)),
    )


def test_bounds_leave_open_only_what_they_do_not_settle():
    # U leaves A by 95, so it is at B 10 s before D can leave there at the earliest, which is 205.
    def open_orders(latest):
        up = train("U", "AB", {"earliest": 0, "latest": latest})
        problem = problem_of(scenario("AB", up, train("D", "BA", ready(205))))
        return len(
            list(problem.conflicts.among(problem.trains, problem.graph.earliest, problem.graph.latest))
        )

    assert (open_orders(95), open_orders(96)) == (0, 1)


def test_a_crowd_is_one_train_more_than_the_site_holds():
    problem = problem_of(scenario("ABC", *(train(name, "ABC", ready(0)) for name in "XYZ")))
    times = solution_of(
        problem, *([start, (start + 100, start + 300), start + 400] for start in (0, 60, 120))
    ).times
    (conflict,) = problem.conflicts.broken(problem.trains, times)
    assert (conflict.rule, conflict.trains, len(conflict.options)) == ("capacity", (0, 1, 2), 6)


@pytest.mark.parametrize("seeds", [range(start, start + 100) for start in (0, 100)])
@pytest.mark.parametrize("draw", [random_scenario, random_network])
def test_times_that_keep_the_arcs_have_a_conflict_exactly_if_the_check_finds_a_fault(seeds, draw):
    verdicts = set()
    for seed in seeds:
        problem, rng = problem_of(draw(seed, sites=5, trains=4, unit=15)), random.Random(seed)
        graph = problem.graph
        for _ in range(5 if graph.possible and not graph.free_periods else 0):
            times = list(graph.earliest)
            for event in rng.sample(range(1, len(times)), 3):
                times[event] = rng.randint(times[event], graph.latest[event])
                assert graph.arcs.push_later(times, graph.latest, [event])
            valid = not violations(calls_of(problem).railway, calls_of(problem).timetable(times))
            assert valid == (not problem.conflicts.broken(problem.trains, times)), seed
            verdicts.add(valid)
    assert verdicts == {True, False}
