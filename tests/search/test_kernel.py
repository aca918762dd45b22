"""The compiled search by itself, against the Python statement of the same conflicts and terms, and against proofs."""

import random

import pytest

from benchmarks.scenarios import regional
from meetpass.displib.check import check_solution
from meetpass.displib.compiling import displib_data, events_of
from meetpass.displib.documents import DisplibSolution, parse_displib
from meetpass.problem.arcs import not_after, not_before
from meetpass.problem.objective import Cap
from meetpass.problem.problem import Problem, Solution
from meetpass.search.budget import Budget
from meetpass.search.folding import Fold
from meetpass.search.incumbent import Incumbent
from meetpass.search.kernel.handle import Kernel, Outcome, Preference
from meetpass.search.kernel.tables import FlatProblem
from meetpass.search.prove import Prover
from meetpass.search.settling import DeadEnd, followed, settled
from meetpass.search.start import by_urgency
from tests.displib.oracle import optimum, random_problem, random_revisits
from tests.problem.building import calls_of, problem_of
from tests.properties.random_networks import random_halts, random_network, random_portions
from tests.properties.random_scenarios import random_scenario
from tests.rules.building import TRAVEL_TIME, closure, ready, scenario, stock, train
from tests.sampling import seeds
from tests.search.test_parts import is_valid, run, task_for


def annealed(flat, seed=0, steps=300, temperature=20):
    """`None` if insertion finds no timetable."""
    kernel = Kernel(flat, seed)
    if kernel.insert(Budget(), by_urgency(flat.problem), 100, 20) is not Outcome.FOUND:
        return None
    kernel.anneal(Budget(), temperature, steps)
    return kernel


def planned(document):
    task = task_for(document)
    return calls_of(task.problem).timetable(annealed(task.flat).best_times)


def test_a_train_leaves_late_rather_than_wait_on_the_way():
    # D holds B to C until 200 and reaches B then. U needs to be there no sooner than 200, and leaves it at 210.
    document = scenario(
        "ABC",
        train("D", "CBA", 100, B={"dwell_s": 20}),
        train("U", "ABC", {"earliest": 0, "latest": 150}),
        objective=TRAVEL_TIME,
    )
    assert planned(document)[1] == [(110, 110), (210, 210), (310, 310)]


def test_a_train_waits_out_a_closure_in_the_site_before_it():
    document = scenario("ABC", train("U", "ABC", 0), closures=[closure("BC", 50, 400)])
    assert planned(document) == [[(0, 0), (100, 400), (500, 500)]]


def test_a_train_that_is_too_long_for_the_loop_passes_it():
    # D stands at B from 100 to 400. L could wait there for its window at C, but must leave A later instead.
    document = scenario(
        "ABC",
        train("D", "CBA", 0, B={"dwell_s": 300}),
        train("L", "ABC", ready(0), rolling_stock="long", C={"arrival": {"earliest": 350}}),
        B={"length_m": 10},
        rolling_stock=[stock("long", length_m=20)],
    )
    assert planned(document)[1] == [(150, 150), (250, 250), (350, 350)]


def test_a_long_vehicle_that_turns_keeps_the_section_behind_it_blocked():
    # In comes to B at 100 and leaves as Out at 300. Until 5 s later its rear is in the block that Next wants.
    document = scenario(
        "ABC",
        train("In", "AB", 0, rolling_stock="long"),
        train("Next", "AB", ready(150)),
        train("Out", "BC", 300, rolling_stock="long"),
        B={"length_m": 10},
        rolling_stock=[stock("long", length_m=20)],
        links=[{"from": "In", "to": "Out", "site": "B", "turnaround": True}],
        rules={"absolute_block": True, "following_headway_s": 30},
    )
    assert planned(document)[1] == [(335, 335), (435, 435)]


def test_a_train_keeps_the_time_step_at_every_stop():
    """Each run takes 100 to 110 s and each stop 30 s or more, so the train leaves every third minute."""
    stops = {site: {"dwell_s": {"min": 30}} for site in "ABCDE"}
    service = train("U", "ABCDE", {"earliest": 590}, {"min": 100, "max": 110})
    calls = planned(scenario("ABCDE", service, rules={"time_step_s": 60}, **stops))[0]
    assert [departure for _, departure in calls[:-1]] == [600, 780, 960, 1140]


