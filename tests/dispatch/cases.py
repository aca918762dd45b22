"""What a re-plan must obey, and seeded random lines with physics, each with a plan."""

import random
from functools import cache

from meetpass import solve
from meetpass.scenario.disruption import Disruption
from tests.timetable.builders import stock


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
