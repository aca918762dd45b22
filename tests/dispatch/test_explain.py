import copy
import csv
import json
from pathlib import Path

import jsonpatch
import pytest
from jsonpointer import resolve_pointer

from meetpass import check, load_scenario, solve
from meetpass.explain.explaining import explain_infeasible
from meetpass.explain.trials import Trials, existence
from meetpass.railway import Railway
from meetpass.search.budget import Budget
from tests.timetable.builders import scenario, service, stock

EXAMPLES = Path(__file__).parents[2] / "examples"


def example(name):
    return json.loads((EXAMPLES / name).read_text())


def explained(document):
    """The explanation, once its pointers have resolved and its patch has given a valid timetable."""
    result = solve(document)
    assert result.solve_status == "infeasible"
    explanation = result.explanation
    assert explanation.conflicts
    for conflict in explanation.conflicts:
        resolve_pointer(document, conflict.path)
    if explanation.relaxation:
        patched = jsonpatch.apply_patch(document, explanation.relaxation.patch)
        assert check(patched, solve(patched | {"objective": [{"delay": 0}]})).valid
    return explanation


def paths(explanation):
    return [conflict.path for conflict in explanation.conflicts]


def with_only_the_conflicts(document, explanation):
    """The scenario without the services and the wishes that the explanation does not name."""
    named, kept = set(paths(explanation)), copy.deepcopy(document)
    for index, site in enumerate(kept["line"]["sites"]):
        if f"/line/sites/{index}/dwell_s" not in named:
            site.pop("dwell_s", None)
    for index, entry in enumerate(kept["services"]):
        for field, free in (("departure", {"earliest": 0}), ("interval_s", None), ("clock_face", False)):
            if f"/services/{index}/{field}" not in named:
                entry[field] = free
    if not any(conflict.rule == "running" for conflict in explanation.conflicts):
        kept["rules"] = kept.get("rules", {}) | {"run_time_factor": None}
    involved = {name.split("-")[0] for conflict in explanation.conflicts for name in conflict.trains}
    return kept | {"services": [entry for entry in kept["services"] if entry["id"] in involved]}


def test_the_example():
    """U reaches the loop at 07:04:00 and D at 07:05:28, so U must wait 98 s where 60 are allowed."""
    explanation = explained(example("infeasible.json"))
    assert [(conflict.path, conflict.trains, conflict.message) for conflict in explanation.conflicts] == [
        ("/line/sites/1/dwell_s", ["U", "D"], "Trains dwell at most 60 s at Birch Loop."),
        ("/services/0/calls/0/run_s", ["U"], "U takes at most 4 min between Aldbury and Birch Loop."),
        ("/services/0/departure", ["U"], "U departs from Aldbury at exactly 07:00:00."),
        ("/services/1/departure", ["D"], "D departs from Coldwell at exactly 07:00:28."),
    ]
    assert explanation.relaxation.model_dump() == {
        "message": "Allow 38 s more dwell at Birch Loop (max 98 s).",
        "patch": [{"op": "replace", "path": "/line/sites/1/dwell_s", "value": {"max": 98}}],
    }


def test_two_long_trains_cannot_meet_in_a_short_loop():
    """One must wait at its origin for the other's 200 s and the 10 s headway."""
    document = scenario(
        service("U", "ABC", 1000, rolling_stock="freight"),
        service("D", "CBA", 1000, rolling_stock="freight"),
        site={"B": {"type": "loop", "length_m": 400}},
        rolling_stock=[stock("freight", 400)],
    )
    assert [meet.site for meet in solve(document).meets] == ["B"]
    document["rolling_stock"] = [stock("freight", 401)]
    explanation = explained(document)
    assert paths(explanation) == ["/services/0/departure", "/services/1/departure"]
    assert explanation.relaxation.patch == [
        {
            "op": "replace",
            "path": "/services/0/departure",
            "value": {"earliest": "00:16:40", "latest": "00:20:10"},
        }
    ]


def test_a_full_loop_would_deadlock():
    """Two trains from each end are on their way at once, and the loop has two tracks."""
    pairs = [
        service(name, route, 1000, count=2, interval_s=60) for name, route in (("U", "ABC"), ("D", "CBA"))
    ]
    assert solve(scenario(*pairs, site={"B": {"tracks": 3}})).solve_status == "optimal"
    explanation = explained(scenario(*pairs))
    assert explanation.message.startswith("No timetable exists: U-1, U-2, D-1 and D-2 cannot")
    assert not any("tracks" in operation["path"] for operation in explanation.relaxation.patch)


