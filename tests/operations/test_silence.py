"""Servers that stop answering while their connections stay open."""

from concurrent.futures import ThreadPoolExecutor

import psycopg
import pytest
from sqlalchemy import insert

from meetpass.jobs import tables
from meetpass.jobs.database import Database
from meetpass.jobs.errors import DatabaseUnavailable
from tests.faults.rig import Rig
from tests.jobs.samples import busy_line
from tests.operations.proxies import Proxy
from tests.servers import eventually
from tests.service.cases import http, problem

ROW = {"name": "n", "label": "", "value": 1}


@pytest.fixture
def proxy(networked):
    assert networked.database.reachable()
    return networked.enter_context(Proxy(networked.settings.database))


@pytest.fixture
def impatient(networked, proxy):
    database = Database(proxy.url, timeout_s=0.3)
    networked.callback(database.close)
    return database


@pytest.mark.parametrize(
    "call",
    [
        lambda connection: connection.exec_driver_sql("SELECT 1"),
        lambda connection: connection.execute(insert(tables.counters), [ROW, ROW | {"name": "m"}]),
        lambda connection: None,
    ],
    ids=["statement", "batch", "commit"],
)
def test_a_call_that_gets_no_answer_ends_and_the_next_has_a_new_connection(impatient, proxy, call):
    with pytest.raises(DatabaseUnavailable) as raised, impatient.writing() as connection:
        proxy.silence()
        call(connection)
    assert raised.value.cause == "no answer within 0.3 s"
    assert impatient.reachable()


def test_a_connection_that_fell_silent_in_the_pool_is_replaced(impatient, proxy, caplog):
    assert impatient.reachable()
    proxy.silence()
    assert impatient.reachable()
    assert "the database did not answer" in caplog.text


def test_slow_work_has_longer_and_what_is_given_up_does_not_stay_on_the_server(networked, impatient):
    with impatient.writing(slow=True) as connection:
        connection.exec_driver_sql("SELECT pg_sleep(0.6)")
    with pytest.raises(DatabaseUnavailable), impatient.reading() as connection:
        connection.exec_driver_sql("SELECT pg_sleep(100)")
    sleeping = "SELECT FROM pg_stat_activity WHERE wait_event = 'PgSleep' AND datname = current_database()"
    with psycopg.connect(networked.settings.database, autocommit=True) as admin:
        eventually(lambda: not admin.execute(sleeping).rowcount, timeout=20)


def test_a_worker_keeps_its_job_and_its_slot_through_silence_from_both_servers(networked, proxy):
    rig = Rig(networked, lease_s=60)
    broker = networked.enter_context(Proxy(networked.settings.broker))
    hasty = f"{broker.url}?socket_timeout=1&health_check_interval=1"
    worker = rig.worker(database_url=proxy.url, database_timeout_s=1, broker_url=hasty)
    job_id = rig.submit(busy_line(time_limit_s=1.5, trains=16))
    rig.with_timetable(job_id)
    proxy.silence()
    job = rig.ended(job_id)
    assert (job.status, job.attempts) == ("succeeded", 1)
    worker.wait_for("the database did not answer")
    broker.silence()
    assert rig.ended(rig.submit_tiny()).status == "succeeded"


def test_probes_and_metrics_answer_before_the_database_is_given_up_on(networked, proxy):
    server = networked.serve("--no-worker", database_url=proxy.url, database_timeout_s=3600)
    with http(server.url) as api, ThreadPoolExecutor() as threads:
        assert api.get("/readyz").status_code == 200
        proxy.deaf = True
        proxy.silence()
        metrics, ready, alive = threads.map(api.get, ("/metrics", "/readyz", "/healthz"))
    assert "meetpass_database_up 0" in metrics.text
    assert problem(ready, 503)["detail"] == "The database cannot be reached."
    assert alive.status_code == 200
