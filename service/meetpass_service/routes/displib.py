"""Dispatching problems in the DISPLIB format."""

from fastapi import APIRouter, Response

from meetpass.jobs.job import Job
from meetpass_service import intake
from meetpass_service.routes.describing import BODY_PROBLEMS, problems, takes
from meetpass_service.routes.ordering import ACCEPTED, Ordered

router = APIRouter(tags=["Jobs"], responses=problems(401, 403, *BODY_PROBLEMS, 429, 503))


@router.post(
    "/v1/displib",
    summary="Submit a DISPLIB problem",
    status_code=202,
    response_model=Job,
    responses=ACCEPTED,
    openapi_extra=takes("DisplibProblem"),
)
async def submit_displib(order: Ordered) -> Response:
    """Validate a problem and queue it to be solved. The body may also be a `.json.gz` file, sent as it is.

    Follow the job like any other. Its `format` is `displib`, and its `result` is a DisplibResult.
    """
    service, settings = order.caller.service, order.caller.service.settings
    async with service.receiver.body(order.caller.request) as body:
        lane = service.lane_for(body)
        admitted = await lane.queue(intake.admit_displib, body, settings.limits, settings.max_body_bytes)
        return await order.place(admitted, kind="displib")
