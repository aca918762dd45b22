"""Request ids, metrics, and a service whose database or broker is away."""

import asyncio
import json

import httpx
import psycopg
from prometheus_client.parser import text_string_to_metric_families
from sqlalchemy import make_url

from meetpass_service.metrics import Metrics
from meetpass_service.middleware import Observed
from tests.servers import POSTGRES_URL, OwnRedis, eventually
from tests.service.cases import http, problem, submit, tiny


def samples(api):
    return {
        (sample.name, *sample.labels.values()): sample.value
        for family in text_string_to_metric_families(api.get("/metrics").text)
        for sample in family.samples
    }


def test_a_request_id_follows_a_job_into_the_workers_log(api, service):
    response = api.post("/v1/jobs", json=tiny(), headers={"X-Request-ID": "order-17"})
    assert response.headers["X-Request-ID"] == "order-17"

    def loggers():
        lines = [json.loads(line) for line in service.output().split("\n")[:-1] if "order-17" in line]
        return {line["logger"] for line in lines if line.get("job_id") == response.json()["id"]}

    eventually(lambda: loggers() > {"meetpass.http"})


def test_a_request_id_is_made_where_none_is_fit_to_log(api):
    ids = {
        api.get("/nothing", headers=headers).headers["X-Request-ID"]
        for headers in ({}, {"X-Request-ID": 'a"b'})
    }
    assert len(ids) == 2
    assert all(value.isalnum() for value in ids)


def test_a_handler_that_breaks_gives_problem_details_and_keeps_the_cause_for_the_log(caplog):
    async def broken(*_):
        raise RuntimeError("a secret cause")

    async def call():
        async with httpx.AsyncClient(transport=httpx.ASGITransport(Observed(broken, Metrics()))) as client:
            return await client.get("http://localhost/")

    response = asyncio.run(call())
    assert response.headers["X-Request-ID"] in problem(response, 500)["detail"]
    assert "secret" not in response.text
    assert "a secret cause" in caplog.text


def test_metrics_follow_the_queue(idle):
    before = samples(idle)
    paths = [submit(idle, tiny()) for _ in range(3)]
    idle.post(f"{paths[0]}/cancel")
    after = samples(idle)
    assert after["meetpass_jobs_queued", "long"] == 2
    assert after["meetpass_oldest_queued_job_seconds", "long"] > 0
    for key, rise in (
        (("meetpass_jobs_submitted_total",), 3),
        (("meetpass_jobs_ended_total", "cancelled"), 1),
        (("meetpass_http_requests_total", "POST", "/v1/jobs/{id}/cancel", "200"), 1),
    ):
        assert after[key] - before.get(key, 0) == rise


def test_metrics_count_solves(api, solved):
    values = samples(api)
    assert values["meetpass_jobs_solved_total", "optimal"] >= 1
    assert values["meetpass_solve_seconds_count",] == values["meetpass_jobs_ended_total", "succeeded"]


def test_the_service_rides_out_the_loss_of_its_database_and_broker(networked):
    name = make_url(networked.settings.database).database
    with OwnRedis(networked.folder) as broker, psycopg.connect(POSTGRES_URL, autocommit=True) as admin:
        api = networked.enter_context(http(networked.serve("--no-worker", broker_url=broker.url).url))
        path = submit(api, tiny())
        admin.execute(f"ALTER DATABASE {name} ALLOW_CONNECTIONS false")
        admin.execute(
            "SELECT pg_terminate_backend(pid, 5000) FROM pg_stat_activity WHERE datname = %s", [name]
        )
        for response in (api.get(path), api.post("/v1/jobs", json=tiny()), api.get("/readyz")):
            assert "database" in problem(response, 503)["detail"]
            assert int(response.headers["Retry-After"]) > 0
            assert name not in response.text
        assert api.get("/healthz").status_code == 200
        assert samples(api)["meetpass_database_up",] == 0

        admin.execute(f"ALTER DATABASE {name} ALLOW_CONNECTIONS true")
        assert api.get(path).status_code == api.get("/readyz").status_code == 200
        broker.stop()
        assert "broker" in problem(api.get("/readyz"), 503)["detail"]
        assert api.get(submit(api, tiny())).json()["status"] == "queued"
