"""A re-plan that gives up service: its instructions, how a day follows it, and how it is committed."""

import datetime

import pytest
from google.transit import gtfs_realtime_pb2 as realtime

import meetpass
from meetpass.dispatch import revise
from meetpass.formats.gtfs.outlook import Reports
from meetpass.formats.gtfs.realtime import write_trip_updates
from meetpass.railway import Railway
from meetpass.scenario.disruption import Disruption
from meetpass.timetable.reading import parse_timetable
from tests.dispatch.cases import calls_of, late, refusal
from tests.rules.building import closure, scenario, train
from tests.rules.test_giving_up import TURNS, given_up, shuttle, turn

LINE = scenario("ABCD", train("U", "ABCD", 1000), train("D", "DCBA", 1110), B=TURNS, C=TURNS)
CLOSED = {"now": 1050, "closures": [closure("BC", 1050, 20_000, id="tree")]}
BOTH_TURN = {"short_turns": [turn("U", "B", "D"), turn("D", "C", "U")]}


@pytest.fixture(scope="module")
def published():
    """U waits at C until 1220, and D until 1220 too."""
    return meetpass.solve(LINE)


def runs(result):
    return {row.id: "".join(call.site for call in row.calls) for row in result.timetable}


TURNED = {"U": "AB", "U/2": "CD", "D": "DC", "D/2": "BA"}


def test_a_cost_in_the_disruption_lets_trains_turn_and_the_recovery_can_be_posted(published):
    result = meetpass.replan(LINE, published, CLOSED | {"missed_stop_s": 500})
    assert (result.solve_status, given_up(result), runs(result)) == ("optimal", BOTH_TURN, TURNED)
    assert result.objective[0].terms == {"delay": 1, "lost_service": 1}
    assert [step.message for step in result.instructions if step.kind == "end"] == [
        "End U at site B, and turn it round as D/2.",
        "End D at site C, and turn it round as U/2.",
    ]
    assert meetpass.check(
        meetpass.replan_scenario(LINE, published, CLOSED | {"missed_stop_s": 500}), result
    ).valid
    posted = meetpass.replan(LINE, published, CLOSED | result.recovery.document())
    assert (posted.timetable, posted.recovery) == (result.timetable, None)
    for plan in (result, posted):
        assert [change.message for change in plan.changes if change.kind == "cancelled"] == [
            "U turns round at site B as D/2.",
            "D turns round at site C as U/2.",
        ]


def test_without_a_cost_trains_only_wait(published):
    result = meetpass.replan(LINE, published, CLOSED)
    assert (runs(result), result.recovery, result.metrics.lost_service) == (
        {"U": "ABCD", "D": "DCBA"},
        None,
        None,
    )


@pytest.mark.parametrize("past", ["assumed", "reported"])
def test_a_day_keeps_to_its_recovery_as_the_clock_moves_on(published, past):
    day, plan = meetpass.OperatingDay(LINE, published, missed_stop_s=500, past=past), published
    for now in (1050, 1150, 1270, 1400, 2000):
        actuals = [
            {"train": row.id.removesuffix("/2"), "site": call.site, event: time}
            for row in plan.timetable
            for call in row.calls
            for event, time in (("arrival", call.arrival_s), ("departure", call.departure_s))
            if past == "reported" and time < now
            if call is not row.calls[0 if event == "arrival" else -1]
        ]
        day.report(CLOSED | {"now": now, "actuals": actuals})
        plan = day.replan()
        assert (runs(plan), plan.objective[0].value, plan.warnings) == (TURNED, 1040, None)
        assert sorted(plan.recovery.short_turns, key=str) == sorted(
            meetpass.solve(day.scenario()).recovery.short_turns, key=str
        )
        assert len(plan.recovery.short_turns) == 2
        assert meetpass.check(day.scenario(), plan).valid


def test_a_recovery_that_nobody_has_acted_on_goes_with_its_cause(published):
    day = meetpass.OperatingDay(LINE, published, missed_stop_s=500)
    day.report(CLOSED)
    day.replan()
    day.report({"now": 1060, "withdraw": ["tree"]})
    assert (day.replan().timetable, given_up(day.replan())) == (published.timetable, {})


def test_a_what_if_is_committed_as_events_that_can_be_withdrawn(published):
    day = meetpass.OperatingDay(LINE, published)
    day.report(CLOSED)
    waiting = day.replan()
    tried = meetpass.solve(day.scenario({"now": 1050, "missed_stop_s": 500}))
    assert tried.only_waiting == waiting.metrics.delay
    committed = day.report({"now": 1050} | tried.recovery.document())
    assert runs(day.replan()) == TURNED
    day.report({"now": 1055, "withdraw": [item["id"] for item in committed["short_turns"]]})
    assert runs(day.replan()) == runs(waiting)


def test_a_train_that_ends_at_a_site_keeps_its_track_until_it_is_reported_gone(published):
    day = meetpass.OperatingDay(LINE, published)
    out = {"site": "B", "tracks": 1, "start": 1050, "end": 5000}
    day.report({"now": 1050, "cancel": [{"train": "U", "site": "B"}], "track_outages": [out]})
    day.replan()
    day.report({"now": 1150})
    plan = day.replan()
    assert [step.message for step in plan.instructions if step.train == "U"] == [
        "End U at site B, and leave it on its track there."
    ]
    assert calls_of(plan, "D")["B"][0] == 5000
    day.report({"now": 1160, "actuals": [{"train": "U", "site": "B", "departure": 1160}]})
    assert day.replan().metrics.delay == 0


