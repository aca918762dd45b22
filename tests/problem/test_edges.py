"""Timetables that keep a rule to the second, or miss it by one. The check and the search must both see which."""

import pytest

from meetpass.problem.choices import off_the_step
from meetpass.timetable.check import violations
from tests.problem.building import calls_of, problem_of, solution_of, timetable_of
from tests.rules.building import closure, scenario, stock, train

OPEN = {"earliest": 0}
SLACK = {"min": 100, "max": 1000}


def free(name, route, **fields):
    return train(name, route, OPEN, SLACK, **fields)


def faults(document, *timetable):
    """The rules that the check finds broken. The search must allow the timetable just if there are none."""
    problem = problem_of(document)
    given = timetable_of(solution_of(problem, *timetable))
    found = sorted({violation.rule for violation in violations(calls_of(problem).railway, given)})
    times = calls_of(problem).times_for(problem.graph, given)
    allowed = problem.graph.possible and problem.keeps_own_rules(problem.trains, times)
    assert (allowed and not problem.conflicts.broken(problem.trains, times)) == (not found)
    return found


def after(document, **pasts):
    """With each train's first events as facts. The k-th train named is on track k."""
    routes = {service["id"]: [call["site"] for call in service["calls"]] for service in document["services"]}
    actuals = [
        {"train": name, "site": site, "track": number}
        | dict(zip(("arrival", "departure"), past[k:], strict=False))
        for number, (name, past) in enumerate(pasts.items(), 1)
        for site, k in zip(routes[name], range(0, len(past), 2), strict=False)
    ]
    return document | {"situation": {"now": max(map(max, pasts.values())), "actuals": actuals}}


@pytest.mark.parametrize("block", [False, True])
@pytest.mark.parametrize("names", ["XY", "YX"])
@pytest.mark.parametrize(
    ("enters", "arrives", "found"),
    [
        (1, 360, []),
        (1, 359, ["following"]),
        (1, 200, ["following"]),
        (0, 240, []),
        (0, 360, []),
        (0, 241, ["following"]),
    ],
)
def test_of_two_trains_in_a_section_the_second_keeps_its_distance_at_the_end(
    block, names, enters, arrives, found
):
    """X enters at 0 and arrives at 300. If Y entered in the same second, either may be the second."""
    document = scenario("AB", *(free(name, "AB") for name in names), rules={"absolute_block": block})
    times = {"X": [0, 300], "Y": [enters, arrives]}
    assert faults(after(document, X=[0, 0], Y=[enters, enters]), *map(times.get, names)) == found


@pytest.mark.parametrize("names", ["XY", "YX"])
def test_a_train_that_is_reported_to_have_overtaken_owes_the_other_nothing(names):
    document, times = scenario("AB", *(free(name, "AB") for name in names)), {"X": [0, 111], "Y": [10, 110]}
    assert faults(after(document, X=[0, 0], Y=[10, 10, 110]), *map(times.get, names)) == []


@pytest.mark.parametrize(("enters", "found"), [(60, []), (59, ["following"])])
def test_a_train_that_has_not_entered_keeps_its_whole_headway_behind_one_that_has(enters, found):
    document = after(scenario("AB", free("X", "AB"), free("Y", "AB")), X=[0, 0])
    assert faults(document, [0, 100], [enters, 500]) == found


@pytest.mark.parametrize(
    ("pasts", "found"),
    [
        ({"U": [0, 0, 100], "D": [105, 105]}, []),
        ({"U": [0, 0, 100]}, ["opposing"]),
        ({"U": [0, 0], "D": [105, 105]}, ["opposing"]),
    ],
    ids=["too soon but past", "can still wait", "head on"],
)
def test_facts_excuse_opposing_trains_only_once_they_are_past_each_other(pasts, found):
    document = after(scenario("AB", free("U", "AB"), free("D", "BA")), **pasts)
    assert faults(document, [0, 100], [105, 205]) == found


@pytest.mark.parametrize(("past", "found"), [([50, 50], []), ([50], ["closure"])])
def test_a_closure_binds_a_train_until_it_has_entered(past, found):
    document = scenario("AB", free("U", "AB"), closures=[closure("AB", 0, 900)])
    assert faults(after(document, U=past), [50, 150]) == found


@pytest.mark.parametrize(
    ("enters", "exempt", "found"), [(499, [], ["opposing"]), (500, [], []), (499, ["U", "D"], [])]
)
def test_one_track_closed_binds_those_who_enter_before_its_end_and_are_not_exempt(enters, exempt, found):
    trains = (
        train(name, route, {"earliest": 400, "latest": 500}) for name, route in (("U", "AB"), ("D", "BA"))
    )
    works = closure("AB", 0, 500, tracks_open=1, exempt=exempt)
    document = scenario("AB", *trains, double=["AB"], closures=[works])
    assert faults(document, [enters, enters + 100], [500, 600]) == found


