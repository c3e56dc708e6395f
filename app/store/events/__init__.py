"""Stored events. One whose asset is not defined is parked: stored all the same, and shown only as parked."""

from collections.abc import Collection, Iterable, Sequence
from datetime import UTC, datetime
from typing import Any

from sqlalchemy import Connection

from app.schemas.records.queries import EventsQuery
from app.schemas.records.rows import EVENT_TIMES, Event
from app.schemas.times import EARLIEST, LATEST, from_microseconds
from app.store import bulk
from app.store.bulk import query

_FIELDS = list(Event.model_fields)
_COLUMNS = ", ".join(_FIELDS)
_BY_KEY = "(id, asset) IN (SELECT * FROM unnest(%(ids)b::text[], %(assets)b::text[]))"

Key = tuple[str, str]
"""An event's id and asset."""


def key_of(event: Event) -> Key:
    """What makes two events the same. One work order may cover several assets, so an id alone does not."""
    return event.id or "", event.asset


def of_assets(connection: Connection, ids: Iterable[str], until: float) -> dict[str, list[Event]]:
    """Each asset's events up to and including `until` (epoch seconds), by time and then id."""
    found: dict[str, list[Event]] = {id: [] for id in ids}
    condition = "asset = ANY(%(ids)b::text[]) AND time <= %(until)s ORDER BY asset, time, id"
    last = from_microseconds(round(min(max(until * 1e6, EARLIEST - 1), LATEST)))
    for event in _where(connection, condition, ids=list(found), until=last):
        found[event.asset].append(event)
    return found


def last_time(connection: Connection, kinds: Sequence[str], until: datetime) -> float | None:
    """When the latest event of these kinds happened, on any asset, in epoch seconds."""
    statement = "SELECT max(time) FROM events WHERE kind = ANY(%(kinds)b::text[]) AND time <= %(until)s"
    [(time,)] = query(connection, statement, kinds=list(kinds), until=until)
    return time.timestamp() if time else None


def count_downtimes(connection: Connection, ids: Iterable[str]) -> dict[str, int]:
    """How many events of each asset tell their length by `downtime` alone, where any do."""
    condition = "asset = ANY(%(ids)b::text[]) AND downtime > 0 AND ended_at IS NULL"
    statement = f"SELECT asset, count(*) FROM events WHERE {condition} GROUP BY asset"
    return dict(query(connection, statement, ids=list(ids)))


def with_keys(connection: Connection, keys: Collection[Key]) -> dict[Key, Event]:
    """The events stored under these keys."""
    return {key_of(event): event for event in _where(connection, _BY_KEY, **_columns_of(keys))}


def with_id(connection: Connection, id: str) -> list[Event]:
    """The events of any asset that have this id."""
    return _where(connection, "id = %(id)s ORDER BY asset", id=id)


def aliases(connection: Connection, ids: Collection[str]) -> set[str]:
    """Those of these ids that stand for an event which was corrected to have the same fields."""
    statement = "SELECT alias FROM events WHERE alias = ANY(%(ids)b::text[])"
    return {alias for (alias,) in query(connection, statement, ids=list(ids))}


def matching(
    connection: Connection, asked: EventsQuery, after: Sequence[Any] | None, limit: int
) -> list[Event]:
    """The events that pass the filters, by time, asset and id, beyond the place `after`."""
    conditions = {
        "asset": "asset = %(asset)s",
        "type": "asset IN (SELECT id FROM assets WHERE type = %(type)s)",
        "kind": "kind = %(kind)s",
        "mode": "mode = %(mode)s",
        "start": "time >= %(start)s",
        "end": "time <= %(end)s",
    }
    given = asked.model_dump(include=set(conditions), exclude_none=True)
    chosen = [conditions[name] for name in given]
    chosen.append(f"{'NOT' if asked.parked else ''} EXISTS (SELECT FROM assets WHERE assets.id = asset)")
    beyond, direction = ("<", "DESC") if asked.order == "descending" else (">", "ASC")
    if after:
        chosen.append(f"(time, asset, id) {beyond} (%(after_time)s, %(after_asset)s, %(after_id)s)")
        given |= dict(zip(("after_time", "after_asset", "after_id"), after, strict=True))
    order = f"ORDER BY time {direction}, asset {direction}, id {direction} LIMIT %(limit)s"
    return _where(connection, f"{' AND '.join(chosen)} {order}", limit=limit, **given)


def insert(connection: Connection, events: Iterable[tuple[Event, str | None]]) -> None:
    """Store events that have ids, each with its alias if it is a correction."""
    with (
        bulk.cursor(connection) as cursor,
        cursor.copy(f"COPY events ({_COLUMNS}, alias) FROM STDIN") as copy,
    ):
        for event, alias in events:
            copy.write_row([*(getattr(event, field) for field in _FIELDS), alias])


def delete(connection: Connection, keys: Collection[Key]) -> None:
    """Remove the events stored under these keys."""
    query(connection, f"DELETE FROM events WHERE {_BY_KEY}", **_columns_of(keys))


def _columns_of(keys: Collection[Key]) -> dict[str, list[str]]:
    return {"ids": [id for id, _ in keys], "assets": [asset for _, asset in keys]}


def _where(connection: Connection, condition: str, **parameters: Any) -> list[Event]:
    found = []
    for row in query(connection, f"SELECT {_COLUMNS} FROM events WHERE {condition}", **parameters):
        fields = dict(zip(_FIELDS, row, strict=True))
        fields |= {name: fields[name].astimezone(UTC) for name in EVENT_TIMES if fields[name]}
        found.append(Event.model_construct(**fields))
    return found
