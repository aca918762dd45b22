"""A client for the HTTP service."""

import json
import math
import random
import time
import uuid
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from itertools import count
from os import PathLike
from typing import Any, Self, TypeVar
from urllib.parse import quote

import httpx
from pydantic import BaseModel, ValidationError

from meetpass.api import ScenarioSource, TimetableSource
from meetpass.errors import FieldError, MeetpassError
from meetpass.formats.scenario_file import read_scenario_file
from meetpass.formats.text import read_file
from meetpass.formats.timetable_file import read_timetable
from meetpass.jobs.job import Job, JobPage, Status
from meetpass.robustness.answer import RUNS, Simulation
from meetpass.timetable.result import Check, Result

M = TypeVar("M", bound=BaseModel)

_PASSING = (408, 429, 502, 503, 504)
_LONGEST_PAUSE_S = 30
_POLL_S = 25


class ServiceError(MeetpassError):
    """The service refused a request, or could not be reached, in which case `status` is `None`."""

    def __init__(self, status: int | None, detail: str, errors: Sequence[FieldError] = ()) -> None:
        super().__init__(status, detail, errors)
        self.status = status
        self.detail = detail
        self.errors = list(errors)
        """Each fault's path and cause, for a 422."""

    def __str__(self) -> str:
        summary = self.detail if self.status is None else f"{self.status}: {self.detail}"
        return "\n".join([summary, *map(str, self.errors)]) if len(self.errors) > 1 else summary


