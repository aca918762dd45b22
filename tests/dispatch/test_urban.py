"""The paper's line under a closure and under the example disruption."""

import json
from pathlib import Path

from meetpass import solve

EXAMPLES = Path(__file__).parents[2] / "examples"


def test_double_track_with_one_track_closed_throughout_is_the_single_track_line():
    document = json.loads((EXAMPLES / "urban-14.json").read_text())
    for section in document["line"]["sections"]:
        section["tracks"] = 2
    document["closures"] = [{"from": "1", "to": "14", "start": 0, "end": "24:00", "tracks_open": 1}]
    result = solve(document | {"objective": [{"travel_time": 1}]}, time_limit_s=200)
    assert (result.solve_status, result.metrics.travel_time) == ("optimal", 19_182)
