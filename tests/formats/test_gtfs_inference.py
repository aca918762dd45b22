"""The track that a feed's timetable shows. Pine, Quay, Rock and Sand lie 6 km apart."""

import random
import re

import pytest

import meetpass
from meetpass.scenario.values import format_clock, parse_clock
from tests.formats.feeds import baseline, feed_of, import_of
from tests.sampling import seeds

TWO_ROUTES = "main,M,,2\nfar,F,,2"


def inferred(trips, places=None, **choices):
    """The track in short, with `=` for double track, and the remarks. The feed's timetable must be valid on it."""
    document, notes = import_of(feed_of(trips, places, TWO_ROUTES), routes=["M"], **choices)
    check = meetpass.check(document, document["baseline"])
    assert (check.violations, check.metrics.delay) == ([], 0)
    line = meetpass.load_scenario(document).line
    sites = [f"{site.id}{site.capacity if site.capacity > 1 else ''}" for site in line.sites]
    sections = [" = " if section.tracks == 2 else " - " for section in line.sections]
    return (
        "".join(site + section for site, section in zip(sites, [*sections, ""], strict=False)),
        document,
        [note for note in notes if "no block posts" not in note],
    )


def crossings(*minutes):
    """Runs of ten minutes between Pine and Quay, of which each down train leaves so long after an up train."""
    trips = {}
    for hour, offset in enumerate(minutes, 6):
        start = hour * 3600 + offset * 60
        trips[f"u{hour}"] = f"P {hour}:00, Q {hour}:10"
        trips[f"d{hour}"] = f"Q {format_clock(start)}, P {format_clock(start + 600)}"
    return trips


def test_trains_that_never_meet_need_no_loop():
    track, _, notes = inferred({"up": "P 6:00, Q 6:06, R 6:12", "down": "R 6:20, Q 6:26, P 6:32"})
    assert (track, notes[-1]) == ("P - Q - R", "inferred single track with no loop, as no two trains meet")


def test_a_halt_is_no_block_post_and_the_import_says_so():
    document, notes = import_of(feed_of({"up": "P 6:00, Q 6:06, R 6:12"}), loops=["P", "R"])
    assert [site.get("block_post") for site in document["line"]["sites"]] == [None, False, None]
    assert notes[-1].startswith("halts are taken to be no block posts") and notes[-1].endswith(": Quay")


def test_a_meet_in_one_rounded_minute_is_a_loop_at_the_stop():
    track, document, notes = inferred({"up": "P 6:00, Q 6:06, R 6:12", "down": "R 6:00, Q 6:06, P 6:12"})
    assert track == "R - Q2 - P"
    assert [calls[1] for calls in baseline(document).values()] == ["Q 06:05:50 06:06:00"] * 2
    assert notes[-1] == "inferred a loop at Quay: down and up at 06:05"


def test_crossings_in_one_place_are_a_loop_between_stops():
    # The trains are abreast after 7 of the up train's 10 minutes.
    track, document, notes = inferred(crossings(4, 4, 4))
    assert track == "P - P~Q2 - Q"
    assert re.match(
        "inferred a loop between Pine and Quay, about (69|70|71)% of the way: u6 and d6 at 06:07", notes[-1]
    )
    assert [calls[::2] for calls in baseline(document).values()][:2] == [
        ["P 06:00:00 06:00:00", "Q 06:10:00 06:10:00"],
        ["Q 06:04:00 06:04:00", "P 06:14:00 06:14:00"],
    ]
    assert meetpass.solve(document).metrics.delay == 0


def test_crossings_that_spread_along_a_section_are_double_track():
    track, _, notes = inferred(crossings(-5, 0, 5))
    assert track == "Q = P"
    assert notes[-1] == (
        "inferred double track between Quay and Pine: d6 and u6 at 06:02; d7 and u7 at 07:05; u8 and d8 at 08:07"
    )


def test_a_stop_amid_double_track_has_a_track_each_way_and_no_points():
    trips = crossings(-5, 0, 5)
    trips |= {
        f"{id}b": calls.replace("Q", "R").replace("P", "Q")
        for id, calls in crossings(*[30] * 4, -5, 0, 5).items()
    }
    track, document, _ = inferred(trips)
    assert (track, document["line"]["sites"][1]["type"]) == ("R = Q2 = P", "halt")


def test_three_trains_at_once_need_three_tracks():
    trips = {
        "a": "P 6:00, Q 6:06-6:20, R 6:26",
        "b": "P 6:05, Q 6:11-6:15, R 6:21",
        "c": "R 6:06, Q 6:12-6:13, P 6:19",
    }
    track, _, notes = inferred(trips)
    assert (track, notes[-1]) == ("P - Q3 - R", "inferred 3 tracks at Quay: a and b and c at 06:12")


