"""The routes on a job with calendars."""

from pathlib import Path

import meetpass
from tests.formats.feeds import zipped
from tests.service.cases import faults, solve

YEAR = meetpass.load_scenario(Path(__file__).parents[2] / "examples/year.yaml").document()
SATURDAY = {"date": "2027-09-11"}


def test_a_job_is_shown_replanned_and_dispatched_for_one_date(api):
    path = solve(api, YEAR | {"baseline": "first_come_first_served"})
    trains = ["U-1", "U-2", "W", "E", "N@day-1"]
    assert [own["id"] for own in api.get(f"{path}/timetable", params=SATURDAY).json()["timetable"]] == trains
    for file in ("diagram.svg", "timetable.csv", "matrix.csv"):
        assert "N@day-1" in api.get(f"{path}/{file}", params=SATURDAY).text
    assert (
        api.get(f"{path}/utilisation", params=SATURDAY).json()["sections"][0]["hours"][1]["closed_s"] == 3600
    )
    files = "utilisation.svg", "utilisation.csv", "changes.csv", "changes.xlsx"
    assert [api.get(f"{path}/{file}").status_code for file in files] == [200] * 4
    assert "outside the calendars" in faults(api.get(f"{path}/matrix.csv?date=2030-01-01"))["/date"]
    assert "is required" in faults(api.post(f"{path}/replan", json={"now": 0}))["/date"]
    assert api.post(f"{path}/replan", json={"now": 0}, params=SATURDAY).status_code == 202
    day = api.post("/v1/days", json={"job": path.rpartition("/")[2], **SATURDAY}).json()["id"]
    assert [own["id"] for own in api.get(f"/v1/days/{day}/published").json()["timetable"]] == trains


def test_one_date_is_solved_and_checked_alone(api, service):
    with meetpass.Client(service.url) as client:
        job = client.wait(client.submit(YEAR, **SATURDAY))
        assert client.utilisation(job, **SATURDAY).date == SATURDAY["date"]
    path = f"/v1/jobs/{job.id}"
    services = [own["id"] for own in api.get(f"{path}/scenario").json()["services"]]
    assert sorted(services) == ["E", "N", "U", "W"]
    body = {"scenario": YEAR, "timetable": meetpass.solve(YEAR, **SATURDAY).model_dump(mode="json")}
    assert [api.post("/v1/check", json=body, params=own).json()["valid"] for own in (SATURDAY, {})] == [
        True,
        False,
    ]


def test_a_feed_is_read_for_a_period(api):
    read = api.post("/v1/import/gtfs?route=R1&from_date=2031-01-01", content=zipped()).json()
    assert ([own["id"] for own in read["scenario"]["calendars"]], read["check"]["valid"]) == (
        ["week", "sunday"],
        True,
    )
