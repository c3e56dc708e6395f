"""Write readings exactly once. The caller has locked their signals, so what is compared here stays true."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum
from math import isnan
from typing import Any

import numpy as np
from sqlalchemy import Connection

from app.schemas.times import EARLIEST, LATEST, format_time, from_microseconds
from app.store.admin import audit
from app.store.assets import changes
from app.store.bulk import Flags, Integers, as_times, query
from app.store.readings import dropped, rollups, shards, tallies
from app.store.readings.copying import copy_readings
from app.store.readings.resends import among_dropped, look_up, runs
from app.store.readings.scans import Points, scan
from app.store.readings.signals import StoredSignal, Targets, where
from app.store.readings.tallies import Tallies

# How many old values one entry of the audit log holds.
LOGGED_AT_ONCE = 10_000


class Outcome(IntEnum):
    """What came of one row."""

    WRITTEN = 0
    DUPLICATE = 1
    CONFLICT = 2
    DROPPED = 3
    """It was to replace a reading that retention has dropped."""


@dataclass(frozen=True)
class Written:
    """For each row of a batch: its outcome, and the reading that now stands at its signal and time."""

    outcomes: Integers
    standing: Points


def write(
    connection: Connection,
    targets: Targets,
    places: Integers,
    points: Points,
    *,
    replace: bool,
    actor: str,
) -> Written:
    """Store a batch in which row i belongs to `targets.signals[places[i]]`.

    Of rows with one signal and time the stored one stands, else the first; with `replace`, the last.
    """
    signals, tallied = targets.signals.copy(), tallies.read(connection, targets.assets)
    more, later = tallied.of(signals["id"])
    signals["unrolled"] += more
    signals["last_time"] = np.maximum(signals["last_time"], later)

    order = np.lexsort((points.times, places))
    leads = np.append(True, (np.diff(places[order]) != 0) | (np.diff(points.times[order]) != 0))
    key_of_row = np.empty(len(order), dtype=np.int64)
    key_of_row[order] = np.cumsum(leads) - 1
    winners = order[np.append(leads[1:], True) if replace else leads]
    owners, offered = places[winners], points[winners]

    is_stored, stored = look_up(connection, signals, owners, offered)
    was_dropped = among_dropped(connection, signals, owners, offered.times) & ~is_stored
    corrected = is_stored & _differ(stored, offered) & replace
    written = corrected | ~(is_stored | was_dropped)
    if corrected.any():
        _make_way(connection, signals["id"][owners[corrected]], stored[corrected], offered[corrected], actor)
    if written.any():
        new = (owners[written], offered[written], corrected[written], stored.good[written])
        _add(connection, Targets(signals, targets.assets), tallied, *new)

    standing = (offered if replace else stored)[key_of_row]
    outcomes = np.full(len(order), Outcome.DUPLICATE, dtype=np.int64)
    if replace:
        outcomes[was_dropped[key_of_row]] = Outcome.DROPPED
    else:
        outcomes[_differ(standing, points)] = Outcome.CONFLICT
    outcomes[winners[written]] = Outcome.WRITTEN
    return Written(outcomes, standing)


def remove(connection: Connection, signal: StoredSignal, start: int, stop: int, *, actor: str) -> int:
    """Remove a locked signal's readings in [start, stop), and say how many there were."""
    assets = [signal.asset] if signal.asset else []
    tallies.settle(connection, assets)
    logged = scan(connection, signal.id, start, stop, limit=LOGGED_AT_ONCE, with_bad=True).points
    [(count, bad)] = shards.query(
        connection,
        """WITH gone AS (
            DELETE FROM readings WHERE signal_id = %(id)s AND time >= %(start)s AND time < %(stop)s
            RETURNING good)
        SELECT count(*), count(*) FILTER (WHERE NOT good) FROM gone""",
        id=signal.id,
        start=from_microseconds(start),
        stop=from_microseconds(stop),
    )
    statement = "UPDATE signals SET count = count - %(count)s, bad = bad - %(bad)s WHERE id = %(id)s"
    query(connection, statement, id=signal.id, count=count, bad=bad)
    count += dropped.forget(connection, signal.id, start, stop)
    if not count:
        return 0
    first, last = (
        scan(
            connection, signal.id, EARLIEST, LATEST, limit=1, latest=latest, with_bad=True
        ).points.times.tolist()
        for latest in (False, True)
    )
    statement = "UPDATE signals SET first_time = %(first)s, last_time = %(last)s WHERE id = %(id)s"
    query(connection, statement, id=signal.id, first=min(first, default=None), last=max(last, default=None))
    spoiled = rollups.spoil(connection, np.array([signal.id]), np.array([start]), np.array([stop]))
    rollups.rebuild(connection, spoiled)
    changes.note(connection, assets)
    before = as_rows([(signal.asset, signal.name)] * len(logged), logged)
    audit.record(connection, actor, "readings_removed", assets, count=count, before=before)
    return int(count)


