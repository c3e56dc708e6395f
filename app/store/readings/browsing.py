"""Readings and signals as people look through them."""

from collections.abc import Sequence
from typing import Any

from sqlalchemy import Connection

from app.schemas.base import Page
from app.schemas.definitions.listings import SignalsQuery, SignalSummary
from app.schemas.records.queries import ReadingsQuery
from app.schemas.times import EARLIEST, LATEST, from_microseconds
from app.store import assets
from app.store.bulk import follow_indexes, query
from app.store.paging import page_of
from app.store.readings import series, shards, signals, tallies
from app.store.readings.scans import scan

Row = tuple[Any, ...]
"""A reading's asset, signal, time, value and quality."""


def matching(
    connection: Connection, asked: ReadingsQuery, after: Sequence[Any] | None, limit: int
) -> list[Row]:
    """The readings that pass the filters, by asset, signal and time, beyond the place `after`."""
    follow_indexes(connection)
    start, stop = asked.span
    descending = asked.order == "descending"
    direction, beyond, outermost = ("DESC", "<", "'infinity'") if descending else ("ASC", ">", "'-infinity'")
    given = asked.model_dump(include={"asset", "signal", "quality"}, exclude_none=True)
    of_signal = [
        each
        for name, each in (("asset", "asset = %(asset)s"), ("signal", "name = %(signal)s"))
        if name in given
    ]
    of_reading = ["signal_id = signals.id AND time >= %(start)s AND time < %(stop)s"]
    if asked.quality:
        of_reading.append("good = (%(quality)s = 'good')")
    if after:
        given |= dict(zip(("after_time", "after_asset", "after_name"), after, strict=True))
        of_signal.append(f"(asset, name) {beyond}= (%(after_asset)s, %(after_name)s)")
        same_signal = "(asset, name) = (%(after_asset)s, %(after_name)s)"
        of_reading.append(f"time {beyond} CASE WHEN {same_signal} THEN %(after_time)s ELSE {outermost} END")
    given |= {"start": from_microseconds(start), "stop": from_microseconds(stop)}

    def read(chosen: str, *conditions: str, **parameters: Any) -> list[Row]:
        # The outer limit stops the loop over signals as soon as the page is full.
        statement = f"""SELECT asset, name, time, value, CASE WHEN good THEN 'good' ELSE 'bad' END
            FROM ({chosen} OFFSET 0) signals (id, asset, name), LATERAL (
                SELECT time, value, good FROM readings WHERE {" AND ".join([*of_reading, *conditions])}
                ORDER BY time {direction} LIMIT %(limit)s) found
            ORDER BY asset {direction}, name {direction}, time {direction} LIMIT %(limit)s"""
        return query(connection, statement, **given, **parameters)

    def listing(*conditions: str) -> str:
        return f"""SELECT id, asset, name FROM signals
            WHERE {" AND ".join(["parked_as IS NULL", *of_signal, *conditions])}
            ORDER BY asset {direction}, name {direction}"""

    if not shards.are_spread(connection):
        return read(listing(), limit=limit)
    # Each signal is then a trip to its node, so pass over those that can have nothing to show.
    promising = listing(
        f"first_time < {stop} AND bad >= {int(asked.quality == 'bad')}",
        f"(SELECT last_record FROM assets WHERE assets.id = asset) >= {start}",
    )
    rows: list[Row] = []
    for id, owner, called in query(connection, promising, **given):
        one = f"SELECT {id}, %(owner)s::text, %(called)s::text"
        rows += read(one, f"signal_id = {id}", owner=owner, called=called, limit=limit - len(rows))
        if len(rows) == limit:
            break
    return rows


def downsampled(connection: Connection, asked: ReadingsQuery) -> list[Row]:
    """At most `asked.points` good readings of one signal, with its peaks and dips."""
    assert asked.asset and asked.signal and asked.points
    follow_indexes(connection)
    name = (asked.asset, asked.signal)
    if not (signal := signals.find(connection, [name]).get(name)):
        return []
    points = series.downsampled(connection, signal, *asked.span, asked.points)
    pairs = zip(points.times.tolist(), points.values.tolist(), strict=True)
    rows = [(*name, from_microseconds(time), value, "good") for time, value in pairs]
    return rows[::-1] if asked.order == "descending" else rows


def signals_of(connection: Connection, asset: str, asked: SignalsQuery) -> Page[SignalSummary]:
    """An asset's signals by name: those that it defines, and those that have readings."""
    defined = assets.get(connection, asset).definition.signals
    follow_indexes(connection)
    rows = query(
        connection,
        """SELECT name, id, count, bad, first_time, last_time FROM signals
        WHERE asset = %(asset)s AND parked_as IS NULL AND count > 0 AND name > %(after)s
        ORDER BY name LIMIT %(limit)s""",
        asset=asset,
        after=asked.after or "",
        limit=asked.limit + 1,
    )
    summaries = {
        name: SignalSummary(signal=name, unit=signal.unit, defined=True)
        for name, signal in defined.items()
        if name > (asked.after or "")
    }
    ids = [row[1] for row in rows]
    latest = scan(connection, ids, EARLIEST, LATEST, limit=1, latest=True).each()
    counts, lasts = (each.tolist() for each in tallies.read(connection, [asset]).of(ids))
    for (name, _, count, bad, first, last), good, more, later in zip(
        rows, latest, counts, lasts, strict=True
    ):
        count, last = count + more, max(last, later)
        summary = summaries.setdefault(name, SignalSummary(signal=name, defined=False))
        summary.readings, summary.bad = count, bad
        summary.first_at, summary.last_at = from_microseconds(first), from_microseconds(last)
        summary.last_quality = "good" if last in good.times else "bad"
        if len(good):
            summary.last_good_at = from_microseconds(good.times[0])
            summary.last_good_value = float(good.values[0])
    return page_of([summaries[name] for name in sorted(summaries)], asked.limit, lambda each: each.signal)
