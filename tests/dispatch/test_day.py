"""An operating day in the library."""

import pytest

from benchmarks.dispatch import delay_of, kept_orders, optimised, run_day
from meetpass import InvalidInput, OperatingDay, load_scenario, replan_scenario, solve
from meetpass.dispatch.rehearsal import PrimaryDelay, PrimaryDelays
from meetpass.railway import Railway
from meetpass.timetable.reading import parse_timetable
from tests.dispatch.cases import HOURLY, HOURLY_PLAN, actual, calls_of, late, planned, times_of
from tests.properties.random_networks import random_network
from tests.sampling import seeds


@pytest.fixture
def day():
    return OperatingDay(HOURLY, HOURLY_PLAN)


def refused(day, events):
    before = day.scenario()
    with pytest.raises(InvalidInput) as raised:
        day.report(events)
    assert day.scenario() == before
    return [str(error) for error in raised.value.errors]


def test_delay_is_always_against_the_published_timetable_and_changes_against_the_last_plan(day):
    """D has 5 times the lateness at B and at A."""
    day.report({"now": 800, "delays": [late("D", "B", 1310)]})
    assert day.replan().objective[0].value == 5 * 100
    day.report({"now": 900, "delays": [late("D", "B", 1340)]})
    result = day.replan()
    assert result.objective[0].value == 5 * 130
    assert result.changes[-1].message == "D arrives 30 s later than in the last plan at site A, at 00:27:20."


def test_good_news_and_a_withdrawal_bring_the_timetable_back(day):
    day.report({"now": 800, "delays": [late("D", "B", 1310)]})
    day.replan()
    [delay] = day.report({"now": 810, "delays": [late("D", "B", 1250)]})["delays"]
    assert day.replan().objective[0].value == 5 * 40
    for _ in range(2):
        day.report({"now": 820, "withdraw": [delay["id"]]})
    assert calls_of(day.replan(), "D")["B"] == (1170, 1210)


def test_a_train_leaves_once_its_delay_is_over(day):
    day.report({"now": 800, "delays": [late("D", "B", 1310)]})
    day.replan()
    day.report({"now": 1400})
    result = day.replan()
    assert (calls_of(result, "D")["B"], result.changes, result.warnings) == ((1170, 1310), [], None)


def test_an_item_with_a_known_id_replaces_the_old_one(day):
    closure = {"id": "tree", "from": "A", "to": "B", "start": 1000, "end": 2000}
    day.report({"now": 900, "closures": [closure]})
    day.report({"now": 950, "closures": [closure | {"end": 1300}]})
    assert calls_of(day.replan(), "D")["B"][1] == 1300


def test_an_actual_replaces_only_the_event_that_it_names(day):
    day.report({"now": 400, "actuals": [actual("U", "B", arrival=310, departure=350)]})
    day.report({"now": 410, "actuals": [actual("U", "B", departure=360)]})
    assert calls_of(day.replan(), "U")["B"] == (310, 360)


def test_the_same_body_twice_changes_nothing(day):
    body = {
        "now": 400,
        "actuals": [actual("U", "B", arrival=310)],
        "cancel": ["D"],
        "delays": [late("U", "B", 500)],
    }
    first, before = day.report(body), day.scenario()
    assert (day.report(body), day.scenario()) == (first, before)


def test_a_late_message_counts_and_the_clock_stays(day):
    day.report({"now": 700})
    day.report({"now": 400, "actuals": [actual("U", "B", departure=390)]})
    assert day.scenario()["situation"]["now"] == "00:11:40"
    assert calls_of(day.replan(), "U")["C"][0] == 790


def test_a_cancelled_train_stays_where_it_ended(day):
    day.report({"now": 100, "cancel": ["U"]})
    ended = calls_of(day.replan(), "U")
    day.report({"now": 2000, "actuals": [actual("U", "B", departure=ended["B"][1])]})
    assert calls_of(day.replan(), "U") == ended == {"A": (0, 0), "B": (300, 340)}


def test_a_cancelled_train_that_is_reported_further_on_has_gone_on(day):
    day.report({"now": 100, "cancel": ["U"]})
    day.replan()
    day.report({"now": 750, "actuals": [actual("U", "C", arrival=745)]})
    assert list(calls_of(day.replan(), "U")) == ["A", "B", "C"]


def test_a_train_whose_cancellation_is_withdrawn_has_not_run_meanwhile(day):
    [item] = day.report({"now": 0, "cancel": ["U"]})["cancel"]
    day.replan()
    day.report({"now": 2000, "withdraw": [item["id"]]})
    assert calls_of(day.replan(), "U")["A"][1] == 2000


def test_a_what_if_is_not_kept(day):
    assert solve(day.scenario({"now": 800, "delays": [late("D", "B", 1310)]})).objective[0].value == 500
    assert day.replan().objective[0].value == 0


