"""The paper's line under the example disruption."""

import json
from pathlib import Path

from meetpass import check, replan_scenario, solve
from tests.dispatch.cases import assert_obeys

EXAMPLES = Path(__file__).parents[2] / "examples"


def test_the_example_disruption():
    document = json.loads((EXAMPLES / "urban-14.json").read_text())
    disruption = json.loads((EXAMPLES / "disruptions" / "late-train.json").read_text())
    for service in document["services"]:
        service["clock_face"] = True
    plan = solve(document)
    revised = replan_scenario(document, plan, disruption)
    result = solve(revised, time_limit_s=3)
    assert_obeys(plan.timetable, disruption, result.timetable)
    assert check(revised, result).valid
    messages = [change.message for change in result.changes]
    assert any(message.startswith("U-4 is held") and "at site 1," in message for message in messages)
    assert {row.service for row in result.timetable} == {"U", "D"}
