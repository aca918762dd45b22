"""The line or network that a feed's stops make, or lie on."""

import math
import random

import pytest

import meetpass
from tests.formats.feeds import baseline, feed_of, import_of
from tests.formats.samples import refusal

UP = "P 6:00, Q 6:06-6:07, R 6:13"


def timed(*patterns):
    """A trip an hour, with ten minutes between stops."""
    return {
        f"t{hour}": ", ".join(f"{stop} {hour * 3 + k // 6}:{k % 6}0" for k, stop in enumerate(pattern))
        for hour, pattern in enumerate(patterns)
    }


def sections(document):
    scenario = meetpass.load_scenario(document)
    return sorted(
        "".join(sorted(scenario.line.sites[site].id for site in ends)) for ends in scenario.network.ends
    )


def test_routes_that_branch_make_a_network_that_an_express_runs_over():
    feed = feed_of(timed("PQRS", "YXQP", "PY", "SRQX"), {"X": ("Moor", 9, 5), "Y": ("Yard", 12, 10)})
    document, notes = import_of(feed, loops=["Quay"])
    assert [(section["from"], section["to"]) for section in document["line"]["sections"]] == list(
        map(tuple, ["PQ", "QR", "RS", "QX", "XY"])
    )
    assert [call[0] for call in baseline(document)["t2"]] == list("PQXY")
    assert "the routes branch at Q (Quay)" in notes[0]
    assert meetpass.check(document, document["baseline"]).valid


def test_two_ways_round_are_told_apart_by_via():
    document, _ = import_of(feed_of(timed("PQR", "RXP"), {"X": ("Moor", 6, 9)}), loops=[])
    assert sections(document) == ["PQ", "PX", "QR", "RX"]
    assert [service["via"] for service in document["services"]] == [["Q"], ["X"]]


@pytest.mark.parametrize(
    "patterns", [("PQS", "SRP"), ("PQR", "PQS"), ("PRS", "SRQ"), ("PQ", "SR", "RQ")], ids=str
)
def test_positions_settle_an_order_that_no_trip_shows(patterns):
    document, _ = import_of(feed_of(timed(*patterns)), loops=[])
    assert [site["id"] for site in document["line"]["sites"]] == list("PQRS")
    assert document["line"]["sections"] == [{}, {}, {}]


@pytest.mark.parametrize("seed", range(20))
def test_a_random_tree_is_found_again_from_its_stopping_and_fast_trains(seed):
    chance = random.Random(seed)
    places, ways, tips = {"a": ("a", 0, 0)}, [], [(["a"], 0.0)]
    while tips:
        way, heading = tips.pop()
        for _ in range(chance.randint(2, 3)):
            _, north, east = places[way[-1]]
            heading, step, stop = (
                heading + chance.uniform(-0.1, 0.1),
                chance.uniform(3, 6),
                chr(97 + len(places)),
            )
            places[stop] = stop, north + step * math.cos(heading), east + step * math.sin(heading)
            way = [*way, stop]
        if len(ways) + len(tips) < 2 and len(way) < 6:
            tips += [(way, heading - 0.6), (way, heading + 0.6)]
        else:
            ways.append(way)
    fast = [[way[0], *(stop for stop in way[1:-1] if chance.random() < 0.4), way[-1]] for way in ways]
    patterns = [pattern[:: chance.choice((1, -1))] for pattern in chance.sample(ways + fast, 2 * len(ways))]
    document, _ = import_of(feed_of(timed(*patterns), places), loops=[])
    assert sections(document) == sorted({way[k] + way[k + 1] for way in ways for k in range(len(way) - 1)})


def test_stops_are_one_site_by_name_only_when_near_and_by_position_only_when_side_by_side():
    def sites(place):
        document, _ = import_of(feed_of(timed("PQS", "SXP"), {"X": place}), loops=[])
        return "".join(site["id"] for site in document["line"]["sites"])

    assert sites(("Quay", 6.3, 0)) == sites(("Quay southbound", 6.02, 0)) == "PQS"
    assert sites(("Quay", 14, 0)) == sites(("Quay North", 6.3, 0)) == "PQXS"


def test_routes_that_never_touch_are_refused():
    assert "no trip joins R (Rock), S (Sand) to the other stops" in refusal(
        import_of, feed_of(timed("PQ", "RS")), loops=[]
    )


def test_a_given_network_carries_the_trips():
    line = "id,from,to,km\n,Pine,Fork,3\n,Fork,Moor,5\nold,Fork,Rock,12\nnew,Rock,Fork,9"
    document, _ = import_of(
        feed_of({"a": "P 6:00, R 6:12", "b": "X 7:00, P 7:16"}, {"X": ("Moor", 5, 4)}), line=line
    )
    assert [calls[1] for calls in baseline(document).values()] == [
        "Fork 06:03:00 06:03:00",
        "Fork 07:10:00 07:10:00",
    ]
    assert document["services"][0]["via"] == ["Fork", "new"]


@pytest.mark.parametrize(
    ("rows", "sites", "words"),
    [
        ("R,Pine Q,Quay P,Rock", "RQP", "so stops are matched by name"),
        ("Q,Pine R,Quay S,Rock", "QRS", "so stops are matched by name"),
        ("1,PÍNE 2,quay 3,Rock", "123", "rounded"),
        ("P,Pine Q,Harbour R,Rock", "PQR", "taken for the site 'Harbour', which has its id but another name"),
        ("1,Pine 2,Quay 3,Rokk", "12", "site 'Rokk' is no stop of the route; did you mean 'Rock'?"),
        ("1,Pine 2,Moor 3,Rock", "123", "which its trains pass or never reach: Moor"),
    ],
)
def test_a_name_counts_before_an_id_and_a_doubtful_match_is_told(rows, sites, words):
    line = "site,name,type\n" + "".join(f"{row},station\n" for row in rows.split())
    document, notes = import_of(feed_of({"up": UP}), line=line)
    assert "".join(call[0] for call in baseline(document)["up"]) == sites
    assert any(words in note for note in notes)


def test_a_misspelt_site_amid_the_line_is_refused_with_the_stop_that_was_meant():
    said = refusal(import_of, feed_of({"up": UP}), line="name,type\nPine,halt\nQuai,halt\nRock,halt")
    assert "site 'Quai' is no stop of the route; did you mean 'Quay'?" in said


def test_of_two_stops_with_a_sites_name_the_line_must_say_which_is_meant():
    feed = feed_of(timed("PQRX"), {"X": ("Quay", 30, 0)})
    line = "site,name,type\nP,Pine,halt\n{},Quay,halt\nR,Rock,halt"
    assert "lie far apart" in refusal(import_of, feed, line=line.format("2"))
    assert [call[0] for call in baseline(import_of(feed, line=line.format("Q")).document)["t0"]] == list(
        "PQR"
    )
