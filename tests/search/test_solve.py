import re
import time

import pytest

import meetpass
from benchmarks.scenarios import urban
from meetpass.api import model_lp
from tests.properties.random_scenarios import random_scenario
from tests.rules.building import BACKENDS, TRAVEL_TIME, departures, ready, scenario, train, values


def two_trains(**fields):
    return scenario("AB", train("U", "AB", ready(0)), train("D", "BA", ready(10), weight=5), **fields)


def test_the_example_is_proved_on_highs():
    reports = []
    result = meetpass.solve(
        "examples/urban-14.json", backend="highs", time_limit_s=200, on_progress=reports.append
    )
    assert (result.solve_status, values(result)) == ("optimal", [19182, 984])
    first_level = [report for report in reports if report.level == 0 and report.improved]
    found = [report.value for report in first_level]
    assert found == sorted(set(found), reverse=True)
    assert all(18198 <= report.bound <= 19182 for report in first_level)
    early = first_level[0].result()
    assert (early.solve_status, early.metrics.travel_time) == ("feasible", found[0])
    assert meetpass.check("examples/urban-14.json", early).valid


def test_first_come_first_served_is_the_baseline_that_the_saving_is_counted_from():
    # By hand U goes first and D waits 100 s at five times the weight. Better: U waits 120 s.
    result = meetpass.solve(two_trains(baseline="first_come_first_served"))
    assert (result.baseline.valid, result.baseline.metrics.delay, result.metrics.delay) == (True, 500, 120)
    assert result.baseline.saving_percent["delay"] == 76


def test_first_come_first_served_breaks_a_maximum_where_nothing_else_works():
    document = scenario("AB", train("U", "AB", 0), train("D", "BA", 10), baseline="first_come_first_served")
    result = meetpass.solve(document)
    assert result.solve_status == "infeasible"
    assert [(found.rule, found.trains, found.missing_s) for found in result.baseline.violations] == [
        ("window", ["D"], 100)
    ]


def test_the_baseline_is_compared_even_when_one_train_alone_is_impossible():
    document = scenario(
        "AB", train("U", "AB", 0, B={"arrival": {"latest": 99}}), baseline="first_come_first_served"
    )
    result = meetpass.solve(document)
    assert (result.solve_status, result.baseline.violations[0].missing_s) == ("infeasible", 1)


def test_a_start_is_never_made_worse_and_an_invalid_one_is_ignored():
    best = meetpass.solve(two_trains())
    assert departures(meetpass.solve(two_trains(), start=best, time_limit_s=1e-6)) == departures(best)
    clashing = best.model_dump(mode="json")["timetable"]
    clashing[0]["calls"] = [
        {"site": "A", "arrival_s": 0, "departure_s": 0},
        {"site": "B", "arrival_s": 100, "departure_s": 100},
    ]
    assert values(meetpass.solve(two_trains(), start=clashing)) == [120]


def test_a_failing_callback_ends_the_solve_with_its_error():
    with pytest.raises(ZeroDivisionError):
        meetpass.solve(two_trains(), on_progress=lambda progress: 1 / 0)


def test_a_timetable_that_fails_the_check_never_leaves(monkeypatch):
    monkeypatch.setattr("meetpass.problem.conflicts.Conflicts.between", lambda *arguments: None)
    with pytest.raises(meetpass.MeetpassError, match="breaks a rule"):
        meetpass.solve(two_trains())


def test_a_missing_backend_says_what_to_do(monkeypatch):
    monkeypatch.setattr("meetpass.milp.backends.find_spec", lambda name: None)
    with pytest.raises(meetpass.BackendError, match="pip install gurobipy"):
        meetpass.solve(two_trains(), backend="gurobi")
    assert meetpass.solve(two_trains()).solver.backend == "highs"


