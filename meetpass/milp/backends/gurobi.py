"""Gurobi, through gurobipy."""

import math
import time
from itertools import pairwise
from typing import Any

import gurobipy
import pulp
from gurobipy import GRB

from meetpass.errors import BackendError
from meetpass.milp.backends.licence import Licence
from meetpass.milp.backends.request import Answer, Matrix, Request

_FINISHED = (GRB.OPTIMAL, GRB.INFEASIBLE, GRB.INF_OR_UNBD, GRB.CUTOFF)
_STOPPED = (GRB.TIME_LIMIT, GRB.INTERRUPTED)


def solve(problem: pulp.LpProblem, request: Request, licence: Licence) -> Answer:
    with licence.model() as model:
        return _run(model, Matrix(problem, request.step), request)


def _run(model: Any, matrix: Matrix, request: Request) -> Answer:
    kinds = [GRB.INTEGER if integer else GRB.CONTINUOUS for integer in matrix.integer]
    columns = model.addVars(
        len(kinds), lb=matrix.lower, ub=matrix.upper, obj=matrix.costs, vtype=kinds
    ).values()
    columns = list(columns)
    for (start, end), floor in zip(pairwise(matrix.starts), matrix.floors, strict=True):
        row = gurobipy.LinExpr(matrix.weights[start:end], [columns[i] for i in matrix.columns[start:end]])
        model.addLConstr(row, GRB.GREATER_EQUAL, floor)
    settings = model.Params
    settings.Threads, settings.TimeLimit = 1, max(0.001, request.deadline - time.monotonic())
    settings.MIPGap, settings.MIPGapAbs = 0, request.step / matrix.unit
    if math.isfinite(request.cutoff) and any(matrix.integer):
        settings.Cutoff = matrix.to_solver(request.cutoff)
    settings.IntFeasTol = 1e-8 if request.precise else 1e-6
    settings.NumericFocus = 2 if request.precise else 0
    failures: list[BaseException] = []

    def listen(_: Any, where: int) -> None:
        try:
            if where == GRB.Callback.MIPSOL and request.on_solution:
                if matrix.from_solver(model.cbGet(GRB.Callback.MIPSOL_OBJ)) <= request.cutoff:
                    request.on_solution(matrix.solution(model.cbGetSolution(columns)))
            elif where == GRB.Callback.MIP:
                bound = matrix.from_solver(_finite(model.cbGet(GRB.Callback.MIP_OBJBND)))
                if request.interrupted(bound, int(model.cbGet(GRB.Callback.MIP_NODCNT))):
                    model.terminate()
            elif request.interrupted(-math.inf, 0):
                model.terminate()
        except BaseException as failure:  # Gurobi would print it and carry on.
            failures.append(failure)
            model.terminate()

    model.optimize(listen)
    if failures:
        raise failures[0]
    if model.Status not in _FINISHED + _STOPPED:
        raise BackendError(f"Gurobi failed with status {model.Status}")
    values = model.getAttr("X", columns) if model.SolCount else None
    if model.IsMIP:
        bound = _finite(getattr(model, "ObjBound", -math.inf))
    else:
        bound = model.ObjVal if model.Status == GRB.OPTIMAL else -math.inf
    return matrix.answer(request, values, bound, model.Status in _FINISHED)


def _finite(bound: float) -> float:
    """Gurobi writes ±1e100 for a bound that it does not have."""
    return bound if abs(bound) < 1e50 else -math.inf
