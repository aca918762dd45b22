"""Runs and verdicts as Markdown tables."""

from collections.abc import Iterator, Sequence

from benchmarks.solver.runs import PEERS, RELEASE, Run
from benchmarks.solver.tables import row
from benchmarks.solver.targets import JUDGES, against_release, honesty, number, seconds

_RUN_COLUMNS = (
    "Scenario",
    "Solver",
    "Limit",
    "Status",
    "Value",
    "Bound",
    "First",
    "Proof",
    "Solve",
    "Memory",
)
_VERDICTS = {True: "met", False: "**missed**", None: "not judged"}


def _head(columns: Sequence[str]) -> str:
    return f"{row(columns)}\n{'|---' * len(columns)}|"


RUNS_HEAD = _head(_RUN_COLUMNS)


def run_row(run: Run) -> str:
    status = f"**wrong**: {'; '.join(run.faults)}" if run.faults else run.status
    return row(
        [
            run.scenario + " (until a timetable)" * (run.target == "ten-days"),
            run.solver if run.solver in PEERS else f"meetpass, {run.solver}",
            f"{run.limit_s:.3g} s",
            f"{status}: {run.note}" if run.note else status,
            *map(number, (run.value, run.bound)),
            *map(seconds, (run.first_s, run.proof_s, run.solve_s)),
            f"{run.peak_mb:.0f} MB",
        ]
    )


def verdict_lines(runs: Sequence[Run]) -> Iterator[str]:
    """A table of targets for each backend that was run."""
    for backend in dict.fromkeys(run.solver for run in runs if run.solver not in (*PEERS, RELEASE)):
        yield f"\nTargets, meetpass on {backend}:\n"
        yield _head(("Scenarios", "Target", "Measured", "Verdict"))
        verdicts = []
        for target, judge in JUDGES.items():
            own = [run for run in runs if run.target == target]
            if ours := [run for run in own if run.solver == backend]:
                verdicts += judge(ours, {run.scenario: run for run in own if run.solver == "cp-sat"})
                verdicts += against_release(ours, {run.scenario: run for run in own if run.solver == RELEASE})
        verdicts += honesty([run for run in runs if run.solver == backend])
        yield from (row([*verdict[:3], _VERDICTS[verdict.met]]) for verdict in verdicts)
    for disagreement in disagreements(runs):
        yield f"\n**Contradiction:** {disagreement}"


def disagreements(runs: Sequence[Run]) -> list[str]:
    """Where one solver's valid timetable refutes another's proof."""
    return [
        f"on {one.scenario}, {one.solver} has a timetable worth {number(one.value)}, but {other.solver} says "
        + ("infeasible" if other.status == "infeasible" else f"none is below {number(other.bound)}")
        for one in runs
        if one.value is not None and not one.faults
        for other in runs
        if other.scenario == one.scenario
        and (other.status == "infeasible" or (other.bound or 0) > one.value + 1e-3)
    ]
