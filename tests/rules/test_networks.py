"""Junctions, second ways round, turnarounds, platforms, arrival gaps and the rears of long trains."""

import random

import pytest

import meetpass
from tests.properties.random_scenarios import random_scenario
from tests.rules.building import departures, network, ready, scenario, stock, times, tracks, train, values
from tests.sampling import seeds

STOPS = {"dwell_s": {"min": 30}}


def turnaround(feeder, onward, site, **fields):
    return {"from": feeder, "to": onward, "site": site, "turnaround": True, **fields}


def test_trains_from_two_branches_take_turns_on_the_trunk(best):
    # U reaches the junction at 100. V could too, but follows it into the trunk a headway later.
    document = network(
        "AJ BJ JC",
        train("U", "AJC", 0, C={"arrival": 200}),
        train("V", "BJC", ready(0), C={"arrival": {"target": 200}}),
    )
    assert values(best(document)) == [60]


def test_two_trains_may_change_order_between_two_corridors(best):
    # They share AB and CD, and pass each other on the two ways from B to C. Neither waits.
    up, down = train("U", "ABCD", ready(0), via=["BC"]), train("D", "DCBA", ready(0), via=["BC2"])
    result = best(network("AB BC BC2 CD", up, down, B={"tracks": 1}, C={"tracks": 1}))
    assert (values(result), result.meets) == ([0], [])


def test_a_train_may_be_second_on_one_corridor_and_first_on_the_next(best):
    # D is through AB first and ends at A, having come the long way from C. U then takes CD before D has begun.
    down = train("D", "CDBA", ready(0), via=["D"])
    up = train("U", "ABCD", ready(0), via=["C"])
    result = best(network("AB BC CD DB", up, down))
    assert values(result) == [0]
    assert times(result, "U")[1][0] + 10 <= times(result, "D")[2][1]
    assert times(result, "D")[1][0] + 10 <= times(result, "U")[2][1]


def test_a_section_has_its_own_headways_and_block(best):
    trains = train("U", "ABC", 0), train("V", "ABC", ready(0))
    assert departures(best(network("AB BC", *trains, AB={"following_headway_s": 15}))) == [0, 15]
    assert departures(best(network("AB BC", *trains, AB={"absolute_block": True}))) == [0, 160]


def test_a_longer_opposing_headway_before_a_halt_still_holds(best):
    # U is at B at 100, so D may leave B at 600. It cannot wait there with U, but may from 210 + 100 on.
    trains = train("U", "ABC", 0), train("D", "CBA", ready(0))
    result = best(network("AB BC", *trains, B={"tracks": 1}, AB={"opposing_headway_s": 500}))
    assert times(result, "D") == [(210, 210), (310, 600), (700, 700)]


def test_the_up_train_is_the_one_that_arrives_in_its_sections_up_direction(best):
    def waiting(sections):
        trains = train("X", "ABC", ready(50)), train("Y", "CBA", ready(0))
        return values(best(network(sections, *trains, rules={"meet_order": "priority_up_first"})))

    assert (waiting("AB BC"), waiting("BA CB"), waiting("AB CB")) == ([50], [0], [0])


def test_arrivals_from_different_sections_keep_their_gap(best):
    trains = train("U", "AB", 0), train("D", "CB", ready(0))
    assert departures(best(network("AB BC", *trains, B={"arrival_gap_s": 45}))) == [0, 45]


def test_a_first_call_is_no_arrival(best):
    trains = train("U", "AB", 0), train("V", "BC", ready(100))
    assert values(best(network("AB BC", *trains, B={"arrival_gap_s": 45}))) == [0]


def test_a_turnaround_holds_one_track_throughout(best):
    # The vehicle stands at B from 100 to 1,000, and is back at A at 1,100. Only then can X set out.
    trains = train("in", "AB", 0), train("out", "BA", 1000), train("X", "AB", ready(200))
    document = scenario("AB", *trains, B={"tracks": 1}, links=[turnaround("in", "out", "B")])
    result = best(document)
    assert departures(result) == [0, 1000, 1110]
    assert [(vehicle.id, vehicle.trains) for vehicle in result.vehicles] == [("in", ["in", "out"])]
    document["links"][0]["turnaround"] = False
    assert departures(best(document)) == [0, 1000, 200]


def test_a_turnaround_needs_a_platform_if_either_call_does(best):
    trains = train("F", "AB", 0, B={"dwell_s": 900}, passenger=False), train("in", "AB", 100, passenger=False)
    links = [turnaround("in", "out", "B")]
    result = best(scenario("AB", *trains, train("out", "BA", 500, B=STOPS), B={"platforms": 1}, links=links))
    assert tracks(result, "B") == {"F": 2, "in": 1, "out": 1}


