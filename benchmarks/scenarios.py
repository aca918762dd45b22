"""The scenarios that benchmarks run on: seeded generators of our own, and folders with known answers."""

import copy
import csv
import json
import random
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import Any

from meetpass.scenario.values import Document, parse_clock

HOUR = 3600
DAY = 24 * HOUR
URBAN_EXAMPLE = Path(__file__).parent.parent / "examples" / "urban-14.json"


@dataclass(frozen=True, slots=True)
class Case:
    """A scenario, and what is known about its first objective level."""

    name: str
    family: str
    document: Document
    status: str | None = None
    """`optimal` or `infeasible` where that is proved, `feasible` where `value` is only the best known."""
    value: float | None = None
    bound: float | None = None

    @property
    def trains(self) -> int:
        return sum(service.get("count", 1) for service in self.document["services"])


def urban(
    name: str = "urban-14",
    *,
    count: int = 9,
    interval_s: int | Document = 560,
    clock_face: bool = False,
    rate_mps2: float = 1.0,
    **rules: Any,
) -> Document:
    """The paper's line with `count` trams each way. Other keywords replace entries of `rules`."""
    document: Document = json.loads(URBAN_EXAMPLE.read_text(encoding="utf-8"))
    document["name"] = name
    document["rules"] |= rules
    for stock in document["rolling_stock"]:
        stock |= {"acceleration_mps2": rate_mps2, "braking_mps2": rate_mps2}
    for service in document["services"]:
        service |= {"count": count, "interval_s": interval_s, "clock_face": clock_face}
    return document


def with_slow_loops(document: Document, name: str, **loop: float) -> Document:
    """Every site with two tracks lists them: a main track, and a loop with these fields."""
    for site in document["line"]["sites"]:
        if site["type"] != "halt":
            site["tracks"] = [{"name": "main"}, {"name": "loop", **loop}]
    return document | {"name": name}


def regional(hours: int = 6, seed: int = 1) -> Document:
    """About 100 km with 24 sites. Each way: a local hourly, an express every 2 h, a freight every 4 h.

    That makes 22 trains in 6 hours and 64 in 18. The line depends on the seed alone.
    """
    rng = random.Random(f"regional-{seed}")
    kinds = ["station"]
    while len(kinds) < 23:
        kinds.append(rng.choice(["station", "loop"] + ["halt"] * (kinds[-1] != "halt")))
    sites = [
        {"id": f"R{number}", "type": kind, "dwell_s": {"min": 0, "max": 120 if kind == "halt" else 1800}}
        for number, kind in enumerate([*kinds, "station"], 1)
    ]
    sections = [
        {"length_m": rng.randrange(2500, 6000), "speed_limit_kmh": rng.choice([80, 100, 120])}
        for _ in sites[1:]
    ]
    platforms = [site for site in sites[1:-1] if site["type"] != "loop"]
    stations = [site for site in platforms if site["type"] == "station"]
    services = []
    for stock, priority, every_s, window_s, stops in (
        ("local", 1, HOUR, 300, platforms),
        ("express", 2, 2 * HOUR, 600, stations[1::3]),
        ("freight", 0, 4 * HOUR, 1800, []),
    ):
        for letter, first, last in (("U", sites[0], sites[-1]), ("D", sites[-1], sites[0])):
            start = 5 * HOUR + rng.randrange(0, every_s, 300)
            services += [
                {
                    "id": f"{stock}-{letter}{number}",
                    "from": first["id"],
                    "to": last["id"],
                    "rolling_stock": stock,
                    "priority": priority,
                    "departure": {"earliest": earliest, "latest": earliest + window_s},
                    "calls": [{"site": s["id"], "dwell_s": s["dwell_s"] | {"min": 40}} for s in stops],
                }
                for number, earliest in enumerate(range(start, start + hours * HOUR, every_s), 1)
            ]
    return {
        "name": f"regional-{hours}h-{seed}",
        "line": {"sites": sites, "sections": sections},
        "rolling_stock": [
            _stock("local", 120, 0.8, 0.7, mass_t=110),
            _stock("express", 140, 0.5, 0.6, mass_t=380),
            _stock("freight", 70, 0.2, 0.3, mass_t=1200),
        ],
        "services": services,
        "rules": {"following_headway_s": 120, "opposing_headway_s": 30, "site_clearance_s": 30},
        "objective": [{"travel_time": 1}],
    }


def _stock(name: str, kmh: float, acceleration: float, braking: float, mass_t: float) -> Document:
    return {
        "id": name,
        "max_speed_kmh": kmh,
        "acceleration_mps2": acceleration,
        "braking_mps2": braking,
        "mass_t": mass_t,
        "resistance": {"a_kn": mass_t / 50, "c_kn_per_kmh2": 0.0008},
    }


