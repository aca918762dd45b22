"""A day takes bodies that are late, repeated, mistaken or partly wrong."""

import random
from datetime import UTC, datetime

import pytest

from meetpass import InvalidInput, OperatingDay, load_scenario
from meetpass.dispatch import ledger
from meetpass.dispatch.day import opening, take_events
from meetpass.railway import Railway
from meetpass.scenario.disruption import DayEvents, DayState
from meetpass.timetable.reading import parse_timetable
from tests.dispatch.cases import HOURLY, HOURLY_PLAN, actual, calls_of, late, times_of
from tests.dispatch.raw_feed import run_day
from tests.sampling import seeds


def day_after(*bodies, **options):
    day = OperatingDay(HOURLY, HOURLY_PLAN, **options)
    for body in bodies:
        day.report(body)
        day.replan()
    return day


def faults(day, events, **options):
    with pytest.raises(InvalidInput) as raised:
        day.report(events, **options)
    return [str(error) for error in raised.value.errors]


def closed(now, end):
    return {"now": now, "closures": [{"id": "w", "from": "A", "to": "B", "start": 1000, "end": end}]}


def test_an_older_message_does_not_replace_a_newer():
    assert calls_of(day_after(closed(900, 5000), closed(800, 1300)).replan(), "D")["B"][1] == 5000


def test_a_repeated_body_does_not_undo_a_withdrawal_however_much_later():
    cancel = {"now": 0, "cancel": [{"id": "c", "train": "U"}]}
    day = day_after(cancel, {"now": 0, "withdraw": ["c"]})
    for number in range(300):
        day.report({"now": 0, "notice_s": number})
    day.report(cancel)
    assert (day.revision, len(day.replan().timetable)) == (302, 2)


def test_a_withdrawal_may_overtake_its_item():
    day = day_after({"now": 900, "withdraw": ["w"]})
    assert day.replan().warnings[0].startswith("The id 'w' is withdrawn, but no item has had it.")
    day.report(closed(800, 5000))
    result = day.replan()
    assert (result.objective[0].value, result.warnings) == (0, None)


def random_body(pick, now):
    """Few ids and few subjects, so that items often replace each other. All is still to come, and so can be."""
    named = pick.choice([{}, {"id": pick.choice("abc")}])
    train, site, time = pick.choice("UD"), pick.choice("BC"), 5000 + pick.randrange(3)
    events = dict.fromkeys(pick.sample(["arrival", "departure"], pick.randint(1, 2)), time)
    return {"now": now} | pick.choice(
        [
            *[{"delays": [{"train": train, "site": site, **events, **named}]}] * 3,
            {"actuals": [actual("U", "A", arrival=pick.randrange(now + 1), **named)]},
            {"closures": [{"from": "A", "to": "B", "start": 4000, "end": time, **named}]},
            {"cancel": [{"train": "D", **named}]},
            {"failures": [{"train": "U", "until": time, **named}]},
            {"meets": [{"trains": ["U", "D"], "site": site, **named}]},
            *[{"withdraw": [pick.choice("abc")]}] * 2,
            {"change_cost_s": time, "solver": {"seed": time}},
            {},
        ]
    )


@pytest.mark.parametrize("seed", seeds(3, long=300))
def test_what_is_in_force_does_not_depend_on_the_order_or_the_repetition_of_bodies(seed):
    """Bodies with the same `now` keep their order among themselves, as the one that came last stands."""
    pick = random.Random(seed)
    railway, published = Railway.of(load_scenario(HOURLY)), parse_timetable(HOURLY_PLAN)
    bodies = [random_body(pick, now) for now in sorted(pick.randrange(1, 12) for _ in range(14))]

    def in_force(arrivals):
        known, log = opening(railway, "reported"), []
        for body in arrivals:
            taken = take_events(railway, published, known, DayEvents.model_validate(body), log=log.copy)
            log += [taken.events] * (taken.known is not known)
            known = DayState.model_validate(taken.known.document())
        assert what_counts(known) == what_counts(ledger.replayed(known.opened, log))
        return what_counts(known)

    def what_counts(known):
        return known.model_dump(include={*DayEvents.model_fields, "now_before", "unmatched"})

    in_order, nows = in_force(bodies), [body["now"] for body in bodies]
    for _ in range(2):
        pick.shuffle(nows)
        waiting, arrivals = list(bodies), []
        for now in nows:
            arrivals.append(waiting.pop([body["now"] for body in waiting].index(now)))
            arrivals += pick.choices(arrivals, k=pick.randrange(2))
        assert in_force(arrivals) == in_order


