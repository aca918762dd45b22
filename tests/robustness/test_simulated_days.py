"""However late they are, simulated trains keep every rule that keeps them apart and out of works."""

import random

import numpy as np
import pytest

import meetpass
from meetpass.railway import Railway
from meetpass.robustness.days import Causes, lateness
from meetpass.robustness.dependencies import Dependencies
from meetpass.rules.calls import CallEvents
from meetpass.timetable.check import violations_in
from meetpass.timetable.occupancy import Occupancy
from meetpass.timetable.reading import complete_times, known_tracks, parse_timetable
from tests.dispatch.closed_loop import DELAYS, START, random_news, random_scenario
from tests.sampling import seeds

LIFTED = "window", "dwell", "running", "meet"
"""A late train misses its windows and maxima, and may stand where it was to pass."""


def with_works(seed):
    pick = random.Random(f"works {seed}")
    while True:
        document = random_scenario(pick) | {"primary_delays": DELAYS.document()}
        for _ in range(4):
            for field, items in random_news(pick, document, START + pick.randrange(4000)).items():
                if field in ("closures", "speed_restrictions", "track_outages"):
                    document[field] = document.get(field, []) + items
        if (result := meetpass.solve(document)).timetable:
            return Railway.of(meetpass.load_scenario(document)).without_margins(), parse_timetable(result)


def broken_rules(seed, days=30):
    railway, given = with_works(seed)
    line = Occupancy(railway, complete_times(railway, given), known_tracks(railway, given))
    plan = Dependencies(line, events := CallEvents(railway, railway.trains))
    primary = Causes(events).drawn(np.random.default_rng(seed), days).round()
    primary[:, 0] = 0
    late = lateness(plan, primary).astype(int)
    assert not late[:, 0].any()
    aside = {"opposing" if wait.rule == "one_track" else "capacity" for wait in plan.set_aside}
    for times in (late + np.array(plan.planned)[:, None]).T.tolist():
        found = violations_in(Occupancy(railway, events.timetable(times), line.tracks))
        yield from (own.message for own in found if own.rule not in (*LIFTED, *aside))


@pytest.mark.parametrize("seed", seeds(6, long=200))
def test_simulated_days_pass_the_check(seed):
    assert list(broken_rules(seed)) == []
