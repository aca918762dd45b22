"""Tiny scenarios in a few words. Sites are letters, and unless said otherwise every section takes 100 s.

The rules' defaults hold: 60 s between following trains, 10 s between opposing ones, 10 s to clear a track.
"""

from importlib.util import find_spec

import pytest

_NO_GUROBI = pytest.mark.skipif(find_spec("gurobipy") is None, reason="gurobipy is not installed")
BACKENDS = ["highs", "cbc", pytest.param("gurobi", marks=_NO_GUROBI)]

DELAY = [{"delay": 1}]
TRAVEL_TIME = [{"travel_time": 1}]


def scenario(sites, *services, double=(), section=None, objective=DELAY, **fields):
    """A keyword that is a site's letter adds to that site. `double` names sections, such as "AB"."""
    return {
        "line": {
            "sites": [{"id": site, **fields.pop(site, {})} for site in sites],
            "sections": [
                {"tracks": 2 if sites[index : index + 2] in double else 1, **(section or {})}
                for index in range(len(sites) - 1)
            ],
        },
        "services": list(services),
        "objective": objective,
        **fields,
    }


def network(sections, *services, objective=DELAY, **fields):
    """`sections` is such as "AB BC BC2": each has that id and joins the sites of its first two letters.

    A keyword that is a site's letter or a section's id adds to it.
    """
    names = sections.split()
    sites = sorted({site for name in names for site in name[:2]})
    line = {
        "sites": [{"id": site, **fields.pop(site, {})} for site in sites],
        "sections": [{"id": name, "from": name[0], "to": name[1], **fields.pop(name, {})} for name in names],
    }
    return {"line": line, "services": list(services), "objective": objective, **fields}


def train(name, route, departure, run_s=100, **fields):
    """A keyword that is a site's letter adds to the call there."""
    running = {} if run_s is None else {"run_s": run_s}
    calls = [
        {"site": site, **(running if site != route[0] else {}), **fields.pop(site, {})} for site in route
    ]
    return {"id": name, "from": route[0], "to": route[-1], "departure": departure, "calls": calls, **fields}


def ready(time):
    """A departure that may wait, where each second of waiting is a second of delay."""
    return {"earliest": time, "target": time}


def closure(sites, start, end, **fields):
    return {"from": sites[0], "to": sites[-1], "start": start, "end": end, **fields}


def stock(name="unit", **fields):
    """It reaches 10 m/s in 10 s and 50 m, so each start and each stop costs it 5 s."""
    return {"id": name, "max_speed_kmh": 36, "acceleration_mps2": 1, "braking_mps2": 1, **fields}


def times(result, name):
    (calls,) = (train.calls for train in result.timetable if train.id == name)
    return [(call.arrival_s, call.departure_s) for call in calls]


def tracks(result, site):
    return {train.id: call.track for train in result.timetable for call in train.calls if call.site == site}


def departures(result):
    return [train.calls[0].departure_s for train in result.timetable]


def values(result):
    return [level.value for level in result.objective]