def test_an_overtaking_between_stops_needs_a_loop_there():
    assert inferred({"slow": "P 6:00, Q 6:20", "fast": "P 6:05, Q 6:12"})[0] == "P - P~Q2 - Q"


def test_trains_that_leave_in_one_minute_show_a_shorter_headway():
    _, document, notes = inferred({"a": "P 6:00, Q 6:06", "b": "P 6:00, Q 6:08"})
    assert document["line"]["sections"] == [{"following_headway_s": 30}]
    assert notes[-1].startswith("inferred a following headway of 30 s between Pine and Quay")


HIDDEN_MEET = {
    "local": "P 6:00, Q 6:03-6:04, S 6:12",
    "out far": "P 8:00, S 8:19",
    "back far": "S 8:02, P 8:12",
}


@pytest.mark.parametrize("loops", [None, ["Q"]])
def test_a_train_waits_for_a_meet_where_the_feed_gives_it_no_time(loops):
    # The train back passes Quay, a quarter of the way, at 8:09:30, and the one out may go 10 s later.
    track, document, _ = inferred(HIDDEN_MEET, {"S": ("Sand", 24, 0)}, loops=loops)
    assert track == "P - Q2 - S"
    assert baseline(document)["out"][1] == "Q 08:04:45 08:09:40"
    assert [call["run_s"]["min"] for call in document["services"][1]["calls"]] == [180, 480]
    assert [[call["site"] for call in train["calls"]] for train in document["fixed"]] == [
        ["P", "S"],
        ["S", "P"],
    ]
    assert meetpass.solve(document).metrics.delay == 0


@pytest.mark.parametrize("given", [{"loops": []}, {"line": "name,type\nPine,halt\nQuay,halt\nRock,halt"}])
def test_a_given_track_is_kept_and_what_it_lacks_is_told(given):
    feed = feed_of({"up": "P 6:00, Q 6:06-6:08, R 6:14", "down": "R 6:01, Q 6:07-6:08, P 6:14"})
    document, notes = import_of(feed, **given)
    assert {site["type"] for site in document["line"]["sites"]} == {"halt"}
    assert "the timetable also needs a loop at Quay: up and down at 06:07" in notes


def test_a_trip_that_is_omitted_is_no_evidence():
    trips = {"up": "P 6:00, Q 6:06, R 6:12", "stray far": "R 6:00, Q 6:06, P 6:12"}
    track, document, notes = inferred(trips, omitted=["stray"])
    assert (track, list(baseline(document)), notes[0]) == (
        "P - Q - R",
        ["up"],
        "trips left out as asked: stray",
    )


def test_a_loop_between_stops_is_put_into_a_network():
    trips = crossings(0, 0) | {"hill": "P 12:00, Q 12:10, R 12:20", "moor": "P 13:00, Q 13:10, X 13:20"}
    _, document, _ = inferred(trips, {"X": ("Moor", 6, 6)})
    sections = [f"{section['from']} {section['to']}" for section in document["line"]["sections"]]
    assert sections == ["P P~Q", "P~Q Q", "Q R", "Q X"]


@pytest.mark.parametrize("seed", seeds(4, long=60))
def test_a_planned_timetable_rounded_and_with_stops_hidden_needs_no_more_than_its_own_loops(seed):
    chance, names = random.Random(seed), "PQRSTU"
    loops = {name for name in names[1:-1] if chance.random() < 0.6} | {"P", "U"}
    services = [
        {
            "id": f"t{k}",
            "from": way[0],
            "to": way[-1],
            "departure": {"earliest": (leaves := 21_600 + chance.randrange(1500)), "target": leaves},
            "calls": [{"site": site, "run_s": 300, "dwell_s": {"min": 20}} for site in way[1:]],
        }
        for k in range(4)
        for way in [names[:: (-1) ** k]]
    ]
    sites = [{"id": name, "type": "station" if name in loops else "halt"} for name in names]
    planned = meetpass.solve(
        {"line": {"sites": sites, "sections": [{}] * 5}, "services": services, "objective": [{"delay": 1}]}
    )
    trips = {
        train.id: ", ".join(
            f"{call.site} {call.arrival[:5]}-{call.departure[:5]}"
            for call in train.calls
            if call.site in "PU" or train.id == "t0" or chance.random() < 0.7
        )
        for train in planned.timetable
    }
    _, document, _ = inferred(trips, {name: (name, 6 * k, 0) for k, name in enumerate(names)})
    line = meetpass.load_scenario(document).line
    assert {section.tracks for section in line.sections} == {1} and len(line.sites) == len(names)
    assert sum(site.capacity - 1 for site in line.sites) <= len(loops)
    for train, calls in baseline(document).items():
        times = {site: both for site, *both in map(str.split, calls)}
        for site, given in map(str.split, trips[train].split(", ")):
            assert all(
                abs(parse_clock(new) - parse_clock(old)) < 60
                for new, old in zip(times[site], given.split("-"), strict=True)
            )
