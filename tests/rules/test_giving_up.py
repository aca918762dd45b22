"""What a solve may give up. Every answer is worked out by hand, and each section takes 100 s."""

import pytest

import meetpass
from meetpass.formats.svg.diagram import draw_diagram
from meetpass.formats.svg.track_chart import draw_tracks
from meetpass.timetable.reading import parse_timetable
from tests.rules.building import closure, ready, scenario, stock, times, train

BOTH = [{"delay": 1, "lost_service": 1}]
TURNS = {"dwell_s": {"min": 10}, "turn_s": 50}


def due(route, leaves, name, **fields):
    """It stops for 10 s on its way, and is due at each stop as soon as it can be there."""
    calls = {site: {"arrival": {"target": leaves + 110 * k - 10}} for k, site in enumerate(route) if k}
    return train(name, route, {"earliest": leaves}, **calls, **fields)


def blocked(*services, cost=500, **fields):
    """The middle section is closed for hours."""
    fields = {"B": TURNS, "C": TURNS, "rules": {"missed_stop_s": cost}, "objective": BOTH} | fields
    services = services or (due("ABCD", 1000, "U"), due("DCBA", 1110, "D"))
    return scenario("ABCD", *services, closures=[closure("BC", 0, 20_000)], **fields)


def given_up(result):
    return {name: items for name, items in result.recovery.document().items() if items}


def turn(name, site, becomes, min_s=50):
    return {"train": name, "site": site, "becomes": becomes, "min_s": min_s}


def test_trains_turn_on_both_sides_of_a_closure(best):
    """D is at C at 1210, so U's later part leaves at 1260 and not at 1220. Each train misses one stop."""
    result = best(blocked())
    assert given_up(result) == {"short_turns": [turn("U", "B", "D"), turn("D", "C", "U")]}
    assert (result.metrics.delay, result.metrics.lost_service, result.objective[0].value) == (40, 1000, 1040)
    assert [times(result, name)[0][1] for name in ("U/2", "D/2")] == [1260, 1330]
    assert [vehicle.trains for vehicle in result.vehicles] == [["U", "D/2"], ["D", "U/2"]]
    assert result.only_waiting > 70_000


@pytest.mark.parametrize("objective", [[{"delay": 1}], [{"delay": 1}, {"lost_service": 1}]])
def test_nothing_is_given_up_unless_the_first_level_counts_it(objective):
    result = meetpass.solve(blocked(objective=objective))
    assert (result.solve_status, result.recovery, len(result.timetable)) == ("optimal", None, 2)


def test_waiting_is_chosen_where_it_costs_less():
    result = meetpass.solve(blocked(cost=100_000))
    assert (result.solve_status, given_up(result), result.metrics.lost_service) == ("optimal", {}, 0)
    assert result.objective[0].value == result.only_waiting


def test_a_later_part_owes_nothing_to_the_delay_of_the_first():
    """U is 150 s late at B. Its later part, with D's vehicle, is still only 40 s late."""
    published = meetpass.solve(blocked() | {"closures": [], "objective": [{"delay": 1}]})
    disruption = {"now": 900, "delays": [{"train": "U", "site": "A", "departure": 1150}]}
    result = meetpass.replan(
        blocked() | {"closures": []}, published, disruption | {"closures": blocked()["closures"]}
    )
    assert (result.solve_status, times(result, "U")[-1][0], times(result, "U/2")[0][1]) == (
        "optimal",
        1250,
        1260,
    )


def test_a_vehicle_becomes_only_a_train_of_its_own_stock():
    trains = due("ABCD", 1000, "U", rolling_stock="one"), due("DCBA", 1110, "D", rolling_stock="other")
    result = meetpass.solve(blocked(*trains, rolling_stock=[stock("one"), stock("other")]))
    assert given_up(result) == {"cancel": [{"train": "U", "site": "B"}, {"train": "D", "site": "C"}]}
    assert (result.solve_status, result.objective[0].value) == ("optimal", 2000)


@pytest.mark.parametrize(
    ("tracks", "cancel", "value"), [(2, [{"train": "U", "site": "B"}], 1000), (1, ["U"], 1500)]
)
def test_a_train_that_ends_early_and_is_not_turned_keeps_its_track(tracks, cancel, value):
    """The local train has to run, and needs a track at B."""
    trains = due("ABCD", 1000, "U", missed_stop_s=500), due("AB", 3000, "Local")
    document = blocked(*trains, rules={}, B=TURNS | {"tracks": tracks})
    result = meetpass.solve(document)
    assert (result.solve_status, given_up(result), result.objective[0].value) == (
        "optimal",
        {"cancel": cancel},
        value,
    )
    assert meetpass.check(document, result).valid


def test_the_check_sees_a_train_on_the_track_that_another_keeps():
    trains = due("ABCD", 1000, "U", missed_stop_s=500), due("AB", 3000, "Local")
    result = meetpass.solve(blocked(*trains, rules={})).model_dump(mode="json")
    result["timetable"][0]["calls"][-1] |= {"departure_s": 1110, "departure": "00:18:30"}
    for row in result["timetable"]:
        row["calls"][-1]["track"] = 1
    assert [found.rule for found in meetpass.check(blocked(*trains, rules={}), result).violations] == [
        "track"
    ]


def shuttle(**fields):
    """One vehicle runs three round trips. The line is closed when the second and the third train are due."""
    trips = [
        due(route, 1000 + 300 * k, f"T{k}") for k, route in enumerate(["AB", "BA", "AB", "BA", "AB", "BA"])
    ]
    links = [{"from": f"T{k}", "to": f"T{k + 1}", "site": "BA"[k % 2], "turnaround": True} for k in range(5)]
    closed = [closure("AB", 1250, 1890)]
    return scenario(
        "AB", *trips, links=links, closures=closed, rules={"missed_stop_s": 100}, objective=BOTH, **fields
    )


