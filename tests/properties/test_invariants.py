"""What must hold between the answers to related scenarios. None of it needs to know the right answer."""

import math
import random
from copy import deepcopy

import pytest

import meetpass
from tests.properties.random_networks import random_long_trains
from tests.properties.variations import EVENTS, HOUR, random_long_waits, random_planted
from tests.sampling import draws, seeds

BACKEND = "highs"
TIMES = "earliest", "latest", "target", "start", "end", "arrival_s", "departure_s"


def first_level(document):
    """The bound and the value. The best lies between them, and is infinite if there is no timetable."""
    result = meetpass.solve(
        document | {"objective": document["objective"][:1]}, backend=BACKEND, time_limit_s=draws(1, long=5)
    )
    level = result.objective[0]
    if result.solve_status == "infeasible":
        return math.inf, math.inf
    return level.bound or 0, math.inf if level.value is None else level.value


def assert_no_worse(one, other):
    assert one[0] <= other[1] + 1e-6


def assert_same_optimum(document, twin):
    one, other = first_level(document), first_level(twin)
    assert_no_worse(one, other)
    assert_no_worse(other, one)


def shifted(part, seconds):
    if isinstance(part, list):
        return [shifted(item, seconds) for item in part]
    if isinstance(part, dict):
        return {key: own + seconds if key in TIMES else shifted(own, seconds) for key, own in part.items()}
    return part


@pytest.mark.parametrize("seed", seeds(6, long=150))
def test_shifting_all_times_changes_no_optimum(seed):
    """By whole time steps, and from an hour on, as midnight cuts a first dwell short."""
    document, hours = random_long_waits(f"shift/{seed}"), random.Random(seed).randint(2, 60)
    assert_same_optimum(shifted(document, HOUR), shifted(document, hours * HOUR))


@pytest.mark.parametrize("seed", seeds(6, long=150))
def test_mirroring_the_line_changes_no_optimum(seed):
    document = random_long_waits(f"mirror/{seed}", trains=4)
    if document["rules"]["meet_order"] == "priority_up_first":
        document["rules"]["meet_order"] = "priority"
    mirror = deepcopy(document)
    for part in mirror["line"].values():
        part.reverse()
    for section in mirror["line"]["sections"]:
        if "from" in section:
            section["from"], section["to"] = section["to"], section["from"]
    assert_same_optimum(document, mirror)


@pytest.mark.parametrize("seed", seeds(6, long=150))
def test_reordering_services_and_works_changes_no_optimum(seed):
    """Deviations are left out, as they pair trains in listed order."""
    rng = random.Random(seed)
    document = random_long_waits(f"reorder/{seed}", trains=4)
    document["objective"] = [rng.choice([{"delay": 1}, {"travel_time": 1}, {"delay": 2, "travel_time": 1}])]
    backwards = {field: own[::-1] for field, own in document.items() if isinstance(own, list)}
    assert_same_optimum(document, document | backwards)


def easings(document):
    """Each changes the document in place, so that it allows all that it did and perhaps more."""

    def without(part, key):
        return lambda: part.pop(key)

    def setting(part, key, value):
        return lambda: part.update({key: value})

    for field in ("closures", "track_outages", "orders", "meets", "fixed", "links"):
        for index, entry in enumerate(document.get(field, ())):
            if not entry.get("turnaround"):  # Two vehicles would need two tracks.
                yield without(document[field], index)
    for site in document["line"]["sites"]:
        yield setting(site, "tracks", site["tracks"] + 1)
        yield from (without(site, key) for key in ("length_m", "arrival_gap_s", "platforms") if key in site)
    for service in document["services"]:
        windows = (call[event] for call in service["calls"] for event in EVENTS if event in call)
        yield from (without(own, "latest") for own in (service["departure"], *windows) if "latest" in own)
        if service.get("clock_face"):
            yield without(service, "clock_face")
    rules = document["rules"]
    yield from (without(rules, key) for key in ("buffer_s", "time_step_s") if key in rules)
    yield setting(rules, "following_headway_s", {"min": 0})
    yield setting(rules, "run_time_factor", None)
    yield setting(rules, "meet_order", "free")


@pytest.mark.parametrize("seed", seeds(6, long=150))
def test_easing_a_rule_never_raises_the_optimum(seed):
    document = random_long_waits(f"ease/{seed}", trains=4)
    eased, rng = deepcopy(document), random.Random(seed)
    for _ in range(3):
        rng.choice(list(easings(eased)))()
    assert_no_worse(first_level(eased), first_level(document))


@pytest.mark.parametrize("seed", seeds(50, long=600))
def test_a_planted_timetable_refutes_infeasible_and_any_higher_bound(seed):
    document, timetable = random_planted(seed)
    metrics = meetpass.check(document, timetable).metrics
    terms = {term: weight for term, weight in document["objective"][0].items() if term != "tolerance"}
    value = sum(weight * getattr(metrics, term) for term, weight in terms.items())
    assert first_level(document)[0] <= value + 1e-6


@pytest.mark.parametrize("seed", seeds(6, long=150))
def test_an_all_day_restriction_equals_a_permanent_limit(seed):
    """With no greatest running time, which a restriction adds to and a limit multiplies."""
    rng, document = random.Random(seed), random_long_trains(f"limit/{seed}", unit=15, open_ended=True)
    document["rules"]["run_time_factor"] = None
    document |= {"speed_restrictions": [], "objective": [{"travel_time": 1, "delay": 1}]}
    for service in document["services"]:  # No train may wait for the restrictions to end.
        service["departure"]["target"], service["weight"] = 0, 1
        service["calls"][-1]["departure"] = {"latest": 47 * HOUR}
    permanent = deepcopy(document)
    for section in permanent["line"]["sections"]:
        if rng.random() < 0.6:
            limit = {"from_m": rng.choice([0, 5]), "to_m": section["length_m"], "kmh": 3.6}
            section["speed_limits"] = [limit]
            all_day = {"section": section["id"], "start": 0, "end": 48 * HOUR}
            document["speed_restrictions"].append(limit | all_day)
    assert_same_optimum(document, permanent)
