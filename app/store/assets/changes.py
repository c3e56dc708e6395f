"""Which assets have changed: a new revision for caches, and an outbox for the background worker."""

from collections.abc import Collection, Sequence

import numpy as np
from numpy.typing import ArrayLike
from sqlalchemy import Connection

from app.schemas.times import EARLIEST, LATEST
from app.store.bulk import query
from app.store.readings import tallies

# The outbox is only ever appended to, so a writer never waits for the worker.
_INTO_OUTBOX = "WITH noted AS (INSERT INTO changed_assets (asset) SELECT unnest(%(ids)b::text[]))"


def note_added(
    connection: Connection,
    assets: Sequence[str | None],
    places: ArrayLike,
    firsts: ArrayLike,
    lasts: ArrayLike,
    new_tallies: Sequence[bytes] = (),
) -> None:
    """Note records added to the locked `assets[places[i]]`, from `firsts[i]` to `lasts[i]`.

    The assets are distinct, and None is passed over. With readings comes a new tally for each asset.
    """
    earliest, latest = np.full(len(assets), LATEST), np.full(len(assets), EARLIEST)
    np.minimum.at(earliest, np.asarray(places), firsts)
    np.maximum.at(latest, np.asarray(places), lasts)
    if not (changed := [place for place in np.flatnonzero(earliest <= latest).tolist() if assets[place]]):
        return
    query(
        connection,
        f"""{_INTO_OUTBOX}
        UPDATE assets SET revision = nextval('revisions'), tally = coalesce(added.tally, assets.tally),
            first_record = least(first_record, added.first), last_record = greatest(last_record, added.last)
        FROM unnest(%(ids)b::text[], %(firsts)s::int8[], %(lasts)s::int8[], %(tallies)b::bytea[])
            added (id, first, last, tally)
        WHERE assets.id = added.id""",
        ids=[assets[place] for place in changed],
        firsts=earliest[changed],
        lasts=latest[changed],
        tallies=[new_tallies[place] for place in changed if new_tallies],
    )


def note(connection: Connection, ids: Collection[str]) -> None:
    """Note any other change to locked assets, even their deletion, and find their span of records anew."""
    if not ids:
        return
    tallies.settle(connection, ids)
    query(
        connection,
        f"""{_INTO_OUTBOX}
        UPDATE assets SET revision = nextval('revisions'), (first_record, last_record) = (
            SELECT min(first), max(last) FROM (
                SELECT first_time, last_time FROM signals WHERE asset = assets.id AND parked_as IS NULL
                UNION ALL
                SELECT (extract(epoch FROM min(time)) * 1000000)::int8,
                       (extract(epoch FROM max(time)) * 1000000)::int8
                FROM events WHERE asset = assets.id
            ) spans (first, last))
        WHERE id = ANY(%(ids)b::text[])""",
        ids=list(ids),
    )


def take(connection: Connection, limit: int) -> list[str]:
    """Claim and remove up to `limit` changed assets, longest waiting first. Empty only if none is free."""
    rows = query(
        connection,
        """WITH oldest AS (
            SELECT asset FROM changed_assets ORDER BY id LIMIT %(limit)s FOR UPDATE SKIP LOCKED),
        claimed AS (
            SELECT id FROM changed_assets WHERE asset IN (SELECT asset FROM oldest) FOR UPDATE SKIP LOCKED),
        taken AS (DELETE FROM changed_assets WHERE id IN (SELECT id FROM claimed) RETURNING id, asset)
        SELECT asset FROM taken GROUP BY asset ORDER BY min(id)""",
        limit=limit,
    )
    return [asset for (asset,) in rows]


def waiting(connection: Connection) -> tuple[int, int] | None:
    """The numbers of the oldest and the newest change that nobody has taken yet."""
    [(oldest, newest)] = query(connection, "SELECT min(id), max(id) FROM changed_assets")
    return None if oldest is None else (oldest, newest)
