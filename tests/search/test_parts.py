"""Each part of the search on its own, since the others would make up for its faults."""

import math
import random
import threading
import time

import psutil
import pytest

import meetpass
from benchmarks.scenarios import regional, urban
from meetpass.milp.backends import Solver
from meetpass.search.dispatch import DeadEnd, Dispatcher, least_waiting
from meetpass.search.improve import Improver
from meetpass.search.insertion import Insertion
from meetpass.search.level import in_threads
from meetpass.search.partner import work_with_partner
from meetpass.search.problem import prepare
from meetpass.search.prove import Prover
from meetpass.search.race import Race
from meetpass.search.results import checked
from meetpass.search.start import Starter
from tests.properties.random_scenarios import random_scenario
from tests.rules.building import TRAVEL_TIME, ready, scenario, train


def race_for(document, **options):
    costs = prepare(meetpass.load_scenario(document))
    goal = costs.goal(costs.network.scenario.objective[0].terms)
    return Race(
        costs, Solver("highs", costs.network), goal, (), time.monotonic() + 120, threading.Event(), **options
    )


def proved(document):
    race = race_for(document)
    in_threads(race, Prover(race).run)
    return race


@pytest.mark.parametrize("seed", range(60))
def test_dispatching_and_the_milp_agree_on_whether_a_timetable_exists(seed):
    document = random_scenario(seed, sites=5, trains=4, unit=15)
    race, exact = race_for(document), proved(document)
    if not race.network.possible or race.network.free_periods:
        assert exact.proved or exact.bound == math.inf
        return
    try:
        times = Dispatcher(race.conflicts, least_waiting).run(lambda: True)
    except DeadEnd:
        assert exact.bound == math.inf
    else:
        assert checked(race.costs, times)
        assert exact.proved
        assert exact.best.value <= race.costs.value(race.goal, times) + 1e-9


@pytest.mark.parametrize("seed", range(60))
def test_whatever_insertion_and_improving_find_obeys_the_rules(seed):
    race = race_for(random_scenario(seed, sites=6, trains=5, unit=15, open_ended=True))
    found = []

    def search():
        Starter(race).try_quickly()
        improver = Improver(race, seed)
        for _ in range(3 if race.best else 0):
            found.append(race.best.times)
            improver.step()
            found.append(race.best.times)

    in_threads(race, search)
    assert all(checked(race.costs, times) for times in found)


def test_an_inserted_train_leaves_late_rather_than_wait_on_the_way():
    # D holds B to C until 200 and reaches B then. U needs to be there no sooner than 200, and leaves it at 210.
    document = scenario(
        "ABC",
        train("D", "CBA", 100, B={"dwell_s": 20}),
        train("U", "ABC", {"earliest": 0, "latest": 150}),
        objective=TRAVEL_TIME,
    )
    race = race_for(document)
    times = Insertion(race, random.Random(0)).place_all([0, 1], setbacks=0)
    assert race.network.timetable(times)[1] == [(110, 110), (210, 210), (310, 310)]


def test_insertion_takes_out_a_train_that_is_in_the_way():
    race = race_for(scenario("AB", train("U", "AB", ready(0)), train("D", "BA", 50)))
    assert Insertion(race, random.Random(0)).place_all([0, 1], setbacks=0) is None
    times = Insertion(race, random.Random(0)).place_all([0, 1], setbacks=1)
    assert race.network.timetable(times) == [[(160, 160), (260, 260)], [(50, 50), (150, 150)]]


@pytest.mark.parametrize("document", [urban("day", count=116), regional(18)], ids=["urban", "regional"])
def test_a_whole_day_gets_a_start_that_proves_nothing(document):
    race = race_for(document)
    in_threads(race, Starter(race).try_quickly)
    assert checked(race.costs, race.best.times)
    assert race.bound == race.costs.floor(race.goal, race.trains) < race.best.value


def test_busy_periods_are_solved_apart():
    trains = [
        train(f"{name}{start}", route, ready(start))
        for start in (0, 5000)
        for name, route in (("U", "AB"), ("D", "BA"))
    ]
    race = race_for(scenario("AB", *trains))
    prover = Prover(race)
    in_threads(race, prover.run)
    assert sorted((group.trains, group.bound) for group in prover.groups) == [([0, 1], 110), ([2, 3], 110)]


def test_a_bound_that_a_timetable_beats_is_dropped_for_good():
    race = race_for(scenario("AB", train("U", "AB", ready(0)), train("D", "BA", ready(0))))
    race.raise_bound(200)
    Starter(race).try_quickly()
    race.raise_bound(110)
    assert (race.best.value, race.bound, race.proved) == (110, 0, False)


def test_the_partner_process_improves_a_timetable_and_ends_with_the_race(monkeypatch):
    monkeypatch.setattr("meetpass.search.partner.cores", lambda: 2)
    values = []

    def on_change(race, improved):
        values.append(race.best.value)
        if len(values) == 2:
            race.ended.set()

    race = race_for(regional(6), on_change=on_change)
    Starter(race).try_quickly()
    before = set(psutil.Process().children())
    work_with_partner(race)
    assert values[1] < values[0]
    assert checked(race.costs, race.best.times)
    assert set(psutil.Process().children()) <= before
