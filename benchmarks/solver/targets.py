"""The speed targets, each judged on the runs made for it. Times count from the launch of the process."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from statistics import median
from typing import NamedTuple

from benchmarks.solver.runs import Run
from benchmarks.solver.trials import LARGE_NETWORKS, TEN_DAYS

_REACHED_BEFORE = {"regional-1-18h": 304_720}
"""A tighter bound must not come at the cost of these values."""


class Verdict(NamedTuple):
    scenarios: str
    target: str
    measured: str
    met: bool | None
    """`None` where a run that it needs is missing or was too short."""


Judge = Callable[[Sequence[Run], dict[str, Run]], Iterator[Verdict]]
"""Takes meetpass's runs on one backend, and CP-SAT's by scenario."""


def seconds(value: float) -> str:
    return "–" if math.isinf(value) else f"{value:.2f} s" if value < 10 else f"{value:.1f} s"


def number(value: float | None) -> str:
    return "–" if value is None or math.isinf(value) else f"{value:,.1f}".removesuffix(".0")


def _proof(ours: Sequence[Run], peer: dict[str, Run], times: int = 10) -> Iterator[Verdict]:
    for run in ours:
        measured, met = seconds(run.proof_s), None if math.isfinite(run.proof_s) else False
        if met is None and (other := peer.get(run.scenario)) and other.status != "failed":
            ratio, proved = other.total_s / run.proof_s, math.isfinite(other.proof_s)
            over = "" if proved else "over "
            measured += f" against {over}{seconds(other.total_s)}: {over}{ratio:.1f} times"
            met = ratio >= times or (False if proved else None)
        yield Verdict(
            run.scenario, f"proved {f'{times} times ' * (times > 1)}sooner than CP-SAT", measured, met
        )


def _first(run: Run, within_s: float) -> Verdict:
    return Verdict(
        run.scenario, f"a timetable in {within_s} s", seconds(run.first_s), run.first_s <= within_s
    )


def _reaches(run: Run, peer: dict[str, Run], within_s: float) -> Verdict:
    value = run.value_at(within_s)
    if run.known_value is None:
        return _no_worse(run, within_s, peer.get(run.scenario), within_s)
    reached = min((at for at, found in run.trace if found <= run.known_value), default=math.inf)
    measured = number(value) + (f"; reached in {seconds(reached)}" if math.isfinite(reached) else "")
    target = f"{number(run.known_value)} or better in {within_s} s"
    return Verdict(run.scenario, target, measured, value <= run.known_value)


def _no_worse(run: Run, after_s: float, other: Run | None, peer_after_s: float) -> Verdict:
    """The peer's seconds are counted from the start of its search."""
    target = f"after {after_s} s, no worse than CP-SAT after {peer_after_s} s"
    value = run.value_at(after_s)
    if not other or other.status == "failed" or (other.limit_s < peer_after_s and math.isinf(other.proof_s)):
        return Verdict(run.scenario, target, number(value), None)
    theirs = other.value_at(other.total_s - other.solve_s + peer_after_s)
    if other.limit_s == peer_after_s and other.value is not None:
        theirs = other.value
    measured = f"{number(value)} against {number(theirs)}"
    return Verdict(run.scenario, target, measured, math.isfinite(value) and value <= theirs + 1e-6)


def _gap(run: Run, most: float, after_s: float) -> Verdict:
    met = run.gap <= most or (None if run.limit_s < after_s else False)
    return Verdict(run.scenario, f"a gap of {most:.0%} in {after_s} s", f"{run.gap:.2%}", met)


def _value(ours: Sequence[Run], peer: dict[str, Run]) -> Iterator[Verdict]:
    return (_reaches(run, peer, 20) for run in ours)


def _day(ours: Sequence[Run], peer: dict[str, Run]) -> Iterator[Verdict]:
    for run in ours:
        yield _first(run, 2)
        yield _reaches(run, peer, 10)
        yield _gap(run, 0.01, 10)
        yield Verdict(
            run.scenario, "under 1 GB", f"{run.peak_mb:.0f} MB", bool(run.trace) and run.peak_mb < 1000
        )


def _regional(ours: Sequence[Run], peer: dict[str, Run]) -> Iterator[Verdict]:
    for run in ours:
        yield _first(run, 5)
        yield _reaches(replace(run, known_value=_REACHED_BEFORE.get(run.scenario, run.known_value)), peer, 60)
        if run.trains > 50:
            yield _gap(run, 0.02, 60)


def _displib(ours: Sequence[Run], _: dict[str, Run]) -> Iterator[Verdict]:
    """Our rules hand a track over a second later than DISPLIB's, so a record is matched within half a percent."""
    for run in ours:
        share, within_s = 0.005, 10 if "critical" in run.scenario else 60
        if run.scenario.startswith(LARGE_NETWORKS):
            share, within_s = 0.1, 600
            yield _first(run, 10)
        value, record = run.value_at(within_s), run.known_value or 1
        measured = f"{number(value)} ({value / record - 1:+.1%})" + ", proved" * (run.status == "optimal")
        met = value <= (1 + share) * record
        cut_short = not met and run.limit_s < within_s and run.status != "optimal"
        target = f"within {share:.1%} of the record in {within_s} s"
        yield Verdict(run.scenario, target, measured, None if cut_short else met)


