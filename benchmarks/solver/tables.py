"""The tables of docs/performance.md, from meetpass on HiGHS and whichever other solvers were run."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from statistics import median

from benchmarks.solver.runs import Run
from benchmarks.solver.targets import number, seconds

Solvers = dict[str, Run]
"""The runs on one scenario."""
Table = Callable[[Sequence[Solvers]], Iterator[Sequence[str]]]
"""Gives the heads of the columns, and then the rows."""

_OTHERS = {"release": "Last release", "gurobi": "Gurobi", "cbc": "CBC", "big-m": "Big-M"}


def row(cells: Iterable[str]) -> str:
    return f"| {' | '.join(cell.replace('|', '/') for cell in cells)} |"


def table_lines(runs: Sequence[Run]) -> Iterator[str]:
    for title, (targets, table) in _TABLES.items():
        scenarios: dict[str, Solvers] = {}
        for run in runs:
            if run.target in targets:
                scenarios.setdefault(run.scenario, {})[run.solver] = run
        if ours := [solvers for solvers in scenarios.values() if "highs" in solvers]:
            heads, *rows = table(ours)
            yield from (f"\n## {title}\n", row(heads), "|---" + "|--:" * (len(heads) - 1) + "|")
            yield from map(row, rows)


def _proof_time(run: Run | None) -> str:
    if run is None or run.status == "failed":
        return "–"
    return seconds(run.proof_s) if math.isfinite(run.proof_s) else f"over {run.limit_s:g} s"


def _value(run: Run | None) -> str:
    return "–" if run is None else "none" if run.value is None else number(run.value)


def _proofs(scenarios: Sequence[Solvers]) -> Iterator[Sequence[str]]:
    others = [name for name in _OTHERS if any(name in solvers for solvers in scenarios)]
    yield "Scenario", "Optimum", "HiGHS", "CP-SAT", *(_OTHERS[name] for name in others)
    for solvers in scenarios:
        times = (_proof_time(solvers.get(name)) for name in ("highs", "cp-sat", *others))
        yield solvers["highs"].scenario, number(solvers["highs"].known_value), *times


def _values(scenarios: Sequence[Solvers]) -> Iterator[Sequence[str]]:
    yield "Scenario", "Trains", "Limit", "First", "Value", "Bound", "Gap", "Last release", "CP-SAT"
    for solvers in scenarios:
        run = solvers["highs"]
        size = run.scenario, str(run.trains), f"{run.limit_s:g} s", seconds(run.first_s)
        gap = f"{run.gap:.1%}" if math.isfinite(run.gap) else "–"
        yield (
            *size,
            _value(run),
            number(run.bound),
            gap,
            _value(solvers.get("release")),
            _value(solvers.get("cp-sat")),
        )


def _records(scenarios: Sequence[Solvers]) -> Iterator[Sequence[str]]:
    yield "Problem", "Trains", "Record", "Value", "Found", "Proved", "CP-SAT", "Proved"
    for solvers in scenarios:
        run, peer = solvers["highs"], solvers.get("cp-sat")
        found = seconds(run.trace[-1][0] if run.trace else math.inf)
        ours = _value(run), found, _proof_time(run)
        yield run.scenario, str(run.trains), number(run.known_value), *ours, _value(peer), _proof_time(peer)


def _families(scenarios: Sequence[Solvers]) -> Iterator[Sequence[str]]:
    yield "Cases", "Count", "Proved", "Median solve", "CP-SAT proved", "Median solve"
    for target in dict.fromkeys(solvers["highs"].target for solvers in scenarios):
        own = [solvers for solvers in scenarios if solvers["highs"].target == target]
        cells = [target, str(len(own))]
        for name in ("highs", "cp-sat"):
            runs = [solvers[name] for solvers in own if name in solvers]
            proved = sum(math.isfinite(run.proof_s) for run in runs)
            cells += (str(proved), seconds(median(run.solve_s for run in runs))) if runs else ("–", "–")
        yield cells


_TABLES: dict[str, tuple[Sequence[str], Table]] = {
    "Proofs": (["proof"], _proofs),
    "Whole days": (["value", "day", "regional"], _values),
    "DISPLIB": (["displib"], _records),
    "Dispatching on lines": (["dispatching", "sidings"], _families),
    "Re-plans": (["disruption", "closure"], _values),
}
