"""Turn what a meter showed into usage that never falls and never jumps falsely."""

from dataclasses import dataclass

import numpy as np

from app.models.forecast import Array, Indices

# Where counters commonly wrap: integer registers, and dials of four to nine digits.
ROLL_OVERS = np.sort([2.0**15, 2.0**16, 2.0**24, 2.0**31, 2.0**32, *(10.0 ** np.arange(4, 10))])
# A step this many times faster and larger than the meter's brisk steps is not believed.
SPIKE = 20
# A step across a reset is believed up to this many times the meter's brisk pace.
PLAUSIBLE = 3
# A first step this many times faster and larger than the others starts from a mistyped reading.
FIRST_STEP = 5
# A standstill of this many days is no holiday, and says nothing of the pace once it is over.
STANDSTILL_DAYS = 30


@dataclass(frozen=True)
class Usage:
    """Accumulated usage at known times."""

    times: Array
    totals: Array
    ignored: Array
    """The times of the readings that were taken for glitches."""


def brisk_pace(times: Array, values: Array) -> float:
    """The usage per unit time that few of the meter's steps exceed; infinite if it never rose."""
    steps = np.diff(values)
    rising = steps > 0
    if not rising.any():
        return float("inf")
    return float(np.quantile(steps[rising] / np.diff(times)[rising], 0.9, method="lower"))


def accumulate(times: Array, values: Array, renewals: Array, zero_at: float | None = None) -> Usage:
    """Usage from readings at strictly rising times. A fall across one of the `renewals` is a reset then.

    `zero_at` is when the meter was new, if that is known.
    """
    kept = ~_spikes(times, values)
    kept[kept] = ~_too_high(times[kept], values[kept], renewals)
    kept[kept] = ~_drop_outs(times[kept], values[kept], renewals)
    kept[np.flatnonzero(kept)[:1]] = not _starts_too_low(times[kept], values[kept], zero_at)
    ignored = times[~kept]
    times, values = times[kept], values[kept]
    steps = np.diff(values)
    falls = np.flatnonzero(steps < 0)
    if not len(falls):
        return Usage(times, values, ignored)
    pace = brisk_pace(times, values)
    for fall in falls:
        most = PLAUSIBLE * pace * (times[fall + 1] - times[fall])
        steps[fall] = _step_across_reset(values[fall], values[fall + 1], most)
    restarted = _restarts(times, values, renewals, zero_at)
    steps[restarted] = np.maximum(steps[restarted], values[restarted + 1])
    totals = values[0] + np.concatenate([[0.0], np.cumsum(steps)])
    # What a meter counted after being zeroed at a renewal all belongs to the new life.
    before = np.searchsorted(times, renewals) - 1
    zeroed = np.isin(before, [*falls, *restarted]) & ~np.isin(renewals, times)
    places = before[zeroed] + 1
    return Usage(
        np.insert(times, places, renewals[zeroed]),
        np.insert(totals, places, totals[before[zeroed]]),
        ignored,
    )


def _spikes(times: Array, values: Array) -> np.ndarray:
    """Readings far above what the meter could have reached, which the next one does not confirm."""
    spikes = np.zeros(len(values), dtype=bool)
    steps = np.diff(values)
    if (steps > 0).sum() < 3:
        return spikes
    large = np.quantile(steps[steps > 0], 0.9, method="lower")
    wild = (steps > SPIKE * large) & (steps > SPIKE * brisk_pace(times, values) * np.diff(times))
    from_zero = values[:-1] <= 0
    recovers = np.append(False, steps[:-1] < 0)
    unconfirmed = np.append(steps[1:] < -steps[:-1] / 2, True)
    spikes[1:] = wild & unconfirmed & ~from_zero & ~recovers
    spikes[0] = wild[0] and from_zero[0]
    return spikes


def _too_high(times: Array, values: Array, renewals: Array) -> np.ndarray:
    """Readings that a fall shows to be mistyped: without one, the meter runs on in order and at its pace."""
    high = np.zeros(len(values), dtype=bool)
    steps, spans = np.diff(values), np.diff(times)
    life = np.searchsorted(renewals, times, side="right")
    if not len(falls := np.flatnonzero(steps < 0)) or len(falls) > max(len(steps) / 3, 1):
        return high
    # A step next to a fall may itself be wrong, so the pace comes from the others.
    sound = (steps > 0) & (np.append(steps[1:], 0) >= 0) & (np.append(0, steps[:-1]) >= 0)
    paces = (steps / spans)[sound if sound.any() else steps > 0]
    for fall in falls.tolist() if len(paces) else ():
        first, after = max(fall - 1, 0), values[fall + 1]
        if life[first] != life[fall + 1] or times[fall] in renewals:
            continue
        most = PLAUSIBLE * np.quantile(paces, 0.9, method="lower")
        reset = after <= min(most * spans[fall], 0.9 * values[fall])
        if fall == 0:
            high[0] = not reset and len(values) > 2 and values[1] < values[2] < values[0]
        elif after >= values[first] and (not reset or steps[first] > most * spans[first]):
            # Either reading could go. The one further from the usual pace does.
            expected = values[first] + np.median(paces) * (times[fall : fall + 2] - times[first])
            misfit = np.abs(values[fall : fall + 2] - expected)
            high[fall] = misfit[0] > misfit[1] or (
                fall + 2 < len(values) and after < values[fall + 2] < values[fall]
            )
    return high


