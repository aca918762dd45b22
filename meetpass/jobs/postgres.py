"""Connections to Postgres, from any URL that libpq takes, directly or through a pooler.

Nothing outlives a transaction: no prepared statement, session lock, `SET` or `LISTEN`. Behind PgBouncer in
transaction mode, the next transaction has another session.
"""

import logging
import os
import re
import socket
import time
from contextlib import suppress
from typing import Any, TypeVar
from urllib.parse import parse_qs

import psycopg
from psycopg.abc import PQGen
from psycopg.conninfo import conninfo_to_dict, make_conninfo
from sqlalchemy import make_url
from sqlalchemy.dialects.postgresql.psycopg import PGDialect_psycopg
from sqlalchemy.exc import ArgumentError

T = TypeVar("T")

_DEFAULTS = {
    "application_name": "meetpass",
    "client_encoding": "utf8",
    "connect_timeout": "3",
    "keepalives_idle": "5",
    "keepalives_interval": "2",
    "keepalives_count": "3",
    "tcp_user_timeout": "10000",
}
_TARGET = "target_session_attrs"
_CANCEL_S = 0.5
_log = logging.getLogger("meetpass.database")


def postgres_parameters(url: str) -> dict[str, Any]:
    """What to connect with. Raises `ValueError`, whose message quotes no password."""
    url = re.sub(r"^postgresql\+psycopg:", "postgresql:", url)
    bad_address = ValueError("has a bad host or port; percent-encode any / ? # @ in the password")
    try:
        given = _as_libpq_reads(url) or _as_sqlalchemy_reads(url)
    except (ArgumentError, ValueError):
        raise bad_address from None
    for name in given:
        try:
            make_conninfo(**{name: ""})
        except psycopg.ProgrammingError:
            raise ValueError(f"has the parameter {name!r}, which libpq does not know") from None
    hosts, ports = (str(given.get(name, "")).split(",") for name in ("host", "port"))
    if any("@" in host[1:] and not host.startswith("/") for host in hosts) or any(
        port and not (port.isdecimal() and 0 < int(port) < 2**16) for port in ports
    ):
        raise bad_address
    return _DEFAULTS | given


class TimedConnection(psycopg.Connection[Any]):
    """Hangs up on a server that leaves a call unanswered for `timeout_s`.

    TCP's keepalives do not notice when a proxy or a frozen server keeps the socket open, and the server's own
    timeouts cannot reach us then. Time counts from the last byte, so a large document may take longer.
    """

    timeout_s: float
    _gave_up = False

    @classmethod
    def open(cls, parameters: dict[str, Any], timeout_s: float) -> "TimedConnection":
        """Connect to the first host that takes writes. If none does, one that only reads is better than none.

        libpq has no `target_session_attrs` that says this. One that the operator gives is obeyed instead.
        """
        connection = cls.connect(prepare_threshold=None, **parameters)
        connection.timeout_s = timeout_s
        if _TARGET in parameters or os.environ.get("PGTARGETSESSIONATTRS") or not connection._only_reads():
            return connection
        try:
            writable = cls.open(parameters | {_TARGET: "read-write"}, timeout_s)
        except psycopg.OperationalError:
            return connection
        connection.close()
        return writable

    def _only_reads(self) -> bool:
        """Servers from version 14 on say so unasked. Older ones, and some poolers, have to be asked."""
        told = [
            self.info.parameter_status(name) for name in ("in_hot_standby", "default_transaction_read_only")
        ]
        if None not in told:
            return "on" in told
        with self.transaction():
            return self.execute("SHOW transaction_read_only").fetchone() == ("on",)

    def wait(self, gen: PQGen[T], *arguments: Any, **options: Any) -> T:
        """psycopg does all its waiting on an open connection here."""
        try:
            return super().wait(self._timed(gen), *arguments, **options)
        except psycopg.OperationalError as error:
            if self._gave_up:
                raise psycopg.OperationalError(f"no answer within {self.timeout_s:g} s") from error
            raise

    def _timed(self, steps: PQGen[T]) -> PQGen[T]:
        try:
            wanted, heard_at = next(steps), time.monotonic()
            while True:
                ready = yield wanted  # nothing, ten times a second, while the socket is silent
                if not ready and not self._gave_up and time.monotonic() > heard_at + self.timeout_s:
                    self._give_up()
                wanted = steps.send(ready)
                if ready:
                    heard_at = time.monotonic()
        except StopIteration as stop:
            answer: T = stop.value
            return answer

    def _give_up(self) -> None:
        self._gave_up = True
        _log.warning("the database did not answer", extra={"seconds": self.timeout_s})
        # A statement that waits for a lock would stay on the server, and each retry would add one.
        if psycopg.capabilities.has_cancel_safe():
            with suppress(psycopg.Error):
                self.cancel_safe(timeout=_CANCEL_S)
        with suppress(OSError), socket.socket(fileno=socket.dup(self.fileno())) as line:
            line.shutdown(socket.SHUT_RDWR)  # libpq then fails as it does on any lost connection


def _as_libpq_reads(url: str) -> dict[str, Any] | None:
    """`None` for what only SQLAlchemy reads: a bare % or =, a repeated `host`, or `host=name:port`."""
    hosts = parse_qs(url.partition("?")[2]).get("host", [])
    if len(hosts) > 1 or any(re.fullmatch(r"[\w.-]+:\d+", host) for host in hosts):
        return None
    try:
        given: dict[str, Any] = conninfo_to_dict(url)
    except psycopg.ProgrammingError:
        return None
    if "options" in given:  # as URL libraries write the spaces in "-c a=1 -c b=2"
        given["options"] = re.sub(r"(?<=-c)\+|\+(?=-)", " ", given["options"])
    return given


def _as_sqlalchemy_reads(url: str) -> dict[str, Any]:
    dialect: Any = PGDialect_psycopg
    return dict(dialect().create_connect_args(make_url(url))[1])
