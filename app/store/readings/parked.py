"""Rows that wait for their asset or tag to be defined."""

import json
from collections.abc import Collection

import numpy as np
from sqlalchemy import Connection

from app.schemas.base import Page
from app.schemas.problems import Invalid
from app.schemas.records.ledgers import ParkedQuery, ParkedRows
from app.schemas.records.sent import Rejection, Source
from app.schemas.times import EARLIEST, LATEST, from_microseconds
from app.store.bulk import query
from app.store.paging import page_of
from app.store.readings import rejected, signals
from app.store.readings import writing as readings
from app.store.readings.scans import scan

_MERGED_AT_ONCE = 50_000
_UNDEFINED = "NOT EXISTS (SELECT FROM assets WHERE assets.id = asset)"


def adopt(connection: Connection, assets: Collection[str], tags: Collection[str], actor: str) -> None:
    """Let the readings parked for these assets and tags join the history. The caller owns the plant."""
    waiting = query(
        connection,
        """SELECT id, asset, name, tags FROM signals WHERE parked_as IS NOT NULL AND (
            asset = ANY(%(assets)b::text[])
            OR EXISTS (SELECT FROM unnest(tags) tag WHERE tag = ANY(%(tags)b::text[]))) ORDER BY id""",
        assets=list(assets),
        tags=list(tags),
    )
    if not waiting:
        return
    names = signals.lock_names(
        connection, [Source(asset, name, tuple(others)) for _, asset, name, others in waiting]
    )
    taken = set(signals.find(connection, {name for name in names if name}))
    renamed: list[tuple[int, tuple[str, str]]] = []
    merged: list[tuple[int, tuple[str, str]]] = []
    for (id, *_), name in zip(waiting, names, strict=True):
        if name:
            (merged if name in taken else renamed).append((id, name))
            taken.add(name)
    query(
        connection,
        """UPDATE signals SET asset = owner, name = called, tags = NULL, parked_as = NULL
        FROM unnest(%(ids)s::int4[], %(assets)b::text[], %(names)b::text[]) adopted (id, owner, called)
        WHERE signals.id = adopted.id""",
        ids=[id for id, _ in renamed],
        assets=[asset for _, (asset, _) in renamed],
        names=[name for _, (_, name) in renamed],
    )
    for id, name in merged:
        _merge(connection, id, name, actor)
    signals.delete(connection, [id for id, _ in merged])


def page(connection: Connection, asked: ParkedQuery) -> Page[ParkedRows]:
    """What is parked: each address of readings, and then each asset with events."""
    # The cursor is "r" and a signal's id, or "e" and an asset's.
    record, place = (asked.after[0], asked.after[1:]) if asked.after else ("r", "0")
    if record != "e" and not (record == "r" and place.isdecimal() and len(place) < 11):
        raise Invalid("`after` must be the `next` of an earlier page.", pointer="after")
    chosen = {"asset": asked.asset, "limit": asked.limit + 1}
    of_asset = "(%(asset)s::text IS NULL OR asset = %(asset)s)"
    found: list[tuple[str, ParkedRows]] = []
    if record == "r":
        statement = f"""SELECT id, asset, name, tags, count, first_time, last_time FROM signals
            WHERE parked_as IS NOT NULL AND id > %(after)s AND {of_asset} ORDER BY id LIMIT %(limit)s"""
        for id, asset, name, tags, count, *span in query(connection, statement, after=int(place), **chosen):
            first, last = map(from_microseconds, span)
            rows = ParkedRows(
                record="reading",
                asset=asset,
                signal=name,
                tags=tags,
                rows=count,
                first_at=first,
                last_at=last,
            )
            found.append((f"r{id}", rows))
    statement = f"""SELECT asset, count(*), min(time), max(time) FROM events
        WHERE {_UNDEFINED} AND asset > %(after)s AND {of_asset}
        GROUP BY asset ORDER BY asset LIMIT %(limit)s"""
    for asset, count, first, last in query(
        connection, statement, after=place if record == "e" else "", **chosen
    ):
        rows = ParkedRows(record="event", asset=asset, tags=[], rows=count, first_at=first, last_at=last)
        found.append((f"e{asset}", rows))
    keyed = page_of(found, asked.limit, lambda pair: pair[0])
    return Page(items=[rows for _, rows in keyed.items], next=keyed.next)


def discard(connection: Connection, *, asset: str | None, tag: str | None) -> int:
    """Delete and count the rows parked for an asset or a tag. The caller has locked the parking."""
    statement = """SELECT id, count FROM signals
        WHERE parked_as IS NOT NULL AND (asset = %(asset)s OR %(tag)s = ANY(tags))"""
    waiting = query(connection, statement, asset=asset, tag=tag)
    signals.delete(connection, [id for id, _ in waiting])
    events = query(
        connection, f"DELETE FROM events WHERE asset = %(asset)s AND {_UNDEFINED} RETURNING 1", asset=asset
    )
    return sum(count for _, count in waiting) + len(events)


def _merge(connection: Connection, id: int, name: tuple[str, str], actor: str) -> None:
    """Write a parked signal's readings into one that has its own. Conflicts are kept as rejected."""
    start = EARLIEST
    while len(points := scan(connection, id, start, LATEST, limit=_MERGED_AT_ONCE, with_bad=True).points):
        target, _ = signals.claim(connection, [Source(*name)])
        places = np.zeros(len(points), dtype=np.int64)
        written = readings.write(connection, target, places, points, replace=False, actor=actor)
        lost = points[written.outcomes == readings.Outcome.CONFLICT]
        reason = "conflict: it was parked, and its signal already has a different reading at this time"
        rows = readings.as_rows([name] * len(lost), lost)
        rejections = [Rejection(None, reason, json.dumps(row), name[0]) for row in rows]
        rejected.keep(connection, "reading", rejections, actor)
        start = int(points.times[-1]) + 1
