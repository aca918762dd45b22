"""With listed tracks, the solver and the check agree with a list of every timetable on every choice of tracks."""

import random

import numpy as np
import pytest

import meetpass
from meetpass.timetable.check import violations, violations_in
from meetpass.timetable.occupancy import Occupancy
from tests.properties.exhaustive import TooMany
from tests.properties.exhaustive_tracks import TimetablesOnTracks
from tests.properties.random_networks import random_long_trains, random_network, random_portions
from tests.properties.test_exhaustive_search import assert_finds_the_best
from tests.properties.variations import random_facts, random_fixed
from tests.sampling import seeds


def with_listed_tracks(document, rng):
    """One or two sites list as many tracks as they count. Calls may name some of them."""
    line = document["line"]
    counts = {site.id: site.capacity for site in meetpass.load_scenario(document).line.sites}
    roomy = [site for site in line["sites"] if counts[site["id"]] > 1] or line["sites"]
    for site in rng.sample(roomy, min(len(roomy), rng.randint(1, 2))):
        site.pop("platforms", None)
        beside = [s for s in line["sections"] if site["id"] in (s.get("from"), s.get("to"))]
        ways = [way for s in beside for way in (s["id"], s["to" if s["from"] == site["id"] else "from"])]
        site["tracks"] = [_track(rng, number, ways) for number in range(counts[site["id"]])]
        for call in (call for service in document["services"] for call in service.get("calls", ())):
            if call["site"] == site["id"] and rng.random() < 0.1:
                call["tracks"] = [rng.choice(site["tracks"])["name"]]
    return document


def _track(rng, number, ways):
    fields = {
        "extra_s": (0.45, rng.randint(1, 2)),
        "turnout_kmh": (0.25, rng.choice([3.6, 5, 7])),
        "length_m": (0.3, rng.choice([1, 2, 4, 50])),
        "platform_m": (0.15, rng.choice([0, 2])),
        "from": (0.1, rng.sample(ways, min(len(ways), 1))),
        "to": (0.1, rng.sample(ways, min(len(ways), 1))),
    }
    drawn = {field: value for field, (share, value) in fields.items() if rng.random() < share}
    return {"name": f"t{number + 1}", **drawn}


def tiny(seed, draw):
    """Most that are drawn have no timetable, so there are several tries at one that has."""
    for attempt in range(300):
        document = draw(f"{seed}/{attempt}", sites=4, trains=3)
        try:
            scenario = meetpass.load_scenario(
                with_listed_tracks(document, random.Random(f"{seed}/{attempt}"))
            )
            timetables = TimetablesOnTracks(scenario)
        except (meetpass.InvalidInput, TooMany):
            continue
        if timetables.valid.any() or (attempt > 12 and timetables.valid.size):
            return scenario, timetables
    raise AssertionError("the generator no longer makes tiny scenarios")


def assert_the_check_agrees(timetables, rng):
    """With the tracks given, and with the tracks left for the check to find."""
    railway = timetables.railway
    near = np.argwhere(timetables.breaches <= 1)
    for cell in (tuple(near[k]) for k in rng.sample(range(len(near)), min(12, len(near)))):
        times = timetables.times(cell)
        assert timetables.valid[cell] == (not violations(railway, times)), times
        choice = rng.choice(sorted(timetables.valid_on, key=sorted))
        tracks = [{site: k for name, site, k in choice if name == train.id} for train in railway.trains]
        found = violations_in(Occupancy(railway, times, tracks))
        assert timetables.valid_on[choice][cell] == (not found), (times, tracks, found)


DRAWS = {random_network: 6, random_long_trains: 2, random_portions: 2, random_facts: 3, random_fixed: 1}


@pytest.mark.parametrize(
    ("draw", "seed"), [(draw, seed) for draw, usual in DRAWS.items() for seed in seeds(usual, long=100)]
)
def test_solver_and_check_agree_with_the_list(draw, seed):
    scenario, timetables = tiny(seed, draw)
    assert_the_check_agrees(timetables, random.Random(seed))
    assert_finds_the_best(scenario, timetables, "highs")
