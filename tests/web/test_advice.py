import json
from pathlib import Path

from meetpass import api
from meetpass_service.exports import Solved
from meetpass_service.web.advice import driving_advice
from tests.web.steps import crossing


def test_advice_tells_of_a_short_brake_for_a_lower_limit():
    """At 1 m/s², braking from 72 to 63 km/h takes 2.5 s, and a stop from 63 km/h 153 m."""
    scenario = crossing(
        services=[{"id": "U", "from": "A", "to": "C", "departure": 0, "rolling_stock": "unit"}]
    )
    del scenario["line"]["sites"][1]["dwell_s"]
    scenario["line"]["sections"] = [{"length_m": 1000, "speed_limit_kmh": kmh} for kmh in (72, 63)]
    solved = Solved(json.dumps(scenario), api.solve(scenario).model_dump_json())
    first, second = json.loads(driving_advice(solved, None))["U"]["legs"]
    assert [step["phase"] for step in first] == ["accelerate", "hold", "brake"]
    assert (first[0]["from_m"], first[-1]["kmh"]) == (0, 63)
    assert (second[-1]["phase"], second[-1]["kmh"]) == ("brake", 0)
    assert abs(second[-1]["from_m"] - (1000 - 153)) <= 10


def test_a_train_that_drifts_down_a_slope_is_told_to_brake_only_for_its_stop():
    """At 0.3 m/s², a stop from 64 km/h takes 527 m. Until then, Timber's speed falls by under 2 km/h."""
    scenario = api.load_scenario(Path(__file__).parents[2] / "examples/valley-day.yaml").document()
    scenario |= {"services": scenario["services"][2:], "links": []}
    solved = Solved(json.dumps(scenario), api.solve(scenario).model_dump_json())
    last = json.loads(driving_advice(solved, None))["Timber"]["legs"][-1]
    assert [step["phase"] for step in last] == ["hold", "brake"]
    assert abs(scenario["line"]["sections"][0]["length_m"] - last[-1]["from_m"] - 527) < 100
