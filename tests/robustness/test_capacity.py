"""The least interval: by hand, and against every pattern of tiny scenarios as the check judges it."""

import json
import threading
from itertools import pairwise, product
from math import prod

import pytest

import meetpass
from meetpass.cli.main import main
from meetpass.railway import Railway
from meetpass.timetable.check import violations
from tests.properties.random_networks import random_network
from tests.properties.random_scenarios import random_scenario
from tests.rules.building import closure, network, scenario, train

HALT = {"tracks": 1}


def both_ways(sites, **fields):
    return scenario(sites, train("U", sites, 0), train("D", sites[::-1], 0), **fields)


def repeated(document, count):
    """The scenario with so many trains of each service, at any times."""
    services = [
        {key: value for key, value in service.items() if key not in ("interval_s", "clock_face")}
        | {"count": count, "departure": {"earliest": 0}}
        | {"calls": [call | {"arrival": None, "departure": None} for call in service.get("calls", ())]}
        for service in document["services"]
    ]
    names = {service["id"] for service in services}
    links = [link for link in document.get("links", ()) if {link["from"], link["to"]} <= names]
    kept = {key: document[key] for key in ("line", "rolling_stock", "rules") if key in document}
    return kept | {"services": services, "links": links}


def proved(document, found=None):
    """The answer, once its pattern has passed the check for twelve periods, tracks and all."""
    found = found or meetpass.capacity(document)
    assert (found.solve_status, found.bound_s) == ("optimal", found.least_interval_s)
    timetable = [
        {
            "id": f"{own.id}-{number + 1}",
            "calls": [
                {"site": call.site, "track": call.track}
                | {
                    field: getattr(call, field) + number * found.least_interval_s
                    for field in ("arrival_s", "departure_s")
                }
                for call in own.calls
            ],
        }
        for own in found.timetable
        for number in range(12)
    ]
    assert meetpass.check(repeated(document, 12), timetable).violations == []
    return found


def test_a_single_section_takes_a_run_and_a_headway_each_way():
    assert proved(both_ways("AB")).least_interval_s == 220


def test_a_halt_makes_one_stretch_of_two_sections_and_a_loop_there_would_part_them():
    found = proved(both_ways("ABCD", C=HALT))
    assert found.least_interval_s == 420
    assert found.bottleneck.model_dump(include={"from_", "to", "sites", "least_interval_s"}) == {
        "from": "B",
        "to": "D",
        "sites": ["B", "C", "D"],
        "least_interval_s": 420,
    }
    assert [(loop.site, loop.least_interval_s, loop.solve_status) for loop in found.with_loop_at] == [
        ("C", 220, "optimal")
    ]


def test_trains_of_one_direction_follow_each_other():
    trains = train("U", "AB", 0), train("V", "AB", 0), train("D", "BA", 0)
    assert proved(scenario("AB", *trains)).least_interval_s == 280
    assert proved(scenario("AB", *trains, double=["AB"])).least_interval_s == 120


def test_greatest_dwells_can_ask_more_than_any_stretch_does():
    """They cannot meet at both loops. From a meet at C, it takes 345 s to A and back, less 5 s of waiting."""
    document = both_ways("ABCD", B={"dwell_s": 10}, C={"dwell_s": 15})
    document["services"][0]["calls"][2]["run_s"] = document["services"][1]["calls"][2]["run_s"] = 50
    found = proved(document)
    assert (found.least_interval_s, found.bottleneck.least_interval_s) == (340, 220)


def test_a_stay_longer_than_the_interval_takes_the_tracks_in_turn():
    found = proved(scenario("ABC", train("U", "ABC", 0), B={"dwell_s": 290}))
    assert (found.least_interval_s, found.timetable[0].calls[1].track) == (150, None)
    assert "At site B, trains change tracks" in found.warnings[0]


