"""Operating days over HTTP, on the tiny scenario.

If U leaves A at 06:01, it is at B at 06:03 and at C at 06:05:30, and D waits at B until 10 s after it is in.
"""

import csv
import io
import json
import time
import zipfile
from datetime import UTC, datetime

import pytest
from google.transit.gtfs_realtime_pb2 import FeedMessage

import meetpass
from tests.formats.realtime_rules import broken_rules
from tests.service.cases import faults, http, problem, timetable, tiny

LATE = {"now": "05:59", "delays": [{"id": "late", "train": "U", "site": "A", "departure": "06:01"}]}
ARRIVALS = {"U": "06:05:30", "D": "06:05:10"}
ON_TIME = {"U": "06:04:30", "D": "06:04:30"}
PUBLISHED = {"scenario": tiny(), "timetable": timetable()}


def open_day(api, body=PUBLISHED, **options):
    answer = api.post("/v1/days", json=body | options)
    assert answer.status_code == 201, answer.text
    return answer.headers["Location"]


def plan_for(api, day, events):
    answer = api.post(f"{day}/events", json=events)
    assert answer.status_code == 202, answer.text
    plan = api.get(f"{day}/plan", params={"revision": answer.json()["revision"], "wait": 60}).json()
    assert (plan["revision"], plan["final"]) == (answer.json()["revision"], True)
    return plan


def arrivals(result):
    return {train["id"]: train["calls"][-1]["arrival"] for train in result["timetable"]}


def sent(response):
    """A stream's events, each as a dictionary of its fields."""
    fields = {}
    for line in response.iter_lines():
        if line:
            name, _, fields[name] = line.partition(": ")
        else:
            if "data" in fields:
                yield fields
            fields = {}


@pytest.mark.parametrize(("withdrawn_at", "departure"), [("06:01", "06:00:00"), ("06:02", "06:02:00")])
def test_trains_have_obeyed_a_plan_only_once_the_clock_has_moved(api, withdrawn_at, departure):
    day, delay = open_day(api), {"id": "late", "train": "U", "site": "A", "departure": "06:09"}
    assert arrivals(plan_for(api, day, {"now": "06:01", "delays": [delay]})) != ON_TIME
    plan_for(api, day, {"now": "06:01", "delays": [delay | {"id": "later", "departure": "06:10"}]})
    assert api.post(f"{day}/what-if", json=api.get(f"{day}/disruption").json()).status_code == 202
    plan = plan_for(api, day, {"now": withdrawn_at, "withdraw": ["later", "late"]})
    assert plan["timetable"][0]["calls"][0]["departure"] == departure


def test_a_day_counts_delay_from_the_published_timetable_and_takes_things_back(api, solved):
    day = open_day(api, {"job": solved.rpartition("/")[2]}, date="2027-01-05", timezone="Europe/Oslo")
    assert (
        api.get(day).json().items() >= {"revision": 0, "date": "2027-01-05", "name": tiny()["name"]}.items()
    )
    first = api.get(f"{day}/plan").json()
    assert first["timetable"] == api.get(f"{solved}/result").json()["timetable"]
    assert (first["revision"], first["final"], first["stale"]) == (0, True, False)

    plan = plan_for(api, day, LATE)
    assert (arrivals(plan), plan["now"], plan["solve_status"]) == (ARRIVALS, "05:59:00", "optimal")
    assert api.post(f"{day}/events", json=LATE).json().items() >= {"revision": 1, "changed": False}.items()
    later = plan_for(api, day, {"now": "05:59:30"})
    assert later["objective"][0]["value"] == plan["objective"][0]["value"] > 0
    assert plan["changes"] and not later["changes"]
    documents = {"scenario": api.get(f"{day}/scenario").json(), "timetable": later}
    assert api.post("/v1/check", json=documents).json()["valid"]
    in_force = api.get(f"{day}/disruption").json()
    assert [item["id"] for item in in_force["delays"]] == ["late"]
    assert api.post(f"{day}/what-if", json=in_force).status_code == 202
    picture = api.get(f"{day}/diagram.svg", params={"from": "06:00", "width": 600})
    assert picture.headers["Content-Type"] == "image/svg+xml" and 'width="600"' in picture.text

    back = plan_for(api, day, {"now": "05:59:10", "withdraw": ["late"]})
    assert (arrivals(back), back["now"], back["objective"][0]["value"]) == (ON_TIME, "05:59:30", 0)
    log = api.get(f"{day}/events").json()["items"]
    assert [(entry["revision"], entry["events"].get("withdraw")) for entry in log] == [
        (1, None),
        (2, None),
        (3, ["late"]),
    ]
    assert (
        api.get(f"{open_day(api, api.get(f'{day}/published').json())}/plan").json()["timetable"]
        == first["timetable"]
    )


