"""Seeded scenarios with what the plain generators lack: facts, fixed trains, waits of hours, and re-plans."""

import random
from itertools import pairwise

import meetpass
from meetpass.railway import Railway
from tests.properties.random_networks import random_long_trains, random_network
from tests.properties.random_scenarios import random_scenario

HOUR = 3600
EVENTS = "arrival", "departure"
DRAWS = random_scenario, random_network, random_long_trains


def railway_of(document):
    return Railway.of(meetpass.load_scenario(document))


def site_ids(document, train):
    return [document["line"]["sites"][site]["id"] for site in train.route.sites]


def random_run(rng, railway, train, departure, wait):
    """A train's events, flat out. Where it may, it stands for `wait()` seconds more than it must."""
    dwells = [call.dwell.least + wait() for call in train.calls]
    dwells = [
        dwell if call.dwell.greatest is None else min(dwell, call.dwell.greatest)
        for dwell, call in zip(dwells, train.calls, strict=True)
    ]
    times, last = [max(0, departure - dwells[0]), departure], len(dwells) - 1
    for leg, spans in enumerate(railway.running_under(train, frozenset())):
        stops = leg == 0 or dwells[leg] > 0, leg + 1 == last or dwells[leg + 1] > 0
        times.append(times[-1] + spans[stops].least)
        times.append(times[-1] + dwells[leg + 1])
    return times


def as_given(document, train, times):
    calls = zip(site_ids(document, train), times[::2], times[1::2], strict=True)
    return {"id": train.id, "calls": [{"site": s, "arrival_s": a, "departure_s": d} for s, a, d in calls]}


def _start(train):
    return train.service.departure.earliest + train.number * train.service.least_interval_s


def random_rear(seed, **_):
    """A long vehicle overhangs B, as one train or turning into another, while a second train wants AB.

    It is tiny whatever size is asked for. Few of the `random_long_trains` that can be listed get this far.
    """
    rng = random.Random(f"rear/{seed}")

    def service(name, route, kind, earliest, widths):
        departure = {"earliest": earliest, "latest": earliest + rng.choice(widths), "target": earliest}
        step = 1 if route[0] < route[1] else -1
        calls = [{"site": chr(site)} for site in range(ord(route[0]), ord(route[1]) + step, step)]
        ends = {"from": route[0], "to": route[1]}
        return {"id": name, **ends, "rolling_stock": kind, "departure": departure, "calls": calls}

    def restriction():
        start = rng.choice([0, rng.randint(20, 34)])
        ends = dict(zip(("from", "to"), rng.choice(["BC", "BC", "CD", "AB"]), strict=True))
        return ends | {"start": start, "end": max(start, 22) + rng.randint(1, 20), "kmh": 3.6}

    out, back = rng.choice([("AC", ""), ("AD", ""), ("AB", "BC"), ("AB", "BD"), ("AB", "BA")])
    services = [service("L", out, "long", 20, [0, 3])]
    services += [service("M", back, "long", rng.randint(24, 28), [0, 4])] if back else []
    other = rng.choice(["BA", "BA", "CA", "AB"]), rng.choice(["short", "short", "long"])
    services.append(service("P", *other, rng.randint(20, 26), [12, 24]))
    rng.shuffle(services)
    rates = {"max_speed_kmh": 10.8, "acceleration_mps2": 1, "braking_mps2": 1}
    middle = {"length_m": 1, "dwell_s": {"max": rng.choice([0, 1, 3])}}
    return {
        "line": {
            "sites": [{"id": site} | (middle if site == "B" else {"dwell_s": 0}) for site in "ABCD"],
            "sections": [{"length_m": rng.randint(2, 7), "speed_limit_kmh": 10.8} for _ in range(3)],
        },
        "rolling_stock": [{"id": "short", **rates}, {"id": "long", "length_m": rng.randint(4, 9), **rates}],
        "services": services,
        "links": [{"from": "L", "to": "M", "site": "B", "turnaround": True}] if back else [],
        "speed_restrictions": [restriction() for _ in range(rng.choice([0, 1, 1, 2]))],
        "rules": {
            "following_headway_s": {"min": rng.randint(0, 2)},
            "opposing_headway_s": {"min": rng.randint(0, 2)},
            "site_clearance_s": 1,
            "run_time_factor": 1,
            "absolute_block": rng.random() < 0.5,
        },
        "objective": [{"delay": 1}],
    }