@pytest.mark.parametrize(("vehicles", "interval"), [(1, 800), (2, 400), (3, 267)])
def test_turnarounds_in_a_ring_fix_the_number_of_vehicles(vehicles, interval):
    turn = {"min_s": 300, "turnaround": True}
    links = [{"from": "U", "to": "D", "site": "B"}, {"from": "D", "to": "U", "site": "A", "offset": vehicles}]
    trains = (train(name, route, 0, count=5) for name, route in (("U", "AB"), ("D", "BA")))
    document = scenario("AB", *trains, links=[link | turn for link in links], double=["AB"])
    found = proved(document)
    assert (found.least_interval_s, found.bottleneck) == (interval, None)
    assert (found.without_turnarounds.sites, found.without_turnarounds.least_interval_s) == (["B", "A"], 60)
    assert "The turnarounds at site B and site A set the interval" in found.warnings[-1]


@pytest.mark.parametrize("offset", [0, 1])
def test_a_split_holds_one_track_in_every_period(offset):
    trains = (train(name, route, 0, count=4) for name, route in (("U", "AB"), ("P", "BC"), ("Q", "BD")))
    turn = {"from": "U", "site": "B", "turnaround": True, "offset": offset}
    links = [turn | {"to": "P", "min_s": 300}, turn | {"to": "Q", "min_s": 100}]
    assert meetpass.capacity(network("AB BC BD", *trains, links=links, B=HALT)).least_interval_s == 310


def test_a_block_is_one_stretch_and_a_loop_in_it_is_a_block_post():
    halt, rules = {"type": "halt", "block_post": False}, {"absolute_block": True}
    found = proved(scenario("ABC", train("U", "ABC", 0), B=halt, rules=rules, double=["AB", "BC"]))
    assert (found.least_interval_s, found.bottleneck.least_interval_s) == (260, 260)
    found = proved(both_ways("ABC", B=halt, rules=rules))
    assert (found.least_interval_s, found.with_loop_at[0].least_interval_s) == (420, 220)


def test_the_tightest_stretch_is_studied_with_a_new_loop_and_with_double_track():
    document = both_ways("ABC")
    document["services"][0]["calls"][2]["run_s"] = document["services"][1]["calls"][1]["run_s"] = 300
    found = proved(document)
    (loop,), (doubled,) = found.with_loop_between, found.with_double_track
    assert (found.least_interval_s, loop.section, loop.share, loop.least_interval_s) == (620, 1, 0.5, 320)
    assert (doubled.from_, doubled.to, doubled.least_interval_s) == ("B", "C", 220)


def test_a_slow_loop_costs_the_train_that_takes_it():
    """Each section takes a run and a headway each way, and the run into the loop is 30 s longer."""
    found = meetpass.capacity(
        both_ways("ABC", B={"tracks": [{"name": "Main"}, {"name": "Loop", "extra_s": 30}]})
    )
    assert (found.solve_status, found.least_interval_s, found.bound_s) == ("feasible", 250, 220)
    assert sorted(own.calls[1].track_name for own in found.timetable) == ["Loop", "Main"]
    assert "if each service takes the same kind of track in every period" in found.warnings[0]


def test_it_says_when_each_service_is_a_single_imported_trip():
    trips = (train(name, route, 0, part_of="R1") for name, route in (("101", "AB"), ("102", "BA")))
    assert "Each service is a single imported trip" in proved(scenario("AB", *trips)).warnings[0]


def test_a_connection_costs_nothing_as_the_onward_train_can_be_any_later_one():
    link = {"from": "U", "to": "V", "site": "B", "min_s": 1000}
    document = network("AB BC", train("V", "BC", 0), train("U", "AB", 0), links=[link])
    assert proved(document).least_interval_s == 60


def test_margins_count_and_the_interval_keeps_the_step():
    assert proved(both_ways("AB", rules={"buffer_s": 5})).least_interval_s == 230
    assert proved(both_ways("AB", rules={"time_step_s": 60})).least_interval_s == 240


@pytest.mark.parametrize(
    "fields",
    [{"rules": {"following_headway_s": {"max": 219}}}, {"rules": {"time_step_s": 60}, "B": {"dwell_s": 5}}],
)
def test_that_nothing_can_repeat_is_proved(fields):
    found = meetpass.capacity(both_ways("ABC", **fields))
    assert (found.solve_status, found.least_interval_s, found.timetable) == ("infeasible", None, [])


