"""Scenarios and results for tests of jobs."""

import json
import random
from datetime import UTC, datetime, timedelta

from sqlalchemy import update

from meetpass.jobs.attempts import StoredResult
from meetpass.jobs.job import JobProgress
from meetpass.jobs.store import Submission
from meetpass.jobs.tables import jobs

PROGRESS = JobProgress(level=0, value=700, bound=560, gap=0.2, seconds=1.5)


def crossing(run_s=100, time_limit_s=10):
    """Two trains that leave the ends of A–B–C together, and the least travel time that they can have.

    Both reach B at once and stand there for the opposing headway of 10 s.
    """
    scenario = {
        "line": {"sites": [{"id": site, "type": "station"} for site in "ABC"], "sections": [{}, {}]},
        "services": [
            {
                "id": name,
                "from": route[0],
                "to": route[-1],
                "departure": 3600,
                "calls": [{"site": site, "run_s": run_s} for site in route[1:]],
            }
            for name, route in (("U", "ABC"), ("D", "CBA"))
        ],
        "objective": [{"travel_time": 1}],
        "solver": {"time_limit_s": time_limit_s},
    }
    return scenario, 2 * (2 * run_s + 10)


def busy_line(time_limit_s, backend="highs", trains=30, threads=1):
    """A solve of it has a timetable at once, from a very slow baseline, and a proof is far out of reach.

    With two threads, the solver has a partner thread. `None` leaves the setting out, as the first release needs.
    """
    rng = random.Random(1)
    sites = [f"S{number}" for number in range(12)]
    services, baseline = [], []
    for number in range(trains):
        name, route = f"T{number}", sites[:: -1 if number % 2 else 1]
        start = 3600 + 400 * number + rng.randint(0, 200)
        services.append(
            {
                "id": name,
                "from": route[0],
                "to": route[-1],
                "rolling_stock": rng.choice(["60", "90", "120"]),
                "departure": {"earliest": start, "target": start},
            }
        )
        first = 4000 + 400 * number + 20_000 * (number % 2)  # all up trains, then all down trains
        calls = [
            {"site": site, "arrival_s": first + 600 * leg, "departure_s": first + 600 * leg + 30}
            for leg, site in enumerate(route)
        ]
        baseline.append({"id": name, "calls": calls})
    return {
        "line": {
            "sites": [{"id": site, "type": "station"} for site in sites],
            "sections": [{"length_m": rng.randint(3000, 7000), "speed_limit_kmh": 120} for _ in sites[1:]],
        },
        "rolling_stock": [
            {"id": str(speed), "max_speed_kmh": speed, "acceleration_mps2": 0.6, "braking_mps2": 0.6}
            for speed in (60, 90, 120)
        ],
        "services": services,
        "baseline": baseline,
        "rules": {"run_time_factor": None},
        "objective": [{"travel_time": 1, "delay": 1}],
        "solver": {"time_limit_s": time_limit_s, "backend": backend}
        | ({"threads": threads} if threads else {}),
    }


def submission(scenario=None, **fields):
    scenario = scenario or crossing()[0]
    time_limit_s = scenario.get("solver", {}).get("time_limit_s", 60)
    return Submission(**{"scenario": json.dumps(scenario), "time_limit_s": time_limit_s} | fields)


def result_document(value, status="feasible"):
    known = status in ("optimal", "feasible")
    metrics = {"travel_time": value, "pair_deviation": 3, "cross_deviation": 4, "delay": 5.5, "energy": 6.25}
    return {
        "solve_status": status,
        "objective": [{"terms": {"travel_time": 1}, "value": value, "bound": 100, "gap": 0.5}],
        "metrics": metrics if known else None,
        "solver": {"backend": "highs", "seconds": 2.0},
        "timetable": [],
        "meets": [],
        "vehicles": [],
        "forecast": None,
    }


def solution(value, status="feasible", profiles=None):
    document = result_document(value, status)
    return StoredResult(document, json.dumps(document), profiles or {})


def backdate(deployment, column, days=1):
    with deployment.database.writing() as connection:
        past = datetime.now(UTC) - timedelta(days=days)
        connection.execute(update(jobs).where(jobs.c[column].is_not(None)).values({column: past}))
