"""How full each section is in each hour of a job's timetable."""

from typing import Annotated, Literal

from fastapi import APIRouter, Query, Response

from meetpass import api
from meetpass.timetable.one_date import DateSource
from meetpass_service.exports import Solved
from meetpass_service.routes.describing import JobId, JsonText, OneDate, gives, gives_file, problems
from meetpass_service.routes.files import download, export, picture
from meetpass_service.service import LetIn

router = APIRouter(
    prefix="/v1/jobs/{id}",
    tags=["Profiles and exports"],
    responses=problems(401, 403, 404, 409, 422, 503),
    default_response_class=Response,
)


@router.get(
    "/utilisation",
    summary="Say how full each section is",
    responses=gives("By section and hour.", "Utilisation"),
)
async def get_utilisation(caller: LetIn, job_id: JobId, date: OneDate = None) -> Response:
    """The share of each hour that the trains would take if they were pushed as close as the headways allow.

    With calendars and no `date`, it is for the date with the most trains.
    """
    return JsonText(await export(caller, job_id, _written, date, "json"))


@router.get(
    "/utilisation.csv",
    summary="Export how full each section is",
    responses=gives_file("A row for each section and hour.", "text/csv"),
)
async def get_utilisation_csv(caller: LetIn, job_id: JobId, date: OneDate = None) -> Response:
    """The same figures, for a spreadsheet."""
    return download(await export(caller, job_id, _written, date, "csv"), "utilisation.csv", "text/csv")


@router.get(
    "/utilisation.svg",
    summary="Draw how full each section is",
    responses=gives_file("The picture.", "image/svg+xml"),
)
async def get_utilisation_svg(
    caller: LetIn,
    job_id: JobId,
    date: OneDate = None,
    width: Annotated[int | None, Query(ge=200, le=20_000, description="In pixels.")] = None,
) -> Response:
    """Sections down the side and hours across, shaded by how full they are."""
    return picture(await export(caller, job_id, _written, date, "svg", width))


def _written(
    solved: Solved, date: DateSource | None, form: Literal["json", "csv", "svg"], width: int | None = None
) -> str | bytes:
    from meetpass.formats.svg.utilisation_chart import draw_utilisation
    from meetpass.formats.utilisation_table import write_utilisation_csv

    scenario, result = solved.load()
    found = api.utilisation(scenario, result, date=date)
    if form == "svg":
        return draw_utilisation(scenario, found, width)
    return write_utilisation_csv(found) if form == "csv" else found.model_dump_json()
