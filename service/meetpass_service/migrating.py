"""Bringing the database in line with the release and the settings, on an operator's command."""

import logging
from collections.abc import Iterator
from contextlib import closing, contextmanager

from meetpass.errors import MeetpassError
from meetpass.jobs.database import Database
from meetpass.jobs.errors import DatabaseUnavailable
from meetpass.jobs.owners import hand_over_to_teams
from meetpass.jobs.settings import Settings
from meetpass_migrations import upgrade

_log = logging.getLogger("meetpass.serve")


def migrate(settings: Settings) -> None:
    """Bring the database up to date."""
    with _telling_the_cause():
        upgrade(settings.database, settings.database_timeout_s)


def join_teams(settings: Settings) -> None:
    """See that a key which has joined a team brings its jobs and days along."""
    with _telling_the_cause(), closing(Database(settings.database, settings.database_timeout_s)) as database:
        if moved := hand_over_to_teams(database, settings.keys):
            _log.info("jobs and days were handed over to their keys' teams", extra={"count": moved})


@contextmanager
def _telling_the_cause() -> Iterator[None]:
    """Unlike a client, an operator is told why the database is unavailable."""
    try:
        yield
    except DatabaseUnavailable as error:
        raise MeetpassError(f"{error}: {error.cause}") from None
