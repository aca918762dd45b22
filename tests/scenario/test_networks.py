"""Routes over a network, and what is said of a bad one."""

import pytest

from meetpass import InvalidInput, load_scenario, solve
from tests.rules.building import network, scenario, train

RING = "AB BC CD DA"


def route(sections, sites, via=()):
    loaded = load_scenario(network(sections, train("U", sites, 0, via=list(via))))
    found = loaded.network.route(sites[0], sites[-1], via)
    return " ".join(loaded.line.sections[section].id for section in found.sections)


def faults(document):
    with pytest.raises(InvalidInput) as raised:
        load_scenario(document)
    return [str(error) for error in raised.value.errors]


def test_a_route_takes_the_fewest_sections_between_its_waypoints():
    assert route(RING, "AB") == "AB"
    assert route(RING, "ADCB", ["D"]) == "DA CD BC"
    assert route(RING, "ADCB", ["CD"]) == "DA CD BC"
    assert route("AB AB2 BC", "CBA", ["AB2"]) == "BC AB2"


def test_a_trains_direction_is_that_of_its_first_section():
    result = solve(network("BA BC", train("U", "ABC", 0), train("V", "BC", 900)))
    assert [row.direction for row in result.timetable] == ["down", "up"]


def turns(*links, **fields):
    trains = train("X", "AB", 0), train("Y", "BA", 0), train("Z", "BA", 0), train("L", "ABC", 0)
    entries = [
        {"from": one, "to": other, "site": site, "turnaround": True, **fields} for one, other, site in links
    ]
    return network("AB BC", *trains, links=entries)


def works(**lists):
    return network("AB AB2 BC", train("U", "BC", 0), train("V", "AB", 0, via=["AB"]), **lists)


WHEN = {"start": 0, "end": 9}


@pytest.mark.parametrize(
    ("document", "fault"),
    [
        (
            network("AB CD", train("U", "AB", 0)),
            "/line/sites/2: cannot be reached: no sections lead from 'A' to 'C'",
        ),
        (
            network("AB BC", train("U", "AB", 0), BC={"to": None}),
            "/line/sections/1/to: needs a value: give from and to",
        ),
        (network("AB BB", train("U", "AB", 0)), "/line/sections/1/to: is the same site as from ('B')"),
        (
            network(RING, train("U", "ABC", 0)),
            "/services/0/via: the way from 'A' to 'C' is ambiguous: via 'B' or via 'D'",
        ),
        (
            network("AB AB2", train("U", "AB", 0)),
            "/services/0/via: the way from 'A' to 'B' is ambiguous: via 'AB' or via 'AB2'",
        ),
        (network("AB BC", train("U", "AB", 0, via=["C"])), "/services/0/via/0: cannot be followed"),
        (
            network("AB BC BD", train("U", "ABC", 0, via=["D"])),
            "/services/0/via/0: cannot be followed: from there, 'C'",
        ),
        (network("AB", train("U", "AB", 0, via=["Q"])), "/services/0/via/0: there is no site or section 'Q'"),
        (network("AB", train("U", "AB", 0), B={"platforms": 3}), "/line/sites/1/platforms: is 3, but"),
        (
            network("AB", train("U", "AB", 0), B={"platforms": 0, "dwell_s": 9}),
            "/services/0: has a least dwell at 'B', which",
        ),
        (turns("LYB"), "/links/0/site: is a turnaround at 'B', but train 'L' ends at 'C'"),
        (turns("XLB"), "/links/0/site: is a turnaround at 'B', but train 'L' starts at 'A'"),
        (turns("XYB", "YXA"), "/links/0: is part of a circle of turnarounds: 'X' to 'Y' to 'X'"),
        (turns("XYB", offset=1), "/links/0/offset: leaves no train of 'Y' to link to"),
        (
            works(closures=[{"from": "A", "to": "C", **WHEN}]),
            "/closures/0: the way from 'A' to 'C' is ambiguous",
        ),
        (works(closures=[{"section": "Q", **WHEN}]), "/closures/0/section: there is no section 'Q'"),
        (works(closures=[{"from": "A", **WHEN}]), "/closures/0/to: is required, unless section is given"),
        (
            works(speed_restrictions=[{"section": "AB", **WHEN}]),
            "/speed_restrictions/0: needs kmh or extra_s",
        ),
        (
            works(speed_restrictions=[{"section": "AB", "kmh": 9, **WHEN}]),
            "/speed_restrictions/0/kmh: needs the length_m",
        ),
        (
            works(track_outages=[{"site": "A", "track": 3, **WHEN}]),
            "/track_outages/0/track: is 3, but the tracks of 'A'",
        ),
        (
            works(orders=[{"first": "U", "second": "V", "section": "BC"}]),
            "/orders/0: 'U' and 'V' share no section",
        ),
        (works(meets=[{"trains": ["U", "V"], "site": "B"}]), "/meets/0/trains: cannot meet at 'B'"),
        (works(fixed=[{"id": "Q", "calls": []}]), "/fixed/0/id: there is no train 'Q'"),
    ],
)
def test_a_bad_network_gets_a_clear_error(document, fault):
    assert faults(document)[0].startswith(fault)


def test_a_sites_name_stands_for_its_id_if_no_other_site_has_it():
    named = scenario(
        "ABC", train("U", "AB", 0) | {"from": "Ash"}, A={"name": "Ash"}, B={"name": "Elm"}, C={"name": "Elm"}
    )
    assert load_scenario(named).services[0].from_ == "A"
    named["services"][0] |= {"from": "Ashe", "to": "Elm"}
    assert faults(named) == [
        "/services/0/from: there is no site 'Ashe'; did you mean 'Ash'?",
        "/services/0/to: several sites are called 'Elm': give the id",
    ]


def test_more_calls_than_the_limit_are_refused_at_once():
    sites = [{"id": f"S{k}"} for k in range(51)]
    document = {
        "line": {"sites": sites, "sections": [{}] * 50},
        "services": [{"id": "U", "from": "S0", "to": "S50", "departure": 0, "count": 20_000}],
    }
    assert faults(document) == [
        "/services/0/count: brings the calls, one for each train at each site of its route, to 1,020,000; "
        "the limit is 1,000,000"
    ]
