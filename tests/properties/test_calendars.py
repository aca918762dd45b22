"""With calendars, the solver and the check agree with a list of every timetable."""

import random
from contextlib import suppress

import pytest

import meetpass
from tests.properties.dated import DatedTimetables, random_calendars
from tests.properties.exhaustive import TooMany
from tests.properties.test_exhaustive_search import assert_finds_the_best, assert_judged_alike
from tests.sampling import seeds


def tiny(seed):
    """Most draws have no timetable, so there are a few tries at one that has."""
    for attempt in range(100):
        with suppress(TooMany):
            scenario = meetpass.load_scenario(random_calendars(f"{seed}/{attempt}"))
            if (timetables := DatedTimetables(scenario)).valid.any() or (
                attempt > 3 and timetables.valid.size
            ):
                return scenario, timetables
    raise AssertionError("the generator no longer makes tiny scenarios")


@pytest.mark.parametrize("seed", seeds(20, long=400))
def test_solver_and_check_agree_with_the_list_of_all_dates(seed):
    scenario, timetables = tiny(seed)
    assert_judged_alike(timetables, random.Random(seed), count=6)
    assert_finds_the_best(scenario, timetables, "highs")
