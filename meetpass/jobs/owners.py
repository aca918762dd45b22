"""The owner that is stored with each job and day: a digest of a key, or of a team's name."""

from collections.abc import Iterable

from sqlalchemy import select, update

from meetpass.jobs.database import Database
from meetpass.jobs.keys import ApiKey
from meetpass.jobs.store import digest, owner_of
from meetpass.jobs.tables import days, jobs


def owner_for(key: ApiKey) -> str:
    return owner_of(key.secret) if key.holder.team is None else digest("meetpass team", key.holder.team)


def hand_over_to_teams(database: Database, keys: Iterable[ApiKey]) -> int:
    """Give each team the jobs and days that its keys made before they joined it. Returns how many."""
    moved = 0
    for key in keys:
        alone, team = owner_of(key.secret), owner_for(key)
        if alone == team:
            continue
        with database.writing(lock=f"submit {team}", slow=True) as connection:
            # An idempotency key stands for one job of an owner. Where both have used it, the team's keeps it.
            theirs = jobs.alias()
            used = select(theirs.c.idempotency_key).where(theirs.c.owner == team)
            made = update(jobs).where(jobs.c.owner == alone)
            connection.execute(made.where(jobs.c.idempotency_key.in_(used)).values(idempotency_key=None))
            moved += connection.execute(made.values(owner=team)).rowcount
            connection.execute(update(days).where(days.c.owner == alone).values(owner=team))
    return moved
