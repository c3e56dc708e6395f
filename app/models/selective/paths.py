"""Which connections to open to reach a part, and in what order."""

from collections.abc import Iterable, Mapping, Sequence
from graphlib import CycleError, TopologicalSorter
from itertools import chain, pairwise

from app.models.errors import ModelError


def derive_paths(
    own: Mapping[str, Sequence[str]], blockers: Mapping[str, Sequence[str]]
) -> dict[str, list[str]]:
    """A part's path is those of the parts that block it, and then its own connections."""
    try:
        order = list(TopologicalSorter({part: blockers.get(part, ()) for part in own}).static_order())
    except CycleError as error:
        loop = " → ".join(error.args[1])
        raise ModelError(f"these parts block each other, so none can come off first: {loop}") from error
    paths: dict[str, list[str]] = {}
    for part in order:
        before = chain(*(paths[blocker] for blocker in blockers.get(part, ())))
        paths[part] = list(dict.fromkeys(chain(before, own[part])))
    return paths


def opening_order(paths: Iterable[Sequence[str]]) -> list[str]:
    """Every connection of these paths once, in an order that follows each path where they agree."""
    paths = sorted(paths, key=len)
    sorter: TopologicalSorter[str] = TopologicalSorter()
    for path in paths:
        for connection in path:
            sorter.add(connection)
        for before, after in pairwise(path):
            sorter.add(after, before)
    try:
        return list(sorter.static_order())
    except CycleError:
        # One part after another is always possible: each connection follows all before it on some path.
        return list(dict.fromkeys(chain(*paths)))
