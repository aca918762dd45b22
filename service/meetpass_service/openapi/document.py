"""What FastAPI makes of the routes, completed with the schemas of the documents and with examples."""

import json
from collections.abc import Iterator
from importlib.metadata import version
from pathlib import Path
from typing import Any

from fastapi import FastAPI
from pydantic.json_schema import GenerateJsonSchema, models_json_schema

from meetpass.displib.documents import DisplibProblem, DisplibResult
from meetpass.formats.scenario_schema import scenario_schema
from meetpass.jobs.day import Plan
from meetpass.jobs.job import Job, JobEvent
from meetpass.periodic.answer import Capacity
from meetpass.physics.profile import SpeedProfile
from meetpass.robustness.answer import Simulation
from meetpass.scenario.disruption import DayEvents, Disruption
from meetpass.timetable.result import Check, Result
from meetpass.timetable.running_times import RunningTimes
from meetpass.timetable.utilisation import Utilisation
from meetpass_service.day_intake import DayRequest, Published
from meetpass_service.imports import (
    FeedImport,
    FeedRoutes,
    FeedStops,
    LineImport,
    ProfileRequest,
    TableOutline,
    TimetableImport,
)
from meetpass_service.intake import CheckRequest, JobLabels
from meetpass_service.openapi.callback import job_ended
from meetpass_service.problems import ProblemDetails
from meetpass_service.routes import ROUTERS
from meetpass_service.sketches import DiagramRequest

_SCHEMAS = "#/components/schemas/"
_DESCRIPTION = """\
Plans trains on a single-track railway.

Post a scenario to `/v1/jobs`, get the job with `?wait=60` until it has ended, and read its `result`.
To dispatch, open a day at `/v1/days`, post its `events`, and follow its `stream`.
Bodies may be JSON or YAML. Errors are problem details (RFC 9457). Every answer has an `X-Request-ID`.
Answers may gain fields in later releases, so ignore those that you do not know.
"""
_KEY = {
    "type": "http",
    "scheme": "bearer",
    "description": "One of the service's `MEETPASS_API_KEYS` or `MEETPASS_TEAM_KEYS`, if it has any.",
}


class _Schemas(GenerateJsonSchema):
    def field_title_should_be_set(self, schema: Any) -> bool:
        return False


def openapi_document() -> dict[str, Any]:
    app = FastAPI(
        title="meetpass",
        version=version("meetpass"),
        description=_DESCRIPTION,
        generate_unique_id_function=lambda route: route.name,
    )
    for router in ROUTERS:
        app.include_router(router)
    document = app.openapi()
    schemas = document["components"]["schemas"] | _document_schemas()
    for unused in ("HTTPValidationError", "ValidationError"):
        schemas.pop(unused, None)
    document["components"] = {"schemas": dict(sorted(schemas.items())), "securitySchemes": {"key": _KEY}}
    examples = json.loads((Path(__file__).parent / "examples.json").read_bytes())
    examples["DiagramRequest"] = examples["CheckRequest"]
    document["components"]["callbacks"] = {"jobEnded": job_ended(examples["Job"])}
    for path, operations in document["paths"].items():
        for operation in operations.values():
            _complete(operation, examples)
            _share_problems(operation["responses"], document["components"].setdefault("responses", {}))
            if any(parameter["name"] == "callback_url" for parameter in operation.get("parameters", ())):
                operation["callbacks"] = {"jobEnded": {"$ref": "#/components/callbacks/jobEnded"}}
            if path.startswith("/v1/"):
                operation["security"] = [{"key": []}, {}]
    return document


def _document_schemas() -> dict[str, Any]:
    read = (
        CheckRequest,
        DiagramRequest,
        DisplibProblem,
        JobLabels,
        Disruption,
        DayRequest,
        DayEvents,
        Published,
        ProfileRequest,
    )
    written = (
        Capacity,
        Check,
        DisplibResult,
        Job,
        JobEvent,
        Plan,
        ProblemDetails,
        Result,
        RunningTimes,
        Simulation,
        SpeedProfile,
        Utilisation,
    )
    imported = (FeedImport, FeedRoutes, FeedStops, LineImport, TableOutline, TimetableImport)
    _, schema = models_json_schema(
        [
            *((model, "validation") for model in read),
            *((model, "serialization") for model in (*written, *imported)),
        ],
        ref_template=_SCHEMAS + "{model}",
        schema_generator=_Schemas,
    )
    # A body is read like a scenario file, whose baseline may also be CSV text.
    of_file = json.loads(scenario_schema().replace("#/$defs/", _SCHEMAS))
    schema["$defs"]["Scenario"]["properties"] = of_file["properties"]
    return dict(schema["$defs"])


def _complete(operation: dict[str, Any], examples: dict[str, Any]) -> None:
    responses = operation["responses"]
    if "application/json" in responses.get("422", {}).get("content", {}):
        del responses["422"]  # FastAPI's own, on a route whose parameters cannot be wrong
    operation["responses"] = dict(sorted(responses.items()))
    for parameter in operation.get("parameters", ()):
        schema = parameter["schema"]
        schema.update(schema.pop("anyOf", [{}])[0])  # a parameter is left out, never null
        schema.pop("title", None)
        schema.pop("description", None)
    for name, content in _json_contents(operation):
        if name in examples:
            content["example"] = examples[name]


def _share_problems(responses: dict[str, Any], shared: dict[str, Any]) -> None:
    for status in responses:
        if int(status) >= 400:
            shared[f"Problem{status}"] = responses[status]
            responses[status] = {"$ref": f"#/components/responses/Problem{status}"}


def _json_contents(operation: dict[str, Any]) -> Iterator[tuple[str, dict[str, Any]]]:
    """Each body that takes an example, with the name of its schema."""
    answers = [
        answer for status, answer in operation["responses"].items() if status in ("200", "201", "202", "422")
    ]
    for message in (operation.get("requestBody", {}), *answers):
        for media_type, content in message.get("content", {}).items():
            if media_type.endswith("json"):
                yield (
                    content["schema"].get("anyOf", [content["schema"]])[0].get("$ref", "").rpartition("/")[2],
                    content,
                )
