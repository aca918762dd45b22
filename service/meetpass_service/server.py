"""Runs the application under uvicorn."""

import errno
import logging
import signal
import socket
from collections.abc import Callable
from contextlib import nullcontext, suppress

import uvicorn

from meetpass.errors import MeetpassError
from meetpass.jobs.logs import configure_logging
from meetpass.jobs.settings import Settings
from meetpass.process import loading
from meetpass_service.access import is_loopback
from meetpass_service.companion import Companion
from meetpass_service.migrating import join_teams, migrate

_GRACE_S = 5
_log = logging.getLogger("meetpass.serve")


def serve(
    settings: Settings,
    host: str,
    port: int,
    *,
    with_worker: bool,
    on_serving: Callable[[str], None] | None = None,
) -> None:
    """Migrate, then answer requests until SIGINT or SIGTERM. `on_serving` gets the URL, and must not block.

    Raises `MeetpassError`, saying what to do, when the address or the database cannot be used.
    """
    configure_logging(settings)
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.default_int_handler)  # uvicorn raises its signal again when it is done
    with suppress(KeyboardInterrupt), _listen(settings, host, port) as listener:
        migrate(settings)
        join_teams(settings)
        with Companion() if with_worker else nullcontext():
            _Server(settings, on_serving).run([listener])


def _listen(settings: Settings, host: str, port: int) -> socket.socket:
    try:
        addresses = socket.getaddrinfo(host or None, port, type=socket.SOCK_STREAM, flags=socket.AI_PASSIVE)
        family, *_, address = min(addresses, key=lambda entry: entry[0] != socket.AF_INET)
        if not (settings.keys or settings.allow_anonymous or is_loopback(str(address[0]))):
            raise MeetpassError(
                f"serving on {host} would let anyone in: set MEETPASS_API_KEYS, "
                "or MEETPASS_ALLOW_ANONYMOUS=true if that is what you want"
            )
        return socket.create_server(address, family=family, backlog=2048, dualstack_ipv6=address[0] == "::")
    except (OSError, ValueError) as error:
        if getattr(error, "errno", None) == errno.EADDRINUSE:
            raise MeetpassError(
                f"port {port} on {host} is already in use: stop what listens there, or choose another port"
            ) from None
        cause = str(getattr(error, "strerror", None) or error).partition(" (while")[0]
        raise MeetpassError(f"cannot listen on {host}, port {port}: {cause}") from None


class _Server(uvicorn.Server):
    def __init__(self, settings: Settings, on_serving: Callable[[str], None] | None) -> None:
        with loading():
            from meetpass_service.app import create_app  # slow, so the worker starts meanwhile

        self._app = create_app(settings)
        self._on_serving = on_serving
        config = uvicorn.Config(
            self._app,
            log_config=None,
            log_level=logging.WARNING,
            access_log=False,
            server_header=False,
            ws="none",
            lifespan="on",
            timeout_keep_alive=75,  # longer than proxies and clients keep an idle connection
            timeout_graceful_shutdown=_GRACE_S,
        )
        super().__init__(config)

    async def startup(self, sockets: list[socket.socket] | None = None) -> None:
        await super().startup(sockets)
        host, port = self.servers[0].sockets[0].getsockname()[:2]
        url = f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"
        _log.info("serving on %s", url)
        if self._on_serving:
            self._on_serving(url)

    async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
        self._app.state.service.end_waits()  # or waiting clients would hold it up
        await super().shutdown(sockets)