def test_exempt_trains_have_both_tracks_though_they_can_only_run_while_one_is_closed():
    works = closure("AB", 0, 500, tracks_open=1, exempt=["U", "D"])
    document = scenario("AB", train("U", "AB", 100), train("D", "BA", 100), double=["AB"], closures=[works])
    assert faults(document, [100, 200], [100, 200]) == []


@pytest.mark.parametrize(("past", "found"), [([50, 50], []), ([50], ["opposing"])])
def test_one_track_closed_binds_two_trains_until_both_have_entered(past, found):
    works = closure("AB", 0, 500, tracks_open=1)
    document = scenario("AB", free("U", "AB"), free("D", "BA"), double=["AB"], closures=[works])
    assert faults(after(document, U=[0, 0], D=past), [0, 100], [50, 150]) == found


@pytest.mark.parametrize(("past", "found"), [([0, 0], []), ([0], ["order"])])
def test_an_order_binds_until_the_second_train_has_entered(past, found):
    order = {"first": "U", "second": "D", "from": "A", "to": "B"}
    document = scenario("AB", free("U", "AB"), free("D", "BA"), orders=[order])
    assert faults(after(document, D=past), [110, 210], [0, 100]) == found


@pytest.mark.parametrize(("arrives", "found"), [(190, []), (191, ["track"]), (899, ["track"]), (900, [])])
def test_a_fixed_track_is_given_up_before_its_outage_or_taken_after_it(arrives, found):
    fixed = [{"id": "U", "calls": [{"site": "B", "departure": arrives, "track": 2}]}]
    outage = {"site": "B", "track": 2, "start": 200, "end": 900}
    assert faults(scenario("AB", free("U", "AB"), fixed=fixed, track_outages=[outage]), [0, arrives]) == found


@pytest.mark.parametrize(("enters", "found"), [(1, []), (0, ["order"])])
def test_an_order_is_not_kept_by_entering_in_the_same_second(enters, found):
    order = {"first": "U", "second": "D", "from": "A", "to": "B"}
    document = scenario("AB", free("U", "AB"), free("D", "BA"), double=["AB"], orders=[order])
    assert faults(document, [0, 100], [enters, 200]) == found


@pytest.mark.parametrize("names", ["UD", "DU"])
@pytest.mark.parametrize(("leaves", "found"), [(300, []), (299, ["meet"])])
def test_a_train_may_leave_a_required_meet_as_the_other_arrives(names, leaves, found):
    """D ends at B, so only U has to wait."""
    meet = {"trains": list(names), "site": "B"}
    document = scenario("ABC", free("U", "ABC"), free("D", "CB"), double=["BC"], meets=[meet])
    assert faults(document, [0, (100, leaves), 500], [200, 300]) == found


@pytest.mark.parametrize("rules", [{"opposing_headway_s": {"max": 20}}, {"meet_order": "priority_up_first"}])
@pytest.mark.parametrize(("up_past", "found"), [([50, 50, 150], []), ([50, 50], ["meet"])])
def test_the_terms_of_a_meet_bind_until_both_trains_are_in(rules, up_past, found):
    document = scenario("ABC", free("U", "ABC"), free("D", "CBA"), rules=rules)
    timetable = [50, (150, 160), 260], [0, (100, 160), 260]
    assert faults(after(document, U=up_past, D=[0, 0, 100]), *timetable) == found


@pytest.mark.parametrize(
    ("leaves", "enters", "found"),
    [(100, 130, []), (100, 129, ["opposing"]), (101, 136, []), (101, 135, ["opposing"])],
)
def test_a_rear_takes_longer_after_a_stop_than_after_a_pass(leaves, enters, found):
    """200 m take 20 s at speed, and 25 s from a stop."""
    long = train("L", "ABC", OPEN, None, rolling_stock="long")
    document = scenario(
        "ABC",
        long,
        train("D", "BA", OPEN, SLACK),
        section={"length_m": 900, "speed_limit_kmh": 36},
        rolling_stock=[stock("long", length_m=300)],
        B={"length_m": 100},
    )
    assert faults(document, [0, (100, leaves), 205], [enters, 300]) == found


@pytest.mark.parametrize(("leaves", "found"), [(290, []), (291, ["track"])])
def test_a_train_cannot_change_its_track_to_make_room_for_fixed_ones(leaves, found):
    """X has track 1 of B until 210, and Y track 2 from 300. Z comes at 160, so it takes track 2."""
    fixed = [
        {"id": name, "calls": [{"site": "B", "arrival": start, "departure": start + 100, "track": track}]}
        for name, start, track in (("X", 100, 1), ("Y", 300, 2))
    ]
    document = scenario("ABC", *(free(name, "ABC") for name in "XYZ"), fixed=fixed)
    timetable = [0, (100, 200), 300], [200, (300, 400), 500], [60, (160, leaves), 400]
    assert faults(document, *timetable) == found


