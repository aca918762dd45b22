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

from meetpass.displib.check import check_solution
from meetpass.displib.documents import DisplibResult, parse_displib
from meetpass.formats.displib_file import read_displib


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("folder", type=Path, nargs="?")
    parser.add_argument("--seconds", default="60", help="for each problem (60)")
    parser.add_argument("--only", nargs="+", default=[""], help="the problems whose names begin so")
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as generated:
        for trains in () if args.folder else (4, 8, 16, 32):
            Path(generated, f"line_{trains:02}.json").write_text(json.dumps(single_track(trains)))
        folder = args.folder or Path(generated)
        rows = (folder / "best.csv").read_text().splitlines() if (folder / "best.csv").exists() else []
        best = {row["problem"]: int(row["best_known"]) for row in csv.DictReader(rows)}
        paths = (path for path in sorted(folder.glob("*.json*")) if ".solution." not in path.name)
        print(
            "| Problem | Trains | Best known | Value | Bound | First solution | Proved |\n|---|" + "--:|" * 6
        )
        sound = [run(path, best, args.seconds) for path in paths if path.name.startswith(tuple(args.only))]
    return int(not all(sound))


def run(path: Path, best: dict[str, int], seconds: str) -> bool:
    name, problem = path.name.partition(".")[0], parse_displib(read_displib(path.read_bytes()))
    command = [
        sys.executable,
        "-m",
        "meetpass",
        "displib",
        "solve",
        path,
        "--json",
        "--trace",
        "--time-limit",
        seconds,
    ]
    result = DisplibResult.model_validate_json(
        subprocess.run(command, stdout=subprocess.PIPE, check=False).stdout
    )
    value, bound = (
        result.solution and check_solution(problem, result.solution).value,
        result.objective[0].bound,
    )
    first = next((f"{point.seconds:.1f} s" for point in result.trace if point.value is not None), "none")
    proved = f"{result.solver.seconds:.1f} s" if result.solve_status == "optimal" else "no"
    numbers = (
        "" if each is None else f"{each:,.0f}" for each in (len(problem.trains), best.get(name), value, bound)
    )
    print(f"| {name} | {' | '.join(numbers)} | {first} | {proved} |", flush=True)
    return value is not None and bound <= best.get(name, value)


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
