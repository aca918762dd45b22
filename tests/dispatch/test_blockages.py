"""Missing and contradicting reports, failed trains, and decisions that cannot be kept.

On `LINE` each section takes 100 s. U and D meet at C, and F follows U.
"""

import pytest

from meetpass import InvalidInput, OperatingDay, check, replan, replan_scenario
from tests.dispatch.cases import actual, calls_of, late, refusal
from tests.timetable.builders import scenario, service, train


def line(**options):
    services = service("U", "ABCDE"), service("D", "EDCBA", weight=5), service("F", "ABCDE")
    return scenario(*services, sites="ABCDE", **options)


LINE, WITH_HALT = line(), line(site={"B": {"type": "halt"}})
PLAN = [
    train("U", A=0, B=100, C=(200, 220), D=320, E=420),
    train("D", E=0, D=100, C=(200, 220), B=320, A=420),
    train("F", A=500, B=600, C=700, D=800, E=900),
]


def planned(day, *bodies):
    """The plan after the last body. Each passes the check."""
    for body in bodies:
        day.report(body)
        revised, result = day.scenario(), day.replan()
        assert check(revised, result).valid
    return result


def reported(now, *actuals, document=LINE, **lists):
    return planned(
        OperatingDay(document, PLAN, past="reported"), {"now": now, "actuals": list(actuals), **lists}
    )


def status(result, name, site):
    [call] = [call for row in result.timetable if row.id == name for call in row.calls if call.site == site]
    return call.arrival_status, call.departure_status


def holds(result, name):
    return [own for own in result.instructions if (own.kind, own.train) == ("hold", name)]


def test_a_departure_from_a_meet_shows_that_the_other_train_is_in():
    actuals = [actual("U", "B", departure=100), actual("D", "C", departure=220)]
    result = reported(225, *actuals)
    assert (calls_of(result, "U")["C"][0], status(result, "U", "C")) == (200, ("assumed", "planned"))
    assert result.warnings == [
        "U is assumed to have arrived at site C at 00:03:20. "
        "That is not reported, but D left site C at 00:03:40 and must have waited for it."
    ]
    assert (
        replan(LINE, PLAN, {"now": 225, "past": "reported", "actuals": actuals}).timetable == result.timetable
    )


@pytest.mark.parametrize("last_report", [actual("U", "A", departure=0), actual("U", "B", arrival=100)])
def test_a_train_has_come_through_a_halt_but_may_be_waiting_in_a_loop(last_report):
    actuals = last_report, actual("D", "C", departure=220)
    assert status(reported(225, *actuals, document=WITH_HALT), "U", "C")[0] == "assumed"
    assert status(reported(225, *actuals), "U", "B")[1] == "planned"


def test_a_train_has_arrived_before_the_one_behind_it_and_has_left_the_track_that_it_takes():
    actuals = actual("U", "A", departure=0), actual("F", "A", departure=500), actual("F", "B", arrival=600)
    assert status(reported(600, *actuals), "U", "B") == ("assumed", "planned")
    assert status(reported(600, *actuals, document=WITH_HALT), "U", "B") == ("assumed", "assumed")


@pytest.mark.parametrize("past", ["assumed", "reported"])
def test_trains_that_are_reported_head_on_are_set_aside_and_their_track_is_kept_clear(past):
    day, wrong = OperatingDay(LINE, PLAN, past=past), actual("D", "C", departure=210, id="wrong")
    result = planned(day, {"now": 220, "actuals": [actual("U", "B", departure=200), wrong]}, {"now": 230})
    assert (result.set_aside, list(calls_of(result, "U")), calls_of(result, "F")["B"][1]) == (
        ["U", "D"],
        ["A", "B"],
        4500,
    )
    assert result.warnings[0].startswith(
        "U and D are set aside, as the reports leave no way on: U is between site B"
    )
    assert {own.kind for own in result.instructions} <= {"hold", "track"} and result.changes == []
    assert (
        holds(result, "U")[0].message
        == "Stop U where it is, before site C, until it is known where U and D really are."
    )
    assert {"U", "D"} <= {own.train for hold in holds(result, "F") for own in hold.waits_for}
    result = planned(day, {"now": 240, "withdraw": ["wrong"]})
    assert (result.set_aside, calls_of(result, "U")["C"][0]) == (None, 300)


