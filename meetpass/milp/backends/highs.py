"""HiGHS, through highspy."""

import json
import math
import os
import time
from typing import Any

import highspy
import pulp

from meetpass.errors import BackendError
from meetpass.milp.backends.request import Answer, Matrix, Request

_Status = highspy.HighsModelStatus
# Every variable is bounded, so "unbounded or infeasible" means infeasible.
_FINISHED = (_Status.kOptimal, _Status.kInfeasible, _Status.kUnboundedOrInfeasible, _Status.kObjectiveBound)
_STOPPED = (_Status.kTimeLimit, _Status.kInterrupt, _Status.kSolutionLimit)


def solve(problem: pulp.LpProblem, request: Request) -> Answer:
    matrix = Matrix(problem, request.step)
    highs = highspy.Highs()
    for name, value in _options(matrix, request).items():
        highs.setOptionValue(name, value)
    _load(highs, matrix)
    _listen(highs, matrix, request)
    columns, values = matrix.sparse(request.start)
    if columns and any(matrix.integer):
        highs.setSolution(len(columns), columns, values)
    elif request.cutoff < math.inf and any(matrix.integer):
        priced = [column for column, cost in enumerate(matrix.costs) if cost]
        highs.addRow(-math.inf, matrix.to_solver(request.cutoff), len(priced), priced, [matrix.costs[c] for c in priced])
    c0 = time.thread_time()
    highs.run()

    status, info = highs.getModelStatus(), highs.getInfo()
    if status not in _FINISHED + _STOPPED:
        raise BackendError(f"HiGHS failed: {highs.modelStatusToString(status)}")
    found = info.primal_solution_status == highspy.kSolutionStatusFeasible
    if any(matrix.integer):
        bound = info.mip_dual_bound
    else:
        bound = info.objective_function_value if status == _Status.kOptimal else -math.inf
    if os.environ.get("V"):
        print(f"   highs {len(matrix.variables)}x{len(matrix.floors)} int {sum(matrix.integer)} nodes {info.mip_node_count} it {info.simplex_iteration_count} {time.thread_time()-c0:.2f}s {status.name} {matrix.from_solver(info.objective_function_value):.0f} {matrix.from_solver(bound):.0f} cut {request.cutoff:.0f}")
    return matrix.answer(request, highs.getSolution().col_value if found else None, bound, status in _FINISHED)


def _options(matrix: Matrix, request: Request) -> dict[str, object]:
    options: dict[str, object] = {
        "output_flag": bool(os.environ.get("LOG")),
        "threads": 1,
        "time_limit": max(0.001, request.deadline - time.monotonic()),
        "mip_rel_gap": 0.0,
        "mip_heuristic_effort":0.0,"mip_heuristic_run_feasibility_jump":False,"mip_heuristic_run_rins":False,"mip_heuristic_run_rens":False,"mip_heuristic_run_root_reduced_cost":False,"mip_find_analytic_centre":False,"mip_detect_symmetry":False,
        "mip_pool_soft_limit":1,"mip_lp_age_limit":1,"mip_pool_age_limit":1,"mip_pscost_minreliable":0,"mip_allow_cut_separation_at_nodes":False,"mip_allow_restart":False,
        "mip_abs_gap": request.step / matrix.unit,
    }
    if request.careful:
        options["mip_feasibility_tolerance"] = 1e-8
    return options | json.loads(os.environ.get("H", "{}"))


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
        if request.interrupted(matrix.from_solver(event.data_out.mip_dual_bound)):
            event.interrupt()

    def on_solution(event: Any) -> None:
        if request.on_solution and matrix.from_solver(event.data_out.objective_function_value) <= request.cutoff:
            request.on_solution(matrix.solution(event.data_out.mip_solution.tolist()))

    def on_request(event: Any) -> None:
        if (news := request.news and request.news()) and (known := matrix.sparse(news))[0]:
            columns, values = known
            event.data_in.setSolution(columns, values)
            event.data_in.repairSolution()

    highs.cbMipUserSolution.subscribe(on_request)
    highs.cbMipInterrupt.subscribe(on_node)
    if request.on_solution:
        highs.cbMipImprovingSolution.subscribe(on_solution)
