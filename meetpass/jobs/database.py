"""Connections and transactions that mean the same on Postgres and SQLite."""

import hashlib
import sqlite3
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import UTC, datetime
from functools import cached_property
from pathlib import Path
from typing import Any

from sqlalchemy import URL, Connection, Engine, ExceptionContext, create_engine, event, exc, func, select

from meetpass.jobs import tables
from meetpass.jobs.errors import DatabaseReadOnly, DatabaseUnavailable

POOL_SIZE = 10
"""The most connections that one `Database` opens."""
TIMEOUT_S = 5.0
"""How long Postgres may leave a call unanswered, unless a setting says otherwise."""

_SLOW = 120
"""How many times longer it has for a statement whose work grows with the database."""
_BUSY_S = 10
_UNDEFINED_TABLE = "42P01"
_IDLE_IN_TRANSACTION = "25P03"
_READ_ONLY = "25006"
_TOO_LARGE = "54"


class Database:
    """A pool of connections, safe to share between threads. It connects on first use.

    `reading` and `writing` raise `DatabaseUnavailable` for every fault that is not the query's own.
    """

    def __init__(self, url: str, timeout_s: float = TIMEOUT_S) -> None:
        path = sqlite_path(url)
        self.embedded = path is not None
        self.timeout_s = timeout_s
        self.engine = _postgres_engine(url, timeout_s) if path is None else _sqlite_engine(path)

    @contextmanager
    def reading(self) -> Iterator[Connection]:
        """A connection on which each statement stands alone."""
        try:
            with self.engine.connect() as connection:
                yield connection
        except (exc.TimeoutError, OSError) as error:
            raise DatabaseUnavailable(_cause(error)) from error
        except exc.DBAPIError as error:
            if _may_pass(error):
                raise DatabaseUnavailable(_cause(error.orig)) from error
            raise

    @contextmanager
    def writing(self, lock: str | None = None, *, slow: bool = False) -> Iterator[Connection]:
        """A transaction. Those that name the same `lock` run one at a time, as all do on SQLite.

        A `slow` one, such as a migration, may wait minutes for its lock and for each statement.
        """
        with self.reading() as connection:
            if self.embedded:
                connection.exec_driver_sql("BEGIN IMMEDIATE")
            else:
                # A process that freezes in a transaction must not hold its rows for ever.
                connection.exec_driver_sql("BEGIN; SET LOCAL idle_in_transaction_session_timeout = '10s'")
                if slow:
                    driver: Any = connection.connection.driver_connection
                    driver.timeout_s = _SLOW * self.timeout_s
                if lock is not None:
                    number = int.from_bytes(hashlib.sha256(lock.encode()).digest()[:8], signed=True)
                    connection.execute(select(func.pg_advisory_xact_lock(number)))
            yield connection
            connection.commit()

    def now(self, connection: Connection) -> datetime:
        """The database's clock, so that machines need not agree on the time."""
        if self.embedded:
            return datetime.now(UTC)
        return connection.execute(select(func.clock_timestamp(type_=tables.Instant))).scalar_one()

    @cached_property
    def deployment_id(self) -> str:
        return self._read_deployment_id()

    def reachable(self) -> bool:
        """Whether the database answers and has been migrated."""
        with suppress(DatabaseUnavailable):
            return bool(self._read_deployment_id())
        return False

    def require_writable(self) -> None:
        """Raises `DatabaseReadOnly` on a standby, or `DatabaseUnavailable`."""
        with self.reading() as connection:
            if self.embedded or connection.exec_driver_sql("SHOW transaction_read_only").scalar() == "off":
                return
        self.engine.dispose()  # only a new connection looks for a host that takes writes
        raise DatabaseReadOnly

    def close(self) -> None:
        self.engine.dispose()

    def _read_deployment_id(self) -> str:
        with self.reading() as connection:
            return str(connection.execute(select(tables.deployment.c.id)).scalar_one())


def sqlite_path(url: str) -> Path | None:
    """The file that a SQLite URL names. All after the scheme is its path, whatever characters that holds."""
    return Path(url.removeprefix("sqlite:///")) if url.startswith("sqlite:///") else None


def storable(text: str) -> str:
    """Text with NUL and lone surrogates replaced, which no text column takes."""
    return text.encode(errors="replace").decode().replace("\0", "\ufffd")


def use_write_ahead_log(connection: sqlite3.Connection) -> None:
    """Let readers and a writer work at once. SQLite does not wait for the lock that this needs."""
    deadline = time.monotonic() + _BUSY_S
    while True:
        try:
            connection.execute("PRAGMA journal_mode = WAL")
            return
        except sqlite3.OperationalError as error:
            if "locked" not in str(error) or time.monotonic() > deadline:
                raise
            time.sleep(0.01)


def _engine(url: URL, **options: Any) -> Engine:
    return create_engine(
        url,
        isolation_level="AUTOCOMMIT",
        hide_parameters=True,
        pool_size=POOL_SIZE,
        max_overflow=0,
        pool_timeout=5,
        pool_use_lifo=True,
        **options,
    )


def _postgres_engine(url: str, timeout_s: float) -> Engine:
    from meetpass.jobs.postgres import TimedConnection, postgres_parameters

    parameters = postgres_parameters(url)
    engine = _engine(URL.create("postgresql+psycopg"), pool_pre_ping=True)

    @event.listens_for(engine, "do_connect")
    def connect(_dialect: object, _record: object, _arguments: object, options: dict[str, Any]) -> object:
        return TimedConnection.open(options | parameters, timeout_s)

    @event.listens_for(engine, "reset")
    def end_slow_work(connection: TimedConnection, *_: object) -> None:
        connection.timeout_s = timeout_s

    @event.listens_for(engine, "handle_error")
    def leave_a_standby(context: ExceptionContext) -> None:
        """After a switch-over, only a new connection finds the host that takes writes."""
        if getattr(context.original_exception, "sqlstate", None) == _READ_ONLY:
            context.is_disconnect = True

    return engine


def _sqlite_engine(path: Path) -> Engine:
    engine = _engine(URL.create("sqlite", database=str(path)), connect_args={"timeout": _BUSY_S})

    @event.listens_for(engine, "do_connect")
    def make_folder(*_: object) -> None:
        path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)

    @event.listens_for(engine, "connect")
    def configure(connection: sqlite3.Connection, _: object) -> None:
        use_write_ahead_log(connection)
        # SQLite's own knows only ASCII.
        connection.create_function("lower", 1, lambda text: text and text.lower(), deterministic=True)
        connection.execute("PRAGMA foreign_keys = ON")
        connection.execute("PRAGMA synchronous = FULL")
        connection.execute(f"PRAGMA journal_size_limit = {2**24}")

    return engine


def _may_pass(error: exc.DBAPIError) -> bool:
    """Whether the same statement could succeed later."""
    if getattr(error.orig, "sqlite_errorname", None) == "SQLITE_ERROR":
        return str(error.orig).startswith("no such table")
    state = getattr(error.orig, "sqlstate", None) or ""
    if isinstance(error, exc.OperationalError | exc.InterfaceError):
        return not state.startswith(_TOO_LARGE)
    return state in (_UNDEFINED_TABLE, _IDLE_IN_TRANSACTION, _READ_ONLY)


def _cause(error: BaseException | None) -> str:
    first, *more = str(error).split("\n")
    cause = (
        "; ".join(line[2:] for line in more if line.startswith("- host: ")) or first
    )  # each that was tried
    if getattr(error, "sqlstate", None) == _UNDEFINED_TABLE or cause.startswith("no such table"):
        return f"{cause}; run `meetpass migrate`"
    return cause
