"""Choosing a solver and running it. Each backend is imported only when it is used."""

import math
from importlib import import_module
from importlib.util import find_spec
from typing import TYPE_CHECKING, Literal

from meetpass.errors import BackendError
from meetpass.milp.backends.licence import LicenceError, permit_by_name, permit_for_auto
from meetpass.scenario.models import Backend

if TYPE_CHECKING:
    from meetpass.milp.backends.request import Answer, Request
    from meetpass.milp.model import Model
    from meetpass.network.events import Network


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

    def __init__(self, asked: Backend, network: "Network") -> None:
        require_backend(asked)
        self.asked = asked
        self.name: Literal["cbc", "gurobi", "highs"] = "highs" if asked == "auto" else asked
        self.warnings: list[str] = []
        """For the result to carry. A solve may add to them."""
        if asked in ("auto", "gurobi"):
            rows = 2 * len({anchor for anchor, _ in network.anchors})
            permit = permit_for_auto() if asked == "auto" else permit_by_name(rows)
            self.name = "gurobi" if permit.granted else "highs"
            self.warnings += permit.warnings

    def solve(self, model: "Model", request: "Request") -> "Answer":
        from meetpass.milp.backends.request import Answer

        problem = model.problem
        if model.impossible:
            return Answer(None, math.inf, True)
        if problem.numConstraints() == 0:
            return _unconstrained(model, request)
        if self.name == "gurobi":
            from meetpass.milp.backends import gurobi

            try:
                return gurobi.solve(problem, request)
            except LicenceError as error:
                if self.asked == "gurobi":
                    raise
                self.name, self.warnings = "highs", [error.warning]
        answer: Answer = import_module(f"{__name__}.{self.name}").solve(problem, request)
        return answer


def _unconstrained(model: "Model", request: "Request") -> "Answer":
    """Solvers differ on a problem with no rows. Each variable goes to its cheaper bound."""
    from meetpass.milp.backends.request import Matrix

    matrix = Matrix(model.problem, request.step)
    values = [
        high if cost < 0 else low
        for cost, low, high in zip(matrix.costs, matrix.lower, matrix.upper, strict=True)
    ]
    return matrix.answer(request, values, math.inf, True)
