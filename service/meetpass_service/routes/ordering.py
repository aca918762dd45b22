"""What every route that makes a job has in common."""

import logging
from dataclasses import dataclass
from typing import Annotated

from fastapi import Depends, Header, Query, Response

from meetpass.jobs.job import StoredKind
from meetpass.jobs.store import Submission
from meetpass_service.intake import Admitted
from meetpass_service.routes.describing import JsonText, Responses
from meetpass_service.service import Caller, LetIn

ACCEPTED: Responses = {
    202: {
        "description": "The job: new, or the one that an earlier request with this `Idempotency-Key` made.",
        "headers": {"Location": {"description": "The job's path.", "schema": {"type": "string"}}},
    }
}

IdempotencyKey = Annotated[
    str | None,
    Header(
        alias="Idempotency-Key",
        min_length=1,
        max_length=255,
        description="Makes a retry safe: the same key and request give the same job or day.",
    ),
]

_log = logging.getLogger("meetpass.http")


@dataclass(frozen=True, slots=True)
class JobOrder:
    """How a caller wants a new job to be handled."""

    caller: Caller
    idempotency_key: str | None
    callback_url: str | None = None

    def submission(self, admitted: Admitted, kind: StoredKind, parent_id: str | None = None) -> Submission:
        return Submission(
            scenario=admitted.scenario,
            time_limit_s=admitted.time_limit_s,
            kind=kind,
            name=admitted.name,
            request=admitted.request,
            owner=self.caller.owner,
            author=self.caller.holder.name,
            parent_id=parent_id,
            callback_url=self.callback_url,
            idempotency_key=self.idempotency_key,
            request_id=self.caller.request.state.request_id,
        )

    async def place(
        self, admitted: Admitted, parent_id: str | None = None, kind: StoredKind = "solve"
    ) -> Response:
        service = self.caller.service
        accepted = await service.threads.write(
            service.store.submit, self.submission(admitted, kind, parent_id)
        )
        if accepted.created:
            service.broker.announce(accepted.queue)
            _log.info("job accepted", extra={"job_id": accepted.job.id, "queue": accepted.queue})
        return JsonText(accepted.job.model_dump_json(), 202, {"Location": f"/v1/jobs/{accepted.job.id}"})


async def _order(
    caller: LetIn,
    idempotency_key: IdempotencyKey = None,
    callback_url: Annotated[
        str | None,
        Query(description="Called when the job ends. Its host must be one that the service allows."),
    ] = None,
) -> JobOrder:
    if callback_url is not None:
        from meetpass.jobs.callback_url import check_callback_url  # only callbacks need its httpx

        check_callback_url(callback_url, caller.service.settings.callback_hosts)
    return JobOrder(caller, idempotency_key, callback_url)


Ordered = Annotated[JobOrder, Depends(_order)]
