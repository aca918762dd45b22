"""Choosing a solver and running it. Each backend is imported only when it is used."""

import math
from importlib import import_module
from importlib.util import find_spec
from typing import TYPE_CHECKING, Literal

from meetpass.backend_names import Backend
from meetpass.errors import BackendError
from meetpass.milp.backends.licence import LicenceError, current_licence

if TYPE_CHECKING:
    from meetpass.milp.backends.request import Answer, Request
    from meetpass.milp.model import Milp
    from meetpass.problem.problem import Problem


def require_backend(name: Backend) -> None:
    """Raise `BackendError`, saying what to do, if a backend is not installed."""
    if name == "gurobi" and find_spec("gurobipy") is None:
        raise BackendError(
            'The backend "gurobi" is not installed. Run `pip install gurobipy`, or use "highs" or "auto".'
        )
    if name == "cbc" and import_module(f"{__name__}.cbc").executable() is None:
        raise BackendError(
            'The backend "cbc" is not installed. Put `cbc` on the path, or use "highs" or "auto".'
        )


class Solver:
    """The backend for one solve. `auto` is Gurobi under a licence that the user has set up, else HiGHS."""

    def __init__(self, asked: Backend) -> None:
        require_backend(asked)
        self.asked = asked
        self.name: Literal["cbc", "gurobi", "highs"] = "highs" if asked == "auto" else asked
        self.warnings: list[str] = []
        """For the result to carry. A solve may add to them."""
        self._licence = current_licence()
        if asked == "auto":
            granted, warnings = self._licence.permit_for_auto()
            self.name, self.warnings = "gurobi" if granted else "highs", list(warnings)

    def require_licence(self, problem: "Problem") -> None:
        """Raise `BackendError` at once if Gurobi is asked for, and its licence is too small for the problem."""
        if self.asked == "gurobi":
            self.warnings += self._licence.permit_by_name(
                rows=2 * len({a for a, _ in problem.graph.arcs.anchors})
            ).warnings

    def solve(self, model: "Milp", request: "Request") -> "Answer":
        from meetpass.milp.backends.request import Answer

        problem = model.lp
        if model.impossible:
            return Answer(None, math.inf, True)
        if problem.numConstraints() == 0:
            return _unconstrained(model, request)
        if self.name == "gurobi":
            from meetpass.milp.backends import gurobi

            try:
                return gurobi.solve(problem, request, self._licence)
            except LicenceError as error:
                if self.asked == "gurobi":
                    raise
                self.name, self.warnings = "highs", [error.warning]
        answer: Answer = import_module(f"{__name__}.{self.name}").solve(problem, request)
        return answer


def _unconstrained(model: "Milp", request: "Request") -> "Answer":
    """Solvers differ on a problem with no rows. Each variable goes to its cheaper bound."""
    from meetpass.milp.backends.request import Matrix

    matrix = Matrix(model.lp, request.step)
    values = [
        high if cost < 0 else low
        for cost, low, high in zip(matrix.costs, matrix.lower, matrix.upper, strict=True)
    ]
    return matrix.answer(request, values, math.inf, True)
