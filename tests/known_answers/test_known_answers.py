"""Scenarios whose answers other solvers have proved.

The project's own are in answers.jsonl.gz, which `make known-answers` writes. The folder that
MEETPASS_EXTRA_SCENARIOS names, if any, adds to them.
"""

import csv
import gzip
import json
import os
from pathlib import Path

import pytest

import meetpass
from benchmarks.scenarios import folder_cases, urban
from tests.rules.building import BACKENDS
from tests.sampling import draws

ANSWERS = Path(__file__).with_name("answers.jsonl.gz")


def own_cases(family):
    """Each as its name, its scenario, its status, and the least value of each level."""
    rows = map(json.loads, gzip.decompress(ANSWERS.read_bytes()).splitlines())
    return [
        (row["name"], row["scenario"], row["status"], row["values"])
        for row in rows
        if row["family"] == family
    ]


def extra_folders(name):
    folder = os.environ.get("MEETPASS_EXTRA_SCENARIOS")
    return [Path(folder, name)] if folder else []


def extra_cases(family):
    """These know the first level only."""
    cases = (case for folder in extra_folders(family) for case in folder_cases(folder))
    return [
        (case.name, case.document, case.status, [] if case.value is None else [case.value]) for case in cases
    ]


def wrong_answers(cases, backend):
    """For each case that is answered wrongly, its status and proved bounds, and then the known ones."""
    assert cases
    wrong = {}
    for name, document, status, values in cases:
        result = meetpass.solve(document, backend=backend)
        bounds = [level.bound for level in result.objective[: len(values)]]
        if (result.solve_status, bounds) != (status, pytest.approx(values, abs=1e-6)):
            wrong[name] = (result.solve_status, bounds), (status, values)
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
@pytest.mark.parametrize("family", ["small", "network", "long_trains", "long_waits"])
def test_small_scenarios(family, backend):
    every = 1 if backend == "highs" else draws(8, long=1)
    assert wrong_answers(own_cases(family)[::every] + extra_cases(family), backend) == {}


def test_urban_scenarios_with_a_proved_optimum():
    proved = [case for case in own_cases("urban") + extra_cases("urban") if case[2] == "optimal"]
    assert wrong_answers(proved, "auto") == {}


def test_dispatch_cases_with_a_proved_optimum():
    cases = own_cases("dispatch")
    for folder in extra_folders("dispatch"):
        for row in csv.DictReader((folder / "expected.csv").read_text().splitlines()):
            if row["status"] == "optimal":
                name = row["scenario"]
                files = (folder / f"{name}.{part}.json" for part in ("scenario", "timetable", "disruption"))
                revised = meetpass.replan_scenario(*(json.loads(file.read_bytes()) for file in files))
                cases.append((name, revised, "optimal", [float(row["value"])]))
    assert wrong_answers(cases, "highs") == {}
