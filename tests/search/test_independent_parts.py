"""Trains that cannot be in each other's way are searched apart, and what is said of the whole stays true."""

import copy
import logging
import random

import pytest

import meetpass
from meetpass.search.parameters import Parameters
from meetpass.search.parts import independent_parts
from tests.problem.building import problem_of
from tests.properties.exhaustive import Timetables, TooMany
from tests.properties.random_scenarios import random_scenario
from tests.rules.building import ready, scenario, train


def parts(*services, **fields):
    return independent_parts(problem_of(scenario("ABCD", *services, **fields)))


def at(time):
    return {"earliest": time, "latest": time}


def test_trains_are_of_one_part_if_they_share_a_site_or_a_link():
    assert parts(train("U", "AB", ready(0)), train("V", "CD", ready(0))) == [[0], [1]]
    assert parts(train("U", "AB", ready(0)), train("V", "BC", ready(9000))) == [[0, 1]]
    chain = train("U", "AB", ready(0)), train("V", "CD", ready(0)), train("W", "BC", ready(0))
    assert parts(*chain) == [[0, 1, 2]]
    apart = train("U", "AB", at(0)), train("V", "BC", at(9000))
    assert parts(*apart) == [[0], [1]]
    assert parts(*apart, links=[{"from": "U", "to": "V", "site": "B", "min_s": 60}]) == [[0, 1]]


def test_trains_on_one_route_are_apart_once_a_headway_lies_between_their_windows():
    """U is gone by 120 at the latest, and the longest headway is 60 s."""
    assert parts(train("U", "AB", at(0), {"min": 100, "max": 120}), train("D", "BA", at(180))) == [[0, 1]]
    assert parts(train("U", "AB", at(0), {"min": 100, "max": 120}), train("D", "BA", at(181))) == [[0], [1]]


def later(value, seconds):
    if isinstance(value, list):
        return [later(item, seconds) for item in value]
    if not isinstance(value, dict):
        return value
    times = "earliest", "latest", "target"
    return {key: own + seconds if key in times else later(own, seconds) for key, own in value.items()}


def twice(seed):
    """Two trains, and two more like them at about the time when the first may be gone."""
    rng, document = random.Random(seed), random_scenario(seed, sites=3, trains=2)
    again = later(copy.deepcopy(document["services"]), rng.randint(8, 40))
    document["services"] += (service | {"id": f"{service['id']}x"} for service in again)
    return document | {"objective": [{"delay": 1, "travel_time": rng.choice([0.5, 1])}]}


def test_the_parts_add_up_to_the_best_of_all_timetables(caplog):
    caplog.set_level(logging.INFO, "meetpass.search")
    statuses = []
    for seed in range(400):
        document = twice(seed)
        if len(independent_parts(problem_of(document))) < 2:
            continue
        try:
            best = Timetables(meetpass.load_scenario(document)).best_values()
        except TooMany:
            continue
        caplog.clear()
        bounds = []
        result = meetpass.solve(document, on_progress=lambda news, bounds=bounds: bounds.append(news.bound))
        assert result.solve_status == ("optimal" if best else "infeasible"), seed
        if best:
            assert result.objective[0].value == pytest.approx(best[0]) == result.objective[0].bound, seed
            assert max(bounds) <= best[0] + 1e-6, seed
        statuses += [result.solve_status] * ("independent parts" in caplog.text)
        if statuses.count("optimal") >= 8 and "infeasible" in statuses:
            return
    raise AssertionError(f"too few scenarios fell into parts: {statuses}")


def two_lines(**fields):
    """On each, one of two trains waits 110 s for the other."""
    trains = (
        train(route, route, ready(0), **{route[1]: {"arrival": {"target": 100}}})
        for route in ("AB", "BA", "CD", "DC")
    )
    return scenario("ABCD", *trains, **fields)


def test_one_part_with_no_timetable_leaves_the_whole_with_none():
    assert meetpass.solve(two_lines()).objective[0].value == 4 * 110
    document = two_lines()
    for service in document["services"][2:]:
        service["departure"] |= {"latest": 50}
    result = meetpass.solve(document)
    assert result.solve_status == "infeasible"
    assert {name for clash in result.explanation.conflicts for name in clash.trains} == {"CD", "DC"}


def test_there_are_as_many_threads_as_asked_for_and_no_more_than_cores(monkeypatch):
    monkeypatch.setattr("meetpass.search.parameters.cores", lambda: 8)

    def threads(**solver):
        return Parameters.of(None, meetpass.load_scenario(two_lines(solver=solver)).solver.threads).threads

    assert [threads(), threads(threads=1), threads(threads=6), threads(threads=200)] == [2, 1, 6, 8]
    with pytest.raises(meetpass.InvalidInput, match="/solver/threads"):
        threads(threads=0)
