"""Dates and times of day in local spellings."""

import re
import unicodedata
from datetime import UTC, date, datetime, timedelta, timezone
from functools import lru_cache
from typing import Literal, NamedTuple

Order = Literal["dmy", "mdy", "ymd"]

# English, German, French, Spanish, Italian, Portuguese and Dutch, without accents.
_MONTH_NAMES = [
    "january januar janner janvier enero gennaio janeiro januari",
    "february februar fevrier febrero febbraio fevereiro februari",
    "march marz mrz mars marzo marco maart mrt",
    "april avril abril aprile",
    "may mai mayo maggio maio mei",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august aout agosto augustus",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember decembre diciembre dicembre dezembro",
]
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? ")
_CLOCK = re.compile(
    r"(?:^|[ t_,]+)(?P<half_before>上午|下午|午前|午後|오전|오후)? ?"
    r"(?P<hour>\d{1,2})[:h](?P<minute>\d\d)(?::(?P<second>\d\d)(?:[.,:](?P<fraction>\d{1,9}))?)?"
    r" ?(?P<half>[ap]\.? ?m\b\.?)?(?: ?uhr)?"
    r" ?(?P<zone>[a-z]{1,5})? ?(?:(?P<sign>[+-])(?P<hours>\d\d?)(?::?(?P<minutes>[0-5]\d))?)?$"
)
_DOTTED_CLOCK = re.compile(r"(?<=[ t])(\d{1,2})\.(\d\d)(?:\.(\d\d)(\.\d+)?)?(?=( [ap]m)?$)")
_YEAR_LAST = re.compile(r"([a-z]{3} \d\d?) (\d\d:\d\d:\d\d(?: \S+)?) (\d{4})$")  # Java's, so Ignition's
_COMPACT = re.compile(r"((?:19|20)\d\d)(\d\d)(\d\d)(?:[t _-]?(\d\d):?(\d\d):?(\d\d)?(z?))?")
_ISO = re.compile(r"\d{4}-\d\d-\d\d(?:[T ]\d\d:\d\d(?::\d\d(?:\.\d+)?)?(?:Z|[+-]\d\d:?\d\d)?)?")
_DAY = re.compile(r"(\d{1,4}|[a-z]+)[-/., ]+(\d{1,2}|[a-z]+)[-/., ]+(\d{4}|\d{1,2})[., ]*")


class Spelled(NamedTuple):
    """A time as a cell spells it."""

    moments: dict[Order | None, datetime]
    """What it means in each order of day, month and year that it fits; under None if only one can apply."""
    zone: str | None = None
    """An abbreviation such as CEST, which means nothing without a time zone."""


def plain_time(text: str) -> datetime | None:
    """An ISO 8601 time, by the quick way."""
    try:
        return datetime.fromisoformat(text) if _ISO.fullmatch(text) else None
    except ValueError:
        return None


def is_clock(text: str) -> bool:
    """Whether the text is a time of day alone."""
    return len(text) < 40 and _CLOCK.match(_tidy(text)) is not None


def spelled(text: str) -> Spelled | None:
    """Every way to read a date with an optional time of day. None if there is none."""
    if moment := plain_time(text):
        return Spelled({None: moment})
    if len(text) > 80:
        return None
    text = _tidy(text)
    if compact := _COMPACT.fullmatch(text):
        year, month, day, hour, minute, second, zone = compact.groups("00")
        text = f"{year}-{month}-{day} {hour}:{minute}:{second}{zone.strip('0')}"
    text = _DOTTED_CLOCK.sub(lambda at: f"{at[1]}:{at[2]}:{at[3] or '00'}{at[4] or ''}", text)
    text = _YEAR_LAST.sub(r"\1 \3 \2", text)
    clock = _CLOCK.search(text)
    days = _days(text[: clock.start()] if clock else text)
    try:
        since_midnight, offset, abbreviation = _clock(clock) if clock else (timedelta(), None, None)
        moments = {
            order: datetime(day.year, day.month, day.day, tzinfo=offset) + since_midnight
            for order, day in days.items()
        }
    except (ValueError, OverflowError):
        return None
    return Spelled(moments, abbreviation) if moments else None


def _tidy(text: str) -> str:
    if not text.isascii():
        letters = unicodedata.normalize("NFKD", text)
        text = unicodedata.normalize("NFC", re.sub("[\u0300-\u036f]", "", letters))
        text = re.sub("[年月년월] ?", "-", re.sub("[日일]", " ", text)).replace("−", "-")
    return " ".join(text.lower().split())


def _clock(clock: re.Match[str]) -> tuple[timedelta, timezone | None, str | None]:
    hour, minute, second = int(clock["hour"]), int(clock["minute"]), int(clock["second"] or 0)
    if half := clock["half"] or clock["half_before"]:
        if hour > 12:
            raise ValueError("no such hour")
        hour = hour % 12 + (12 if half[0] == "p" or half in ("下午", "午後", "오후") else 0)
    if minute > 59 or second > 59 or (hour, minute, second) > (24, 0, 0):
        raise ValueError("no such time of day")
    microseconds = int((clock["fraction"] or "0").ljust(6, "0")[:6])
    since_midnight = timedelta(hours=hour, minutes=minute, seconds=second, microseconds=microseconds)
    if clock["sign"]:
        offset = timedelta(hours=int(clock["hours"]), minutes=int(clock["minutes"] or 0))
        return since_midnight, timezone(offset if clock["sign"] == "+" else -offset), None
    if clock["zone"] in ("z", "utc", "gmt"):
        return since_midnight, UTC, None
    return since_midnight, None, clock["zone"] and clock["zone"].upper()


@lru_cache(maxsize=4096)
def _days(text: str) -> dict[Order | None, date]:
    text = re.sub(r"(?<=\d)(st|nd|rd|th)\b| de(?= )", "", _WEEKDAY.sub("", text))
    found = _DAY.fullmatch(re.sub(r"^(\d\d?)([a-z]{3})(\d+)$", r"\1 \2 \3", text))
    if not found:
        return {}
    first, second, third = found.groups()
    spellings: dict[Order | None, tuple[str, str, str]]
    if first.isalpha():
        spellings = {None: (third, first, second)}
    elif len(first) == 4:
        spellings = {None: (first, second, third)}
    elif second.isalpha():
        spellings = {None: (third, second, first)}
    else:
        spellings = {"dmy": (third, second, first), "mdy": (third, first, second)}
        if len(first) == len(third) == 2:
            spellings["ymd"] = (first, second, third)
    return {order: day for order, parts in spellings.items() if (day := _day(*parts))}


def _day(year: str, month: str, day: str) -> date | None:
    if len(year) not in (2, 4) or not day.isdigit():
        return None
    # A two-digit year turns at 69, as in POSIX.
    full_year = int(year) + (0 if len(year) == 4 else 2000 if int(year) < 69 else 1900)
    try:
        return date(full_year, int(month) if month.isdigit() else _month(month), int(day))
    except ValueError:
        return None


def _month(word: str) -> int:
    fits = [
        number
        for number, names in enumerate(_MONTH_NAMES, 1)
        if len(word) >= 3 and any(name.startswith(word) for name in names.split())
    ]
    return fits[0] if len(fits) == 1 else 0