def failed(now, until=2000, name="U", **fields):
    return {"now": now, "failures": [{"id": "f", "train": name, "until": until, **fields}]}


def test_a_train_that_fails_in_a_section_blocks_it_and_then_finishes_its_run():
    """U has 50 s of its run to C left. D waits for it there, and F stays out of the section."""
    day = OperatingDay(LINE, PLAN)
    for body in (failed(150), {"now": 1000}, failed(1500)):
        result = planned(day, body)
        assert (calls_of(result, "U")["C"][0], calls_of(result, "D")["C"][1]) == (2050, 2060)
        assert calls_of(result, "F")["B"][1] >= 2000
        assert "U" in [own.train for own in holds(result, "D")[0].waits_for]
    assert result.warnings == ["U has failed between site B and site C, and stays there until 00:33:20."]


def test_a_train_that_fails_at_a_halt_keeps_its_one_track():
    plan = [train("U", A=0, B=(100, 110), C=(210, 220), D=320, E=420), *PLAN[1:]]
    for removed, sites in ((False, "ABCDE"), (True, "AB")):
        result = replan(WITH_HALT, plan, failed(105, removed=removed))
        assert ("".join(calls_of(result, "U")), calls_of(result, "U")["B"]) == (sites, (100, 2000))
        assert min(calls_of(result, "D")["B"][0], calls_of(result, "F")["B"][0]) >= 2010
        assert "U" in [own.train for hold in holds(result, "D") for own in hold.waits_for]


@pytest.mark.parametrize(("now", "sites", "waits_at"), [(50, [], "B"), (150, ["A", "B"], "C")])
def test_a_train_that_is_removed_from_a_section_blocks_it_until_then(now, sites, waits_at):
    day = OperatingDay(LINE, PLAN)
    for body in (failed(now, removed=True), {"now": 160}, {"now": 1000}):
        result = planned(day, body)
        assert [call.site for row in result.timetable if row.id == "U" for call in row.calls] == sites
        assert calls_of(result, "D")[waits_at][1] >= 2000
    [hold] = [own for own in holds(result, "D") if "is open (U has failed there)" in own.message]
    assert ("f", "U", 2000) in [(own.id, own.train, own.clear_s) for own in hold.waits_for]
    result = planned(day, {"now": 1100, "withdraw": ["f"]})
    assert calls_of(result, "U")[waits_at][0] == 1100


def test_a_train_that_is_caught_behind_a_removed_one_is_held():
    plan = [*PLAN[:1], train("F", A=60, B=160, C=(260, 280), D=380, E=480)]
    result = replan(LINE | {"services": LINE["services"][::2]}, plan, failed(170, removed=True))
    [hold] = holds(result, "F")
    assert (hold.site, hold.outside, hold.until_s, hold.waits_for[0].train) == (
        "C",
        True,
        2000 + 30 + 60,
        "U",
    )


def test_on_double_track_a_failed_train_blocks_only_its_own_direction():
    document = line()
    document["line"]["sections"] = [{"tracks": 2}] * 4
    result = replan(document, PLAN, failed(150, removed=True))
    assert (calls_of(result, "D")["A"][0], calls_of(result, "F")["B"][1]) == (420, 2000)


def test_a_failure_that_is_reported_late_stops_the_train_where_it_was_then():
    result = planned(OperatingDay(LINE, PLAN), {"now": 400}, failed(150))
    assert (calls_of(result, "U")["C"][0], calls_of(result, "D")["C"][1]) == (2050, 2060)


@pytest.mark.parametrize(
    ("disruption", "error"),
    [
        (failed(150, name="Q"), "/failures/0/train: there is no train 'Q'"),
        (failed(150, until=100), "/failures/0/until: is 00:01:40, before the train failed at 00:02:30"),
        (
            failed(450),
            "/failures/0: contradicts the past: U is cancelled, has ended its run, or has run on since",
        ),
        (
            {"now": 0, "meets": [{"trains": ["U", "D"], "site": "B"}]},
            "/meets/0: cannot be kept: site B has only one track",
        ),
        (
            {"now": 330, "meets": [{"trains": ["U", "D"], "site": "D"}]},
            "/meets/0: cannot be kept: D left site D at 00:01:40 without waiting for U",
        ),
        (
            {"now": 0, "dropped_links": [{"from": "U", "to": "D", "site": "C"}]},
            "/dropped_links/0: there is no link from 'U' to 'D' at 'C'",
        ),
    ],
)
def test_what_cannot_be_is_refused_with_its_reason(disruption, error):
    assert refusal(disruption, WITH_HALT, PLAN) == [error]


