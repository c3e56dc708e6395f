"""Thousands of rows as columns, with no loop in Python, and no numpy for a client's command to load."""

from array import array
from collections.abc import Hashable, Iterable, Sequence
from itertools import chain
from typing import Any, TypeVar

Item = TypeVar("Item", bound=Hashable)


def columns_of(rows: Iterable[tuple], width: int) -> list[list[Any]]:
    """As `zip(*rows)`, which takes twice as long for thousands of rows."""
    cells = list(chain.from_iterable(rows))
    return [cells[place::width] for place in range(width)]


def numbered(items: Sequence[Item]) -> tuple[list[Item], Sequence[int]]:
    """The distinct items in the order of their first appearance, and each item's place among them."""
    distinct = list(dict.fromkeys(items))
    if len(distinct) == len(items):
        return distinct, array("q", range(len(items)))
    places = dict(zip(distinct, range(len(distinct)), strict=True))
    return distinct, array("q", map(places.__getitem__, items))
