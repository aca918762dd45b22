"""Teams of named keys. `idle` has the team north, with the keys anna, bo and display, and the team south."""

import json

import pytest

import meetpass
from tests.service.cases import http, problem, submit, tiny
from tests.service.test_days import LATE, open_day


@pytest.fixture
def holder(idle, idle_deployment):
    return lambda name: idle_deployment.enter_context(http(idle_deployment.server.url, f"{name}:key"))


def test_a_team_shares_its_jobs_and_days_and_each_revision_has_its_author(holder, idle, idle_deployment):
    anna, bo = holder("anna"), holder("bo")
    job, day = submit(anna, tiny()), open_day(bo)
    assert (bo.get(job).json()["author"], anna.get(day).json()["author"]) == ("Anna Ås", "bo")
    for client, events in ((anna, LATE), (bo, {"now": "05:59:10", "withdraw": ["late"]})):
        assert client.post(f"{day}/events", json=events).status_code == 202
    with meetpass.Client(idle_deployment.server.url, "display:key") as display:
        assert [entry.author for entry in display.events(day.rpartition("/")[2])] == ["Anna Ås", "bo"]
        assert display.key_holder().model_dump() == {"team": "north", "name": "display", "read_only": True}

    for stranger in (holder("south"), idle):
        for path in (job, day):
            problem(stranger.get(path), 404)
    assert idle.get("/v1/key").json() == {"team": None, "name": None, "read_only": False}
    assert idle.get(submit(idle, tiny())).json()["author"] is None
    log = idle_deployment.server.output()
    lines = [json.loads(line) for line in log.split("\n")[:-1] if f"{day}/events" in line]
    assert [line["author"] for line in lines[:2]] == ["Anna Ås", "bo"] and ":key" not in log


def test_a_read_only_key_changes_nothing_on_any_route(holder):
    anna, display = holder("anna"), holder("display")
    ids = {"jobs": submit(anna, tiny()), "days": open_day(anna)}
    refused = 0
    for path, operations in anna.get("/openapi.json").json()["paths"].items():
        for kind, own in ids.items():
            path = path.replace(f"/v1/{kind}/{{id}}", own)
        for method in operations.keys() - {"get"}:
            assert "read-only" in problem(display.request(method, path, json=LATE), 403)["detail"]
            refused += 1
    assert refused > 10
    assert display.get(ids["jobs"]).json()["status"] == "queued"
    assert display.get(ids["days"]).json()["revision"] == 0
    assert display.head(f"{ids['days']}/trip-updates.pb").status_code == 200
