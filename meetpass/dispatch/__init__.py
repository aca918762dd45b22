"""Re-planning: a scenario, its timetable and a disruption make a new scenario, which is solved like any."""

from collections.abc import Sequence
from typing import Any

from meetpass.dispatch.document import revised_document
from meetpass.dispatch.faults import contradictions, impossible_entries
from meetpass.dispatch.runs import split_at_now
from meetpass.errors import InvalidInput
from meetpass.railway import Railway
from meetpass.scenario.disruption import Disruption
from meetpass.scenario.given_timetable import GivenTrain
from meetpass.timetable.reading import complete_times


def revise(railway: Railway, timetable: Sequence[GivenTrain], disruption: Disruption) -> dict[str, Any]:
    """The new scenario's JSON document. Raises `InvalidInput` with pointers into the disruption."""
    scenario, trains, plan = railway.scenario, railway.trains, complete_times(railway, timetable)
    if errors := list(impossible_entries(scenario, trains, disruption)):
        raise InvalidInput(errors)
    runs = split_at_now(scenario, trains, plan, disruption)
    document = revised_document(scenario, runs, disruption)
    if errors := list(contradictions(document, runs, disruption)):
        raise InvalidInput(errors)
    return document