def test_a_train_runs_only_if_it_has_a_vehicle():
    """T1 would be 590 s late, and make the others late too. Without it there is no vehicle for any of them."""
    result = meetpass.solve(shuttle())
    assert given_up(result) == {"cancel": ["T1", "T2", "T3", "T4", "T5"]}


def test_a_vehicle_whose_trip_is_cancelled_takes_up_a_later_one():
    result = meetpass.solve(shuttle(B={"turn_s": 60}))
    assert given_up(result) == {"cancel": ["T1", "T2"], "short_turns": [turn("T0", "B", "T3", 60)]}
    assert (result.solve_status, result.objective[0].value) == ("optimal", 200)


@pytest.mark.parametrize(("missed_s", "value"), [(None, 430), (500, 430), (300, 300)])
def test_a_connection_is_dropped_where_that_costs_less_than_to_wait(missed_s, value):
    link = {"from": "Main", "to": "Branch", "site": "B", "min_s": 30, "missed_s": missed_s}
    trains = train("Main", "AB", 1000), train("Branch", "BC", ready(700))
    result = meetpass.solve(document := scenario("ABC", *trains, links=[link], objective=BOTH))
    assert (result.solve_status, result.objective[0].value) == ("optimal", value)
    assert given_up(result) == (
        {"dropped_links": [{"from": "Main", "to": "Branch", "site": "B"}]} if value == 300 else {}
    )
    assert meetpass.check(document, result).valid


def test_spare_paths_are_those_that_fit_among_fixed_trains(best):
    """The line is free from 1110 until 1290. Trains take 100 s, and follow 60 s apart, so two fit."""
    passengers = [train(name, "BA", leaves) for name, leaves in (("P", 1000), ("Q", 1300))]
    freight = [train(f"F{k}", "AB", {"earliest": 1050, "latest": 1250}, missed_stop_s=1) for k in range(4)]
    fixed = [
        {"id": own["id"], "calls": [{"site": "B", "departure_s": own["departure"]}]} for own in passengers
    ]
    result = best(
        scenario(
            "AB", *passengers, *freight, fixed=fixed, objective=[{"lost_service": 1}, {"travel_time": 1}]
        )
    )
    assert (len(result.timetable), [level.value for level in result.objective]) == (4, [2, 400])


def test_the_trains_of_a_service_keep_their_ids_and_intervals_around_one_that_is_left_out(best):
    hourly = train("U", "AB", 1000, count=5, interval_s=600, clock_face=True, missed_stop_s=1)
    document = scenario("AB", hourly, closures=[closure("AB", 2150, 2400)], objective=[{"lost_service": 1}])
    result = best(document)
    assert [(row.id, row.service, row.calls[0].departure_s) for row in result.timetable] == [
        (f"U-{k + 1}", "U", 1000 + 600 * k) for k in (0, 1, 3, 4)
    ]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"rules": {}}, "U has no missed_stop_s, and so has to run whole."),
        ({"B": {"dwell_s": {"min": 10}}}, "U cannot turn round as D/2 at site B: the site has no turn_s."),
        (
            {"B": TURNS | {"turn_s": 60}},
            "U cannot turn round as D/2 at site B: it is given 50 s, and the least is 60 s.",
        ),
    ],
)
def test_the_check_refuses_what_may_not_be_given_up(change, message):
    assert meetpass.check(blocked(**change), meetpass.solve(blocked())).violations[0].message == message


def test_the_check_misses_a_train_that_no_recovery_accounts_for_and_a_vehicle_that_none_brings():
    result = meetpass.solve(shuttle(B={"turn_s": 60})).model_dump(mode="json")
    assert {found.rule for found in meetpass.check(shuttle(), result["timetable"]).violations} == {"missing"}
    result["recovery"]["short_turns"] = []
    assert [found.rule for found in meetpass.check(shuttle(), result).violations] == ["vehicle"]
    result["recovery"]["cancel"].append("T9")
    with pytest.raises(meetpass.InvalidInput, match="/recovery/cancel/2: there is no train 'T9'"):
        meetpass.check(shuttle(), result)


def test_a_turn_needs_a_track_that_leads_back():
    """At C both tracks are one-way, so neither train can be turned there."""
    one_way = [{"from": ["B"], "to": ["D"]}, {"from": ["D"], "to": ["B"]}]
    document = blocked(C=TURNS | {"tracks": one_way})
    result = meetpass.solve(document)
    assert given_up(result) == {"short_turns": [turn("U", "B", "D")], "cancel": [{"train": "D", "site": "C"}]}
    assert meetpass.check(document, result).valid


@pytest.mark.parametrize("read", [lambda result: result, parse_timetable], ids=["result", "timetable"])
def test_pictures_show_the_parts_that_run(read):
    scenario, shown = meetpass.load_scenario(blocked()), read(meetpass.solve(blocked()))
    assert "U/2" in draw_diagram(scenario, shown)
    assert "D/2" in draw_tracks(scenario, shown, "B")


def test_a_turnaround_has_no_price():
    link = {"from": "U", "to": "D", "site": "D", "turnaround": True, "missed_s": 60}
    with pytest.raises(meetpass.InvalidInput, match="/links/0/missed_s: is only for a connection"):
        meetpass.load_scenario(blocked(links=[link]))
