"""Short ways for a route to say what it takes and answers, where FastAPI cannot see it."""

import datetime
from typing import Annotated, Any

from fastapi import Path, Query, Response

from meetpass_service.problems import MEDIA_TYPE

Responses = dict[int | str, dict[str, Any]]

JobId = Annotated[str, Path(alias="id", description="The job's id.")]
Cursor = Annotated[
    str | None, Query(description="The `next_cursor` of the page before; empty for the first.")
]

_MEANINGS = {
    401: "The service has keys, and the request has none of them.",
    403: "The key is read-only. Or the service has no keys, and the request came from another site or host name.",
    404: "There is no such job, day or train for this key.",
    408: "The body stopped coming.",
    409: "The job has no result, or no timetable, to answer with. Or the day has as many revisions as it may.",
    413: "The body is too large.",
    415: "The body is compressed, or is a form.",
    422: "The request has faults. `errors` gives the path and the cause of each.",
    429: "This key, or its team, has as many jobs queued, or as many days, as it may.",
    503: "The database is away, or the service is busy. Try again after `Retry-After` seconds.",
}

BODY_PROBLEMS = (408, 413, 415, 422)


class JsonText(Response):
    """A document that is JSON already."""

    media_type = "application/json"


def reference(name: str) -> dict[str, str]:
    return {"$ref": f"#/components/schemas/{name}"}


def problems(*statuses: int) -> Responses:
    content = {MEDIA_TYPE: {"schema": reference("ProblemDetails")}}
    retry = {"headers": {"Retry-After": {"description": "Seconds to wait.", "schema": {"type": "integer"}}}}
    return {
        status: {
            "description": _MEANINGS[status],
            "content": content,
            **(retry if status in (429, 503) else {}),
        }
        for status in statuses
    }


def takes(schema: str) -> dict[str, Any]:
    """For `openapi_extra`: a body that the route reads itself.

    YAML is not listed with the schema, which would refuse the unquoted ids that it may have, such as `7`.
    """
    content = {"application/json": {"schema": reference(schema)}}
    description = "JSON, or the same document as `application/yaml`."
    return {"requestBody": {"required": True, "description": description, "content": content}}


def gives(description: str, *names: str) -> Responses:
    schema = reference(*names) if len(names) == 1 else {"anyOf": list(map(reference, names))}
    return {200: {"description": description, "content": {"application/json": {"schema": schema}}}}


def gives_file(description: str, media_type: str) -> Responses:
    schema = {"type": "string", "contentMediaType": media_type}
    return {200: {"description": description, "content": {media_type: {"schema": schema}}}}


OneDate = Annotated[
    datetime.date | None,
    Query(
        description="With calendars: only this date's trains, and those still running from the night before."
    ),
]