def test_works_are_set_aside_with_a_word():
    found = proved(both_ways("AB", closures=[closure("AB", 0, 9000)]))
    assert (found.least_interval_s, "/closures" in found.warnings[0]) == (220, True)


def test_a_stop_claims_nothing():
    (stop := threading.Event()).set()
    found = meetpass.capacity(both_ways("ABC", B=HALT), stop=stop)
    assert [found.solve_status, found.with_loop_at[0].solve_status] == ["unknown"] * 2


def test_the_papers_line():
    with open("examples/urban-14.json") as file:
        found = proved(json.load(file))
    assert [loop.solve_status for loop in found.with_loop_at] == ["optimal"] * 5
    assert (found.least_interval_s, found.bottleneck.sites) == (362, ["6", "7", "8"])


def test_the_command_says_what_a_loop_would_save(capsys):
    assert main(["capacity", "examples/branch-line.yaml"]) == 0
    found, out = meetpass.capacity("examples/branch-line.yaml"), capsys.readouterr().out
    (loop,) = found.with_loop_at
    assert f"({found.least_interval_s} s, proved)" in out
    assert f"MY Myra {loop.least_interval_s} {found.least_interval_s - loop.least_interval_s}" in " ".join(
        out.split()
    )


def runs_of(railway, own):
    """Every way in which a train can keep its dwells and running times, when it departs at 0."""
    last, step = len(own.calls) - 1, railway.scenario.rules.time_step_s
    for dwells in product(*(range(call.dwell.least, call.dwell.greatest + 1) for call in own.calls)):
        stops = pairwise(bool(dwell) or call in (0, last) for call, dwell in enumerate(dwells))
        spans = (leg[pattern] for leg, pattern in zip(railway.running[own.service_index], stops, strict=True))
        for runs in product(*(range(least, greatest + 1) for least, greatest in spans)):
            times = [(-dwells[0], 0)]
            for run, dwell in zip(runs, dwells[1:], strict=True):
                times.append((times[-1][1] + run, times[-1][1] + run + dwell))
            if not any(time[1] % step and own.keeps_step(call) for call, time in enumerate(times)):
                yield times


def least_by_trying_all(document, longest, most):
    """`None` if no period up to `longest` will do, and "too many" if there are more than `most` patterns to try."""
    single = Railway.of(meetpass.load_scenario(repeated(document, 8)))
    runs = [list(runs_of(single, own)) for own in single.trains[::8]]
    span = max((run[-1][1] - run[0][0] for own in runs for run in own), default=0)
    linked, step = bool(single.scenario.links), single.scenario.rules.time_step_s
    starts = {
        period: range(-(reach := 2 * (span + period + 4) * step) * linked, reach if linked else period, step)
        for period in range(step, longest + 1, step)
    }
    if prod(map(len, runs)) * sum(len(own) ** (len(runs) - 1) for own in starts.values()) > most:
        return "too many"
    for period, offsets in starts.items():
        count = (span + 8 - offsets[0]) // period + 6
        railway = Railway.of(meetpass.load_scenario(repeated(document, count)))
        for chosen, shifts in product(product(*runs), product(offsets, repeat=len(runs) - 1)):
            times = [
                [(arrival + begins, departure + begins) for arrival, departure in run]
                for run, shift in zip(chosen, (0, *shifts), strict=True)
                for begins in range(600 * step + shift, 600 * step + shift + count * period, period)
            ]
            if not violations(railway, times):
                return period
    return None


def agrees(seed, most):
    document = (random_network if seed % 2 else random_scenario)(seed, sites=3, trains=3)
    found = meetpass.capacity(document)
    assert found.solve_status in ("optimal", "infeasible")
    if (least := least_by_trying_all(document, found.least_interval_s or 24, most)) == "too many":
        return False
    assert least == (proved(document, found).least_interval_s if found.timetable else None)
    return True


@pytest.mark.parametrize("seed", [0, 2, 4, 5, 6, 8, 10, 11, 14, 28, 32, 34, 48, 58, 70, 71, 77, 94, 120, 131])
def test_it_agrees_with_trying_every_pattern(seed):
    assert agrees(seed, 2500)
