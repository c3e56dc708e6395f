"""The one path by which readings of any format join the history."""

import time as clock
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import lru_cache
from itertools import compress
from math import isnan, nan
from typing import Any

import numpy as np
from pydantic import TypeAdapter, ValidationError
from sqlalchemy import Connection

from app.ingest.rows import ReadingColumns, ReadingRow, Rejection, Source, as_sent, first_reason, reported
from app.schemas.base import LARGEST, AssetId, Name
from app.schemas.records.columns import columns_of, numbered
from app.schemas.records.rows import IngestResult
from app.schemas.times import (
    EARLIEST,
    EPOCH,
    LATEST,
    MICROSECOND,
    format_time,
    from_epoch,
    from_microseconds,
    parse_microseconds,
)
from app.settings import get_settings
from app.store.admin import audit
from app.store.bulk import Flags, Floats, Integers
from app.store.readings import rejected, signals
from app.store.readings import writing as readings
from app.store.readings.scans import Points
from app.store.readings.writing import Outcome

MOST_TAGS = 20

_ASSET_ID: TypeAdapter[str] = TypeAdapter(AssetId)
_NAME: TypeAdapter[str] = TypeAdapter(Name)
_QUALITIES = {"good": True, "true": True, "bad": False, "false": False, "uncertain": False}

Faults = dict[int, str]
"""The first thing found wrong with a row, by its position."""


@dataclass(frozen=True)
class _Checked:
    """The sound rows of a batch: their positions, their readings, and the index of each one's source."""

    positions: Integers
    points: Points
    sources: list[Source]
    source_places: Integers


def ingest_readings(
    connection: Connection,
    rows: Sequence[ReadingRow | Rejection],
    *,
    replace: bool = False,
    timezone: str | None = None,
    actor: str,
) -> IngestResult:
    """Store, park or reject each row. Call it once in a transaction: it takes its locks in one sweep."""
    offered: Any = rows
    rejections: list[Rejection] = []
    if not isinstance(rows, ReadingColumns):
        if Rejection in set(map(type, rows)):
            rejections = [row for row in rows if isinstance(row, Rejection)]
            offered = [row for row in rows if not isinstance(row, Rejection)]
        offered = offered and ReadingColumns.of(offered)
    result = IngestResult()
    faults: Faults = {}
    if offered and len((checked := _check(offered, timezone, faults)).positions):
        result = _store(connection, checked, faults, replace=replace, actor=actor)
    rejections += [_rejection(offered[position], reason) for position, reason in sorted(faults.items())]
    rejected.keep(connection, "reading", rejections, actor)
    result.rejected = reported(rejections)
    return result


def _store(
    connection: Connection, checked: _Checked, faults: Faults, *, replace: bool, actor: str
) -> IngestResult:
    targets, of_source = signals.claim(connection, checked.sources)
    places = of_source[checked.source_places]
    written = readings.write(connection, targets, places, checked.points, replace=replace, actor=actor)
    outcomes, standing = written.outcomes, written.standing
    for row in np.flatnonzero(outcomes == Outcome.CONFLICT):
        value = "no value" if isnan(standing.values[row]) else f"the value {float(standing.values[row])}"
        faults[int(checked.positions[row])] = (
            f"conflict: this signal and time already have {value}"
            f"{'' if standing.good[row] else ', of bad quality'}; send it with replace=true to correct it"
        )
    for position in checked.positions[outcomes == Outcome.DROPPED].tolist():
        faults[position] = (
            "retention has dropped the reading at this time, so it can be removed but not replaced"
        )
    parked = targets.parked[places]
    accepted = (outcomes == Outcome.WRITTEN) & ~parked
    if accepted.any():
        owners = np.flatnonzero(np.bincount(targets.signals["owner"][places[accepted]]))
        assets = {targets.assets[owner] or "" for owner in owners.tolist()}
        audit.record(connection, actor, "readings_added", assets, count=int(accepted.sum()))
    if (waiting := (outcomes == Outcome.WRITTEN) & parked).any():
        named = (source.asset for source in compress(checked.sources, targets.parked[of_source]))
        audit.record(connection, actor, "readings_parked", filter(None, named), count=int(waiting.sum()))
    return IngestResult(
        accepted=int(accepted.sum()),
        duplicates=int(((outcomes == Outcome.DUPLICATE) & ~parked).sum()),
        parked=int((np.isin(outcomes, [Outcome.WRITTEN, Outcome.DUPLICATE]) & parked).sum()),
    )


def _check(rows: ReadingColumns, timezone: str | None, faults: Faults) -> _Checked:
    """Check column by column. Sources and times repeat, so each distinct one is looked at once."""
    if not _plainly_sound(rows.sources):
        wrong = {
            place: fault for place, source in enumerate(rows.sources) if (fault := _source_fault(source))
        }
        faults |= {at: wrong[place] for at, place in enumerate(rows.places) if place in wrong}
    microseconds = _times(rows.times, timezone, faults)
    good = _qualities(rows.qualities, faults)
    points = Points(microseconds, _values(rows.values, good, faults), good)
    positions = np.delete(np.arange(len(rows)), list(faults))
    if not faults:
        return _Checked(positions, points, rows.sources, np.asarray(rows.places))
    used, places = np.unique(np.take(rows.places, positions), return_inverse=True)
    return _Checked(positions, points[positions], [rows.sources[place] for place in used.tolist()], places)


