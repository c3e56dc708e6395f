"""What ages an asset: the calendar less its downtime, or a meter."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime

import numpy as np
from numpy.typing import ArrayLike

from app import words
from app.models import meter
from app.models.forecast import Array
from app.schemas.records.rows import Event
from app.store.readings.series import Series

SECONDS = {"minute": 60.0, "hour": 3600.0, "day": 86400.0}
MONTH = 30 * SECONDS["day"]
NEVER = float("inf")
LAST_DATE = datetime(9000, 1, 1, tzinfo=UTC).timestamp()
LONG_UNREAD = 3 * SECONDS["day"]
"""Longer than a weekend. Usage that had to be estimated for less is not worth a warning."""


@dataclass(frozen=True)
class Dial:
    """What a meter showed, at strictly rising times."""

    times: Array
    values: Array
    zero_at: float | None
    """When the asset that carries it was installed."""
    increments: bool = False
    """Each value is the usage since the one before."""
    bad_at: Array = field(default_factory=lambda: np.empty(0))
    """When an increment came that cannot be believed."""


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
    read_at: Array = field(default_factory=lambda: np.empty(0))
    """When its meter was read."""
    erratic: bool = False
    """Its meter's readings are no running total."""

    @property
    def unread(self) -> float:
        """The usage to expect since the meter was last read. Ages leave it out; due dates allow for it."""
        return (self.rate or 0.0) * max(self.now - float(self.times[-1]), 0.0) if self.metered else 0.0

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

    def time_before(self, usage: float) -> float:
        """When it had this much less usage than now."""
        reached = self.usage(self.now) - usage
        if reached < self.totals[0] and self.rate:
            return float(self.times[0] + (reached - self.totals[0]) / self.rate)
        return float(np.interp(reached, self.totals, self.times))

    def date_after(self, ahead: float | None) -> datetime | None:
        """When this much more usage is expected to have been run, to the second."""
        if ahead is None or self.rate is None:
            return None
        time = self.now + ahead / self.rate
        if not abs(time) < LAST_DATE:
            return None
        return datetime.fromtimestamp(self.now + round(time - self.now), UTC)

    def date_due(self, ahead: float | None) -> datetime | None:
        """When the age is expected to have grown by this much, and no earlier than now."""
        return None if ahead is None else self.date_after(max(ahead - self.unread, 0.0))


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


def dial_of(readings: Series, events: Sequence[Event], zero_at: float | None, *, increments: bool) -> Dial:
    """A meter's readings together with those noted on events; a reading wins a tie."""
    noted: dict[float, list[float]] = {}
    for event in events:
        if event.usage is not None:
            noted.setdefault(event.time.timestamp(), []).append(event.usage)
    points = [(time, max(counts)) for time, counts in noted.items()]
    # A failure at 900 with its replacement at 0: the old unit's count, and an instant later the new one's.
    points += [(time + 1e-3, min(counts)) for time, counts in noted.items() if min(counts) < max(counts) / 2]
    good, on_events = ~np.isnan(readings.values), np.reshape(points, (-1, 2)).T
    read = np.array([readings.times[good], readings.values[good]])
    if increments:
        on_events = on_events[:, meter.are_increments(*read, *on_events)]
    times, values = np.hstack([read, on_events])
    times, first = np.unique(times, return_index=True)
    return Dial(times, values[first], zero_at, increments, np.setdiff1d(readings.times[~good], times))


def meter_clock(
    unit: str, dial: Dial, *, start: float, renewals: Array, in_use_until: float, now: float
) -> Clock:
    """A clock that follows a meter, and its pace where it went unread between `start` and `in_use_until`."""
    if not len(dial.times):
        return Clock(unit, None, now, np.array([now]), np.zeros(1), metered=True)
    warnings: list[str] = []
    if dial.increments:
        times, steps = _filled_in(dial)
        warnings += _doubts_on_increments(dial, times, steps, max([start, *renewals[-1:]]))
        times, totals, estimated = _added_up(times, steps, start)
    else:
        usage = meter.accumulate(dial.times, dial.values, renewals, dial.zero_at)
        times, totals, estimated = usage.times, usage.totals, False
        if len(usage.ignored):
            warnings.append(
                f"{words.count(len(usage.ignored), 'meter reading')} jumped away and added no usage, the "
                f"latest on {words.day(usage.ignored[-1])}. Check for a mistyped figure."
            )
        if len(dial.values) > 4 and dial.values[0] > 0 and not np.ptp(dial.values):
            warnings.append(
                "Its meter never moves. If it gives the usage for each period, set `clock.increments`."
            )
        if start < times[0] and (origin := _origin(times, totals, start, dial.zero_at)):
            estimated = origin[1] and origin[0] < totals[0]
            times, totals = np.insert(times, 0, start), np.insert(totals, 0, origin[0])
    if estimated and times[1] - start > LONG_UNREAD:
        warnings.append(
            f"The usage before the meter's first reading, on {words.day(dial.times[0])}, is estimated from "
            f"its pace. Send its reading of {words.day(start)} to settle this."
        )
    rate = _expected_pace(times, totals)
    if rate and in_use_until > times[-1]:
        if in_use_until - times[-1] > LONG_UNREAD:
            warnings.append(
                f"The usage from the meter's last reading to the event of {words.day(in_use_until)} is "
                "estimated from its pace. Give that event its `usage`."
            )
        totals = np.append(totals, totals[-1] + rate * (in_use_until - times[-1]))
        times = np.append(times, in_use_until)
    if rate and now - times[-1] > LONG_UNREAD:
        warnings.append(
            f"The meter was last read on {words.day(dial.times[-1])}. At its usual pace the age and the risk "
            f"leave out {words.duration(rate * (now - times[-1]), unit)}: send a reading."
        )
    erratic = not dial.increments and meter.looks_like_increments(dial.times, dial.values, renewals)
    return Clock(unit, rate, now, times, totals, True, tuple(warnings), dial.times, erratic)


