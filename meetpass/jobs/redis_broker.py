"""A Celery transport on Redis that takes any URL that redis-py does.

Kombu's own reads the URL itself: it fails on most of redis-py's parameters, and checks no certificate unless asked.
"""

import pkgutil
import re
import socket
from typing import Any
from urllib.parse import urlsplit

import redis
from kombu.transport import redis as kombu_redis
from redis.connection import parse_url

_KEEPALIVE = {"TCP_KEEPIDLE": 5, "TCP_KEEPINTVL": 2, "TCP_KEEPCNT": 3}
"""Without these, a worker would wait for hours on a Redis whose machine has vanished."""
_DEFAULTS = {"socket_connect_timeout": 2, "socket_timeout": 5, "health_check_interval": 10}
_TCP_DEFAULTS = {
    "host": "127.0.0.1",
    "socket_keepalive": True,
    "socket_keepalive_options": {
        getattr(socket, name): value for name, value in _KEEPALIVE.items() if hasattr(socket, name)
    },
}


def redis_parameters(url: str) -> dict[str, Any]:
    """What to connect with. Raises `ValueError`, whose message quotes no password."""
    given = _given(url)
    kind = given.setdefault("connection_class", redis.Connection)
    if kind is not redis.UnixDomainSocketConnection:
        given = _TCP_DEFAULTS | given
        if kind is redis.SSLConnection or any(name.startswith("ssl_") for name in given):
            given |= _tls(given)
    parameters: dict[str, Any] = _DEFAULTS | given
    try:
        if provider := given.get("credential_provider"):
            parameters["credential_provider"] = pkgutil.resolve_name(provider)()
        redis.ConnectionPool(**parameters).make_connection()  # which does not connect yet
    except Exception as error:
        if unknown := re.search(r"unexpected keyword argument ('\w+')", str(error)):
            raise ValueError(f"has the parameter {unknown[1]}, which redis-py does not take here") from None
        raise ValueError(f"cannot be used: {error}") from None
    return parameters


class RedisChannel(kombu_redis.Channel):  # type: ignore[misc]
    def __init__(self, transport: Any, **options: Any) -> None:
        self._parameters: dict[str, Any] = transport.client.transport_options["parameters"]
        self.connection_class = self._parameters["connection_class"]
        self.health_check_interval = self._parameters["health_check_interval"]
        super().__init__(transport, **options)

    def _connparams(self, asynchronous: bool = False) -> dict[str, Any]:
        watched = super()._connparams(asynchronous)["connection_class"]
        return {"db": 0} | self._parameters | {"connection_class": watched}


class RedisTransport(kombu_redis.Transport):  # type: ignore[misc]
    Channel = RedisChannel


def _given(url: str) -> dict[str, Any]:
    try:
        parts = urlsplit(url)
        _ = parts.port
    except ValueError:
        raise ValueError("has a bad host or port; percent-encode any / ? # @ in the password") from None
    if parts.scheme == "unix":
        if not parts.path:
            raise ValueError("must give the socket's path, as in unix:///run/redis.sock")
    elif not re.fullmatch(r"[/\d]*", parts.path):  # redis-py would take database 0
        raise ValueError("must have only a database's number as its path; percent-encode / in the password")
    given: dict[str, Any] = parse_url(url)  # type: ignore[no-untyped-call]
    for name in ("socket_timeout", "socket_connect_timeout"):
        if not 0 < given.get(name, 1) <= 86_400:
            raise ValueError(f"must have a {name} above 0 and up to 86400")
    return given


def _tls(given: dict[str, Any]) -> dict[str, Any]:
    """Celery's spelling, such as `ssl_cert_reqs=CERT_NONE`, is taken too."""
    required = given.get("ssl_cert_reqs", "required").lower().removeprefix("cert_")
    return {
        "connection_class": redis.SSLConnection,
        "ssl_cert_reqs": required,
        "ssl_check_hostname": required != "none" and given.get("ssl_check_hostname", True),
    }