@pytest.mark.parametrize(
    ("site", "now", "cause"),
    [
        ("A", 900, "/cancel/0/site: is where 'U' starts: to cancel all of it, give no site"),
        ("B", 1150, "/cancel/0: contradicts the past: U has gone on from 'B'"),
    ],
)
def test_a_train_cannot_end_where_it_starts_or_where_it_has_been(published, site, now, cause):
    assert refusal({"now": now, "cancel": [{"train": "U", "site": site}]}, LINE, published) == [cause]


@pytest.mark.parametrize(
    ("site", "recovery", "lost"),
    [
        ({}, {"cancel": ["T2", "T3", "T4", "T5"]}, 500),
        ({"turn_s": 60}, {"cancel": ["T2"], "short_turns": [turn("T0", "B", "T3", 60)]}, 200),
    ],
)
def test_a_cancelled_trains_next_trip_gets_a_turned_vehicle_or_is_cancelled(site, recovery, lost):
    document = shuttle(B=site) | {"closures": []}
    result = meetpass.replan(document, meetpass.solve(document), {"now": 1050, "cancel": ["T1"]})
    assert (result.solve_status, given_up(result), result.metrics.lost_service) == ("optimal", recovery, lost)
    assert (result.warnings, {change.kind for change in result.changes}) == (None, {"cancelled"})
    assert [step.train for step in result.instructions if step.kind == "cancel"] == [
        "T1",
        *recovery["cancel"],
    ]


def test_a_dropped_connection_is_an_instruction_and_stands_once_the_train_has_left():
    link = {"from": "Main", "to": "Branch", "site": "B", "min_s": 30, "missed_s": 300}
    document = scenario("ABC", train("Main", "AB", 1000), train("Branch", "BC", 1150), links=[link])
    day = meetpass.OperatingDay(document, meetpass.solve(document))
    day.report({"now": 900, "delays": [late("Main", "A", 2000)]})
    plan = day.replan()
    assert [(step.kind, step.train) for step in plan.instructions] == [("drop_link", "Branch")]
    day.report({"now": 1200})
    later = day.replan()
    assert (later.objective[0].value, later.recovery, later.warnings) == (1300, plan.recovery, None)
    assert calls_of(later, "Branch")["B"][1] == 1150


@pytest.mark.parametrize("is_planned", [True, False])
def test_trip_updates_skip_the_stops_that_are_given_up(published, is_planned):
    """They do so from the events alone, while no plan answers those."""
    made_at, events = datetime.datetime(2027, 1, 5, tzinfo=datetime.UTC), CLOSED | BOTH_TURN
    plan = meetpass.replan(LINE, published, CLOSED | {"missed_stop_s": 500}) if is_planned else published
    reports = None if is_planned else Reports(Disruption.model_validate(events), made_at, plan_holds=False)
    data = write_trip_updates(
        published.timetable, plan.timetable, made_at.date(), "Etc/UTC", made_at, reports=reports
    )
    served = {
        entity.id: "".join(
            at.stop_id for at in entity.trip_update.stop_time_update if at.schedule_relationship != at.SKIPPED
        )
        for entity in realtime.FeedMessage.FromString(data).entity
    }
    assert served == (TURNED if is_planned else {"U": "AB", "D": "DC"})


def test_a_plan_that_runs_no_train_can_be_followed_by_another():
    document = scenario("ABCD", train("U", "ABCD", 1000), train("D", "DCBA", 1110))
    published, known = meetpass.solve(document), CLOSED | {"now": 900, "missed_stop_s": 100}
    empty = meetpass.replan(document, published, known)
    railway, later = (
        Railway.of(meetpass.load_scenario(document)),
        Disruption.model_validate(known | {"now": 1500}),
    )
    again = meetpass.solve(revise(railway, parse_timetable(published), later, parse_timetable(empty)))
    assert [(each.solve_status, each.timetable, given_up(each)) for each in (empty, again)] == [
        ("optimal", [], {"cancel": ["U", "D"]})
    ] * 2


def test_a_period_of_notice_holds_for_trains_that_are_cut_short(published):
    """The plan in force has tracks for them at sites that they no longer reach."""
    result = meetpass.replan(LINE, published, CLOSED | {"missed_stop_s": 500, "notice_s": 300})
    assert (given_up(result), runs(result)) == (BOTH_TURN, TURNED)


def test_only_waiting_keeps_the_period_of_notice():
    """U is 500 s late, and D was to wait for it at B. With notice it has to, and leaves 500 s late, not on time."""
    line = scenario("AB", train("U", "AB", 1000), train("D", "BA", 1110))
    plan, news = (
        meetpass.solve(line),
        {"now": 900, "delays": [{"train": "U", "site": "A", "departure": 1500}]},
    )
    for notice_s, delay in ((0, 500), (300, 1000)):
        result = meetpass.replan(line, plan, news | {"notice_s": notice_s, "missed_stop_s": 700})
        assert (result.only_waiting, result.objective[0].value <= delay) == (delay, True)