def dispatching(trains: int = 12, seed: int = 1, *, sidings: bool = False) -> Document:
    """A dispatcher's view at 06:00 of 28 sites: fixed running times, some trains late, least final delay.

    Sites hold any number of trains, unless `sidings` gives them one to four tracks.
    """
    rng = random.Random(f"dispatching-{trains}-{seed}")
    tracks = [4, *(rng.choice([1, 2, 2, 2, 2, 2, 3]) for _ in range(26)), 4]
    run_s = [rng.randrange(90, 480, 10) for _ in tracks[1:]]
    services = []
    for number in range(trains):
        route = list(range(len(tracks)))[:: 1 if number % 2 else -1]
        under_way = number < trains // 4
        route = route[rng.randrange(2, 20) if under_way else rng.choice([0, 0, 8]) :]
        planned = 6 * HOUR + (0 if under_way else number * 900 + rng.randrange(0, 900, 60))
        late_s = rng.choice([0, 0, rng.randrange(120, 1500, 30)])
        services.append(_timed_train(rng, str(number + 1), route, run_s, planned, late_s))
    return {
        "name": f"{'sidings' if sidings else 'dispatching'}-{trains}-{seed}",
        "line": {
            "sites": [{"id": f"S{n}", "tracks": own if sidings else 50} for n, own in enumerate(tracks)],
            "sections": [{"tracks": 2 if index < 3 else 1} for index in range(len(run_s))],
        },
        "services": services,
        "rules": {
            "absolute_block": True,
            "following_headway_s": 0,
            "opposing_headway_s": 10 if sidings else 0,
        },
        "objective": [{"delay": 1}],
    }


def _timed_train(
    rng: random.Random, name: str, route: list[int], run_s: list[int], planned: int, late_s: int
) -> Document:
    """A train that may not leave any site ahead of its plan, and aims at its planned last arrival."""
    freight = rng.random() < 0.3
    calls: list[Document] = []
    clock = planned
    for before, site in pairwise(route):
        running = run_s[min(before, site)] * (13 if freight else 10) // 10
        calls.append({"site": f"S{site}", "run_s": running})
        clock += running
        if site == route[-1]:
            calls[-1]["arrival"] = {"target": clock}
        else:
            dwell = 0 if freight else rng.choice([0, 30, 30, 60])
            clock += dwell + rng.choice([0, 0, 0, 30, 120])
            calls[-1] |= {"dwell_s": {"min": dwell}, "departure": {"earliest": clock}}
    return {
        "id": name,
        "from": f"S{route[0]}",
        "to": f"S{route[-1]}",
        "departure": {"earliest": planned + late_s},
        "calls": calls,
    }


def stretch(document: Document, days: int = 10) -> Document:
    """A scenario's services, links and closures repeated every 24 hours. Day 2's `U` is `d2-U`."""
    longer = {key: value for key, value in document.items() if key not in ("baseline", "previous_plan")}
    longer["name"] = f"{document.get('name', 'scenario')}-{days}-days"
    for key in ("services", "links", "closures"):
        longer[key] = [
            _on_day(key, copy.deepcopy(item), day) for day in range(days) for item in document.get(key, [])
        ]
    return longer


def _on_day(kind: str, item: Document, day: int) -> Document:
    prefix = f"d{day + 1}-"
    if kind == "links":
        return item | {end: prefix + item[end] for end in ("from", "to")}
    if kind == "closures":
        item["exempt"] = [prefix + train for train in item.get("exempt", [])]
        return item | {edge: _later(item[edge], day) for edge in ("start", "end")}
    for owner in (item, *item.get("calls", [])):
        owner |= {event: _later(owner[event], day) for event in ("arrival", "departure") if event in owner}
    return item | {"id": prefix + item["id"]}


def _later(when: Any, days: int) -> Any:
    """A time or a window, some days on."""
    if isinstance(when, dict):
        return {key: _later(time, days) for key, time in when.items()}
    if when is None:
        return None
    return (parse_clock(when) if isinstance(when, str) else when) + days * DAY


def own_cases() -> Iterator[Case]:
    """The generated families. A `feasible` value is the optimum of a stricter scenario."""
    for document, status, value in (
        (urban(), "optimal", 19_182),
        (urban("urban-14-up-first", meet_order="priority_up_first"), "optimal", 19_856),
        (urban("urban-14-slow", rate_mps2=0.5), "optimal", 20_776),
        (urban("urban-14-wide", opposing_headway_s=30), "optimal", 20_342),
        (urban("urban-14-slow-wide", rate_mps2=0.5, opposing_headway_s=30), "optimal", 25_657),
        (urban("urban-14-clock-face", clock_face=True), "optimal", 19_305),
        (urban("urban-14-day-clock-face", count=116, clock_face=True), "optimal", 248_820),
        (urban("urban-14-flexible", interval_s={"min": 500, "max": 620}), "feasible", 19_182),
        (urban("urban-14-x30", count=30), "feasible", 64_350),
        (urban("urban-14-day", count=116), "feasible", 248_820),
    ):
        yield Case(document["name"], "urban", document, status, value)
    for name, loop, value in (
        ("urban-14-turnouts", {"turnout_kmh": 10, "length_m": 60}, 19_536),
        ("urban-14-slow-loops", {"extra_s": 5}, 19_267),
    ):
        yield Case(name, "tracks", with_slow_loops(urban(), name, **loop), "optimal", value)
    for document in (regional(6), regional(18)):
        yield Case(document["name"], "regional", document)
    for family in ("dispatching", "sidings"):
        for trains in (6, 12, 18, 24):
            for seed in (1, 2):
                document = dispatching(trains, seed, sidings=family == "sidings")
                yield Case(document["name"], family, document)


def folder_cases(folder: Path) -> Iterator[Case]:
    """The scenarios listed with a status in the expected.csv of a folder, or of its subfolders."""
    for table in [*folder.glob("expected.csv"), *sorted(folder.glob("*/expected.csv"))]:
        for row in csv.DictReader(table.read_text(encoding="utf-8-sig").splitlines()):
            if "status" in row and (path := table.parent / f"{row['scenario']}.json").exists():
                name, document = row["scenario"], json.loads(path.read_bytes())
                value, bound = (float(row[key]) if row.get(key) else None for key in ("value", "bound"))
                yield Case(name, table.resolve().parent.name, document, row["status"], value, bound)
