"""The rows that every format is turned into. Their contents are not checked yet."""

import json
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from functools import lru_cache, partial
from typing import Any, NamedTuple

from pydantic import ValidationError

from app.schemas.problems import first_errors
from app.schemas.records.columns import columns_of, numbered
from app.schemas.records.rows import EVENT_TIMES, RejectedRow
from app.schemas.records.sent import Rejection, Source, storable
from app.schemas.times import format_time

FORMER = "former_"
"""Before a field's name, what 0.1.0 made of the same row, by which an event that it stored is known again."""

__all__ = [
    "FORMER",
    "EventRow",
    "ReadingColumns",
    "ReadingRow",
    "Rejection",
    "Source",
    "as_fields",
    "as_sent",
    "first_reason",
    "reported",
]
_formatted = lru_cache(maxsize=4096)(format_time)  # a file's times are in UTC, and shared by many rows


class ReadingRow(NamedTuple):
    """A reading, and its place in what was sent."""

    row: int
    source: Source
    time: Any
    """A datetime, RFC 3339 text or an epoch number."""
    value: Any
    quality: Any = None


@dataclass(frozen=True)
class ReadingColumns(Sequence[ReadingRow]):
    """Many readings, with no object for each unless it is asked for. Reading i is of `sources[places[i]]`."""

    rows: Sequence[int]
    sources: list[Source]
    places: Sequence[int]
    times: Sequence[Any]
    values: Sequence[Any]
    qualities: Sequence[Any]

    @classmethod
    def of(cls, readings: Sequence[ReadingRow]) -> "ReadingColumns":
        """From one or more rows."""
        rows, sources, *others = columns_of(readings, len(ReadingRow._fields))
        return cls(rows, *numbered(sources), *others)

    def __len__(self) -> int:
        return len(self.rows)

    def __getitem__(self, at: Any) -> Any:
        source = self.sources[self.places[at]]
        return ReadingRow(self.rows[at], source, self.times[at], self.values[at], self.qualities[at])

    def __iter__(self) -> Iterator[ReadingRow]:
        sources = map(self.sources.__getitem__, self.places)
        fields = zip(self.rows, sources, self.times, self.values, self.qualities, strict=True)
        return map(partial(tuple.__new__, ReadingRow), fields)


class EventRow(NamedTuple):
    """An event's fields, and its place in what was sent."""

    row: int
    fields: dict[str, Any]


def as_sent(row: Any) -> str:
    """A row as JSON, to keep it when it is rejected."""
    return json.dumps(row, ensure_ascii=False, default=str)


def as_fields(row: ReadingRow | EventRow) -> dict[str, Any]:
    """A row as it would be sent in JSON."""
    if isinstance(row, EventRow):
        fields = dict(row.fields)
    else:
        asset, signal, tags = row.source
        fields = {"asset": asset, "signal": signal} if asset is not None else {"tag": tags[0]}
        fields |= {"time": row.time, "value": row.value}
        if row.quality not in (None, True):
            fields["quality"] = row.quality or "bad"
    for name in EVENT_TIMES if isinstance(row, EventRow) else ("time",):
        if isinstance(fields.get(name), datetime):
            fields[name] = _formatted(fields[name])
    return fields


def first_reason(error: ValidationError) -> str:
    """The first few things wrong with a row, each with its field."""
    reasons = []
    for each in first_errors(error)[:3]:
        advice = {"extra_forbidden": "no such field", "missing": "this is required"}.get(each["type"])
        advice = advice or each["msg"].removeprefix("Value error, ")
        reasons.append(f"{str(each['loc'][0])[:60]}: {advice}" if each["loc"] else advice)
    return "; ".join(reasons)


def reported(rejections: Sequence[Rejection]) -> list[RejectedRow]:
    """Rejections as the sender is told of them, in the order sent."""
    rows = [RejectedRow(row=each.row or 0, reason=storable(each.reason, 2000)) for each in rejections]
    return sorted(rows, key=lambda each: each.row)
