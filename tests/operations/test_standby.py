"""A real primary and its standby, with the standby first in the URL."""

from tests.operations.test_worker_health import Probed
from tests.sampling import long_only
from tests.servers import OwnPostgres, eventually
from tests.service.cases import http, problem, submit, tiny


@long_only
def test_writes_find_the_primary_and_readiness_tells_when_there_is_none(embedded):
    primary = embedded.enter_context(OwnPostgres())
    standby = embedded.enter_context(OwnPostgres(standby_of=primary))
    embedded.configure(
        database_url=f"postgresql://postgres@127.0.0.1:{standby.port},127.0.0.1:{primary.port}/postgres"
    )
    worker = Probed(embedded, short_job_slots=0)
    api = embedded.enter_context(http(embedded.serve("--no-worker").url))
    job = submit(api, tiny())
    assert api.get(job, params={"wait": 60}).json()["status"] == "succeeded"
    assert api.get("/readyz").status_code == 200

    primary.stop()
    assert api.get(job).status_code == 200
    problem(api.post("/v1/jobs", json=tiny()), 503)
    assert "read-only" in problem(api.get("/readyz"), 503)["detail"]
    worker.becomes("the database is read-only")

    primary.start()
    eventually(lambda: api.get("/readyz").is_success)  # with no write to prompt it
    worker.becomes(None)
    submit(api, tiny())

    primary.stop()
    standby.promote()
    eventually(lambda: api.get("/readyz").is_success)
    assert api.get(submit(api, tiny()), params={"wait": 60}).json()["status"] == "succeeded"