def test_a_headway_missed_by_one_second_moves_a_train_and_not_the_headway():
    explanation = explained(scenario(service("U", "AB", count=2, interval_s=59)))
    assert paths(explanation) == ["/services/0/interval_s"]
    assert explanation.relaxation.model_dump() == {
        "message": "Let the interval be 1 s longer for U (max 60 s).",
        "patch": [{"op": "replace", "path": "/services/0/interval_s", "value": {"min": 59, "max": 60}}],
    }


def test_a_closure_is_named_but_never_relaxed():
    closures = [
        {"from": "A", "to": "B", "start": 0, "end": 20_000},
        {"from": "B", "to": "C", "start": 0, "end": 5},
    ]
    explanation = explained(scenario(service("U", "ABC", 100), closures=closures))
    assert paths(explanation) == ["/closures/0", "/services/0/departure"]
    assert explanation.relaxation.message == (
        "Let U depart 5 h 31 min 40 s later from site A (latest 05:33:20)."
    )


@pytest.mark.parametrize(("rules", "path"), [(None, "/services"), ({}, "/rules")])
def test_a_default_is_named_where_the_document_has_no_field_for_it(rules, path):
    """U must take 260 s for two sections of 100 without a stop, and the default factor allows 240."""
    at = {"B": {"dwell_s": 0}, "C": {"arrival": {"earliest": 1260}}}
    document = scenario(service("U", "ABC", 1000, at=at)) | {"rules": rules}
    if rules is None:
        del document["rules"]
    explanation = explained(document)
    assert path in paths(explanation)
    assert explanation.relaxation.message.startswith("Let U depart 20 s later from site A")


def test_the_factor_rises_in_hundredths():
    """Three trains are each 10 s short of time, and one change to the factor serves them all."""
    services = [
        service(f"U{k}", "AB", 1000 * k, at={"B": {"arrival": {"earliest": 1000 * k + 130}}})
        for k in (1, 2, 3)
    ]
    document = scenario(*services)
    del document["rules"]
    assert explained(document).relaxation.patch == [
        {"op": "add", "path": "/rules", "value": {}},
        {"op": "add", "path": "/rules/run_time_factor", "value": 1.3},
    ]


def test_two_separate_conflicts_need_two_changes():
    services = [
        service(name, "AB", start, at={"B": {"arrival": {"latest": start + 100 - short}}})
        for name, start, short in (("U", 1000, 7), ("V", 5000, 31))
    ]
    explanation = explained(scenario(*services))
    assert {name for conflict in explanation.conflicts for name in conflict.trains} == {"U"}
    assert explanation.relaxation.message == (
        "Let U arrive 7 s later at site B (latest 00:18:20) and "
        "let V arrive 31 s later at site B (latest 01:25:00)."
    )


def test_a_circle_of_links_loses_one():
    links = [{"from": "U", "to": "D", "site": "B", "min_s": 60}, {"from": "D", "to": "U", "site": "A"}]
    explanation = explained(scenario(service("U", "AB"), service("D", "BA"), links=links))
    assert paths(explanation) == ["/links/0", "/links/1"]
    assert explanation.relaxation.patch == [{"op": "remove", "path": "/links/1"}]


def test_a_conflict_late_in_the_day_is_cut_down_to_its_train():
    closure = {"from": "A", "to": "B", "start": 15_000, "end": 15_025}
    document = scenario(service("U", "AB", 0, count=32, interval_s=600), closures=[closure])
    explanation = explained(document)
    assert {tuple(conflict.trains) for conflict in explanation.conflicts} == {("U-26",)}
    assert paths(explanation) == ["/closures/0", "/services/0/departure", "/services/0/interval_s"]


def test_with_no_time_left_it_lists_everything_and_says_so():
    loaded = load_scenario(example("infeasible.json"))
    explanation = explain_infeasible(Railway.of(loaded), Budget(0))
    assert "Time ran out" in explanation.message
    assert (len(explanation.conflicts), explanation.relaxation) == (7, None)


def test_an_undecided_trial_proves_nothing(monkeypatch):
    monkeypatch.setattr(Trials, "_solve", lambda self, document, trains: "unknown")
    loaded = load_scenario(example("infeasible.json"))
    explanation = explain_infeasible(Railway.of(loaded), Budget(60))
    assert "Time ran out" in explanation.message
    assert "No relaxation was found in time" in explanation.message
    assert (len(explanation.conflicts), explanation.relaxation) == (7, None)


def test_the_generated_infeasible_scenarios(extra_scenarios):
    with (extra_scenarios / "small" / "expected.csv").open() as file:
        names = [row["scenario"] for row in csv.DictReader(file) if row["status"] == "infeasible"]
    assert names
    for name in names:
        document = json.loads((extra_scenarios / "small" / f"{name}.json").read_text())
        explanation = explained(document)
        assert explanation.relaxation, name
        alone = load_scenario(with_only_the_conflicts(document, explanation))
        assert existence(alone, "auto", Budget(60)) == "infeasible", name
