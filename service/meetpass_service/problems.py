"""Errors as clients see them: problem details (RFC 9457)."""

from collections.abc import Sequence
from http import HTTPStatus

from meetpass.errors import MOST_FAULTS, FieldError
from meetpass.scenario.output import Output, optional

MEDIA_TYPE = "application/problem+json"

_MOST_ERRORS = 1_000
_LONGEST_TEXT = 2_000
# Python renamed these in 3.13, and a title must not change with the interpreter.
_TITLES = {413: "Content Too Large", 422: "Unprocessable Content"}


class Fault(Output):
    """One thing that is wrong with a request."""

    path: str
    """A JSON pointer into the body, or `/` and the name of a parameter. Empty for the body as a whole."""
    message: str


class ProblemDetails(Output):
    """An error, as in RFC 9457."""

    type: str
    """Always `about:blank`: the status says what kind of error it is."""
    title: str
    status: int
    detail: str
    errors: list[Fault] | None = optional()
    """Present in a 422."""


class Problem(Exception):
    """Ends a request with an error status."""

    def __init__(self, status: int, detail: str, errors: Sequence[FieldError] = ()) -> None:
        super().__init__(status, detail, errors)
        self.status = status
        self.detail = detail
        self.errors = errors

    @classmethod
    def listing(cls, errors: Sequence[FieldError]) -> "Problem":
        """The 422 for these faults."""
        if len(errors) == 1:
            [error] = errors
            return cls(422, str(error) if error.path else f"The request: {error.message}", errors)
        cut = f" The first {_MOST_ERRORS:,} are listed." if len(errors) > _MOST_ERRORS else ""
        count = f"over {MOST_FAULTS:,}" if len(errors) > MOST_FAULTS else f"{len(errors):,}"
        return cls(422, f"The request has {count} faults.{cut}", errors[:_MOST_ERRORS])

    @classmethod
    def invalid(cls, path: str, message: str) -> "Problem":
        return cls.listing([FieldError(path, message)])

    def details(self) -> ProblemDetails:
        return ProblemDetails(
            type="about:blank",
            title=_TITLES.get(self.status) or HTTPStatus(self.status).phrase,
            status=self.status,
            detail=_fit(self.detail),
            errors=[Fault(path=_fit(error.path), message=_fit(error.message)) for error in self.errors]
            or None,
        )


def _fit(text: str) -> str:
    """Text that quotes a request, cut short, with lone surrogates spelled out."""
    short = text if len(text) <= _LONGEST_TEXT else text[:_LONGEST_TEXT] + "…"
    return short.encode(errors="backslashreplace").decode()
