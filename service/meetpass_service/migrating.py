"""Migrating on an operator's command."""

from meetpass.errors import MeetpassError
from meetpass.jobs.errors import DatabaseUnavailable
from meetpass.jobs.settings import Settings
from meetpass_migrations import upgrade


def migrate(settings: Settings) -> None:
    """Bring the database up to date. Unlike a client, an operator is told why it is unavailable."""
    try:
        upgrade(settings.database, settings.database_timeout_s)
    except DatabaseUnavailable as error:
        raise MeetpassError(f"{error}: {error.cause}") from None
