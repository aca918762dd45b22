"""Puts a new site into a section of a scenario's document, and the small edits that this takes."""

from collections.abc import Mapping, Sequence
from typing import Any

from meetpass.scenario.line import Line
from meetpass.scenario.models import Scenario
from meetpass.scenario.network import Network, NoRoute, Route
from meetpass.scenario.values import Document, Range

ALONG = "speed_limits", "gradients"
"""The lists of a section that count metres along it."""


def split_section(document: Document, scenario: Scenario, index: int, site: Document, share: float) -> None:
    """Put `site` at this share of the way up a section. Every train keeps its route and its running times.

    `document` is that of `scenario`. Its works and timetables are left as they are.
    """
    network, sites = scenario.network, scenario.line.sites
    start, end = (sites[k] for k in network.ends[index])
    line = document["line"]
    near, far = (line["sites"][k] for k in network.ends[index])
    line["sites"].insert(network.ends[index][0] + 1, site)
    first = line["sections"][index]
    second = _split(first, share)
    line["sections"].insert(index + 1, second)
    if not network.is_line:
        first["to"] = second["from"] = site["id"]
    if "id" in first:
        second["id"] = free_name(first["id"], {*network.section_index, *network.site_index, site["id"]})
    has_parallel = sum(set(ends) == set(network.ends[index]) for ends in network.ends) > 1
    rejoin_tracks(near, {end.id: [site["id"], *[end.id] * has_parallel]})
    rejoin_tracks(
        far, {start.id: [site["id"], *[start.id] * has_parallel], first.get("id"): [second.get("id", "")]}
    )

    routes = routes_of(scenario)
    for route, written in zip(routes, document["services"], strict=True):
        if (leg := route.leg_on.get(index)) is not None:
            beyond = sites[route.sites[leg + 1]].id
            _split_run(written, site["id"], beyond, share if route.up[leg] else 1 - share)
    keep_routes(document, [section_parts(route, index) for route in routes])


def rejoin_tracks(site: Document, ways: Mapping[Any, Sequence[str]]) -> None:
    """A site's listed tracks lead to these neighbours or sections, in place of those that are the keys."""
    for track in site["tracks"] if isinstance(site.get("tracks"), list) else ():
        for side in filter(track.get, ("from", "to")):
            names = [track[side]] if isinstance(track[side], str) else track[side]
            track[side] = list({new: None for name in names for new in ways.get(name, [name])})


def _split(first: Document, share: float) -> Document:
    """Shortens a section, and gives the rest of it."""
    second = dict(first)
    if (length := first.get("length_m")) is not None:
        at = first["length_m"] = tidy(length * share)
        second["length_m"] = tidy(length - at)
        for key in ALONG:
            set_list(second, key, within(first.get(key) or (), at, length))
            set_list(first, key, within(first.get(key) or (), 0, at))
    return second


def within(stretches: Sequence[Document], start: float, end: float) -> list[Document]:
    """The parts of stretches that lie between two places, counted from the first."""
    return [
        each
        | {"from_m": tidy(max(each["from_m"], start) - start), "to_m": tidy(min(each["to_m"], end) - start)}
        for each in stretches
        if each["from_m"] < end and each["to_m"] > start
    ]


def section_parts(route: Route, split: int) -> list[int]:
    """The indexes of a route's sections once one has been split."""
    parts: list[int] = []
    for section, up in zip(route.sections, route.up, strict=True):
        parts += [split + (not up), split + up] if section == split else [section + (section > split)]
    return parts


def _split_run(service: Document, loop: str, beyond: str, share: float) -> None:
    for place, call in enumerate(service.get("calls") or ()):
        if call["site"] == beyond and call.get("run_s"):
            run = Range.model_validate(call["run_s"])
            parts = [None if whole is None else round(whole * share) for whole in (run.min, run.max)]
            rests = (
                None if part is None else (whole or 0) - part
                for whole, part in zip((run.min, run.max), parts, strict=True)
            )
            call["run_s"] = run_range(*rests)
            service["calls"].insert(place, {"site": loop, "run_s": run_range(*parts)})
            return


def run_range(low: int | None, high: int | None) -> Any:
    return low if low == high else {key: at for key, at in (("min", low), ("max", high)) if at is not None}


def routes_of(scenario: Scenario) -> list[Route]:
    return [scenario.network.route(service.from_, service.to, service.via) for service in scenario.services]


def keep_routes(document: Document, routes: list[list[int]]) -> None:
    """A route takes the fewest sections, so a change to one may turn a train another way unless it has a `via`."""
    line = Line.model_validate(document["line"])
    network = Network(line)
    for service, sections in zip(document["services"], routes, strict=True):
        if way(network, service["from"], service["to"], service.get("via") or ()) != sections:
            here, via = network.site_index[service["from"]], []
            for section in sections:
                ways_on = dict(network.neighbours[here])
                here, name = ways_on[section], line.sections[section].id
                via += [name] if name and list(ways_on.values()).count(here) > 1 else []
                via.append(line.sites[here].id)
            set_list(service, "via", via[:-1])


def way(network: Network, start: str, end: str, via: Sequence[str] = ()) -> list[int] | None:
    try:
        return list(network.route(start, end, via).sections)
    except NoRoute:
        return None


def tidy(metres: float) -> float:
    return int(rounded) if (rounded := round(float(metres), 3)).is_integer() else rounded


def set_list(item: Document, key: str, values: list[Any]) -> None:
    if values:
        item[key] = values
    else:
        item.pop(key, None)


def free_name(name: str, taken: set[str]) -> str:
    return next(free for number in range(2, len(taken) + 3) if (free := f"{name}-{number}") not in taken)
