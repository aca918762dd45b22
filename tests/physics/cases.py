"""Small scenarios for the physics tests, and seeded random ones."""

import random
from itertools import accumulate, pairwise

from meetpass.api import load_scenario
from meetpass.physics.running import RunningTimer, running_bounds
from meetpass.scenario.trains import expand_trains

TRAM = {"max_speed_kmh": 72, "acceleration_mps2": 1, "braking_mps2": 1, "mass_t": 36}
"""20 m/s at most. A joule per kilogram is 0.01 kWh."""


def hauled(mass_t, start_kn, power_kw, top_kmh, **more):
    """A train whose force falls from `start_kn` as its power allows."""
    speeds = range(0, top_kmh + 5, 5)
    return {
        "max_speed_kmh": top_kmh,
        "braking_mps2": 0.5,
        "mass_t": mass_t,
        "rotating_mass_factor": 1.06,
        "tractive_effort": [
            {"speed_kmh": speed, "force_kn": min(start_kn, power_kw * 3.6 / max(speed, 1))}
            for speed in speeds
        ],
        "resistance": {
            "a_kn": 0.016 * mass_t,
            "b_kn_per_kmh": 1e-4 * mass_t,
            "c_kn_per_kmh2": 3e-4 + 3e-6 * mass_t,
        },
    } | more


RAILCAR = hauled(90, 100, 700, 120, length_m=50)
FREIGHT = hauled(1000, 260, 2000, 80, length_m=400, braking_mps2=0.3)


def section(length_m, kmh=72, gradients=(), limits=()):
    return {
        "length_m": length_m,
        "speed_limit_kmh": kmh,
        "gradients": [dict(zip(("from_m", "to_m", "permille"), item, strict=True)) for item in gradients],
        "speed_limits": [
            dict(zip(("from_m", "to_m", "kmh", "direction"), item, strict=False)) for item in limits
        ],
    }


def document(stock, *sections, down=False, never_stops=(), always_stops=(), service=None, **rules):
    """One train over the whole of a line whose sites are A, B, C and so on."""
    names = [chr(ord("A") + index) for index in range(len(sections) + 1)]
    dwells = dict.fromkeys(never_stops, 0) | {name: {"min": 30} for name in always_stops}
    first, last = (names[-1], names[0]) if down else (names[0], names[-1])
    return {
        "line": {
            "sites": [{"id": name, "dwell_s": dwells.get(name, {})} for name in names],
            "sections": list(sections),
        },
        "rolling_stock": [{"id": "stock"} | stock],
        "services": [
            {"id": "T", "from": first, "to": last, "rolling_stock": "stock", "departure": 0} | (service or {})
        ],
        "rules": rules,
    }


def first_train(source):
    scenario = load_scenario(source)
    return scenario, expand_trains(scenario)[0]


def bounds(source):
    scenario, train = first_train(source)
    return running_bounds(scenario, [train])[0]


def flat_out(source):
    """The flat-out seconds over the first leg, from stop to stop."""
    scenario, train = first_train(source)
    return RunningTimer(scenario).flat_out(train)[0][True, True]


def timed(seconds, dwells=None, start=0):
    """A train's times for these running times, and these dwells at the sites between its ends."""
    dwells = [0, *(dwells or [0] * (len(seconds) - 1)), 0]
    arrivals = accumulate((run + dwell for run, dwell in zip(seconds, dwells, strict=False)), initial=start)
    return [(arrival, arrival + dwell) for arrival, dwell in zip(arrivals, dwells, strict=True)]


def mirrored(source):
    """The same railway, described from its other end."""
    flipped = {"up": "down", "down": "up", "both": "both"}

    def turned(item, length):
        item = item | {"from_m": length - item["to_m"], "to_m": length - item["from_m"]}
        if "permille" in item:
            return item | {"permille": -item["permille"]}
        return item | {"direction": flipped[item.get("direction", "both")]}

    sections = [
        part
        | {
            key: [turned(item, part["length_m"]) for item in part[key]]
            for key in ("gradients", "speed_limits")
        }
        for part in reversed(source["line"]["sections"])
    ]
    return source | {"line": {"sites": source["line"]["sites"][::-1], "sections": sections}}


def random_section(rng: random.Random, steepest):
    length = round(rng.choice((rng.uniform(60, 600), rng.uniform(600, 6000))))
    cuts = sorted({0, length, *(rng.randrange(length) for _ in range(rng.randrange(5)))})
    gradients = [(*ends, round(rng.uniform(-steepest, steepest), 1)) for ends in pairwise(cuts)]
    limits = [
        (
            *sorted(rng.sample(range(length + 1), 2)),
            rng.choice((20, 40, 60)),
            rng.choice(("up", "down", "both")),
        )
        for _ in range(rng.choice((0, 0, 1, 2)))
    ]
    return section(length, rng.choice((30, 60, 80, 120, 160)), gradients, limits)


def random_document(rng: random.Random):
    """One train of any kind on a few sections. It may be one that stalls."""
    stock, steepest = rng.choice(
        (
            (TRAM, 0),
            (TRAM | {"acceleration_mps2": 0.4, "length_m": 60}, 40),
            (TRAM | {"resistance": {"a_kn": 0.6, "c_kn_per_kmh2": 4e-4}}, 20),
            (RAILCAR, 30),
            (RAILCAR | {"acceleration_mps2": 0.5}, 30),
            (FREIGHT, 12),
            (FREIGHT, 30),
        )
    )
    sections = [random_section(rng, steepest) for _ in range(rng.randint(1, 5))]
    return document(
        stock | {"regeneration": rng.choice((0, 0, 0.6, 1))},
        *sections,
        down=rng.random() < 0.5,
        never_stops=[chr(ord("A") + site) for site in range(1, len(sections)) if rng.random() < 0.3],
        run_time_factor=None,
    )
