"""A search that ends early claims no more than it has proved."""

import threading
import time

import pytest

import meetpass
from benchmarks.scenarios import urban
from tests.rules.building import closure, scenario, train, values

BEST_KNOWN = 12_704
FREE_RUNNING = 12 * 1_011


def hard(**fields):
    """Quick to find a timetable for and slow to prove, yet small enough for Gurobi's free licence."""
    return urban(count=6, interval_s={"min": 500, "max": 620}) | fields


@pytest.fixture(scope="module")
def start():
    """A timetable to begin from, so that a short time limit ends with one however slow the machine is."""
    return meetpass.solve(urban(count=6, clock_face=True), backend="highs")


def assert_unproved(document, result, level=0):
    assert result.solve_status == "feasible"
    assert meetpass.check(document, result).valid
    reported = result.objective[level]
    value, bound, gap = reported.value, reported.bound, reported.gap
    assert value == result.metrics.travel_time
    assert FREE_RUNNING <= bound <= BEST_KNOWN
    assert gap == pytest.approx((value - bound) / value, abs=1e-4)
    assert gap > 0


def test_a_time_limit_leaves_a_feasible_timetable_and_a_true_bound(backend, start):
    assert_unproved(hard(), meetpass.solve(hard(), backend=backend, time_limit_s=1, start=start))


def test_a_gap_stop_is_not_optimal(backend):
    document = hard(solver={"gap": 0.2, "time_limit_s": 600}, objective=[{"travel_time": 1}])
    result = meetpass.solve(document, backend=backend)
    assert_unproved(document, result)
    assert result.objective[0].gap <= 0.2


def test_a_stop_keeps_the_best_timetable_reported(backend):
    stop, reported = threading.Event(), []

    def on_progress(progress):
        if progress.improved:
            reported.append(progress)
            stop.set()

    result = meetpass.solve(hard(), backend=backend, time_limit_s=600, on_progress=on_progress, stop=stop)
    assert_unproved(hard(), result)
    assert result.objective[0].value <= reported[0].value
    assert reported[0].result().solve_status == "feasible"


@pytest.mark.parametrize("ending", ["stop", "time limit"])
def test_a_search_that_never_started_is_unknown_and_names_no_conflict(backend, ending):
    stop = threading.Event()
    if ending == "stop":
        stop.set()
    result = meetpass.solve(hard(), backend=backend, time_limit_s=600 if stop.is_set() else 1e-6, stop=stop)
    assert (result.solve_status, result.timetable, result.metrics) == ("unknown", [], None)
    assert [level.value for level in result.objective] == [None, None]
    assert result.explanation.conflicts == []


def test_a_later_level_that_runs_out_keeps_what_the_first_one_proved(backend, start):
    # Every up train is 100 s late at best, which is proved as soon as a timetable does that well.
    document = hard(objective=[{"delay": 1}, {"travel_time": 1}])
    document["services"][0]["departure"] = {"earliest": 21_600, "target": 21_500}
    document["services"][0]["interval_s"] = 560

    def use_up_the_time(progress):
        time.sleep(progress.level * max(0, 1 - progress.seconds))

    result = meetpass.solve(
        document, backend=backend, time_limit_s=1, start=start, on_progress=use_up_the_time
    )
    assert (result.objective[0].value, result.objective[0].bound) == (600, 600)
    assert_unproved(document, result, level=1)


def test_no_bound_reported_on_the_way_is_above_the_optimum(backend):
    # U runs at 3, 6 and 9 with no delay, and D leaves at 9. A start with other orders fixed does worse.
    departure = {"earliest": 3, "latest": 11, "target": 3}
    up = train("U", "AB", departure, 0, count=3, clock_face=True, interval_s={"min": 3, "max": 5})
    document = scenario(
        "AB",
        up,
        train("D", "BA", {"earliest": 5, "latest": 9}, 2),
        A={"dwell_s": 0},
        B={"dwell_s": 0},
        closures=[closure("AB", 6, 8)],
        rules={"following_headway_s": 0, "opposing_headway_s": 0, "site_clearance_s": 2},
        objective=[{"cross_deviation": 1}, {"delay": 1}],
    )
    reports = []
    result = meetpass.solve(document, backend=backend, on_progress=reports.append)
    assert (result.solve_status, values(result)) == ("optimal", [0, 0])
    assert {report.bound for report in reports} == {0}
