"""A signal's good readings as the models need them, at a cost that hardly grows with its history.

Every result depends only on the readings stored in the window: not on their order of arrival, on anything
outside it, or on the state of the roll-ups.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from sqlalchemy import Connection

from app.schemas.times import EARLIEST, LATEST
from app.store.bulk import Floats, follow_indexes
from app.store.readings import dropped, rollups, signals
from app.store.readings.scans import Points, scan

AROUND_A_FALL = 4


@dataclass(frozen=True)
class Window:
    """A signal from `start` to `end`, both included, in epoch seconds."""

    asset: str
    signal: str
    start: float | None
    end: float


@dataclass(frozen=True)
class Series:
    """Good readings by time, in epoch seconds."""

    times: Floats
    values: Floats
    count: int
    """How many the window holds."""


def thinned(connection: Connection, windows: Sequence[Window], points: int = 600) -> list[Series]:
    """All readings of each window, or if there are over `points`, the latest third and an even spread."""
    return _read(connection, windows, points, with_falls=False)


def meters(connection: Connection, windows: Sequence[Window], points: int = 600) -> list[Series]:
    """As `thinned`, and a few readings on each side of every fall in value."""
    return _read(connection, windows, points, with_falls=True)


def increments(connection: Connection, window: Window) -> Series:
    """Every reading of a signal that is to be added up, each with those that retention dropped before it.

    A bad one that shows some usage is NaN. The other bad ones are what a machine that is off may send.
    """
    follow_indexes(connection)
    name = (window.asset, window.signal)
    if not (signal := signals.find(connection, [name]).get(name)):
        return Series(np.empty(0), np.empty(0), 0)
    points = scan(connection, signal.id, *_span(window), with_bad=True).points
    points = points[points.good | (points.values > 0)]
    good, values = points[points.good], np.full(len(points), np.nan)
    gone = np.diff(dropped.running_total(connection, signal.id, good.times), prepend=0)
    values[points.good] = good.values + gone
    return Series(points.times / 1e6, values, len(good))


def mean(connection: Connection, window: Window) -> float | None:
    """The mean of a window's readings, those dropped by retention included."""
    follow_indexes(connection)
    name = (window.asset, window.signal)
    if not (signal := signals.find(connection, [name]).get(name)):
        return None
    start, stop = _span(window)
    stored = rollups.outline(connection, signal.id, start, stop)
    count, total = (
        dropped.totals(connection, signal.id, start, stop) if start < signal.thinned_until else (0, 0)
    )
    return (stored.total + total) / (stored.count + count) if stored.count + count else None


def downsampled(
    connection: Connection, signal: signals.StoredSignal, start: int, stop: int, most: int
) -> Points:
    """At most `most` readings of [start, stop): the first, the last, and the extremes of equal steps."""
    latest = scan(connection, signal.id, start, stop, limit=most + 1, latest=True).points
    remembered = dropped.extremes(connection, signal.id, start, stop)
    if len(everything := latest.joined(remembered)) <= most:
        return everything
    ends = everything.joined(scan(connection, signal.id, start, stop, limit=1).points)[[0, -1]]
    first, last = ends.times.tolist()
    width = (last - first) // (most // 2 - 1) + 1
    known = rollups.outline(connection, signal.id, first, last + 1, "extremes", width).points.joined(
        remembered
    )
    steps = (known.times - first) // width
    leading = np.flatnonzero(np.diff(steps, prepend=-1))
    lowest, highest = (np.lexsort((sign * known.values, steps))[leading] for sign in (1, -1))
    return ends.joined(known[lowest], known[highest])


def falls_with_neighbours(points: Points) -> np.ndarray:
    """Which of these consecutive readings lie close to a fall in value."""
    near = np.zeros(len(points), dtype=bool)
    falls = np.flatnonzero(np.diff(points.values) < 0)
    for offset in range(1 - AROUND_A_FALL, 1 + AROUND_A_FALL):
        near[np.clip(falls + offset, 0, len(points) - 1)] = True
    return near


def _span(window: Window) -> tuple[int, int]:
    """The window as [start, stop) in microseconds."""
    start = EARLIEST if window.start is None else round(min(max(window.start * 1e6, EARLIEST), LATEST))
    return start, round(min(max(window.end * 1e6, EARLIEST), LATEST)) + 1


def _read(connection: Connection, windows: Sequence[Window], most: int, *, with_falls: bool) -> list[Series]:
    if not windows:
        return []
    follow_indexes(connection)
    names = [(window.asset, window.signal) for window in windows]
    stored = signals.find(connection, set(names))
    ids = [stored[name].id if name in stored else 0 for name in names]
    starts, stops = zip(*map(_span, windows), strict=True)
    latest = scan(connection, ids, starts, stops, limit=most + 1, latest=True).each()
    found = []
    for id, start, stop, points in zip(ids, starts, stops, latest, strict=True):
        count = len(points)
        if count > most:
            outline = rollups.outline(connection, id, start, stop, "falls" if with_falls else "totals")
            count, points = outline.count, points[-max(most // 3, 1) :]
            points = points.joined(_spread(connection, id, start, int(points.times[0]), most - len(points)))
            if with_falls:
                points = points.joined(_around_falls(connection, id, start, stop, outline))
        found.append(Series(points.times / 1e6, points.values, count))
    return found


def _spread(connection: Connection, id: int, start: int, stop: int, most: int) -> Points:
    """The first reading in each of up to `most` equal steps of time.

    Where readings come in bursts most steps are empty, so the others are cut again to use up the allowance.
    """
    points = scan(connection, id, start, stop, limit=1).points
    stops = np.array([stop])
    for _ in range(4):
        if (parts := most // len(points)) < 2:
            break
        stops = scan(connection, id, points.times, stops, limit=1, latest=True).points.times + 1
        steps = (stops - points.times) // parts + 1
        edges = np.minimum(points.times[:, None] + steps[:, None] * np.arange(parts + 1), stops[:, None])
        found = scan(connection, id, edges[:, :-1].ravel(), edges[:, 1:].ravel(), limit=1)
        points, stops = found.points, edges[:, 1:].ravel()[found.sizes > 0]
    return points


def _around_falls(connection: Connection, id: int, start: int, stop: int, outline: rollups.Outline) -> Points:
    fallen = outline.points.times[1:][np.diff(outline.points.values) < 0]
    if len(fallen) * 8 * AROUND_A_FALL > outline.count:  # so many that reading everything is quicker
        everything = scan(connection, id, start, stop).points
        return everything[falls_with_neighbours(everything)]
    before = scan(connection, id, start, fallen, limit=AROUND_A_FALL, latest=True).points
    return before.joined(scan(connection, id, fallen, stop, limit=AROUND_A_FALL).points)
