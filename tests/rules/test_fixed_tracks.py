"""Tracks that `fixed` gives, where the fixed timetable on its own does not show that they cannot be kept."""

import pytest

import meetpass
from tests.rules.building import ready, scenario, tracks, train
from tests.timetable import builders

UNDER_WAY = {"train": "U", "site": "A", "arrival": 0, "departure": 0, "track": 1}
ARRIVED = {"train": "U", "site": "B", "arrival": 100, "track": 1}


def turning(*facts, up=None, down=None, dwell_s=0):
    """U turns into D at B, where only track 1 has a platform. `up` and `down` are their fixed tracks there."""
    fixed = [
        {"id": name, "calls": [{"site": "B", "departure": time, "track": track}]}
        for name, time, track in (("U", 100, up), ("D", 500, down))
        if track
    ]
    return scenario(
        "AB",
        train("U", "AB", 0),
        train("D", "BA", ready(500), B={"dwell_s": dwell_s}),
        B={"platforms": 1},
        links=[{"from": "U", "to": "D", "site": "B", "turnaround": True}],
        fixed=fixed,
        **({"situation": {"now": 100, "actuals": list(facts)}} if facts else {}),
    )


@pytest.mark.parametrize(
    "document",
    [turning(up=2, dwell_s=30), turning(UNDER_WAY, down=2, dwell_s=30), turning(UNDER_WAY, up=2, down=1)],
    ids=["no platform for the next train", "no platform", "two tracks"],
)
def test_a_vehicle_that_is_fixed_to_a_track_that_it_cannot_have_has_no_timetable(document):
    assert meetpass.solve(document).solve_status == "infeasible"


@pytest.mark.parametrize(
    ("document", "track"),
    [(turning(up=2), 2), (turning(up=1, dwell_s=30), 1), (turning(UNDER_WAY, ARRIVED, down=2), 1)],
    ids=["needs no platform", "has one", "a fact replaces it"],
)
def test_a_vehicle_keeps_a_track_that_it_can_have(document, track):
    assert tracks(meetpass.solve(document), "B") == {"U": track, "D": track}


def test_the_check_holds_both_trains_of_a_turnaround_to_their_fixed_tracks():
    timetable = builders.train("U", A=0, B=100), builders.train("D", B=500, A=600)
    assert builders.broken(turning(up=2, down=1), *timetable) == [("track", "U D", "B", 100, None)]


@pytest.mark.parametrize(("leaves_from", "found"), [(1, []), (2, [("track", "U D", "B", 100, None)])])
def test_a_vehicle_leaves_from_the_track_that_it_came_to(leaves_from, found):
    up, down = builders.train("U", A=0, B=100), builders.train("D", B=500, A=600)
    up["calls"][-1]["track"], down["calls"][0]["track"] = 1, leaves_from
    assert builders.broken(turning(), up, down) == found
