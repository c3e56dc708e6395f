"""Find the stored signal behind a sender's address, or park the address until it is defined."""

from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass
from functools import partial
from hashlib import blake2b
from itertools import chain, count, repeat
from operator import attrgetter, itemgetter
from typing import Any, NamedTuple

import numpy as np
from sqlalchemy import Connection

from app.schemas.records.columns import columns_of, numbered
from app.schemas.records.sent import Source
from app.schemas.times import EARLIEST, LATEST
from app.store import locks
from app.store.bulk import Flags, Integers, query
from app.store.readings import shards

Name = tuple[str, str]
"""An asset and one of its signals."""


class StoredSignal(NamedTuple):
    """A signal's own row, apart from its tally. Without readings, `first_time` lies after `last_time`."""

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
    """The locked signals that a batch goes to, in order of id."""

    signals: np.ndarray
    """A record for each: the numbers of its `StoredSignal`, and its `owner`'s place among the assets."""
    assets: list[str | None]
    """Distinct. None stands as the owner of parked signals."""

    @property
    def parked(self) -> Flags:
        """Which of the signals are."""
        return np.array([asset is None for asset in self.assets])[self.signals["owner"]]


_NUMBERS = {
    "id": "id",
    "first_time": f"coalesce(first_time, {LATEST})",
    "last_time": f"coalesce(last_time, {EARLIEST})",
    "rolled_until": f"coalesce(rolled_until, {EARLIEST})",
    "thinned_until": f"coalesce(thinned_until, {EARLIEST})",
    "unrolled": "unrolled",
}
_COLUMNS = ", ".join(
    (_NUMBERS | {"parked": "parked_as IS NOT NULL"}).get(field, field) for field in StoredSignal._fields
)
_RECORD = np.dtype([(field, np.int64) for field in (*_NUMBERS, "owner")])
_GATHERED = "string_agg(asset || '/' || name, chr(10)), " + ", ".join(
    f"string_agg(int8send({number}), '')" for number in _NUMBERS.values()
)

# Names are printable, so line breaks can part them, which is far quicker than encoding an array.
_WANTED = "unnest(string_to_array(%(assets)s, chr(10)), string_to_array(%(names)s, chr(10)))"
_BY_NAME = f"""SELECT found.* FROM {_WANTED} wanted (owner, called), LATERAL (
    SELECT * FROM signals WHERE asset = owner AND name = called AND parked_as IS NULL LIMIT 1) found"""
_OF_ASSETS = """SELECT * FROM signals
    WHERE asset = ANY(string_to_array(%(assets)s, chr(10))) AND parked_as IS NULL LIMIT %(most)s"""
_CREATED = f"INSERT INTO signals (asset, name) SELECT * FROM {_WANTED} RETURNING *"

_numbers_of = attrgetter(*_NUMBERS)
_stored: Callable[[tuple], StoredSignal] = partial(tuple.__new__, StoredSignal)  # `_make`, at half the cost


def find(connection: Connection, names: Iterable[Name]) -> dict[Name, StoredSignal]:
    """The signals stored under these names."""
    if not (wanted := set(names)):
        return {}
    rows = query(connection, f"SELECT {_COLUMNS} FROM ({_BY_NAME}) found", **_as_lines(wanted))
    return {row[1:3]: _stored(row) for row in rows}


def where(connection: Connection, condition: str, **parameters: Any) -> list[StoredSignal]:
    """The signals that meet a condition in SQL, by id."""
    statement = f"SELECT {_COLUMNS} FROM signals WHERE {condition} ORDER BY id"
    return [_stored(row) for row in query(connection, statement, **parameters)]


def tag_owners(connection: Connection, tags: Collection[str]) -> dict[str, Name]:
    """The asset and signal of each of these printable tags that is in use."""
    if not tags:
        return {}
    statement = "SELECT tag, asset, signal FROM tags WHERE tag = ANY(string_to_array(%(tags)s, chr(10)))"
    rows = query(connection, statement, tags="\n".join(tags))
    return {tag: (asset, signal) for tag, asset, signal in rows}


