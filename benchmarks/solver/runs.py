"""One solver on one scenario, in its own process: timed from its launch, weighed, and checked."""

import contextlib
import json
import math
import os
import signal
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import psutil

import meetpass
from benchmarks.peers.problem import as_timetable, prepare
from benchmarks.scenarios import Case

ROOT = Path(__file__).parent.parent.parent
PEERS = {"cp-sat": "benchmarks.peers.cp_sat", "big-m": "benchmarks.peers.big_m"}

RELEASE = "release"
"""An earlier meetpass, on HiGHS."""

_SAMPLE_S = 0.05


@dataclass
class Run:
    target: str
    scenario: str
    solver: str
    """One of `PEERS`, `RELEASE`, or the backend that meetpass was given."""
    limit_s: float
    known_status: str | None
    known_value: float | None
    trains: int
    status: str = "failed"
    value: float | None = None
    bound: float | None = None
    trace: list[tuple[float, float]] = field(default_factory=list)
    """Seconds from the launch, and the value, of each better timetable."""
    total_s: float = math.inf
    """From the launch to the answer."""
    solve_s: float = math.inf
    peak_mb: float = 0
    """Resident memory of the process and its children together."""
    faults: list[str] = field(default_factory=list)
    """How the answer is wrong."""
    note: str = ""

    @property
    def first_s(self) -> float:
        return self.trace[0][0] if self.trace else math.inf

    @property
    def proof_s(self) -> float:
        return self.total_s if self.status in ("optimal", "infeasible") else math.inf

    @property
    def gap(self) -> float:
        return math.inf if None in (self.value, self.bound) else (self.value - self.bound) / (self.value or 1)

    def value_at(self, seconds: float) -> float:
        return min((value for at, value in self.trace if at <= seconds), default=math.inf)


def run_solver(
    target: str,
    case: Case,
    solver: str,
    limit_s: float,
    *,
    first_only: bool = False,
    peer_python: str = sys.executable,
    checkout: Path = ROOT,
) -> tuple[Run, list[Any]]:
    """The measurements on a case's first objective level, and the last timetable found.

    A peer is handed trains with their running times and bounds worked out. meetpass gets the scenario.
    """
    run = Run(target, case.name, solver, limit_s, case.status, case.value, case.trains)
    document = case.document | {"objective": case.document.get("objective", [{"travel_time": 1}])[:1]}
    scenario = meetpass.load_scenario(document)
    if solver == RELEASE and "situation" in document:  # Less the settings that it does not know.
        known = json.loads((checkout / "scenario.schema.json").read_text())["$defs"]["Situation"][
            "properties"
        ]
        document["situation"] = {key: value for key, value in document["situation"].items() if key in known}
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "input.json")
        try:
            path.write_text(json.dumps(prepare(scenario) if solver in PEERS else document))
        except ValueError as lacking:
            run.note = str(lacking)
            return run, []
        command = [peer_python if solver == "cp-sat" else sys.executable, "-m"]
        command += [PEERS.get(solver, "benchmarks.solver.contender"), str(path), str(limit_s)]
        command += (
            []
            if solver in PEERS
            else ["highs" if solver == RELEASE else solver] + ["--first-only"] * first_only
        )
        lines = _launch(run, command, Path(folder), checkout)
    if not lines or "status" not in lines[-1]:
        return run, []
    *found, answer = lines
    run.status, run.total_s, run.solve_s = answer["status"], answer["at"], answer["seconds"]
    run.value, run.bound = (next(iter(answer[key]), None) for key in ("values", "bounds"))
    run.trace = [(line["at"], line["value"]) for line in found]
    if run.value is not None and run.value < run.value_at(math.inf):
        run.trace.append((run.total_s, run.value))
    timetables = [as_timetable(scenario, answer["times"])] if answer.get("times") else []
    timetables += answer.get("timetables", [])
    run.faults = _broken_rules(run, scenario, timetables) + _contradictions(run, case)
    return run, timetables[-1] if timetables else []


def unpack(commit: str, folder: Path) -> Path:
    """The project as it was. A process that starts in the folder imports that meetpass."""
    archive = subprocess.run(["git", "archive", commit], cwd=ROOT, capture_output=True, check=True).stdout
    subprocess.run(["tar", "-x"], cwd=folder, input=archive, check=True)
    return folder


def _launch(run: Run, command: list[str], folder: Path, checkout: Path) -> list[dict[str, Any]]:
    """Run a command to its end, and return its JSON lines with `at` counted from the launch."""
    output, errors = folder / "output", folder / "errors"
    with output.open("wb") as stdout, errors.open("wb") as stderr:
        launched = time.time()
        process = subprocess.Popen(
            command, cwd=checkout, stdout=stdout, stderr=stderr, start_new_session=True
        )
        try:
            while process.poll() is None and time.time() < launched + 2 * run.limit_s + 60:
                run.peak_mb = max(run.peak_mb, _resident_mb(process.pid))
                time.sleep(_SAMPLE_S)
        finally:
            if process.poll() is None:
                os.killpg(process.pid, signal.SIGKILL)
                run.note = "killed, long after its time limit"
    if process.wait() != 0:
        run.note = run.note or errors.read_text().strip().rpartition("\n")[2] or f"exit {process.returncode}"
        return []
    lines = [json.loads(line) for line in output.read_text().splitlines() if line.startswith("{")]
    return [line | {"at": line["at"] - launched} for line in lines]


def _resident_mb(pid: int) -> float:
    total = 0
    with contextlib.suppress(psutil.Error):
        process = psutil.Process(pid)
        for member in (process, *process.children(recursive=True)):
            total += member.memory_info().rss
    return total / 1e6


def _broken_rules(run: Run, scenario: meetpass.Scenario, timetables: list[Any]) -> list[str]:
    checks = [meetpass.check(scenario, timetable) for timetable in timetables]
    faults = [check.violations[0].message for check in checks if not check.valid]
    terms = scenario.objective[0].terms
    if checks and not faults and "energy" not in terms:
        real = sum(weight * getattr(checks[-1].metrics, term) for term, weight in terms.items())
        if run.solver in PEERS and run.status == "feasible" and real < run.value:
            run.value = real  # A peer's lateness and deviation variables may stand above their least.
        elif not math.isclose(real, run.value, abs_tol=1e-6):
            faults.append(f"reports {run.value:g} for a timetable worth {real:g}")
    return faults


def _contradictions(run: Run, case: Case) -> list[str]:
    faults = []
    if (
        case.status
        and run.status != "unknown"
        and (run.status == "infeasible") != (case.status == "infeasible")
    ):
        faults.append(f"says {run.status}, but the scenario is known to be {case.status}")
    # DISPLIB's rules are not quite ours, so its records need not be attainable.
    if run.target != "displib" and None not in (run.bound, case.value) and run.bound > case.value + 1e-3:
        faults.append(f"its bound {run.bound:g} is above the known value {case.value:g}")
    least = case.value if case.status == "optimal" else case.bound
    if None not in (run.value, least) and run.value < least - 1e-3:
        faults.append(f"its value {run.value:g} is below the known bound {least:g}")
    return faults
