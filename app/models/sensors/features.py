"""What a unit's sensors have shown up to each age: where each began, and how far it has moved since."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from app.models.cycles import evenly
from app.models.forecast import Array
from app.models.sensors.history import History, pooled

# Durations are shares of the type's typical life, so the time unit cannot matter.
MEMORIES = (0.005, 0.02, 0.06, 0.18, 0.54)
RECENT = 1
"""The memory that stands for "now": short enough to be current, long enough to be steady."""
START = 0.15
LATE_START = 0.3
"""A sensor first read after this age has not shown how the unit began."""
SLOT = 1 / 256
MOST_SLOTS = 400
SPIKE = 6.0
KNEE = 6.0
"""In median deviations; a normal reading is hardly bent."""


@dataclass(frozen=True)
class Scales:
    """For each sensor, in standardised readings: its noise, the range seen, and the longest usual silence."""

    noise: Array
    lowest: Array
    highest: Array
    silence: Array
    middle: Array
    knee: Array
    """Farther than this from `middle`, readings count by their logarithm."""
    gain: Array
    """Gives the bent readings their former spread."""


@dataclass(frozen=True)
class Features:
    """A row for each age at which something was read. Nothing in a row was read after its age."""

    ages: Array
    levels: Array
    """Rows by memories by sensors: exponentially weighted means. NaN where the sensor is silent."""
    start: Array
    """Rows by sensors: the mean of the unit's early readings. NaN where there were none."""


def find_scales(histories: Sequence[History], typical: float) -> Scales:
    """Measure each sensor's noise, range and reading rhythm."""
    rows = []
    for sensor in range(len(histories[0].ages)):
        values = pooled(histories, sensor)
        gaps = np.concatenate([np.diff(history.ages[sensor]) for history in histories])
        steps = np.concatenate([np.diff(history.values[sensor]) for history in histories])
        if not len(steps):
            rows.append((1.0, values.min(initial=0), values.max(initial=0), START, 0.0, 1e3, 1e3))
            continue
        # The 80% point of |step| is 1.81 noise deviations, and is not 0 for a coarsely rounded sensor.
        noise = max(float(np.quantile(np.abs(steps), 0.8)) / 1.81, 0.02)
        clean = np.concatenate([despiked(history.values[sensor], noise) for history in histories])
        silence = max(START, 3 * np.quantile(gaps, 0.9) / typical)
        middle = np.median(clean)
        knee = KNEE * max(float(np.median(np.abs(clean - middle))), noise / 3)
        gain = (clean.std() + 1e-9) / (np.arcsinh((clean - middle) / knee).std() + 1e-9 / knee)
        rows.append((noise, clean.min(), clean.max(), silence, middle, knee, gain))
    return Scales(*np.array(rows).T)


def despiked(values: Array, noise: float) -> Array:
    """Replace lone wild readings by the median of three. Steady rises, falls and steps pass unchanged."""
    if len(values) < 3:
        return values
    # Tukey's end rule, widened: an end reading may carry on its neighbours' trend at up to thrice the pace.
    padded = np.concatenate([[4 * values[1] - 3 * values[2]], values, [4 * values[-2] - 3 * values[-3]]])
    middle = _median_of_three(padded[:-2], values, padded[2:])
    # A wild neighbour would drag a sound end reading with it, so the ends are judged again without it.
    for end, near, far in ((0, 1, 2), (-1, -2, -3)):
        middle[end] = _median_of_three(values[end], middle[near], 4 * middle[near] - 3 * middle[far])
    return np.where(np.abs(values - middle) > SPIKE * noise, middle, values)


def _median_of_three(first: Array, second: Array, third: Array) -> Array:
    return np.maximum(np.minimum(first, second), np.minimum(np.maximum(first, second), third))


def cleaned(history: History, scales: Scales) -> History:
    """Without spikes, held inside the range learned from, and with long tails drawn in."""
    values = [
        np.clip(despiked(each, scales.noise[sensor]), scales.lowest[sensor], scales.highest[sensor])
        for sensor, each in enumerate(history.values)
    ]
    # Vibration may end at ten or a hundred times its usual level, which would drown its first rise.
    bends = zip(values, scales.middle, scales.knee, scales.gain, strict=True)
    return replace(
        history, values=[gain * np.arcsinh((each - middle) / knee) for each, middle, knee, gain in bends]
    )


def describe(history: History, scales: Scales, typical: float) -> Features:
    """The features of a standardised history that holds at least one reading."""
    ages, table = _slots(cleaned(history, scales), typical)
    seen = ~np.isnan(table)
    table = np.nan_to_num(table)
    last_read = np.maximum.accumulate(np.where(seen, ages[:, None], -np.inf))
    silent = ages[:, None] - last_read > scales.silence
    levels = np.stack([_fading_mean(ages / memory, table, seen) for memory in MEMORIES], axis=1)
    levels[np.broadcast_to(silent[:, None], levels.shape)] = np.nan

    first_read = np.where(seen, ages[:, None], ages[-1]).min(axis=0)
    early = seen * np.exp(-(((ages[:, None] - first_read) / START) ** 2))
    early *= first_read <= np.maximum(LATE_START, scales.silence / 2)
    with np.errstate(invalid="ignore"):
        start = np.cumsum(early * table, axis=0) / np.cumsum(early, axis=0)
    rows = len(ages) - 1 - evenly(len(ages), MOST_SLOTS)[::-1]
    rows[-1] = len(ages) - 1
    return Features(ages[rows], levels[rows], start[rows])


def _slots(history: History, typical: float) -> tuple[Array, Array]:
    """Average readings in short slots of age, so that a burst of readings counts as one."""
    sensors = len(history.ages)
    ages = np.concatenate(history.ages) / typical
    sensor = np.repeat(np.arange(sensors), [len(each) for each in history.ages])
    slots, slot = np.unique(np.floor(ages / SLOT + 1e-6), return_inverse=True)
    latest = np.zeros(len(slots))
    np.maximum.at(latest, slot, ages)
    cell, size = slot * sensors + sensor, len(slots) * sensors
    with np.errstate(invalid="ignore"):
        means = np.bincount(cell, np.concatenate(history.values), size) / np.bincount(cell, minlength=size)
    return latest, means.reshape(len(slots), sensors)


def _fading_mean(times: Array, table: Array, seen: Array) -> Array:
    """Σ x·e^(t − now) / Σ e^(t − now) down each column, in blocks short enough that e^t stays finite."""
    means = np.empty_like(table)
    total, weight = np.zeros(table.shape[1]), np.zeros(table.shape[1])
    first = 0
    while first < len(times):
        block = slice(first, int(np.searchsorted(times, times[first] + 300, side="right")))
        growth = np.exp(times[block] - times[first])[:, None] * seen[block]
        totals = total + np.cumsum(growth * table[block], axis=0)
        weights = weight + np.cumsum(growth, axis=0)
        with np.errstate(invalid="ignore"):
            means[block] = totals / weights
        fade = np.exp(-min(times[min(block.stop, len(times) - 1)] - times[first], 400))
        total, weight, first = totals[-1] * fade, weights[-1] * fade, block.stop
    return means
