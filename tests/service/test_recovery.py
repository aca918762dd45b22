"""A result that gives up service, over HTTP: its exports, its check, and a day that is opened on it."""

import csv
import io
import zipfile
from pathlib import Path

from google.transit.gtfs_realtime_pb2 import FeedMessage

import meetpass
from tests.service.test_days import open_day, plan_for

POSSESSION = meetpass.load_scenario(Path(__file__).parents[2] / "examples/possession.yaml").document()


def test_exports_the_check_and_a_day_take_the_trains_that_a_possession_leaves(api):
    job = api.post("/v1/jobs", json=POSSESSION).headers["Location"]
    assert api.get(job, params={"wait": 60}).json()["objective"][0]["value"] == 5160
    result = api.get(f"{job}/result").json()
    feed = zipfile.ZipFile(io.BytesIO(api.get(f"{job}/gtfs.zip").content))
    stops = csv.DictReader(io.StringIO(feed.read("stop_times.txt").decode()))
    served = [(row["trip_id"], row["stop_id"]) for row in stops if row["trip_id"].startswith("Up-2")]
    assert served == [("Up-2", "ALD"), ("Up-2", "BRO"), ("Up-2/2", "CLI"), ("Up-2/2", "DAL")]
    assert "Up-2/2" in api.get(f"{job}/diagram.svg").text
    assert api.post("/v1/check", json={"scenario": POSSESSION, "timetable": result}).json()["valid"]

    day = open_day(api, {"job": job.rpartition("/")[2]})
    plan = plan_for(
        api, day, {"now": "08:00", "delays": [{"train": "Up-2/2", "site": "CLI", "departure": "09:27"}]}
    )
    assert (plan["metrics"]["delay"], plan["metrics"]["lost_service"], len(plan["timetable"])) == (60, 0, 12)


def test_a_day_with_a_cost_turns_its_trains_and_tells_the_passengers(api):
    scenario = POSSESSION | {"closures": [], "rules": {}, "objective": [{"delay": 1}]}
    published = meetpass.solve(scenario).model_dump(mode="json")
    day = open_day(api, {"scenario": scenario, "timetable": published}, missed_stop_s=1200)
    closed = {"from": "BRO", "to": "CLI", "start": "09:05", "end": "10:00"}
    first = plan_for(api, day, {"now": "09:05", "closures": [closed]})
    assert [(turn["train"], turn["site"]) for turn in first["recovery"]["short_turns"]] == [
        ("Up-2", "BRO"),
        ("Down-2", "CLI"),
    ]
    assert plan_for(api, day, {"now": "09:30"})["objective"] == first["objective"]
    feed = FeedMessage.FromString(api.get(f"{day}/trip-updates.pb").content)
    stops = {
        entity.id: [
            at.stop_id for at in entity.trip_update.stop_time_update if at.schedule_relationship != at.SKIPPED
        ]
        for entity in feed.entity
    }
    assert (stops["Up-2"], stops["Up-2/2"]) == (["ALD", "BRO"], ["CLI", "DAL"])
