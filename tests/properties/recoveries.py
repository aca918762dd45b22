"""Every recovery of a tiny scenario, listed from the rules as they are worded, and random scenarios to list them for.

It works on documents, and takes nothing from meetpass. Sites are letters, and every service is one train on a line.
"""

import random
from itertools import combinations, product

from tests.rules.building import closure, scenario, train


def random_line(seed):
    """Trains both ways with a published timetable in their windows. Some turn round, and some connect."""
    rng, sites, services, links = random.Random(seed), "ABCD", [], []
    fields = {site: {"tracks": rng.choice([2, 2, 3])} for site in sites}
    for site in sites:
        fields[site] |= {"dwell_s": {"min": 20}} if rng.random() < 0.7 else {}
        fields[site] |= {"turn_s": rng.choice([0, 50, 150])} if rng.random() < 0.7 else {}
    for number in range(rng.choice([2, 3, 3, 4])):
        route = rng.choice([sites, sites, sites[:3], sites[1:]])[
            :: rng.choice([1, -1]) if number > 1 else 1 - 2 * number
        ]
        leaves = 1000 + 250 * number + rng.randrange(100)
        calls = {site: {"arrival": {"target": leaves + 130 * k}} for k, site in enumerate(route) if k}
        cost = rng.choice([{"missed_stop_s": rng.choice([200, 600, 1500])}] * 5 + [{}])
        running = rng.choice([{"min": 100, "max": 130}, {"min": 100}])
        services.append(
            train(
                f"T{number}", route, {"earliest": leaves}, running, weight=rng.choice([1, 2]), **cost, **calls
            )
        )
    for one, other in combinations(services, 2):
        link = {"from": one["id"], "to": other["id"], "site": one["to"], "min_s": 30}
        is_free = all(own["from"] != one["id"] and own["to"] != other["id"] for own in links)
        if is_free and one["to"] == other["from"] and rng.random() < 0.6:
            links.append(link | {"turnaround": True})
        elif is_free and one["to"] in route_of(other)[:-1] and rng.random() < 0.3:
            links.append(link | rng.choice([{}, {"missed_s": 100}]))
    return scenario(sites, *services, links=links, **fields)


def random_closure(rng, start):
    first = rng.choice([0, 1, 1, 1, 2])
    return closure("ABCD"[first : first + 2], start, start + rng.choice([400, 1500, 6000]))


def route_of(service):
    return "".join(call["site"] for call in service["calls"])


def every_recovery(document, stops, reached):
    """Each recovery with what it costs.

    By train, `stops` has the sites that cost something to miss, and `reached` the first call that it has not left.
    """
    services = {service["id"]: service for service in document["services"]}
    turn_s = {site["id"]: site["turn_s"] for site in document["line"]["sites"] if "turn_s" in site}
    for ways in product(*(_ways(service, turn_s, reached[name]) for name, service in services.items())):
        parts = dict(zip(services, ways, strict=True))
        lost = sum(
            services[name]["weight"] * services[name].get("missed_stop_s", 0)
            for name, own in parts.items()
            for site in stops[name]
            if not any(site in part[1:] for part in own)
        )
        for turns in _turns(document, services, parts, turn_s, reached):
            ended = [
                (name, part[-1])
                for name, own in parts.items()
                for part in own
                if part[-1] != services[name]["to"]
            ]
            turned = [(turn["train"].removesuffix("/2"), turn["site"]) for turn in turns]
            cancel = [name for name, own in parts.items() if not own]
            cancel += ({"train": name, "site": site} for name, site in ended if (name, site) not in turned)
            priced = [link for link in document["links"] if "missed_s" in link]
            for dropped in (some for count in range(len(priced) + 1) for some in combinations(priced, count)):
                links = [{field: link[field] for field in ("from", "to", "site")} for link in dropped]
                cost = lost + sum(link["missed_s"] for link in dropped)
                yield {"cancel": cancel, "short_turns": turns, "dropped_links": links}, cost


def _ways(service, turn_s, reached):
    """A train runs whole, or has a first part, a later part, both or neither. Each is the sites that it calls at."""
    route = route_of(service)
    yield [route]
    cuts = [k for k in range(reached, len(route) - 1) if k == 0 or route[k] in turn_s]
    for end in cuts if "missed_stop_s" in service else ():
        first = [route[: end + 1]] * (end > 0)
        yield first
        for start, last in combinations([*(k for k in cuts if k > end), len(route) - 1], 2):
            yield [*first, route[start : last + 1]]


def _turns(document, services, parts, turn_s, reached):
    """Each way to give every part that lacks a vehicle a spare one."""
    planned = [(link["from"], link["to"]) for link in document["links"] if link.get("turnaround")]
    comes = {name for name, own in parts.items() if own and own[-1][-1] == services[name]["to"]}
    starts = {name for name, own in parts.items() if own and own[0][0] == services[name]["from"]}
    spare, choices = [], []
    for name, own in parts.items():
        is_needed = any(feeder == name and onward in starts for feeder, onward in planned)
        for k, part in enumerate(own):
            is_early = part[-1] != services[name]["to"]
            is_gone = reached[name] >= len(route_of(services[name])) and all(
                feeder != name for feeder, _ in planned
            )
            if part[-1] in turn_s and (is_early or not (is_needed or is_gone)):
                spare.append((name + "/2" * k, part, is_early))
    for name, own in parts.items():
        feeders = [feeder for feeder, onward in planned if onward == name]
        for k, part in enumerate(own):
            is_first = part[0] == services[name]["from"]
            lacks = not is_first or not comes.issuperset(feeders)
            if lacks or not (feeders or reached[name]):
                fitting = [each for each, way, early in spare if way[:-3:-1] == part[:2] and (lacks or early)]
                turn = {"site": part[0], "becomes": name + "/2" * k, "min_s": turn_s.get(part[0])}
                choices.append([None] * (not lacks) + [turn | {"train": each} for each in fitting])
    for chosen in product(*choices):
        turns = list(filter(None, chosen))
        if len({turn["train"] for turn in turns}) == len(turns):
            yield turns
