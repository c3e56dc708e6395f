"""Warnings for answers whose body has no place for them."""

from collections.abc import Sequence
from typing import Any

NAME = "X-Wearcast-Warning"
DESCRIBED: dict[str, Any] = {
    NAME: {"description": "What is in doubt, if anything.", "schema": {"type": "string"}}
}


def header_of(warnings: Sequence[str]) -> dict[str, str]:
    """The header, unless there is nothing to say. What is not printable ASCII is escaped."""
    return {NAME: " ".join(warnings).encode("unicode_escape").decode()} if warnings else {}
