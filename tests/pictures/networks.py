"""A small network with its timetable written out, and ways to read its panels back."""

import json

from meetpass.scenario.parsing import parse_scenario
from tests.pictures.drawings import SIX, result_of, service, three_sites, train


def fork(**changes):
    """A, J and C are 2 km and 4 km apart, and a branch of 3 km, listed from its far end, leads from J to L."""
    sections = [("A", "J", 2000), ("J", "C", 4000), ("L", "J", 3000)]
    line = {
        "sites": [
            {"id": "L", "name": "Lake"},
            {"id": "J", "tracks": 3, "platforms": 2},
            {"id": "A"},
            {"id": "C"},
        ],
        "sections": [
            {"id": start + end, "from": start, "to": end, "length_m": metres, "speed_limit_kmh": 72}
            for start, end, metres in sections
        ],
    }
    services = [service("main", "A", "C"), service("out", "A", "L"), service("back", "L", "J")]
    links = [{"from": "out", "to": "back", "site": "L", "min_s": 100, "turnaround": True}]
    return three_sites(line=line, services=services, links=links) | changes


FORK = parse_scenario(fork())
PLAN = result_of(
    [
        train("main", "up", SIX, ("A", 0, 0), ("J", 120, 150), ("C", 370, 370)),
        train("out", "up", SIX, ("A", 200, 200), ("J", 320, 350), ("L", 520, 520)),
        train("back", "up", SIX, ("L", 700, 700), ("J", 870, 870)),
    ],
    vehicles=[{"id": "out", "trains": ["out", "back"]}],
)


def inside(node, class_name):
    return [own for own in node.iter() if class_name in own.get("class", "").split()]


def sites_of(strip):
    """From the bottom up."""
    return [site.get("data-site") for site in inside(strip, "site")]


def calls_of(strip):
    """By train, the pieces of its way, in seconds after six."""
    return {
        node.get("data-train"): [
            [(site, arrival - SIX, departure - SIX) for site, arrival, departure in piece]
            for piece in json.loads(node.get("data-calls"))
        ]
        for node in inside(strip, "train")
    }


def time_at(strip, x):
    """In seconds after six, as a page reads a click."""
    [frame] = inside(strip, "frame")
    start, end = int(strip.get("data-from")), int(strip.get("data-to"))
    return round(start + (float(x) - float(frame.get("x"))) / float(frame.get("width")) * (end - start)) - SIX


def level(strip, site):
    return next(float(own.get("data-y")) for own in inside(strip, "site") if own.get("data-site") == site)


def extent(strip, rect):
    """A box's first and last second, top and bottom."""
    x, top, width, height = (float(rect.get(key)) for key in ("x", "y", "width", "height"))
    return time_at(strip, x), time_at(strip, x + width), top, top + height
