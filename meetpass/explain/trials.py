"""Asking the solver whether a variant of the scenario has a timetable, and the searches built on that."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Literal, TypeVar

from meetpass.backend_names import Backend
from meetpass.explain.documents import Edits, edited, texts_in
from meetpass.milp.backends import Solver
from meetpass.railway import Railway
from meetpass.rules.calls import CallEvents
from meetpass.rules.compiling import compile_problem
from meetpass.scenario.models import Scenario
from meetpass.scenario.trains import Train
from meetpass.scenario.values import Document
from meetpass.search.budget import Budget, OutOfTime
from meetpass.search.incumbent import Incumbent
from meetpass.search.minimise import minimise
from meetpass.search.parameters import Parameters
from meetpass.search.task import Task
from meetpass.timetable.check import SECONDS_PER_CALL, checked

T = TypeVar("T")
Status = Literal["feasible", "infeasible", "unknown"]

_SHARE_OF_ONE_TRIAL = 0.2
_SHARE_FOR_A_LARGE_DAY = 0.6
_LEAST_TRIAL_S = 1.0
_LARGE_FROM_CALLS = 2000


class Trials:
    """Solves variants until the budget ends. No single trial may use up the time that the others need."""

    def __init__(self, document: Document, railway: Railway, backend: Backend, budget: Budget) -> None:
        self.document, self.budget = document, budget
        self.undecided = 0
        """How many trials have ended with neither a timetable nor a proof."""
        self._backend, self._railway = backend, railway
        self._answers: dict[tuple[str, tuple[Train, ...] | None], Status] = {}
        named = set(texts_in([own for key, own in document.items() if key not in ("line", "services")]))
        self._named = {
            train.service_index for train in railway.trains if {train.id, train.service.id} & named
        }
        """The services that other fields speak of. Any other is left out of a trial that has none of its trains."""

    def status(self, edits: Edits, trains: Sequence[Train] | None = None) -> Status:
        """Whether the edited scenario has a timetable, for all its trains or just for these."""
        key = repr(edits), None if trains is None else tuple(trains)
        if key not in self._answers:
            self._answers[key] = self._solve(edited(self.document, edits), trains)
        self.undecided += self._answers[key] == "unknown"
        return self._answers[key]

    def _solve(self, document: Document, trains: Sequence[Train] | None) -> Status:
        if trains is not None and not trains:
            return "feasible"
        self.budget.keep_going()
        share = _SHARE_OF_ONE_TRIAL if trains or not is_large(self._railway) else _SHARE_FOR_A_LARGE_DAY
        if trains:
            kept = {train.service_index for train in trains}
            document = document | {"services": [document["services"][k] for k in sorted(kept | self._named)]}
        document = document | {"solver": {"threads": self._railway.scenario.solver.threads}}
        allowed = self.budget.part(max(_LEAST_TRIAL_S, share * self.budget.left))
        return existence(Scenario.model_validate(document), self._backend, allowed, trains)


def is_large(railway: Railway) -> bool:
    """Whether there will be time for only a few trials with all trains."""
    return railway.calls >= _LARGE_FROM_CALLS


def existence(
    scenario: Scenario, backend: Backend, budget: Budget, trains: Sequence[Train] | None = None
) -> Status:
    """Whether any timetable exists, whatever the objective, for all trains or for those with these trains' ids."""
    railway = Railway.of(scenario)
    if trains is None and is_large(railway):
        budget = budget.part(budget.left - SECONDS_PER_CALL * railway.calls)
    try:
        problem = compile_problem(
            railway, trains and [railway.train(train.id) for train in trains], budget.keep_going
        )
    except OutOfTime:
        return "unknown"
    parameters = replace(Parameters.of(scenario.solver.given_seed, scenario.solver.threads), repeatable=False)
    best = Incumbent(Task(problem, Solver(backend), problem.objective.goal({}), parameters=parameters))
    minimise(best, budget)
    if best.solution is None:
        return "infeasible" if best.bound == math.inf else "unknown"
    if trains is None:
        calls = CallEvents(railway)
        checked(railway, calls.timetable(best.solution.times), calls.all_kinds(best.solution.times))
    return "feasible"


def least(works: Callable[[int], bool], enough: int, first: int = 1) -> int:
    """The least positive number that works, given one that does. Small numbers, from `first`, go first."""
    fails, trial = 0, first
    while enough - fails > 1:
        trial = min(trial, (fails + enough) // 2)
        if works(trial):
            enough = trial
        else:
            fails, trial = trial, 4 * trial
    return enough


def shed(items: Sequence[T], spare: Callable[[Sequence[T]], bool]) -> None:
    """Offer every item to `spare`, which says if it did without them: in bulk first, and the last first."""
    if items and not spare(items) and len(items) > 1:
        middle = len(items) // 2
        shed(items[middle:], spare)
        shed(items[:middle], spare)