def meet(now, site):
    return {"now": now, "meets": [{"trains": ["U", "D"], "site": site}]}


def meeting_place(result):
    return next(own.site for own in result.meets if own.trains == ["U", "D"])


@pytest.mark.parametrize("order", [1, -1])
def test_a_later_decision_on_the_same_two_trains_replaces_the_earlier(order):
    first = {"now": 30, "orders": [{"first": "D", "second": "U", "from": "B", "to": "C"}]}
    for earlier in (meet(30, "B"), first):
        result = planned(OperatingDay(LINE, PLAN), *[earlier, meet(40, "D")][::order])
        assert meeting_place(result) == "D"
    assert result.warnings == [
        "No plan can keep the order of D before U between site B and site C, so it lapses: "
        "the meet of U and D at site D takes its place."
    ]


def test_a_decision_lapses_when_the_trains_do_otherwise():
    day = OperatingDay(LINE, PLAN, past="reported")
    actuals = [actual("U", "B", departure=100), actual("D", "D", departure=100)]
    result = planned(day, meet(0, "B"), {"now": 110, "actuals": actuals})
    assert meeting_place(result) == "C"
    with pytest.raises(InvalidInput, match="cannot be kept: D left site D at 00:01:40 without waiting for U"):
        day.report(meet(120, "D"))


def test_a_connection_can_be_dropped_and_kept_again():
    document = line(site={"E": {"name": "U"}}, links=[{"from": "U", "to": "D", "site": "C"}])
    day, dropped = OperatingDay(document, PLAN), {"id": "go", "from": "U", "to": "D", "site": "C"}
    assert calls_of(planned(day, {"now": 0, "delays": [late("U", "A", 5000)]}), "D")["C"][1] > 5000
    result = planned(day, {"now": 10, "dropped_links": [dropped]})
    assert (calls_of(result, "D")["C"][1], result.warnings) == (220, None)
    assert "Let D leave site C without waiting for U." in [own.message for own in result.instructions]
    assert calls_of(planned(day, {"now": 20, "withdraw": ["go"]}), "D")["C"][1] > 5000
    assert replan_scenario(document, PLAN, {"now": 0, "dropped_links": [dropped]})["links"] == []


def test_a_failure_finds_a_train_where_an_earlier_failure_has_held_it():
    """By the timetable D has left C at 300, but U is still in its way."""
    failures = [{"train": "U", "until": 500, "as_of": 150}, {"train": "D", "until": 900}]
    assert calls_of(replan(LINE, PLAN, {"now": 300, "failures": failures}), "D")["C"] == (200, 900)


def test_a_vehicle_may_come_after_its_next_train_has_been_removed():
    document = scenario(
        service("U", "AB"),
        service("D", "BA"),
        sites="AB",
        links=[{"from": "U", "to": "D", "site": "B", "turnaround": True}],
    )
    day = OperatingDay(document, [train("U", A=0, B=100), train("D", B=200, A=300)])
    result = planned(day, failed(10, 50, "D", removed=True), {"now": 500})
    assert [(row.id, row.calls[-1].arrival_s) for row in result.timetable] == [("U", 100)]


@pytest.mark.parametrize("past", ["assumed", "reported"])
def test_a_train_that_fails_at_a_halt_and_is_cancelled_does_not_vanish(past):
    standing = {
        "now": 110,
        "actuals": [actual("U", "B", arrival=100)],
        "delays": [late("U", "B", 400)] * (past == "assumed"),
    }
    day = OperatingDay(WITH_HALT, PLAN, past=past)
    for result in (planned(day, standing, failed(300) | {"cancel": ["U"]}), planned(day, {"now": 1000})):
        assert calls_of(result, "U")["B"] == (100, 2000)
        assert min(calls_of(result, name)["B"][0] for name in "DF") >= 2010
