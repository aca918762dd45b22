"""What a dispatcher is told, worked out by hand."""

import meetpass
from tests.dispatch.cases import actual, calls_of, late
from tests.rules.building import closure, scenario, stock, train
from tests.timetable.builders import train as run

U_FIRST = {"first": "U", "second": "V", "from": "A", "to": "C"}


def told(result, kind="hold"):
    return [own for own in result.instructions if own.kind == kind]


def replanned(document, now, **lists):
    return meetpass.replan(document, meetpass.solve(document), {"now": now, **lists})


def loop_line(*trains, **fields):
    """Each section takes 100 s at full speed, and each start or stop 5 s more. Trains pass the loop at B."""
    section = {"length_m": 1000, "speed_limit_kmh": 36}
    services = (train(*own, None, rolling_stock="unit") for own in trains)
    return scenario("ABC", *services, section=section, rolling_stock=[stock()], **fields)


def test_a_train_waits_in_the_loop_and_does_not_crawl_towards_it():
    """To creep up to B and pass it at 1,000 would save the 5 s of a start."""
    result = replanned(loop_line(("U", "ABC", 0)), 50, closures=[closure("BC", 60, 1000, id="tree")])
    assert calls_of(result, "U") == {"A": (0, 0), "B": (110, 1000), "C": (1110, 1110)}
    assert [own.model_dump() for own in result.instructions] == [
        {
            "time_s": 110,
            "time": "00:01:50",
            "kind": "hold",
            "train": "U",
            "site": "B",
            "message": "Hold U at site B until the line between site B and site C is open (tree), "
            "and let it go at 00:16:40.",
            "until_s": 1000,
            "until": "00:16:40",
            "waits_for": [{"id": "tree", "from": "B", "to": "C", "clear_s": 1000}],
            "outside": False,
        }
    ]


def test_a_train_may_lose_two_minutes_to_keep_moving_and_is_told_so():
    def opening_at(time):
        return replanned(loop_line(("U", "ABC", 0)), 50, closures=[closure("BC", 60, time)])

    assert calls_of(opening_at(105 + 121), "U")["B"] == (110, 226)
    result = opening_at(105 + 120)
    assert calls_of(result, "U")["B"] == (225, 225)
    assert [(own.site, own.outside, own.time_s, own.until_s) for own in told(result)] == [
        ("B", True, 105, 225)
    ]


def test_the_check_refuses_a_crawl():
    document, disruption = loop_line(("U", "ABC", 0)), {"now": 50, "closures": [closure("BC", 60, 1000)]}
    revised = meetpass.replan_scenario(document, meetpass.solve(document), disruption)
    [found] = meetpass.check(revised, [run("U", A=0, B=1000, C=1105)]).violations
    assert (found.rule, found.missing_s) == ("running", 1000 - 225)


def test_a_train_that_has_not_left_waits_where_it_is_and_then_runs_through():
    result = replanned(loop_line(("U", "ABC", 100)), 50, closures=[closure("BC", 60, 1000)])
    assert calls_of(result, "U")["B"] == (1000, 1000)
    assert [own.message for own in result.instructions] == [
        "Hold U at site A until 00:14:55. "
        "It is timed so that the line between site B and site C is open before it gets that far."
    ]


def test_two_trains_that_wait_for_one_closure_are_not_both_let_in_when_it_ends():
    document = scenario("AB", train("U", "AB", 100, weight=2), train("D", "BA", 300))
    first, second = told(replanned(document, 50, closures=[closure("AB", 60, 1000)]))
    assert [(own.train, own.from_) for own in first.waits_for] == [(None, "A")]
    assert [(own.train, own.from_) for own in second.waits_for] == [(None, "A"), ("U", None)]
    assert second.message == (
        "Hold D at site B until the line between site A and site B is open and U is in, and let it go at 00:18:30."
    )


def test_a_hold_names_every_train_of_a_convoy():
    convoy = train("U", "AB", 110, count=8, interval_s=60, weight=100)
    result = replanned(scenario("AB", train("D", "BA", 0), convoy), 0, delays=[late("D", "B", 90)])
    [hold] = told(result)
    names = [f"U-{number}" for number in range(1, 9)]
    assert [own.train for own in hold.waits_for] == names and all(name in hold.message for name in names)


def test_a_train_is_held_outside_a_site_that_has_no_room():
    document = scenario(
        "ABC", train("U", "ABC", 0), train("V", "ABC", 100), B={"tracks": 1, "dwell_s": {"min": 20}}
    )
    [hold] = told(replanned(document, 110, delays=[late("U", "B", 900)]))[:1]
    assert (hold.train, hold.site, hold.outside, hold.time_s, hold.until_s) == ("V", "B", True, 200, 910)
    assert hold.message == "Hold V before site B until U has left site B, and let it in at 00:15:10."


def test_a_train_that_has_stood_outside_does_not_pass_at_speed():
    result = replanned(
        loop_line(("U", "ABC", 0)), 50, track_outages=[{"site": "B", "tracks": 2, "start": 60, "end": 900}]
    )
    assert calls_of(result, "U") == {"A": (0, 0), "B": (900, 901), "C": (1011, 1011)}
    assert [(own.outside, own.until_s) for own in told(result)] == [(True, 900), (False, 901)]


