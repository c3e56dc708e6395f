"""Readings for a model that follows a machine step by step, and a check that their past has not changed."""

from collections.abc import Hashable, Sequence

import numpy as np
from sqlalchemy import Connection

from app.schemas.times import from_microseconds
from app.store.bulk import follow_indexes, query
from app.store.readings import shards, signals, tallies
from app.store.readings.scans import Points, scan
from app.store.readings.signals import Name

DENSE = 8
"""With more readings than this in a step, looking each step up is quicker than reading them all."""


def earliest(connection: Connection, names: Sequence[Name], start: int, stop: int, most: int) -> list[Points]:
    """Each signal's first `most` good readings in [start, stop)."""
    return scan(connection, _ids(connection, names), start, stop, limit=most).each()


def in_steps(connection: Connection, names: Sequence[Name], start: int, stop: int, step: int) -> list[Points]:
    """Good readings in [start, stop), among them each signal's first in every step since 1970."""
    ids, most = _ids(connection, names), DENSE * ((stop - start) // step + 2)
    found = scan(connection, ids, start, stop, limit=most).each()
    for place, points in enumerate(found):
        if len(points) == most:
            edges = np.arange((points.times[-1] // step + 1) * step, stop, step)
            rest = scan(connection, ids[place], edges, np.minimum(edges + step, stop), limit=1).points
            found[place] = points[np.unique(points.times // step, return_index=True)[1]].joined(rest)
    return found


def stamp_before(connection: Connection, names: Sequence[Name], time: int) -> Hashable:
    """Unchanged only while the readings before this time are. It reads just those that came after.

    A late or a dropped reading alters a count, and every correction and removal is in the audit log.
    """
    ids = _ids(connection, names)
    statement = """SELECT signal_id, count(*) FROM readings
        WHERE signal_id = ANY(%(ids)s::int4[]) AND time >= %(time)s GROUP BY 1"""
    after = dict(shards.query(connection, statement, ids=ids, time=from_microseconds(time)))
    statement = "SELECT id, count FROM signals WHERE id = ANY(%(ids)s::int4[]) ORDER BY id"
    assets = list({id for id, _ in names})
    tallied = dict(zip(ids, tallies.read(connection, assets).of(ids)[0].tolist(), strict=True))
    stored = query(connection, statement, ids=ids)
    counts = [(id, count + tallied[id] - after.get(id, 0)) for id, count in stored]
    statement = """SELECT count(*) FROM audit_log
        WHERE action IN ('readings_corrected', 'readings_removed') AND assets && %(assets)b::text[]"""
    return (*counts, query(connection, statement, assets=assets)[0][0])


def _ids(connection: Connection, names: Sequence[Name]) -> list[int]:
    follow_indexes(connection)
    stored = signals.find(connection, names)
    return [stored[name].id if name in stored else 0 for name in names]
