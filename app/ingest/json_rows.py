"""Readings and events from JSON. Rows are checked one by one, so a bad one never blocks the rest."""

import json
from collections.abc import Sequence
from itertools import repeat, starmap
from operator import itemgetter
from typing import Any

from pydantic_core import from_json

from app.ingest.rows import EventRow, ReadingColumns, ReadingRow, Rejection, Source, as_sent
from app.schemas.problems import Invalid
from app.schemas.records.columns import numbered
from app.schemas.records.rows import Reading

_FIELDS = frozenset(Reading.model_fields)
_new = tuple.__new__  # thrice as fast as a named tuple's constructor


def decode(body: bytes) -> Any:
    """A JSON document. NaN and broken escapes get through, to be rejected with their row alone."""
    try:
        return from_json(body)
    except ValueError:
        pass
    try:
        return json.loads(body)  # slower, but it takes a byte order mark, UTF-16 and lone surrogates
    except (ValueError, RecursionError) as error:
        raise Invalid(f"The body is not valid JSON: {error}.", pointer="") from None


def reading_rows(document: Any) -> Sequence[ReadingRow | Rejection]:
    """The rows of a list of readings."""
    items = _listed(document, "readings")
    try:
        return _columns(items, range(len(items)))
    except (KeyError, TypeError, ValueError):
        rejections = [
            Rejection(place, fault, as_sent(item), _asset_of(item))
            for place, item in enumerate(items)
            if (fault := _fault(item))
        ]
    places = sorted(set(range(len(items))) - {each.row for each in rejections})
    return sorted([*_columns([items[place] for place in places], places), *rejections], key=itemgetter(0))


def event_rows(document: Any) -> list[EventRow | Rejection]:
    """The rows of a list of events."""
    reason = "an event must be an object with `asset`, `time` and `kind`"
    return [
        EventRow(place, item) if isinstance(item, dict) else Rejection(place, reason, as_sent(item))
        for place, item in enumerate(_listed(document, "events"))
    ]


def _listed(document: Any, what: str) -> list[Any]:
    if not isinstance(document, list):
        raise Invalid(f"Send a JSON list of {what}, even for one: [{{...}}].", pointer="")
    return document


def _columns(items: list[Any], rows: Sequence[int]) -> ReadingColumns:
    """Raises unless every item is shaped like a reading."""
    if not (set(map(type, items)) <= {dict} and (used := set().union(*items)) <= _FIELDS):
        raise ValueError
    *address, values, qualities = (
        list(map(dict.get, items, repeat(name))) if name in used else [None] * len(items)
        for name in ("asset", "signal", "tag", "value", "quality")
    )
    addresses, places = numbered(zip(*address, strict=True))
    times = list(map(itemgetter("time"), items))
    return ReadingColumns(rows, list(starmap(_source, addresses)), places, times, values, qualities)


def _source(asset: Any, signal: Any, tag: Any) -> Source:
    if isinstance(asset, str) and isinstance(signal, str) and tag is None:
        return _new(Source, (asset, signal, ()))
    if isinstance(tag, str) and asset is None and signal is None:
        return _new(Source, (None, None, (tag,)))
    raise ValueError("give both `asset` and `signal`, or else only `tag`")


def _asset_of(item: Any) -> str | None:
    return item["asset"] if isinstance(item, dict) and isinstance(item.get("asset"), str) else None


def _fault(item: Any) -> str | None:
    """Why an item is not shaped like a reading, if it is not."""
    if not isinstance(item, dict):
        return "a reading must be an object with `asset`, `signal`, `time` and `value`"
    if not _FIELDS.issuperset(item):
        unknown = min(item.keys() - _FIELDS)
        return f"{unknown[:60]}: no such field; a reading has {', '.join(Reading.model_fields)}"
    address = (item.get("asset"), item.get("signal"), item.get("tag"))
    for name, given in zip(("asset", "signal", "tag"), address, strict=True):
        if not (given is None or isinstance(given, str)):
            return f"{name}: must be text, in quotes"
    if "time" not in item:
        return "time: this is required"
    try:
        _source(*address)
    except ValueError as error:
        return str(error)
    return None
