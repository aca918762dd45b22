"""A client for the HTTP service."""

import datetime
import json
import math
import random
import time
import uuid
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import closing, suppress
from itertools import count
from os import PathLike
from typing import Any, Literal, Self, TypeVar
from urllib.parse import quote

import httpx
from pydantic import BaseModel, ValidationError

from meetpass.api import ScenarioSource, TimetableSource
from meetpass.displib.documents import DisplibProblem, DisplibResult
from meetpass.errors import FieldError, MeetpassError
from meetpass.formats.displib_file import read_displib
from meetpass.formats.scenario_file import read_scenario_file
from meetpass.formats.text import read_file
from meetpass.formats.timetable_file import read_timetable
from meetpass.jobs.day import Day, DayPage, LogEntry, LogPage, Plan, Receipt
from meetpass.jobs.job import Job, JobPage, Status
from meetpass.jobs.keys import KeyHolder
from meetpass.periodic.answer import Capacity
from meetpass.robustness.answer import RUNS, Simulation
from meetpass.scenario.given_timetable import GivenTimetable
from meetpass.timetable.one_date import DateSource
from meetpass.timetable.result import Check, Result
from meetpass.timetable.utilisation import Utilisation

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
    `timeout_s`. That never makes a second job, day or revision. Every method raises `ServiceError` when it gives up.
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
        self,
        scenario: ScenarioSource,
        *,
        idempotency_key: str | None = None,
        callback_url: str | None = None,
        date: DateSource | None = None,
    ) -> Job:
        """Queue a scenario. Give an `idempotency_key` to make a repeat safe after this process has ended."""
        return self._order("/v1/jobs", _scenario(scenario), idempotency_key, callback_url, date)

    def job(self, job: Job | str) -> Job:
        """The job as it is now."""
        return self._call(Job, "GET", _path(job))

    def jobs(self, search: str = "", *, status: Status | None = None) -> Iterator[Job]:
        """The jobs of this key or its team, newest first, that have each word of `search` in their name or note."""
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
        for now in self._polls(Job, _path(job), {}, 1 if on_progress else _POLL_S, timeout_s):
            if now.ended:
                return now
            if on_progress:
                on_progress(now)
        raise TimeoutError(f"job {now.id} is still {now.status} after {timeout_s:g} s")

    def result(self, job: Job | str) -> Result:
        """The result, or the best so far. The error's status is 409 when there is none."""
        return self._call(Result, "GET", f"{_path(job)}/result")

    def simulate(
        self, job: Job | str, *, runs: int = RUNS, seed: int = 0, date: DateSource | None = None
    ) -> Simulation:
        """How late the job's trains are, over `runs` days with its scenario's `primary_delays`."""
        params = {"runs": runs, "seed": seed} | _on(date)
        return self._call(Simulation, "GET", f"{_path(job)}/simulation", params=params)

    def utilisation(self, job: Job | str, *, date: DateSource | None = None) -> Utilisation:
        """How full each section is in each hour of the job's timetable."""
        return self._call(Utilisation, "GET", f"{_path(job)}/utilisation", params=_on(date))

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
        date: DateSource | None = None,
    ) -> Job:
        """Queue a new job that revises this one's timetable. Calendars need the `date`."""
        return self._order(f"{_path(job)}/replan", disruption, idempotency_key, callback_url, date)

    def check(
        self, scenario: ScenarioSource, timetable: TimetableSource, *, date: DateSource | None = None
    ) -> Check:
        """Every rule of a scenario that a timetable breaks, and the timetable's metrics."""
        body = {"scenario": _scenario(scenario), "timetable": _timetable(timetable)}
        return self._call(Check, "POST", "/v1/check", body, params=_on(date))

    def submit_capacity(
        self,
        scenario: ScenarioSource,
        *,
        idempotency_key: str | None = None,
        callback_url: str | None = None,
        date: DateSource | None = None,
    ) -> Job:
        """Queue a job that works out the line's capacity. `capacity` reads its result."""
        return self._order("/v1/capacity", _scenario(scenario), idempotency_key, callback_url, date)

    def capacity(self, job: Job | str) -> Capacity:
        """The result of a job from `submit_capacity`. The error's status is 409 when there is none."""
        return self._call(Capacity, "GET", f"{_path(job)}/result")

    def submit_displib(
        self,
        problem: DisplibProblem | Mapping[str, Any] | str | PathLike[str],
        *,
        solver: Mapping[str, Any] | None = None,
        idempotency_key: str | None = None,
        callback_url: str | None = None,
    ) -> Job:
        """Queue a DISPLIB problem: its document, or the path of a file, gzipped or not. `displib` reads its result.

        `solver` is as in a scenario, and replaces any that the problem has.
        """
        body = read_displib(read_file(problem)) if isinstance(problem, str | PathLike) else _plain(problem)
        if solver is not None and isinstance(body, dict):
            body["solver"] = solver
        return self._order("/v1/displib", body, idempotency_key, callback_url)

    def displib(self, job: Job | str) -> DisplibResult:
        """The result of a job from `submit_displib`, or the best so far. With none, the error's status is 409."""
        return self._call(DisplibResult, "GET", f"{_path(job)}/result")

    def open_day(
        self,
        job: Job | str | None = None,
        *,
        scenario: ScenarioSource | None = None,
        timetable: TimetableSource | None = None,
        name: str | None = None,
        date: datetime.date | str | None = None,
        timezone: str | None = None,
        past: Literal["assumed", "reported"] | None = None,
        unreported: Sequence[str] | None = None,
        solver: Mapping[str, Any] | None = None,
        change_cost_s: int | None = None,
        notice_s: int | None = None,
        missed_stop_s: int | None = None,
        idempotency_key: str | None = None,
    ) -> Day:
        """Open an operating day on a job's timetable, or on a scenario and a timetable."""
        body = {
            "job": job.id if isinstance(job, Job) else job,
            "scenario": None if scenario is None else _scenario(scenario),
            "timetable": None if timetable is None else _timetable(timetable),
            "name": name,
            "date": date and str(date),
            "timezone": timezone,
            "past": past,
            "unreported": unreported,
            "solver": solver,
            "change_cost_s": change_cost_s,
            "notice_s": notice_s,
            "missed_stop_s": missed_stop_s,
        }
        given = {key: value for key, value in body.items() if value is not None}
        return self._call(Day, "POST", "/v1/days", given, headers=_once(idempotency_key))

    def day(self, day: Day | str) -> Day:
        """The day as it is now."""
        return self._call(Day, "GET", _day_path(day))

    def days(self) -> Iterator[Day]:
        """The days of this key or its team, newest first."""
        return self._pages(DayPage, "/v1/days", {})

    def delete_day(self, day: Day | str) -> None:
        """Remove a day with its log and its plans."""
        self._request("DELETE", _day_path(day))

    def report(self, day: Day | str, events: Mapping[str, Any], *, partial: bool = False) -> Receipt:
        """Tell a day what has happened or been decided. Once this returns, the events are stored.

        With `partial`, bad items are left out, and the receipt lists their faults in `rejected`.
        """
        params = {"partial": "true"} if partial else {}
        return self._call(Receipt, "POST", f"{_day_path(day)}/events", events, params=params)

    def report_trip_updates(self, day: Day | str, feed: bytes) -> Receipt:
        """Tell a day what a GTFS-Realtime feed says. The receipt lists the updates that were left out."""
        return self._call(Receipt, "POST", f"{_day_path(day)}/trip-updates.pb", feed)

    def events(self, day: Day | str, after: int = 0) -> list[LogEntry]:
        """The day's log: what made each revision after this one."""
        return list(self._pages(LogPage, f"{_day_path(day)}/events", {"after": after}))

    def plan(self, day: Day | str, revision: int | None = None, timeout_s: float | None = None) -> Plan:
        """The newest plan. With a `revision`, once one for that or a later revision is final.

        A plan that is `behind` does not answer the day's newest reports. Raises `TimeoutError` after `timeout_s`.
        """
        path = f"{_day_path(day)}/plan"
        if revision is None:
            return self._call(Plan, "GET", path)
        for plan in self._polls(Plan, path, {"revision": revision}, _POLL_S, timeout_s):
            if plan.final and plan.revision >= revision:
                return plan
        raise TimeoutError(f"revision {revision} has no final plan after {timeout_s:g} s")

    def plans(self, day: Day | str, after: int | None = None) -> Iterator[Plan]:
        """The newest plan, or those `after` a `sequence`, and then each new one until the day is deleted.

        A connection that breaks is made again, and goes on from the last plan.
        """
        for connection in count():
            headers = {} if after is None else {"Last-Event-ID": str(after)}
            try:
                response = self._request(
                    "GET", f"{_day_path(day)}/stream", extra_s=15, stream=True, headers=headers
                )
            except ServiceError as error:
                if connection and error.status == 404:
                    return
                raise
            with closing(response), suppress(httpx.RequestError):
                for data in _event_data(response):
                    plan = self._read(Plan, response, data)
                    after = plan.sequence
                    yield plan
            time.sleep(0.25)

    def what_if(
        self,
        day: Day | str,
        events: Mapping[str, Any],
        *,
        idempotency_key: str | None = None,
        callback_url: str | None = None,
    ) -> Job:
        """Queue a job that plans the day as it would be after these events. The day is untouched."""
        return self._order(f"{_day_path(day)}/what-if", events, idempotency_key, callback_url)

    def trip_updates(self, day: Day | str) -> bytes:
        """The newest plan as a GTFS-Realtime feed."""
        return self._request("GET", f"{_day_path(day)}/trip-updates.pb").content

    def key_holder(self) -> KeyHolder:
        """The team and the name of this client's key, and whether it may only read."""
        return self._call(KeyHolder, "GET", "/v1/key")

    def close(self) -> None:
        self._http.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _order(
        self,
        path: str,
        body: object,
        idempotency_key: str | None,
        callback_url: str | None,
        date: DateSource | None = None,
    ) -> Job:
        params = ({} if callback_url is None else {"callback_url": callback_url}) | _on(date)
        return self._call(Job, "POST", path, body, headers=_once(idempotency_key), params=params)

    def _polls(
        self, model: type[M], path: str, params: Mapping[str, Any], step_s: float, timeout_s: float | None
    ) -> Iterator[M]:
        """The answers to one long poll after another, until the time is up."""
        deadline = time.monotonic() + (math.inf if timeout_s is None else timeout_s)
        while True:
            wait = round(min(step_s, max(0, deadline - time.monotonic())), 3)
            try:
                answer = self._call(model, "GET", path, params={**params, "wait": wait}, extra_s=wait)
            except ServiceError as error:
                if error.status != 422 or not wait:
                    raise
                step_s = wait / 2  # the service allows less
                continue
            yield answer
            if time.monotonic() >= deadline:
                return

    def _pages(
        self, model: type[JobPage | DayPage | LogPage], path: str, params: Mapping[str, Any]
    ) -> Iterator[Any]:
        cursor: str | None = ""
        while cursor is not None:
            page = self._call(model, "GET", path, params={**params, "cursor": cursor, "limit": 200})
            yield from page.items
            cursor = page.next_cursor

    def _call(
        self, model: type[M], method: str, path: str, body: object = None, extra_s: float = 0, **options: Any
    ) -> M:
        response = self._request(method, path, body, extra_s, **options)
        return self._read(model, response, response.content)

    def _request(
        self,
        method: str,
        path: str,
        body: object = None,
        extra_s: float = 0,
        stream: bool = False,
        **options: Any,
    ) -> httpx.Response:
        content = body if body is None or isinstance(body, bytes) else json.dumps(body, default=_plain)
        timeout = httpx.Timeout(self._timeout_s + extra_s, connect=min(self._timeout_s, 10))
        request = self._http.build_request(method, path, content=content, timeout=timeout, **options)
        if content is not None:
            request.headers["Content-Type"] = (
                "application/x-protobuf" if content is body else "application/json"
            )
        response = self._send(request, stream)
        if not response.is_success:
            raise _refusal(response)
        return response

    def _read(self, model: type[M], response: httpx.Response, content: bytes) -> M:
        try:
            return model.model_validate_json(content)
        except ValidationError:
            raise ServiceError(
                response.status_code, f"{self._place} does not answer as meetpass does"
            ) from None

    def _send(self, request: httpx.Request, stream: bool) -> httpx.Response:
        for retry in count():
            last, pause = retry >= self._retries, 0.25 * 2 ** min(retry, 8)
            try:
                response = self._http.send(request, stream=stream)
                if not response.is_success:
                    response.read()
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


