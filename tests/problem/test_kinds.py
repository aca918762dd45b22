"""The search works a thing out once for trains that are alike, and skips trains that are far apart.

Here trains differ in one respect only, or are just near enough to matter.
"""

import pytest

import meetpass
from meetpass.railway import Railway
from meetpass.rules.calls import CallEvents
from meetpass.rules.compiling import Demands
from meetpass.search.clusters import Bounder
from tests.problem.building import calls_of, problem_of, solution_of
from tests.properties.random_networks import random_network
from tests.properties.random_scenarios import random_scenario
from tests.rules.building import ready, scenario, stock, train, values
from tests.search.test_parts import run, started

STOCKS = [stock("short"), stock("long", length_m=300)]


def broken(document, *timetable):
    problem = problem_of(document)
    conflicts = problem.conflicts.broken(problem.trains, solution_of(problem, *timetable).times)
    return {(conflict.rule, *conflict.trains) for conflict in conflicts}


def optimum(document):
    result = meetpass.solve(document)
    assert result.solve_status == "optimal"
    return values(result)


def test_an_arrival_gap_binds_a_train_that_starts_long_after_the_other_has_ended():
    # X is at B at 100, so Y arrives at 700 and not at 400.
    document = scenario("ABC", train("X", "AB", 0), train("Y", "CB", ready(300)), B={"arrival_gap_s": 600})
    assert broken(document, [0, 100], [599, 699]) == {("arrival_gap", 0, 1)}
    assert optimum(document) == [300]


@pytest.mark.parametrize(("dwell", "clear"), [(0, 130), (1, 136)])
def test_a_rear_binds_a_train_that_starts_after_the_long_one_has_ended(dwell, clear):
    # L overhangs B by 200 m, and ends 1 s beyond it. Its rear needs 20 s, or 25 s from a stop. Headways are 10 s.
    long = train("L", "ABC", 0, rolling_stock="long", B={"dwell_s": dwell}, C={"run_s": 1})
    fields = {"rolling_stock": STOCKS, "B": {"length_m": 100}, "rules": {"following_headway_s": {"min": 10}}}
    document = scenario("ABC", long, train("Y", "BA", ready(0)), **fields)
    passage = [0, (100, 100 + dwell), 101 + dwell]
    assert broken(document, passage, [clear - 1, clear + 99]) == {("opposing", 0, 1)}
    assert broken(document, passage, [clear, clear + 100]) == set()


def test_a_train_is_in_the_way_from_its_first_arrival():
    long = train("L", "BC", 1000, rolling_stock="long", B={"dwell_s": 950})
    document = scenario("ABC", long, train("X", "AB", 0), rolling_stock=STOCKS, B={"length_m": 100})
    assert broken(document, [(50, 1000), 1100], [0, 100]) == {("train_length", 0, 1)}


def test_a_long_vehicle_that_leaves_later_brings_up_the_conflicts_of_its_rear():
    # In overhangs B until it has left as Out, at 1000, and drawn clear in 25 s. The headway is 10 s.
    turning = (train(*own, rolling_stock="long") for own in (("In", "AB", 0), ("Out", "BC", ready(0))))
    link = {"from": "In", "to": "Out", "site": "B", "turnaround": True}
    fields = {"rolling_stock": STOCKS, "B": {"length_m": 100}, "links": [link]}
    problem = problem_of(scenario("ABC", *turning, train("P", "BA", ready(0)), **fields))
    times = solution_of(problem, [0, 100], [1000, 1100], [1034, 1134]).times
    assert [own.rule for own in problem.conflicts.broken(problem.trains, times, moving=[1])] == ["section"]


def test_two_trains_have_no_order_on_a_section_that_only_one_of_them_takes():
    problem = problem_of(scenario("ABC", train("U", "AB", ready(0)), train("D", "CBA", ready(0))))
    calls = calls_of(problem)
    ((begins, order),) = problem.conflicts.orders_beside(calls.journey(1)[0], 0)
    assert (begins, order.at) == (calls.entry(1, 0), calls.run(0, 0))


@pytest.mark.parametrize("draw", [random_scenario, random_network])
def test_trains_share_a_chain_only_if_each_would_have_got_that_one(draw):
    shared = 0
    for seed in range(150):
        calls = CallEvents(Railway.of(meetpass.load_scenario(draw(seed, sites=5, trains=6))))
        demands = Demands(calls)
        for index in range(len(calls.trains)):
            assert demands.of(index) == demands.worked_out(index), seed
            shared += calls.trains[index].number > 0
    assert shared > 50


def two_meets(first, second, **fields):
    """Twice, U comes to B 50 s before D, and waits for it. `first` and `second` add to the two U."""
    trains = [
        own
        for name, start, more in (("0", 1000, first), ("1", 6000, second))
        for own in (train(f"U{name}", "ABC", ready(start), **more), train(f"D{name}", "CBA", start + 50))
    ]
    return scenario("ABC", *trains, **fields)


MEETING = [
    times for t in (1000, 6000) for times in ([t, (t + 100, t + 160), t + 260], [t + 50, t + 150, t + 250])
]


def test_a_train_that_differs_only_in_priority_has_its_own_meet():
    # U1 must not be at B before D1, so it leaves 50 s late.
    document = two_meets({}, {"priority": 1})
    assert broken(document, *MEETING) == {("meet", 2, 3)}
    assert optimum(document) == [50]


def test_a_train_that_differs_only_in_its_stock_has_its_own_meet():
    # U1 may not stand beside D1. It passes at 6160, when D1 has been in for the headway, so it leaves 60 s late.
    kinds = ({"rolling_stock": name} for name in ("short", "long"))
    document = two_meets(*kinds, rolling_stock=STOCKS, B={"length_m": 100})
    assert ("train_length", 2, 3) in broken(document, *MEETING)
    assert optimum(document) == [60]


def test_a_train_that_differs_only_in_its_greatest_dwell_can_be_overtaken():
    # To be overtaken, a train has to stand for two headways.
    sites = {site: {"dwell_s": {"max": 100}} for site in "ABC"}
    trains = (train(name, "ABC", start) for name, start in (("X0", 0), ("Y0", 60), ("Y1", 5060)))
    patient = train("X1", "ABC", 5000, B={"dwell_s": {"max": 120}})
    document = scenario("ABC", *trains, patient, **sites)
    assert (
        broken(document, [0, 100, 200], [60, 160, 260], [5060, 5160, 5260], [5000, (5100, 5220), 5320])
        == set()
    )


def test_a_cluster_that_differs_only_in_its_stock_does_not_take_the_bound_of_another():
    # Each D waits for its U: 100 s and the headway, and behind the long one 20 s more for its rear.
    trains = [
        own
        for kind, start in (("long", 1000), ("short", 6000))
        for own in (
            train(f"U-{kind}", "ABC", start, rolling_stock=kind, B={"dwell_s": 0}),
            train(f"D-{kind}", "BA", ready(start)),
        )
    ]
    best = started(scenario("ABC", *trains, rolling_stock=STOCKS, B={"length_m": 100}))
    run(Bounder(best).run)
    assert (best.value, best.bound, best.contradicted) == (240, 240, False)
