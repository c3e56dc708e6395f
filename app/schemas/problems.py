"""Errors that reach the user, and the RFC 9457 document that they are rendered as."""

from collections.abc import Sequence

from app.schemas.base import Output


class FieldError(Output):
    """One cause of a problem."""

    pointer: str
    """A JSON pointer into the body such as `/costs/preventive`, or a query parameter's name."""
    detail: str
    """What is wrong with it."""


class ProblemDocument(Output):
    """What went wrong, and what to do about it."""

    type: str = "about:blank"
    """Always this: the status tells the kind."""
    title: str
    """The HTTP status in words."""
    status: int
    """The HTTP status."""
    detail: str
    """The cause and the remedy."""
    errors: list[FieldError] = []
    """The fields or parameters at fault."""
    missing: list[str] = []
    """What to define or send before asking again."""


class Problem(Exception):
    """The base of every error with an HTTP status. `detail` says what to do about it."""

    status = 400

    def __init__(self, detail: str, *, pointer: str | None = None, missing: Sequence[str] = ()) -> None:
        super().__init__(detail)
        self.detail = detail
        self.errors = [] if pointer is None else [FieldError(pointer=pointer, detail=detail)]
        self.missing = list(missing)


class NotFound(Problem):
    """No such asset or record."""

    status = 404


class Conflict(Problem):
    """The request is sound, but the plant's definitions or history do not allow it yet."""

    status = 409


class Invalid(Problem):
    """The request itself is wrong."""

    status = 422