def _timetable(source: TimetableSource) -> object:
    if isinstance(source, str | PathLike):
        source = read_timetable(read_file(source))
    trains = source.timetable if isinstance(source, Result) else source
    recovery = source.recovery if isinstance(source, Result | GivenTimetable) else None
    return {"timetable": trains, "recovery": recovery} if recovery else trains


def _on(date: DateSource | None) -> dict[str, str]:
    return {} if date is None else {"date": str(date)}


def _once(idempotency_key: str | None) -> dict[bytes, bytes]:
    return {b"Idempotency-Key": (idempotency_key or str(uuid.uuid4())).encode()}


def _event_data(response: httpx.Response) -> Iterator[bytes]:
    """Each whole `data` line. `iter_lines` would also split at the Unicode separators that a name may hold."""
    rest = b""
    for chunk in response.iter_bytes():
        *lines, rest = (rest + chunk).split(b"\n")
        yield from (line.removeprefix(b"data:") for line in lines if line.startswith(b"data:"))


def _plain(value: object) -> object:
    if isinstance(value, BaseModel):
        return value.model_dump(mode="json", exclude_unset=True)
    if isinstance(value, Mapping):
        return dict(value)
    if isinstance(value, datetime.datetime):
        return value.isoformat()
    raise TypeError(f"a {type(value).__name__} cannot be sent as JSON")


def _path(job: Job | str) -> str:
    return f"/v1/jobs/{quote(job if isinstance(job, str) else job.id, safe='')}"


def _day_path(day: Day | str) -> str:
    return f"/v1/days/{quote(day if isinstance(day, str) else day.id, safe='')}"


def _refusal(response: httpx.Response) -> ServiceError:
    try:
        problem = response.json()
        errors = [FieldError(error["path"], error["message"]) for error in problem.get("errors", ())]
        return ServiceError(response.status_code, str(problem["detail"]), errors)
    except (ValueError, KeyError, TypeError, AttributeError):  # a proxy's own page, say
        return ServiceError(response.status_code, response.reason_phrase)
