"""What a re-plan must obey, and seeded random lines with physics, each with a plan."""

import random
from functools import cache

import pytest

from meetpass import InvalidInput, replan_scenario, solve
from meetpass.scenario.disruption import Disruption
from tests.timetable.builders import scenario, service, stock, train

_RUNS = {"B": 300, "C": 400, "D": 400, "E": 300}
HOURLY = scenario(
    service("U", "ABCDE", at={site: {"run_s": {"min": run}} for site, run in _RUNS.items()}),
    service(
        "D",
        "EDCBA",
        weight=5,
        at={site: {"run_s": {"min": run}} for site, run in zip("ABCD", _RUNS.values(), strict=True)},
    ),
    sites="ABCDE",
    site={"B": {"dwell_s": {"min": 40}}, "C": {"type": "loop"}, "D": {"dwell_s": {"min": 40}}},
    rules={"opposing_headway_s": 30},
)
HOURLY_PLAN = [
    train("U", A=0, B=(300, 340), C=(740, 770), D=(1170, 1210), E=1510),
    train("D", E=0, D=(300, 340), C=(740, 770), B=(1170, 1210), A=1510),
]
"""They meet in the loop at C, U on track 1 and D on track 2."""
for _row in HOURLY_PLAN:
    for _call in _row["calls"]:
        _call["track"] = 2 if (_row["id"], _call["site"]) == ("D", "C") else 1


def late(name, site, departure):
    return {"train": name, "site": site, "departure": departure}


def actual(name, site, **fields):
    return {"train": name, "site": site, **fields}


def calls_of(result, name):
    [row] = [row for row in result.timetable if row.id == name]
    return {call.site: (call.arrival_s, call.departure_s) for call in row.calls}


def refusal(disruption, document, plan):
    with pytest.raises(InvalidInput) as raised:
        replan_scenario(document, plan, disruption)
    return [str(error) for error in raised.value.errors]


def times_of(timetable):
    """Each event's time, by train, site and "arrival_s" or "departure_s"."""
    rows = [row if isinstance(row, dict) else row.model_dump() for row in timetable]
    return {
        (row["id"], call["site"], event): call[event]
        for row in rows
        for call in row["calls"]
        for event in ("arrival_s", "departure_s")
    }


def assert_obeys(before, disruption, after):
    """The definition of a re-plan, event by event. What was planned after a late departure may have waited for it."""
    disruption = Disruption.model_validate(disruption).model_dump()
    old, new, now = times_of(before), times_of(after), disruption["now"]
    delays = {
        (delay["train"], delay["site"], "departure_s"): delay["departure"] for delay in disruption["delays"]
    }
    reopened, undisturbed = set(), min([now, *(old[key] for key in delays)])
    for key, time in old.items():
        name, site, event = key
        if key in delays:
            reopened.add(name)
        is_past = time < now and name not in reopened
        if key not in new:
            assert name in disruption["cancel"] and not (time < undisturbed and event == "departure_s"), key
        elif is_past:
            assert new[key] == time if time < undisturbed else new[key] >= time, key
        else:
            assert new[key] >= max(now, delays.get(key, 0)), key
            if event == "departure_s" and name not in disruption["cancel"]:
                arrival = name, site, "arrival_s"
                assert new[key] >= time, key
                assert new[key] > new[arrival] or time == old[arrival] or site in _ends(before, name), key


def _ends(timetable, name):
    return [row.calls[end].site for row in timetable if row.id == name for end in (0, -1)]


@cache
def planned(seed):
    """A scenario and its timetable. Some sections are too short to reach line speed."""
    pick = random.Random(seed)
    while True:
        document = _scenario(pick)
        result = solve(document, time_limit_s=20)
        if result.timetable:
            return document, result


def _scenario(pick):
    sites = "ABCDE"
    dwells = [{"min": 20, "max": 200}, {"max": 200}, {"max": 200}, 0]
    start = pick.choice([0, 30_000, 86_000])
    services = []
    for number, route in enumerate(["AE", "EA", pick.choice(["AD", "EB", "BE"])]):
        earliest = start + pick.randrange(300)
        services.append(
            {
                "id": f"T{number}",
                "from": route[0],
                "to": route[1],
                "rolling_stock": pick.choice(["long", "short"]),
                "departure": {"earliest": earliest, "latest": earliest + 400},
                "priority": pick.randrange(2),
                "weight": pick.randint(1, 3),
            }
        )
    services[0] |= {"count": 2, "interval_s": {"min": 400, "max": 700}, "clock_face": pick.random() < 0.5}
    return {
        "line": {
            "sites": [
                {
                    "id": site,
                    "tracks": pick.choice([1, 2, 2, 2]),
                    "dwell_s": pick.choice(dwells),
                    "length_m": 150,
                }
                for site in sites
            ],
            "sections": [
                {
                    "length_m": pick.choice([100, 600, 1500]),
                    "speed_limit_kmh": 72,
                    "tracks": pick.choice([1, 1, 2]),
                }
                for _ in sites[1:]
            ],
        },
        "rolling_stock": [stock("long", 200), stock("short", 50)],
        "services": services,
        "links": [{"from": "T0-1", "to": "T1", "site": "E", "min_s": 30}] if pick.random() < 0.3 else [],
        "rules": {"following_headway_s": 30, "absolute_block": pick.random() < 0.3},
        "objective": [{"travel_time": 1}],
    }
