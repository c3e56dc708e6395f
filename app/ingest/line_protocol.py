"""InfluxDB line protocol, as Telegraf and the InfluxDB clients write it, made into readings."""

import re
from collections.abc import Iterator
from datetime import datetime
from functools import lru_cache
from typing import Literal, NamedTuple

from app.ingest.gateway_values import gateway_reading
from app.ingest.rows import ReadingRow, Rejection, Source
from app.ingest.tables.vocabulary import is_good
from app.schemas.times import EARLIEST, LATEST, from_microseconds

Precision = Literal["ns", "us", "ms", "s"]
Value = float | bool | str

_NANOSECONDS = {"ns": 1, "us": 10**3, "ms": 10**6, "s": 10**9}
_MEASUREMENT = r"(?:[^\\, \n]|\\[^\n])++"
_KEY = r"(?:[^\\,= \n]|\\[^\n])++"
# Bounded, so that an unclosed quote costs its own line and no more.
_VALUE = r'"(?:[^"\\]|\\.){0,65536}+"|[^", \r\n]++'
_LINE = re.compile(
    rf"[ \t]*+(?P<series>{_MEASUREMENT}(?:,{_KEY}={_MEASUREMENT})*+) ++"
    rf"(?P<fields>{_KEY}=(?:{_VALUE})(?:,{_KEY}=(?:{_VALUE}))*+)"
    r"(?: ++(?P<time>-?[0-9]{1,20}))?[ \t\r]*+(?:\n|\Z)",
    re.DOTALL,
)
_TAG = re.compile(rf",({_KEY})=({_MEASUREMENT})")
_FIELD = re.compile(rf"({_KEY})=({_VALUE}),?", re.DOTALL)
_NUMBER = re.compile(
    r"(-?[0-9]{1,20})i|([0-9]{1,20})u|([+-]?(?:[0-9]++\.?[0-9]*+|\.[0-9]++)(?:[eE][+-]?[0-9]++)?)"
)
_BOOLEANS = dict.fromkeys(("t", "T", "true", "True", "TRUE"), True) | dict.fromkeys(
    ("f", "F", "false", "False", "FALSE"), False
)
# Tags whose value names one measured quantity: an OPC UA node, an MQTT topic, a historian's tag.
_NAMING_TAGS = ("tag", "id", "topic")
_MOST_TAGS = 12
_SHAPE = "not line protocol; write measurement,tag=value field=1.5 timestamp, with \\ before a space or comma"


class Point(NamedTuple):
    """One line."""

    line: int
    text: str
    series: str
    """The measurement and its tags, still escaped."""
    fields: dict[str, Value]
    timestamp: int | None


def points(body: bytes) -> Iterator[Point | Rejection]:
    """Each line that is not blank or a comment."""
    # A byte that is not UTF-8 becomes a surrogate, and costs its own line only.
    text = body.decode("utf-8-sig", "surrogateescape")
    at, line = 0, 1
    while at < len(text):
        found = None if text[at] == "#" else _LINE.match(text, at)
        end = found.end() if found else text.find("\n", at) + 1 or len(text)
        written = text[at:end].strip()
        if written and written[0] != "#":
            yield _point(line, written, found)
        line += text.count("\n", at, end)
        at = end


def _point(line: int, text: str, found: re.Match[str] | None) -> Point | Rejection:
    if not text.isascii() and re.search("[\udc80-\udcff]", text):
        return Rejection(line, "not UTF-8", text.encode("utf-8", "replace").decode())
    if not found:
        return Rejection(line, _SHAPE, text)
    fields: dict[str, Value] = {}
    for key, written in _FIELD.findall(found["fields"]):
        if number := _NUMBER.fullmatch(written):
            value: Value = float(number[number.lastindex or 0])
        elif written[0] == '"':
            value = re.sub(r'\\(["\\])', r"\1", written[1:-1])
        elif written in _BOOLEANS:
            value = _BOOLEANS[written]
        else:
            return Rejection(line, f"{written[:40]!r} is not a number, true, false or text in quotes", text)
        fields[_unescaped(key)] = value
    return Point(line, text, found["series"], fields, int(found["time"]) if found["time"] else None)


def _unescaped(text: str) -> str:
    return re.sub(r"\\([,= \\])", r"\1", text) if "\\" in text else text


def series_of(series: str) -> tuple[str, dict[str, str]]:
    """A point's measurement and tags."""
    measurement = re.match(_MEASUREMENT, series)
    end = measurement.end() if measurement else 0
    tags = {_unescaped(key): _unescaped(value) for key, value in _TAG.findall(series, end)}
    return _unescaped(series[:end]), tags


def readings(body: bytes, precision: Precision, now: datetime) -> Iterator[ReadingRow | Rejection]:
    """A reading for each field. A line without a timestamp is from `now`."""
    source_of = lru_cache(maxsize=None)(_source)
    tags_of = lru_cache(maxsize=None)(series_of)
    moment = lru_cache(maxsize=None)(from_microseconds)
    for point in points(body):
        if isinstance(point, Rejection):
            yield point
            continue
        time = now
        if point.timestamp is not None:
            microseconds = point.timestamp * _NANOSECONDS[precision] // 1000
            if fault := _time_fault(microseconds, precision):
                yield Rejection(point.line, fault, point.text, tags_of(point.series)[1].get("asset"))
                continue
            time = moment(microseconds)
        series, fields = tags_of(point.series), point.fields
        good = _take_quality(fields, series[1])
        if good is None:
            reason = "the quality is not good, bad or an OPC status code"
            yield Rejection(point.line, reason, point.text, series[1].get("asset"))
            continue
        # OPC UA leaves the value out when it has none, and with it the field's name.
        for name, value in fields.items() or [(None, None)]:
            source = source_of(point.series, name, len(fields) <= 1)
            yield gateway_reading(point.line, source, time, value, good, point.text)


def _time_fault(microseconds: int, precision: Precision) -> str | None:
    # Seconds taken for nanoseconds land in January 1970.
    if 0 <= microseconds < 60 * 86400 * 10**6 or not EARLIEST <= microseconds < LATEST:
        return f"the timestamp is not a likely time in {precision}; set `precision` to s, ms, us or ns"
    return None


def _take_quality(fields: dict[str, Value], tags: dict[str, str]) -> bool | None:
    """Remove what describes the values, leaving the values. A number called quality is a value."""
    if isinstance(fields.get("DataType"), str):
        del fields["DataType"]
    for key in ("Quality", "quality"):
        if isinstance(fields.get(key), str | bool):
            return is_good(str(fields.pop(key)))
        if key in tags:
            return is_good(tags[key])
    return True


def _source(series: str, field: str | None, alone: bool) -> Source:
    """The `asset` tag and the field; failing that, every name that a signal's `tags` might list."""
    measurement, tags = series_of(series)
    asset = tags.pop("asset", None)
    signal = tags["signal"] if "signal" in tags and field in (None, "value") else field
    names = [tags[key] for key in _NAMING_TAGS if key in tags and alone]
    if field and not asset:
        names += [f"{value}.{field}" for key, value in tags.items() if key != "host"][:_MOST_TAGS]
        names += [f"{measurement}.{field}", measurement if field == "value" else field]
    usable = [name for name in dict.fromkeys(names) if len(name) <= 200 and name.isprintable()]
    return Source(asset, signal, tuple(usable)) if asset and signal else Source(None, None, tuple(usable))
