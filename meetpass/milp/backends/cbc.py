"""CBC, as a process of its own."""

import math
import os
import re
import shutil
import signal
import subprocess
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import pulp

from meetpass.errors import BackendError
from meetpass.milp.backends.request import Answer, Matrix, Request

_GRACE_S = 0.3
"""How long CBC gets to write its best solution once it is told to stop."""

_NONE_BY_BOUNDS = "Problem is infeasible - tightenPrimalBounds!"
_TRIES = ("off", True), ("off", False), ("on", True)
"""Whether to preprocess, and whether to write the solution. Each is tried if the one before has crashed.

CBC crashes on writing a solution when bounds alone show that there is none, and its log is then lost.
Preprocessing can cut off solutions of big-M models, so a run with it proves nothing.
"""


def executable() -> str | None:
    """The CBC that comes with PuLP, or else one on the path."""
    bundled = str(pulp.PULP_CBC_CMD.pulp_cbc_path)
    return bundled if os.access(bundled, os.X_OK) else shutil.which("cbc")


def solve(problem: pulp.LpProblem, request: Request) -> Answer:
    matrix = Matrix(problem, request.step)
    with tempfile.TemporaryDirectory(prefix="meetpass-") as name:
        folder = Path(name)
        (folder / "model.mps").write_text(_mps(matrix))
        for preprocess, writes in _TRIES:
            command = _command(matrix, request, preprocess) + ["-solution", "solution"] * writes
            code, undisturbed = _run(folder, command, request)
            log = (folder / "log").read_text()
            if code == 0 and writes and (folder / "solution").exists():
                report = (folder / "solution").read_text().splitlines()
                answer = _answer(matrix, request, report, log, undisturbed)
                return answer if preprocess == "off" else replace(answer, bound=-math.inf)
            if not undisturbed or code == -signal.SIGINT:  # Ctrl-C reaches CBC too.
                return Answer(None, -math.inf, False)
            if code == 0 and not writes and _NONE_BY_BOUNDS in log:
                return Answer(None, math.inf, True)
    raise BackendError(f"CBC failed with exit code {code}: {log[-300:]}")


def _command(matrix: Matrix, request: Request, preprocess: str) -> list[str]:
    # CBC's own time limit can end its preprocessing with a false "infeasible", so `_wait` keeps the time.
    gap = request.step / matrix.unit
    options = {"ratioGap": 0, "allowableGap": gap, "increment": gap, "preprocess": preprocess}
    options |= {"cuts": "off", "heuristics": "off"}  # As with HiGHS, plain branching is several times faster.
    if math.isfinite(request.cutoff) and any(matrix.integer):
        options["cutoff"] = matrix.to_solver(request.cutoff)
    if request.precise:
        options["integerTolerance"] = 1e-9
    settings = [word for name, value in options.items() for word in (f"-{name}", str(value))]
    return [executable() or "cbc", "model.mps", *settings, "-solve"]


def _run(folder: Path, command: list[str], request: Request) -> tuple[int, bool]:
    """CBC's exit code, and whether it ended by itself."""
    with (folder / "log").open("w") as log:
        try:
            process = subprocess.Popen(command, cwd=folder, stdin=subprocess.DEVNULL, stdout=log, stderr=log)
        except OSError as error:
            raise BackendError(f'CBC does not start here ({error}). Use the backend "highs".') from error
        undisturbed = _wait(process, request)
    return process.returncode, undisturbed


def _wait(process: subprocess.Popen[bytes], request: Request) -> bool:
    """Wait for CBC, or stop it. True if it ended by itself."""
    try:
        while time.monotonic() < request.deadline and not request.interrupted(-math.inf, 0):
            try:
                process.wait(0.02)
                return True
            except subprocess.TimeoutExpired:
                continue
        if os.name == "posix":
            process.send_signal(signal.SIGINT)
            process.wait(_GRACE_S)
    except subprocess.TimeoutExpired:
        pass
    finally:
        process.kill()
        process.wait()
    return False


def _answer(matrix: Matrix, request: Request, report: list[str], log: str, undisturbed: bool) -> Answer:
    verdict = report[0]
    finished = undisturbed and verdict.startswith(("Optimal", "Infeasible", "Integer infeasible"))
    values = None
    if verdict.startswith("Optimal") or (
        verdict.startswith("Stopped") and any(matrix.integer) and "no integer solution" not in verdict
    ):
        values = [0.0] * len(matrix.variables)
        for line in report[1:]:
            index, _, value, _ = line.removeprefix("**").split()
            values[int(index)] = float(value)
    if finished and values is not None:
        bound = sum(cost * value for cost, value in zip(matrix.costs, values, strict=True))
        bound -= request.step / matrix.unit if any(matrix.integer) else 0
    else:
        stated = re.search(r"^Lower bound:\s+(-?[0-9.]+)$", log, re.MULTILINE)
        bound = float(stated[1]) - 0.001 if stated and verdict.startswith("Stopped") else -math.inf
    return matrix.answer(request, values, bound, finished)


def _mps(matrix: Matrix) -> str:
    """Written from the matrix, not by PuLP, so that CBC sees the same scaled costs as the other solvers."""
    entries = [[f"COST {cost!r}"] for cost in matrix.costs]
    for row, start in enumerate(matrix.starts[:-1]):
        for at in range(start, matrix.starts[row + 1]):
            entries[matrix.columns[at]].append(f"R{row} {matrix.weights[at]!r}")
    lines = [
        "NAME meetpass FREE",
        "ROWS",
        " N COST",
        *(f" G R{row}" for row in range(len(matrix.floors))),
        "COLUMNS",
    ]
    for column, integer in enumerate(matrix.integer):
        cells = [f" X{column} {entry}" for entry in entries[column]]
        lines += [" M 'MARKER' 'INTORG'", *cells, " M 'MARKER' 'INTEND'"] if integer else cells
    lines += ["RHS", *(f" RHS R{row} {floor!r}" for row, floor in enumerate(matrix.floors)), "BOUNDS"]
    for column, (lower, upper) in enumerate(zip(matrix.lower, matrix.upper, strict=True)):
        lines += f" LO BOUND X{column} {lower!r}", f" UP BOUND X{column} {upper!r}"
    return "\n".join([*lines, "ENDATA", ""])
