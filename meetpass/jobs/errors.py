"""What can go wrong with a stored job or day. Each message may be shown to a client."""

from meetpass.errors import MeetpassError


class DatabaseUnavailable(MeetpassError):
    """The database cannot be reached, is too busy, or has not been migrated. Trying again may help."""

    def __init__(self, cause: str, message: str = "the database is unavailable") -> None:
        super().__init__(message)
        self.cause = cause
        """For the operator only: it may name hosts and files."""


class DatabaseReadOnly(DatabaseUnavailable):
    """The database answers, and takes no writes."""

    def __init__(self) -> None:
        super().__init__("it is a standby, or is set to read-only", "the database is read-only")


class BrokerUnavailable(MeetpassError):
    """The broker cannot be reached."""


class JobNotFound(MeetpassError):
    """There is no such job, or it belongs to another key."""

    def __init__(self) -> None:
        super().__init__("there is no such job")


class DayNotFound(MeetpassError):
    """There is no such day, or it belongs to another key."""

    def __init__(self) -> None:
        super().__init__("there is no such day")


class DayIsFull(MeetpassError):
    """The day has as many revisions as it may."""

    def __init__(self, limit: int) -> None:
        super().__init__(f"the day has {limit:,} revisions, which is the limit")


class TooManyDays(MeetpassError):
    """The key has as many days as it may."""

    def __init__(self, limit: int) -> None:
        super().__init__(f"you have {limit:,} days, which is the limit")


class IdempotencyConflict(MeetpassError):
    """An idempotency key came back with another request."""

    def __init__(self) -> None:
        super().__init__("this Idempotency-Key was used for a different request")


class TooManyQueued(MeetpassError):
    """The key has as many jobs waiting as it may."""

    def __init__(self, limit: int) -> None:
        super().__init__(f"{limit:,} of your jobs are queued, which is the limit")
