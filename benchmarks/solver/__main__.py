"""Run meetpass and its peers one after the other, judge the speed targets, and print the tables of docs/performance.md.

First and Proof count from the launch of a solver's process. Solve is the solver's own clock: for meetpass it
includes building the models, for a peer it does not. Only the first objective level is solved.
The exit status is 1 if an answer is wrong. A missed target is only reported.
"""

import argparse
import json
import math
import sys
import tempfile
from dataclasses import asdict, dataclass, field
from fnmatch import fnmatch
from pathlib import Path

from benchmarks.curves import curves
from benchmarks.scenarios import Case, folder_cases, own_cases
from benchmarks.solver.report import RUNS_HEAD, disagreements, run_row, verdict_lines
from benchmarks.solver.runs import PEERS, RELEASE, ROOT, Run, run_solver, unpack
from benchmarks.solver.tables import table_lines
from benchmarks.solver.targets import JUDGES
from benchmarks.solver.trials import Trial, closed, disrupted, trials
from meetpass.scenario.values import Document

_PLANNING_S = 20
_NAMES = {"highs": "meetpass", RELEASE: "last release", "cp-sat": "CP-SAT"}


@dataclass
class Results:
    runs: dict[tuple[str, str, str], Run] = field(default_factory=dict)
    """By target, scenario and solver."""
    disrupted: dict[str, Document] = field(default_factory=dict)
    """Kept with the runs, so that a solver added later gets the very same scenario."""

    @classmethod
    def read(cls, path: Path) -> "Results":
        saved = json.loads(path.read_bytes())
        results = cls(disrupted=saved["disrupted"])
        for run in saved["runs"]:
            results.add(Run(**run))
        return results

    def add(self, run: Run) -> None:
        self.runs[run.target, run.scenario, run.solver] = run

    def write(self, path: Path) -> None:
        runs = [{k: v for k, v in asdict(run).items() if v != math.inf} for run in self.runs.values()]
        draft = path.with_name(f"{path.name}.part")
        draft.write_text(json.dumps({"runs": runs, "disrupted": self.disrupted}))
        draft.replace(path)


def main() -> int:
    parser = _parser()
    options = parser.parse_args()
    if options.show:
        if not options.show.is_file():
            parser.error(f"there is no file {options.show}")
        results = Results.read(options.show)
        order = list(dict.fromkeys(key[:2] for key in results.runs))
        rows = (run_row(results.runs[key]) for key in sorted(results.runs, key=lambda k: order.index(k[:2])))
        print(RUNS_HEAD, *rows, sep="\n")
    else:
        chosen = _chosen(options)
        if not chosen:
            parser.error("no scenario matches: see --scenarios, --targets and --only")
        if options.list:
            print(*(f"{trial.target:12} {trial.case.name}" for trial in chosen), sep="\n")
            return 0
        if "cp-sat" in options.peers and not Path(options.peer_python).exists():
            parser.error(f"there is no {options.peer_python}: run `make bench`, or give --peer-python")
        results = Results.read(options.save) if options.save and options.save.exists() else Results()
        print(RUNS_HEAD, flush=True)
        try:
            with tempfile.TemporaryDirectory() as folder:
                release = options.release and unpack(options.release, Path(folder))
                for trial in chosen:
                    _try(trial, results, options, release)
        except KeyboardInterrupt:
            print("\nInterrupted. These are the targets so far.")
    runs = list(results.runs.values())
    if options.plot:
        traces = {}
        for run in (run for run in runs if run.target in ("closure", "regional", "day")):
            traces.setdefault(run.scenario, {})[_NAMES.get(run.solver, run.solver)] = run.trace
        options.plot.write_text(curves(traces, max(run.limit_s for run in runs)))
    print(*verdict_lines(runs), *table_lines(runs), sep="\n")
    return int(any(run.faults for run in runs) or bool(disagreements(runs)))


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.solver", description=__doc__)
    add = parser.add_argument
    add("--scenarios", type=Path, metavar="FOLDER", help="use the scenarios listed in its expected.csv files")
    add(
        "--targets",
        nargs="+",
        choices=list(JUDGES),
        default=[target for target in JUDGES if target != "known"],
        help="default: all but known, which is every scenario that has no speed target",
    )
    add("--only", nargs="+", metavar="PATTERN", default=["*"], help="scenario names, with * and ?")
    add("--backends", nargs="*", choices=["highs", "cbc", "gurobi", "auto"], default=["highs"])
    add("--peers", nargs="*", choices=list(PEERS), default=list(PEERS), help="give it no value for none")
    add("--peer-limit", type=float, metavar="S", help="default: as long as each target needs")
    add("--cap", type=float, metavar="S", default=math.inf, help="no time limit is longer than this")
    add("--peer-python", metavar="PATH", default=str(ROOT / ".venv-peers/bin/python"), help="has ortools")
    add("--release", metavar="COMMIT", help="run that version of meetpass too")
    add("--plot", type=Path, metavar="FILE", help="draw value against time for the whole days, as SVG")
    add("--save", type=Path, metavar="FILE", help="add each run to this JSON file, replacing an earlier one")
    add("--resume", action="store_true", help="skip the runs that the --save file already has")
    add("--show", type=Path, metavar="FILE", help="print saved results and run nothing")
    add("--list", action="store_true", help="print the chosen scenarios and run nothing")
    return parser


def _chosen(options: argparse.Namespace) -> list[Trial]:
    cases = list(folder_cases(options.scenarios) if options.scenarios else own_cases())
    chosen = [
        trial
        for trial in trials(cases)
        if trial.target in options.targets and any(fnmatch(trial.case.name, name) for name in options.only)
    ]
    return sorted(chosen, key=lambda trial: options.targets.index(trial.target))


def _try(trial: Trial, results: Results, options: argparse.Namespace, release: Path | None) -> None:
    case = _disrupt(trial, results, options.cap) if trial.target in ("disruption", "closure") else trial.case
    if case is None:
        print(f"{trial.case.name}: no plan was found to disrupt", file=sys.stderr)
        return
    others = [RELEASE] * bool(release and trial.target != "tracks") + options.peers
    for solver in options.backends + (others if trial.peer_limit_s != 0 else []):
        if options.resume and (trial.target, case.name, solver) in results.runs:
            continue
        limit_s = (solver == RELEASE and trial.peer_limit_s) or trial.limit_s
        if solver in PEERS:
            limit_s = options.peer_limit or trial.peer_limit_s or _ten_times_ours(trial, results)
        run, _ = run_solver(
            trial.target,
            case,
            solver,
            min(limit_s, options.cap),
            first_only=trial.target == "ten-days",
            peer_python=options.peer_python,
            checkout=release if solver == RELEASE else ROOT,
        )
        results.add(run)
        print(run_row(run), flush=True)
        if options.save:
            results.write(options.save)


def _ten_times_ours(trial: Trial, results: Results) -> float:
    ours = results.runs.get((trial.target, trial.case.name, "highs"))
    return math.ceil(min(10 * ours.proof_s, 120)) if ours else trial.limit_s


def _disrupt(trial: Trial, results: Results, cap_s: float) -> Case | None:
    case, name = trial.case, f"{trial.case.name}-{trial.target}"
    if name not in results.disrupted:
        _, plan = run_solver("disruption", case, "highs", min(_PLANNING_S, cap_s))
        if not plan:
            return None
        results.disrupted[name] = (closed if trial.target == "closure" else disrupted)(case.document, plan)
    return Case(name, case.family, results.disrupted[name])


if __name__ == "__main__":
    sys.exit(main())
