"""Draws the repeating pattern that answers a question of capacity. It runs in a helper process."""

import json

from meetpass import api
from meetpass.periodic.answer import Capacity
from meetpass.scenario.given_timetable import GivenTrain
from meetpass.scenario.parsing import parse_model
from meetpass_service.problems import Problem

_MOST_TRAINS = 60


def pattern_svg(scenario: str, result: str, width: int) -> str:
    """Enough periods for the line to fill with trains, checked like any timetable but for its connections."""
    from meetpass.formats.svg.diagram import draw_diagram
    from meetpass.periodic.traffic import timeless

    found = Capacity.model_validate_json(result)
    if not (period := found.least_interval_s):
        raise Problem(409, "The job has no repeating pattern.")
    given = api.load_scenario(json.loads(scenario))
    length = max(train.calls[-1].arrival_s - train.calls[0].departure_s for train in found.timetable)
    count = max(2, min(length // period + 3, _MOST_TRAINS // len(found.timetable)))
    document, _ = timeless(given)
    services = [service | {"count": count, "interval_s": period} for service in document["services"]]
    trains = [
        {
            "id": f"{train.id}-{number + 1}",
            "calls": [
                {
                    "site": call.site,
                    "arrival_s": call.arrival_s + shift,
                    "departure_s": call.departure_s + shift,
                }
                for call in train.calls
            ],
        }
        for train in found.timetable
        for number, shift in enumerate(range(0, count * period, period))
    ]
    turnarounds = [
        link for link in document["links"] if link.get("turnaround") and abs(link.get("offset", 0)) < count
    ]
    repeated = api.load_scenario(
        document | {"name": "The repeating pattern", "services": services, "links": turnarounds}
    )
    return draw_diagram(repeated, [parse_model(GivenTrain, train) for train in trains], width=width)
