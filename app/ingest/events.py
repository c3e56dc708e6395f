"""The one path by which events of any format join the history."""

import json
from collections import Counter
from collections.abc import Iterable, Sequence
from hashlib import blake2b
from typing import Any, NamedTuple

from pydantic import ValidationError
from sqlalchemy import Connection

from app.ingest.rows import EventRow, Rejection, as_sent, first_reason, reported
from app.schemas.records.columns import numbered
from app.schemas.records.rows import EVENT_TIMES, Event, IngestResult
from app.schemas.times import parse_time, to_microseconds
from app.store import events, locks
from app.store.admin import audit
from app.store.assets import changes
from app.store.readings import rejected


class _Offer(NamedTuple):
    row: EventRow
    event: Event
    has_own_id: bool


def derived_id(event: Event, seen: Counter[str]) -> str:
    """The id of an event sent without one: a digest of its fields, and its count among identical rows.

    Stored events carry these ids, so the recipe can never change. Fields at their default are left out of
    it, so that new ones can be added.
    """
    fields = {name: value for name, value in vars(event).items() if value is not None and value is not False}
    fields |= {"id": None} | {name: to_microseconds(fields[name]) for name in EVENT_TIMES if name in fields}
    digest = blake2b(json.dumps(fields, sort_keys=True).encode(), digest_size=10).hexdigest()
    seen[digest] += 1
    return f"{digest}-{seen[digest]}"


def ingest_events(
    connection: Connection,
    rows: Iterable[EventRow | Rejection],
    *,
    replace: bool = False,
    timezone: str | None = None,
    actor: str,
) -> IngestResult:
    """Store, park or reject each row. Call it once in a transaction: it takes its locks in one sweep."""
    seen: Counter[str] = Counter()
    offers, rejections = [], []
    for row in rows:
        checked = row if isinstance(row, Rejection) else _check(row, timezone, seen)
        if isinstance(checked, Rejection):
            rejections.append(checked)
        else:
            offers.append(checked)
    result = (
        _store(connection, offers, rejections, replace=replace, actor=actor) if offers else IngestResult()
    )
    rejected.keep(connection, "event", rejections, actor)
    result.rejected = reported(rejections)
    return result


def stored_ids(
    connection: Connection, rows: Iterable[EventRow | Rejection], timezone: str | None
) -> list[str | None]:
    """For each row, the id of the stored event that it repeats to the letter, if there is one."""
    seen: Counter[str] = Counter()
    checked = [row if isinstance(row, Rejection) else _check(row, timezone, seen) for row in rows]
    offered = [each.event if isinstance(each, _Offer) else None for each in checked]
    stored = events.with_keys(connection, {events.key_of(event) for event in offered if event})
    return [
        event.id if event and (old := stored.get(events.key_of(event))) and vars(old) == vars(event) else None
        for event in offered
    ]


def lock_events(connection: Connection, assets: set[str]) -> set[str]:
    """Become the only writer of these assets' events, parked or not. Returns the assets that are defined."""
    locks.share_plant(connection)
    defined = locks.lock_assets(connection, assets)
    if assets - defined:
        locks.lock_parking(connection)
    return defined


def overwrite(connection: Connection, pairs: Sequence[tuple[Event, Event]], actor: str) -> None:
    """Put new events in the place of old ones of locked assets, and log both."""
    events.delete(connection, [events.key_of(old) for old, _ in pairs])
    # Once the sender's own records are put right as well, the event comes back under that alias.
    events.insert(connection, [(new, derived_id(new, Counter())) for _, new in pairs])
    assets = {new.asset for _, new in pairs}
    before, after = ([as_row(event) for event in side] for side in zip(*pairs, strict=True))
    audit.record(connection, actor, "events_corrected", assets, count=len(pairs), before=before, after=after)
    changes.note(connection, assets)


def as_row(event: Event) -> dict[str, Any]:
    """An event as it would be sent in JSON."""
    return event.model_dump(mode="json", exclude_defaults=True)


def _check(row: EventRow, timezone: str | None, seen: Counter[str]) -> _Offer | Rejection:
    # Null and empty text say nothing, so they must not make two events differ.
    fields = {
        name: value
        for name, value in row.fields.items()
        if (value is not None and value != "") or name not in Event.model_fields
    }
    if type(fields.get("id")) is int:
        fields["id"] = str(fields["id"])
    for name in (name for name in EVENT_TIMES if name in fields):
        try:
            fields[name] = parse_time(fields[name], timezone)
        except ValueError as error:
            return _rejection(row, f"{name}: {error}")
    try:
        event = Event.model_validate(fields)
    except ValidationError as error:
        return _rejection(row, first_reason(error))
    has_own_id = event.id is not None
    event.id = event.id or derived_id(event, seen)
    return _Offer(row, event, has_own_id)


def _store(
    connection: Connection,
    offers: Sequence[_Offer],
    rejections: list[Rejection],
    *,
    replace: bool,
    actor: str,
) -> IngestResult:
    defined = lock_events(connection, {offer.event.asset for offer in offers})
    keys = [events.key_of(offer.event) for offer in offers]
    stored = events.with_keys(connection, set(keys))
    aliases = events.aliases(connection, [id for id, _ in keys])
    # Of rows with one key the stored one stands, else the first; with `replace`, the last.
    standing = dict(stored)
    for key, offer in zip(keys, offers, strict=True):
        if (replace and offer.has_own_id) or (
            key not in standing and (offer.has_own_id or key[0] not in aliases)
        ):
            standing[key] = offer.event
    written = {
        key: event for key, event in standing.items() if key not in stored or vars(event) != vars(stored[key])
    }

    result = IngestResult()
    for key, offer in zip(keys, offers, strict=True):
        if offer.has_own_id and not replace and (differences := _differences(standing[key], offer.event)):
            reason = f"conflict: the event {key[0]!r} is stored with another {differences}"
            rejections.append(_rejection(offer.row, f"{reason}; send it with replace=true to correct it"))
        elif offer.event.asset not in defined:
            result.parked += 1
        elif written.get(key) is offer.event:
            result.accepted += 1
        else:
            result.duplicates += 1

    if corrections := [(stored[key], event) for key, event in written.items() if key in stored]:
        overwrite(connection, corrections, actor)
    _add(connection, [event for key, event in written.items() if key not in stored], defined, actor)
    return result


def _add(connection: Connection, new: Sequence[Event], defined: set[str], actor: str) -> None:
    events.insert(connection, [(event, None) for event in new])
    live = [event for event in new if event.asset in defined]
    times = [to_microseconds(event.time) for event in live]
    changes.note_added(connection, *numbered([event.asset for event in live]), times, times)
    for action, some in (
        ("events_added", live),
        ("events_parked", [e for e in new if e.asset not in defined]),
    ):
        if some:
            audit.record(connection, actor, action, (event.asset for event in some), count=len(some))


def _differences(stored: Event, offered: Event) -> str:
    return ", ".join(f"`{name}`" for name, value in vars(stored).items() if value != getattr(offered, name))


def _rejection(row: EventRow, reason: str) -> Rejection:
    asset = row.fields.get("asset")
    return Rejection(row.row, reason, as_sent(row.fields), asset if isinstance(asset, str) else None)
