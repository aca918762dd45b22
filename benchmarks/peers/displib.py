"""A DISPLIB problem on CP-SAT: `python -m benchmarks.peers.displib PROBLEM.json SECONDS`. It runs in .venv-peers.

A train's path is a flow. Two operations that share a resource get a Boolean for their order. Each event has a rank
besides its time, which orders the events of one second and so rules out swaps. It prints a JSON line for each better
solution, and the last with its events.
"""

import json
import sys
import time
from collections import defaultdict
from itertools import combinations
from pathlib import Path
from typing import Any, NamedTuple

from ortools.sat.python import cp_model


class Step(NamedTuple):
    """An operation's variables. An exit has no end."""

    train: int
    operation: int
    runs: Any
    start: Any
    start_rank: Any
    end: Any
    end_rank: Any


def build(problem):
    model, users, trains = cp_model.CpModel(), defaultdict(list), []
    operations = [operation for train in problem["trains"] for operation in train]
    lengths = (each.get("min_duration", 0) + max(_releases(each).values(), default=0) for each in operations)
    horizon = max(each.get("start_lb", 0) for each in operations) + sum(lengths)
    ranks = len(operations) if any(0 in _releases(each).values() for each in operations) else 0
    for number, train in enumerate(problem["trains"]):
        trains.append(steps := _path(model, number, train, horizon, ranks))
        for step, operation in zip(steps, train, strict=True):
            for resource, release in _releases(operation).items():
                users[resource].append((step, release))
    orders = {}
    for pair in (pair for each in users.values() for pair in combinations(each, 2)):
        (one, _), (other, _) = pair
        if one.train != other.train:
            if (key := (one[:2], other[:2])) not in orders:
                orders[key] = model.new_bool_var("")
            _precede(model, *pair[0], other, [orders[key], one.runs, other.runs])
            _precede(model, *pair[1], one, [~orders[key], one.runs, other.runs])
    costs = (
        _cost(model, cost, trains[cost["train"]][cost["operation"]], horizon) for cost in problem["objective"]
    )
    model.minimize(sum(costs))
    return model, [step for steps in trains for step in steps]


def _path(model, number, train, horizon, ranks):
    runs = [model.new_bool_var("") for _ in train]
    starts = [model.new_int_var(each.get("start_lb", 0), each.get("start_ub", horizon), "") for each in train]
    events = [(start, model.new_int_var(0, ranks, "")) for start in starts]
    entering, steps = defaultdict(list), []
    for index, operation in enumerate(train):
        successors, end = operation["successors"], (None, None)
        edges = [runs[index]] if len(successors) == 1 else [model.new_bool_var("") for _ in successors]
        model.add(runs[index] == (sum(entering[index]) if index else 1))
        model.add(runs[index] == (sum(edges) if edges else 1))
        if successors:
            end = events[successors[0]]
            if successors[1:]:
                end = model.new_int_var(0, horizon, ""), model.new_int_var(0, ranks, "")
            model.add(end[0] >= starts[index] + operation.get("min_duration", 0)).only_enforce_if(runs[index])
            model.add(end[1] >= events[index][1] + bool(ranks)).only_enforce_if(runs[index])
        for successor, taken in zip(successors, edges, strict=True):
            entering[successor].append(taken)
            for own, theirs in zip(end, events[successor], strict=True) if successors[1:] else ():
                model.add(own == theirs).only_enforce_if(taken)
        steps.append(Step(number, index, runs[index], *events[index], *end))
    return steps


def _precede(model, first, release, second, when):
    if first.end is None:
        model.add_bool_or([~literal for literal in when])
        return
    model.add(second.start >= first.end + release).only_enforce_if(when)
    if not release:
        model.add(second.start_rank > first.end_rank).only_enforce_if(when)


def _releases(operation):
    return {use["resource"]: use.get("release_time", 0) for use in operation.get("resources", ())}


def _cost(model, cost, step, horizon):
    late, is_late, threshold = (
        model.new_int_var(0, horizon, ""),
        model.new_bool_var(""),
        cost.get("threshold", 0),
    )
    model.add(late >= step.start - threshold).only_enforce_if(step.runs)
    if cost.get("increment"):
        model.add(step.start < threshold).only_enforce_if(step.runs, ~is_late)
    return cost.get("coeff", 0) * late + cost.get("increment", 0) * is_late


class _Reporter(cp_model.CpSolverSolutionCallback):
    def __init__(self):
        super().__init__()
        self.began = time.monotonic()

    def on_solution_callback(self):
        print(
            json.dumps({"seconds": time.monotonic() - self.began, "value": self.objective_value}), flush=True
        )


def main():
    model, steps = build(json.loads(Path(sys.argv[1]).read_text()))
    solver = cp_model.CpSolver()
    solver.parameters.num_workers, solver.parameters.max_time_in_seconds = 2, float(sys.argv[2])
    if solver.solve(model, _Reporter()) in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        value = solver.value
        events = sorted(
            (value(step.start), value(step.start_rank), *step[:2]) for step in steps if value(step.runs)
        )
        print(json.dumps({"events": [{"time": at, "train": t, "operation": o} for at, _, t, o in events]}))


if __name__ == "__main__":
    main()
