"""A search that ends early claims no more than it has proved."""

import threading

import pytest

import meetpass
from benchmarks.scenarios import urban

BEST = 19_182
"""The paper's line has a timetable with this travel time, with fixed or with flexible intervals."""
FREE_RUNNING = 18_198


def hard(**fields):
    """Quick to find a timetable for, and far too slow to prove within these tests."""
    return urban(interval_s={"min": 500, "max": 620}) | fields


def assert_unproved(scenario, result, level=0):
    assert result.solve_status == "feasible"
    assert meetpass.check(scenario, result).valid
    _, value, bound, gap = (
        getattr(result.objective[level], name) for name in ("terms", "value", "bound", "gap")
    )
    assert value == result.metrics.travel_time
    assert FREE_RUNNING <= bound <= BEST
    assert gap == pytest.approx((value - bound) / value, abs=1e-4)
    assert gap > 0


def test_a_time_limit_leaves_a_feasible_timetable_and_a_true_bound(backend):
    assert_unproved(hard(), meetpass.solve(hard(), backend=backend, time_limit_s=1.5))


def test_a_gap_stop_is_not_optimal(backend):
    scenario = hard(solver={"gap": 0.2, "time_limit_s": 600}, objective=[{"travel_time": 1}])
    result = meetpass.solve(scenario, backend=backend)
    assert_unproved(scenario, result)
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


def test_a_later_level_that_runs_out_keeps_what_the_first_one_proved(backend):
    # Every up train is 100 s late at best, which is proved as soon as a timetable does that well.
    scenario = hard(objective=[{"delay": 1}, {"travel_time": 1}])
    scenario["services"][0] |= {"departure": {"earliest": 21_600, "target": 21_500}, "interval_s": 560}
    result = meetpass.solve(scenario, backend=backend, time_limit_s=2)
    assert (result.objective[0].value, result.objective[0].bound) == (900, 900)
    assert_unproved(scenario, result, level=1)
