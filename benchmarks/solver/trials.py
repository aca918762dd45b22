"""Which scenarios each target is tried on, and for how long."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from benchmarks.scenarios import HOUR, Case, stretch
from meetpass import api
from meetpass.scenario.values import Document

TEN_DAYS = "-10-days"
LARGE_NETWORKS = "nor4", "nor5"


@dataclass(frozen=True, slots=True)
class Trial:
    target: str
    case: Case
    limit_s: float
    peer_limit_s: float | None
    """`None` is as long as it takes to lose by a factor of ten. 0 leaves the peers out."""


def trials(cases: Sequence[Case]) -> Iterator[Trial]:
    """A `disruption` or `closure` trial holds the case as it is before the disruption."""
    own = [_trial(case) for case in cases]
    yield from own
    days = [trial.case for trial in own if trial.target == "day"]
    regional = [trial.case for trial in own if trial.target == "regional"]
    busiest = sorted(regional, key=lambda case: len(case.document["services"]))[-1:]
    for case in days + busiest:
        yield Trial("ten-days", case, 60, 0)
        yield Trial("ten-days", Case(case.name + TEN_DAYS, case.family, stretch(case.document)), 180, 0)
    for case in [case for case in cases if case.name == "urban-14"] + busiest:
        yield Trial("disruption", case, 5, 30)
    yield from (Trial("closure", case, 2, 60) for case in busiest)


def _trial(case: Case) -> Trial:
    services = case.document["services"]
    if case.family == "urban" and not any(service.get("clock_face") for service in services):
        if case.status == "optimal":
            return Trial("proof", case, 60, None)
        if case.trains > 100:
            return Trial("day", case, 10, 10)
        return Trial("value", case, 20, 20)
    if case.family == "tracks":
        return Trial("tracks", case, 60, 60)
    if case.family == "regional":
        return Trial("regional", case, 60, 60)
    if case.family == "displib":
        limit_s = 10 if "critical" in case.name else 600 if case.name.startswith(LARGE_NETWORKS) else 60
        return Trial("displib", case, limit_s, limit_s)
    if case.name.startswith("sidings"):
        return Trial("sidings", case, 60, 10)
    if case.family in ("norway", "dispatching"):
        return Trial("dispatching", case, 60 if case.status == "feasible" else 10, 10)
    return Trial("known", case, 60, 60)


def disrupted(document: Document, plan: list[Any]) -> Document:
    """The scenario to re-plan when a train is 4 minutes late and a section is closed for 5.

    The train is the middle one to set out, held at its third site. The section is the middle one of the line,
    and closes two minutes after that train should have left.
    """
    train = sorted(plan, key=lambda train: train["calls"][0]["departure_s"])[len(plan) // 2]
    call = train["calls"][2]
    now = call["departure_s"]
    sites = document["line"]["sites"]
    before, after = (site["id"] for site in sites[len(sites) // 2 - 1 :][:2])
    disruption = {
        "now": now,
        "delays": [{"train": train["id"], "site": call["site"], "departure": now + 240}],
        "closures": [{"from": before, "to": after, "start": now + 120, "end": now + 420}],
    }
    return api.replan_scenario(document, plan, disruption)


def closed(document: Document, plan: list[Any]) -> Document:
    """The scenario to re-plan at 08:00, when a section a quarter of the way along is about to close for 45 minutes."""
    sites, now = document["line"]["sites"], 8 * HOUR
    before, after = (site["id"] for site in sites[len(sites) // 4 - 1 :][:2])
    closure = {"from": before, "to": after, "start": now + 300, "end": now + 3000}
    return api.replan_scenario(document, plan, {"now": now, "closures": [closure]})
