"""Databases, brokers and processes for tests and benchmarks. Each is the caller's own.

Whole deployments are in `tests/deployments.py`.
"""

import os
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import time
import uuid
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil
import psycopg
import pytest
import redis
from sqlalchemy import make_url

POSTGRES_URL = os.environ.get("MEETPASS_TEST_POSTGRES_URL", "postgresql://postgres@127.0.0.1:5432/postgres")
REDIS_URL = os.environ.get("MEETPASS_TEST_REDIS_URL", "redis://127.0.0.1:6379/0")
MEETPASS = str(Path(sys.executable).with_name("meetpass"))


def missing(reason):
    """Skip the test, but never in CI."""
    if os.environ.get("CI"):
        pytest.fail(reason, pytrace=False)
    pytest.skip(reason)


def program(name):
    path = f"{os.environ['PATH']}{os.pathsep}/usr/sbin"
    return shutil.which(name, path=path) or missing(f"{name} is not installed")


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def eventually(condition, timeout=60, message=None):
    """The first true value that `condition()` gives."""
    deadline = time.monotonic() + timeout
    while not (value := condition()):
        assert time.monotonic() < deadline, message or f"still not so after {timeout} s"
        time.sleep(0.05)
    return value


@contextmanager
def postgres_database():
    """The URL of a new, empty database on the shared Postgres."""
    try:
        admin = psycopg.connect(POSTGRES_URL, autocommit=True, connect_timeout=5)
    except psycopg.OperationalError:
        missing("Postgres is not reachable; set MEETPASS_TEST_POSTGRES_URL")
    name = f"meetpass_test_{uuid.uuid4().hex}"
    with admin:
        admin.execute(f"CREATE DATABASE {name}")
        try:
            yield make_url(POSTGRES_URL).set(database=name).render_as_string(hide_password=False)
        finally:
            admin.execute(f"DROP DATABASE {name} WITH (FORCE)")


def shared_redis():
    """The URL of the shared Redis. Queue names come from the database, so tests do not meet there."""
    if not _redis_answers(REDIS_URL):
        missing("Redis is not reachable; set MEETPASS_TEST_REDIS_URL")
    return REDIS_URL


class Process:
    """A command in a session of its own, with its output in a file, and no MEETPASS_ settings but `env`."""

    def __init__(self, command, env, log, cwd=None):
        inherited = {name: value for name, value in os.environ.items() if not name.startswith("MEETPASS_")}
        self.log = Path(log)
        with self.log.open("ab") as file:
            self.popen = subprocess.Popen(
                command,
                env=inherited | env,
                cwd=cwd,
                stdin=subprocess.DEVNULL,
                stdout=file,
                stderr=subprocess.STDOUT,
                start_new_session=True,
            )
        self._seen = set()

    def output(self):
        return self.log.read_text(errors="replace")

    def wait_for(self, text, timeout=60):
        eventually(lambda: text in self.output() or self.popen.poll() is not None, timeout)
        assert text in self.output(), self.output()

    def descendants(self):
        """Every living process that has been seen below this one, orphans included."""
        if self.popen.poll() is None:
            with suppress(psutil.NoSuchProcess):
                self._seen.update(psutil.Process(self.popen.pid).children(recursive=True))
        return [process for process in self._seen if alive(process)]

    def send(self, number):
        """Signal this process alone."""
        self.descendants()
        self.popen.send_signal(number)

    def stop(self, number=signal.SIGTERM):
        self.send(number)
        return self.popen.wait(timeout=30)

    def close(self):
        self.stop(signal.SIGKILL)
        for process in self.descendants():
            with suppress(psutil.NoSuchProcess):
                process.kill()


def alive(process):
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


class OwnRedis:
    """A Redis to stop and start. It keeps nothing, so it always starts empty."""

    def __init__(self, folder, *options):
        self._folder, self._port, self._options = Path(folder), free_port(), options
        self.url = f"redis://127.0.0.1:{self._port}/0"

    def start(self):
        command = [program("redis-server"), "--bind", "127.0.0.1", "--port", str(self._port), "--save", ""]
        command += map(str, self._options)
        self._process = Process(command, {}, self._folder / "redis.log", cwd=self._folder)
        eventually(lambda: _redis_answers(self.url))

    def stop(self):
        self._process.close()

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        self.stop()


class OwnPostgres:
    """A Postgres to stop and start. It refuses to run as root, so for root it runs as `nobody`."""

    def __init__(self, standby_of=None):
        self._primary = standby_of
        self._user = "nobody" if os.geteuid() == 0 else None
        self.port = free_port()
        self.url = f"postgresql://postgres@127.0.0.1:{self.port}/postgres"

    def start(self):
        options = f"-p {self.port} -h 127.0.0.1 -k {self.folder} -c fsync=off -c shared_buffers=16MB"
        self._run("pg_ctl", "start", "--wait", "-o", options, "-l", f"{self.folder}/log")

    def stop(self):
        self._run("pg_ctl", "stop", "--wait", "-m", "immediate")

    def promote(self):
        self._run("pg_ctl", "promote", "--wait")

    def __enter__(self):
        postgres_program("initdb")
        self.folder = tempfile.mkdtemp(prefix="meetpass-postgres-")
        if self._user:
            shutil.chown(self.folder, self._user)
        if self._primary:
            self._run("pg_basebackup", "--no-sync", "--checkpoint=fast", "-R", "-d", self._primary.url)
        else:
            self._run(
                "initdb", "--no-sync", "--auth=trust", "--username=postgres", "--no-locale", "-E", "UTF8"
            )
        self.start()
        return self

    def __exit__(self, *_):
        with suppress(subprocess.CalledProcessError):  # it is stopped already
            self.stop()
        shutil.rmtree(self.folder)

    def _run(self, name, *arguments):
        command = [postgres_program(name), "-D", f"{self.folder}/data", *arguments]
        subprocess.run(command, user=self._user, cwd=self.folder, check=True, stdout=subprocess.DEVNULL)


def postgres_program(name):
    installed = sorted(Path("/usr/lib/postgresql").glob(f"*/bin/{name}"))
    return str(installed[-1]) if installed else program(name)


def _redis_answers(url):
    with suppress(redis.RedisError), redis.Redis.from_url(url, socket_timeout=5, retry=None) as client:
        return client.ping()
    return False
