"""`change_cost_s` and `notice_s`. U leaves A 700 s late, and was to meet D at C.

U can make up 29 s of its wait at C. Kept, the meet costs 9,742: U is 700 s late at two stops and 671 s at two, and D,
which weighs five, is 700 s late at two. Moved to B it costs 700 + 860 + 2 × 831 = 3,222, which saves 6,520.
"""

import pytest

from meetpass import OperatingDay, check, replan, replan_scenario, solve
from meetpass.timetable.reading import parse_timetable
from tests.dispatch.cases import HOURLY, HOURLY_PLAN, late, planned
from tests.sampling import seeds

LATE = {"now": 0, "delays": [late("U", "A", 700)]}


def outcome(result):
    assert result.solve_status == "optimal"
    return [meet.site for meet in result.meets], result.metrics.delay


def tracks_at(result, site):
    return [call.track for row in result.timetable for call in row.calls if call.site == site]


@pytest.mark.parametrize(("cost", "site", "delay", "paid"), [(6519, "B", 3222, 6519), (6521, "C", 9742, 0)])
def test_a_meet_moves_only_if_that_saves_more_than_it_costs(cost, site, delay, paid):
    result = replan(HOURLY, HOURLY_PLAN, LATE | {"change_cost_s": cost})
    assert outcome(result) == ([site], delay)
    assert (result.objective[0].value, result.objective[0].change_cost) == (delay + paid, paid)


@pytest.mark.parametrize(("notice", "expected"), [(339, (["B"], 3222)), (340, (["C"], 9742))])
def test_an_order_is_kept_if_the_plan_has_a_train_enter_within_the_notice(notice, expected):
    # The plan has U enter the section from B to C at 340.
    assert outcome(replan(HOURLY, HOURLY_PLAN, LATE | {"notice_s": notice})) == expected


def test_an_order_within_the_notice_gives_way_where_it_cannot_be_kept():
    decided = {"notice_s": 3000, "meets": [{"trains": ["U", "D"], "site": "B"}]}
    assert outcome(replan(HOURLY, HOURLY_PLAN, LATE | decided)) == (["B"], 3222)


@pytest.mark.parametrize(("notice", "track", "delay"), [(299, 2, 0), (300, 1, 342)])
def test_a_track_is_kept_within_the_notice(notice, track, delay):
    # U was to be on track 1 at B from 300, and can be from 400. It is then 100 s late twice, and 71 s twice.
    outage = {"site": "B", "track": 1, "start": 0, "end": 400}
    document = HOURLY | {"services": [HOURLY["services"][0], HOURLY["services"][1] | {"weight": 0}]}
    result = replan(document, HOURLY_PLAN, {"now": 0, "notice_s": notice, "track_outages": [outage]})
    assert (tracks_at(result, "B")[0], result.metrics.delay) == (track, delay)


def test_a_day_keeps_the_settings_that_it_was_opened_with_until_a_body_gives_others():
    day = OperatingDay(HOURLY, HOURLY_PLAN, change_cost_s=7000)
    day.report(LATE)
    assert outcome(day.replan()) == (["C"], 9742)
    day.report({"now": 1, "change_cost_s": 100})
    assert outcome(day.replan()) == (["B"], 3222)


@pytest.mark.parametrize("seed", seeds(6, long=60))
def test_steady_plans_keep_the_rules_and_cost_no_more_than_the_orders_in_force(seed):
    document, plan = planned(seed)
    row = plan.timetable[seed % len(plan.timetable)]
    leaves = row.calls[0].departure_s
    news = {"now": leaves, "delays": [late(row.id, row.calls[0].site, leaves + 300)]}
    free, steady = (
        replan(document, plan, news | more) for more in ({}, {"change_cost_s": 120, "notice_s": 200})
    )
    assert check(replan_scenario(document, plan, news), steady).valid
    assert free.metrics.delay <= steady.metrics.delay
    assert steady.forecast is None or steady.objective[0].value <= steady.forecast.delay


def test_the_first_timetable_of_a_replan_is_the_best_that_it_starts_from():
    # The trains have followed the plan that keeps the meet, and the plan in force has moved it.
    kept, moved = (replan(HOURLY, HOURLY_PLAN, LATE | {"change_cost_s": cost}) for cost in (7000, 0))
    document, values = replan_scenario(HOURLY, HOURLY_PLAN, LATE), []
    situation = document["situation"] | {"published": HOURLY_PLAN, "followed": given(kept)}
    solve(
        document | {"situation": situation, "previous_plan": given(moved)},
        on_progress=lambda own: values.append(own.value),
    )
    assert values[0] == 3222


def given(result):
    return [train.document() for train in parse_timetable(result)]