def _added_up(times: Array, steps: Array, start: float) -> tuple[Array, Array, bool]:
    """Times and totals from `start` on, and whether the usage before the first reading is an estimate."""
    totals = np.cumsum(steps)
    if start >= times[0]:
        return times, totals, False
    # The first reading covers one usual gap, unless a reading at `start` says otherwise.
    gap = float(np.median(np.diff(times))) if len(times) > 1 else NEVER
    if times[0] - start <= 1.5 * gap:
        return np.append(start, times), np.append(0.0, totals), False
    unread = totals[-1] / (times[-1] - times[0] + gap) * (times[0] - gap - start)
    return np.append([start, times[0] - gap], times), np.append([-unread, 0.0], totals), True


def _filled_in(dial: Dial) -> tuple[Array, Array]:
    """Times and increments, with the usual one for each bad reading that lies between good ones."""
    bad_at = dial.bad_at[(dial.times[0] < dial.bad_at) & (dial.bad_at < dial.times[-1])]
    places, used = np.searchsorted(dial.times, bad_at), dial.values[dial.values > 0]
    usual = np.median(used) if len(used) else 0.0
    return np.insert(dial.times, places, bad_at), np.insert(np.maximum(dial.values, 0), places, usual)


def _doubts_on_increments(dial: Dial, times: Array, steps: Array, born: float) -> Iterator[str]:
    """What may be wrong with the sum, above all for the unit that went in at `born`."""
    if negative := int(np.sum(dial.values < 0)):
        yield f"{words.count(negative, 'meter reading')} below 0 added no usage."
    if len(dial.values) > 4 and np.all(np.diff(dial.values) > 0):
        yield "Its meter only ever rises. If it is a running total, remove `clock.increments`."
    bad = np.count_nonzero(times > born) - np.count_nonzero(dial.times > born)
    if bad > max(np.count_nonzero(steps[times > born]) / 10, 3):
        yield f"Its age is an estimate: {bad:,} meter readings of bad quality count as usual ones."
    for end in meter.holes(times, steps, MONTH):
        since, until = times[end - 1 : end + 1]
        if until - max(since, born) > MONTH:
            yield (
                f"Its meter sent nothing from {words.day(since)} to {words.day(until)}, which counts as a "
                "standstill. If it ran, it is older than shown and the risk is higher. Send the missing "
                "readings, or a 0 for each week that it stood."
            )


def _origin(times: Array, totals: Array, start: float, zero_at: float | None) -> tuple[float, bool] | None:
    """What the meter showed at `start`, before it was first read, and whether that is an estimate."""
    first, pace = float(totals[0]), None
    if first <= 0:
        return first, False
    if zero_at is not None and zero_at < times[0]:
        pace = first / (times[0] - zero_at)
        if zero_at >= start and pace <= meter.PLAUSIBLE * meter.brisk_pace(times, totals):
            return 0.0, False
    if totals[-1] > first:
        pace = (totals[-1] - first) / (times[-1] - times[0])
    return None if pace is None else (max(first - pace * (times[0] - start), 0.0), True)


def _expected_pace(times: Array, totals: Array) -> float | None:
    """The mean pace of the last three months on record, or of the whole record if those were idle.

    A machine that is back from a standstill, or has clearly worked harder for two weeks, is taken to go on.
    """
    day = SECONDS["day"]
    back = np.arange(min((times[-1] - times[0]) // day, 730), -1, -1)
    daily = np.diff(np.interp(times[-1] - day * back, times, totals))
    lately = meter.pace_in_use(daily, 90)
    if np.sum(times >= times[-1] - 14 * day) > 2:  # or else one step would stand for both weeks
        lately = max(lately, 2 / 3 * min(daily[-7:].sum(), daily[-14:-7].sum()) / 7)
    for since in (max(times[0], times[-1] - 3 * MONTH), times[0]):
        used = totals[-1] - np.interp(since, times, totals)
        if used > 0:
            return float(max(used / (times[-1] - since), lately / day))
    return None
