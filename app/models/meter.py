"""Turn what a meter showed into usage that never falls and never jumps falsely."""

from dataclasses import dataclass

import numpy as np

from app.models.forecast import Array

# Where counters commonly wrap: integer registers, and dials of four to nine digits.
ROLL_OVERS = np.sort([2.0**15, 2.0**16, 2.0**24, 2.0**31, 2.0**32, *(10.0 ** np.arange(4, 10))])
# A step this many times faster and larger than the meter's brisk steps is not believed.
SPIKE = 20
# A step across a reset is believed up to this many times the meter's brisk pace.
PLAUSIBLE = 3


@dataclass(frozen=True)
class Usage:
    """Accumulated usage at known times."""

    times: Array
    totals: Array
    ignored: int
    """Readings that were taken for glitches."""
    resets: int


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
    kept[kept] = ~_drop_outs(times[kept], values[kept], renewals)
    ignored = int((~kept).sum())
    times, values = times[kept], values[kept]
    steps = np.diff(values)
    falls = np.flatnonzero(steps < 0)
    if not len(falls):
        return Usage(times, values, ignored, 0)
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
        len(falls),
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
