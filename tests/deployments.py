"""A deployment of a test's own. The fixtures `embedded`, `networked` and `deployment` give one."""

from contextlib import ExitStack, contextmanager, suppress
from functools import cached_property

import httpx
import redis

from meetpass.jobs.broker import Broker
from meetpass.jobs.database import Database
from meetpass.jobs.errors import DatabaseUnavailable
from meetpass.jobs.settings import Settings
from meetpass.jobs.store import JobStore
from meetpass_migrations import upgrade
from tests.servers import MEETPASS, Process, eventually, free_port, postgres_database, shared_redis


class Deployment(ExitStack):
    """Settings, and the processes started with them. Leaving the context ends the processes."""

    def __init__(self, folder, **settings):
        super().__init__()
        self.folder = folder
        self.values = {"data_dir": folder / "data", **settings}
        self.processes = []
        self.program = [MEETPASS]
        """The command that `serve` and `worker` run."""

    def configure(self, **settings):
        """Change settings, by field name, for whatever is started or first used from now on."""
        self.values |= settings

    @property
    def settings(self):
        """These settings alone, whatever the environment holds."""
        fields = Settings.model_fields.items()
        defaults = {name: field.get_default(call_default_factory=True) for name, field in fields}
        return Settings(**defaults | self.values)

    def environment(self, **settings):
        return {f"MEETPASS_{name.upper()}": str(value) for name, value in (self.values | settings).items()}

    @cached_property
    def database(self):
        """The database, migrated."""
        upgrade(self.settings.database)
        database = Database(self.settings.database, self.settings.database_timeout_s)
        self.callback(database.close)
        return database

    @cached_property
    def store(self):
        return JobStore(self.database, self.settings)

    @cached_property
    def broker(self):
        broker = Broker(self.database, self.settings)
        self.callback(broker.close)
        return broker

    def run(self, *command, **settings):
        """Start any command with these settings."""
        log = self.folder / f"process-{len(self.processes)}.log"
        process = Process(command, self.environment(**settings) | {"TMPDIR": str(self.folder)}, log)
        self.processes.append(process)
        self.callback(process.close)
        return process

    def worker(self, concurrency=1, *flags, wait=True, **settings):
        """Start `meetpass worker`. With `wait`, migrate first and wait until it takes jobs."""
        assert not wait or self.database.reachable()
        process = self.run(*self.program, "worker", "--concurrency", str(concurrency), *flags, **settings)
        if wait:
            process.wait_for("worker ready")
        return process

    def serve(self, *flags, port=None, wait=True, **settings):
        """Start `meetpass serve`. The process has its `url`."""
        port = port or free_port()
        process = self.run(*self.program, "serve", "--port", str(port), *flags, **settings)
        process.url = f"http://127.0.0.1:{port}"
        if wait:
            wait_until_serving(process)
        return process

    def __exit__(self, *details):
        for process in self.processes:
            print(f"--- {' '.join(process.popen.args)}\n{process.output()[-6000:]}")  # shown on failure
        return super().__exit__(*details)


def wait_until_serving(process):
    def answers():
        assert process.popen.poll() is None, process.output()
        with suppress(httpx.TransportError):
            return httpx.get(f"{process.url}/healthz", trust_env=False, verify=False).is_success

    eventually(answers)


@contextmanager
def networked_deployment(folder):
    """A deployment on the shared Postgres and Redis."""
    broker_url = shared_redis()
    with postgres_database() as url:
        with Deployment(folder, database_url=url, broker_url=broker_url) as deployment:
            yield deployment
        _remove_queues(url, broker_url)


def _remove_queues(database_url, broker_url):
    database = Database(database_url)
    with suppress(DatabaseUnavailable), redis.Redis.from_url(broker_url) as client:
        for key in client.keys(f"*meetpass.{database.deployment_id}.*"):
            client.delete(key)
    database.close()