def test_what_cannot_be_is_refused_whole_and_what_leaves_no_way_out_makes_the_plan_stale(api):
    day = open_day(api)
    good = plan_for(api, day, LATE)
    actuals = [
        {"train": "D", "site": "C", "departure": "06:00"},
        {"train": "U", "site": "A", "departure": "06:09"},
    ]
    for route in ("events", "what-if"):
        assert list(faults(api.post(f"{day}/{route}", json={"now": "06:00", "actuals": actuals}))) == [
            "/actuals/1/departure"
        ]
    assert api.get(day).json()["revision"] == len(api.get(f"{day}/events").json()["items"]) == 1

    orders = [
        {"id": "one", "first": "D", "second": "U", "from": "A", "to": "B"},
        {"id": "two", "first": "U", "second": "D", "from": "B", "to": "C"},
    ]
    refused = faults(api.post(f"{day}/events", json={"now": "05:59", "orders": orders}))
    assert refused["/orders/0"].startswith("cannot be kept: it goes against the order of U before D between")

    extra = tiny()["services"][0] | {"id": "X", "departure": "07:00"}
    closure = {"id": "one", "from": "A", "to": "B", "start": "06:50", "end": "07:10"}
    stale = plan_for(api, day, {"now": "05:59", "extra_services": [extra], "closures": [closure]})
    assert (stale["stale"], stale["solve_status"], stale["timetable_revision"]) == (True, "infeasible", 1)
    assert stale["timetable"] == good["timetable"] and api.get(day).json()["stale"]
    assert {train for clash in stale["explanation"]["conflicts"] for train in clash["trains"]} == {"X"}
    assert api.get(f"{day}/diagram.svg").status_code == 200

    mended = plan_for(api, day, {"now": "05:59", "withdraw": ["one", "X"]})
    assert (mended["stale"], arrivals(mended)) == (False, ARRIVALS) and "explanation" not in mended


def test_a_published_timetable_that_breaks_a_rule_is_stale_until_it_is_replanned(api, idle):
    trains = timetable()
    for call in trains[0]["calls"]:
        call.update(arrival_s=call["arrival_s"] + 60, departure_s=call["departure_s"] + 60)
    first = idle.get(f"{open_day(idle, timetable=trains)}/plan").json()
    assert (first["stale"], first["final"]) == (True, False) and "breaks" in first["explanation"]["message"]
    plan = api.get(f"{open_day(api, timetable=trains)}/plan", params={"wait": 60}).json()
    assert (plan["revision"], plan["stale"], arrivals(plan)) == (0, False, ARRIVALS)


def test_a_what_if_is_an_ordinary_job_and_leaves_the_day_alone(api):
    day = open_day(api)
    plan = plan_for(api, day, LATE)
    job = api.post(f"{day}/what-if", json={"now": "05:59", "cancel": ["D"]}).headers["Location"]
    assert api.get(job, params={"wait": 60}).json()["parent_id"] == day.rpartition("/")[2]
    assert arrivals(api.get(f"{job}/result").json()) == {"U": ARRIVALS["U"]}
    assert (api.get(day).json()["revision"], api.get(f"{day}/plan").json()) == (1, plan)


