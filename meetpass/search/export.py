"""The whole model as an LP file, with every conflict written out."""

import tempfile
from itertools import islice
from pathlib import Path

from meetpass.errors import FieldError, InvalidInput
from meetpass.milp.build import build
from meetpass.milp.task import Task
from meetpass.network.reach import Reach
from meetpass.scenario.models import Scenario
from meetpass.search.problem import prepare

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


def first_level_lp(scenario: Scenario) -> str:
    if 2 * sum(service.count * len(scenario.route(service)) for service in scenario.services) > _MOST_EVENTS:
        raise _too_large(f"{_MOST_EVENTS:,} events")
    costs = prepare(scenario)
    network, goal = costs.network, costs.goal(dict[str, float](scenario.objective[0].terms.items()))
    if not network.possible:
        return _NO_TIMETABLE
    trains = range(len(network.trains))
    reach = Reach(costs, trains, list(network.earliest), list(network.latest))
    conflicts = list(islice(costs.conflicts.among(trains, reach.lo, reach.hi), _MOST_CONFLICTS + 1))
    crowds = list(islice(costs.conflicts.sharing(trains, reach.lo, reach.hi), 3 * _MOST_CONFLICTS + 1))
    if len(conflicts) > _MOST_CONFLICTS or len(crowds) > 3 * _MOST_CONFLICTS:
        raise _too_large(f"{_MOST_CONFLICTS:,} choices of order")
    if not reach.close([*conflicts, *crowds], [goal]):
        return _NO_TIMETABLE
    model = build(Task(costs, goal, trains, reach.lo, reach.hi, conflicts, whole_seconds=True, readable=True))
    if model.impossible:
        return _NO_TIMETABLE
    problem = model.problem
    # The format has no constant in the objective, so a fixed variable carries it.
    problem.objective.addterm(problem.add_variable("one", 1, 1), problem.objective.constant)
    with tempfile.TemporaryDirectory(prefix="meetpass-") as folder:
        path = Path(folder, "model.lp")
        problem.writeLP(str(path), max_length=255)
        return path.read_text()


def _too_large(limit: str) -> InvalidInput:
    return InvalidInput(
        [FieldError("/services", f"the whole model has over {limit}, too many for an LP file")]
    )
