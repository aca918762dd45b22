"""Whether a worker can do its work, and the probes that say so over HTTP."""

import json
import logging
import socket
import socketserver
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler
from typing import Literal

from meetpass.errors import MeetpassError

SlotState = Literal["starting", "connecting", "listening", "solving", "failed"]

_FAULTS: dict[SlotState, str] = {
    "starting": "a slot is starting",
    "connecting": "a slot has no connection to the broker",
    "failed": "a slot has failed and is being restarted",
}
_log = logging.getLogger("meetpass.worker")


class Pulse:
    """A slot beats it each time round its loop, and the worker's main thread counts the silence between."""

    def __init__(self) -> None:
        self.state: SlotState = "starting"
        self.silent_s = 0.0
        """Counted in steps and not by the clock, so that a machine's sleep is no silence."""

    def beat(self, state: SlotState) -> None:
        self.state, self.silent_s = state, 0.0

    @property
    def fault(self) -> str | None:
        """Why the slot cannot take a job, other than that it has one."""
        return _FAULTS.get(self.state)


@contextmanager
def probes(host: str, port: int, faults: Callable[[], list[str]]) -> Iterator[None]:
    """Answer `/healthz` with 200, and `/readyz` with 503 while there are faults."""
    try:
        server = _ProbeServer(host, port, faults)
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        raise MeetpassError(f"cannot answer health checks on {host}, port {port}: {cause}") from None
    with server:
        threading.Thread(target=server.serve_forever, args=(0.1,), daemon=True).start()
        try:
            yield
        finally:
            server.shutdown()


class _ProbeServer(socketserver.ThreadingTCPServer):
    allow_reuse_address = daemon_threads = True

    def __init__(self, host: str, port: int, faults: Callable[[], list[str]]) -> None:
        self.faults = faults
        self.address_family = socket.AF_INET6 if ":" in host else socket.AF_INET
        super().__init__((host, port), _Probe)

    def handle_error(self, request: object, client_address: object) -> None:
        _log.debug("a health check broke off", exc_info=True)


class _Probe(BaseHTTPRequestHandler):
    server: _ProbeServer
    timeout = 5

    def do_GET(self) -> None:
        path = self.path.partition("?")[0]
        if path not in ("/healthz", "/readyz"):
            self._answer(404, "A worker answers only /healthz and /readyz.")
        elif path == "/readyz" and (faults := self.server.faults()):
            self._answer(503, f"{'; '.join(faults).capitalize()}.")
        else:
            self._answer(200)

    def do_HEAD(self) -> None:
        self.do_GET()

    def log_message(self, *_: object, **__: object) -> None:
        pass

    def _answer(self, status: int, detail: str | None = None) -> None:
        """In the API's forms."""
        problem = {"type": "about:blank", "title": self.responses[status][0], "status": status}
        body = json.dumps(problem | {"detail": detail} if detail else {"status": "ok"}).encode()
        self.send_response_only(status)
        self.send_header("Content-Type", "application/problem+json" if detail else "application/json")
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        if self.command == "GET":
            self.wfile.write(body)