def test_the_stream_has_every_plan_is_resumed_and_ends_with_the_day(api):
    day = open_day(api)
    with api.stream("GET", f"{day}/stream") as response:
        assert response.headers["Content-Type"].startswith("text/event-stream")
        events = sent(response)
        assert next(events).items() >= {"id": "1", "event": "plan"}.items()
        last = plan_for(api, day, LATE)
        plans = [json.loads(next(events)["data"]) for _ in range(last["sequence"] - 1)]
    assert [plan["sequence"] for plan in plans] == list(range(2, last["sequence"] + 1))
    assert (plans[0]["final"], plans[-1]) == (False, last)

    assert api.head(f"{day}/stream").status_code == 200
    assert list(faults(api.get(f"{day}/stream", headers={"Last-Event-ID": "x"}))) == ["/Last-Event-ID"]
    with api.stream("GET", f"{day}/stream", headers={"Last-Event-ID": "1"}) as response:
        events = sent(response)
        assert [json.loads(next(events)["data"]) for _ in plans] == plans
        assert api.delete(day).status_code == 204
        assert list(events) == []
    problem(api.get(f"{day}/stream"), 404)


def test_trip_updates_have_the_ids_of_the_export_and_the_times_of_the_plan(api, solved):
    day = open_day(api, {"job": solved.rpartition("/")[2]}, date="2027-01-05", timezone="Europe/Oslo")
    plan_for(api, day, LATE)
    feed = FeedMessage.FromString(api.get(f"{day}/trip-updates.pb").content)
    stops = {
        (entity.trip_update.trip.trip_id, stop.stop_id, str(stop.stop_sequence)): stop.arrival
        for entity in feed.entity
        for stop in entity.trip_update.stop_time_update
    }
    table = zipfile.ZipFile(io.BytesIO(api.get(f"{solved}/gtfs.zip").content)).read("stop_times.txt")
    rows = csv.DictReader(table.decode("utf-8-sig").splitlines())
    assert stops.keys() == {(row["trip_id"], row["stop_id"], row["stop_sequence"]) for row in rows}
    at_c = stops["U", "C", "3"]
    assert (at_c.delay, at_c.time) == (60, datetime(2027, 1, 5, 5, 5, 30, tzinfo=UTC).timestamp())


def test_with_no_worker_the_plan_the_metrics_and_the_feed_all_tell_of_a_report(api, solved, idle):
    gtfs, day = api.get(f"{solved}/gtfs.zip").content, open_day(idle)
    before = idle.get(f"{day}/trip-updates.pb").content
    idle.post(f"{day}/events", json={"now": "05:59", "cancel": ["D"]})
    after = idle.get(f"{day}/trip-updates.pb").content
    assert broken_rules(gtfs, after, time.time(), before) == set()
    trips = [entity.trip_update.trip for entity in FeedMessage.FromString(after).entity]
    assert [trip.trip_id for trip in trips if trip.schedule_relationship == trip.CANCELED] == ["D"]
    plan = idle.get(f"{day}/plan").json()
    assert (plan["behind"], plan["stale"], plan["revision"]) == (True, False, 0) and plan["behind_s"] > 0
    assert "\nmeetpass_days_behind 1.0\n" in idle.get("/metrics").text


def test_the_client_runs_a_day(service):
    with meetpass.Client(service.url) as client:
        scenario = tiny(up="U\u2028")  # a character at which some readers break a line
        day = client.open_day(
            scenario=scenario, timetable=timetable("U\u2028"), name="Tuesday", past="reported"
        )
        assert client.day(day) == day and day in client.days() and day.past == "reported"
        plans = client.plans(day)
        assert next(plans) == client.plan(day)
        receipt = client.report(day, {"now": "05:59", "cancel": ["D"]})
        final = client.plan(day, receipt.revision, timeout_s=60)
        assert next(plan for plan in plans if plan.final) == final
        assert [entry.events for entry in client.events(day)] == [receipt.events]
        job = client.what_if(day, {"now": "05:59", "withdraw": [receipt.events["cancel"][0]["id"]]})
        assert (len(client.result(client.wait(job)).timetable), len(final.timetable)) == (2, 1)
        assert len(FeedMessage.FromString(client.trip_updates(day)).entity) == 2
        with pytest.raises(TimeoutError):
            client.plan(day, 2, timeout_s=0.05)
        client.delete_day(day)
        assert list(plans) == []


