"""What comes of a previous plan if its orders are kept: all of them, or as many as can be."""

from dataclasses import replace

from meetpass.problem.arcs import EventTimes
from meetpass.problem.problem import Problem, Solution
from meetpass.search.budget import Budget
from meetpass.search.operators.tree_search import DeadEnd, TreeSearch, as_in
from meetpass.search.parameters import Parameters


def with_planned_orders(problem: Problem, budget: Budget, parameters: Parameters) -> Solution | None:
    """Every event as early as those orders allow. `None` if they cannot be kept, or the search gives up."""
    graph, objective = problem.graph, problem.objective
    kept = [arc for _, arcs in objective.planned_orders for arc in arcs]
    arcs, earliest = graph.arcs.extended(kept), list(graph.earliest)
    if not (graph.possible and arcs.push_later(earliest, graph.latest, (u for u, _, _ in kept))):
        return None
    guide = [objective.planned.get(event, time) for event, time in enumerate(earliest)]
    ordered = replace(problem, graph=replace(graph, arcs=arcs, earliest=earliest))
    times = _guided(ordered, guide, earliest, budget, parameters)
    return Solution(problem, times) if times and problem.keeps_own_rules(problem.trains, times) else None


def at_planned_times(problem: Problem, budget: Budget, parameters: Parameters) -> list[int] | None:
    """Every event at its old time or later. An order changes only where it cannot be kept."""
    graph, planned = problem.graph, problem.objective.planned
    guide = [planned.get(event, time) for event, time in enumerate(graph.earliest)]
    for events, chain in zip(
        graph.events.of, graph.chains, strict=True
    ):  # No longer at either end than it may be.
        guide[events[0]] = max(guide[events[0]], guide[events[1]] - chain.most[0])
        guide[events[-1]] = min(guide[events[-1]], guide[events[-2]] + chain.most[-2])
    lo = list(map(min, map(max, guide, graph.earliest), graph.latest))
    if not graph.arcs.push_later(lo, graph.latest, range(len(lo))):
        return None
    return _guided(problem, guide, lo, budget, parameters)


def _guided(
    problem: Problem, guide: EventTimes, not_before: EventTimes, budget: Budget, parameters: Parameters
) -> list[int] | None:
    """The search is narrowed to the plan, so a dead end proves nothing."""
    try:
        return TreeSearch(problem, as_in(guide), not_before).run(budget, parameters.backtracks)
    except DeadEnd:
        return None