def random_facts(seed, **size):
    """A `situation` in which each train has run with no regard for the others, and at times for its own rules.

    As in a re-plan, each service has one train, and all that has not happened lies at or after `now`. No train
    starts before its vehicle has come.
    """
    rng = random.Random(f"facts/{seed}")
    document = rng.choice([*DRAWS, random_rear])(seed, **size)
    unit, trains = size.get("unit", 1), railway_of(document).trains
    document["services"] = [
        {
            key: value
            for key, value in document["services"][train.service_index].items()
            if key not in ("count", "interval_s", "clock_face")
        }
        | {"id": train.id}
        for train in trains
    ]
    names = {train.id for train in trains}
    document["links"] = [
        link | {"offset": 0} for link in document["links"] if {link["from"], link["to"]} <= names
    ]
    railway, runs = railway_of(document), {}
    for train in sorted(railway.trains, key=lambda train: train.id in railway.formed_by):
        departure = _start(train) + rng.randint(0, 4 * unit)
        run = random_run(rng, railway, train, departure, lambda: rng.choice([0, 0, 1, 3]) * unit)
        for feeder in filter(None, map(runs.get, railway.formed_by.get(train.id, ()))):
            run = [time + max(0, feeder[-2] - run[0], feeder[-1] - run[1]) for time in run]
        runs[train.id] = run
    now = rng.choice([time for run in runs.values() for time in run[1:-1]]) + rng.randint(0, 1)
    actuals = []
    for train, service in zip(railway.trains, document["services"], strict=True):
        run = runs[train.id]
        past = [time for time in run if time < now]
        if past[1:] and train.id not in railway.formed_by and rng.random() < 0.2:
            early = rng.randint(1, 3 * unit)
            past[0] = max(0, past[0] - early)
            past[1] = max(past[0], past[1] - rng.choice([0, early]))
        calls = zip(site_ids(document, train), range(0, len(past), 2), strict=False)
        actuals += [
            {"train": train.id, "site": s, **dict(zip(EVENTS, past[k:], strict=False))} for s, k in calls
        ]
        service["calls"] = [dict(call) for call in service["calls"]]
        for position in range(len(past), len(run)):
            call, event = service["calls"][position // 2], EVENTS[position % 2]
            window = call.get(event, {})
            call[event] = window | {"earliest": max(now, window.get("earliest", 0))}
            call[event].pop("latest", None)
        if not past[1:] and "latest" in service["departure"]:
            latest = max(service["departure"]["latest"], run[1] + rng.choice([0, 4, 8]) * unit)
            service["departure"] = service["departure"] | {"latest": latest}
    _give_tracks(rng, railway, actuals)
    return document | {"situation": {"now": now, "actuals": actuals}}


def _give_tracks(rng, railway, actuals):
    """A free track if there is one, and at a turnaround the vehicle's."""
    taken, free_from, turns = {}, {}, railway.turnarounds
    for actual in sorted(actuals, key=lambda own: (own["arrival"], own["train"] in railway.formed_by)):
        name, site = actual["train"], actual["site"]
        index, train = railway.scenario.site_index[site], railway.train(name)
        tracks = range(1, 1 + railway.tracks[index])
        free = [track for track in tracks if free_from.get((site, track), 0) <= actual["arrival"]]
        shared = {train.route.sites[0]: turns.at_start, train.route.sites[-1]: turns.at_end}.get(index, {})
        vehicle = shared.get(name, name), site
        actual["track"] = taken[vehicle] = taken.get(vehicle) or rng.choice(free or tracks)
        stays = "departure" not in actual or (name in railway.turns_into and index == train.route.sites[-1])
        free_from[site, actual["track"]] = float("inf") if stays else actual["departure"] + railway.clearance


def random_fixed(seed, **size):
    """Some trains are fixed, wholly or at single calls, and at times there is a baseline."""
    rng = random.Random(f"fixed/{seed}")
    document, unit = rng.choice(DRAWS)(seed, **size), size.get("unit", 1)
    railway = railway_of(document)
    for train in rng.sample(railway.trains, rng.randint(1, 2)):
        _fix(rng, document, railway, train, _start(train) + rng.choice([0, 0, 1, 2]) * unit, unit)
    return _with_baseline(rng, document)


def _fix(rng, document, railway, train, departure, unit):
    run = random_run(rng, railway, train, departure, lambda: rng.choice([0, 0, 0, 1]) * unit)
    given = as_given(document, train, run)
    for call, site in zip(given["calls"], train.route.sites, strict=True):
        if rng.random() < 0.2:
            call["track"] = rng.randint(1, railway.tracks[site])
    if rng.random() < 0.6:
        given["calls"] = [rng.choice(given["calls"])]
        if rng.random() < 0.5:
            del given["calls"][0]["arrival_s"]
    document["fixed"] = [*(own for own in document.get("fixed", ()) if own["id"] != train.id), given]


def _with_baseline(rng, document):
    return document | ({"baseline": "first_come_first_served"} if rng.random() < 0.3 else {})


def random_open(rng, seed, **size):
    """A scenario with most of its maxima and latest times taken away, so that trains can wait for hours."""
    document = rng.choice(DRAWS)(seed, **{"unit": 15} | size, open_ended=True)
    document["rules"]["following_headway_s"].pop("max", None)
    for service in document["services"]:
        windows = [call[event] for call in service["calls"] for event in EVENTS if event in call]
        for window in [service["departure"], *windows]:
            if rng.random() < 0.85:
                window.pop("latest", None)
        if "interval_s" in service and rng.random() < 0.6:
            service["interval_s"].pop("max", None)
        if "count" in service and rng.random() < 0.4:
            service["clock_face"] = True
    for site in document["line"]["sites"]:
        if rng.random() < 0.5:
            site["dwell_s"].pop("max", None)
    if rng.random() < 0.5:  # Only travel time rewards a train for leaving hours late.
        document["objective"] = rng.choice([[{"travel_time": 1}], [{"travel_time": 1}, {"delay": 1}]])
    return document


def random_long_waits(seed, **size):
    """Open windows, and one to three things that keep a train waiting for hours."""
    rng = random.Random(f"waits/{seed}")
    document = random_open(rng, seed, **size)
    railway = railway_of(document)
    repeating = [train for train in railway.trains if train.number]
    for _ in range(rng.choice([1, 1, 2, 3])):
        train, wait = rng.choice(railway.trains), rng.randint(HOUR, 12 * HOUR)
        sites, call = site_ids(document, train), rng.randrange(1, len(train.calls))
        service, start = document["services"][train.service_index], _start(train)
        section = document["line"]["sections"][train.route.sections[call - 1]]
        where = (
            {"section": section["id"]} if "id" in section else {"from": sites[call - 1], "to": sites[call]}
        )
        period = {"start": max(0, start + rng.randint(-60, 120)), "end": start + wait}
        match rng.choice(["window", "window", "closure", "outage", "restriction", "link", "fixed", "wide"]):
            case "window":
                window = {"earliest": start + wait}
                window |= {"latest": start + wait + 600} if rng.random() < 0.7 else {}
                window |= {"target": start + wait} if rng.random() < 0.3 else {}
                service["calls"][call][rng.choice(EVENTS)] = window
            case "closure":
                one_track = section["tracks"] == 2 and rng.random() < 0.3
                document["closures"].append(where | period | {"tracks_open": int(one_track)})
                if rng.random() < 0.5:
                    service["calls"][-1]["arrival"] = {"latest": start + wait + HOUR}
            case "outage":
                tracks = railway.tracks[train.route.sites[call]]
                which = rng.choice([{"tracks": tracks}, {"tracks": tracks}, {"track": 1}])
                document.setdefault("track_outages", []).append({"site": sites[call]} | period | which)
            case "restriction":
                extra = {"extra_s": rng.choice([30, 600, wait // 2, 2 * wait])}
                document.setdefault("speed_restrictions", []).append(where | period | extra)
            case "link":
                others = [own for own in railway.trains if sites[call] in site_ids(document, own)]
                if (onward := rng.choice(others)) is not train:
                    link = {"from": train.id, "to": onward.id, "site": sites[call], "min_s": wait}
                    document["links"].append(link)
            case "fixed":
                train = rng.choice(repeating or [train])
                departure = _start(train) + wait
                _fix(rng, document, railway, train, departure - departure % 60, 15)
            case "wide":
                service["departure"]["latest"] = start + 2 * wait
                service["calls"][-1]["arrival"] = {"earliest": start + wait}
    return _with_baseline(rng, document)


def random_planted(seed, **size):
    """A timetable with waits of hours, and a scenario that is drawn tight around it. The check passes the pair."""
    for attempt in range(1000):
        rng = random.Random(f"planted/{seed}/{attempt}")
        document = random_open(rng, f"{seed}/{attempt}", **size)
        document["rules"].pop("time_step_s", None)
        railway = railway_of(document)
        runs = _planted_runs(rng, railway)
        timetable = [as_given(document, train, run) for train, run in zip(railway.trains, runs, strict=True)]
        if meetpass.check(document, timetable).valid:
            break
    else:
        raise AssertionError("the generator no longer makes valid timetables")
    for _ in range(6):
        tighter = _tightened(rng, document, railway, runs)
        document = tighter if meetpass.check(tighter, timetable).valid else document
    return _with_baseline(rng, document), timetable


def _planted_runs(rng, railway):
    runs, late = [], rng.randint(HOUR, 12 * HOUR)
    for train in railway.trains:
        service = train.service
        if train.number == 0:
            departure = _start(train) + rng.randint(0, 300) + rng.choice([0, late, late, 2 * late])
            departure = min(departure, service.departure.latest or departure)
            interval = service.least_interval_s + rng.choice([100, late])
            interval = min(interval, service.interval_s.max or interval) if service.interval_s else interval
            runs.append(random_run(rng, railway, train, departure, lambda: rng.choice([0] * 15 + [40, late])))
        else:
            runs.append([time + interval for time in runs[-1]])
    return runs


def _tightened(rng, document, railway, runs):
    """With one more demand that the planted runs are likely to meet, if only just."""
    index = rng.randrange(len(runs))
    train, run, call = railway.trains[index], runs[index], rng.randrange(1, len(runs[index]) // 2)
    sites, section = site_ids(document, train), document["line"]["sections"][train.route.sections[call - 1]]
    where = {"section": section["id"]} if "id" in section else {"from": sites[call - 1], "to": sites[call]}

    def until(end):
        return {"start": max(0, end - rng.randint(HOUR, 24 * HOUR)), "end": max(1, end)}

    def adding(field, entry):
        return document | {field: [*document.get(field, ()), entry]}

    match rng.choice(["window", "window", "closure", "outage", "restriction", "link", "fixed"]):
        case "window":
            event = rng.randrange(2)
            time = max(0, run[2 * call + event] - train.number * train.service.least_interval_s)
            window = dict.fromkeys(
                rng.choice([["earliest", "target"], ["earliest", "latest"], ["earliest", "latest"]]), time
            )
            services = [
                dict(service, calls=list(map(dict, service["calls"]))) for service in document["services"]
            ]
            services[train.service_index]["calls"][call][EVENTS[event]] = window
            return document | {"services": services}
        case "closure":
            return adding("closures", where | until(run[2 * call - 1]))
        case "outage":
            tracks = railway.tracks[train.route.sites[call]]
            return adding("track_outages", {"site": sites[call], "tracks": tracks} | until(run[2 * call]))
        case "restriction":
            return adding("speed_restrictions", where | until(run[2 * call - 1]) | {"extra_s": 600})
        case "link":
            for other, theirs in zip(railway.trains, runs, strict=True):
                there = other.call_at(train.route.sites[call])
                if (
                    other is not train
                    and there is not None
                    and (gap := theirs[2 * there + 1] - run[2 * call]) >= 0
                ):
                    return adding(
                        "links", {"from": train.id, "to": other.id, "site": sites[call], "min_s": gap}
                    )
        case "fixed" if all(own["id"] != train.id for own in document.get("fixed", ())):
            calls = as_given(document, train, run)["calls"]
            return adding("fixed", {"id": train.id, "calls": rng.choice([calls, [rng.choice(calls)]])})
    return document


def random_replan(seed, **size):
    """The scenario of a re-plan: a train is late, or a section closes, for minutes or for hours.

    All trains have kept to the plan so far and no track goes out of use, so the peers need no exceptions.
    """
    for attempt in range(1000):
        rng = random.Random(f"replan/{seed}/{attempt}")
        document = random_open(rng, f"{seed}/{attempt}", **size)
        document |= {
            "objective": [{"travel_time": 1}],
            "solver": {"seed": 0, "threads": 1},
            "track_outages": [],
        }
        if plan := meetpass.solve(document, backend="highs").timetable:
            break
    else:
        raise AssertionError("the generator no longer makes scenarios with a timetable")
    train = rng.choice(plan)
    call, onward = rng.choice(list(pairwise(train.calls)))
    now, wait = max(0, call.departure_s - rng.randint(1, 30)), rng.choice([rng.randint(20, 200), 8 * HOUR])
    news = {"delays": [{"train": train.id, "site": call.site, "departure": call.departure_s + wait}]}
    if "id" not in document["line"]["sections"][0] and rng.random() < 0.5:
        start = call.departure_s
        news = {"closures": [{"from": call.site, "to": onward.site, "start": start, "end": start + wait}]}
    return meetpass.replan_scenario(document, plan, {"now": now, **news})
