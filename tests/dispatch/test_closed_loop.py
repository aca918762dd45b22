"""On random days, the instructions are enough, and a report that is withdrawn at once leaves no trace."""

import random

import pytest

import meetpass
from tests.dispatch.closed_loop import SOLVER, START, random_day, random_news, run_day
from tests.sampling import seeds


@pytest.mark.parametrize("past", ["assumed", "reported"])
@pytest.mark.parametrize("seed", seeds(5, long=100))
def test_trains_that_obey_the_instructions_run_to_the_plan_and_break_no_rule(seed, past):
    assert run_day(seed, past)["plans"] > 1


@pytest.mark.parametrize("seed", seeds(1, long=100))
def test_they_do_so_too_where_tracks_differ(seed):
    assert run_day(seed, ["assumed", "reported"][seed % 2], listed=True)["plans"] > 1


def random_report(pick, document, published, now):
    """One item that is known at `now`, with its time possibly in the past."""
    train = pick.choice(published.timetable)
    call = pick.choice(train.calls[:-1])
    event = {"train": train.id, "site": call.site}
    late = call.departure_s + pick.randrange(60, 1500)
    news = {"delays": [event | {"departure": late}]}, {"actuals": [event | {"departure": min(late, now)}]}
    return {"now": now} | pick.choice([*news, *news, random_news(pick, document, now)])


def withdrawn_at_once(seed):
    """The plans before and after a report and its withdrawal, on a day that may have had others earlier."""
    pick = random.Random(f"withdrawal {seed}")
    document, published = random_day(pick)
    day, now = (
        meetpass.OperatingDay(document, published, solver=SOLVER | {"gap": 0}),
        START + pick.randrange(1500),
    )

    def report(events):
        try:
            return day.report(events)
        except meetpass.InvalidInput:
            return day.report({"now": events["now"]})

    for _ in range(pick.randrange(3)):
        report(random_report(pick, document, published, now))
        day.replan()
        now += pick.randrange(1, 600)
    day.report({"now": now})
    before = day.replan()
    items = report(random_report(pick, document, published, now))
    day.replan()
    day.report({"now": now, "withdraw": [own[0]["id"] for own in items.values() if isinstance(own, list)]})
    return before, day.replan()


@pytest.mark.parametrize("seed", seeds(6, long=200))
def test_a_report_that_is_withdrawn_before_the_clock_moves_leaves_no_trace(seed):
    before, after = withdrawn_at_once(seed)
    assert (after.timetable, after.instructions) == (before.timetable, before.instructions)
