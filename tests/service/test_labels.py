"""Names, notes and the search for them."""

import pytest

import meetpass
from meetpass.jobs.errors import JobNotFound
from tests.jobs.samples import submission
from tests.service.cases import faults, http, problem, submit, tiny


def test_a_job_is_renamed_and_annotated_and_its_scenario_stays(idle, idle_deployment):
    path = submit(idle, tiny())
    job = idle.patch(path, json={"note": "<b>Ås</b>\nsecond line"}).json()
    assert (job["name"], job["note"]) == ("Two trains, one loop", "<b>Ås</b>\nsecond line")
    assert idle.patch(path, json={}).json() == job == idle.get(path).json()
    assert idle.patch(path, json={"name": "Winter", "note": None}).json() == job | {
        "name": "Winter",
        "note": None,
    }
    assert idle.get(f"{path}/scenario").json() == tiny()

    assert faults(idle.patch(path, json={"name": "x" * 201, "status": "failed"})).keys() == {
        "/name",
        "/status",
    }
    with http(idle_deployment.server.url, "key-two") as other:
        problem(other.patch(path, json={"name": "Mine"}), 404)
    with meetpass.Client(idle_deployment.server.url, "key-one") as client:
        assert client.label(job["id"], note="Draft").name == "Winter"
        assert [found.id for found in client.jobs("draft wint")] == [job["id"]]
        assert list(client.jobs("summer")) == list(client.jobs(status="failed")) == []


def test_a_search_needs_every_word_and_takes_none_as_a_pattern(deployment):
    store = deployment.store
    names = ["Winter 100%", "Summer_1", "Øye"]
    ids = [store.submit(submission(name=name)).job.id for name in names]
    store.submit(submission(name="Winter", owner="another"))
    store.label(ids[1], "", {"note": "as in winter"})

    def found(words):
        return [job.name for job in store.page("", search=words).items]

    assert found("WINTER") == ["Summer_1", "Winter 100%"]
    assert found("winter summer") == found("_") == found(ids[1][:8]) == ["Summer_1"]
    assert found("%") == ["Winter 100%"]
    assert found("Øye") == ["Øye"] and found("\0") == found("'\\") == []
    if deployment.database.embedded:  # Postgres folds the letters that its locale knows
        assert found("øYE") == ["Øye"]
    with pytest.raises(JobNotFound):
        store.label(ids[0], "another", {"name": "Mine"})
