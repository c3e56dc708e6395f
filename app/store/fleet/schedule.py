"""Whose turn it is to be assessed.

`next_at` orders the line, `marked_at` is when a change last called for a new assessment, and `not_before`
keeps other workers off an asset that one has claimed. All are on the database's clock.
"""

from collections.abc import Collection
from datetime import datetime

from sqlalchemy import Connection

from app.store.assets import changes
from app.store.assets.stamps import Sources
from app.store.bulk import query

# A head start in the line, so that a part's own news goes first yet nothing waits for ever.
_HEAD_START = {"own": "1 hour", "related": "10 minutes", "peer": "0"}
_IS_NEWS = "AND next_at < now() - interval '30 minutes' AND marked_at > now() - interval '10 seconds'"
LEASE_SECONDS = 20

# Whatever reads an asset is lined up with it: its parent, and the assets that name it, and so on.
_MARK = """
    WITH RECURSIVE {causes},
    reached (asset, head_start) AS (
        TABLE causes
        UNION SELECT reader, least(head_start, %(related)s::interval) FROM reached, LATERAL (
            SELECT parent FROM assets WHERE id = reached.asset AND parent IS NOT NULL
            UNION ALL SELECT state.asset FROM asset_states state
            WHERE depends_on @> ARRAY[reached.asset COLLATE "default"]) readers (reader)),
    marked AS (SELECT asset, max(head_start) AS head_start FROM reached GROUP BY asset),
    locked AS (
        SELECT asset, head_start FROM asset_states JOIN marked USING (asset) WHERE {condition}
        ORDER BY asset FOR NO KEY UPDATE OF asset_states)
    UPDATE asset_states SET marked_at = clock_timestamp(), next_at = least(next_at, now() - head_start)
    FROM locked WHERE asset_states.asset = locked.asset"""

# A change alters the history of the asset's parts and ancestors too, and so what each of their types teaches.
# A type that has lost an asset is named as `type/NAME`, which no asset can be.
_CHANGED = """
    changed (id) AS (SELECT unnest(%(ids)b::text[]) COLLATE "C"),
    below (id) AS (TABLE changed UNION SELECT assets.id FROM assets JOIN below ON parent = below.id),
    above (id) AS (
        TABLE changed UNION SELECT parent FROM assets JOIN above USING (id) WHERE parent IS NOT NULL),
    retold (id) AS (
        TABLE below UNION TABLE above
        UNION SELECT asset FROM asset_states WHERE depends_on <> '{}' AND depends_on && %(ids)b::text[]),
    causes (asset, head_start) AS (
        SELECT id, %(own)s::interval FROM changed
            WHERE NOT EXISTS (SELECT FROM assets WHERE parent = changed.id)
        UNION SELECT id, %(related)s::interval FROM retold
        UNION SELECT id, %(peer)s::interval FROM assets WHERE type IN (
            SELECT type FROM assets JOIN retold USING (id)
            UNION SELECT substr(id, 6) FROM changed WHERE starts_with(id, 'type/')))"""


def mark_changed(connection: Connection, ids: Collection[str], *, own_news: bool = True) -> None:
    """Line up changed assets and all whose answers they can alter. Peers already in line keep their place."""
    # Postgres expects millions of rows of a recursion, and would take half its time to clear room for them.
    query(connection, "SET LOCAL work_mem = '1MB'")
    statement = _MARK.format(
        causes=_CHANGED, condition="head_start > interval '0' OR marked_at <= assessed_at"
    )
    query(
        connection, statement, ids=list(ids), **(_HEAD_START if own_news else dict.fromkeys(_HEAD_START, "0"))
    )


def take_changes(connection: Connection) -> None:
    """Turn the news from ingest into places in the line."""
    if changed := changes.take(connection, 100_000):
        mark_changed(connection, changed)


def mark_readers(connection: Connection, ids: Collection[str], seen_at: datetime) -> None:
    """Line up whatever reads these assets, unless it was assessed from a snapshot as recent as theirs."""
    causes = """causes (asset, head_start) AS (
        SELECT unnest(%(ids)b::text[]) COLLATE "C", %(related)s::interval)"""
    statement = _MARK.format(causes=causes, condition="assessed_at < %(seen_at)s")
    query(connection, statement, ids=list(ids), seen_at=seen_at, **_HEAD_START)


def mark_alone(connection: Connection, id: str) -> None:
    """Line up one asset, for a change that no other's answer reads."""
    statement = """UPDATE asset_states SET marked_at = clock_timestamp(), next_at = least(next_at, now())
        WHERE asset = %(id)s"""
    query(connection, statement, id=id)


def revisions(connection: Connection, sources: Sources) -> set[tuple[str, int]]:
    """These assets and the members of these types, each with its revision."""
    statement = """SELECT id, revision FROM assets WHERE id = ANY(%(ids)b::text[])
        UNION ALL SELECT id, revision FROM assets WHERE type = ANY(%(types)b::text[])"""
    return set(query(connection, statement, ids=list(sources.ids), types=list(sources.types)))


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
                AND %(seen_at)s <= now() {_IS_NEWS if news_only else ""}
            ORDER BY next_at LIMIT %(limit)s FOR NO KEY UPDATE SKIP LOCKED)
        UPDATE asset_states SET not_before = now() + make_interval(secs => %(lease)s)
        FROM first WHERE asset_states.asset = first.asset RETURNING first.asset""",
        seen_at=seen_at,
        limit=limit,
        lease=LEASE_SECONDS,
    )
    return sorted(asset for (asset,) in rows)


def rewind(connection: Connection) -> int:
    """Line up what is dated ahead of a clock that was set back: it would wait until the clock caught up."""
    statement = """WITH ahead AS (
            SELECT asset FROM asset_states WHERE greatest(marked_at, assessed_at) > clock_timestamp() + '2 s'
            ORDER BY asset FOR NO KEY UPDATE SKIP LOCKED)
        UPDATE asset_states SET marked_at = now(), not_before = now(), next_at = least(next_at, now()),
            assessed_at = CASE WHEN assessed_at >= now() THEN now() - interval '1 s' ELSE assessed_at END,
            kept_at = CASE WHEN kept_at < now() THEN kept_at END
        FROM ahead WHERE asset_states.asset = ahead.asset RETURNING 1"""
    return len(list(query(connection, statement)))


def beat(connection: Connection) -> None:
    """Record that a worker has looked for changes."""
    query(
        connection,
        "INSERT INTO worker_pulse VALUES (true, now()) ON CONFLICT (only_row) DO UPDATE SET at = now()",
    )


def worker_running(connection: Connection) -> bool | None:
    """Whether a worker has looked for changes within a minute. None if none ever has."""
    rows = query(connection, "SELECT abs(extract(epoch FROM now() - at)) < 60 FROM worker_pulse")
    return next((running for (running,) in rows), None)
