"""Summaries of blocks of readings, so that no answer scans a signal's raw history.

A block holds some hundreds of readings, whatever time they span, so the same scheme suits a reading a year
and a thousand a second. Late data and corrections mark their block stale in the same transaction. Readers
take stale blocks, and whatever follows the last block, from the raw table, so no answer is out of date.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from sqlalchemy import Connection

from app.schemas.times import EARLIEST, LATEST
from app.store import bulk
from app.store.bulk import Integers, query
from app.store.readings import shards
from app.store.readings.scans import Points, scan

BLOCK = 512

_POINTS = ("first", "last", "lowest", "highest")
_TYPES = ["int4", "int8", "int8", "int4", "float8", "int4", *("int8", "float8") * len(_POINTS)]
_COPY = f"""COPY rollups (signal_id, start, stop, count, total, falls,
    {", ".join(f"{point}_time, {point}_value" for point in _POINTS)}) FROM STDIN (FORMAT BINARY)"""


@dataclass(frozen=True)
class Outline:
    """A stretch of good readings: the count and total of all, and some of them, by time."""

    count: int
    total: float
    points: Points


def is_due(ids: Integers, unrolled: Integers) -> np.ndarray:
    """Whether to extend each signal's blocks. Staggered, so signals sampled together take turns."""
    return unrolled >= BLOCK + ids % BLOCK


