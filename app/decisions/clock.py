"""What ages an asset: the calendar less its downtime, or a meter."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime

import numpy as np
from numpy.typing import ArrayLike

from app.decisions import words
from app.models import meter
from app.models.forecast import Array

SECONDS = {"minute": 60.0, "hour": 3600.0, "day": 86400.0}
MONTH = 30 * SECONDS["day"]
NEVER = float("inf")
LAST_DATE = datetime(9000, 1, 1, tzinfo=UTC).timestamp()


@dataclass(frozen=True)
class Clock:
    """Usage as a broken line over time, and the pace at which it is expected to go on."""

    unit: str
    rate: float | None
    """Clock units per second. None for a meter that has not been seen to move."""
    now: float
    times: Array
    totals: Array
    metered: bool = False
    warnings: tuple[str, ...] = ()

    def usage(self, times: ArrayLike) -> Array:
        """Usage at each time, from an arbitrary origin. A meter stands still after its last reading."""
        return np.asarray(np.interp(np.asarray(times, dtype=float), self.times, self.totals))

    def between(self, start: float, end: float) -> float:
        """The usage from one time to another."""
        first, last = self.usage([start, end])
        return float(last - first)

    def from_seconds(self, seconds: float) -> float | None:
        """The usage expected in a stretch of calendar time."""
        return None if self.rate is None else seconds * self.rate

    def pace_of(self, other: "Clock") -> float | None:
        """The other clock's units in one of this one's, if that is known."""
        if self.rate and other.rate:
            return other.rate / self.rate
        return 1.0 if (self.unit, self.metered) == (other.unit, other.metered) else None

    def date_after(self, ahead: float | None) -> datetime | None:
        """When this much more usage is expected to have been run, to the second."""
        if ahead is None or self.rate is None:
            return None
        time = self.now + ahead / self.rate
        if not abs(time) < LAST_DATE:
            return None
        return datetime.fromtimestamp(self.now + round(time - self.now), UTC)


def calendar_clock(unit: str, start: float, now: float, stops: Sequence[tuple[float, float]]) -> Clock:
    """A clock that runs from `start` to `now`, except during the stops."""
    times, totals = [min(start, now)], [0.0]
    for stopped, restarted in sorted([*stops, (now, now)]):
        stopped, restarted = min(stopped, now), min(restarted, now)
        if stopped > times[-1]:
            totals.append(totals[-1] + stopped - times[-1])
            times.append(stopped)
        if restarted > times[-1]:
            totals.append(totals[-1])
            times.append(restarted)
    return Clock(unit, 1 / SECONDS[unit], now, np.array(times), np.array(totals) / SECONDS[unit])


def meter_clock(
    unit: str, times: Array, values: Array, *, installed: float | None, renewals: Array, now: float
) -> Clock:
    """A clock that follows a meter's readings."""
    if not len(times):
        return Clock(unit, None, now, np.array([now]), np.zeros(1), metered=True)
    usage = meter.accumulate(times, values, renewals)
    times, totals = usage.times, usage.totals
    warnings = []
    if usage.ignored:
        warnings.append(f"{words.count(usage.ignored, 'meter reading')} jumped away and added no usage.")
    if installed is not None and installed < times[0]:
        unseen = times[0] - installed
        origin = 0.0
        if totals[0] > meter.PLAUSIBLE * meter.brisk_pace(times, totals) * unseen:
            origin = totals[0] - unseen * (totals[-1] - totals[0]) / (times[-1] - times[0])
            warnings.append(
                "The meter cannot have started from zero at `installed_at`, so the usage before its first "
                "reading is estimated from its pace since. Send its reading at installation to settle this."
            )
        times, totals = np.insert(times, 0, installed), np.insert(totals, 0, min(origin, totals[0]))
    return Clock(unit, _expected_pace(times, totals), now, times, totals, True, tuple(warnings))


def _expected_pace(times: Array, totals: Array) -> float | None:
    """The mean pace of the last three months on record, or of the whole record if those were idle."""
    for since in (max(times[0], times[-1] - 3 * MONTH), times[0]):
        used = totals[-1] - np.interp(since, times, totals)
        if used > 0:
            return float(used / (times[-1] - since))
    return None
