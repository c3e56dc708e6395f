"""Change the plant's assets, tree and tags. The caller has the plant to itself (`locks.own_plant`)."""

import json
from collections.abc import Collection, Mapping

from sqlalchemy import Connection

from app.schemas.definitions.documents import Document
from app.store.bulk import query
from app.store.readings import signals, tallies


def ancestry(connection: Connection, ids: Collection[str]) -> dict[str, str | None]:
    """The parent of each of these assets that exists, and of all their ancestors."""
    statement = """WITH RECURSIVE above AS (
        SELECT id, parent FROM assets WHERE id = ANY(%(ids)b::text[])
        UNION SELECT assets.id, assets.parent FROM assets JOIN above ON assets.id = above.parent)
        TABLE above"""
    return dict(query(connection, statement, ids=list(ids)))


def descendants(connection: Connection, ids: Collection[str]) -> dict[str, str]:
    """The parent of everything below these assets."""
    statement = """WITH RECURSIVE below AS (
        SELECT id, parent FROM assets WHERE parent = ANY(%(ids)b::text[])
        UNION SELECT assets.id, assets.parent FROM assets JOIN below ON assets.parent = below.id)
        TABLE below"""
    return dict(query(connection, statement, ids=list(ids)))


def save(
    connection: Connection, changed: Mapping[str, Document], tags: Mapping[str, tuple[str, str]], actor: str
) -> None:
    """Make these the assets' next versions, with these tags in place of their old ones."""
    query(
        connection,
        """WITH stated AS (
            SELECT *, coalesce((SELECT max(version) FROM definitions WHERE asset = id), 0) + 1 AS version
            FROM unnest(%(ids)b::text[], %(parents)b::text[], %(types)b::text[], %(texts)b::text[])
                given (id, parent, type, definition)),
        kept AS (
            INSERT INTO definitions (asset, version, definition, actor)
            SELECT id, version, definition::json, %(actor)s FROM stated)
        INSERT INTO assets (id, parent, type, version, revision)
        SELECT id, parent, type, version, 0 FROM stated
        ON CONFLICT (id) DO UPDATE
        SET parent = excluded.parent, type = excluded.type, version = excluded.version""",
        ids=list(changed),
        parents=[stated.get("parent") for stated in changed.values()],
        types=[stated.get("type") for stated in changed.values()],
        texts=[json.dumps(stated, ensure_ascii=False) for stated in changed.values()],
        actor=actor,
    )
    query(connection, "DELETE FROM tags WHERE asset = ANY(%(ids)b::text[])", ids=list(changed))
    query(
        connection,
        """INSERT INTO tags (tag, asset, signal)
        SELECT * FROM unnest(%(tags)b::text[], %(assets)b::text[], %(signals)b::text[])""",
        tags=list(tags),
        assets=[asset for asset, _ in tags.values()],
        signals=[signal for _, signal in tags.values()],
    )


def count_records(connection: Connection, ids: Collection[str]) -> tuple[int, int]:
    """How many readings and events these assets have."""
    tallies.settle(connection, ids)
    [(readings, events)] = query(
        connection,
        """SELECT (SELECT coalesce(sum(count), 0) FROM signals
                WHERE asset = ANY(%(ids)b::text[]) AND parked_as IS NULL),
            (SELECT count(*) FROM events WHERE asset = ANY(%(ids)b::text[]))""",
        ids=list(ids),
    )
    return int(readings), events


def delete(connection: Connection, ids: Collection[str]) -> None:
    """Delete assets and their history. Their definitions stay on record."""
    theirs = signals.where(connection, "asset = ANY(%(ids)b::text[]) AND parked_as IS NULL", ids=list(ids))
    signals.delete(connection, [signal.id for signal in theirs])
    query(connection, "DELETE FROM events WHERE asset = ANY(%(ids)b::text[])", ids=list(ids))
    query(connection, "DELETE FROM assets WHERE id = ANY(%(ids)b::text[])", ids=list(ids))
