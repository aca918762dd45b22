"""The terms of a goal as the kernel adds them up: prices on single variables."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple

from meetpass.problem.arcs import Option, unset
from meetpass.problem.objective import Goal
from meetpass.problem.problem import Problem


class CostRow(NamedTuple):
    """From `due` on, a variable costs so much for each second and so much once, unless an option holds."""

    variable: int
    due: int
    price: tuple[float, float]
    unless: Sequence[Option] = ()


def _delay(problem: Problem, train: int) -> Iterator[CostRow]:
    objective, first = problem.objective, problem.events.of[train].start
    for event, due, weight in objective.targets[train]:
        yield CostRow(event, due, (weight, 0))
    for event, due, weight in objective.waivable[train]:
        yield CostRow(event, due, (weight, 0), objective.waivers(event))
    for position, alternatives, _ in objective.priced[train]:
        for flag, alternative in zip(problem.graph.chains[train].flags[position], alternatives, strict=True):
            for due, per_second, once in alternative.costs:
                yield CostRow(first + position, due, (per_second, once), [(unset(first + flag),)])


def _travel_time(problem: Problem, train: int) -> Iterator[CostRow]:
    """The time of the last event that happens, less that of the departure."""
    (start, end), chain = problem.graph.journey(train), problem.graph.chains[train]
    waivers, first = problem.objective.waivers, problem.events.of[train].start
    yield CostRow(start, 0, (-1, 0), waivers(start + 1) if chain.switches else ())
    yield CostRow(end, 0, (1, 0), waivers(end) if chain.switches else ())
    for position, switch in chain.switch_at.items():
        if switch.ends is not None and start < (last := first + switch.ends) < end:
            yield CostRow(last, 0, (1, 0), [*waivers(last), (unset(first + position),)])


def _lost_service(problem: Problem, train: int) -> Iterator[CostRow]:
    return (CostRow(switch, 0, (cost, 0)) for switch, cost in problem.objective.losses[train])


def _late_start(problem: Problem, train: int) -> Iterator[CostRow]:
    start = problem.graph.journey(train)[0]
    yield CostRow(start, problem.graph.earliest[start], (1, 0))


_BY_TRAIN: dict[str, Callable[[Problem, int], Iterable[CostRow]]] = {
    "delay": _delay,
    "travel_time": _travel_time,
    "lost_service": _lost_service,
    "late_start": _late_start,
}
TERMS = frozenset({*_BY_TRAIN, "changed_orders"})
"""Those that the kernel knows. It takes any other as 0."""
MOST_CAPS = 7


def cost_rows(problem: Problem, goal: Goal, changes: Iterable[int]) -> Iterator[CostRow]:
    """`changes` are switches, one for each order of the previous plan, that are 1 if the order is reversed."""
    for term, weight in goal.weights.items():
        rows: Iterable[CostRow] = ()
        if term == "changed_orders":
            rows = (CostRow(switch, 0, (1, 0)) for switch in changes)
        elif term in _BY_TRAIN:
            rows = (row for train in problem.trains for row in _BY_TRAIN[term](problem, train))
        for variable, due, (per_second, once), unless in rows:
            yield CostRow(variable, due, (weight * per_second, weight * once), unless)