def as_rows(names: Sequence[tuple[str | None, str | None]], points: Points) -> list[dict[str, Any]]:
    """Readings as they would be sent in JSON, each under its asset and signal."""
    columns = (points.times.tolist(), points.values.tolist(), points.good.tolist())
    return [
        {
            "asset": asset,
            "signal": signal,
            "time": format_time(from_microseconds(time)),
            "value": None if isnan(value) else value,
            "quality": "good" if good else "bad",
        }
        for (asset, signal), time, value, good in zip(names, *columns, strict=True)
    ]


def _differ(some: Points, others: Points) -> Flags:
    both_missing = np.isnan(some.values) & np.isnan(others.values)
    return ((some.values != others.values) & ~both_missing) | (some.good != others.good)


def _make_way(connection: Connection, ids: Integers, old: Points, new: Points, actor: str) -> None:
    """Log the readings that are being corrected, and delete them."""
    found = where(connection, "id = ANY(%(ids)s::int8[])", ids=np.unique(ids))
    names = {signal.id: (signal.asset, signal.name) for signal in found}
    for first in range(0, len(old), LOGGED_AT_ONCE):
        part = slice(first, first + LOGGED_AT_ONCE)
        theirs = [names[id] for id in ids[part].tolist()]
        before, after = as_rows(theirs, old[part]), as_rows(theirs, new[part])
        assets = [asset for asset, _ in theirs if asset]
        audit.record(
            connection, actor, "readings_corrected", assets, count=len(before), before=before, after=after
        )
    shards.query_by_shard(
        connection,
        """DELETE FROM readings USING unnest(%(ids)s::int8[], %(times)s::timestamptz[]) old (id, time)
        WHERE readings.signal_id = old.id AND readings.time = old.time {here}""",
        ids=ids,
        times=as_times(old.times),
    )


def _add(
    connection: Connection,
    targets: Targets,
    tallied: Tallies,
    owners: Integers,
    points: Points,
    corrected: Flags,
    was_good: Flags,
) -> None:
    """Insert readings sorted by signal and time, and bring everything that follows from them up to date."""
    signals = targets.signals
    ids = signals["id"][owners]
    copy_readings(connection, ids, points)
    late = points.times < signals["rolled_until"][owners]
    firsts, sizes = runs(owners)
    touched = signals.take(owners[firsts])
    gains = np.empty(len(firsts), tallies.GAIN)
    gains["id"], gains["count"] = touched["id"], np.add.reduceat(~corrected, firsts, dtype=np.int64)
    gains["bad"] = np.add.reduceat((~points.good).astype(np.int64) - (corrected & ~was_good), firsts)
    gains["unrolled"] = np.add.reduceat(~corrected & ~late, firsts, dtype=np.int64)
    gains["first_time"], gains["last_time"] = points.times[firsts], points.times[firsts + sizes - 1]
    due = rollups.is_due(touched["id"], touched["unrolled"] + gains["unrolled"])
    follows = (touched["first_time"] <= touched["last_time"]) & (touched["last_time"] < gains["first_time"])
    can_wait = follows & (gains["bad"] == 0) & (gains["unrolled"] == sizes) & ~due
    can_wait &= ~targets.parked[owners[firsts]]
    new_tallies = tallies.add(connection, tallied, touched["owner"], gains, can_wait)
    if late.any():
        rollups.take_in(connection, ids[late], points.times[late])
    if due.any():
        rollups.extend(connection, touched["id"][due], touched["rolled_until"][due])
    span = gains["first_time"], gains["last_time"]
    changes.note_added(connection, targets.assets, touched["owner"], *span, new_tallies)
