"""Telling workers, through Celery, that jobs are waiting.

A message names a queue, and the worker that takes it claims that queue's oldest job in the database. So a
repeated message finds nothing to do, and a lost one delays the newest job, not a particular one, until a
reaper sees fewer messages than jobs and makes up the difference.
"""

import logging
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from queue import SimpleQueue
from typing import Any

from celery import Celery

from meetpass.errors import MeetpassError
from meetpass.jobs.database import Database, sqlite_path
from meetpass.jobs.errors import BrokerUnavailable
from meetpass.jobs.job import Queue
from meetpass.jobs.settings import Settings

SOLVE_TASK = "meetpass.solve_next"

_log = logging.getLogger("meetpass.broker")


def celery_app(settings: Settings) -> Any:
    """A Celery application for the configured broker, with no tasks yet."""
    app = Celery("meetpass", set_as_current=False, fixups=[])
    app.conf.update(
        accept_content=["json"],
        broker_connection_max_retries=None,
        broker_connection_retry_on_startup=True,
        broker_connection_timeout=2,
        task_ignore_result=True,
        task_publish_retry=False,
        worker_enable_remote_control=False,
        worker_prefetch_multiplier=1,
    )
    options: dict[str, object]
    if path := sqlite_path(settings.broker):
        app.conf.broker_transport = "meetpass.jobs.embedded_broker:Transport"
        options = {"path": str(path)}
    else:
        from meetpass.jobs.redis_broker import redis_parameters

        app.conf.broker_transport = "meetpass.jobs.redis_broker:RedisTransport"
        options = {"parameters": redis_parameters(settings.broker)}
    # Both transports go by their options. These two only keep out another application's CELERY_BROKER_URL.
    app.conf.update(broker_read_url="localhost", broker_write_url="localhost")
    app.conf.broker_transport_options = options | {"max_retries": 0}
    return app


def queue_name(database: Database, queue: Queue) -> str:
    return f"meetpass.{database.deployment_id}.{queue}"


class Broker:
    """The sending side. It is safe to share between threads, and connects on first use."""

    def __init__(self, database: Database, settings: Settings) -> None:
        self._database = database
        self._app = celery_app(settings)
        self._lock = threading.Lock()
        self._connection: Any = None
        self._announcements: SimpleQueue[Queue | None] = SimpleQueue()
        self._sender = threading.Thread(target=self._send_announcements, name="announcer", daemon=True)
        self._sender.start()

    def announce(self, queue: Queue) -> None:
        """Have a message sent for a job that has been committed. It never blocks and never fails."""
        self._announcements.put(queue)

    def send(self, queue: Queue, messages: int = 1) -> None:
        """Send now. Raises `BrokerUnavailable` or `DatabaseUnavailable`."""
        name = queue_name(self._database, queue)
        with self._connected() as connection:
            for _ in range(messages):
                self._app.send_task(
                    SOLVE_TASK, [queue], queue=name, connection=connection, ignore_result=True
                )

    def waiting(self, queue: Queue) -> int:
        """How many messages no worker has taken. Raises `BrokerUnavailable` or `DatabaseUnavailable`."""
        name = queue_name(self._database, queue)
        with self._connected() as connection:
            return int(connection.default_channel.queue_declare(name).message_count)

    def reachable(self) -> bool:
        """Whether the broker answers. It blocks for a few seconds at most."""
        with suppress(Exception), self._app.connection_for_write() as connection:
            connection.default_channel.queue_declare("meetpass.probe")
            return True
        return False

    def close(self) -> None:
        """Send what has been announced, if that is quick, and disconnect."""
        self._announcements.put(None)
        self._sender.join(timeout=1)

    @contextmanager
    def _connected(self) -> Iterator[Any]:
        with self._lock:
            try:
                self._connection = self._connection or self._app.connection_for_write()
                yield self._connection
            except Exception as error:  # Kombu wraps only some of its transports' errors
                self._disconnect()
                raise BrokerUnavailable(f"the broker is unavailable: {error}") from error

    def _disconnect(self) -> None:
        connection, self._connection = self._connection, None
        if connection is not None:
            with suppress(Exception):
                connection.release()

    def _send_announcements(self) -> None:
        failing = False
        while (queue := self._announcements.get()) is not None:
            try:
                self.send(queue)
                failing = False
            except MeetpassError as error:
                if not failing:
                    _log.warning("jobs will wait until the broker is back", extra={"cause": str(error)})
                failing = True
                while not self._announcements.empty():
                    if self._announcements.get() is None:
                        return
        with self._lock:
            self._disconnect()
