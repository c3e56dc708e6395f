"""Tell which readings of a batch have been sent before. The batch is sorted by signal and time.

Row i belongs to `signals[owners[i]]`, a record of `Targets`.
"""

import numpy as np
from sqlalchemy import Connection

from app.store.bulk import Flags, Integers
from app.store.readings import dropped
from app.store.readings.scans import Points, scan


def runs(owners: Integers) -> tuple[Integers, Integers]:
    """Where each signal's rows begin, and how many they are."""
    firsts = np.flatnonzero(np.diff(owners, prepend=-1))
    return firsts, np.diff(firsts, append=len(owners))


def look_up(
    connection: Connection, signals: np.ndarray, owners: Integers, offered: Points
) -> tuple[Flags, Points]:
    """Which offered readings are stored already, and the batch with the stored ones in their place."""
    is_stored = np.zeros(len(offered), dtype=bool)
    stored = Points(offered.times, offered.values.copy(), offered.good.copy())
    # Live data is later than anything stored, and needs no look at the readings.
    first, last = signals["first_time"][owners], signals["last_time"][owners]
    doubtful = np.flatnonzero((offered.times >= first) & (offered.times <= last))
    if not len(doubtful):
        return is_stored, stored
    ids, times = signals["id"][owners[doubtful]], offered.times[doubtful]
    firsts, sizes = runs(owners[doubtful])
    limits = 4 * sizes
    spans = scan(
        connection, ids[firsts], times[firsts], times[firsts + sizes - 1] + 1, limit=limits, with_bad=True
    )
    # Rows scattered over a long history are looked up one by one.
    scattered = np.repeat(spans.sizes == limits, sizes)
    singles = scan(connection, ids[scattered], times[scattered], times[scattered] + 1, with_bad=True)
    for found, found_ids in ((spans, ids[firsts]), (singles, ids[scattered])):
        rows, matches = _matches(ids, times, np.repeat(found_ids, found.sizes), found.points.times)
        is_stored[doubtful[rows]] = True
        stored.values[doubtful[rows]] = found.points.values[matches]
        stored.good[doubtful[rows]] = found.points.good[matches]
    return is_stored, stored


def _matches(
    ids: Integers, times: Integers, other_ids: Integers, other_times: Integers
) -> tuple[Integers, Integers]:
    """The places, in two lists without repeats, of the (signal, time) pairs that are in both."""
    all_ids, all_times = np.append(ids, other_ids), np.append(times, other_times)
    order = np.lexsort((all_times, all_ids))
    twins = np.flatnonzero((np.diff(all_ids[order]) == 0) & (np.diff(all_times[order]) == 0))
    return order[twins], order[twins + 1] - len(ids)


def among_dropped(connection: Connection, signals: np.ndarray, owners: Integers, times: Integers) -> Flags:
    """Which were stored once, and have been dropped by retention."""
    was_dropped = np.zeros(len(times), dtype=bool)
    old = times < signals["thinned_until"][owners]
    for owner in np.unique(owners[old]):
        rows = old & (owners == owner)
        was_dropped[rows] = dropped.includes(connection, int(signals["id"][owner]), times[rows])
    return was_dropped
