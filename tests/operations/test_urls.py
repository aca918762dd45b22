"""Whatever URL libpq or redis-py takes, against real servers."""

import re
import subprocess
import tempfile
from contextlib import closing
from pathlib import Path
from urllib.parse import quote

import psycopg
import pytest
import redis

from meetpass.jobs.broker import celery_app, queue_name
from meetpass.jobs.database import Database
from meetpass.jobs.errors import BrokerUnavailable, DatabaseUnavailable
from meetpass.jobs.settings import load_settings
from tests.faults.rig import Rig
from tests.operations.proxies import Proxy
from tests.servers import OwnPostgres, OwnRedis, eventually, free_port, program


@pytest.fixture(scope="module")
def postgres():
    """Two of its users need a password."""
    with OwnPostgres() as server:
        with psycopg.connect(server.url, autocommit=True) as admin:
            admin.execute("CREATE USER plus PASSWORD 'a+b'; CREATE USER percent PASSWORD '100%'")
            rules = Path(server.folder, "data/pg_hba.conf")
            rules.write_text("host all plus,percent all scram-sha-256\n" + rules.read_text())
            admin.execute("SELECT pg_reload_conf()")
        eventually(lambda: answer(f"postgresql://plus:wrong@127.0.0.1:{server.port}/postgres", "1") is None)
        yield server


def answer(url, expression):
    with closing(Database(load_settings(database_url=url).database)) as database:
        try:
            with database.reading() as connection:
                return connection.exec_driver_sql(f"SELECT {expression}").scalar()
        except DatabaseUnavailable:
            return None


@pytest.mark.parametrize(
    ("url", "user"),
    [
        ("postgresql://postgres@{closed},{open}/postgres?target_session_attrs=read-write", "postgres"),
        ("postgres://postgres@[::1]:{closed_port},{open}", "postgres"),
        ("postgresql://postgres@{open}/postgres?target_session_attrs=standby", None),
        ("postgresql://postgres@{quoted_folder}:{port}/postgres", "postgres"),
        ("postgresql:///postgres?host={folder}&port={port}&user=postgres", "postgres"),
        ("postgresql://?host=127.0.0.1,127.0.0.1&port={closed_port},{port}&user=postgres", "postgres"),
        ("postgresql://plus@{open}/postgres?password=a+b", "plus"),
        ("postgresql://plus@{open}/postgres?password=a%20b", None),
        ("postgresql://plus:a+b@{open}/postgres", "plus"),
        ("postgresql://percent:100%25@{open}/postgres", "percent"),
        ("postgresql://postgres@{open}?options=-c%20role%3Dplus", "plus"),
        # As SQLAlchemy takes them, and libpq does not
        ("postgresql+psycopg://postgres@{open}/postgres", "postgres"),
        ("postgresql://postgres@/postgres?host={open}&host={closed}", "postgres"),
        ("postgresql://percent:100%@{open}/postgres", "percent"),
        ("postgresql://postgres@{open}?options=-c+role%3Dplus+-c+jit%3Doff", "plus"),
        ("postgresql://postgres@{open}?options=-c role=plus", "plus"),
    ],
)
def test_a_database_url(postgres, url, user):
    closed = free_port()
    url = url.format(
        open=f"127.0.0.1:{postgres.port}",
        closed=f"127.0.0.1:{closed}",
        port=postgres.port,
        closed_port=closed,
        folder=postgres.folder,
        quoted_folder=quote(postgres.folder, safe=""),
    )
    assert answer(url, "current_user") == user


def test_a_connection_that_can_no_longer_write_gives_way_to_a_new_one(postgres):
    with closing(Database(f"{postgres.url}?target_session_attrs=read-write")) as database:

        def write():
            with database.writing() as connection:
                return connection.exec_driver_sql("CREATE TEMPORARY TABLE t AS SELECT 1").rowcount

        with database.reading() as connection:  # as on a primary that has been made a standby
            connection.exec_driver_sql("SET default_transaction_read_only = on")
        with pytest.raises(DatabaseUnavailable):
            write()
        assert write() == 1


def test_the_cause_names_every_host_that_was_tried(postgres):
    closed = free_port()
    url = f"postgresql://postgres@127.0.0.1:{closed},127.0.0.1:{postgres.port}?target_session_attrs=standby"
    with closing(Database(url)) as database, pytest.raises(DatabaseUnavailable) as raised, database.reading():
        pass
    assert re.search(f"{closed}.*refused.*{postgres.port}.*not in hot standby", raised.value.cause)