def test_a_late_starter_stands_on_its_track_unless_another_train_needs_it():
    def first_call(tracks):
        document = scenario(
            "AB", train("U", "AB", 0), train("D", "BA", 0), double=["AB"], A={"tracks": tracks}
        )
        result = replanned(document, 0, delays=[late("U", "A", 500)])
        return calls_of(result, "U")["A"], [(own.train, own.outside, own.until_s) for own in told(result)]

    assert first_call(2) == ((0, 500), [])
    assert first_call(1) == ((110, 500), [("U", True, 110)])


def test_a_train_that_has_to_be_early_is_told_to_go():
    document = scenario("ABC", train("F", "ABC", 100, passenger=False))
    plan, disruption = (
        [run("F", A=100, B=(200, 500), C=600)],
        {"now": 0, "closures": [closure("BC", 450, 900)]},
    )
    assert [
        (own.kind, own.site, own.message) for own in meetpass.replan(document, plan, disruption).instructions
    ] == [
        (
            "go",
            "B",
            "Run F to the plan's times from site B on. "
            "It is to leave site B at 00:05:50, ahead of its published 00:08:20.",
        )
    ]


def test_an_extra_train_is_told_to_go():
    result = replanned(
        scenario("AB", train("U", "AB", 0)), 0, extra_services=[train("X", "BA", {"earliest": 500})]
    )
    assert [(own.kind, own.train, own.site, own.time_s) for own in result.instructions] == [
        ("go", "X", "B", 500)
    ]


def test_a_cancelled_train_is_stopped_and_its_connection_is_let_go():
    link = {"from": "U", "to": "V", "site": "B"}
    result = replanned(
        scenario("ABC", train("U", "AB", 100), train("V", "BC", 300), links=[link]), 0, cancel=["U"]
    )
    assert [(own.kind, own.train, own.site, own.time_s) for own in result.instructions] == [
        ("cancel", "U", "A", 100),
        ("drop_link", "V", "B", 300),
    ]


def test_a_train_is_held_for_its_vehicle_however_short_the_turnaround():
    link = {"from": "U", "to": "D", "site": "B", "turnaround": True}
    document = scenario(
        "AB", train("U", "AB", 0), train("D", "BA", 200), links=[link], B={"dwell_s": {"min": 40}}
    )
    [hold] = told(replanned(document, 300, actuals=[actual("U", "A", departure=300)]))
    assert (
        hold.message == "Hold D at site B until U is in and its vehicle is ready, and let it go at 00:07:20."
    )


def test_a_late_starter_keeps_a_greatest_dwell_in_a_situation_that_is_written_by_hand():
    up, plan = train("U", "AB", {"earliest": 500}, A={"dwell_s": {"max": 30}}), [run("U", A=(70, 100), B=200)]
    result = meetpass.solve(scenario("AB", up, situation={"now": 0}, previous_plan=plan))
    assert calls_of(result, "U")["A"] == (470, 500)


def test_a_second_replan_still_tells_trains_all_that_the_first_did():
    link = {"from": "W", "to": "D", "site": "B"}
    trains = train("U", "AB", 100), train("D", "BA", 300), train("W", "CB", 100)
    document = scenario("ABC", *trains, links=[link])
    news = {
        "now": 50,
        "closures": [closure("AB", 60, 1000)],
        "cancel": ["W"],
        "delays": [late("U", "A", 400)],
    }
    revised = meetpass.replan_scenario(document, meetpass.solve(document), news)
    first, day = meetpass.solve(revised), meetpass.OperatingDay(revised, meetpass.solve(revised))
    day.report({"now": 60})
    assert {own.kind for own in first.instructions} >= {"hold", "cancel", "drop_link"}
    assert meetpass.replan(revised, first, {"now": 60}).instructions == first.instructions
    assert day.replan().instructions == day.replan().instructions == first.instructions


def test_a_hold_names_the_train_ahead_where_that_is_last_in_the_way():
    """V may follow U from A at 160, but it would then have to stand outside B until U has left that too."""
    document = scenario(
        "ABC", train("U", "ABC", 0), train("V", "ABC", 150), B={"tracks": 1, "dwell_s": {"min": 20}}
    )
    hold = told(replanned(document, 0, delays=[late("U", "A", 100), late("U", "B", 900)], orders=[U_FIRST]))[
        0
    ]
    assert (hold.train, hold.site, hold.until_s) == ("V", "A", 810)
    assert [(own.train, own.site, own.clear_s) for own in hold.waits_for] == [
        ("U", "A", 100),
        ("U", "B", 900),
    ]


def test_a_train_is_not_held_for_its_own_slow_running():
    result = replanned(loop_line(("U", "ABC", 100)), 0, delays=[{"train": "U", "site": "C", "arrival": 900}])
    assert (calls_of(result, "U")["A"], result.instructions) == ((100, 100), [])


def test_a_replan_with_no_limit_on_slow_running_still_passes_the_check():
    """As those do that were stored before there was one."""
    document, disruption = loop_line(("U", "ABC", 0)), {"now": 50, "closures": [closure("BC", 60, 1000)]}
    revised = meetpass.replan_scenario(document, meetpass.solve(document), disruption)
    del revised["situation"]["slower_running_s"]
    assert meetpass.check(revised, [run("U", A=0, B=1000, C=1105)]).valid
