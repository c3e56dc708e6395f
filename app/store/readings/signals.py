"""Find the stored signal behind a sender's address, or park the address until it is defined."""

from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass
from functools import partial
from hashlib import blake2b
from typing import Any, NamedTuple

import numpy as np
from sqlalchemy import Connection

from app.schemas.records.sent import Source
from app.schemas.times import EARLIEST, LATEST
from app.store import locks
from app.store.bulk import Integers, query
from app.store.readings import shards


class StoredSignal(NamedTuple):
    """A signal's bookkeeping. Without readings, `first_time` lies after `last_time`."""

    id: int
    asset: str | None
    name: str | None
    parked: bool
    first_time: int
    last_time: int
    rolled_until: int
    thinned_until: int
    unrolled: int


@dataclass(frozen=True)
class Targets:
    """The distinct signals of a batch, and which of them each source goes to."""

    signals: list[StoredSignal]
    of_source: Integers


COLUMNS = f"""id, asset, name, parked_as IS NOT NULL,
    coalesce(first_time, {LATEST}), coalesce(last_time, {EARLIEST}),
    coalesce(rolled_until, {EARLIEST}), coalesce(thinned_until, {EARLIEST}), unrolled"""

_stored: Callable[[tuple], StoredSignal] = partial(tuple.__new__, StoredSignal)  # `_make`, at half the cost


def find(connection: Connection, names: Iterable[tuple[str, str]]) -> dict[tuple[str, str], StoredSignal]:
    """The signals stored under these (asset, name) pairs."""
    wanted = set(names)
    owners = {asset for asset, _ in wanted}
    found: dict[tuple[str, str], StoredSignal] = {}
    if len(wanted) >= 3 * len(owners):
        # Gateways send whole machines, whose signals lie side by side in the index.
        statement = f"""SELECT {COLUMNS} FROM signals
            WHERE asset = ANY(string_to_array(%(assets)s, chr(10))) AND parked_as IS NULL LIMIT %(most)s"""
        rows = query(connection, statement, assets="\n".join(owners), most=2 * len(wanted))
        found = {name: _stored(row) for row in rows if (name := row[1:3]) in wanted}
    if len(found) < len(wanted):
        found |= _find_each(connection, list(wanted - found.keys()))
    return found


def _find_each(connection: Connection, wanted: list[tuple[str, str]]) -> dict[tuple[str, str], StoredSignal]:
    # Names are printable, so line breaks can part them, which is far quicker than encoding an array.
    rows = query(
        connection,
        f"""SELECT {COLUMNS}
        FROM unnest(string_to_array(%(assets)s, chr(10)), string_to_array(%(names)s, chr(10)))
            wanted (owner, called),
        LATERAL (
            SELECT * FROM signals WHERE asset = owner AND name = called AND parked_as IS NULL LIMIT 1
        ) found""",
        assets="\n".join([asset for asset, _ in wanted]),
        names="\n".join([name for _, name in wanted]),
    )
    return {row[1:3]: _stored(row) for row in rows}


def where(connection: Connection, condition: str, **parameters: Any) -> list[StoredSignal]:
    """The signals that meet a condition in SQL, by id."""
    statement = f"SELECT {COLUMNS} FROM signals WHERE {condition} ORDER BY id"
    return [_stored(row) for row in query(connection, statement, **parameters)]


def tag_owners(connection: Connection, tags: Collection[str]) -> dict[str, tuple[str, str]]:
    """The asset and signal of each of these tags that is in use."""
    if not tags:
        return {}
    statement = "SELECT tag, asset, signal FROM tags WHERE tag = ANY(%(tags)b::text[])"
    return {tag: (asset, signal) for tag, asset, signal in query(connection, statement, tags=list(tags))}


def lock_names(connection: Connection, sources: Sequence[Source]) -> list[tuple[str, str] | None]:
    """Each source's (asset, signal), or None if it is not defined. Locks those assets."""
    tagged = tag_owners(connection, {tag for source in sources for tag in source.tags})
    named = {source.asset for source in sources} | {asset for asset, _ in tagged.values()}
    defined = locks.lock_assets(connection, filter(None, named))
    return [
        (asset, signal)
        if asset and signal and asset in defined
        else next(filter(None, map(tagged.get, others)), None)
        for asset, signal, others in sources
    ]


def claim(connection: Connection, sources: Sequence[Source]) -> Targets:
    """Become the only writer of the sources' signals, creating those that are new."""
    locks.share_plant(connection)
    names = lock_names(connection, sources)
    wanted = dict.fromkeys(filter(None, names))
    live = find(connection, wanted)
    if len(live) < len(wanted):
        new = [name for name in wanted if name not in live]
        query(
            connection,
            "INSERT INTO signals (asset, name) SELECT * FROM unnest(%(assets)b::text[], %(names)b::text[])",
            assets=[asset for asset, _ in new],
            names=[name for _, name in new],
        )
        live |= find(connection, new)
    parked = _park(connection, [source for source, name in zip(sources, names, strict=True) if not name])
    chosen = [live[name] if name else parked[source] for source, name in zip(sources, names, strict=True)]
    _, firsts, places = np.unique([signal.id for signal in chosen], return_index=True, return_inverse=True)
    return Targets([chosen[first] for first in firsts.tolist()], places)


def lock(connection: Connection, signal: StoredSignal) -> StoredSignal | None:
    """Become a known signal's only writer, and read it anew. None if it has since gone or joined an asset."""
    locks.share_plant(connection)
    if signal.parked or signal.asset is None:
        locks.lock_parking(connection)
    else:
        locks.lock_assets(connection, [signal.asset])
    found = where(connection, "id = %(id)s", id=signal.id)
    return next((each for each in found if each.parked == signal.parked), None)


def _park(connection: Connection, sources: Sequence[Source]) -> dict[Source, StoredSignal]:
    if not sources:
        return {}
    locks.lock_parking(connection)
    digests = {blake2b(ascii(tuple(each)).encode(), digest_size=16).digest(): each for each in sources}
    statement = f"SELECT parked_as, {COLUMNS} FROM signals WHERE parked_as = ANY(%(digests)b::bytea[])"
    rows = query(connection, statement, digests=list(digests))
    if new := sorted(digests.keys() - {row[0] for row in rows}, key=lambda digest: ascii(digests[digest])):
        rows += query(
            connection,
            f"""INSERT INTO signals (parked_as, asset, name, tags)
            SELECT digest, owner, called, string_to_array(lines, chr(10))
            FROM unnest(%(digests)b::bytea[], %(assets)b::text[], %(names)b::text[], %(tags)b::text[])
                new (digest, owner, called, lines)
            RETURNING parked_as, {COLUMNS}""",
            digests=new,
            assets=[digests[digest].asset for digest in new],
            names=[digests[digest].signal for digest in new],
            tags=["\n".join(digests[digest].tags) for digest in new],
        )
    return {digests[row[0]]: _stored(row[1:]) for row in rows}


def delete(connection: Connection, ids: Sequence[int]) -> None:
    """Delete signals with all their readings."""
    for table in shards.TABLES if ids else ():
        shards.query(connection, f"DELETE FROM {table} WHERE signal_id = ANY(%(ids)s::int4[])", ids=list(ids))
    query(connection, "DELETE FROM signals WHERE id = ANY(%(ids)s::int4[])", ids=list(ids))
