"""Log lines as JSON objects that carry the job's and the request's id.

Log with `logging.getLogger("meetpass.NAME").info("what happened", extra={"field": value})`.
"""

import json
import logging
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from datetime import UTC, datetime
from types import MappingProxyType

from meetpass.jobs.settings import Settings

_context: ContextVar[Mapping[str, object]] = ContextVar("log_context", default=MappingProxyType({}))
_NOT_EXTRA = {*vars(logging.makeLogRecord({})), "message", "asctime", "color_message", "data"}
_TALKATIVE = ("alembic", "celery", "kombu", "httpx", "httpcore", "asyncio", "pulp")


def configure_logging(settings: Settings) -> None:
    """Send this process's log, its libraries' included, to standard error."""
    handler = logging.StreamHandler()
    handler.setFormatter(JsonFormatter() if settings.log_format == "json" else TextFormatter())
    logging.basicConfig(level=settings.log_level.upper(), handlers=[handler], force=True)
    logging.captureWarnings(True)
    for name in _TALKATIVE:
        logging.getLogger(name).setLevel(max(logging.WARNING, logging.root.level))


@contextmanager
def log_context(**fields: object) -> Iterator[None]:
    """Add fields, such as `job_id` and `request_id`, to every line that this thread or task logs."""
    token = _context.set({**_context.get(), **fields})
    try:
        yield
    finally:
        _context.reset(token)


class JsonFormatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        line = {
            "time": _time(record),
            "level": record.levelname.lower(),
            "logger": record.name,
            "message": record.getMessage(),
            **_fields(record),
        }
        if record.exc_info:
            line["exception"] = self.formatException(record.exc_info)
        return json.dumps(line, default=str)


class TextFormatter(logging.Formatter):
    """For a person at a terminal. Control characters are escaped, so that no input can forge a line."""

    def format(self, record: logging.LogRecord) -> str:
        fields = (f"{name}={value}" for name, value in _fields(record).items())
        lines = [" ".join([_time(record), f"{record.levelname:<7}", record.getMessage(), *fields])]
        if record.exc_info:
            lines += self.formatException(record.exc_info).split("\n")
        return "\n    ".join(
            "".join(c if c.isprintable() else ascii(c)[1:-1] for c in line) for line in lines
        )


def _time(record: logging.LogRecord) -> str:
    return (
        datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds").replace("+00:00", "Z")
    )


def _fields(record: logging.LogRecord) -> dict[str, object]:
    extra = {name: value for name, value in vars(record).items() if name not in _NOT_EXTRA}
    return {name: value for name, value in {**_context.get(), **extra}.items() if value is not None}
