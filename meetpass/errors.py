"""The errors that meetpass raises on purpose."""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import islice

MOST_FAULTS = 5_000
"""No more faults of one document are looked for, so that a large one full of them is refused quickly."""


class MeetpassError(Exception):
    """The base of every error that meetpass raises on purpose."""


@dataclass(frozen=True, slots=True)
class FieldError:
    """One fault in a document. `path` is a JSON pointer; the empty pointer is the whole document."""

    path: str
    message: str

    def __str__(self) -> str:
        return f"{self.path}: {self.message}" if self.path else self.message


class InvalidInput(MeetpassError, ValueError):
    """A scenario, timetable, disruption or file that cannot be used, with every fault found."""

    def __init__(self, errors: Iterable[FieldError]) -> None:
        self.errors = list(errors)
        super().__init__(self.errors)

    def __str__(self) -> str:
        return "\n".join(map(str, self.errors))


class BackendError(MeetpassError):
    """The solver asked for is missing, is not licensed for this model, or failed."""


def pointer(*parts: str | int) -> str:
    """The JSON pointer (RFC 6901) for a path of keys and indexes."""
    return "".join("/" + str(part).replace("~", "~0").replace("/", "~1") for part in parts)


def refuse(faults: Iterable[FieldError]) -> None:
    """Raise `InvalidInput` if there are any. Just over `MOST_FAULTS` are read at most."""
    if errors := list(islice(faults, MOST_FAULTS + 1)):
        raise InvalidInput(errors)