def test_first_come_is_first_served_whatever_that_costs():
    problem = problem_of(scenario("AB", train("U", "AB", ready(0), 1000), train("D", "BA", ready(1))))
    departures = [
        [calls[0][1] for calls in calls_of(problem).timetable(settled(problem, Budget(), 0, preference))]
        for preference in (Preference.FIRST_COME, Preference.CHEAPEST)
    ]
    assert departures == [[0, 1010], [111, 1]]


def test_a_dead_end_is_a_proof_only_if_nothing_was_given():
    with pytest.raises(DeadEnd):
        settled(problem_of(scenario("AB", train("U", "AB", 0), train("D", "BA", 50))), Budget(), 10)
    problem = problem_of(scenario("AB", train("U", "AB", 0), train("D", "BA", ready(50))))
    assert settled(problem, Budget(), 10, given=[not_after(problem.graph.journey(1)[0], 50)]) is None
    assert settled(problem, Budget(), 10, given=[not_before(problem.graph.journey(1)[0], 500)])[-1] == 600


def test_a_cap_on_an_earlier_level_is_kept():
    """D, the quick one, had better go first for the sum of departures. But then U is late."""
    slow = train("U", "AB", ready(0), 1000)
    problem = problem_of(scenario("AB", slow, train("D", "BA", {"earliest": 0})))
    early, delay = (problem.objective.goal({term: 1}) for term in ("late_start", "delay"))
    values = [annealed(FlatProblem(problem, early, caps)).figures.best_cost for caps in ([], [Cap(delay, 0)])]
    assert values == [110, 1010]


@pytest.mark.parametrize("draw", [random_scenario, random_network, random_halts, random_portions])
def test_the_kernel_sees_the_conflicts_and_the_cost_that_python_does_and_nearly_always_finds_the_optimum(
    draw,
):
    gaps = []
    for seed in seeds(30, long=600):
        document = draw(seed, sites=6, trains=5, unit=15, open_ended=True)
        task = task_for(document | {"objective": [{random.Random(seed).choice(["delay", "travel_time"]): 1}]})
        problem = task.problem
        is_known = not (problem.conflicts.numbered or problem.graph.free_periods)
        if is_known and problem.graph.possible and (kernel := annealed(task.flat, seed)):
            times = kernel.best_times
            assert problem.keeps_own_rules(problem.trains, times), seed
            assert not problem.conflicts.broken(problem.trains, times), seed
            assert is_valid(problem, times), seed
            assert kernel.figures.best_cost == pytest.approx(task.value(times)), seed
            assert task.value(followed(task.flat, Budget(), 0, times)) <= task.value(times), seed
            (exact := Incumbent(task)).offer(Solution(problem, times), "the kernel")
            run(Prover(exact).run)
            gaps.append(task.value(times) - exact.value)
    assert gaps.count(0) > 0.8 * len(gaps) > 2


@pytest.mark.parametrize("draw", [random_problem, random_revisits])
def test_the_kernel_passes_displibs_check_and_nearly_always_meets_its_oracle(draw):
    gaps = []
    for seed in seeds(40, long=600):
        given = parse_displib(document := draw(seed))
        problem = Problem.of(displib_data(given))
        if problem.graph.possible and (
            kernel := annealed(FlatProblem(problem, problem.objective.goal({"delay": 1})), seed, 100, 2)
        ):
            check = check_solution(
                given, DisplibSolution(events=events_of(given, Solution(problem, kernel.best_times)))
            )
            assert check.value == kernel.figures.best_cost, seed
            gaps.append(check.value - optimum(document))
    assert min(gaps) == 0
    assert gaps.count(0) > 0.8 * len(gaps) > 10


def test_a_seed_repeats_a_search():
    flat = task_for(regional(4)).flat
    assert annealed(flat, 1).best_times == annealed(flat, 1).best_times != annealed(flat, 2).best_times


def test_one_period_of_a_day_that_repeats_unfolds_to_a_timetable():
    task = task_for(regional(12))
    fold = Fold.of(task.problem)
    assert (len(fold.problem.trains), len(task.problem.trains)) == (14, 42)
    assert is_valid(
        task.problem, fold.unfolded(annealed(FlatProblem(fold.problem, task.goal), steps=30).best_times)
    )


def test_a_day_with_a_train_that_never_comes_again_is_not_folded():
    document = regional(12)
    document["services"][0]["departure"]["latest"] += 1
    assert Fold.of(task_for(document).problem) is None
