"""What every request gets: an id, a log line, a count, and problem details if its handler breaks."""

import logging
import re
import secrets
import time

from starlette.types import ASGIApp, Message, Receive, Scope, Send

from meetpass.jobs.logs import log_context
from meetpass_service.error_handlers import problem_response
from meetpass_service.metrics import Metrics
from meetpass_service.problems import Problem

_REQUEST_ID = re.compile(rb"[\w.:/+=-]{1,128}")
_log = logging.getLogger("meetpass.http")


class Observed:
    def __init__(self, app: ASGIApp, metrics: Metrics) -> None:
        self._app = app
        self._metrics = metrics

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)
        began, method, status = time.monotonic(), scope["method"], 0
        request_id = _request_id(scope)
        # HEAD is served as GET, and the server leaves out the body.
        scope = {
            **scope,
            "method": "GET" if method == "HEAD" else method,
            "state": {"request_id": request_id, "head": method == "HEAD"},
        }

        async def send_with_headers(message: Message) -> None:
            nonlocal status
            if message["type"] == "http.response.start":
                status = message["status"]
                own = {b"x-content-type-options": b"nosniff", b"cache-control": b"no-store"}
                own |= {b"x-request-id": request_id.encode(), **dict(message.get("headers", ()))}
                message["headers"] = list(own.items())
            await send(message)

        with log_context(request_id=request_id):
            try:
                await self._app(scope, receive, send_with_headers)
            except Exception:
                _log.exception("a request failed")
                if status:
                    raise
                problem = Problem(500, f"The service failed. Its log has the cause, under {request_id}.")
                await problem_response(problem)(scope, receive, send_with_headers)
            finally:
                self._record(scope, method, status, time.monotonic() - began)

    def _record(self, scope: Scope, method: str, status: int, seconds: float) -> None:
        self._metrics.observe(method, getattr(scope.get("route"), "path_format", "other"), status, seconds)
        level = logging.DEBUG if method in ("GET", "HEAD") and status < 400 else logging.INFO
        if _log.isEnabledFor(level):
            # The query is left out: a callback's URL may hold a token.
            fields = {"method": method, "path": scope["path"][:300], "status": status}
            fields["author"] = scope["state"].get("author")
            job_id = scope.get("path_params", {}).get("id", "")[:36] or None
            _log.log(level, "request", extra=fields | {"seconds": round(seconds, 4), "job_id": job_id})


def _request_id(scope: Scope) -> str:
    for name, value in scope["headers"]:
        if name == b"x-request-id" and _REQUEST_ID.fullmatch(value):
            return str(value.decode())
    return secrets.token_hex(12)
