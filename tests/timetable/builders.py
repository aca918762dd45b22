"""Tiny scenarios and timetables, with running times given outright so that each can be worked by hand."""

from meetpass import check


def scenario(*services, sites="ABC", tracks=1, site=None, rules=None, **fields):
    """Stations with two tracks and any dwell, unless `site` says otherwise for some. No greatest run."""
    return {
        "line": {
            "sites": [{"id": name, **(site or {}).get(name, {})} for name in sites],
            "sections": [{"tracks": tracks} for _ in sites[1:]],
        },
        "services": list(services),
        "rules": {"run_time_factor": None, **(rules or {})},
        **fields,
    }


def service(name, route, departure=None, run=100, at=None, **fields):
    """A service that takes at least `run` seconds over each section. `at` adds to its calls, by site."""
    calls = {site: {"site": site, "run_s": {"min": run}} for site in route[1:]}
    for site, more in (at or {}).items():
        calls[site] = calls.get(site, {"site": site}) | more
    return {
        "id": name,
        "from": route[0],
        "to": route[-1],
        "departure": {"earliest": 0} if departure is None else departure,
        "calls": list(calls.values()),
        **fields,
    }


def train(name, **calls):
    """A train's times by site: an arrival and a departure, or one time for both."""
    pairs = {site: time if isinstance(time, tuple) else (time, time) for site, time in calls.items()}
    return {
        "id": name,
        "calls": [
            {"site": site, "arrival_s": pair[0], "departure_s": pair[1]} for site, pair in pairs.items()
        ],
    }


def stock(name, length_m):
    return {"id": name, "length_m": length_m, "max_speed_kmh": 72, "acceleration_mps2": 1, "braking_mps2": 1}


def broken(document, *trains):
    """Each violation as its rule, its trains, its sites, its time and the seconds missing."""
    return [
        (found.rule, " ".join(found.trains), "".join(found.sites), found.time_s, found.missing_s)
        for found in check(document, list(trains)).violations
    ]
