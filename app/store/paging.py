"""Pages by key, not by offset: any page costs the same, and none repeats a row while others write."""

from collections.abc import Callable, Sequence
from typing import Any, TypeVar

from app.schemas.base import Page

Item = TypeVar("Item")


def page_of(items: Sequence[Item], limit: int, key: Callable[[Item], Any]) -> Page[Item]:
    """The page made from up to `limit + 1` items. The extra one only shows that more follow."""
    shown = list(items[:limit])
    return Page(items=shown, next=str(key(shown[-1])) if len(items) > limit else None)
