"""Turns each kind of exception into its status and problem details."""

import logging

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect
from starlette.routing import Match

from meetpass.errors import FieldError, InvalidInput, MeetpassError, pointer
from meetpass.jobs.errors import (
    DatabaseUnavailable,
    DayIsFull,
    DayNotFound,
    IdempotencyConflict,
    JobNotFound,
    TooManyDays,
    TooManyQueued,
)
from meetpass_service.problems import MEDIA_TYPE, Problem

_HEADERS = {401: {"WWW-Authenticate": "Bearer"}, 429: {"Retry-After": "5"}, 503: {"Retry-After": "2"}}
_log = logging.getLogger("meetpass.http")


def add_error_handlers(app: FastAPI) -> None:
    for kind in (Problem, MeetpassError, HTTPException, RequestValidationError, ClientDisconnect):
        app.add_exception_handler(kind, _answer)


def problem_response(problem: Problem) -> Response:
    body = problem.details().model_dump_json()
    return Response(body, problem.status, _HEADERS.get(problem.status), MEDIA_TYPE)


async def _answer(request: Request, error: Exception) -> Response:
    if isinstance(error, HTTPException) and error.status_code == 405:
        allowed = ", ".join(_allowed_methods(request)) if error.headers else "GET, HEAD"
        response = problem_response(Problem(405, f"This path takes {allowed}."))
        response.headers["Allow"] = allowed
        return response
    return problem_response(_problem(error))


def _problem(error: Exception) -> Problem:
    match error:
        case Problem():
            return error
        case InvalidInput():
            return Problem.listing(error.errors)
        case RequestValidationError():
            return Problem.listing(
                [FieldError(pointer(fault["loc"][1]), _plain(fault["msg"])) for fault in error.errors()]
            )
        case JobNotFound():
            return Problem(404, "There is no such job.")
        case DayNotFound():
            return Problem(404, "There is no such day.")
        case DayIsFull():
            return Problem(409, f"The events were not stored: {error}.")
        case TooManyDays():
            return Problem(429, f"No day was opened: {error}. Delete some.")
        case IdempotencyConflict():
            return Problem.invalid("/Idempotency-Key", "was used before for a different request")
        case TooManyQueued():
            return Problem(429, f"{error}. Wait for some to end, or cancel them.")
        case DatabaseUnavailable():
            _log.warning("the database is unavailable", extra={"cause": error.cause})
            return Problem(503, "The database is unavailable. Try again shortly.")
        case HTTPException(status_code=404, detail="Not Found"):
            return Problem(404, "There is nothing at this path. /docs lists the routes.")
        case HTTPException():
            return Problem(error.status_code, error.detail)
        case ClientDisconnect():
            return Problem(400, "The connection was closed before the body ended.")
    raise error


def _plain(message: str) -> str:
    for subject in ("Input should", "String should"):
        message = message.replace(subject, "must")
    return message.removeprefix("Value error, ").partition(", unable to parse")[0]


def _allowed_methods(request: Request) -> list[str]:
    """Starlette would name only the methods of the first route with this path."""
    methods = [
        method
        for method in ("GET", "POST", "PATCH", "DELETE")
        if any(
            route.matches({**request.scope, "method": method})[0] is Match.FULL
            for route in request.app.routes
        )
    ]
    return [*methods, "HEAD"] if "GET" in methods else methods
