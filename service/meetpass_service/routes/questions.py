"""Questions that are answered at once, with no job."""

from fastapi import APIRouter, Response

from meetpass_service import intake
from meetpass_service.routes.describing import BODY_PROBLEMS, JsonText, OneDate, gives, problems, takes
from meetpass_service.service import LetIn

router = APIRouter(prefix="/v1", tags=["Without a job"], responses=problems(401, 403, *BODY_PROBLEMS, 503))


@router.post(
    "/check",
    summary="Check a timetable",
    responses=gives("The check, whether or not the timetable is valid.", "Check"),
    openapi_extra=takes("CheckRequest"),
)
async def check_timetable(caller: LetIn, date: OneDate = None) -> Response:
    """Every rule of the scenario that the timetable breaks, and the timetable's metrics."""
    return JsonText(await caller.work_on_body(intake.check, date))


@router.post(
    "/running-times",
    summary="Work out running times",
    responses=gives("The running times.", "RunningTimes"),
    openapi_extra=takes("Scenario"),
)
async def running_times(caller: LetIn) -> Response:
    """Each service's least and greatest time for each section."""
    return JsonText(await caller.work_on_body(intake.running_times))
