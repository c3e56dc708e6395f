"""InfluxDB line protocol, as Telegraf and the InfluxDB clients write it, made into readings."""

import re
from collections.abc import Iterator
from datetime import datetime
from functools import cache, lru_cache
from typing import Literal

from app.ingest.gateway_values import gateway_reading
from app.ingest.rows import ReadingRow, Rejection, Source
from app.ingest.tables.vocabulary import is_good
from app.schemas.times import EARLIEST, LATEST, from_microseconds

Precision = Literal["ns", "us", "ms", "s"]
Value = float | bool | str

_NANOSECONDS = {"ns": 1, "us": 10**3, "ms": 10**6, "s": 10**9}
_MEASUREMENT = r"(?:[^\\, \n]++|\\[^\n])++"
_KEY = r"(?:[^\\,= \n]++|\\[^\n])++"
# Bounded, so that an unclosed quote costs its own line and no more.
_VALUE = r'"(?:[^"\\]|\\.){0,65536}+"|[^", \r\n]++'
# Whatever is not a point matches as a line with no `series`.
LINE = re.compile(
    rf"[ \t]*+(?!#)(?P<series>{_MEASUREMENT}(?:,{_KEY}={_MEASUREMENT})*+) ++"
    rf"(?P<fields>{_KEY}=(?:{_VALUE})(?:,{_KEY}=(?:{_VALUE}))*+)"
    r"(?: ++(?P<time>-?[0-9]{1,20}))?[ \t\r]*+(?:\n|\Z)|\n++|[^\n]++\n?",
    re.DOTALL,
)
_TAG = re.compile(rf",({_KEY})=({_MEASUREMENT})")
NUMBER = r"[+-]?+(?:[0-9]++\.?+[0-9]*+|\.[0-9]++)(?:[eE][+-]?[0-9]++|)|-?[0-9]{1,20}i|[0-9]{1,20}u"
_FIELD = re.compile(rf"({_KEY})=(?:({NUMBER})(?:,|\Z)|({_VALUE}),?)", re.DOTALL)
_UNDECODED = re.compile("[\udc80-\udcff]")
_BOOLEANS = dict.fromkeys(("t", "T", "true", "True", "TRUE"), True) | dict.fromkeys(
    ("f", "F", "false", "False", "FALSE"), False
)
# Tags whose value names one measured quantity: an OPC UA node, an MQTT topic, a historian's tag.
_NAMING_TAGS = ("tag", "id", "topic")
_MOST_TAGS = 12
_MAY_MEAN_BAD = re.compile(
    r"^[-+\d.\s]+$|0x|^n(ot)?.?ok|bad|err|fail|fault|stale|suspect|offline|unknown|unavail|timeout|substitut",
    re.IGNORECASE,
)
_SHAPE = "not line protocol; write measurement,tag=value field=1.5 timestamp, with \\ before a space or comma"


def readings(body: bytes, precision: Precision, now: datetime) -> Iterator[ReadingRow | Rejection]:
    """A reading for each field. A line without a timestamp is from `now`."""
    source_of, tags_of = cache(_source), cache(lambda series: series_of(series)[1])
    moment_of = cache(lambda stamp: time_of(int(stamp), precision) if stamp else now)
    # A byte that is not UTF-8 becomes a surrogate, and costs its own line only.
    text = body.decode("utf-8-sig", "surrogateescape")
    damaged, following = not text.isascii() and _UNDECODED.search(text), 1
    for found in LINE.finditer(text):
        sent, series, written, stamp = found.group(0, 1, 2, 3)
        line, following = following, following + sent.count("\n")
        if not series or (damaged and _UNDECODED.search(sent)):
            if (sent := sent.strip()) and sent[0] != "#":
                reason = "not UTF-8" if _UNDECODED.search(sent) else _SHAPE
                yield Rejection(line, reason, sent.encode("utf-8", "replace").decode())
            continue
        tags = tags_of(series)
        try:
            fields, time = fields_of(written), moment_of(stamp)
            good = _take_quality(fields, tags) if "uality" in sent or "DataType" in fields else True
        except ValueError as error:
            yield Rejection(line, str(error), sent.strip(), tags.get("asset"))
            continue
        # OPC UA leaves the value out when it has none, and with it the field's name.
        for name, value in fields.items() or [(None, None)]:
            source = source_of(series, name, len(fields) <= 1)
            if type(value) is float:
                yield tuple.__new__(ReadingRow, (line, source, time, value, good))
            else:
                yield gateway_reading(line, source, time, value, good, sent.strip())


def fields_of(written: str) -> dict[str, Value]:
    """A point's fields. Raises ValueError for a value of no known type."""
    fields: dict[str, Value] = {}
    for key, number, other in _FIELD.findall(written):
        if number:
            value: Value = float(number.rstrip("iu"))
        elif other[0] == '"':
            value = re.sub(r'\\(["\\])', r"\1", other[1:-1]) if "\\" in other else other[1:-1]
        elif other in _BOOLEANS:
            value = _BOOLEANS[other]
        else:
            raise ValueError(f"{other[:40]!r} is not a number, true, false or text in quotes")
        fields[_unescaped(key) if "\\" in key else key] = value
    return fields


def _unescaped(text: str) -> str:
    return re.sub(r"\\([,= \\])", r"\1", text) if "\\" in text else text


def series_of(series: str) -> tuple[str, dict[str, str]]:
    """A point's measurement and tags."""
    measurement = re.match(_MEASUREMENT, series)
    end = measurement.end() if measurement else 0
    tags = {_unescaped(key): _unescaped(value) for key, value in _TAG.findall(series, end)}
    return _unescaped(series[:end]), tags


def time_of(timestamp: int, precision: Precision) -> datetime:
    """A point's time. Raises ValueError if it is not a likely one."""
    microseconds = timestamp * _NANOSECONDS[precision] // 1000
    # Seconds taken for nanoseconds land in January 1970.
    if 0 <= microseconds < 60 * 86400 * 10**6 or not EARLIEST <= microseconds < LATEST:
        raise ValueError(
            f"the timestamp is not a likely time in {precision}; set `precision` to s, ms, us or ns"
        )
    return from_microseconds(microseconds)


def _take_quality(fields: dict[str, Value], tags: dict[str, str]) -> bool:
    """Remove what describes the values, leaving the values. For a number, see `quality_codes`."""
    if isinstance(fields.get("DataType"), str):
        del fields["DataType"]
    for key in ("Quality", "quality"):
        in_field = isinstance(fields.get(key), str | bool)
        if (quality := str(fields[key]) if in_field else tags.get(key)) is None:
            continue
        if (good := _good(quality if len(quality) <= 200 else quality[:100] + quality[-100:])) is not None:
            if in_field:
                del fields[key]
            return good
    return True


@lru_cache(maxsize=1024)
def _good(quality: str) -> bool | None:
    """None for a word that grades the product, such as `premium`, and says nothing of the reading."""
    if (good := is_good(quality)) is None and _MAY_MEAN_BAD.search(quality):
        raise ValueError("the quality is not good, bad or an OPC status code")
    return good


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