@pytest.mark.parametrize("order", [1, -1])
def test_of_reports_that_have_a_train_go_back_in_time_the_odd_one_out_is_ignored(order):
    bodies = [
        {"now": 100, "actuals": [actual("U", "D", arrival=90)]},
        {"now": 320, "actuals": [actual("U", "B", arrival=310)]},
    ]
    result = day_after(*bodies[::order]).replan()
    assert (calls_of(result, "U")["B"][0], calls_of(result, "U")["D"][0] > 1000) == (310, True)
    assert result.warnings[0].startswith("The report that U arrived at site D at 00:01:30 is ignored")


@pytest.mark.parametrize("past", ["assumed", "reported"])
@pytest.mark.parametrize("slips", [1, 2])
def test_undoing_a_mistyped_now_takes_the_clock_and_the_assumed_past_back(past, slips):
    good = [
        {"now": 100, "delays": [late("U", "B", 900)]},
        {"now": 400, "actuals": [actual("D", "D", arrival=300)]},
    ]
    wrong = [{"now": 36_000 + 60 * slip, "delays": [late("D", "D", 400)]} for slip in range(slips)]
    day = day_after(good[0], wrong[0], past=past)
    assert (
        day.replan()
        .warnings[0]
        .startswith("The clock has jumped 9 h 58 min 20 s, from 00:01:40 to 10:00:00.")
    )
    for body in (*wrong[1:], good[1]):
        day.report(body)
        day.replan()
    day.report({"undo": list(range(2, 2 + slips))})
    day.report(wrong[0])
    day.report({"now": 410})
    result, expected = day.replan(), day_after(*good, {"now": 410}, past=past).replan()
    assert (result.timetable, result.warnings) == (expected.timetable, expected.warnings)


def test_undo_brings_back_what_a_body_replaced_and_can_be_undone():
    day = day_after(closed(800, 1300), closed(900, 5000), {"now": 850, "undo": [2]})
    assert (calls_of(day.replan(), "D")["B"][1], day.scenario()["situation"]["now"]) == (1300, "00:14:10")
    day.report({"undo": [3]})
    assert calls_of(day.replan(), "D")["B"][1] == 5000
    assert faults(day, {"undo": [5]}) == ["/undo/0: there is no revision 5: the newest is 4"]
    assert faults(day, {"undo": [1], "cancel": ["U"]}) == ["/now: is required"]


def test_a_clock_that_is_a_day_ahead_can_be_undone():
    day = day_after({"now": 100}, {"now": 86_500}, {"now": 200, "undo": [2]})
    assert times_of(day.replan().timetable) == times_of(HOURLY_PLAN)


def test_a_day_that_was_stored_without_stamps_keeps_what_it_knew():
    """There the body that came last had won. From now on the newest does."""
    railway, published = Railway.of(load_scenario(HOURLY)), parse_timetable(HOURLY_PLAN)
    log = [DayEvents.model_validate(body) for body in (closed(900, 5000), closed(800, 1300))]
    known = DayState.model_validate(closed(900, 1300))
    for body, end in ((closed(850, 2000), 1300), (closed(950, 3000), 3000), ({"undo": [4, 2]}, 5000)):
        known, events, _ = take_events(
            railway, published, known, DayEvents.model_validate(body), log=log.copy
        )
        log.append(events)
        assert [closure.end for closure in known.closures] == [end]


