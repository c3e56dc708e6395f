"""Times as users send them: RFC 3339 text or epoch numbers. They are kept in UTC, to the microsecond."""

import math
import re
from datetime import UTC, date, datetime, time, timedelta, tzinfo
from datetime import timezone as fixed_zone
from typing import Annotated, Any, overload
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from pydantic import AfterValidator, BeforeValidator, Field, WithJsonSchema

from app.settings import get_settings

EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
MICROSECOND = timedelta(microseconds=1)

# Outside these years a time is a placeholder (0001, 1601, 1899, 9999) or a slip, never a measurement.
EARLIEST = (datetime(1900, 1, 1, tzinfo=UTC) - EPOCH) // MICROSECOND
LATEST = (datetime(3000, 1, 1, tzinfo=UTC) - EPOCH) // MICROSECOND

_EPOCH_TEXT = re.compile(r"[+-]?[0-9]{1,20}(\.[0-9]{0,20})?([eE][+-]?[0-9]{1,2})?")
_DATE = re.compile(r"(19|20)[0-9]{2}(0[1-9]|1[0-2])(0[1-9]|[12][0-9]|3[01])")
_YEAR = re.compile(r"(19|20)[0-9]{2}")
# In a URL the "+" of an offset arrives as a space.
_LOST_PLUS = re.compile(r"(T[0-9:.]+) ([0-9]{2}:?[0-9]{2})$")
_OFFSET = re.compile(r"(?:UTC|GMT)?([+ -])(0?[0-9]|1[0-4])(?::?([0-5][0-9]))?")
_EXPECTED = "write RFC 3339, such as 2026-03-14T08:00:00Z, or an epoch number"


def time_zone(name: str) -> tzinfo:
    """The zone with an IANA name, or a fixed offset such as -05:00 or UTC+1."""
    if offset := _OFFSET.fullmatch(name):
        size = timedelta(hours=int(offset[2]), minutes=int(offset[3] or 0))
        return fixed_zone(-size if offset[1] == "-" else size)
    try:
        return ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise ValueError(
            f"{name[:60]!r} is not a time zone; use a name such as Europe/Berlin, or +01:00"
        ) from None


def parse_microseconds(value: Any, timezone: str | None = None) -> int:
    """Microseconds since 1970 of any accepted spelling. Raises ValueError with the cause and the fix."""
    if isinstance(value, str):
        value = _from_text(value)
    if isinstance(value, datetime):
        microseconds = to_microseconds(value if value.tzinfo else _in_zone(value, timezone))
    elif isinstance(value, int | float) and not isinstance(value, bool):
        microseconds = from_epoch(value)
    elif isinstance(value, date):
        return parse_microseconds(value.isoformat(), timezone)
    else:
        raise ValueError(f"not a time; {_EXPECTED}")
    if not EARLIEST <= microseconds < LATEST:
        raise ValueError("a time must lie in the years 1900 to 2999")
    return microseconds


def parse_time(value: Any, timezone: str | None = None) -> datetime:
    """A time in UTC. One without an offset is read in `timezone`, else in the zone of the settings."""
    return from_microseconds(parse_microseconds(value, timezone))


def to_microseconds(time: datetime) -> int:
    """Microseconds since 1970, exactly."""
    return (time - EPOCH) // MICROSECOND


def from_microseconds(microseconds: int) -> datetime:
    """The time in UTC, exactly."""
    return EPOCH + int(microseconds) * MICROSECOND


@overload
def from_seconds(seconds: float) -> datetime: ...
@overload
def from_seconds(seconds: None) -> None: ...
def from_seconds(seconds: float | None) -> datetime | None:
    """The time in UTC, from seconds since 1970."""
    return None if seconds is None else datetime.fromtimestamp(seconds, UTC)


def format_time(time: datetime) -> str:
    """RFC 3339 in UTC."""
    return time.astimezone(UTC).isoformat().replace("+00:00", "Z")


def _from_text(text: str) -> datetime | int | float:
    if ":" not in text and _EPOCH_TEXT.fullmatch(number := text.strip()) and not _DATE.fullmatch(number):
        return int(number) if number.lstrip("+-").isdigit() else float(number)
    try:
        return datetime.fromisoformat(text)
    except ValueError:
        pass
    try:
        return datetime.fromisoformat(_LOST_PLUS.sub(r"\1+\2", text[:100].strip().upper()))
    except ValueError:
        raise ValueError(f"{text[:40]!r} is not a time; {_EXPECTED}") from None


def from_epoch(number: int | float) -> int:
    """Microseconds from seconds, milli-, micro- or nanoseconds, told by size: 1e11 s is the year 5138."""
    if isinstance(number, float) and not math.isfinite(number):
        raise ValueError(f"{number} is not a time; {_EXPECTED}")
    for below, microseconds in ((1e11, 1_000_000), (1e14, 1_000), (1e17, 1)):
        if abs(number) < below:
            return round(number * microseconds)
    return int(number) // 1_000


def _in_zone(local: datetime, timezone: str | None) -> datetime:
    name = timezone or get_settings().timezone
    if not name:
        raise ValueError(
            f"{local.isoformat()} has no offset; add one, as in {local.isoformat()}Z, or name its zone with "
            "`timezone` on /v1/readings and /v1/events, or with the setting WEARCAST_TIMEZONE"
        )
    first, second = (local.replace(tzinfo=time_zone(name), fold=fold) for fold in (0, 1))
    before, after = first.utcoffset() or timedelta(), second.utcoffset() or timedelta()
    if before > after:
        raise ValueError(f"{local.isoformat()} came twice in {name}, as clocks went back; add its offset")
    if before < after:
        raise ValueError(f"{local.isoformat()} never was in {name}, as clocks went forward; add its offset")
    return first


def _parsed(value: Any) -> datetime:
    # As epoch seconds, `installed_at: 2019` would make a machine as old as 1970 without a word.
    if type(value) in (int, str) and _YEAR.fullmatch(str(value)):
        raise ValueError(f"{value} is only a year; write it like {value}-01-01T00:00:00Z")
    if type(value) is int and _DATE.fullmatch(str(value)):
        return parse_time(str(value))
    return parse_time(value)


def _known_zone(name: str) -> str:
    time_zone(name)
    return name


Time = Annotated[
    datetime,
    BeforeValidator(_parsed),
    WithJsonSchema({"anyOf": [{"type": "string", "format": "date-time"}, {"type": "number"}]}, "validation"),
]
TimeZoneName = Annotated[str, Field(max_length=100), AfterValidator(_known_zone)]


def _on_the_wall(given: time) -> time:
    if given.tzinfo:
        raise ValueError("give the time by the plant's clocks, with no offset, and the zone as `timezone`")
    return given


# JSON Schema's format `time` demands an offset.
TimeOfDay = Annotated[
    time, AfterValidator(_on_the_wall), WithJsonSchema({"type": "string", "examples": ["06:00"]})
]
