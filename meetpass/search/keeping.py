"""What comes of a previous plan if its orders are kept: all of them, or as many as can be."""

from meetpass.problem.arcs import not_before
from meetpass.problem.problem import Problem, Solution
from meetpass.search.budget import Budget
from meetpass.search.parameters import Parameters
from meetpass.search.settling import followed


def with_planned_orders(problem: Problem, budget: Budget, parameters: Parameters) -> Solution | None:
    """Every event as early as those orders allow. `None` if they cannot be kept, or the search gives up."""
    if not problem.graph.possible:
        return None
    guide = _planned_times(problem)
    # In order of time, an arc pushes only events that no other has been put on yet.
    kept = sorted(
        (arc for _, arcs in problem.objective.planned_orders for arc in arcs), key=lambda arc: guide[arc[0]]
    )
    times = followed(problem, budget, parameters.backtracks, guide, kept)
    return Solution(problem, times) if times and problem.keeps_own_rules(problem.trains, times) else None


def at_planned_times(problem: Problem, budget: Budget, parameters: Parameters) -> list[int] | None:
    """Every event at its old time or later. An order changes only where it cannot be kept."""
    graph, guide = problem.graph, _planned_times(problem)
    # A train stands no longer at either end than it may.
    for events, chain in zip(graph.events.of, graph.chains, strict=True):
        guide[events[0]] = max(guide[events[0]], guide[events[1]] - chain.most[0])
        guide[events[-1]] = min(guide[events[-1]], guide[events[-2]] + chain.most[-2])
    later = (event for events in graph.events.of for event in events if guide[event] > graph.earliest[event])
    given = [not_before(event, min(guide[event], graph.latest[event])) for event in later]
    return followed(problem, budget, parameters.backtracks, guide, given)


def _planned_times(problem: Problem) -> list[int]:
    planned = problem.objective.planned
    return [planned.get(event, time) for event, time in enumerate(problem.graph.earliest)]
