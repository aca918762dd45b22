"""HiGHS, through highspy."""

import math
import time
from typing import Any

import highspy
import pulp

from meetpass.errors import BackendError
from meetpass.milp.backends.request import Answer, Matrix, Request

_Status = highspy.HighsModelStatus
# Every variable is bounded, so "unbounded or infeasible" means infeasible.
_FINISHED = (_Status.kOptimal, _Status.kInfeasible, _Status.kUnboundedOrInfeasible)
_STOPPED = (_Status.kTimeLimit, _Status.kInterrupt)

# The search brings its own solutions, and big-M rows gain little from cuts or from trying branches out. Plain
# branching proves these models several times sooner. A version of HiGHS that lacks an option ignores it.
_SEARCH_PLAINLY: dict[str, object] = {
    "mip_allow_cut_separation_at_nodes": False,
    "mip_allow_restart": False,
    "mip_detect_symmetry": False,
    "mip_find_analytic_centre": False,
    "mip_heuristic_effort": 0.0,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_lp_age_limit": 1,
    "mip_pool_age_limit": 1,
    "mip_pool_soft_limit": 1,
}


def solve(problem: pulp.LpProblem, request: Request) -> Answer:
    matrix = Matrix(problem, request.step)
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)  # First, or an option that this version lacks is printed.
    for name, value in _options(matrix, request).items():
        highs.setOptionValue(name, value)
    _load(highs, matrix)
    _listen(highs, matrix, request)
    if any(matrix.integer):
        _cut_off(highs, matrix, request)
    highs.run()

    status, info = highs.getModelStatus(), highs.getInfo()
    if status not in _FINISHED + _STOPPED:
        raise BackendError(f"HiGHS failed: {highs.modelStatusToString(status)}")
    found = info.primal_solution_status == highspy.kSolutionStatusFeasible
    if any(matrix.integer):
        bound = info.mip_dual_bound
    else:
        bound = info.objective_function_value if status == _Status.kOptimal else -math.inf
    return matrix.answer(
        request, highs.getSolution().col_value if found else None, bound, status in _FINISHED
    )


def _options(matrix: Matrix, request: Request) -> dict[str, object]:
    return _SEARCH_PLAINLY | {
        "threads": 1,
        "time_limit": max(0.001, request.deadline - time.monotonic()),
        "mip_rel_gap": 0.0,
        "mip_abs_gap": request.step / matrix.unit,
        "mip_feasibility_tolerance": 1e-8 if request.precise else 1e-6,
        "mip_pscost_minreliable": int(request.strong_branching),
    }


def _cut_off(highs: highspy.Highs, matrix: Matrix, request: Request) -> None:
    """HiGHS has no cutoff for a MILP. A start does the same job; failing that, a row does."""
    columns, values = matrix.sparse(request.start)
    if columns:
        highs.setSolution(len(columns), columns, values)
    elif request.cutoff < math.inf:
        priced = [column for column, cost in enumerate(matrix.costs) if cost]
        costs = [matrix.costs[column] for column in priced]
        highs.addRow(-math.inf, matrix.to_solver(request.cutoff), len(priced), priced, costs)


def _load(highs: highspy.Highs, matrix: Matrix) -> None:
    rows = len(matrix.floors)
    highs.passModel(
        *(len(matrix.variables), rows, len(matrix.weights)),
        *(int(highspy.MatrixFormat.kRowwise), int(highspy.ObjSense.kMinimize), 0.0),
        *(matrix.costs, matrix.lower, matrix.upper, matrix.floors, [math.inf] * rows),
        *(matrix.starts, matrix.columns, matrix.weights, matrix.integer),
    )


def _listen(highs: highspy.Highs, matrix: Matrix, request: Request) -> None:
    def on_node(event: Any) -> None:
        if request.interrupted(
            matrix.from_solver(event.data_out.mip_dual_bound), event.data_out.mip_node_count
        ):
            event.interrupt()

    def on_solution(event: Any) -> None:
        if (
            request.on_solution
            and matrix.from_solver(event.data_out.objective_function_value) <= request.cutoff
        ):
            request.on_solution(matrix.solution(event.data_out.mip_solution.tolist()))

    def on_request(event: Any) -> None:
        if (news := request.news and request.news()) and (known := matrix.sparse(news))[0]:
            columns, values = known
            event.data_in.setSolution(columns, values)
            event.data_in.repairSolution()

    if request.news:
        highs.cbMipUserSolution.subscribe(on_request)
    highs.cbMipInterrupt.subscribe(on_node)
    if request.on_solution:
        highs.cbMipImprovingSolution.subscribe(on_solution)