def _starts_too_low(times: Array, values: Array, zero_at: float | None) -> bool:
    """Whether the first reading lies far further below the second than the meter could have run."""
    steps = np.diff(values)
    if len(values) < 3 or values[0] <= 0 or not len(later := steps[1:][steps[1:] > 0]):
        return False
    pace = brisk_pace(times[1:], values[1:])
    leap = min(steps[0] / np.quantile(later, 0.9, method="lower"), steps[0] / (times[1] - times[0]) / pace)
    # If the later readings fit the meter's age, they stand on their own, and only its pace is at stake.
    borne_out = zero_at is not None and values[1] <= PLAUSIBLE * pace * (times[1] - zero_at)
    return bool(leap > FIRST_STEP if borne_out else leap > SPIKE and len(later) >= 3)


def looks_like_increments(times: Array, values: Array, renewals: Array) -> bool:
    """Whether it keeps falling back a little, as usage per day does and no counter can."""
    life = np.searchsorted(renewals, times, side="right")
    within = (np.diff(life) == 0) & ~np.isin(times[:-1], renewals) & (np.diff(values) != 0)
    slipped = within & (values[1:] < values[:-1]) & (values[1:] > values[:-1] / 2)
    # A counter gains far more than it slips back; increments end about where they began.
    gained = np.diff(values)[within].sum() > np.abs(np.diff(values)[within]).sum() / 2
    return bool(slipped.sum() >= max(2, within.sum() / 5) and not gained)


def _drop_outs(times: Array, values: Array, renewals: Array) -> np.ndarray:
    """Readings that dip, after which the meter carries on from where it was."""
    dropped = np.zeros(len(values), dtype=bool)
    life = np.searchsorted(renewals, times, side="right")
    for fall in np.flatnonzero(np.diff(values) < 0):
        if dropped[fall] or life[fall] != life[fall + 1] or times[fall] in renewals:
            continue
        level, back = values[fall], fall + 2
        while back < len(values) and values[back] <= values[fall + 1]:
            back += 1
        if back < len(values) and values[back] >= level:
            dropped[fall + 1 : back] = True
    return dropped


def _restarts(times: Array, values: Array, renewals: Array, zero_at: float | None) -> np.ndarray:
    """The steps that count from zero, on a meter that is zeroed at renewals.

    Read only once in a life, such a meter seems to rise whenever a life outlasts the one before. Those rises
    are restarts too if counting them from zero agrees better with the pace seen elsewhere.
    """
    steps, spans = np.diff(values), np.diff(times)
    across = np.isin(np.arange(len(steps)), np.searchsorted(times, renewals, side="right") - 1)
    across &= values[:-1] > 0
    paces, from_zero = steps / spans, values[1:] / spans
    known = paces[~across & (steps > 0)]
    if zero_at is not None and zero_at < times[0] and values[0] > 0:
        known = np.append(known, values[0] / (times[0] - zero_at))
    if not len(known):
        habitual = (across & (steps < 0)).sum() >= max(2, across.sum() / 4)
        return np.flatnonzero(across & habitual)
    possible = across & (from_zero <= PLAUSIBLE * np.quantile(known, 0.9))
    fell, rose = possible & (steps <= 0), across & (steps > 0)
    misfit = [np.abs(np.log(pace[rose] / np.median(known))).sum() for pace in (from_zero, paces)]
    habitual = (fell & (steps < 0)).any() and misfit[0] <= misfit[1]
    return np.flatnonzero(possible if habitual else fell & (values[1:] < 0.9 * values[:-1]))


def _step_across_reset(before: float, after: float, most: float) -> float:
    """The usage that a fall proves: the count since zero, and the rest of the dial if it rolled over."""
    if after < 0 or after > most or after > 0.9 * before:
        return 0.0
    wraps = ROLL_OVERS[before < ROLL_OVERS]
    if len(wraps) and before > 0.9 * wraps[0] and wraps[0] - before + after <= most / 2:
        return float(wraps[0] - before + after)
    return float(after)


def are_increments(times: Array, values: Array, noted_at: Array, noted: Array) -> np.ndarray:
    """Which counts noted beside these increments could be one too. If half cannot, all are running totals."""
    if len(times) < 2 or not len(noted):
        return np.ones(len(noted), dtype=bool)
    moments = np.append(-np.inf, np.union1d(times, noted_at))
    spans = np.maximum(noted_at - moments[np.searchsorted(moments, noted_at) - 1], np.median(np.diff(times)))
    possible = noted <= PLAUSIBLE * brisk_pace(times, np.cumsum(np.maximum(values, 0))) * spans
    return np.asarray(possible & (possible.mean() > 0.5))


def holes(times: Array, values: Array, shortest: float) -> Indices:
    """The increments that end a gap far longer than any that recurs, yet show only a usual step's usage."""
    gaps = np.diff(times)
    if len(gaps) < 5:
        return np.empty(0, dtype=np.intp)
    long = np.flatnonzero(gaps > max(shortest, 3 * np.partition(gaps, -3)[-3])) + 1
    return long[values[long] <= 2 * np.delete(values, long).max()]


def pace_in_use(daily: Array, days: int) -> float:
    """The mean of the last so many days without long standstills, if the machine is running again; else 0.

    One that runs for less than a week at a time, as a standby does, is expected to stand again.
    """
    if len(daily) <= STANDSTILL_DAYS:
        return 0.0
    full_day = np.partition(daily, -7)[-7]
    busy = np.flatnonzero(daily > full_day / 10)
    idle = np.diff(busy, prepend=-1) - 1
    ends, lengths = busy[idle >= STANDSTILL_DAYS], idle[idle >= STANDSTILL_DAYS]
    if not len(ends) or daily[busy].sum() < 7 * len(ends) * daily.max() or daily[-7:].sum() < full_day / 2:
        return 0.0
    stood = np.concatenate([np.arange(end - length, end) for end, length in zip(ends, lengths, strict=True)])
    return float(np.delete(daily, stood)[-days:].mean())
