"""Operating regimes, such as idle and full load, which move the sensors far more than wear does."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from app.models.cycles import evenly
from app.models.forecast import Array
from app.models.sensors.history import History, pooled

Labels = NDArray[np.intp]

MOST_REGIMES = 24
MOST_MARKERS = 4
SNAPSHOTS = 4000
SMALLEST_SHARE = 0.02
"""A rarer group of readings is a fault or a tail, not a regime."""


@dataclass(frozen=True)
class Regimes:
    """Which sensors tell the regime, and every sensor's usual level and spread in each regime."""

    markers: Labels
    centres: Array
    """Regimes by markers: what the markers read there."""
    ranges: Array
    """Each marker's spread over all regimes."""
    level: Array
    """Regimes by sensors, as is `spread`."""
    spread: Array

    def at(self, history: History, ages: Array) -> Labels:
        """The regime at each age, from the markers' nearest readings."""
        distance = np.zeros((len(ages), len(self.centres)))
        for column, marker in enumerate(self.markers):
            off = (history.nearest(marker, ages)[:, None] - self.centres[:, column]) / self.ranges[column]
            distance += np.nan_to_num(np.abs(off))
        return np.asarray(distance.argmin(axis=1))

    def standardise(self, history: History) -> History:
        """Every reading as a number of spreads from its regime's usual level."""
        if not all(len(history.ages[marker]) for marker in self.markers):
            nothing = [np.empty(0)] * len(history.ages)
            return replace(history, ages=nothing, values=nothing)
        known: dict[bytes, Labels] = {}
        values = []
        for sensor, (ages, raw) in enumerate(zip(history.ages, history.values, strict=True)):
            key = ages.tobytes()
            if key not in known:
                known[key] = self.at(history, ages)
            values.append((raw - self.level[known[key], sensor]) / self.spread[known[key], sensor])
        return replace(history, values=values)


def find_regimes(histories: Sequence[History]) -> Regimes:
    """Split by sensors that jump between a few levels, explain other sensors, and do not follow age."""
    table, progress, life = _snapshots(histories)
    labels = np.zeros(len(table), dtype=np.intp)
    groups = {sensor: _groups(column) for sensor, column in enumerate(table.T)}
    candidates = {
        sensor: found
        for sensor, found in groups.items()
        if found is not None
        and _recur(found, life)
        and _scatter(progress[:, None], found)[0] > 0.9 * progress.var()
    }
    markers: list[int] = []
    while len(markers) < MOST_MARKERS:
        splits = {sensor: _crossed(labels, found) for sensor, found in candidates.items()}
        gains = {sensor: _gain(table, labels, split, sensor) for sensor, split in splits.items()}
        if not gains or max(gains.values()) == 0:
            break
        # Of those that split alike, the tightest is a setting rather than a sensor that also wears.
        alike = [sensor for sensor, gain in gains.items() if gain > max(max(gains.values()) - 1.01, 0)]
        looseness = [_scatter(table[:, [each]], candidates[each])[0] / table[:, each].var() for each in alike]
        markers.append(alike[int(np.argmin(np.round(looseness, 9)))])
        labels = splits[markers[-1]]
    common = [label for label in np.unique(labels) if np.mean(labels == label) >= SMALLEST_SHARE / 2]
    centres = np.array([np.median(table[labels == label][:, markers], axis=0) for label in common])
    unscaled = Regimes(np.array(markers, np.intp), centres, table[:, markers].std(axis=0), table, table)
    level, spread = zip(*(_usual(histories, unscaled, each) for each in range(table.shape[1])), strict=True)
    return replace(unscaled, level=np.array(level).T, spread=np.array(spread).T)


