from meetpass.problem.arcs import NEVER
from meetpass.problem.paths import Arcs
from tests.problem.building import calls_of, problem_of
from tests.rules.building import closure, ready, scenario, stock, train


def windows(problem, index):
    own = problem.events.slices[index]
    return list(zip(problem.graph.earliest[own], problem.graph.latest[own], strict=True))


def test_events_are_found_by_train_and_call_whichever_way_a_train_runs():
    events = calls_of(problem_of(scenario("ABC", train("U", "AB", 0), train("D", "CBA", 0))))
    enters, leaves = events.run(1, 1)
    assert [(events.owner[e], events.call(e), events.site(e)) for e in (enters, leaves)] == [
        (1, 1, 1),
        (1, 2, 0),
    ]
    assert (events.is_arrival(enters), events.is_arrival(leaves)) == (False, True)
    assert events.visit(1, 1) == events.dwell(1, 1)
    assert sorted(e for own in events.of for e in own) == list(range(1, events.count))


def test_windows_are_carried_along_a_train_in_both_directions():
    # It must be at C by 300, and stands 20 to 30 s at B. So it leaves A by 80.
    up = train(
        "U", "ABC", {"earliest": 50}, B={"dwell_s": {"min": 20, "max": 30}}, C={"arrival": {"latest": 300}}
    )
    assert windows(problem_of(scenario("ABC", up)), 0)[1:5] == [(50, 80), (150, 180), (170, 200), (270, 300)]


def test_every_train_of_a_long_service_is_tied_to_the_next():
    problem = problem_of(scenario("AB", train("U", "AB", 0, count=6, interval_s={"min": 200, "max": 300})))
    assert [windows(problem, k)[1] for k in range(6)] == [(200 * k, 300 * k) for k in range(6)]
    leaves = [own[0] for own in calls_of(problem).departures]
    tied = [arc for rule, arc in problem.graph.ties_of(3) if rule == "interval"]
    assert sorted(tied) == sorted(
        arc for k in (2, 3) for arc in ((leaves[k], leaves[k + 1], 200), (leaves[k + 1], leaves[k], -300))
    )
    assert all((v, gap) in problem.graph.arcs.leaving[u] for u, v, gap in tied)


def test_events_a_fixed_time_apart_share_an_anchor():
    problem = problem_of(scenario("AB", train("U", "AB", ready(0), count=3, interval_s=500)))
    first, last = calls_of(problem).arrivals[0][0], calls_of(problem).arrivals[2][1]
    assert problem.graph.arcs.anchors[last] == (first, 1100)


def test_a_ring_of_arcs_with_no_latest_time_is_found_impossible():
    events = calls_of(problem_of(scenario("AB", train("U", "AB", ready(0)))))
    arcs, (u, v) = Arcs(events), events.run(0, 0)
    arcs.add([(u, v, 100), (v, u, -99)])
    assert not arcs.push_later([0] * events.count, [NEVER] * events.count, [u])


def test_a_closure_that_cannot_be_beaten_moves_the_earliest_time():
    problem = problem_of(scenario("AB", train("U", "AB", ready(0)), closures=[closure("AB", 99, 500)]))
    assert windows(problem, 0)[1][0] == 500


def test_making_a_train_pass_narrows_its_running_times_and_leaves_the_problem_as_it_was():
    # 1,000 m at 10 m/s: 110 s with a stop at both ends, and 105 s with a pass at one.
    up = train("U", "ABC", 0, None, rolling_stock="unit")
    section = {"length_m": 1000, "speed_limit_kmh": 36}
    graph = problem_of(scenario("ABC", up, section=section, rolling_stock=[stock()])).graph
    passing, whole = graph.passing({graph.events.of[0][2]}).chains[0], graph.chains[0]
    assert (passing.varying, passing.least[1], passing.most[1]) == ([], 105, 126)
    assert (whole.varying, whole.least[1], whole.most[1]) == ([1, 3], 105, 132)


def test_a_problem_of_some_trains_drops_the_ties_to_the_others():
    link = {"from": "U", "to": "D", "site": "B", "min_s": 60}
    whole = problem_of(scenario("AB", train("U", "AB", 0), train("D", "BA", ready(0)), links=[link]))
    part = whole.of_trains([1])
    assert (windows(whole, 1)[1][0], windows(part, 0)[1][0]) == (160, 0)
