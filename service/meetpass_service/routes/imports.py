"""Spreadsheets and feeds, read into JSON. Nothing is stored."""

from collections.abc import Callable
from dataclasses import replace
from datetime import date
from functools import partial
from typing import Annotated, Any, TypeVarTuple

from fastapi import APIRouter, Depends, Query, Response
from pydantic import AfterValidator

from meetpass.formats.code_pages import known_encoding
from meetpass.formats.gtfs.importing import FeedChoices, OtherRoutes
from meetpass.formats.options import ReadingOptions
from meetpass_service import imports
from meetpass_service.routes.describing import BODY_PROBLEMS, JsonText, gives, problems
from meetpass_service.service import Caller, LetIn

Arguments = TypeVarTuple("Arguments")

router = APIRouter(prefix="/v1/import", tags=["Imports"], responses=problems(401, 403, *BODY_PROBLEMS, 503))

_FEED_GROWTH = 8
"""A feed is packed text, and one of its files may unpack to this many times the greatest body."""


def _takes_file(description: str) -> dict[str, Any]:
    content = {"application/octet-stream": {"schema": {"type": "string", "format": "binary"}}}
    return {"requestBody": {"required": True, "description": description, "content": content}}


_TABLE, _FEED = _takes_file("A CSV file or an .xlsx workbook."), _takes_file("A GTFS zip.")

_Encoding = Annotated[
    Annotated[str, AfterValidator(known_encoding)] | None,
    Query(description="Of text that is not Unicode, such as `cp1250`."),
]
_Sheet = Annotated[str | None, Query(max_length=100, description="The one sheet of a workbook to read.")]


async def _choices(
    route: Annotated[
        list[str] | None, Query(max_length=100, description="A route's id or name. Repeat it for several.")
    ] = None,
    day: Annotated[date | None, Query(alias="date", description="The day whose trips to take.")] = None,
    all_modes: Annotated[
        bool, Query(description="Take the route's buses and other vehicles for trains.")
    ] = False,
) -> FeedChoices:
    return FeedChoices(route or (), day, all_modes=all_modes)


_Choices = Annotated[FeedChoices, Depends(_choices)]


@router.post("/line", summary="Read a line", responses=gives("The line.", "LineImport"), openapi_extra=_TABLE)
async def import_line(caller: LetIn, encoding: _Encoding = None, sheet: _Sheet = None) -> Response:
    """From a table of sites, a table of sections, or a workbook with a sheet of each."""
    return await _read(caller, encoding, sheet, imports.line, caller.service.settings.limits)


@router.post(
    "/timetable",
    summary="Read a timetable",
    responses=gives("The trains.", "TimetableImport"),
    openapi_extra=_TABLE,
)
async def import_timetable(caller: LetIn, encoding: _Encoding = None, sheet: _Sheet = None) -> Response:
    """From a table with a row for each call or a column for each train, or from a result's JSON."""
    return await _read(caller, encoding, sheet, imports.timetable, caller.service.settings.limits)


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
    return await _read(caller, encoding, None, imports.feed_routes, search)


@router.post(
    "/gtfs/stops",
    summary="List a route's stops",
    responses=gives("The stops.", "FeedStops"),
    openapi_extra=_FEED,
)
async def list_feed_stops(caller: LetIn, choices: _Choices, encoding: _Encoding = None) -> Response:
    """In order along the line, for choosing those at which trains can pass each other."""
    return await _read(caller, encoding, None, imports.feed_stops, choices)


@router.post(
    "/gtfs", summary="Read a feed", responses=gives("The scenario.", "FeedImport"), openapi_extra=_FEED
)
async def import_gtfs(
    caller: LetIn,
    choices: _Choices,
    loop: Annotated[
        list[str] | None,
        Query(max_length=2000, description="The id or name of a stop with two tracks. Repeat it for each."),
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
    """A scenario of one day's trains, with the feed's own timetable as its baseline."""
    choices = replace(choices, loops=loop or (), other_routes=other_routes, retime=retime, dwell_s=dwell_s)
    return await _read(caller, encoding, None, imports.feed, choices, caller.service.settings.limits)


async def _read(
    caller: Caller,
    encoding: str | None,
    sheet: str | None,
    read: Callable[[bytes, *Arguments], imports.Imported],
    *arguments: *Arguments,
) -> Response:
    service = caller.service
    most = service.settings.max_body_bytes
    options = ReadingOptions(encoding, sheet, workbook_bytes=most, feed_file_bytes=_FEED_GROWTH * most)
    async with service.receiver.body(caller.request) as body:
        return JsonText(
            await service.heavy.queue(imports.answer, options, partial(read, body.data, *arguments))
        )
