"""The database's revisions, and `upgrade`, which applies them."""

from pathlib import Path

from alembic import command
from alembic.config import Config
from alembic.util import CommandError
from sqlalchemy.exc import DBAPIError

from meetpass.errors import MeetpassError
from meetpass.jobs.database import TIMEOUT_S, Database


def upgrade(url: str, timeout_s: float = TIMEOUT_S) -> None:
    """Bring a database up to date, in one transaction. Several processes may do so at once.

    Raises `DatabaseUnavailable`, whose `cause` says why, or `MeetpassError` when the database refuses the
    change or is from a later release.
    """
    database = Database(url, timeout_s)
    config = Config()
    config.set_main_option("script_location", str(Path(__file__).parent).replace("%", "%%"))
    try:
        with database.writing(lock="migrate", slow=True) as connection:
            config.attributes["connection"] = connection
            command.upgrade(config, "head")
    except CommandError as error:
        raise MeetpassError(f"the database is from a later release of meetpass: {error}") from error
    except DBAPIError as error:
        cause = str(error.orig).partition("\n")[0]
        raise MeetpassError(f"the database cannot be migrated: {cause}") from error
    finally:
        database.close()
