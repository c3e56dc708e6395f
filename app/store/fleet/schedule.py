"""Whose turn it is to be assessed.

`next_at` orders the line, `marked_at` is when a change last called for a new assessment, and `not_before`
keeps other workers off an asset that one has claimed. All are on the database's clock.
"""

from collections.abc import Collection
from datetime import datetime

from sqlalchemy import Connection

from app.store.bulk import query

# A head start in the line, so that a part's own news goes first yet nothing waits for ever.
_HEAD_START = {"own": "1 hour", "related": "10 minutes", "peer": "0"}
_IS_NEWS = "AND next_at < now() - interval '30 minutes' AND marked_at > now() - interval '10 seconds'"
LEASE_SECONDS = 20

_MARK = """
    WITH marked AS (
        SELECT asset, max(head_start) AS head_start
        FROM ({causes}) causes (asset, head_start) GROUP BY asset),
    locked AS (
        SELECT asset, head_start FROM asset_states JOIN marked USING (asset)
        WHERE head_start > interval '0' OR marked_at <= assessed_at
        ORDER BY asset FOR NO KEY UPDATE OF asset_states)
    UPDATE asset_states SET marked_at = clock_timestamp(), next_at = least(next_at, now() - head_start)
    FROM locked WHERE asset_states.asset = locked.asset"""

_CHANGED = """
    SELECT id, CASE WHEN EXISTS (SELECT FROM assets child WHERE child.parent = assets.id)
        THEN %(related)s::interval ELSE %(own)s::interval END FROM assets WHERE id = ANY(%(ids)b::text[])
    UNION ALL SELECT asset, %(related)s::interval FROM asset_states WHERE depends_on && %(ids)b::text[]
    UNION ALL (
        WITH RECURSIVE above AS (
            SELECT parent FROM assets WHERE id = ANY(%(ids)b::text[])
            UNION SELECT assets.parent FROM assets JOIN above ON assets.id = above.parent)
        SELECT parent, %(related)s::interval FROM above WHERE parent IS NOT NULL)
    UNION ALL SELECT id, %(peer)s::interval FROM assets
        WHERE type IN (SELECT type FROM assets WHERE id = ANY(%(ids)b::text[]))"""


def mark_changed(connection: Connection, ids: Collection[str]) -> None:
    """Line up changed assets, those that depend on them, their ancestors and the rest of their types."""
    query(connection, _MARK.format(causes=_CHANGED), ids=list(ids), **_HEAD_START)


def mark_again(connection: Connection, *, ids: Collection[str] = (), types: Collection[str] = ()) -> None:
    """Line up these assets and types alone."""
    causes = """
        SELECT unnest(%(ids)b::text[]) COLLATE "C", %(related)s::interval
        UNION ALL SELECT id, %(peer)s::interval FROM assets WHERE type = ANY(%(types)b::text[])"""
    query(connection, _MARK.format(causes=causes), ids=list(ids), types=list(types), **_HEAD_START)


def moment(connection: Connection) -> datetime:
    """The database's time just before a new snapshot: whatever was marked by then, the snapshot sees."""
    [(now,)] = query(connection, "SELECT statement_timestamp()")
    return now


def claim(connection: Connection, seen_at: datetime, limit: int, *, news_only: bool) -> list[str]:
    """Lease the first assets in line that a snapshot taken at `seen_at` is recent enough for."""
    rows = query(
        connection,
        f"""WITH first AS (
            SELECT asset FROM asset_states
            WHERE next_at <= %(seen_at)s AND marked_at <= %(seen_at)s AND not_before <= %(seen_at)s
                {_IS_NEWS if news_only else ""}
            ORDER BY next_at LIMIT %(limit)s FOR NO KEY UPDATE SKIP LOCKED)
        UPDATE asset_states SET not_before = now() + make_interval(secs => %(lease)s)
        FROM first WHERE asset_states.asset = first.asset RETURNING first.asset""",
        seen_at=seen_at,
        limit=limit,
        lease=LEASE_SECONDS,
    )
    return sorted(asset for (asset,) in rows)