def test_services_are_linked_train_by_train_with_an_offset(best):
    up, down = train("U", "AB", 0, count=3, interval_s=1000), train("D", "BA", 300, count=3, interval_s=1000)
    result = best(
        scenario("AB", up, down, links=[turnaround("U", "D", "B"), turnaround("D", "U", "A", offset=1)])
    )
    assert [vehicle.trains for vehicle in result.vehicles] == [["U-1", "D-1", "U-2", "D-2", "U-3", "D-3"]]


@pytest.mark.parametrize(("passenger", "leaves"), [(True, 40), (False, 0)])
def test_two_passenger_stops_cannot_share_one_platform(best, passenger, leaves):
    trains = train("U", "ABC", 0), train("D", "CBA", ready(0), passenger=passenger)
    result = best(scenario("ABC", *trains, B={"platforms": 1, **STOPS}, double=["AB", "BC"]))
    assert (departures(result), tracks(result, "B")["U"]) == ([0, leaves], 1)


def chain_of_stays(last):
    """F stands beside P, so on track 2, and G beside F, so on 1, which has the platform that Q needs."""
    stays = {"P": (0, 50), "F": (10, 200), "G": (150, 300), "Q": (last, 50)}
    trains = [
        train(name, "ABC", start, B={"dwell_s": dwell}, passenger=name in "PQ")
        for name, (start, dwell) in stays.items()
    ]
    return scenario("ABC", *trains, B={"platforms": 1}, rules={"following_headway_s": 0})


def test_a_free_track_at_every_moment_is_not_enough_where_a_train_would_have_to_change_it(best, status):
    assert status(chain_of_stays(300)) == "infeasible"
    assert departures(best(chain_of_stays(ready(300))))[-1] == 460


def test_the_check_judges_track_numbers():
    document = chain_of_stays(460)
    timetable = meetpass.solve(document).model_dump()["timetable"]

    def faults(index, track):
        calls = [dict(call) for call in timetable[index]["calls"]]
        calls[1]["track"] = track
        changed = [*timetable[:index], timetable[index] | {"calls": calls}, *timetable[index + 1 :]]
        return [found.message for found in meetpass.check(document, changed).violations]

    assert faults(3, None) == []
    assert faults(3, 2) == ["Q is on track 2 at site B, which has no platform."]
    assert faults(1, 3) == ["F is on track 3 at site B, which has no such track."]
    assert faults(2, 2) == ["G arrives on track 2 at site B 70 s before F has given it up."]


def test_the_check_finds_that_no_numbering_exists():
    timetable = meetpass.solve(chain_of_stays(460)).model_dump()["timetable"]
    for row in timetable:
        early = 160 * (row["id"] == "Q")
        row["calls"] = [
            {
                "site": call["site"],
                "arrival_s": call["arrival_s"] - early,
                "departure_s": call["departure_s"] - early,
            }
            for call in row["calls"]
        ]
    (found,) = meetpass.check(chain_of_stays(300), timetable).violations
    assert (found.rule, found.trains) == ("track", ["P", "F", "G", "Q"])


def long_train(**at_b):
    """L is 600 m too long for B. At 10 m/s its rear needs 60 s to get in, and 65 s from a stop."""
    trains = (
        train("L", "ABC", 0, None, rolling_stock="long", B=at_b),
        train("D", "CBA", 0, None, rolling_stock="short"),
    )
    fleet = [stock("long", length_m=700), stock("short", length_m=50)]
    section = {"length_m": 3000, "speed_limit_kmh": 36}
    return scenario("ABC", *trains, section=section, B={"length_m": 100}, rolling_stock=fleet)


def test_a_section_is_free_only_once_a_long_trains_rear_has_left_it(best):
    result = best(long_train())
    passes = times(result, "L")[1][1]
    assert times(result, "D")[1][1] == passes + 60 + 10


def test_a_long_train_that_stops_blocks_the_section_behind_it(best):
    document = long_train(dwell_s=100)
    document["services"][1] = train("V", "AB", ready(1), None, rolling_stock="short")
    assert times(best(document), "V")[1][0] == 310 + 100 + 65 + 60


@pytest.mark.parametrize("seed", seeds(6, long=30))
def test_a_line_written_as_a_shuffled_network_has_the_same_optimum(seed):
    rng, line = random.Random(seed), random_scenario(seed, sites=6, trains=4, unit=15)
    # Which way is up decides these, and nothing else.
    line["objective"] = [{"travel_time": 1, "delay": 1}]
    line["rules"]["meet_order"] = rng.choice(["priority", "free"])
    sites = line["line"]["sites"]
    sections = [
        section | dict(zip(("from", "to"), rng.sample([sites[k]["id"], sites[k + 1]["id"]], 2), strict=True))
        for k, section in enumerate(line["line"]["sections"])
    ]
    shuffled = line | {
        "line": {"sites": rng.sample(sites, len(sites)), "sections": rng.sample(sections, len(sections))}
    }
    one, other = meetpass.solve(line), meetpass.solve(shuffled)
    assert (one.solve_status, values(one)) == (other.solve_status, values(other))
