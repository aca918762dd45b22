"""Scenarios and results written out in full, and ways to read a picture back."""

import re
from xml.etree import ElementTree

from meetpass.scenario.parsing import parse_scenario
from meetpass.scenario.values import format_clock
from meetpass.timetable.result import Result

SIX = 6 * 3600


def three_sites(**changes):
    """A at 0 km, a loop B at 1 km and C at 4 km, with one train each way."""
    document = {
        "name": "Three sites",
        "line": {
            "sites": [{"id": "A"}, {"id": "B", "type": "loop"}, {"id": "C", "type": "halt"}],
            "sections": [
                {"length_m": 1000, "speed_limit_kmh": 36},
                {"length_m": 3000, "speed_limit_kmh": 72},
            ],
        },
        "rolling_stock": [{"id": "unit", "max_speed_kmh": 100, "acceleration_mps2": 1, "braking_mps2": 1}],
        "services": [service("U", "A", "C"), service("D", "C", "A")],
    }
    return document | changes


def service(name, first, last, **more):
    return {
        "id": name,
        "from": first,
        "to": last,
        "departure": {"earliest": 0},
        "rolling_stock": "unit",
    } | more


def train(name, direction, start, *calls, service=None):
    """Each call is a site, then its arrival and departure in seconds after `start`."""
    rows = [
        {"site": site, "track": 1, "arrival_s": start + arrival, "departure_s": start + departure}
        | {"arrival": format_clock(start + arrival), "departure": format_clock(start + departure)}
        for site, arrival, departure in calls
    ]
    return {"id": name, "service": service or name, "direction": direction, "calls": rows}


def up(name="U", start=SIX, **more):
    return train(name, "up", start, ("A", 0, 0), ("B", 120, 240), ("C", 420, 420), **more)


def down(name="D", start=SIX, **more):
    return train(name, "down", start, ("C", 0, 0), ("B", 180, 220), ("A", 340, 340), **more)


def result_of(timetable, meets=(), status="optimal", **more):
    return Result.model_validate(
        {
            "solve_status": status,
            "objective": [],
            "metrics": None,
            "solver": {"backend": "highs", "seconds": 0},
            "timetable": timetable,
            "meets": [{"site": site, "trains": trains} for site, *trains in meets],
        }
        | more
    )


def busy_day(count=116, interval=560):
    """The scenario and the result for `count` trains each way."""
    document = three_sites(
        services=[service("U", "A", "C", count=count), service("D", "C", "A", count=count)]
    )
    trains = [
        make(f"{name}-{number + 1}", SIX + number * interval, service=name)
        for name, make in (("U", up), ("D", down))
        for number in range(count)
    ]
    meets = [("B", f"U-{number}", f"D-{number}") for number in range(1, count + 1)]
    return parse_scenario(document), result_of(trains, meets)


class Picture:
    """A parsed SVG document. Parsing fails unless it is well-formed."""

    def __init__(self, svg):
        self.root = ElementTree.fromstring(svg.encode())
        for node in self.root.iter():
            node.tag = node.tag.removeprefix("{http://www.w3.org/2000/svg}")

    def all(self, class_name):
        return [node for node in self.root.iter() if class_name in node.get("class", "").split()]

    def words(self, class_name=None):
        roots = self.all(class_name) if class_name else [self.root]
        return [node.text for root in roots for node in root.iter("text")]


def corners(path):
    return [(float(x), float(y)) for x, y in re.findall(r"[ML](-?[\d.]+) (-?[\d.]+)", path.get("d"))]
