"""Calling a job's `callback_url`, as Standard Webhooks (standardwebhooks.com) specifies."""

import asyncio
import base64
import hmac
import json
import logging
import os
import threading
import time
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime
from functools import cached_property
from http import HTTPStatus
from ssl import SSLContext
from typing import TYPE_CHECKING

from pydantic import SecretStr

from meetpass.errors import InvalidInput
from meetpass.jobs.errors import DatabaseUnavailable
from meetpass.jobs.job import JobEvent
from meetpass.jobs.logs import log_context
from meetpass.jobs.outbox import DueCallback, Outbox
from meetpass.jobs.settings import Settings, signing_key

if TYPE_CHECKING:
    import httpx  # slow to load, and many workers never call anyone

TIMEOUT_S = 20.0
"""For the whole call, so that a receiver that answers byte by byte holds nothing up."""

_AT_ONCE = 16
_log = logging.getLogger("meetpass.callbacks")


def signature(key: bytes, message_id: str, timestamp: int, body: bytes) -> str:
    digest = hmac.digest(key, f"{message_id}.{timestamp}.".encode() + body, "sha256")
    return f"v1,{base64.b64encode(digest).decode()}"


def warn_of_signing_faults(settings: Settings) -> None:
    secrets = _secrets(settings)
    if settings.callback_hosts and not secrets:
        _log.warning("callbacks are not signed: set MEETPASS_CALLBACK_SECRET")
    for name, secret in secrets.items():
        if signing_key(secret) == os.fsencode(secret.get_secret_value()):
            _log.warning(
                "%s is not base64, so its text is the key. Standard Webhooks libraries make another key of "
                "that text: give them whsec_ followed by its base64, which is the same key",
                name,
            )


class Caller:
    def __init__(self, outbox: Outbox, settings: Settings) -> None:
        self._outbox = outbox
        self._settings = settings
        self._lines = threading.Semaphore(_AT_ONCE)

    def start_due_calls(self) -> None:
        """Make each call that is due in a thread of its own."""
        while self._lines.acquire():
            call = None
            try:
                call = self._outbox.claim(hold_s=TIMEOUT_S + 5)
            finally:
                if call is None:
                    self._lines.release()
            if call is None:
                return
            threading.Thread(target=self._make_and_hang_up, args=(call,), daemon=True).start()

    def make(self, call: DueCallback) -> None:
        """Make one call and record how it went."""
        from meetpass.jobs.callback_url import check_callback_url

        status, error, asked_s = None, None, 0.0
        try:
            check_callback_url(call.url, self._settings.callback_hosts)
            answer = asyncio.run(self._post(call))
            status, asked_s = answer.status_code, _seconds(answer.headers.get("retry-after", ""))
            if not answer.is_success:
                error = f"the receiver answered {status}"
        except InvalidInput as invalid:
            error = f"the URL {invalid.errors[0].message}"
        except TimeoutError:
            error = f"no answer within {TIMEOUT_S:g} s"
        except Exception as failure:
            error = f"{type(failure).__name__}: {failure}"
        outcome = self._outbox.settle(call, error, retry=status != HTTPStatus.GONE, asked_s=asked_s)
        level = logging.INFO if error is None else logging.WARNING
        _log.log(level, "callback %s", outcome, extra={"call": call.number, "cause": error})

    def _make_and_hang_up(self, call: DueCallback) -> None:
        with log_context(job_id=call.job.id, request_id=call.request_id):
            try:
                self.make(call)
            except DatabaseUnavailable as error:
                _log.warning("callback not recorded, so it will be repeated", extra={"cause": error.cause})
            finally:
                self._lines.release()

    async def _post(self, call: DueCallback) -> "httpx.Response":
        """The answer, with its body unread."""
        import httpx

        job = call.job
        event = JobEvent.model_validate(
            {"type": f"job.{job.status}", "timestamp": job.finished_at, "data": job}
        )
        body = json.dumps(event.model_dump(mode="json")).encode()
        message_id, timestamp = f"msg_{call.job.id}", int(time.time())
        headers = {
            "content-type": "application/json",
            "user-agent": "meetpass",
            "webhook-id": message_id,
            "webhook-timestamp": str(timestamp),
        }
        if keys := [signing_key(secret) for secret in _secrets(self._settings).values()]:
            headers["webhook-signature"] = " ".join(
                signature(key, message_id, timestamp, body) for key in keys
            )
        async with (
            httpx.AsyncClient(
                verify=self._tls, trust_env=False, follow_redirects=False, timeout=None
            ) as client,
            asyncio.timeout(TIMEOUT_S),
            client.stream("POST", call.url, content=body, headers=headers) as response,
        ):
            return response

    @cached_property
    def _tls(self) -> SSLContext:
        import httpx

        return httpx.create_ssl_context()


def _secrets(settings: Settings) -> dict[str, SecretStr]:
    named = {
        "MEETPASS_CALLBACK_SECRET": settings.callback_secret,
        "MEETPASS_CALLBACK_PREVIOUS_SECRET": settings.callback_previous_secret,
    }
    return {name: secret for name, secret in named.items() if secret}


def _seconds(retry_after: str) -> float:
    """The header holds a number of seconds or a date. Anything else asks for no pause."""
    if retry_after.isdecimal():
        return float(retry_after)
    try:
        date = parsedate_to_datetime(retry_after)
        return (date.replace(tzinfo=date.tzinfo or UTC) - datetime.now(UTC)).total_seconds()
    except (ValueError, OverflowError):
        return 0
