"""How fast running times and speed profiles are worked out, and what a little more travel time saves."""

import argparse
import json
import random
import time
from collections.abc import Callable, Iterator
from itertools import pairwise
from math import sqrt
from pathlib import Path
from typing import Any

import numpy as np

import meetpass
from benchmarks.scenarios import regional
from meetpass.physics.driving import Driver
from meetpass.physics.running import running_bounds
from meetpass.scenario.trains import expand_trains
from meetpass.scenario.values import Document

HILLY = Path(__file__).parent.parent / "examples" / "hilly.json"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--scenarios", type=Path, metavar="FOLDER", help="also run physics/*-realworld.json")
    folder = parser.parse_args().scenarios
    lines = list(long_lines())
    if folder:
        paths = [*folder.glob("*-realworld.json"), *folder.glob("physics/*-realworld.json")]
        if not paths:
            parser.error(f"{folder} holds no physics/*-realworld.json")
        lines += [(path.stem, json.loads(path.read_bytes())) for path in sorted(paths)]
    table("100 km flat out|Run, s|Took, s (target 0.5)|Plain 1 m steps: run, s|Took, s", map(flat_out, lines))
    table("64 trains|Profiles|Took, s (target 5)|Energy, kWh|Flat out, kWh|Saved", days())
    table("Hilly example|Status|Travel time, s|Energy, kWh|Saved|Curves' error, kWh|Took, s", trade_off())


def table(heading: str, rows: Iterator[tuple[object, ...]]) -> None:
    names = heading.split("|")
    print(f"| {' | '.join(names)} |\n|{'---|' * len(names)}")
    for row in rows:
        print(f"| {' | '.join(map(str, row))} |", flush=True)
    print()


def timed(action: Callable[[], Any]) -> tuple[Any, str]:
    began = time.perf_counter()
    return action(), f"{time.perf_counter() - began:.3f}"


def hills(rng: random.Random, length_m: int, count: int) -> list[Document]:
    cuts = [0, *sorted(rng.sample(range(1, length_m), count - 1)), length_m]
    return [{"from_m": a, "to_m": b, "permille": round(rng.uniform(-15, 15), 1)} for a, b in pairwise(cuts)]


def long_lines() -> Iterator[tuple[str, Document]]:
    """The hilly example's trains on one section of 100 km with 300 gradients and 50 speed limits."""
    rng = random.Random("long line")
    limits = [
        {"from_m": start, "to_m": start + rng.randrange(200, 1500), "kmh": rng.choice([40, 60, 80, 100])}
        for start in range(0, 100_000, 2000)
    ]
    section = {"length_m": 100_000, "speed_limit_kmh": 140, "speed_limits": limits}
    line = {
        "sites": [{"id": "A"}, {"id": "B"}],
        "sections": [section | {"gradients": hills(rng, 100_000, 300)}],
    }
    for stock in json.loads(HILLY.read_bytes())["rolling_stock"]:
        service = {"id": "T", "from": "A", "to": "B", "rolling_stock": stock["id"], "departure": 0}
        yield f"generated, {stock['id']}", {"line": line, "rolling_stock": [stock], "services": [service]}


def flat_out(case: tuple[str, Document]) -> tuple[object, ...]:
    """From the document to the answer, validation included."""
    name, document = case
    answer, took = timed(lambda: meetpass.running_times(document))
    plain, plain_took = timed(
        lambda: metre_by_metre(document["rolling_stock"][0], document["line"]["sections"][0])
    )
    return (
        name,
        f"{answer.services[0].sections[0].patterns[0].flat_out_s:.1f}",
        took,
        f"{plain:.1f}",
        plain_took,
    )


def metre_by_metre(stock: Document, section: Document) -> float:
    """The flat-out time as a textbook has it: a pass back for braking, and one forward for power."""
    length, drag = round(section["length_m"]), stock["resistance"]
    caps = np.full(length + 1, min(section["speed_limit_kmh"], stock["max_speed_kmh"]), dtype=float)
    for limit in section["speed_limits"]:
        stretch = caps[round(limit["from_m"]) : round(limit["to_m"] + stock["length_m"]) + 1]
        np.minimum(stretch, limit["kmh"], out=stretch)
    permille = np.zeros(length)
    for gradient in section["gradients"]:
        permille[round(gradient["from_m"]) : round(gradient["to_m"])] = gradient["permille"]
    squares = [*((caps[:-1] / 3.6) ** 2).tolist(), 0.0]
    for metre in reversed(range(length)):
        squares[metre] = min(squares[metre], squares[metre + 1] + 2 * stock["braking_mps2"])
    speeds, forces = np.array([(p["speed_kmh"], p["force_kn"]) for p in stock["tractive_effort"]]).T.copy()
    speed = seconds = 0.0
    for slope, allowed in zip(permille.tolist(), squares[1:], strict=True):
        kmh = speed * 3.6
        force = float(np.interp(kmh, speeds, forces)) - stock["mass_t"] * 9.81e-3 * slope
        force -= drag["a_kn"] + drag["b_kn_per_kmh"] * kmh + drag["c_kn_per_kmh2"] * kmh**2
        rate = min(
            force / stock["mass_t"] / stock["rotating_mass_factor"], stock.get("acceleration_mps2", 10)
        )
        after = sqrt(min(speed**2 + 2 * rate, allowed))
        speed, seconds = after, seconds + 2 / (speed + after)
    return seconds


def days() -> Iterator[tuple[object, ...]]:
    """Every profile of a regional day in which no two trains have the same times, so no work is shared."""
    level, hilly, rng = regional(18), regional(18), random.Random("hills")
    for section in hilly["line"]["sections"]:
        section["gradients"] = hills(rng, section["length_m"], 6)
    for name, document in (("level", level), ("with hills", hilly)):
        scenario = meetpass.load_scenario(document)
        trains = expand_trains(scenario)
        bounds = running_bounds(scenario, trains)

        def energies(slowest: float, scenario=scenario, trains=trains, bounds=bounds) -> list[float]:
            driver, rng, found = Driver(scenario), random.Random("times"), []
            for train, legs in zip(trains, bounds, strict=True):
                stops = [rng.random() < 0.1 or not train.may_pass(call) for call in range(len(train.calls))]
                times = [(0, 0)]
                for leg, pattern in zip(legs, pairwise(stops), strict=True):
                    arrival = times[-1][1] + int(leg[pattern].least * rng.uniform(1, slowest))
                    times.append((arrival, arrival + 40 * pattern[1]))
                if profile := driver.profile(train, times):
                    found.append(profile.energy_kwh)
            return found

        eased, took = timed(lambda: energies(1.1))
        hurried = sum(energies(1))
        yield name, len(eased), took, f"{sum(eased):.0f}", f"{hurried:.0f}", f"{1 - sum(eased) / hurried:.1%}"


def trade_off() -> Iterator[tuple[object, ...]]:
    """The least energy within each share of the best travel time, against that with none to spare."""
    document, first = json.loads(HILLY.read_bytes()), None
    for tolerance in (0, 0.01, 0.02, 0.05):
        document["objective"] = [{"travel_time": 1, "tolerance": tolerance}, {"energy": 1}]
        result, took = timed(lambda: meetpass.solve(document))
        energy = result.metrics.energy
        first = first or energy
        yield (
            f"within {tolerance:.0%}",
            result.solve_status,
            result.metrics.travel_time,
            f"{energy:.1f}",
            f"{1 - energy / first:.1%}",
            f"{result.objective[1].approximation.error:+.2f}",
            took,
        )


if __name__ == "__main__":
    main()
