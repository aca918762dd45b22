"""Solve a prepared problem level by level, and the command line that both peers share."""

import argparse
import json
import math
import time
from collections.abc import Callable
from fractions import Fraction
from pathlib import Path
from typing import Any

from benchmarks.peers.model import Model
from benchmarks.peers.rules import Rules


def solve_levels(
    model: Model, problem: dict[str, Any], seconds: float, found: Callable[[float], None] = lambda _: None
) -> dict[str, Any]:
    """The status, the least value and bound reached on each level, and the last level's times.

    `found` is called with each better value of the first level. The clock starts once the rules are written.
    """
    rules = Rules(model, problem)
    started = time.monotonic()
    answer: dict[str, Any] = {"status": "optimal", "values": [], "bounds": [], "times": None}
    for index, level in enumerate(problem["levels"]):
        objective, scale = rules.objective(level), level["scale"]
        status, bound, value_of = model.minimise(
            objective,
            max(0.01, started + seconds - time.monotonic()),
            lambda value, index=index, scale=scale: None if index else found(value / scale),
        )
        answer["bounds"].append(None if bound is None else bound / scale)
        if value_of:
            answer["values"].append(value_of(objective) / scale)
            answer["times"] = [
                [[value_of(stay.arrival.time), value_of(stay.departure.time)] for stay in run.stays.values()]
                for run in rules.runs
            ]
        if status != "optimal":
            answer["status"] = "feasible" if answer["times"] else status
            break
        model.add(objective <= math.floor(value_of(objective) * (1 + Fraction(level["tolerance"]))))
    return answer | {"seconds": time.monotonic() - started}


def main(new_model: Callable[[], Model]) -> None:
    """Solve problem files in turn. Prints a JSON line for each better timetable, and one for each answer."""
    parser = argparse.ArgumentParser()
    parser.add_argument("problems", type=Path, nargs="+")
    parser.add_argument("seconds", type=float)
    arguments = parser.parse_args()
    for problem in arguments.problems:
        answer = solve_levels(
            new_model(),
            json.loads(problem.read_bytes()),
            arguments.seconds,
            lambda value: print(json.dumps({"at": time.time(), "value": value}), flush=True),
        )
        print(json.dumps(answer | {"at": time.time()}))