def _plainly_sound(sources: Iterable[Source]) -> bool:
    """Thousands of sources share few names. Whether all are addressed alike, and by sound names."""
    assets, names, tags = map(set, columns_of(sources, 3))
    if ((None in assets or None in names) and () in tags) or max(map(len, tags)) > MOST_TAGS:
        return False
    named = (("asset", assets - {None}), ("signal", names - {None}), ("tag", set().union(*tags)))
    return not any(_name_fault(field, text[:201]) for field, texts in named for text in texts)


def _source_fault(source: Source) -> str | None:
    asset, signal, tags = source
    if not ((asset is not None and signal is not None) or tags):
        return "give both `asset` and `signal`, or else a `tag`"
    if len(tags) > MOST_TAGS:
        return f"tag: at most {MOST_TAGS} can be tried for one reading"
    # Cut short, a name is still too long, and the cache stays small.
    fault = None if asset is None else _name_fault("asset", asset[:201])
    fault = fault or (None if signal is None else _name_fault("signal", signal[:201]))
    for tag in tags:
        fault = fault or _name_fault("tag", tag[:201])
    return fault


@lru_cache(maxsize=65_536)
def _name_fault(field: str, text: str) -> str | None:
    try:
        (_ASSET_ID if field == "asset" else _NAME).validate_python(text)
    except ValidationError as error:
        return f"{field}: {first_reason(error)}"
    return None


def _times(times: Sequence[Any], timezone: str | None, faults: Faults) -> Integers:
    microseconds = _plain_times(times)
    if microseconds is None:
        microseconds = np.zeros(len(times), dtype=np.int64)
        parse = lru_cache(maxsize=None)(parse_microseconds)
        for position, time in enumerate(times):
            try:
                # Two datetimes can be equal and yet be different instants, so only text is remembered.
                microseconds[position] = (parse if type(time) is str else parse_microseconds)(time, timezone)
            except ValueError as error:
                faults.setdefault(position, f"time: {error}")
    latest = (clock.time() + get_settings().future_tolerance_seconds) * 1e6
    for position in np.flatnonzero(microseconds > latest).tolist():
        stated = format_time(from_microseconds(microseconds[position]))
        faults.setdefault(position, f"time: {stated} is in the future; check the sender's clock and zone")
    return microseconds


def _plain_times(times: Sequence[Any]) -> Integers | None:
    """The quick way, for a batch whose times are all sound and all of one common kind."""
    kinds = set(map(type, times))
    try:
        distinct, places = numbered(times)
        if kinds <= {int, float}:
            found = list(map(from_epoch, distinct))
        elif kinds == {str} or (kinds == {datetime} and {time.tzinfo for time in times} == {UTC}):
            instants = map(datetime.fromisoformat, distinct) if kinds == {str} else distinct
            found = [(instant - EPOCH) // MICROSECOND for instant in instants]
        else:
            return None
        microseconds = np.array(found, dtype=np.int64)
    except (TypeError, ValueError, OverflowError):
        return None
    if microseconds.min() < EARLIEST or microseconds.max() >= LATEST:
        return None
    return microseconds[places]


def _qualities(qualities: Sequence[Any], faults: Faults) -> Flags:
    good = np.ones(len(qualities), dtype=bool)
    if qualities.count(None) == len(qualities):
        return good
    if set(map(type, qualities)) == {bool}:
        return np.array(qualities)
    for position, quality in enumerate(qualities):
        known = _QUALITIES.get(quality.strip().lower()) if isinstance(quality, str) else quality
        if isinstance(known, bool):
            good[position] = known
        elif quality is not None:
            faults.setdefault(position, 'quality: must be "good", "bad", "uncertain", true or false')
    return good


def _values(values: Sequence[Any], good: Flags, faults: Faults) -> Floats:
    plain = set(map(type, values)) == {float}
    numbers = np.array(values if plain else [_number(value) for value in values], dtype=float)
    unusable = ~(np.abs(numbers) <= LARGEST)
    for position in np.flatnonzero(unusable & good).tolist():
        need = "is required" if values[position] is None else f"must be a finite number within ±{LARGEST:g}"
        faults.setdefault(position, f'value: {need}, unless the quality is "bad"')
    numbers[unusable] = nan
    return numbers


def _number(value: Any) -> float:
    try:
        return nan if isinstance(value, bool) or (isinstance(value, str) and "_" in value) else float(value)
    except (TypeError, ValueError, OverflowError):
        return nan


def _rejection(row: ReadingRow, reason: str) -> Rejection:
    asset, signal, tags = row.source
    fields = {"asset": asset, "signal": signal, "tag": " | ".join(tags) or None}
    fields |= {"time": row.time, "value": row.value, "quality": row.quality}
    return Rejection(
        row.row, reason, as_sent({name: each for name, each in fields.items() if each is not None}), asset
    )
