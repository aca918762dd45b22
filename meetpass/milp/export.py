"""The whole model as an LP file, with every conflict written out."""

import tempfile
from collections.abc import Callable, Iterator, Mapping
from itertools import chain, combinations, islice
from pathlib import Path

from meetpass.errors import FieldError, InvalidInput
from meetpass.milp.build import build
from meetpass.milp.scope import Scope
from meetpass.problem.arcs import Conflict
from meetpass.problem.bounds import Bounds
from meetpass.problem.crowds import apart, outages
from meetpass.problem.problem import Problem

_MOST_CONFLICTS = 100_000
_MOST_EVENTS = 200_000
_NO_TIMETABLE = """\\* meetpass: the windows, dwells and running times contradict each other *\\
Minimize
objective: no_timetable
Subject To
contradiction: no_timetable >= 1
Bounds
no_timetable = 0
End
"""


def whole_model_lp(events: int, compiled: Callable[[], Problem], weights: Mapping[str, float]) -> str:
    """The problem is only compiled if its number of `events` allows."""
    if events > _MOST_EVENTS:
        raise _too_large(f"{_MOST_EVENTS:,} events")
    if not (problem := compiled()).graph.possible:
        return _NO_TIMETABLE
    goal, bounds = problem.objective.goal(weights), Bounds.widest(problem, problem.trains)
    slowed = (
        problem.conflicts.placed(train, conflict)
        for train in problem.trains
        for rule in problem.graph.chains[train].lazy
        for conflict in rule.every()
    )
    found = chain(problem.conflicts.among(problem.trains, bounds.lo, bounds.hi), slowed)
    conflicts = list(islice(found, _MOST_CONFLICTS + 1))
    crowds = list(islice(_sharing(bounds), 3 * _MOST_CONFLICTS + 1))
    if len(conflicts) > _MOST_CONFLICTS or len(crowds) > 3 * _MOST_CONFLICTS:
        raise _too_large(f"{_MOST_CONFLICTS:,} choices of order")
    if not bounds.set_horizon([*conflicts, *crowds], [goal]):
        return _NO_TIMETABLE
    model = build(Scope(bounds, goal, conflicts, whole_seconds=True, readable=True))
    if model.impossible:
        return _NO_TIMETABLE
    # The format has no constant in the objective, so a fixed variable carries it.
    model.lp.objective.addterm(model.lp.add_variable("one", 1, 1), model.lp.objective.constant)
    with tempfile.TemporaryDirectory(prefix="meetpass-") as folder:
        path = Path(folder, "model.lp")
        model.lp.writeLP(str(path), max_length=255)
        return path.read_text()


def _sharing(bounds: Bounds) -> Iterator[Conflict]:
    """For each two stays that can be in a site together, the ways in which they are not."""
    for index, stays in bounds.problem.conflicts.stays(bounds.trains).items():
        held = [*stays, *outages(bounds.problem.data.resources[index])]
        pairs = (apart("capacity", pair) for pair in combinations(held, 2) if pair[0].trains)
        yield from (conflict for conflict in pairs if conflict.is_open(bounds.lo, bounds.hi))


def _too_large(limit: str) -> InvalidInput:
    return InvalidInput(
        [FieldError("/services", f"the whole model has over {limit}, too many for an LP file")]
    )
