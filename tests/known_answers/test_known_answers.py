"""Scenarios whose answers other solvers have proved."""

import csv
import json

import pytest

import meetpass
from benchmarks.scenarios import folder_cases, urban
from tests.rules.building import BACKENDS


def wrong_answers(cases, backend):
    """For each case that is answered wrongly, its status and value, and then the known ones."""
    assert cases
    wrong = {}
    for case in cases:
        result = meetpass.solve(case.document, backend=backend)
        answer = result.solve_status, result.objective[0].value
        if answer != (case.status, case.value):
            wrong[case.name] = answer, (case.status, case.value)
    return wrong


def test_the_papers_line():
    result = meetpass.solve(urban())
    assert (result.solve_status, [level.value for level in result.objective]) == ("optimal", [19_182, 984])


def test_double_track_with_one_track_closed_throughout_is_single_track():
    scenario = urban() | {"objective": [{"travel_time": 1}]}
    for section in scenario["line"]["sections"]:
        section["tracks"] = 2
    scenario["closures"] = [{"from": "1", "to": "14", "start": 0, "end": "24:00", "tracks_open": 1}]
    result = meetpass.solve(scenario)
    assert (result.solve_status, result.objective[0].value) == ("optimal", 19_182)


@pytest.mark.timeout(900)
@pytest.mark.parametrize("backend", BACKENDS)
@pytest.mark.parametrize("family", ["small", "network"])
def test_small_scenarios(extra_scenarios, family, backend):
    assert wrong_answers(list(folder_cases(extra_scenarios / family)), backend) == {}


def test_urban_scenarios_with_a_proved_optimum(extra_scenarios):
    proved = [case for case in folder_cases(extra_scenarios / "urban") if case.status == "optimal"]
    assert wrong_answers(proved, "auto") == {}


def test_dispatch_cases_with_a_proved_optimum(extra_scenarios):
    folder = extra_scenarios / "dispatch"
    rows = csv.DictReader((folder / "expected.csv").read_text().splitlines())
    known = {row["scenario"]: ("optimal", float(row["value"])) for row in rows if row["status"] == "optimal"}
    found = {}
    for name in known:
        files = (folder / f"{name}.{part}.json" for part in ("scenario", "timetable", "disruption"))
        result = meetpass.replan(*(json.loads(file.read_bytes()) for file in files), backend="highs")
        found[name] = result.solve_status, result.objective[0].value
    assert known and found == known
