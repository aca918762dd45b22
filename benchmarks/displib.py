"""DISPLIB's own files, each solved by the command and then checked: `python -m benchmarks.displib FOLDER`.

The folder has problems as `NAME.json` or `NAME.json.gz`, and may have a `best.csv` with the columns `problem` and
`best_known`. With no folder, single-track lines are generated. Exits 1 if a problem gets no valid solution, or a
bound exceeds a known value.
"""

import argparse
import csv
import json
import random
import subprocess
import sys
import tempfile
from pathlib import Path

from benchmarks.curves import Trace, curves
from meetpass.displib.check import check_solution
from meetpass.displib.documents import DisplibResult, DisplibSolution, parse_displib
from meetpass.formats.displib_file import read_displib

_HEADS = "Problem", "Trains", "Best known", "Value", "Found", "Bound", "Proved", "CP-SAT"


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("folder", type=Path, nargs="?")
    parser.add_argument("--seconds", type=float, default=60, help="for each problem (60)")
    parser.add_argument("--only", nargs="+", default=[""], help="the problems whose names begin so")
    parser.add_argument(
        "--peer-python", metavar="PATH", help="run CP-SAT too, with this Python that has ortools"
    )
    parser.add_argument("--plot", type=Path, metavar="FILE", help="draw value against time as SVG")
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as generated:
        for trains in () if args.folder else (4, 8, 16, 32):
            Path(generated, f"line_{trains:02}.json").write_text(json.dumps(single_track(trains)))
        folder = args.folder or Path(generated)
        rows = (folder / "best.csv").read_text().splitlines() if (folder / "best.csv").exists() else []
        best = {row["problem"]: int(row["best_known"]) for row in csv.DictReader(rows)}
        paths = (path for path in sorted(folder.glob("*.json*")) if ".solution." not in path.name)
        print(f"| {' | '.join(_HEADS)} |\n|---|" + "--:|" * (len(_HEADS) - 1))
        traces = {}
        sound = [run(path, best, args, traces) for path in paths if path.name.startswith(tuple(args.only))]
    if args.plot:
        args.plot.write_text(curves(traces, args.seconds))
    return int(not all(sound))


def run(
    path: Path, best: dict[str, int], args: argparse.Namespace, traces: dict[str, dict[str, Trace]]
) -> bool:
    """Both solvers' seconds leave out reading the file. The peer's leave out building its model too."""
    name, problem = path.name.partition(".")[0], parse_displib(document := read_displib(path.read_bytes()))
    options = "--json", "--trace", f"--time-limit={args.seconds}"
    result = DisplibResult.model_validate_json(
        _output(sys.executable, "-m", "meetpass", "displib", "solve", path, *options)
    )
    value, bound = (
        result.solution and check_solution(problem, result.solution).value,
        result.objective[0].bound,
    )
    trace = [(point.seconds, point.value) for point in result.trace if point.value is not None]
    found = next((f"{at:.1f} s" for at, each in trace if each == value), "")
    proved = f"{result.solver.seconds:.1f} s" if result.solve_status == "optimal" else "no"
    traces[name], theirs = {"meetpass": trace}, ""
    if args.peer_python:
        traces[name]["CP-SAT"], events = _peer(document, args)
        check = events and check_solution(problem, DisplibSolution(events=events))
        theirs = "none" if not check else _number(check.value) if check.valid else "invalid"
    cells = *map(_number, (len(problem.trains), best.get(name), value)), found, _number(bound), proved, theirs
    print(f"| {name} | {' | '.join(cells)} |", flush=True)
    return value is not None and bound <= best.get(name, value)


def _peer(document: dict, args: argparse.Namespace) -> tuple[Trace, list[dict]]:
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "problem.json")).write_text(json.dumps(document))
        output = _output(args.peer_python, "-m", "benchmarks.peers.displib", path, str(args.seconds))
    lines = list(map(json.loads, output.splitlines()))
    return [(line["seconds"], line["value"]) for line in lines[:-1]], lines[-1].get(
        "events", []
    ) if lines else []


def _output(*command: object) -> bytes:
    return subprocess.run(command, stdout=subprocess.PIPE, check=False).stdout


def _number(value: float | None) -> str:
    return "" if value is None else f"{value:,.0f}"


def single_track(trains: int, loops: int = 8) -> dict:
    """Trains alternate in direction. Each loop has a main track and a slower side track."""
    rng, document = random.Random(trains), {"trains": [], "objective": []}
    runs = [rng.randint(180, 420) for _ in range(loops + 1)]
    for train in range(trains):
        start, sections = train * 600 + rng.randrange(600), list(range(loops + 1))[:: -1 if train % 2 else 1]
        operations = [{"successors": [1]}]
        for section, following in zip(sections, [*sections[1:], None], strict=True):
            here = len(operations)
            onward = [here + 1] if following is None else [here + 1, here + 2]
            operations.append(_on(f"section {section}", runs[section], onward) | {"start_lb": start})
            for track, seconds in () if following is None else (("main", 20), ("side", 60)):
                operations.append(_on(f"{track} {min(section, following)}", seconds, [here + 3]))
        due = {"train": train, "operation": len(operations), "threshold": start + sum(runs) + 20 * loops}
        document["trains"].append([*operations, {"successors": []}])
        document["objective"].append({"type": "op_delay", "coeff": 1, **due})
    return document


def _on(resource: str, seconds: int, successors: list[int]) -> dict:
    return {"min_duration": seconds, "resources": [{"resource": resource}], "successors": successors}


if __name__ == "__main__":
    sys.exit(main())
