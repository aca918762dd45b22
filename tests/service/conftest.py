"""Two real services that the tests share: `api` solves its jobs, and `idle` has keys and no worker."""

import pytest
from sqlalchemy import delete

from meetpass.jobs.tables import jobs
from tests.deployments import Deployment
from tests.service.cases import http, solve, tiny


@pytest.fixture(scope="package")
def service(tmp_path_factory):
    with Deployment(
        tmp_path_factory.mktemp("solving"), concurrency=1, short_job_slots=0, day_slots=0
    ) as deployment:
        yield deployment.serve()


@pytest.fixture(scope="package")
def api(service):
    with http(service.url) as client:
        yield client


@pytest.fixture(scope="package")
def solved(api):
    """The path of the tiny scenario's job."""
    return solve(api, tiny())


@pytest.fixture(scope="package")
def idle_deployment(tmp_path_factory):
    with Deployment(
        tmp_path_factory.mktemp("idle"),
        max_body_bytes=200_000,
        max_sites=10,
        max_trains=10,
        max_calls=25,
        max_time_limit_s=100,
        max_wait_s=100,
        max_queued_jobs=5,
        max_events_bytes=20_000,
        max_day_items=40,
        log_level="debug",
    ) as deployment:
        deployment.server = deployment.serve(
            "--no-worker",
            api_keys="key-one, key-two,nøkkel",
            team_keys="north:Anna Ås:write:anna:key, north:bo:write:bo:key, north:display:read:display:key,"
            "south:bo:write:south:key",
            callback_hosts="127.0.0.1:1",
        )
        yield deployment


@pytest.fixture
def idle(idle_deployment):
    """A client with the first key. The service has no jobs."""
    with http(idle_deployment.server.url, "key-one") as client:
        yield client
    with idle_deployment.database.writing() as connection:
        connection.execute(delete(jobs))
