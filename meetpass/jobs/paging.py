"""Lists, newest first, a page at a time."""

import base64
import uuid
from datetime import UTC, datetime, timedelta
from typing import Any

from sqlalchemy import Connection, Table, literal, tuple_

from meetpass.errors import FieldError, InvalidInput
from meetpass.jobs.tables import Instant

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_MICROSECOND = timedelta(microseconds=1)


def page_of(
    connection: Connection, table: Table, query: Any, limit: int, cursor: str | None
) -> tuple[list[Any], str | None]:
    """A page of a query's rows, and the next page's cursor. Raises `InvalidInput` for one that no page gave."""
    if cursor is not None:
        created_at, last_id = _read_cursor(cursor)
        after = tuple_(literal(created_at, Instant), literal(last_id))
        query = query.where(tuple_(table.c.created_at, table.c.id) < after)
    rows = list(
        connection.execute(query.order_by(table.c.created_at.desc(), table.c.id.desc()).limit(limit + 1))
    )
    return rows[:limit], _write_cursor(rows[limit - 1]) if len(rows) > limit else None


def _write_cursor(row: Any) -> str:
    microseconds = (row.created_at - _EPOCH) // _MICROSECOND
    return base64.urlsafe_b64encode(microseconds.to_bytes(8) + uuid.UUID(row.id).bytes).decode()


def _read_cursor(cursor: str) -> tuple[datetime, str]:
    try:
        packed = base64.b64decode(cursor, altchars=b"-_", validate=True)
        return _EPOCH + int.from_bytes(packed[:8]) * _MICROSECOND, str(uuid.UUID(bytes=packed[8:]))
    except (ValueError, OverflowError):
        raise InvalidInput([FieldError("/cursor", "must be the next_cursor of an earlier page")]) from None