def test_a_deviation_with_no_limit_on_travel_time_is_still_proved():
    # U reaches B on time and waits there for D, which costs no delay. Then it takes just as long as D.
    document = scenario(
        "ABC",
        train("U", "ABC", 0, B={"arrival": {"target": 100}}),
        train("D", "CBA", ready(0), run_s=125),
        objective=[{"pair_deviation": 1, "delay": 1}],
    )
    result = meetpass.solve(document)
    assert (result.solve_status, values(result)) == ("optimal", [0])


def test_clock_face_with_no_greatest_interval_is_proved_only_where_repeating_costs_nothing():
    repeating = train("U", "ABC", 0, count=2, clock_face=True)
    assert meetpass.solve(scenario("ABC", repeating, objective=TRAVEL_TIME)).solve_status == "optimal"
    # U-1 and D meet at B and stand 10 s each. The bound leaves out that U-2 must stand there too.
    result = meetpass.solve(scenario("ABC", repeating, train("D", "CBA", 0), objective=TRAVEL_TIME))
    assert (result.solve_status, values(result), result.objective[0].bound) == ("feasible", [630], 620)
    assert "a greatest interval" in result.warnings[0]


@pytest.mark.parametrize("run_s", [101, 102, 103, 104])
def test_weights_far_apart_do_not_round_a_level_below_its_own_value(run_s):
    late = train("U", "AB", {"earliest": 5000, "target": 0}, run_s=run_s)
    objective = [{"delay": 1_000_000, "travel_time": 0.1}, {"pair_deviation": 1}]
    result = meetpass.solve(scenario("AB", late, train("D", "BA", 0), objective=objective))
    assert values(result) == pytest.approx([5e9 + 0.1 * (run_s + 100), run_s - 100])


def test_a_long_service_with_no_conflict_needs_no_search():
    result = meetpass.solve(scenario("ABC", train("U", "ABC", ready(0), count=2000, interval_s=300)))
    assert (result.solve_status, values(result)) == ("optimal", [0])


def test_weights_too_far_apart_for_a_proof_are_refused():
    with pytest.raises(meetpass.InvalidInput, match=r"/objective/0: has weights from 0\.001 to 1e\+06"):
        meetpass.solve(two_trains(objective=[{"pair_deviation": 1e6, "delay": 0.001}]))


@pytest.mark.parametrize("backend", BACKENDS)
def test_a_distant_latest_time_makes_no_huge_big_m(backend):
    year = {"earliest": 0, "target": 0, "latest": 30_000_000}
    document = scenario("AB", train("U", "AB", year), train("D", "BA", year, weight=2))
    result = meetpass.solve(document, backend=backend)
    assert (result.solve_status, values(result)) == ("optimal", [110])
    assert max(map(int, re.findall(r"\d+", model_lp(document)))) < 1000


def test_every_early_end_without_a_proof_has_its_warning():
    # Without its unlimited pair the relaxation has nothing to minimise, and ends before it begins.
    document = random_scenario(100789, sites=5, trains=5, unit=15, open_ended=True)
    result = meetpass.solve(document, backend="highs")
    assert (result.solve_status, values(result)) == ("feasible", [26])
    assert "cannot be proved" in result.warnings[0]


@pytest.mark.parametrize("backend", BACKENDS)
def test_a_seed_gives_the_same_timetable_however_the_clock_runs(backend):
    document = urban(count=5) | {"objective": TRAVEL_TIME, "solver": {"seed": 7, "backend": backend}}
    hurried = meetpass.solve(document)
    held_up = meetpass.solve(document, on_progress=lambda progress: time.sleep(0.2))
    assert (hurried.solve_status, held_up.solve_status) == ("optimal", "optimal")
    assert hurried.timetable == held_up.timetable


def test_the_trace_follows_value_and_bound_until_they_meet():
    assert meetpass.solve(two_trains()).trace is None
    trace = meetpass.solve(two_trains(solver={"trace": True})).trace
    assert (trace[0].bound, trace[-1].value, trace[-1].bound) == (0, 120, 120)
    assert [point.seconds for point in trace] == sorted(point.seconds for point in trace)
