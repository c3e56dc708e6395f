"""A row as it was sent: what reading a file and storing its rows both need to know."""

from typing import NamedTuple


class Source(NamedTuple):
    """How a reading is addressed: by `asset` and `signal` if that asset is defined, else by a tag."""

    asset: str | None
    signal: str | None
    tags: tuple[str, ...] = ()


class Rejection(NamedTuple):
    """A row that cannot be stored, and why."""

    row: int | None
    reason: str
    raw: str
    asset: str | None = None


def storable(text: str, longest: int) -> str:
    """Text with whatever Postgres or JSON cannot carry spelled out as an escape."""
    return text[:longest].replace("\x00", "\\x00").encode(errors="backslashreplace").decode()
