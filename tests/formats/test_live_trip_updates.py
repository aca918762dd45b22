"""A day's feed says only what is true, and keeps the validator's rules, whatever state the day is in.

Up leaves A at 08:00 and Down leaves D at 08:06. A section takes five minutes and a stop one.
"""

import json
from datetime import UTC, datetime, timedelta

import pytest
from google.transit.gtfs_realtime_pb2 import FeedMessage, TripDescriptor

import meetpass
from meetpass.formats.gtfs import write_gtfs
from meetpass.formats.gtfs.realtime import write_trip_updates
from meetpass.jobs.day import Day, PlanHeading
from meetpass.jobs.days import DaySnapshot
from meetpass_service.trip_updates import trip_updates
from tests.formats.realtime_rules import broken_rules

MADE_AT = datetime(2027, 1, 5, 7, tzinfo=UTC)


def service(name, sites, departure, **fields):
    calls = [{"site": site, "run_s": 300} for site in sites[1:]]
    return {"id": name, "from": sites[0], "to": sites[-1], "departure": departure, "calls": calls, **fields}


SCENARIO = {
    "line": {
        "sites": [
            {"id": site, "dwell_s": {"min": 60}, "lat": 50 + n / 20, "lon": 10}
            for n, site in enumerate("ABCD")
        ],
        "sections": [{}] * 3,
    },
    "services": [
        service("Up", "ABCD", "08:00"),
        service("Down", "DCBA", "08:06"),
        service("Ore", "ABCD", "11:00", passenger=False),
    ],
}


@pytest.fixture(scope="module")
def published():
    return meetpass.solve(SCENARIO)


@pytest.fixture(scope="module")
def feed(published):
    gtfs = write_gtfs(meetpass.load_scenario(SCENARIO), published)

    def feed(planned=None, unanswered=None, *, stale=False, after_s=1):
        """Each trip in short, `after_s` since the last report, which a plan answers unless it is `unanswered`."""
        scenario = meetpass.api.replan_scenario(SCENARIO, published, planned) if planned else SCENARIO
        result = meetpass.solve(scenario) if planned else published
        reported_at = MADE_AT + timedelta(minutes=5 * bool(unanswered))
        now = reported_at + timedelta(seconds=after_s)
        counts = dict.fromkeys(("sequence", "revision", "timetable_revision", "now_s"), 1)
        heading = PlanHeading(**counts, now="", final=True, stale=stale, made_at=MADE_AT)
        snapshot = DaySnapshot(
            day=Day.model_construct(date=MADE_AT.date(), timezone="Etc/UTC", updated_at=reported_at),
            now=now,
            behind_since=reported_at if unanswered and not stale else None,
            scenario=json.dumps(SCENARIO),
            published=json.dumps([train.model_dump() for train in published.timetable]),
            known=json.dumps((planned or {"now": 0}) | (unanswered or {})),
            plan=json.dumps(heading.model_dump(mode="json") | result.model_dump(mode="json")),
            plan_scenario=json.dumps(scenario),
        )
        data = trip_updates(snapshot)
        assert broken_rules(gtfs, data, now.timestamp()) == set()
        return {entity.id: in_short(entity.trip_update) for entity in FeedMessage.FromString(data).entity}

    feed.gtfs = gtfs
    return feed


def in_short(update):
    """Each stop with its departure or else its arrival, with ? for no data, or with - if it is skipped."""
    if update.trip.schedule_relationship == TripDescriptor.CANCELED:
        return "cancelled"
    words = [f"new on {update.trip.route_id}:"] * (update.trip.schedule_relationship == TripDescriptor.NEW)
    for stop in update.stop_time_update:
        time = datetime.fromtimestamp(stop.departure.time or stop.arrival.time, UTC)
        words.append(
            stop.stop_id
            + {stop.NO_DATA: "?", stop.SKIPPED: "-"}.get(stop.schedule_relationship, f"{time:%H%M}")
        )
    return " ".join(words)


ON_TIME = {"Up": "A0800 B0806 C0812 D0818", "Down": "D0806 C0812 B0818 A0824"}
NO_DATA = {"Up": "A? B? C? D?", "Down": "D? C? B? A?"}


def test_a_quiet_day_has_a_fresh_header_and_no_freight(feed):
    assert feed(after_s=3600) == ON_TIME


def test_an_extra_train_is_offered_on_a_route_of_the_feed_unless_it_is_freight(feed):
    extra = [service("Stone", "ABCD", "09:00", passenger=False), service("Match", "DCB", "10:00")]
    assert feed({"now": "07:00", "extra_services": extra}) == ON_TIME | {
        "Match": "new on Down: D1000 C1006 B1012"
    }
    assert feed({"now": "07:00", "extra_services": extra}, {"cancel": ["Match"]}) == ON_TIME


def test_an_extra_train_takes_nobody_where_it_only_waits(feed):
    express = service("Fast", "ABCD", "09:00")
    express["calls"][:2] = [call | {"dwell_s": {"min": 0}} for call in express["calls"][:2]]
    held = {"train": "Fast", "site": "B", "departure": "09:10"}
    assert (
        feed({"now": "07:00", "extra_services": [express], "delays": [held]})["Fast"]
        == "new on Up: A0900 D0921"
    )