def test_a_host_that_is_silent_is_passed_over(postgres):
    with Proxy(postgres.url) as proxy:
        proxy.deaf = True
        url = proxy.url.removesuffix("/postgres")
        assert answer(f"{url},127.0.0.1:{postgres.port}?connect_timeout=2", "1") == 1


@pytest.fixture(scope="module")
def places():
    """Where one Redis listens: plainly, on a socket, and with TLS under a certificate for `localhost`."""
    with tempfile.TemporaryDirectory() as folder:  # a socket's path must be short
        key, certificate, tls_port = f"{folder}/key.pem", f"{folder}/certificate.pem", free_port()
        command = [program("openssl"), "req", "-x509", "-nodes", "-newkey", "ec", "-subj", "/CN=localhost"]
        command += ["-pkeyopt", "ec_paramgen_curve:P-256", "-addext", "subjectAltName=DNS:localhost"]
        subprocess.run([*command, "-keyout", key, "-out", certificate], check=True, capture_output=True)
        options = ["--tls-port", tls_port, "--tls-key-file", key, "--tls-cert-file", certificate]
        options += ["--tls-auth-clients", "no", "--unixsocket", f"{folder}/redis.sock"]
        with OwnRedis(folder, *options, "--user", "me", "on", ">a;b@c", "~*", "&*", "+@all") as server:
            plain = server.url.removeprefix("redis://").removesuffix("/0")
            yield {"plain": plain, "socket": f"{folder}/redis.sock", "tls": tls_port, "ca": certificate}


@pytest.mark.parametrize(
    ("url", "number"),
    [
        ("redis://{plain}", 0),
        ("redis://{plain}?db=2", 2),
        ("redis://{plain}/1?db=2", 2),
        ("redis://{plain}/3?socket_timeout=10&socket_connect_timeout=1.5&health_check_interval=10", 3),
        ("redis://{plain}?retry_on_timeout=true&socket_keepalive=false&client_name=x&max_connections=20", 0),
        ("redis://{plain}?protocol=3", 0),
        ("redis://{plain}?protocol=2&decode_responses=True&encoding=utf-8", 0),
        ("redis://me:a;b%40c@{plain}/1", 1),
        ("redis://{plain}?username=me&password=a%3Bb%40c", 0),
        ("unix://{socket}?db=4", 4),
        ("rediss://localhost:{tls}/5?ssl_ca_certs={ca}", 5),
        ("rediss://127.0.0.1:{tls}?ssl_ca_certs={ca}&ssl_check_hostname=false", 0),
        ("rediss://127.0.0.1:{tls}?ssl_cert_reqs=none", 0),
        # As Celery takes them, and redis-py does not
        ("rediss://127.0.0.1:{tls}?ssl_cert_reqs=CERT_NONE", 0),
        ("redis://localhost:{tls}?ssl_cert_reqs=CERT_REQUIRED&ssl_ca_certs={ca}", 0),
    ],
)
def test_a_broker_url(embedded, places, url, number):
    embedded.configure(broker_url=url.format(**places))
    embedded.broker.send("short")
    name = queue_name(embedded.database, "short")
    with redis.Redis.from_url(f"redis://{places['plain']}/{number}") as client:
        assert client.llen(name) == 1
    app = celery_app(embedded.settings)
    with app.connection_for_read() as connection, connection.SimpleQueue(name, no_ack=True) as queue:
        assert queue.get(timeout=30).decode()[0] == ["short"]


@pytest.mark.parametrize(
    ("url", "cause"),
    [
        ("rediss://localhost:{tls}", "self.signed certificate"),
        ("rediss://127.0.0.1:{tls}?ssl_ca_certs={ca}", "IP address mismatch"),
        ("redis://me:wrong@{plain}", "invalid username-password"),
    ],
)
def test_a_broker_that_cannot_be_trusted_or_entered_is_unavailable(embedded, places, url, cause):
    embedded.configure(broker_url=url.format(**places))
    with pytest.raises(BrokerUnavailable, match=cause):
        embedded.broker.send("short")


def test_a_worker_runs_jobs_on_such_urls(embedded, postgres, places):
    hosts = f"127.0.0.1:{free_port()},{quote(postgres.folder, safe='')}:{postgres.port}"
    rig = Rig(
        embedded,
        database_url=f"postgresql://postgres@{hosts}/postgres?target_session_attrs=read-write",
        broker_url=f"redis://{places['plain']}?db=2&socket_timeout=10&health_check_interval=10",
    )
    rig.worker()
    rig.submit_tiny()
    rig.audit()