class Client:
    """Calls a meetpass service. It may be shared between threads.

    A request is tried again, up to `retries` times, when the service is unreachable, busy or slower than
    `timeout_s`. That never makes a second job. Every method raises `ServiceError` when it gives up.
    """

    def __init__(
        self,
        url: str = "http://127.0.0.1:8000",
        api_key: str | None = None,
        *,
        timeout_s: float = 90,
        retries: int = 6,
    ) -> None:
        if not url.lower().startswith(("http://", "https://")):
            raise ValueError("url must start with http:// or https://")
        key = (api_key or "").strip()
        if not key.isprintable():
            raise ValueError("api_key must not contain control characters")
        headers = {b"Authorization": f"Bearer {key}".encode()} if key else {}
        self._http = httpx.Client(base_url=url, headers=headers)
        self._timeout_s = timeout_s
        self._retries = retries

    def submit(
        self, scenario: ScenarioSource, *, idempotency_key: str | None = None, callback_url: str | None = None
    ) -> Job:
        """Queue a scenario. Give an `idempotency_key` to make a repeat safe after this process has ended."""
        return self._order("/v1/jobs", _scenario(scenario), idempotency_key, callback_url)

    def job(self, job: Job | str) -> Job:
        """The job as it is now."""
        return self._call(Job, "GET", _path(job))

    def jobs(self, search: str = "", *, status: Status | None = None) -> Iterator[Job]:
        """This key's jobs, newest first: all, or those with each word of `search` in their name or note."""
        params = {"q": search} | ({"status": status} if status else {})
        return self._pages(JobPage, "/v1/jobs", params)

    def label(self, job: Job | str, *, name: str | None = None, note: str | None = None) -> Job:
        """Give a job another name, a note, or both. Empty text clears one."""
        labels = {key: text for key, text in (("name", name), ("note", note)) if text is not None}
        return self._call(Job, "PATCH", _path(job), labels)

    def wait(
        self,
        job: Job | str,
        timeout_s: float | None = None,
        *,
        on_progress: Callable[[Job], None] | None = None,
    ) -> Job:
        """The job once it has ended, in whichever way. Raises `TimeoutError` after `timeout_s`.

        `on_progress` gets the job about once a second until then.
        """
        deadline = time.monotonic() + (math.inf if timeout_s is None else timeout_s)
        step: float = 1 if on_progress else _POLL_S
        while True:
            wait = round(min(step, max(0, deadline - time.monotonic())), 3)
            try:
                now = self._call(Job, "GET", _path(job), params={"wait": wait}, extra_s=wait)
            except ServiceError as error:
                if error.status != 422 or not wait:
                    raise
                step = wait / 2  # the service allows less
                continue
            if now.ended:
                return now
            if on_progress:
                on_progress(now)
            if time.monotonic() >= deadline:
                raise TimeoutError(f"job {now.id} is still {now.status} after {timeout_s:g} s")

    def result(self, job: Job | str) -> Result:
        """The result, or the best so far. The error's status is 409 when there is none."""
        return self._call(Result, "GET", f"{_path(job)}/result")

    def simulate(self, job: Job | str, *, runs: int = RUNS, seed: int = 0) -> Simulation:
        """How late the job's trains are, over `runs` days with its scenario's `primary_delays`."""
        return self._call(Simulation, "GET", f"{_path(job)}/simulation", params={"runs": runs, "seed": seed})

    def cancel(self, job: Job | str) -> Job:
        """Stop a job, keeping its best timetable so far."""
        return self._call(Job, "POST", f"{_path(job)}/cancel")

    def replan(
        self,
        job: Job | str,
        disruption: Mapping[str, Any],
        *,
        idempotency_key: str | None = None,
        callback_url: str | None = None,
    ) -> Job:
        """Queue a new job that revises this one's timetable."""
        return self._order(f"{_path(job)}/replan", disruption, idempotency_key, callback_url)

    def check(self, scenario: ScenarioSource, timetable: TimetableSource) -> Check:
        """Every rule of a scenario that a timetable breaks, and the timetable's metrics."""
        if isinstance(timetable, str | PathLike):
            timetable = read_timetable(read_file(timetable))
        trains = timetable.timetable if isinstance(timetable, Result) else timetable
        return self._call(Check, "POST", "/v1/check", {"scenario": _scenario(scenario), "timetable": trains})

    def close(self) -> None:
        self._http.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _order(self, path: str, body: object, idempotency_key: str | None, callback_url: str | None) -> Job:
        headers = {b"Idempotency-Key": (idempotency_key or str(uuid.uuid4())).encode()}
        params = {} if callback_url is None else {"callback_url": callback_url}
        return self._call(Job, "POST", path, body, headers=headers, params=params)

    def _pages(self, model: type[JobPage], path: str, params: Mapping[str, Any]) -> Iterator[Any]:
        cursor: str | None = ""
        while cursor is not None:
            page = self._call(model, "GET", path, params={**params, "cursor": cursor, "limit": 200})
            yield from page.items
            cursor = page.next_cursor

    def _call(
        self, model: type[M], method: str, path: str, body: object = None, extra_s: float = 0, **options: Any
    ) -> M:
        content = None if body is None else json.dumps(body, default=_plain)
        timeout = httpx.Timeout(self._timeout_s + extra_s, connect=min(self._timeout_s, 10))
        request = self._http.build_request(method, path, content=content, timeout=timeout, **options)
        if content is not None:
            request.headers["Content-Type"] = "application/json"
        response = self._send(request)
        if not response.is_success:
            raise _refusal(response)
        try:
            return model.model_validate_json(response.content)
        except ValidationError:
            raise ServiceError(
                response.status_code, f"{self._place} does not answer as meetpass does"
            ) from None

    def _send(self, request: httpx.Request) -> httpx.Response:
        for retry in count():
            last, pause = retry >= self._retries, 0.25 * 2 ** min(retry, 8)
            try:
                response = self._http.send(request)
                if last or response.status_code not in _PASSING:
                    break
                with suppress(KeyError, ValueError):
                    pause = max(pause, int(response.headers["Retry-After"]))
            except httpx.RequestError as error:
                if last or isinstance(error, httpx.LocalProtocolError):
                    raise ServiceError(
                        None, f"cannot reach {self._place}: {str(error) or 'timed out'}"
                    ) from error
            time.sleep(min(pause, _LONGEST_PAUSE_S) * random.uniform(1, 1.25))
        return response

    @property
    def _place(self) -> str:
        return str(self._http.base_url.copy_with(userinfo=b""))


def _scenario(source: ScenarioSource) -> object:
    return read_scenario_file(source) if isinstance(source, str | PathLike) else source


def _plain(value: object) -> object:
    if isinstance(value, BaseModel):
        return value.model_dump(mode="json", exclude_unset=True)
    if isinstance(value, Mapping):
        return dict(value)
    raise TypeError(f"a {type(value).__name__} cannot be sent as JSON")


def _path(job: Job | str) -> str:
    return f"/v1/jobs/{quote(job if isinstance(job, str) else job.id, safe='')}"


def _refusal(response: httpx.Response) -> ServiceError:
    try:
        problem = response.json()
        errors = [FieldError(error["path"], error["message"]) for error in problem.get("errors", ())]
        return ServiceError(response.status_code, str(problem["detail"]), errors)
    except (ValueError, KeyError, TypeError, AttributeError):  # a proxy's own page, say
        return ServiceError(response.status_code, response.reason_phrase)