@pytest.mark.parametrize(("leaves", "found"), [(60, []), (59, ["link"])])
def test_a_link_counts_from_midnight_where_a_first_dwell_is_cut_short(leaves, found):
    trains = train("X", "BA", 0, B={"dwell_s": 30}), free("Y", "BC")
    document = scenario("ABC", *trains, links=[{"from": "X", "to": "Y", "site": "B", "min_s": 60}])
    assert faults(document, [0, 100], [leaves, 200]) == found


@pytest.mark.parametrize(("arrives", "found"), [(570, []), (569, ["clock_face"])])
def test_midnight_cuts_a_clock_face_dwell_short_by_no_more_than_the_least_dwell(arrives, found):
    up = train("U", "AB", 0, count=2, interval_s=600, clock_face=True, A={"dwell_s": {"min": 30}})
    fixed = [{"id": "U-2", "calls": [{"site": "A", "arrival": arrives, "departure": 600}]}]
    assert faults(scenario("AB", up, fixed=fixed), [0, 100], [(arrives, 600), 700]) == found


@pytest.mark.parametrize(("past", "found"), [([0, 0, 100], []), ([0, 0], ["capacity", "track"])])
def test_a_vehicle_may_stay_on_a_track_that_goes_out_of_use_only_once_it_is_there(past, found):
    document = scenario(
        "AB",
        free("U", "AB"),
        free("D", "BA"),
        B={"tracks": 1},
        links=[{"from": "U", "to": "D", "site": "B", "turnaround": True}],
        track_outages=[{"site": "B", "track": 1, "start": 200, "end": 900}],
    )
    assert faults(after(document, U=past), [0, 100], [500, 600]) == found


@pytest.mark.parametrize("names", ["LY", "YL"])
@pytest.mark.parametrize(("arrives", "found"), [(661, []), (660, ["following"])])
def test_a_train_that_has_followed_a_long_one_in_waits_for_its_slowed_rear(names, arrives, found):
    """L leaves B at 400. At 1 m/s its 200 m take 201 s, and the headway is 60 s."""
    trains = {"L": train("L", "ABC", OPEN, SLACK, rolling_stock="long"), "Y": free("Y", "AB")}
    document = scenario(
        "ABC",
        *map(trains.get, names),
        section={"length_m": 500, "speed_limit_kmh": 36},
        rolling_stock=[stock("long", length_m=300)],
        B={"length_m": 100},
        speed_restrictions=[closure("BC", 0, 9000, kmh=3.6)],
    )
    times = {"L": [0, (100, 400), 1000], "Y": [60, arrives]}
    assert faults(after(document, L=[0, 0], Y=[60, 60]), *map(times.get, names)) == found


@pytest.mark.parametrize(("leaves", "found"), [(300, []), (299, ["meet"])])
def test_a_train_that_starts_at_a_required_meet_waits_there(leaves, found):
    meet = {"trains": ["U", "D"], "site": "B"}
    document = scenario("AB", free("U", "AB"), free("D", "BA"), double=["AB"], meets=[meet])
    assert faults(document, [200, 300], [leaves, 400]) == found


def test_a_train_may_overtake_the_one_before_it_in_its_service():
    up = free("U", "ABC", count=2, interval_s=60)
    assert faults(scenario("ABC", up), [0, (100, 220), 320], [60, 160, 260]) == []


@pytest.mark.parametrize(
    ("enters", "takes", "found"),
    [
        (999, 100, []),
        (1000, 149, ["running"]),
        (1999, 150, []),
        (1999, 171, ["running"]),
        (2000, 121, ["running"]),
    ],
)
def test_a_restriction_binds_from_its_start_until_before_its_end_in_the_whole_model_too(enters, takes, found):
    """It adds 50 s to a run of 100 to 120 s."""
    up = train("U", "AB", OPEN, {"min": 100})
    document = scenario("AB", up, speed_restrictions=[closure("AB", 1000, 2000, extra_s=50)])
    assert faults(document, [enters, enters + takes]) == found
    problem = problem_of(document)
    times = solution_of(problem, [enters, enters + takes]).times
    every = (conflict for rule in problem.graph.chains[0].lazy for conflict in rule.every())
    listed = any(problem.conflicts.placed(0, conflict).is_open(times, times) for conflict in every)
    assert (listed or not problem.keeps_own_rules([0], times)) == bool(found)


@pytest.mark.parametrize(("up", "down"), [(100, 105), (105, 100)])
def test_either_train_may_come_first_to_a_free_meet_that_has_a_greatest_wait(up, down):
    rules = {"meet_order": "free", "opposing_headway_s": {"max": 20}}
    document = scenario("ABC", free("U", "ABC", priority=1), free("D", "CBA"), rules=rules)
    assert faults(document, [0, (up, 115), 300], [0, (down, 115), 300]) == []


def test_a_departure_between_two_time_steps_moves_to_one_of_them():
    problem = problem_of(scenario("AB", free("U", "AB"), rules={"time_step_s": 60}))
    (conflict,) = off_the_step(problem.graph, 0, solution_of(problem, [70, 170]).times)
    departs = calls_of(problem).journey(0)[0]
    assert conflict.options == (((0, departs, 120),), ((departs, 0, -60),))