def lock_names(connection: Connection, sources: Sequence[Source]) -> list[Name | None]:
    """Each source's name, or None if it is not defined. Locks those assets."""
    assets, signals, tags = columns_of(sources, 3)
    tagged = tag_owners(connection, set(chain.from_iterable(tags)))
    named = set(assets)
    defined = locks.lock_assets(connection, filter(None, named | {asset for asset, _ in tagged.values()}))
    if named <= defined and all(signals):
        return list(zip(assets, signals, strict=True))
    return [
        (asset, signal)
        if asset and signal and asset in defined
        else next(filter(None, map(tagged.get, others)), None)
        for asset, signal, others in sources
    ]


def claim(connection: Connection, sources: Sequence[Source]) -> tuple[Targets, Integers]:
    """Become the only writer of the sources' signals, creating those that are new. Gives each one's place."""
    locks.share_plant(connection)
    names = lock_names(connection, sources)
    is_live, live = np.fromiter(map(bool, names), bool, len(names)), list(filter(None, names))
    assets, owners = numbered(map(itemgetter(0), live))
    chosen = np.zeros(len(names), _RECORD)
    if live:
        for field, column in zip(_NUMBERS, _live(connection, live, assets), strict=True):
            chosen[field][is_live] = column
    if homeless := [sources[place] for place in np.flatnonzero(~is_live).tolist()]:
        parked = _park(connection, homeless)
        chosen[~is_live] = [(*_numbers_of(parked[source]), len(assets)) for source in homeless]
    chosen["owner"][is_live] = owners
    _, firsts, places = np.unique(chosen["id"], return_index=True, return_inverse=True)
    return Targets(chosen.take(firsts), [*assets, None]), places


def lock(connection: Connection, signal: StoredSignal) -> StoredSignal | None:
    """Become a known signal's only writer, and read it anew. None if it has since gone or joined an asset."""
    locks.share_plant(connection)
    if signal.parked or signal.asset is None:
        locks.lock_parking(connection)
    else:
        locks.lock_assets(connection, [signal.asset])
    found = where(connection, "id = %(id)s", id=signal.id)
    return next((each for each in found if each.parked == signal.parked), None)


def _live(connection: Connection, names: list[Name], assets: list[str]) -> Integers:
    """The `_NUMBERS` of each named signal of these locked assets, in rows. Those that are new are created."""
    place_of: dict[str, int] = {}
    found, missing = np.empty((len(_NUMBERS), 0), np.int64), names
    # Gateways send whole machines, whose signals lie side by side in the index.
    for statement in (_OF_ASSETS, _BY_NAME, _CREATED)[len(names) < 3 * len(assets) :]:
        asked: dict[str, Any] = (
            {"assets": "\n".join(assets), "most": 2 * len(names)}
            if statement is _OF_ASSETS
            else _as_lines(dict.fromkeys(missing))
        )
        [(lines, *packs)] = query(
            connection, f"WITH found AS ({statement}) SELECT {_GATHERED} FROM found", **asked
        )
        if lines:
            place_of.update(zip(lines.split("\n"), count(found.shape[1])))
            found = np.hstack([found, [np.frombuffer(pack, ">i8") for pack in packs]])
        places = np.fromiter(map(place_of.get, map("/".join, names), repeat(-1)), np.int64, len(names))
        if not (missing := [names[place] for place in np.flatnonzero(places < 0).tolist()]):
            break
    return found[:, places]


def _as_lines(names: Collection[Name]) -> dict[str, str]:
    return {"assets": "\n".join(map(itemgetter(0), names)), "names": "\n".join(map(itemgetter(1), names))}


def _park(connection: Connection, sources: Sequence[Source]) -> dict[Source, StoredSignal]:
    locks.lock_parking(connection)
    digests = {blake2b(ascii(tuple(each)).encode(), digest_size=16).digest(): each for each in sources}
    statement = f"SELECT parked_as, {_COLUMNS} FROM signals WHERE parked_as = ANY(%(digests)b::bytea[])"
    rows = query(connection, statement, digests=list(digests))
    if new := sorted(digests.keys() - {row[0] for row in rows}, key=lambda digest: ascii(digests[digest])):
        rows += query(
            connection,
            f"""INSERT INTO signals (parked_as, asset, name, tags)
            SELECT digest, owner, called, string_to_array(lines, chr(10))
            FROM unnest(%(digests)b::bytea[], %(assets)b::text[], %(names)b::text[], %(tags)b::text[])
                new (digest, owner, called, lines)
            RETURNING parked_as, {_COLUMNS}""",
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
