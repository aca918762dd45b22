"""A small valid scenario, and ways to spoil it."""

import pytest

from meetpass.errors import InvalidInput
from meetpass.scenario.parsing import DEFAULT_LIMITS, parse_scenario

ABSENT = ...  # unlike object(), it prints the same in every test process


def document(changes=None):
    """Two up trains and one down train over A, B and C, with the values at some JSON pointers replaced."""
    whole = {
        "line": {
            "sites": [{"id": "A"}, {"id": "B", "type": "loop", "dwell_s": {"max": 60}}, {"id": "C"}],
            "sections": [{"length_m": 1000, "speed_limit_kmh": 60} for _ in range(2)],
        },
        "rolling_stock": [{"id": "car", "max_speed_kmh": 80, "acceleration_mps2": 1, "braking_mps2": 1}],
        "services": [
            {
                "id": "U",
                "from": "A",
                "to": "C",
                "rolling_stock": "car",
                "departure": "06:00",
                "count": 2,
                "interval_s": 600,
            },
            {"id": "D", "from": "C", "to": "A", "rolling_stock": "car", "departure": {"earliest": 0}},
        ],
        "links": [{"from": "U-1", "to": "D", "site": "C"}],
        "closures": [{"from": "A", "to": "B", "start": "01:00", "end": "02:00"}],
        "rules": {},
        "solver": {},
    }
    for path, value in (changes or {}).items():
        *parents, key = (int(part) if part.isdigit() else part for part in path.split("/")[1:])
        owner = whole
        for part in parents:
            owner = owner[part]
        if value is ABSENT:
            del owner[key]
        else:
            owner[key] = value
    return whole


def faults(spoiled, limits=DEFAULT_LIMITS):
    """Each fault's message by its path."""
    with pytest.raises(InvalidInput) as raised:
        parse_scenario(spoiled, limits)
    return {error.path: error.message for error in raised.value.errors}
