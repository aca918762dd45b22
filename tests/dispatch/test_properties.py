import random

import pytest

from meetpass import InvalidInput, check, replan, replan_scenario, solve
from tests.dispatch.cases import assert_obeys, planned, times_of
from tests.sampling import seeds

SEEDS = seeds(4, long=12)


def random_disruption(pick, timetable):
    events = sorted(times_of(timetable).values())
    now = pick.choice(events) + pick.randrange(2)
    row = pick.choice(timetable)
    call = pick.choice(row.calls)
    start = max(0, now + pick.randint(-40, 200))
    closure = dict(zip(("from", "to"), pick.sample("ABCDE", 2), strict=True))
    return {
        "now": now,
        "delays": [{"train": row.id, "site": call.site, "departure": call.departure_s + pick.randrange(300)}],
        "closures": [closure | {"start": start, "end": start + 300}] * pick.randrange(2),
        "cancel": [pick.choice(timetable).id] if pick.random() < 0.3 else [],
    }


@pytest.mark.parametrize("seed", SEEDS)
def test_with_no_disruption_the_plan_comes_back(seed):
    document, plan = planned(seed)
    events = sorted(times_of(plan.timetable).values())
    for now in (0, events[len(events) // 3], events[len(events) // 2] + 1, events[-1] + 1):
        result = replan(document, plan, {"now": now})
        assert (result.solve_status, result.objective[0].value) == ("optimal", 0)
        assert (result.timetable, result.meets, result.changes) == (plan.timetable, plan.meets, [])


@pytest.mark.parametrize("seed", SEEDS)
def test_a_replan_keeps_the_past_passes_the_check_and_can_be_replanned(seed):
    pick, (document, plan) = random.Random(seed), planned(seed)
    now = replans = 0
    for _ in range(200):
        disruption = random_disruption(pick, plan.timetable)
        if disruption["now"] < now:
            continue
        try:
            revised = replan_scenario(document, plan, disruption)
        except InvalidInput as refused:
            assert all(
                "contradicts the past" in error.message or error.message == "leaves no train to plan"
                for error in refused.errors
            ), disruption
            continue
        result = solve(revised, time_limit_s=20)
        if result.solve_status == "infeasible":
            continue
        assert_obeys(plan.timetable, disruption, result.timetable)
        assert check(revised, result).valid
        assert replans or not any("breaks the" in warning for warning in result.warnings or ()), disruption
        document, plan, now, replans = revised, result, disruption["now"], replans + 1
        if replans == 3:
            break
    assert replans >= 2


@pytest.mark.parametrize("seed", SEEDS)
def test_moving_one_event_past_a_rule_is_always_reported(seed):
    """A departure goes one second past each end of its dwell range, and an arrival far early and late."""
    document, plan = planned(seed)
    events = times_of(plan.timetable)
    assert check(document, plan).valid

    def rules_broken(key, time):
        moved = events | {key: time}
        timetable = [
            {
                "id": row.id,
                "calls": [
                    {"site": call.site}
                    | {event: moved[row.id, call.site, event] for event in ("arrival_s", "departure_s")}
                    for call in row.calls
                ],
            }
            for row in plan.timetable
        ]
        return {
            (found.rule, found.missing_s)
            for found in check(document, timetable).violations
            if key[0] in found.trains
        }

    dwells = {site["id"]: site["dwell_s"] or {"max": 0} for site in document["line"]["sites"]}
    for row in plan.timetable:
        for before, call in zip([None, *row.calls], row.calls, strict=False):
            departure, dwell = (row.id, call.site, "departure_s"), dwells[call.site]
            assert ("dwell", 1) in rules_broken(departure, call.arrival_s + dwell["max"] + 1)
            if call.arrival_s > 0:
                assert ("dwell", 1) in rules_broken(departure, call.arrival_s + dwell.get("min", 0) - 1)
            if before:
                for time in (before.departure_s, call.arrival_s + 1000):
                    assert "running" in dict(rules_broken((row.id, call.site, "arrival_s"), time))
