"""Listed tracks as they are read: their names, and the trains that none of them can take."""

import pytest

from meetpass import InvalidInput
from meetpass.scenario.parsing import parse_scenario
from meetpass.scenario.trains import expand_trains

MAIN, BAY = {"name": "main"}, {"name": "bay", "from": ["Aby"], "to": ["A"]}


def document(tracks, call=None, **more):
    sites = [{"id": "A", "name": "Aby"}, {"id": "B", "tracks": tracks}, {"id": "C"}]
    calls = [{"site": "B", "dwell_s": 30, "run_s": 100, **(call or {})}, {"site": "C", "run_s": 100}]
    return {
        "line": {"sites": sites, "sections": [{"id": "west"}, {}]},
        "rolling_stock": [
            {"id": "unit", "max_speed_kmh": 90, "acceleration_mps2": 1, "braking_mps2": 1, "length_m": 120}
        ],
        "services": [
            {"id": "T", "from": "A", "to": "C", "rolling_stock": "unit", "departure": 600, "calls": calls}
        ],
        **more,
    }


def faults(given):
    with pytest.raises(InvalidInput) as invalid:
        parse_scenario(given)
    return [(error.path, error.message) for error in invalid.value.errors]


def test_a_name_stands_for_a_number():
    scenario = parse_scenario(
        document(
            [BAY, MAIN],
            {"tracks": ["Main"]},
            track_outages=[{"site": "B", "track": "bay", "start": 0, "end": 60}],
            fixed=[{"id": "T", "calls": [{"site": "B", "departure": 730, "track_name": "main"}]}],
        )
    )
    assert scenario.services[0].calls[0].tracks == [2]
    assert (scenario.track_outages[0].track, scenario.fixed[0].calls[0].track) == (1, 2)
    assert scenario.line.sites[1].listed[0].from_ == ["A"]
    assert parse_scenario(scenario.document()) == scenario


def test_a_call_has_the_tracks_that_fit_it():
    tracks = [BAY, {"platform_m": 0}, {"platform_m": 119}, {"platform_m": 120, "from": ["west"]}, MAIN]
    assert [call.tracks for call in expand_trains(parse_scenario(document(tracks)))[0].calls] == [
        None,
        (4, 5),
        None,
    ]
    assert expand_trains(parse_scenario(document(tracks, {"dwell_s": 0})))[0].calls[1].tracks == (2, 3, 4, 5)


def test_a_train_that_no_track_can_take_is_refused_with_each_reason():
    tracks = [BAY, {"from": ["C"]}, {"platform_m": 0}, {"platform_m": 80}, MAIN]
    assert faults(document(tracks, {"tracks": [1, 2, 3, 4]})) == [
        (
            "/services/0",
            "has no track that it can take at 'B': track bay has no way out to C; track 2 has no way in from A; "
            "track 3 has no platform; track 4 has a 80 m platform, for which the 120 m train is too long; "
            "track main is not among the call's tracks",
        )
    ]


def test_a_turnaround_needs_one_track_for_both_trains():
    given = document([{"from": ["A"], "to": ["C"]}, {"from": ["C"], "to": ["A"]}])
    given["services"] = [
        {"id": name, "from": start, "to": end, "departure": 0, "calls": [{"site": end, "run_s": 100}]}
        for name, start, end in (("in", "A", "B"), ("out", "B", "A"))
    ]
    given["links"] = [{"from": "in", "to": "out", "site": "B", "turnaround": True}]
    ((path, message),) = faults(given)
    assert path == "/links/0"
    assert message.endswith(
        "track 1, for 'out', has no way out to A; track 2, for 'in', has no way in from A"
    )


@pytest.mark.parametrize(
    ("given", "path", "words"),
    [
        (document([]), "/line/sites/1/tracks", "at least 1"),
        (document([{"nmae": "x"}]), "/line/sites/1/tracks/0/nmae", "did you mean 'name'"),
        (document([MAIN, MAIN]), "/line/sites/1/tracks/1/name", "duplicate"),
        (document([MAIN, {"to": ["B"]}]), "/line/sites/1/tracks/1/to/0", "its neighbours are 'A', 'C'"),
        (document([MAIN, {**BAY, "turnout_kmh": 40}]), "/line/sites/1/tracks/1/turnout_kmh", "length_m"),
        (document([MAIN], {"tracks": ["loop"]}), "/services/0/calls/0/tracks/0", "it has 'main'"),
        (document(2, {"tracks": ["loop"]}), "/services/0/calls/0/tracks/0", "give a number"),
        (document(2, {"tracks": [3]}), "/services/0/calls/0/tracks/0", "number 2"),
        (document(2, {"tracks": [True]}), "/services/0/calls/0/tracks/0", "whole number"),
    ],
)
def test_faults_name_their_field(given, path, words):
    ((at, message),) = faults(given)
    assert at == path
    assert words in message