def _snapshots(histories: Sequence[History]) -> tuple[Array, Array, Labels]:
    """All sensors side by side at ages spread over the lives, each age as a share of its life, and whose."""
    rows, progress = [], []
    for history in histories:
        densest = max(history.ages, key=len)
        ages = densest[evenly(len(densest), SNAPSHOTS // len(histories) + 1)]
        rows.append(np.column_stack([history.nearest(each, ages) for each in range(len(history.ages))]))
        progress.append(ages / history.length)
    table = np.concatenate(rows)
    for column in table.T:
        seen = column[~np.isnan(column)]
        low, middle, high = np.quantile(seen, [0.01, 0.5, 0.99]) if len(seen) else np.zeros(3)
        # A sensor that many units lack cannot be relied on to tell the regime.
        usable = len(seen) > 0.8 * len(column)
        column[:] = np.clip(np.nan_to_num(column, nan=middle), low, high) - middle if usable else 0
        column += middle
    return table, np.concatenate(progress), np.repeat(np.arange(len(rows)), [len(each) for each in rows])


def _recur(groups: Labels, life: Labels) -> bool:
    """Whether two groups each show in several lives. One unit's own level may be a dead sensor."""
    return sum(np.ptp(life[groups == group]) > 0 for group in np.unique(groups)) > 1


def _groups(values: Array) -> Labels | None:
    """Which tight group each value lies in, or None if the values form no such groups."""
    marks = np.quantile(values, np.linspace(SMALLEST_SHARE, 1 - SMALLEST_SHARE, 193), method="nearest")
    gaps = np.flatnonzero(np.diff(marks) > 0.04 * (marks[-1] - marks[0]))
    if not len(gaps):
        return None
    # Neighbouring wide steps are stray readings inside one gap.
    gaps = gaps[np.diff(gaps, prepend=-10) > 3]
    labels = np.searchsorted((marks[gaps] + marks[gaps + 1]) / 2, values)
    return labels if _scatter(values[:, None], labels)[0] < 0.1 * values.var() else None


def _crossed(first: Labels, second: Labels) -> Labels:
    return np.unique(first * (second.max() + 1) + second, return_inverse=True)[1]


def _scatter(table: Array, labels: Labels) -> Array:
    """Each column's variance within the groups."""
    groups = np.unique(labels)
    within = sum(table[labels == group].var(axis=0) * np.sum(labels == group) for group in groups)
    return np.asarray(within / max(len(table) - len(groups), 1))


def _jitter(table: Array, labels: Labels) -> Array:
    """Each column's variance from one row to the next, once its group's mean is taken off."""
    groups, group = np.unique(labels, return_inverse=True)
    means = np.array([table[labels == each].mean(axis=0) for each in groups])
    return np.asarray(np.diff(table - means[group], axis=0).var(axis=0))


def _gain(table: Array, before: Labels, after: Labels, marker: int) -> float:
    """How much of the sensors' scatter a finer split explains; 0 where it explains too little."""
    if after.max() >= min(MOST_REGIMES, len(table) / 20):
        return 0.0
    floor = 1e-9 * np.ptp(table, axis=0) ** 2 + np.finfo(float).tiny
    centred = table - table[0]
    explained = 1 - (_scatter(centred, after) + floor) / (_scatter(centred, before) + floor)
    if len(np.unique(table[:, marker])) <= 2 * MOST_REGIMES:
        explained[marker] = 0  # a coarsely rounded sensor always explains itself
    # Others jump when a regime changes. A rounded sensor that merely wears with them flickers on its own.
    explained[_jitter(centred, after) >= _jitter(centred, before)] = 0
    return round(float(explained[explained > 0.3].sum()), 6)


def _usual(histories: Sequence[History], regimes: Regimes, sensor: int) -> tuple[Array, Array]:
    """One sensor's level and spread in each regime, unmoved by a few wild readings."""
    values = pooled(histories, sensor)
    count = len(regimes.centres)
    overall = _level_and_spread(values)
    level, spread = np.full(count, overall[0]), np.full(count, overall[1])
    if count > 1:
        labels = np.concatenate([regimes.at(history, history.ages[sensor]) for history in histories])
        for label in np.unique(labels):
            level[label], spread[label] = _level_and_spread(values[labels == label])
    # A sensor that never varies is measured against its own size, so that a change still shows.
    size = max(overall[1], abs(overall[0])) or 1.0
    return level, np.where(spread > 1e-12 * size, spread, 1e-2 * size)


def _level_and_spread(values: Array) -> tuple[float, float]:
    if not len(values):
        return 0.0, 0.0
    low, high = np.quantile(values, [0.05, 0.95])
    usual = np.clip(values, 2 * low - high, 2 * high - low) if high > low else values
    return float(usual.mean()), float(usual.std())
