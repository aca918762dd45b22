"""A scenario small enough to solve by hand, and helpers for talking to a service.

Each section takes 2,000 m / 20 m/s + 20 s of starting and stopping = 120 s. Both trains leave at 06:00, meet
at B for its least dwell of 30 s, and arrive at 06:04:30: a travel time of 2 × 270 s.
"""

import copy
import json
from pathlib import Path

import httpx

from meetpass.jobs.attempts import Attempts, StoredResult
from meetpass.jobs.job import JobProgress
from meetpass.scenario.values import format_clock

ROOT = Path(__file__).parents[2]
TRAVEL_TIME = 540

_TINY = {
    "name": "Two trains, one loop",
    "line": {
        "sites": [
            {"id": "A", "type": "station", "lat": 60.0, "lon": 10.0},
            {"id": "B", "type": "loop", "dwell_s": {"min": 30}, "lat": 60.018, "lon": 10.0},
            {"id": "C", "type": "station", "lat": 60.036, "lon": 10.0},
        ],
        "sections": [{"length_m": 2000, "speed_limit_kmh": 72}, {"length_m": 2000, "speed_limit_kmh": 72}],
    },
    "rolling_stock": [
        {"id": "railcar", "max_speed_kmh": 100, "acceleration_mps2": 1, "braking_mps2": 1, "mass_t": 45}
    ],
    "services": [
        {"id": "U", "from": "A", "to": "C", "rolling_stock": "railcar", "departure": "06:00"},
        {"id": "D", "from": "C", "to": "A", "rolling_stock": "railcar", "departure": "06:00"},
    ],
}


def tiny(up="U", **fields):
    scenario = copy.deepcopy(_TINY) | fields
    scenario["services"][0]["id"] = up
    return scenario


def timetable(up="U"):
    times = [(21_600, 21_600), (21_720, 21_750), (21_870, 21_870)]
    return [
        {
            "id": train,
            "service": train,
            "direction": direction,
            "calls": [
                {
                    "site": site,
                    "arrival_s": arrival,
                    "departure_s": departure,
                    "arrival": format_clock(arrival),
                    "departure": format_clock(departure),
                    "track": 2 if (site, direction) == ("B", "down") else 1,
                }
                for site, (arrival, departure) in zip(sites, times, strict=True)
            ],
        }
        for train, direction, sites in ((up, "up", "ABC"), ("D", "down", "CBA"))
    ]


def http(url, key=None):
    headers = {"Authorization": f"Bearer {key}"} if key else {}
    return httpx.Client(base_url=url, headers=headers, timeout=100, trust_env=False, verify=False)


def submit(api, scenario):
    """The new job's path."""
    response = api.post("/v1/jobs", json=scenario)
    assert response.status_code == 202, response.text
    return response.headers["Location"]


def solve(api, scenario):
    path = submit(api, scenario)
    job = api.get(path, params={"wait": 90}).json()
    assert job["status"] == "succeeded", job
    return path


def problem(response, status):
    """The body of a response, once it is known to be problem details with this status."""
    assert response.status_code == status, response.text
    assert response.headers["Content-Type"] == "application/problem+json"
    details = response.json()
    assert details["status"] == status
    assert details["type"] and details["title"] and details["detail"]
    return details


def faults(response):
    """The messages of a 422 by path."""
    return {error["path"]: error["message"] for error in problem(response, 422)["errors"]}


class ScriptedWorker:
    """Does to the oldest job what a worker would, one step at a time, so that a test can look in between."""

    def __init__(self, deployment):
        self._attempts = Attempts(deployment.database, deployment.settings)
        self._attempt = self._attempts.claim("long", "test")

    def report(self, up="U"):
        """Store the tiny scenario's timetable as the best so far."""
        level = {"value": TRAVEL_TIME, "bound": 486, "gap": 0.1}
        result = {
            "solve_status": "feasible",
            "objective": [{"terms": {"travel_time": 1}, **level}],
            "metrics": {"travel_time": TRAVEL_TIME, "pair_deviation": 0, "cross_deviation": 0, "delay": 0},
            "solver": {"backend": "highs", "seconds": 1.5},
            "timetable": timetable(up),
            "meets": [{"site": "B", "trains": [up, "D"]}],
        }
        progress = JobProgress(level=0, seconds=1.5, **level)
        self._attempts.heartbeat(self._attempt, progress, StoredResult(result, json.dumps(result)))

    def finish(self, error=None):
        self._attempts.finish(self._attempt, None, error)
