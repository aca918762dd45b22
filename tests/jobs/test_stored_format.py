"""A database from any release migrates, and gives back every job and day as it did then."""

import json
import sqlite3
from contextlib import closing
from pathlib import Path

import psycopg
import pytest

import meetpass_migrations
from tests.jobs.stored.make_dumps import KEY, SCENARIO, client_of, known_part

DUMPS = sorted(Path(__file__).with_name("stored").glob("*.sql"))


def restore(dump, request):
    script = dump.read_text(encoding="utf-8")
    if dump.stem.endswith("sqlite"):
        deployment = request.getfixturevalue("embedded")
        deployment.settings.data_dir.mkdir()
        with closing(sqlite3.connect(deployment.settings.data_dir / "meetpass.db")) as file:
            file.executescript(script)
    else:
        deployment = request.getfixturevalue("networked")
        with psycopg.connect(deployment.settings.database, client_encoding="utf8") as connection:
            connection.execute(script)
    return deployment


@pytest.mark.parametrize("dump", DUMPS, ids=lambda dump: dump.stem)
def test_every_job_of_an_old_database_comes_back_whole(dump, request):
    deployment = restore(dump, request)
    # Half of them are read with a key that has joined a team since.
    keys = {"api_keys": KEY} if dump.stem.endswith("sqlite") else {"team_keys": f"north:desk:write:{KEY}"}
    client = deployment.enter_context(client_of(deployment.serve("--no-worker", **keys)))
    answers = json.loads(dump.with_suffix(".json").read_text())
    jobs = answers["/v1/jobs"]["items"]
    assert {job["status"] for job in jobs} == {"succeeded", "failed", "cancelled"}
    for path, then in answers.items():
        assert known_part(client.get(path).json(), then) == then, path

    [parent_id] = [job["parent_id"] for job in jobs if job["parent_id"]]
    assert (
        client.post("/v1/jobs", json=SCENARIO, headers={"Idempotency-Key": "once"}).json()["id"] == parent_id
    )
    for job in jobs:  # the stored documents are still good input
        if job["solve_status"] == "optimal" and job.get("format") != "displib":
            assert client.get(f"/v1/jobs/{job['id']}/timetable.csv").status_code == 200
    for day in answers.get("/v1/days", {"items": []})["items"]:
        path = f"/v1/days/{day['id']}"
        first = client.get(f"{path}/events").json()["items"][0]["events"]
        assert client.post(f"{path}/events", json=first).json()["changed"] is False
        events = {"now": "06:00:30", "withdraw": ["late"]}
        assert (
            client.post(f"/v1/days/{day['id']}/events", json=events).json()["revision"] == day["revision"] + 1
        )
        client.post(f"{path}/events", json={"undo": [day["revision"] + 1]}).raise_for_status()
        then = answers[f"{path}/disruption"]
        assert known_part(client.get(f"{path}/disruption").json(), then) == then
    with deployment.database.reading() as connection:
        assert set(connection.exec_driver_sql("SELECT queue FROM jobs WHERE kind = 'day'").scalars()) <= {
            "day"
        }
    published = {"job": parent_id}
    assert client.post("/v1/days", json=published).status_code == 201


def test_each_revision_has_its_dumps():
    revisions = [
        file.name[:4] for file in Path(meetpass_migrations.__file__).with_name("versions").glob("0*.py")
    ]
    assert {dump.stem for dump in DUMPS} == {
        f"{r}-{kind}" for r in revisions for kind in ("sqlite", "postgres")
    }
