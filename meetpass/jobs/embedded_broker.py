"""A Celery transport on one SQLite file, for running with no Redis.

Kombu's own SQLAlchemy transport takes the write lock for every poll and never deletes a message. This one
polls with a read, so a frozen worker blocks nobody, and deletes what it delivers, so the file stays small.
"""

import json
import sqlite3
from functools import cached_property
from pathlib import Path
from queue import Empty
from typing import Any

from kombu.transport import virtual

from meetpass.jobs.database import use_write_ahead_log


class Channel(virtual.Channel):  # type: ignore[misc]
    do_restore = False  # the reaper makes up for a lost message

    @cached_property
    def _file(self) -> sqlite3.Connection:
        path = Path(self.connection.client.transport_options["path"])
        path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        file = sqlite3.connect(path, timeout=2, isolation_level=None, check_same_thread=False)
        use_write_ahead_log(file)
        file.executescript(
            """
            PRAGMA synchronous = NORMAL;
            PRAGMA wal_autocheckpoint = 100;
            CREATE TABLE IF NOT EXISTS messages (id INTEGER PRIMARY KEY AUTOINCREMENT, queue TEXT, body TEXT);
            CREATE INDEX IF NOT EXISTS messages_by_queue ON messages (queue, id);
            """
        )
        return file

    def _put(self, queue: str, message: object, **_: object) -> None:
        self._file.execute("INSERT INTO messages (queue, body) VALUES (?, ?)", (queue, json.dumps(message)))

    def _get(self, queue: str, timeout: float | None = None) -> Any:
        oldest = "SELECT id, body FROM messages WHERE queue = ? ORDER BY id LIMIT 1"
        while rows := self._file.execute(oldest, (queue,)).fetchall():
            [(number, body)] = rows
            if self._file.execute("DELETE FROM messages WHERE id = ?", (number,)).rowcount:
                return json.loads(body)
        raise Empty

    def _size(self, queue: str) -> int:
        [(size,)] = self._file.execute("SELECT count(*) FROM messages WHERE queue = ?", (queue,))
        return int(size)

    def _purge(self, queue: str) -> int:
        return self._file.execute("DELETE FROM messages WHERE queue = ?", (queue,)).rowcount

    def close(self) -> None:
        super().close()
        if file := self.__dict__.pop("_file", None):
            file.close()


class Transport(virtual.Transport):  # type: ignore[misc]
    Channel = Channel
    polling_interval = 0.025
    driver_type = driver_name = "sqlite"
    connection_errors = (*virtual.Transport.connection_errors, sqlite3.OperationalError, OSError)