@pytest.mark.parametrize(
    ("change", "path"),
    [
        ({"job": "0"}, ""),
        ({"timetable": None}, ""),
        ({"job": "0", "scenario": None, "timetable": None}, "/job"),
        ({"scenario": tiny(rules={"nonsense": 1})}, "/scenario/rules/nonsense"),
        ({"timetable": timetable()[:1]}, "/timetable"),
        ({"date": "2027-02-30"}, "/date"),
        ({"timezone": "Europe/Olso"}, "/timezone"),
        ({"past": "reported", "unreported": ["X"]}, "/unreported/0"),
        ({"solver": {"time_limit_s": 101}}, "/solver/time_limit_s"),
    ],
)
def test_a_day_that_cannot_be_opened_is_not(idle, change, path):
    assert list(faults(idle.post("/v1/days", json=PUBLISHED | change))) == [path]
    assert idle.get("/v1/days").json()["items"] == []


def test_events_keep_to_the_limits(idle):
    day = open_day(idle)
    closures = [{"from": "A", "to": "B", "start": n, "end": n + 1} for n in range(41)]
    extra = tiny()["services"][0] | {"id": "X", "count": 10**6, "interval_s": 1}
    for change, path in (
        ({"closures": closures}, ""),
        ({"extra_services": [extra]}, "/extra_services"),
        ({"extra_services": [extra | {"count": 7, "interval_s": 600}]}, "/extra_services"),
        ({"solver": {"time_limit_s": 101}}, "/solver/time_limit_s"),
    ):
        assert "limit" in faults(idle.post(f"{day}/events", json={"now": 0} | change))[path]
    problem(idle.post(f"{day}/events", content=" " * 20_001), 413)
    assert idle.get(day).json()["revision"] == 0


def test_a_key_sees_only_its_own_days_and_a_repeat_opens_no_second(idle, idle_deployment):
    once = {"headers": {"Idempotency-Key": "k"}}
    [day] = {idle.post("/v1/days", json=PUBLISHED, **once).headers["Location"] for _ in range(2)}
    assert list(faults(idle.post("/v1/jobs", json=tiny(), **once))) == ["/Idempotency-Key"]
    paths = idle.get("/openapi.json").json()["paths"]
    with http(idle_deployment.server.url, "key-two") as other:
        for path in (path for path in paths if path.startswith("/v1/days/")):
            for method in paths[path]:
                problem(other.request(method, path.replace("/v1/days/{id}", day), json=LATE), 404)
        assert other.get("/v1/days").json()["items"] == []
    assert [found["revision"] for found in idle.get("/v1/days").json()["items"]] == [0]
    assert idle.get("/v1/jobs").json()["items"] == []


def test_the_client_connects_a_raw_feed(service):
    with meetpass.Client(service.url) as client:
        day = client.open_day(**PUBLISHED, date="2027-01-05", timezone="Europe/Oslo")
        delays = [*LATE["delays"], {"train": "Q", "site": "A", "departure": "06:01"}]
        receipt = client.report(
            day, {"now": datetime(2027, 1, 5, 4, 59, tzinfo=UTC), "delays": delays}, partial=True
        )
        assert (receipt.events["now"], [own.path for own in receipt.rejected]) == (
            21_540,
            ["/delays/1/train"],
        )
        good = client.plan(day, receipt.revision, timeout_s=60)

        slip = client.report(
            day, {"now": "16:00", "delays": [{"train": "D", "site": "C", "departure": "06:01"}]}
        )
        assert slip.warnings[0].startswith("The clock has jumped 10 h")
        client.plan(day, slip.revision, timeout_s=60)
        client.report(day, {"undo": [slip.revision]})
        mended = client.plan(day, client.report(day, {"now": "05:59:30"}).revision, timeout_s=60)
        assert (mended.now, mended.timetable, len(client.events(day))) == ("05:59:30", good.timetable, 4)

        feed = FeedMessage.FromString(client.trip_updates(day))
        feed.header.timestamp = int(datetime(2027, 1, 5, 5, 2, tzinfo=UTC).timestamp())
        first, again = (client.report_trip_updates(day, feed.SerializeToString()) for _ in range(2))
        assert (first.changed, first.rejected, again.changed) == (True, [], False)
        [up, _] = client.plan(day, first.revision, timeout_s=60).timetable
        assert (up.calls[0].departure, up.calls[0].departure_status) == ("06:01:00", "reported")