def test_a_partial_body_gives_up_only_its_bad_items():
    day, extra = day_after(), HOURLY["services"][0] | {"id": "X", "departure": {"earliest": 5000}}
    day.report({"now": 0, "extra_services": [extra], "delays": [late("X", "A", 6000)]})
    body = {
        "now": 400,
        "actuals": [actual("Q", "B", arrival=1), {"train": "U"}, actual("U", "B", arrival=310), 7],
        "delays": [late("D", "B", 1310), late("D", "Z", 1)],
        "meets": [{"trains": ["U", "D"], "site": "A"}],
        "withdraw": ["w", "X"],
    }
    for _ in range(2):
        answer = day.report(body, partial=True)
        paths = [
            "/meets/0",
            "/actuals/0/train",
            "/actuals/1/site",
            "/actuals/3",
            "/delays/1/site",
            "/withdraw/1",
        ]
        assert [fault["path"] for fault in answer["rejected"]] == paths
        assert (len(answer["actuals"]), len(answer["delays"]), answer["withdraw"], day.revision) == (
            1,
            1,
            ["w"],
            2,
        )
    assert calls_of(day.replan(), "D")["B"][1] == 1310
    assert faults(day, body | {"now": "soon"}, partial=True)[0].startswith("/now: 'soon' is not a time")


@pytest.mark.parametrize("item", [{}, actual("Q", "B", arrival=1)])
def test_a_flood_of_faults_is_not_read_to_its_end(item):
    body = {"now": 1, "actuals": [item] * (6000 if item else 100_000)}
    assert len(faults(day_after(), body)) == 5001


@pytest.mark.parametrize(
    ("date", "instant", "clock"),
    [
        ("2027-01-05", "2027-01-05T05:07:09.9Z", "06:07:09"),
        ("2027-01-05", "2027-01-06T00:10+01:00", "24:10:00"),
        ("2027-01-05", "2027-01-05 06:07", "06:07:00"),
        ("2027-01-05", datetime(2027, 1, 5, 5, 7, tzinfo=UTC), "06:07:00"),
        ("2027-03-28", "2027-03-28T06:07:00+02:00", "06:07:00"),
    ],
)
def test_any_time_may_be_an_instant(date, instant, clock):
    day = day_after(date=date, timezone="Europe/Oslo")
    extra = HOURLY["services"][0] | {"id": "X", "departure": {"earliest": instant}}
    body = day.report({"now": instant, "delays": [late("U", "E", instant)], "extra_services": [extra]})
    assert day.scenario()["situation"]["now"] == clock
    assert body["now"] == body["delays"][0]["departure"] == body["extra_services"][0]["departure"]["earliest"]


def test_an_instant_must_be_one_of_the_day():
    assert faults(day_after(date="2027-01-05"), {"now": "2027-01-04T23:00:00Z"}) == [
        "/now: '2027-01-04T23:00:00Z' is before the start of this day, 2027-01-05 in Etc/UTC"
    ]
    assert "needs a day with a date" in faults(day_after(), {"now": "2027-01-05T06:00:00Z"})[0]


@pytest.mark.parametrize(
    ("body", "warning"),
    [
        ({"now": 9000}, "The clock has jumped to 02:30:00, 2 h 30 min after the first train."),
        (
            {"now": 3000, "actuals": [actual("U", "A", departure=0)]},
            "U is 45 min overdue between site A and site B, a run of 5 min.",
        ),
        (
            {"now": 0, "cancel": ["U"], "delays": [late("U", "B", 900)]},
            "The delay to U at site B is ignored: the train is cancelled.",
        ),
        (
            closed(2000, 1300),
            "The closure 'w' from 00:16:40 to 00:21:40 was already over when it was reported",
        ),
    ],
)
def test_what_is_implausible_gets_a_warning(body, warning):
    [found] = day_after(body, past="reported").replan().warnings
    assert found.startswith(warning)


def test_a_report_that_is_far_too_early_gets_a_warning():
    plan = [
        row
        | {
            "calls": [
                call | {key: call[key] + 6000 for key in ("arrival_s", "departure_s")}
                for call in row["calls"]
            ]
        }
        for row in HOURLY_PLAN
    ]
    day = OperatingDay(HOURLY, plan)
    day.report({"now": 300, "actuals": [actual("U", "B", arrival=300)]})
    assert day.replan().warnings[0].startswith("U is reported to have arrived at site B 1 h 40 min early")


@pytest.mark.parametrize("seed", [3, 17, *seeds(0, long=60)])
def test_a_day_on_a_raw_feed_has_no_stale_and_no_unsafe_plan(seed):
    seen, found = run_day(seed)
    assert (found, seen["Plans"] > 5) == ([], True)
