"""Thousands of rows as columns, with no loop in Python, and no numpy for a client's command to load."""

from array import array
from collections import defaultdict
from collections.abc import Hashable, Iterable, Sequence
from itertools import chain, count
from typing import Any, TypeVar

Item = TypeVar("Item", bound=Hashable)


def columns_of(rows: Iterable[tuple], width: int) -> list[list[Any]]:
    """As `zip(*rows)`, which takes twice as long for thousands of rows."""
    cells = list(chain.from_iterable(rows))
    return [cells[place::width] for place in range(width)]


def numbered(items: Iterable[Item]) -> tuple[list[Item], Sequence[int]]:
    """The distinct items in the order of their first appearance, and each item's place among them."""
    place_of: dict[Item, int] = defaultdict(count().__next__)
    places = list(map(place_of.__getitem__, items))
    return list(place_of), array("q", places)
