"""How writers take turns. Locks are taken in the order of this file, so they cannot deadlock.

Writers of history share the plant and lock the assets that they write to. Whoever changes a definition has
the plant alone, so no loop forms unseen, and no row is parked just as its asset appears.
Readers lock nothing.
"""

from collections.abc import Iterable

from sqlalchemy import Connection

from app.store.bulk import follow_indexes, query

_PLANT = 0x5745_4152_0101
_PARKING = 0x5745_4152_0102
_UPKEEP = 0x5745_4152_0103


def own_plant(connection: Connection) -> None:
    """Wait for all other writers, and keep them out until the transaction ends."""
    query(connection, "SELECT pg_advisory_xact_lock(%(key)s)", key=_PLANT)
    follow_indexes(connection)


def share_plant(connection: Connection) -> None:
    """Keep the definitions as they are until the transaction ends."""
    query(connection, "SELECT pg_advisory_xact_lock_shared(%(key)s)", key=_PLANT)
    follow_indexes(connection)


def lock_assets(connection: Connection, ids: Iterable[str]) -> set[str]:
    """Become the only writer of these assets' history. Returns those that are defined."""
    statement = "SELECT id FROM assets WHERE id = ANY(%(ids)b::text[]) ORDER BY id FOR NO KEY UPDATE"
    return {id for (id,) in query(connection, statement, ids=list(ids))}


def lock_parking(connection: Connection) -> None:
    """Become the only writer of parked rows, which have no asset to lock."""
    query(connection, "SELECT pg_advisory_xact_lock(%(key)s)", key=_PARKING)


def try_upkeep(connection: Connection) -> bool:
    """Become the only one to do the chores that concern no one asset, unless another is at them."""
    return query(connection, "SELECT pg_try_advisory_xact_lock(%(key)s)", key=_UPKEEP)[0][0]