@pytest.mark.parametrize("state", [{"stale": True}, {"after_s": 10}], ids=["stale", "long behind"])
def test_without_a_plan_only_what_was_reported_is_published(feed, state):
    assert feed(None, {"now": "07:50", "cancel": ["Up"]}, **state) == NO_DATA | {"Up": "cancelled"}
    reports = {
        "now": "08:03",
        "actuals": [{"train": "Up", "site": "A", "departure": "08:02"}],
        "delays": [{"train": "Down", "site": "D", "departure": "08:30"}],
    }
    assert feed(None, reports, **state) == {"Up": "A0802 B? C? D?", "Down": "D0830 C? B? A?"}


def test_a_cancellation_that_is_withdrawn_is_not_published_for_want_of_a_plan(feed):
    assert feed({"now": "07:50", "cancel": ["Up"]}, {"cancel": []}, stale=True) == NO_DATA


@pytest.mark.parametrize(
    ("reports", "changed"),
    [
        ({"actuals": [{"train": "Up", "site": "A", "departure": "08:00:20"}]}, {}),
        ({"actuals": [{"train": "Up", "site": "A", "departure": "08:02"}]}, {"Up": "A0802 B? C? D?"}),
        ({"delays": [{"train": "Up", "site": "B", "arrival": "08:20"}]}, {"Up": "A? B0820 C? D?"}),
        (
            {
                "delays": [{"train": "Up", "site": "A", "arrival": "08:20"}],
                "actuals": [{"train": "Up", "site": "A", "departure": "08:00"}],
            },
            {},
        ),
        ({"cancel": ["Down"]}, {"Down": "cancelled"}),
        ({"cancel": ["Up"]}, {"Up": "A? B? C- D-"}),
        ({"cancel": ["Up"], "past": "reported"}, {"Up": "cancelled"}),
        (
            {"short_turns": [{"train": "Up", "site": "B", "becomes": "Down"}]},
            {"Up": "A? B? C- D-", "Down": "D- C- B? A?"},
        ),
    ],
)
def test_while_a_replan_runs_the_last_plan_holds_for_the_trains_that_no_report_contradicts(
    feed, reports, changed
):
    assert feed(None, {"now": "08:03"} | reports) == ON_TIME | changed


def test_a_train_that_ends_early_only_arrives_there_and_a_plan_that_has_that_still_holds(feed):
    cancelled = {"now": "08:03", "cancel": [{"train": "Up", "as_of": "08:03"}]}
    assert feed(cancelled)["Up"] == feed(cancelled, {"now": "08:04"})["Up"] == "A0800 B0805 C- D-"


def failed(at, until, **fields):
    return {"now": at, "failures": [{"train": "Up", "until": until, "as_of": at, **fields}]}


@pytest.mark.parametrize("state", [{}, {"stale": True}], ids=["behind", "stale"])
@pytest.mark.parametrize(
    ("reports", "up"),
    [
        (failed("07:55", "08:30"), "A0830 B? C? D?"),
        (failed("08:03", "08:30"), "A? B0830 C? D?"),
        (failed("08:01", "08:04"), "A? B? C? D?"),
        (failed("08:05:30", "08:30"), "A? B0830 C? D?"),
        (failed("08:03", "08:30") | {"past": "reported"}, "A0830 B? C? D?"),
        (
            failed("08:03", "08:30") | {"delays": [{"train": "Up", "site": "D", "arrival": "08:17"}]},
            "A? B0830 C? D?",
        ),
        (failed("07:55", "08:30", removed=True), "cancelled"),
        (failed("08:03", "08:04", removed=True), "cancelled"),
        (failed("08:05:30", "08:30", removed=True), "A? B? C- D-"),
        (failed("08:08", "08:30", removed=True), "A? B? C- D-"),
    ],
)
def test_a_failed_train_is_never_on_time_for_want_of_a_plan(feed, reports, up, state):
    assert feed(None, reports, **state)["Up"] == up


@pytest.mark.parametrize(
    ("reports", "up"),
    [
        (failed("08:05:30", "08:30"), "A0800 B0830 C0836 D0842"),
        (failed("08:05:30", "08:30", removed=True), "A0800 B0805 C- D-"),
        (failed("08:08", "08:30", removed=True), "A0800 B0805 C- D-"),
    ],
)
def test_a_plan_that_has_the_failure_still_holds(feed, reports, up):
    assert feed(reports)["Up"] == feed(reports, {"now": "08:09"})["Up"] == up


def test_a_failure_is_over_once_the_train_is_reported_to_have_run_on(feed):
    left = {"now": "08:03", "actuals": [{"train": "Up", "site": "A", "departure": "08:00"}]}
    assert feed(None, failed("07:50", "07:55") | left) == ON_TIME


def test_the_rules_find_what_is_wrong(feed, published):
    data = write_trip_updates(published.timetable, published.timetable, MADE_AT.date(), "Etc/UTC", MADE_AT)
    wrong = FeedMessage.FromString(data)
    update = wrong.entity[0].trip_update
    update.trip.route_id = "Stone"
    update.stop_time_update[1].arrival.time -= 3600
    update.stop_time_update[2].schedule_relationship = update.stop_time_update[2].NO_DATA
    found = broken_rules(feed.gtfs, wrong.SerializeToString(), MADE_AT.timestamp() + 66, before=data)
    assert found == {"E004", "E017", "E022", "E035", "E042", "W008"}