def _count(family: str, target: str, passed: dict[str, bool], may_miss: int = 0) -> Verdict:
    missed = [name for name, met in passed.items() if not met]
    measured = f"{len(passed) - len(missed)} of {len(passed)}" + f"; not {', '.join(missed)}" * bool(missed)
    return Verdict(family, target, measured, len(missed) <= may_miss)


def _dispatching(ours: Sequence[Run], peer: dict[str, Run]) -> Iterator[Verdict]:
    if provable := {run.scenario: run.proof_s <= 10 for run in ours if run.known_status != "feasible"}:
        yield _count("dispatching", "each proved in 10 s", provable)
    target = "median solve time 5 times below CP-SAT's"
    mine = median(run.solve_s for run in ours)
    if all(run.scenario in peer and peer[run.scenario].status != "failed" for run in ours):
        theirs = median(peer[run.scenario].solve_s for run in ours)
        measured = f"{seconds(mine)} against {seconds(theirs)}: {theirs / max(mine, 1e-3):.1f} times"
        yield Verdict("dispatching", target, measured, theirs >= 5 * mine)
    else:
        yield Verdict("dispatching", target, seconds(mine), None)
    for run in ours:
        if run.known_status == "feasible" and run.known_value:
            value, target = run.value_at(60), f"within 1% of {number(run.known_value)} in 60 s"
            measured = f"{number(value)} ({value / run.known_value - 1:+.1%})" if run.trace else "–"
            yield Verdict(run.scenario, target, measured, value <= 1.01 * run.known_value)


def _sidings(ours: Sequence[Run], peer: dict[str, Run]) -> Iterator[Verdict]:
    target = "never worse than CP-SAT at 10 s"
    each = {run.scenario: _no_worse(run, 10, peer.get(run.scenario), 10).met for run in ours}
    if None in each.values():
        yield Verdict("sidings", target, "–", None)
    else:
        yield _count("sidings", target, {name: bool(met) for name, met in each.items()})
    proved = {run.scenario: run.proof_s <= 60 for run in ours}
    yield _count("sidings", "11 in 12 proved in 60 s", proved, may_miss=len(proved) // 12)


def _ten_days(ours: Sequence[Run], _: dict[str, Run]) -> Iterator[Verdict]:
    runs = {run.scenario: run for run in ours}
    for day in ours:
        if long := runs.get(day.scenario + TEN_DAYS):
            slower, larger = long.first_s / day.first_s, long.peak_mb / max(day.peak_mb, 1)
            found = bool(day.trace and long.trace)
            measured = (
                f"{seconds(long.first_s)} against {seconds(day.first_s)}" + f": {slower:.1f} times" * found
            )
            target = "a timetable in 15 times one day's"
            yield Verdict(long.scenario, f"{target} time", measured, found and slower <= 15)
            measured = f"{long.peak_mb:.0f} MB against {day.peak_mb:.0f} MB: {larger:.1f} times"
            yield Verdict(long.scenario, f"{target} memory", measured, found and larger <= 15)


def _disruption(ours: Sequence[Run], peer: dict[str, Run]) -> Iterator[Verdict]:
    for run in ours:
        yield _first(run, 1)
        yield _no_worse(run, 5, peer.get(run.scenario), 30)


def _known(ours: Sequence[Run], _: dict[str, Run]) -> Iterator[Verdict]:
    proved = {run.scenario: math.isfinite(run.proof_s) and not run.faults for run in ours}
    yield _count("others", "the known answer, proved", proved)


def _closure(ours: Sequence[Run], peer: dict[str, Run]) -> Iterator[Verdict]:
    return (_no_worse(run, math.ceil(run.total_s), peer.get(run.scenario), 60) for run in ours)


def against_release(ours: Sequence[Run], release: dict[str, Run]) -> Iterator[Verdict]:
    for run in ours:
        if run.target in ("closure", "regional") and (other := release.get(run.scenario)):
            within_s = 2 if run.target == "closure" else 10
            value = run.value if run.limit_s <= within_s else run.value_at(within_s)
            target = f"in {within_s} s, as good as the release in {other.limit_s:g} s"
            met = None if None in (value, other.value) else value <= other.value
            yield Verdict(run.scenario, target, f"{number(value)} against {number(other.value)}", met)


def honesty(ours: Sequence[Run]) -> Iterator[Verdict]:
    """What every run owes, whatever it was made for."""
    right = {run.scenario: run.status != "failed" and not run.faults for run in ours}
    yield _count("all", "passes the check and contradicts no known answer", right)
    ended = [run for run in ours if run.status != "failed"]
    punctual = {run.scenario: run.solve_s <= 1.1 * run.limit_s + 1 for run in ended}
    yield _count("all", "keeps its time limit within 10% and a second", punctual)


JUDGES: dict[str, Judge] = {
    "proof": _proof,
    "tracks": partial(_proof, times=1),
    "value": _value,
    "day": _day,
    "regional": _regional,
    "displib": _displib,
    "dispatching": _dispatching,
    "sidings": _sidings,
    "ten-days": _ten_days,
    "disruption": _disruption,
    "closure": _closure,
    "known": _known,
}
