"""The rules on OR-Tools CP-SAT. It runs in .venv-peers: ortools and highspy cannot share a process."""

from collections.abc import Callable, Sequence
from typing import Any

from ortools.sat.python import cp_model

from benchmarks.peers.levels import main
from benchmarks.peers.model import Gap, Hold, Literal, Model, Outcome

_STATUS = {"OPTIMAL": "optimal", "FEASIBLE": "feasible", "INFEASIBLE": "infeasible", "UNKNOWN": "unknown"}


class _Reporter(cp_model.CpSolverSolutionCallback):
    def __init__(self, found: Callable[[float], None]) -> None:
        super().__init__()
        self._found = found

    def on_solution_callback(self) -> None:
        self._found(self.objective_value)


class CpSat(Model):
    def __init__(self, workers: int = 2) -> None:
        self._model = cp_model.CpModel()
        self._workers = workers
        self._variables: list[Any] = []

    def integer(self, least: int, greatest: int) -> Any:
        self._variables.append(self._model.new_int_var(least, greatest, ""))
        return self._variables[-1]

    def boolean(self) -> Literal:
        self._variables.append(self._model.new_bool_var(""))
        return self._variables[-1]

    def add(self, comparison: Any) -> None:
        self._model.add(comparison)

    def total(self, terms: Sequence[Any]) -> Any:
        return cp_model.LinearExpr.sum([self.integer(0, 0), *terms])

    def limit_tracks(self, stays: Sequence[Hold], clearance: int, tracks: int) -> None:
        intervals = []
        for arrival, departure, there in stays:
            longest = max(0, departure.latest + clearance - arrival.earliest)
            held = self.integer(
                min(clearance, longest), longest
            )  # An outage may be shorter than a clearance.
            span = arrival.time, held, departure.time + clearance
            if there is True:
                intervals.append(self._model.new_interval_var(*span, ""))
            elif there is not False:
                intervals.append(self._model.new_optional_interval_var(*span, there, ""))
        if tracks == 1:
            self._model.add_no_overlap(intervals)
        else:
            self._model.add_cumulative(intervals, [1] * len(intervals), tracks)

    def minimise(self, objective: Any, seconds: float, found: Callable[[float], None]) -> Outcome:
        self._model.minimize(objective)
        solver = cp_model.CpSolver()
        solver.parameters.num_workers = self._workers
        solver.parameters.max_time_in_seconds = seconds
        status = _STATUS[solver.status_name(solver.solve(self._model, _Reporter(found)))]
        if status in ("infeasible", "unknown"):
            return Outcome(status, None, None)
        self._model.clear_hints()
        for variable in self._variables:
            self._model.add_hint(variable, solver.value(variable))
        return Outcome(status, solver.best_objective_bound, solver.value)

    def _negated(self, literal: Literal) -> Literal:
        return ~literal

    def _clause(self, literals: Sequence[Literal]) -> None:
        self._model.add_bool_or(literals)

    def _enforce(self, gap: Gap, when: Sequence[Literal]) -> None:
        self._model.add(gap.later.time - gap.earlier.time >= gap.seconds).only_enforce_if(when)


if __name__ == "__main__":
    main(CpSat)
