"""When the rear of a train that is too long for a site has left the section behind it.

The long train overhangs B by 200 m. It runs at 10 m/s, and a start costs it 5 s.
"""

import pytest

import meetpass
from tests.rules.building import closure, network, ready, stock, times, train

SECTIONS = {name: {"length_m": 1000, "speed_limit_kmh": 36} for name in ("AB", "BC", "BD")}


def junction(*services, **fields):
    """P comes from D, and is to take the section to A that the long train comes over."""
    waiting = train("P", "DBA", ready(200), None, rolling_stock="short")
    stocks = [stock("long", length_m=300), stock("short")]
    sections = {name: dict(own) for name, own in SECTIONS.items()}
    return network(
        "AB BC BD", *services, waiting, rolling_stock=stocks, B={"length_m": 100}, **sections | fields
    )


def turning(onward, **fields):
    link = {"from": "In", "to": "Out", "site": "B", "turnaround": True}
    trains = (train(*own, None, rolling_stock="long") for own in (("In", "AB", 0), ("Out", onward, 1000)))
    return junction(*trains, links=[link], **fields)


def assert_enters_at(best, document, time):
    """P leaves B for A at this time, and the check refuses a second less."""
    document["services"][-1]["calls"][-1]["arrival"] = {"target": 0}
    result = best(document)
    assert times(result, "P")[1][1] == time
    early = result.model_dump()["timetable"]
    for call in early[-1]["calls"]:
        call.update(arrival_s=call["arrival_s"] - 1, departure_s=call["departure_s"] - 1)
    assert ("opposing", 1) in [
        (own.rule, own.missing_s) for own in meetpass.check(document, early).violations
    ]


@pytest.mark.parametrize(("period", "rear_s"), [((0, 9000), 200), ((0, 100), 20), ((5000, 9000), 20)])
def test_a_speed_restriction_beyond_the_site_slows_the_rear(best, period, rear_s):
    passes = {"dwell_s": 0, "departure": 200}
    long = train("L", "ABC", {"earliest": 0}, None, rolling_stock="long", B=passes)
    document = junction(long, speed_restrictions=[closure("BC", *period, kmh=3.6)])
    document["services"][-1]["departure"] = ready(100)
    assert_enters_at(best, document, 200 + rear_s + 10)


@pytest.mark.parametrize(("works", "rear_s"), [([], 25), ([closure("BC", 900, 1100, kmh=3.6)], 201)])
def test_a_vehicle_that_goes_on_after_a_turnaround_still_has_to_draw_clear(best, works, rear_s):
    assert_enters_at(best, turning("BC", speed_restrictions=works), 1000 + rear_s + 10)


def test_a_vehicle_that_goes_back_the_way_it_came_has_nothing_to_draw_clear_of():
    railway = meetpass.api._railway(turning("BA"))
    assert railway.rear_seconds(railway.train("In"), 1) == (0, 0)
