"""What an asset's signals have gained since their own rows were last written.

Updating a signal's row costs as much as storing a reading, and a gateway sends one reading for each of
thousands. So good readings that follow a signal's last are only tallied, in the asset's row, which the batch
rewrites anyway. A signal's true `count`, `unrolled` and `last_time` are its row's together with its entry in
that tally. Its other columns, and whether it has readings at all, are always up to date.
"""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from sqlalchemy import Connection

from app.schemas.times import EARLIEST, LATEST
from app.store.bulk import Flags, Integers, query

_ENTRY = np.dtype([("id", "<i4"), ("count", "<i4"), ("last_time", "<i8")])
_GAINED = ("id", "count", "bad", "unrolled", "first_time", "last_time")
GAIN = np.dtype([(name, np.int64) for name in _GAINED])
"""A change to a signal's row: what is added to its counts, and the span of the readings added."""
# A batch rewrites a tally whole, so it leaves at most so many entries there for each of its own.
_CARRIED = 32


@dataclass(frozen=True)
class Tallies:
    """The entries of some assets, by signal id. Entry i is in the tally of `assets[owners[i]]`."""

    assets: Sequence[str | None]
    owners: Integers
    entries: np.ndarray

    def of(self, ids: Sequence[int] | Integers) -> tuple[Integers, Integers]:
        """For each signal, how many readings are tallied, and the time of the last or else EARLIEST."""
        padded = np.append(self.entries, np.array((0, 0, EARLIEST), _ENTRY))
        places = np.searchsorted(self.entries["id"], ids)
        places[padded["id"][places] != ids] = -1
        return padded["count"][places].astype(np.int64), padded["last_time"][places]


def read(connection: Connection, assets: Sequence[str | None]) -> Tallies:
    """The tallies of these distinct assets."""
    statement = "SELECT id, tally FROM assets WHERE id = ANY(%(ids)b::text[]) AND tally <> ''"
    stored = dict(query(connection, statement, ids=list(filter(None, assets))))
    packs = [stored.get(asset, b"") for asset in assets]
    entries = np.frombuffer(b"".join(packs), _ENTRY)
    owners = np.repeat(np.arange(len(packs)), [len(pack) // _ENTRY.itemsize for pack in packs])
    order = np.argsort(entries["id"], kind="stable")
    return Tallies(assets, owners[order], entries.take(order))


def add(
    connection: Connection, tallies: Tallies, owners: Integers, gains: np.ndarray, can_wait: Flags
) -> list[bytes]:
    """Account for the gains of locked signals: in their rows, or in the tallies where they `can_wait`.

    Gives the new tally of each of `tallies.assets`, which the caller must store for all of the `owners`.
    """
    counts, lasts = tallies.of(gains["id"])
    gains = gains.copy()
    gains["count"] += counts
    gains["unrolled"] += counts
    gains["last_time"] = np.maximum(gains["last_time"], lasts)

    sent = np.bincount(owners, minlength=len(tallies.assets))
    idle = ~np.isin(tallies.entries["id"], gains["id"]) & (sent[tallies.owners] > 0)
    crowded = np.bincount(tallies.owners[idle], minlength=len(sent)) > _CARRIED * sent
    carried = idle & ~crowded[tallies.owners]
    _update_signals(connection, np.append(gains[~can_wait], _as_gains(tallies.entries[idle & ~carried])))

    entries = np.append(tallies.entries[carried], gains[list(_ENTRY.names or ())].astype(_ENTRY)[can_wait])
    holders = np.append(tallies.owners[carried], owners[can_wait])
    packed = entries.take(np.argsort(holders, kind="stable")).tobytes()
    ends = np.cumsum(np.bincount(holders, minlength=len(sent))) * _ENTRY.itemsize
    return [packed[start:end] for start, end in pairwise([0, *ends.tolist()])]


def settle(connection: Connection, assets: Collection[str]) -> None:
    """Bring the rows of locked assets' signals up to date, and empty their tallies."""
    if len(entries := read(connection, list(set(assets))).entries):
        _update_signals(connection, _as_gains(entries))
        statement = "UPDATE assets SET tally = '' WHERE id = ANY(%(ids)b::text[]) AND tally <> ''"
        query(connection, statement, ids=list(assets))


def _as_gains(entries: np.ndarray) -> np.ndarray:
    gains = np.zeros(len(entries), GAIN)
    gains["id"], gains["first_time"], gains["last_time"] = entries["id"], LATEST, entries["last_time"]
    gains["count"] = gains["unrolled"] = entries["count"]
    return gains


def _update_signals(connection: Connection, gains: np.ndarray) -> None:
    if not len(gains):
        return
    gains = gains.take(np.argsort(gains["id"]))
    # One sweep of the index, with each row finding its place among the sorted ids, costs half of a join.
    query(
        connection,
        """UPDATE signals SET (count, bad, unrolled, first_time, last_time) = (
            SELECT count + (%(count)s::int8[])[place], bad + (%(bad)s::int8[])[place],
                unrolled + (%(unrolled)s::int8[])[place],
                least(first_time, (%(first_time)s::int8[])[place]),
                greatest(last_time, (%(last_time)s::int8[])[place])
            FROM (SELECT width_bucket(id::int8, %(id)s::int8[]) AS place OFFSET 0) found)
        WHERE id = ANY(%(id)s::int8[])""",
        **{name: gains[name] for name in _GAINED},
    )
