"""Remarks, numbers and dates as a planner would write them."""

import math
from collections.abc import Iterable
from datetime import UTC, datetime
from typing import Literal, Self
from zoneinfo import ZoneInfo

from app.settings import get_settings

CALENDAR_UNITS = ("minute", "hour", "day", "cycle")

Unread = Literal["silent", "unread", "unconfirmed", "set_aside"]
Unknown = Literal["age", "log_ended", "pace", "definition", "few_data", "no_model", "fault"]
Code = Unread | Unknown | Literal["assumed", "caution"]


class Remark(str):
    """A gap or a warning. People read its text, and logic only its code."""

    code: Code

    def __new__(cls, code: Code, text: str) -> Self:
        remark = super().__new__(cls, text)
        remark.code = code
        return remark


def code_of(text: str) -> Code:
    """A warning that calls for nothing but to be read is a `caution`."""
    return text.code if isinstance(text, Remark) else "caution"


def number(value: float, unit: str | None = None, digits: int = 3) -> str:
    """Three significant digits, or the whole number if it has more."""
    if not math.isfinite(value) or value == 0 or not 1e-4 <= abs(value) < 1e12:
        text = f"{value + 0.0:.{digits}g}"
    else:
        decimals = max(digits - 1 - math.floor(math.log10(abs(value))), 0)
        text = f"{value:,.{decimals}f}"
        text = text.rstrip("0").rstrip(".") if decimals else text
    if not unit:
        return text
    return f"{text}{unit}" if unit == "%" else f"{text} {unit}"


def duration(value: float, unit: str) -> str:
    """A length of time or usage with its unit."""
    if unit in CALENDAR_UNITS and abs(value) < 0.001:  # such as the age of a unit that was just put in
        value = 0
    plural = unit in CALENDAR_UNITS and number(value) != "1"
    return number(value, f"{unit}s" if plural else unit)


def elapsed(seconds: float, *, whole: bool = False) -> str:
    """Calendar time, in the largest unit of which it holds two."""
    units = (("day", 86400), ("hour", 3600), ("minute", 60))
    unit, size = next(((unit, size) for unit, size in units if seconds >= 2 * size), ("s", 1))
    return duration(round(seconds / size) if whole else seconds / size, unit)


def percent(probability: float) -> str:
    """A probability that never rounds to a certainty."""
    if probability < 0.001:
        return "under 0.1%"
    if probability > 0.995:
        return "over 99%"
    return f"{100 * probability:.{0 if probability >= 0.1 else 1}f}%"


def count(how_many: int, noun: str, plural: str | None = None) -> str:
    """A count with its noun."""
    return f"{how_many:,} {noun if how_many == 1 else plural or noun + 's'}"


def sentence(text: str) -> str:
    """Capitalised, with a full stop."""
    text = text.strip()
    return text[:1].upper() + text[1:] + ("" if text.endswith((".", "?")) else ".")


def listing(names: list[str], most: int = 5) -> str:
    """A few names in a row, and how many more there are."""
    if len(names) > most:
        return f"{', '.join(names[:most])} and {len(names) - most:,} more"
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))


def by_asset(remarks: Iterable[tuple[str, str]]) -> list[str]:
    """Each (asset, text) as a line, with a text that several assets share said once."""
    assets: dict[str, dict[str, None]] = {}
    for asset, text in remarks:
        assets.setdefault(text, {})[asset] = None
    return [f"{listing(list(names), most=10)}: {text}" for text, names in assets.items()]


def day(moment: datetime | float, today: datetime | None = None, timezone: str | None = None) -> str:
    """A date in the plant's zone such as "14 March", with its year unless that is the year of `today`."""
    if not isinstance(moment, datetime):
        moment = datetime.fromtimestamp(moment, UTC)
    local = moment.astimezone(ZoneInfo(timezone or get_settings().timezone or "UTC"))
    year = "" if today and today.year == local.year else f" {local.year}"
    return f"{local.day} {local:%B}{year}"
