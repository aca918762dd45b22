"""Spreadsheets and feeds, read into JSON. Nothing is stored."""

from collections.abc import Callable
from dataclasses import replace
from datetime import date
from functools import partial
from typing import Annotated, Any, Literal, TypeVarTuple

from fastapi import APIRouter, Depends, Path, Query, Response
from pydantic import AfterValidator, Field

from meetpass.formats.code_pages import known_encoding
from meetpass.formats.gtfs.importing import FeedChoices, OtherRoutes
from meetpass.formats.options import ReadingOptions
from meetpass.formats.table_kinds import column_choice
from meetpass.formats.templates import TemplateName, template_csv, template_xlsx
from meetpass_service import imports
from meetpass_service.routes.describing import BODY_PROBLEMS, JsonText, gives, problems, takes
from meetpass_service.routes.files import download
from meetpass_service.routes.sheets import XLSX
from meetpass_service.service import Caller, LetIn

Arguments = TypeVarTuple("Arguments")

router = APIRouter(prefix="/v1/import", tags=["Imports"], responses=problems(401, 403, *BODY_PROBLEMS, 503))

_FEED_GROWTH = 8
"""A feed is packed text, and one of its files may unpack to this many times the greatest body."""


def _takes_file(description: str) -> dict[str, Any]:
    content = {"application/octet-stream": {"schema": {"type": "string", "format": "binary"}}}
    return {"requestBody": {"required": True, "description": description, "content": content}}


_TABLE, _FEED = _takes_file("A CSV file or an .xlsx workbook."), _takes_file("A GTFS zip.")
_TEMPLATE_FILES = {
    kind: {"schema": {"type": "string", "contentMediaType": kind}} for kind in (XLSX, "text/csv")
}

_Encoding = Annotated[
    Annotated[str, AfterValidator(known_encoding)] | None,
    Query(description="Of text that is not Unicode, such as `cp1250`."),
]
_Column = Annotated[str, Field(max_length=400), AfterValidator(lambda text: "=".join(column_choice(text)))]


async def _table_options(
    encoding: _Encoding = None,
    sheet: Annotated[
        str | None, Query(max_length=100, description="The one sheet of a workbook to read.")
    ] = None,
    column: Annotated[
        list[_Column] | None,
        Query(
            max_length=200,
            description="What a column is, as in `Vmax=Speed limit`. `Notes=` leaves one out. Repeat it for several.",
        ),
    ] = None,
) -> ReadingOptions:
    return ReadingOptions(encoding, sheet, columns=tuple(map(column_choice, column or ())))


_TableOptions = Annotated[ReadingOptions, Depends(_table_options)]


async def _choices(
    route: Annotated[
        list[str] | None, Query(max_length=100, description="A route's id or name. Repeat it for several.")
    ] = None,
    day: Annotated[date | None, Query(alias="date", description="The day whose trips to take.")] = None,
    from_date: Annotated[
        date | None,
        Query(description="In place of `date`: the first day of a period, whose trips get calendars."),
    ] = None,
    to_date: Annotated[
        date | None, Query(description="The last day of the period. Either end may be left to the feed.")
    ] = None,
    all_modes: Annotated[
        bool, Query(description="Take the route's buses and other vehicles for trains.")
    ] = False,
    omit_trip: Annotated[
        list[str] | None,
        Query(
            max_length=2000, description="The id or short name of a trip to leave out. Repeat it for each."
        ),
    ] = None,
) -> FeedChoices:
    return FeedChoices(
        route or (), day, all_modes=all_modes, omitted=omit_trip or (), from_date=from_date, to_date=to_date
    )


_Choices = Annotated[FeedChoices, Depends(_choices)]


@router.post("/line", summary="Read a line", responses=gives("The line.", "LineImport"), openapi_extra=_TABLE)
async def import_line(caller: LetIn, options: _TableOptions) -> Response:
    """From a table of sites or of sections. A workbook may have both, and any sheets that `profile` takes."""
    return await _read(caller, options, imports.line, caller.service.settings.limits)


@router.post(
    "/profile",
    summary="Read gradients, speed limits, tracks or block posts",
    responses=gives("The line with them.", "LineImport"),
    openapi_extra=takes("ProfileRequest"),
)
async def import_profile(caller: LetIn, options: _TableOptions) -> Response:
    """From a file of their own. They take the place of the line's own. Tracks and block posts do so site by site."""
    return await _read(caller, options, imports.profile, caller.service.settings.limits)


