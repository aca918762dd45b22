"""A Redis or a Postgres that goes away, and messages that come twice."""

import signal

import httpx
import pytest
import redis

from meetpass.jobs.broker import queue_name
from tests.deployments import wait_until_serving
from tests.faults.rig import Rig, log_lines, solver_of
from tests.jobs.samples import busy_line, crossing
from tests.sampling import long_only
from tests.servers import OwnPostgres, OwnRedis, eventually
from tests.workers.receiver import Receiver


@pytest.fixture
def own_redis(tmp_path):
    with OwnRedis(tmp_path) as server:
        yield server


@pytest.fixture
def own_postgres():
    with OwnPostgres() as server:
        yield server


def client_of(deployment, api):
    return deployment.enter_context(httpx.Client(base_url=api.url, trust_env=False, timeout=60))


def test_jobs_are_accepted_while_redis_is_down_and_run_when_it_is_back(own_redis, networked):
    rig = Rig(networked, broker_url=own_redis.url)
    api = networked.serve("--no-worker", wait=False)
    rig.submit_tiny()
    eventually(lambda: networked.broker.waiting("short"))
    own_redis.stop()  # and that message is gone
    rig.worker()
    wait_until_serving(api)
    client = client_of(networked, api)

    for _ in range(2):  # the worker starts without Redis, and then loses it
        assert client.get("/readyz").status_code == 503
        answer = client.post("/v1/jobs", json=crossing()[0])
        assert answer.status_code == 202
        own_redis.start()
        job = client.get(answer.headers["Location"], params={"wait": 50}).json()
        assert (job["status"], job["attempts"]) == ("succeeded", 1)
        assert client.get("/readyz").status_code == 200
        own_redis.stop()
    rig.audit()


@long_only
def test_a_solve_that_finishes_while_postgres_is_away_is_kept(own_postgres, own_redis, embedded):
    rig = Rig(embedded, database_url=own_postgres.url, broker_url=own_redis.url)
    api = embedded.serve("--no-worker", wait=False)
    worker = rig.worker()
    wait_until_serving(api)
    client = client_of(embedded, api)
    job_id = rig.submit(busy_line(time_limit_s=3))
    solver_of(worker, job_id)
    waiting = rig.submit_tiny()
    own_postgres.stop()

    for answer in (client.get(f"/v1/jobs/{job_id}"), client.post("/v1/jobs", json=crossing()[0])):
        assert answer.status_code == 503
        assert int(answer.headers["Retry-After"]) > 0
    assert (client.get("/healthz").status_code, client.get("/readyz").status_code) == (200, 503)
    worker.wait_for("holding the outcome")  # by now the lease has run out too
    own_postgres.start()

    job = client.get(f"/v1/jobs/{job_id}", params={"wait": 50}).json()
    assert (job["status"], job["solve_status"], job["attempts"]) == ("succeeded", "feasible", 1)
    assert rig.ended(waiting).attempts == 1
    rig.audit()


def test_a_message_that_comes_twice_runs_its_job_once(networked):
    rig = Rig(networked)
    job_id = rig.submit_tiny()
    eventually(lambda: networked.broker.waiting("short"))
    with redis.Redis.from_url(networked.settings.broker) as client:
        name = queue_name(networked.database, "short")
        client.lpush(name, *client.lrange(name, 0, -1) * 5)
    worker = rig.worker(concurrency=2)
    assert rig.ended(job_id).attempts == 1
    eventually(lambda: networked.broker.waiting("short") == 0)
    rig.audit()
    assert len(log_lines(worker, "job started")) == len(log_lines(worker, "job ended")) == 1


def test_two_apis_migrate_at_once(deployment):
    apis = [deployment.serve("--no-worker", wait=False) for _ in range(2)]
    for api in apis:
        wait_until_serving(api)
    first, second = (client_of(deployment, api) for api in apis)
    location = first.post("/v1/jobs", json=crossing()[0]).headers["Location"]
    assert second.get(location).json()["status"] == "queued"


def test_a_callbacks_retries_outlive_the_worker(embedded):
    receiver = embedded.enter_context(Receiver(*[500] * 100))
    rig = Rig(embedded, callback_hosts=receiver.host, callback_secret="a secret", callback_retry_s="1," * 99)
    first = rig.worker()
    job_id = rig.submit_tiny(callback_url=receiver.url)
    first.wait_for("callback retried")
    first.stop(signal.SIGKILL)
    receiver.statuses.clear()
    rig.worker().wait_for("callback delivered")
    assert {headers["webhook-id"] for _, headers, _ in receiver.calls} == {f"msg_{job_id}"}
    rig.audit()
