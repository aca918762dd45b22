"""What a solve does where the trains are too many for its time."""

import threading

import jsonpatch
import pytest

import meetpass
from benchmarks.limits import long_line, with_clash
from meetpass.explain import trials
from meetpass.search.parameters import Parameters


@pytest.mark.parametrize(("sites", "calls"), [(211, "2,110,000"), (2000, "20,000,000")])
def test_too_many_calls_are_refused_before_any_train_is_made(sites, calls, monkeypatch):
    monkeypatch.delattr("meetpass.railway.expand_trains")
    with pytest.raises(meetpass.InvalidInput, match=f"/services/0/count: .* {calls}; the limit is 1,000,000"):
        meetpass.solve(long_line(sites, 20_000, period_s=2700))


def test_a_long_line_gets_a_timetable_where_there_is_no_time_for_a_proof(monkeypatch):
    monkeypatch.setattr(Parameters, "of", lambda *_: Parameters(large_from_events=1000, search_s_per_event=1))
    result = meetpass.solve(document := long_line(41, 60), time_limit_s=1)
    assert (result.solve_status, len(result.timetable)) == ("feasible", 60)
    assert meetpass.check(document, result).valid
    assert "allows no work on a proof" in result.warnings[0]


def test_no_search_begins_if_its_result_could_not_be_made_in_time(monkeypatch):
    monkeypatch.setattr("meetpass.planning.solve.SECONDS_PER_CALL", 1)
    result = meetpass.solve(long_line(11, 10))
    assert result.solve_status == "unknown"
    assert "too short for 110 calls" in result.explanation.message


def test_a_stop_is_heeded_while_the_problem_is_built(monkeypatch):
    monkeypatch.setattr("meetpass.planning.solve._GRACE_S", 0)
    monkeypatch.delattr("meetpass.planning.solve.Levels")
    (stop := threading.Event()).set()
    assert "was stopped" in meetpass.solve(long_line(11, 10), stop=stop).explanation.message


@pytest.mark.parametrize("time_for_all", [True, False])
def test_a_large_day_gets_a_relaxation_for_its_conflict(time_for_all, monkeypatch):
    """X and Y run at 02:00, before all other trains."""
    monkeypatch.setattr(trials, "SECONDS_PER_CALL", 0 if time_for_all else 1)
    document = with_clash(long_line(21, 100), 7200)
    explanation = meetpass.solve(document).explanation
    assert {name for clash in explanation.conflicts for name in clash.trains} == {"X", "Y"}
    relaxation = explanation.relaxation
    assert relaxation.partial is (None if time_for_all else True)
    assert ("The whole scenario has not been solved" in relaxation.message) is not time_for_all
    patched = jsonpatch.apply_patch(document, relaxation.patch)
    assert meetpass.solve(patched | {"services": patched["services"][2:]}).solve_status == "optimal"