@router.post(
    "/timetable",
    summary="Read a timetable",
    responses=gives("The trains.", "TimetableImport"),
    openapi_extra=_TABLE,
)
async def import_timetable(caller: LetIn, options: _TableOptions) -> Response:
    """From a table with a row for each call or a column for each train, or from a result's JSON."""
    return await _read(caller, options, imports.timetable, caller.service.settings.limits)


@router.post(
    "/columns",
    summary="List a table's columns",
    responses=gives("The columns.", "TableOutline"),
    openapi_extra=_TABLE,
)
async def list_columns(caller: LetIn, options: _TableOptions) -> Response:
    """With what each is read as, for choosing values of `column`. It also answers for a table that is refused."""
    return await _read(caller, options, imports.columns)


@router.get(
    "/templates/{name}.{format}",
    summary="Get a spreadsheet to fill in",
    responses={200: {"description": "The template.", "content": _TEMPLATE_FILES}},
    response_class=Response,
)
def get_template(
    caller: LetIn,
    name: Annotated[TemplateName, Path(description="What it is for.")],
    format: Annotated[Literal["xlsx", "csv"], Path(description="A workbook also has instructions.")],
) -> Response:
    """It has the usual columns and a small example."""
    content, media_type = (
        (template_xlsx(name), XLSX) if format == "xlsx" else (template_csv(name), "text/csv")
    )
    return download(content, f"{name}.{format}", media_type)


@router.post(
    "/gtfs/routes",
    summary="List a feed's routes",
    responses=gives("The routes.", "FeedRoutes"),
    openapi_extra=_FEED,
)
async def list_feed_routes(
    caller: LetIn,
    search: Annotated[
        str,
        Query(max_length=200, description="Words of a name, in any letter case and with or without accents."),
    ] = "",
    encoding: _Encoding = None,
) -> Response:
    """Trains first, each with the dates on which it runs. A search that finds nothing gives the near misses."""
    return await _read(caller, ReadingOptions(encoding), imports.feed_routes, search)


@router.post(
    "/gtfs/stops",
    summary="List a route's stops",
    responses=gives("The stops.", "FeedStops"),
    openapi_extra=_FEED,
)
async def list_feed_stops(caller: LetIn, choices: _Choices, encoding: _Encoding = None) -> Response:
    """In order along the line, for choosing those at which trains can pass each other."""
    return await _read(caller, ReadingOptions(encoding), imports.feed_stops, choices)


@router.post(
    "/gtfs", summary="Read a feed", responses=gives("The scenario.", "FeedImport"), openapi_extra=_FEED
)
async def import_gtfs(
    caller: LetIn,
    choices: _Choices,
    loop: Annotated[
        list[str] | None,
        Query(
            max_length=2000,
            description="The id or name of a stop with two tracks. Repeat it for each, or leave it empty for none. "
            "Without it, the track is inferred from the timetable.",
        ),
    ] = None,
    other_routes: Annotated[
        OtherRoutes,
        Query(
            description="Other routes' trains on the same track keep their times, are planned too, or are left out."
        ),
    ] = "fixed",
    retime: Annotated[
        bool, Query(description="Let trains leave stops on their way before the published time.")
    ] = False,
    dwell_s: Annotated[int, Query(ge=1, le=3600, description="For a stop with no length in the feed.")] = 1,
    encoding: _Encoding = None,
) -> Response:
    """A scenario of the trains of one day or of a period, with the feed's own timetable as its baseline."""
    loops = None if loop is None else list(filter(None, loop))
    choices = replace(choices, loops=loops, other_routes=other_routes, retime=retime, dwell_s=dwell_s)
    return await _read(
        caller, ReadingOptions(encoding), imports.feed, choices, caller.service.settings.limits
    )


async def _read(
    caller: Caller,
    options: ReadingOptions,
    read: Callable[[bytes, *Arguments], imports.Imported],
    *arguments: *Arguments,
) -> Response:
    service = caller.service
    most = service.settings.max_body_bytes
    options = replace(options, workbook_bytes=most, feed_file_bytes=_FEED_GROWTH * most)
    async with service.receiver.body(caller.request) as body:
        return JsonText(
            await service.heavy.queue(imports.answer, options, partial(read, body.data, *arguments))
        )
