"""How much traffic a line can carry."""

from fastapi import APIRouter, Response

from meetpass.jobs.job import Job
from meetpass_service import intake
from meetpass_service.routes.describing import BODY_PROBLEMS, OneDate, problems, takes
from meetpass_service.routes.ordering import ACCEPTED, Ordered

router = APIRouter(tags=["Jobs"], responses=problems(401, 403, *BODY_PROBLEMS, 429, 503))


@router.post(
    "/v1/capacity",
    summary="Work out a line's capacity",
    status_code=202,
    response_model=Job,
    responses=ACCEPTED,
    openapi_extra=takes("Scenario"),
)
async def submit_capacity(order: Ordered, date: OneDate = None) -> Response:
    """Queue a job that finds the shortest period at which one train of each service can repeat for ever.

    Follow it like any other. Its `result` is a Capacity.
    """
    service = order.caller.service
    async with service.receiver.body(order.caller.request) as body:
        lane, limits = service.lane_for(body), service.settings.limits
        admitted = await lane.queue(intake.admit_scenario, body, limits, date)
        return await order.place(admitted, kind="capacity")
