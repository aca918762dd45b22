"""A day's plans as server-sent events.

They are read from the database, so any API process can serve or resume a stream, and no connection to the
database is held in between.
"""

import asyncio
import time
from collections.abc import AsyncIterator
from functools import partial

from meetpass.jobs.days import PlanMark
from meetpass.jobs.errors import DatabaseUnavailable, DayNotFound
from meetpass_service.service import Caller

MEDIA_TYPE = "text/event-stream"

_KEEP_ALIVE_S = 15
_RETRY_S = 1


async def plan_events(caller: Caller, day_id: str, last: int | None) -> AsyncIterator[str]:
    """Each plan after the `last`, or from the newest on, until the day is deleted or the service stops."""
    service, sent_at = caller.service, time.monotonic()
    yield f"retry: {_RETRY_S * 1000}\n\n"
    while not service.day_watcher.closed:
        try:
            found = await service.threads.read(service.days.plan_after, day_id, caller.owner, last)
        except DayNotFound:
            return
        except DatabaseUnavailable:
            found = None
            await asyncio.sleep(_RETRY_S)
        if found is not None:
            last, sent_at = found[0], time.monotonic()
            yield f"id: {last}\nevent: plan\ndata: {found[1]}\n\n"
        elif (silent_s := time.monotonic() - sent_at) >= _KEEP_ALIVE_S:
            sent_at = time.monotonic()
            yield ": keep-alive\n\n"
        else:
            await service.day_watcher.wait(day_id, _KEEP_ALIVE_S - silent_s, partial(_is_not, last))


def _is_not(sequence: int | None, newest: PlanMark) -> bool:
    return newest.sequence != sequence
