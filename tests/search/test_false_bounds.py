"""What a solver cannot be trusted with is no proof."""

import math
import signal

import pulp

import meetpass
from meetpass.milp.backends import cbc
from meetpass.milp.backends.request import Request
from meetpass.problem.problem import Solution
from meetpass.search.clusters import Bounder
from meetpass.search.prove import Prover
from tests.rules.building import ready, scenario, train
from tests.search.test_clusters import two_meets
from tests.search.test_parts import run, started


def between(least, most):
    """The least whole x for which 2x is in this range."""
    problem = pulp.LpProblem()
    x = problem.add_variable("x", 0, 10, cat=pulp.LpInteger)
    problem += 1 * x
    problem += 2 * x >= least
    problem += -2 * x >= -most
    return x, cbc.solve(problem, Request(math.inf, 0.97))


def test_cbc_proves_a_model_infeasible_that_it_cannot_write_a_solution_for():
    assert between(3, 3)[1].bound == math.inf


def test_cbc_with_preprocessing_gives_solutions_and_no_bounds(monkeypatch):
    real = cbc._run

    def crashing(folder, command, request):
        ended = real(folder, command, request)
        return ended if command[command.index("-preprocess") + 1] == "on" else (-signal.SIGSEGV, True)

    monkeypatch.setattr(cbc, "_run", crashing)
    x, answer = between(3, 5)
    assert (answer.solution(x), answer.bound, between(3, 3)[1].bound) == (2, -math.inf, -math.inf)


def test_a_bound_that_a_tie_break_beats_is_no_proof(monkeypatch):
    """One train waits 110 s. The level is made to prove that it is the one that weighs 5."""

    def prove_wrongly(best, budget, starts):
        best.offer(Solution(best.task.problem, [0, 0, 0, 100, 100, 110, 110, 210, 210]), "a solver")
        best.raise_bound(550)
        return Prover(best)

    monkeypatch.setattr("meetpass.planning.levels.minimise_apart", prove_wrongly)
    monkeypatch.setattr(
        "meetpass.planning.levels.break_ties",
        lambda _, task, *__: Solution(task.problem, [0, 110, 110, 210, 210, 0, 0, 100, 100]),
    )
    result = meetpass.solve(scenario("AB", train("U", "AB", ready(0)), train("D", "BA", ready(0), weight=5)))
    assert (result.solve_status, result.objective[0].value, result.objective[0].bound) == ("feasible", 110, 0)
    assert result.warnings == ["The solver's bound on level 1 turned out false, and is not used."]


def test_a_solver_that_is_caught_out_on_one_cluster_is_not_believed_on_any(monkeypatch):
    best = started(two_meets())
    monkeypatch.setattr(Prover, "run", lambda prover, budget: prover.best.raise_bound(500))
    run((bounder := Bounder(best)).run)
    assert (best.bound, best.contradicted, bounder.exhausted) == (0, True, True)
