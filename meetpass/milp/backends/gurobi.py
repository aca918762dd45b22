"""Gurobi, through gurobipy."""

import math
import threading
import time
from itertools import pairwise
from typing import Any

import gurobipy
import pulp
from gurobipy import GRB

from meetpass.errors import BackendError
from meetpass.milp.backends.request import Answer, Matrix, Request

FREE_LICENCE_SIZE = 2000
"""The variables, and the rows, that the licence bundled with gurobipy allows."""

_FINISHED = (GRB.OPTIMAL, GRB.INFEASIBLE, GRB.INF_OR_UNBD, GRB.CUTOFF)
_STOPPED = (GRB.TIME_LIMIT, GRB.INTERRUPTED)
_local = threading.local()


class LicenceError(BackendError):
    """Gurobi's licence is missing, or too small for the model."""


def require_licence(rows: int) -> None:
    """Raise `LicenceError` unless a model of this many rows can be solved."""
    if cause := _refusal(rows > FREE_LICENCE_SIZE):
        raise _licence_error(cause)


def solve(problem: pulp.LpProblem, request: Request) -> Answer:
    matrix = Matrix(problem, request.step)
    try:
        with gurobipy.Model(env=_environment()) as model:
            return _run(model, matrix, request)
    except gurobipy.GurobiError as error:
        if error.errno in (GRB.Error.SIZE_LIMIT_EXCEEDED, GRB.Error.NO_LICENSE):
            raise _licence_error(str(error)) from error
        raise BackendError(f"Gurobi failed: {error}") from error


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
    settings.IntFeasTol = 1e-8 if request.careful else 1e-6
    settings.NumericFocus = 2 if request.careful else 0
    failures: list[BaseException] = []

    def listen(_: Any, where: int) -> None:
        try:
            if where == GRB.Callback.MIPSOL and request.on_solution:
                if matrix.from_solver(model.cbGet(GRB.Callback.MIPSOL_OBJ)) <= request.cutoff:
                    request.on_solution(matrix.solution(model.cbGetSolution(columns)))
            elif where == GRB.Callback.MIP:
                if request.interrupted(matrix.from_solver(_finite(model.cbGet(GRB.Callback.MIP_OBJBND)))):
                    model.terminate()
            elif request.interrupted(-math.inf):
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


def _environment() -> Any:
    """One silent environment for each thread, as they cannot be shared."""
    if not hasattr(_local, "environment"):
        _local.environment = gurobipy.Env(params={"OutputFlag": 0})
    return _local.environment


def _refusal(large: bool) -> str | None:
    try:
        with gurobipy.Model(env=_environment()) as model:
            model.addVars(FREE_LICENCE_SIZE + 1 if large else 1)
            model.optimize()
    except gurobipy.GurobiError as error:
        return str(error)
    return None


def _licence_error(cause: str) -> LicenceError:
    return LicenceError(
        f"Gurobi's licence does not cover this model ({cause.split(';')[0]}). The licence that comes with "
        f"gurobipy stops at {FREE_LICENCE_SIZE:,} variables or rows. Install a full licence, or use the "
        'backend "highs" or "auto".'
    )
