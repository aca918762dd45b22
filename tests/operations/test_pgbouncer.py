"""The whole service behind PgBouncer in transaction mode."""

from concurrent.futures import ThreadPoolExecutor

from tests.faults.dispatchers import Dispatchers
from tests.jobs.samples import crossing
from tests.operations.proxies import pgbouncer
from tests.sampling import long_only
from tests.servers import eventually
from tests.service.cases import http, solve, submit, tiny
from tests.workers.receiver import Receiver


def wait_for_jobs(api, receiver):
    for run_s in (100, 101):
        scenario, optimum = crossing(run_s)
        path = submit(api, scenario)
        job = api.get(path, params={"wait": 50}).raise_for_status().json()
        assert (job["status"], job["attempts"], job["objective"][0]["value"]) == ("succeeded", 1, optimum)
        assert api.delete(path).status_code == 204


def replan_and_be_called(api, receiver):
    parent = solve(api, tiny())
    assert api.get(f"{parent}/trains/U/profile").status_code == 200
    order = {"params": {"callback_url": receiver.url}, "headers": {"Idempotency-Key": "once"}}
    disruption = {"now": "05:00", "cancel": ["D"]}
    [job_id] = {api.post(f"{parent}/replan", json=disruption, **order).json()["id"] for _ in range(2)}
    eventually(
        lambda: any(job_id.encode() in body and b"job.succeeded" in body for *_, body in receiver.calls)
    )


def run_a_day(api, receiver):
    """With a stream open all the while, and a long poll for the last plan."""
    dispatchers = Dispatchers(str(api.base_url))
    for number in range(8):
        dispatchers.report(number)
    assert set(dispatchers.audit().values()) == {0}


def look_on(api, receiver):
    for path in ("/v1/jobs", "/readyz", "/metrics") * 8:  # psycopg would prepare a statement after five times
        assert "meetpass_database_up 0" not in api.get(path).raise_for_status().text


CLIENTS = [*[wait_for_jobs] * 6, replan_and_be_called, run_a_day, look_on]
"""They run at once. Whatever uses the database in a new way belongs here."""


@long_only
def test_everything_works_behind_pgbouncer(networked):
    receiver = networked.enter_context(Receiver())
    with pgbouncer(networked.settings.database, networked.folder) as url:
        networked.configure(database_url=url, callback_hosts=receiver.host, callback_secret="whsec_a2V5")
        worker = networked.worker(2, wait=False, short_job_slots=0, retention_days=1)
        server = networked.serve("--no-worker")  # which migrates
        with http(server.url) as api, ThreadPoolExecutor(len(CLIENTS)) as threads:
            list(threads.map(lambda client: client(api, receiver), CLIENTS))
        assert [server.stop(), worker.stop()] == [0, 0]
    assert '"level": "error"' not in server.output() + worker.output()
