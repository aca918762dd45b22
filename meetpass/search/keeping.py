"""What comes of a previous plan if no train changes its place in any order."""

from dataclasses import replace

from meetpass.problem.problem import Problem, Solution
from meetpass.search.budget import Budget
from meetpass.search.operators.tree_search import DeadEnd, TreeSearch, as_in
from meetpass.search.parameters import Parameters


def with_planned_orders(problem: Problem, budget: Budget, parameters: Parameters) -> Solution | None:
    """Every event as early as those orders allow. `None` if they cannot be kept, or the search gives up."""
    graph, objective = problem.graph, problem.objective
    kept = [arc for *_, arcs in objective.planned_orders for arc in arcs]
    arcs, earliest = graph.arcs.extended(kept), list(graph.earliest)
    if not (graph.possible and arcs.push_later(earliest, graph.latest, (u for u, _, _ in kept))):
        return None
    guide = [objective.planned.get(event, time) for event, time in enumerate(earliest)]
    ordered = replace(problem, graph=replace(graph, arcs=arcs, earliest=earliest))
    try:
        times = TreeSearch(ordered, as_in(guide)).run(budget, parameters.backtracks)
    except DeadEnd:
        return None
    return Solution(problem, times) if times and problem.keeps_own_rules(problem.trains, times) else None