def extend(connection: Connection, ids: Integers, rolled_until: Integers) -> None:
    """Sum up as many whole blocks as follow the last block of each locked signal, which is in no tally."""
    found = scan(connection, ids, rolled_until, LATEST, with_bad=True)
    blocks, ends = [], []
    for id, start, points in zip(ids.tolist(), rolled_until.tolist(), found.each(), strict=True):
        whole = points[: len(points) // BLOCK * BLOCK]
        ends.append(int(whole.times[-1]) + 1 if len(whole) else start)
        if len(whole):
            blocks += _summaries(id, whole, start, ends[-1])
    _insert(connection, blocks)
    query(
        connection,
        """UPDATE signals SET rolled_until = rolled.until, unrolled = rolled.rest
        FROM unnest(%(ids)s::int8[], %(ends)s::int8[], %(rests)s::int8[]) rolled (id, until, rest)
        WHERE signals.id = rolled.id""",
        ids=ids,
        ends=np.array(ends, dtype=np.int64),
        rests=found.sizes % BLOCK,
    )


def take_in(connection: Connection, ids: Integers, times: Integers) -> None:
    """Account for readings written into existing blocks. If thinly scattered, they wait for upkeep."""
    spoiled = spoil(connection, ids, times, times + 1)
    if len(spoiled) * BLOCK <= 8 * len(times) + 16 * BLOCK:
        rebuild(connection, spoiled)


def spoil(connection: Connection, ids: Integers, starts: Integers, stops: Integers) -> list[tuple[int, int]]:
    """Mark the blocks that overlap each [start, stop) as stale, and return their keys."""
    return shards.query_by_shard(
        connection,
        """UPDATE rollups SET stale = true FROM (
            SELECT DISTINCT block.signal_id AS id, block.stop
            FROM unnest(%(ids)s::int8[], %(starts)s::int8[], %(stops)s::int8[]) asked (id, start, stop),
            LATERAL (
                (SELECT signal_id, start, stop FROM rollups
                 WHERE signal_id = asked.id AND stop > asked.start AND stop < asked.stop {here})
                UNION ALL
                (SELECT signal_id, start, stop FROM rollups
                 WHERE signal_id = asked.id AND stop >= asked.stop {here} ORDER BY stop LIMIT 1)) block
            WHERE block.start < asked.stop) hit
        WHERE (rollups.signal_id, rollups.stop) = (hit.id, hit.stop) {here}
        RETURNING rollups.signal_id, rollups.stop""",
        ids=ids,
        starts=starts,
        stops=stops,
    )


def rebuild(connection: Connection, keys: Sequence[tuple[int, int]]) -> None:
    """Sum up these blocks of locked signals anew, cutting those that have grown."""
    if not keys:
        return
    removed = shards.query_by_shard(
        connection,
        """DELETE FROM rollups USING unnest(%(ids)s::int8[], %(stops)s::int8[]) asked (id, stop)
        WHERE (rollups.signal_id, rollups.stop) = (asked.id, asked.stop) {here}
        RETURNING rollups.signal_id, rollups.start, rollups.stop""",
        ids=np.array([id for id, _ in keys], dtype=np.int64),
        stops=np.array([stop for _, stop in keys], dtype=np.int64),
    )
    ids, starts, stops = np.array(removed, dtype=np.int64).reshape(-1, 3).T
    found = scan(connection, ids, starts, stops, with_bad=True).each()
    blocks = []
    for (id, start, stop), points in zip(removed, found, strict=True):
        blocks += _summaries(id, points, start, stop)
    _insert(connection, blocks)


def with_stale_blocks(connection: Connection) -> list[int]:
    """The ids of the signals that have any."""
    return [id for (id,) in shards.query(connection, "SELECT DISTINCT signal_id FROM rollups WHERE stale")]


def stale(connection: Connection, id: int, limit: int) -> list[tuple[int, int]]:
    """The keys of some of a signal's stale blocks."""
    statement = "SELECT signal_id, stop FROM rollups WHERE stale AND signal_id = %(id)s LIMIT %(limit)s"
    return shards.query(connection, statement, id=id, limit=limit)


def outline(
    connection: Connection,
    id: int,
    start: int,
    stop: int,
    keep: Literal["totals", "falls", "extremes"] = "totals",
    width: int = 1,
) -> Outline:
    """Sum up [start, stop) from whole blocks, and from raw readings where a block will not do.

    With "falls", two neighbours among the points fall in value exactly where two readings do. With
    "extremes", the points hold the lowest and the highest reading of each `width` of time from `start`.
    """
    condition, shown = {
        "totals": ("true", ()),
        "falls": ("falls = 0", ("first", "last")),
        "extremes": ("(start - %(start)s) / %(width)s = (stop - 1 - %(start)s) / %(width)s", _POINTS[2:]),
    }[keep]
    columns = "".join(
        f", array_agg({point}_{part}) FILTER (WHERE whole AND count > 0)"
        for point in shown
        for part in ("time", "value")
    )
    [(count, total, covered, starts, stops, *arrays)] = shards.query(
        connection,
        f"""SELECT sum(count) FILTER (WHERE whole), sum(total) FILTER (WHERE whole), max(stop),
            array_agg(start) FILTER (WHERE NOT whole), array_agg(stop) FILTER (WHERE NOT whole) {columns}
        FROM (
            SELECT *, NOT stale AND start >= %(start)s AND stop <= %(stop)s AND {condition} AS whole
            FROM rollups WHERE signal_id = %(id)s AND stop > %(start)s AND stop <= %(stop)s
        ) blocks""",
        id=id,
        start=start,
        stop=stop,
        width=width,
    )
    lower = np.maximum([*(starts or []), EARLIEST if covered is None else covered], start)
    raw = scan(connection, id, lower, [*(stops or []), stop]).points
    pairs = zip(arrays[::2], arrays[1::2], strict=True)
    points = raw.joined(*(Points.of(times or [], values or []) for times, values in pairs))
    return Outline((count or 0) + len(raw), (total or 0.0) + float(raw.values.sum()), points)


def _summaries(id: int, points: Points, start: int, stop: int) -> list[tuple]:
    """Blocks that tile [start, stop). The last takes the readings left over."""
    cuts = [0, *range(BLOCK, len(points) - BLOCK + 1, BLOCK), len(points)]
    edges = [start, *(int(points.times[cut - 1]) + 1 for cut in cuts[1:-1]), stop]
    blocks = []
    for place in range(len(cuts) - 1):
        block = points[cuts[place] : cuts[place + 1]]
        times, values = block.times[block.good], block.values[block.good]
        landmarks: list[float | None] = [None] * (2 * len(_POINTS))
        if len(times):
            chosen = (0, -1, values.argmin(), values.argmax())
            landmarks = [part for at in chosen for part in (int(times[at]), float(values[at]))]
        falls = int(np.count_nonzero(values[1:] < values[:-1]))
        blocks.append((id, *edges[place : place + 2], len(times), float(values.sum()), falls, *landmarks))
    return blocks


def _insert(connection: Connection, blocks: Sequence[tuple]) -> None:
    with bulk.cursor(connection) as cursor, cursor.copy(_COPY) as copy:
        copy.set_types(_TYPES)
        for block in blocks:
            copy.write_row(block)