def test_what_cannot_be_is_refused_and_the_day_is_unchanged(day):
    extra = HOURLY["services"][0] | {"id": "X", "departure": {"earliest": 5000}}
    day.report({"now": 400, "actuals": [actual("U", "B", arrival=310)], "extra_services": [extra]})
    day.report({"now": 400, "delays": [late("X", "A", 6000) | {"id": "x"}]})
    assert refused(
        day, {"now": 400, "actuals": [actual("D", "E", departure=60), actual("U", "B", departure=300)]}
    ) == ["/actuals/1/departure: is 00:05:00, before U's arrival at 'B' at 00:05:10"]
    assert refused(day, {"now": 400, "withdraw": ["X"]}) == [
        "the earlier item 'x' would be wrong, so withdraw it too: there is no train 'X'"
    ]
    day.report({"now": "23:55"})
    assert refused(day, {"now": "00:05"})[0].endswith(
        "did you mean 24:05? If the clock is wrong, undo the revision that set it"
    )


def drawn_day(seed):
    if seed % 2:
        return *planned(seed), 60
    documents = (random_network(seed * 100 + k, sites=5, trains=4, unit=10) for k in range(100))
    plans = (
        (own, solve(own))
        for own in documents
        if not (own["orders"] or own["meets"] or own["speed_restrictions"])
    )
    return *next(plan for plan in plans if len(plan[1].timetable) > 2), 20


@pytest.mark.parametrize("seed", seeds(4, long=10))
def test_what_trains_really_do_under_the_plans_passes_the_check(seed):
    """`delay_of` checks it, against the day's scenario with every delay written in."""
    document, plan, mean_s = drawn_day(seed)
    railway, published = Railway.of(load_scenario(document)), parse_timetable(plan)
    delay = PrimaryDelay(share=0.3, mean_s=mean_s)
    delays = PrimaryDelays(entry=delay, dwell=delay, running=delay)
    day = run_day(railway, published, seed, optimised(5), delays=delays)
    assert len(day.happened) == 2 * sum(len(train.calls) for train in published)
    assert delay_of(day) >= solve(day.with_foresight()).objective[0].bound


def test_dispatch_beats_keeping_the_orders():
    railway, published = Railway.of(load_scenario(HOURLY)), parse_timetable(HOURLY_PLAN)
    delays = PrimaryDelays(entry=PrimaryDelay(share=0.5, mean_s=900))
    kept, ours = (
        sum(delay_of(run_day(railway, published, seed, policy, delays=delays)) for seed in range(6))
        for policy in (kept_orders, optimised(5))
    )
    assert ours < kept


def test_trains_that_block_each_other_are_set_aside_until_one_is_reported_out(day):
    day.report({"now": 820, "actuals": [actual("U", "B", departure=800), actual("D", "C", departure=810)]})
    day.report({"now": 5000})
    assert day.replan().set_aside == ["U", "D"]
    day.report({"now": 5000, "actuals": [actual("U", "C", arrival=4000)]})
    result = day.replan()
    assert (result.set_aside, [len(train.calls) for train in result.timetable]) == (None, [5, 5])


def test_a_wrong_report_can_be_taken_back(day):
    [wrong] = day.report({"now": 1140, "actuals": [actual("U", "A", departure=1140)]})["actuals"]
    assert day.replan().objective[0].value > 0
    day.report({"now": 1140, "withdraw": [wrong["id"]]})
    assert times_of(day.replan().timetable) == times_of(HOURLY_PLAN)


def test_a_corrected_report_moves_its_own_train_where_more_has_happened(day):
    day.report({"now": 500, "actuals": [actual("U", "A", departure=500)], "delays": [late("D", "B", 5000)]})
    day.replan()
    day.report({"now": 510, "actuals": [actual("U", "A", departure=50)]})
    result = day.replan()
    assert calls_of(result, "U")["B"][0] == 350
    assert result.warnings[0].startswith("A report of U that the last plan rested on is taken back.")


def test_no_train_lingers_at_its_end_after_good_news(day):
    [delay] = day.report({"now": 800, "delays": [late("D", "B", 3000)]})["delays"]
    day.replan()
    day.report({"now": 810, "withdraw": [delay["id"]]})
    assert calls_of(day.replan(), "D")["A"] == (1510, 1510)


def test_the_first_part_of_a_short_turned_train_leaves_its_last_site(day):
    day.report({"now": 100, "short_turns": [{"train": "U", "site": "B", "becomes": "D"}]})
    ended = calls_of(day.replan(), "D")
    day.report({"now": 4000})
    assert calls_of(day.replan(), "D") == ended == {"E": (0, 0), "D": (300, 340)}


def test_a_body_that_is_sent_again_later_does_not_undo_a_newer_one(day):
    old = {"now": 800, "delays": [late("D", "B", 1310)]}
    for body in (old, {"now": 810, "delays": [late("D", "B", 1250)]}, old):
        day.report(body)
    assert calls_of(day.replan(), "D")["B"][1] == 1250


def test_a_day_that_is_opened_on_a_replan_has_its_reports_and_its_clock():
    revised = replan_scenario(HOURLY, HOURLY_PLAN, {"now": 820, "actuals": [actual("U", "B", departure=800)]})
    day = OperatingDay(revised, solve(revised))
    day.report({"now": 0, "delays": [late("U", "B", 900)]})
    assert (calls_of(day.replan(), "U")["B"][1], day.scenario()["situation"]["now"]) == (800, "00:13:40")
