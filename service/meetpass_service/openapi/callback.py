"""The call that a worker makes to a job's `callback_url`, as an OpenAPI callback."""

from typing import Any

from meetpass_service.routes.describing import reference


def job_ended(example_job: dict[str, Any]) -> dict[str, Any]:
    example = {"type": "job.succeeded", "timestamp": example_job["finished_at"], "data": example_job}
    retry_after = {
        "description": "Seconds or an HTTP date. The next call comes no sooner, up to a day.",
        "schema": {"type": "string"},
    }
    operation = {
        "summary": "The job has ended",
        "description": "A call as Standard Webhooks specifies. It may arrive more than once.",
        "parameters": [
            _header("webhook-id", "string", "`msg_` and the job's id. Use it to drop repeats."),
            _header("webhook-timestamp", "integer", "When this call was made, in Unix seconds."),
            _header(
                "webhook-signature",
                "string",
                "For each of the service's secrets, `v1,` and the base64 HMAC-SHA256 of `id.timestamp.body`, "
                "with a space between. Absent if it has none.",
                required=False,
            ),
        ],
        "requestBody": {
            "required": True,
            "content": {"application/json": {"schema": reference("JobEvent"), "example": example}},
        },
        "responses": {
            "2XX": {"description": "Delivered, if it comes within 20 s."},
            "410": {"description": "The call is not made again."},
            "default": {
                "description": "The call is made again later. A redirect is not followed.",
                "headers": {"Retry-After": retry_after},
            },
        },
    }
    return {"{$request.query.callback_url}": {"post": operation}}


def _header(name: str, kind: str, meaning: str, required: bool = True) -> dict[str, Any]:
    return {
        "name": name,
        "in": "header",
        "required": required,
        "description": meaning,
        "schema": {"type": kind},
    }
