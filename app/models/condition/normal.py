"""Fit normal behaviour to a baseline: what each sensor should read, and how far off it may be."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from app.models.condition import wander
from app.models.condition.habits import Habits
from app.models.condition.operation import FEWEST, NARROW, Inputs, Operation, find_operation
from app.models.condition.rows import (
    DAY,
    Column,
    Flags,
    Indices,
    Rows,
    carried,
    trimmed_means,
    weighted_means,
)
from app.models.forecast import Array
from app.models.sensors.history import History
from app.models.sensors.regimes import Regimes, find_regimes
from app.models.signal_faults import sentinels

CHANCE = 1e-4
"""That one window of a Gaussian machine is out of bounds, over all of its sensors."""
LONGEST_WINDOW = 16
FULL_SPAN = 28 * DAY
SHORTEST_RUN = 2 * DAY
"""From the first to the last running reading of a baseline that is not stated."""
SMALLEST_SHIFT = 0.25
"""Of a sensor's scatter, added as an error of its level: a shift well inside the scatter is no news."""
SMALLEST_KELVIN = 3.0
RIDGE = 1e-3
SEASON_KELVIN = (0.3, 25.0)
"""How fast a day and how far in all a temperature may drift. A year of ±15 K peaks at 0.26 K a day."""
SEASON_SHARE = (0.05 / 60, 0.05)
"""The same for any other sensor, as shares of its level."""
SEASON_WANDER = (0.1, 8.0)
"""And at least, in standard deviations of its persistent residual: what follows the weather has a season.
Days and weather move the air by about 3 K, and the year by up to 25 K."""
WEATHER_WANDER, WEATHER_KELVIN, WEATHER_SHARE = 6.0, 10.0, 0.2
"""Four weeks hold few spells of weather, so what wanders is allowed this many standard deviations, and more
after fewer weeks: but no more than weather can explain, in kelvin or as a share of its level."""
SUSTAINED_SHARE = 0.6
"""The least share of its allowance that a sensor may hold for a long time."""
SUSTAINED_SECONDS = DAY / 2


@dataclass(frozen=True)
class Sensor:
    """One watched signal's normal behaviour."""

    column: int
    slopes: Array
    levels: Array
    """In each regime, as is `slack`."""
    slack: Array
    """Added to the allowance where it scatters more than overall."""
    reach: Array
    """Added to the allowance for each input's distance from what the baseline saw."""
    size: float
    """For a magnitude, whose noise grows with it: the mean reading. Else infinite."""
    window: int
    spread: float
    """Of the smoothed residual, in the time after the baseline."""
    allowance: float
    sustained: float
    """The share of the allowance that bounds its exponentially weighted mean."""
    drift_rate: float
    drift_limit: float
    readings: int
    constant: bool


@dataclass(frozen=True)
class Seen:
    """The inputs of a baseline."""

    centre: Array
    scale: Array
    level: Array
    """What each input but the ambient ones is measured against."""
    marks: Array
    """Quantiles by lags by those inputs."""

    @property
    def range(self) -> Array:
        """How much each of them varied, as a share of its level."""
        return np.asarray(np.ptp(self.marks[1:-1], axis=0).max(axis=0) / self.level)

    def design(self, inputs: Array) -> Array:
        """The regressors of each row: the standardised inputs, then a curvature for each drive."""
        standard, count = (inputs - self.centre) / self.scale, len(self.level)
        # It vanishes at and beyond the ends of what was seen, so two loads alone give a straight line.
        drives, low, high = inputs[:, 0, 1:count], self.marks[1, 0, 1:], self.marks[-2, 0, 1:]
        bends = np.maximum((drives - low) * (high - drives), 0) / self.scale[0, 1:count] ** 2
        return np.hstack([standard.reshape(len(inputs), self.centre.size), bends])

    def novelty(self, inputs: Array) -> Array:
        """Rows by lags by inputs: the distance from all that was seen, as a share of the input's level."""
        inputs = inputs[:, :, : len(self.level)]
        distance = np.maximum(np.maximum(self.marks[0] - inputs, inputs - self.marks[-1]), 0)
        # A load between two that were seen is new too.
        distance[:, 0] = np.abs(inputs[:, 0, None] - self.marks[:, 0]).min(axis=1)
        return np.asarray(distance / self.level)


@dataclass(frozen=True)
class Normal:
    """All that a baseline taught."""

    operation: Operation
    seen: Seen
    regimes: Regimes
    sensors: list[Sensor]
    precision: Array
    """The inverse correlation of the smoothed residuals."""
    memory: float
    """The weight that the exponentially weighted mean keeps at each row."""
    habits: Habits
    span: float
    interval: float
    """The usual seconds from one row to the next."""

    @property
    def unlearned(self) -> list[int]:
        """The signals that were named to be judged, and cannot be."""
        learned = {sensor.column for sensor in self.sensors}
        return [
            place
            for place, column in enumerate(self.operation.columns)
            if column.named and column.role in ("sensor", "supply") and place not in learned
        ]


def regimes_of(regimes: Regimes, held: Array) -> Indices:
    """The regime of each row."""
    history = _as_history(held)
    return regimes.at(history, history.ages[0])


def fit_normal(rows: Rows, columns: Sequence[Column], end: float, *, stated: bool) -> Normal | None:
    """None if no watched signal has enough readings of the running machine before `end`."""
    if len(rows) < FEWEST:
        return None
    rows = Rows(rows.times, np.column_stack([_without_codes(each) for each in rows.values.T]), rows.stopped)
    operation = find_operation(rows, columns)
    running, held, inputs = operation.advance(rows, Inputs(np.full(len(columns), np.nan)))
    used = running & ~np.isnan(inputs).any(axis=(1, 2))
    times, values, held, inputs = rows.times[used], rows.values[used], held[used], inputs[used]
    read = [each[~np.isnan(each)] for each in values.T]
    watched = [
        place
        for place, column in enumerate(columns)
        if column.watched and column.role in ("sensor", "supply") and _is_learnable(read[place])
    ]
    if not watched or (not stated and np.ptp(times) < SHORTEST_RUN):
        return None
    seen = _seen(operation, inputs)
    regimes = find_regimes([_as_history(_telling(held, [*watched, *operation.drives]))])
    labels = regimes_of(regimes, held)
    span = float(rows.times[-1] - rows.times[0])
    interval = float(np.median(np.diff(times)))
    memory = float(np.exp(-interval / SUSTAINED_SECONDS)) if span > 2 * DAY else 0.0
    design, count = seen.design(inputs), len(regimes.centres)
    # Nobody has said that the first days show all that is normal.
    caution = 1.0 if stated else max(FULL_SPAN / span, 1) ** (1 / 6)
    markers = [] if len(operation.drives) else regimes.markers.tolist()
    fitter = _Fitter(columns, seen, times, design, labels, count, len(watched), memory, caution, markers)
    # A signal that stands in for the load is held against its own range, and may stay anywhere in it.
    alone = replace(fitter, design=0 * design, labels=0 * labels, memory=0.0)
    fits = [(alone if at in operation.drives else fitter).sensor(at, values[:, at]) for at in watched]
    sensors, smoothed = zip(*fits, strict=True)
    return Normal(
        operation=operation,
        seen=seen,
        regimes=regimes,
        sensors=list(sensors),
        precision=_precision(np.column_stack(smoothed) / [sensor.spread for sensor in sensors]),
        habits=Habits.of(rows, running, watched, end),
        memory=memory,
        span=span,
        interval=interval,
    )


@dataclass(frozen=True)
class _Fitter:
    columns: Sequence[Column]
    seen: Seen
    times: Array
    design: Array
    labels: Indices
    regimes: int
    watched: int
    memory: float
    caution: float
    markers: list[int]
    """The sensors that tell the regime, for want of a load."""

    def sensor(self, place: int, column: Array) -> tuple[Sensor, Array]:
        """A sensor's model, and its smoothed residual at each row."""
        read, kelvin = ~np.isnan(column), self.columns[place].kelvin
        values, labels, count = _tamed(column[read]), self.labels[read], int(read.sum())
        size = float(np.abs(values).mean())
        rate, limit = np.multiply(SEASON_KELVIN, kelvin) if kelvin else np.multiply(SEASON_SHARE, size)
        slopes, levels, residuals = self._best_regression(values, read, rate)
        if not self.columns[place].vibration:
            persistent = np.sqrt(max(float(np.mean(residuals[1:] * residuals[:-1])), 0))
            rate = max(rate, SEASON_WANDER[0] * persistent)
            limit = limit if kelvin else max(limit, SEASON_WANDER[1] * persistent)
        window = int(np.clip(count // 24, 3, LONGEST_WINDOW))
        smoothed = trimmed_means(residuals, window)
        freedom = max(count - int(np.count_nonzero(slopes)) - self.regimes, 4)
        scatter = float(residuals.std())
        variance = (np.mean(smoothed**2) + (SMALLEST_SHIFT * scatter) ** 2) * count / freedom
        # The level that follows the season takes up that much of the wander too.
        followed = rate * (self.times[-1] - self.times[0]) / DAY
        spread = np.sqrt(variance + max(np.sqrt(wander.unseen_variance(residuals)) - followed, 0) ** 2)
        bound = -special.stdtrit(freedom, CHANCE / 2 / self.watched)
        # A sensor that picks its own regime may move as far again as the unseen load has moved it.
        least = max(self._least(place, values, smoothed), float(np.ptp(levels)) * (place in self.markers))
        # What the baseline held is normal.
        allowance = float(np.max([self.caution * bound * spread, np.abs(smoothed).max(), least]))
        at_rows = np.full((len(column), 1), np.nan)
        at_rows[np.flatnonzero(read)[window - 1 :], 0] = smoothed
        at_rows = carried(at_rows, np.zeros(1))
        lasting = weighted_means(at_rows, self.memory, np.zeros(1))
        kept = max(float(np.sqrt(np.mean(lasting**2) / (np.mean(smoothed**2) or 1.0))), SUSTAINED_SHARE)
        scatters = np.array([residuals[labels == each].std() if each in labels else 0 for each in self._each])
        sensor = Sensor(
            column=place,
            slopes=slopes,
            levels=levels,
            slack=np.maximum(scatters - scatter, 0) * bound * np.sqrt(1.5 / window),
            reach=self._reach(slopes, size),
            size=size if not kelvin and values.min() > 0 else np.inf,
            window=window,
            spread=float(allowance / bound),
            allowance=allowance,
            sustained=float(max(kept, least / allowance)) if self.memory else np.inf,
            drift_rate=float(rate),
            drift_limit=float(limit),
            readings=count,
            constant=not np.ptp(values),
        )
        return sensor, at_rows[:, 0]

    def _least(self, place: int, values: Array, smoothed: Array) -> float:
        """The smallest departure that is news: more than its last digit, and than the weather."""
        kelvin, size, steps = self.columns[place].kelvin, np.abs(values).mean(), np.diff(np.unique(values))
        least = max(SMALLEST_KELVIN * kelvin, 1.01 * steps.min() if len(steps) else 0.01 * size or 1e-9)
        if not self.memory or self.columns[place].vibration:
            return float(least)
        shortness = max(FULL_SPAN / (self.times[-1] - self.times[0]), 1) ** 0.25
        weather = min(
            WEATHER_WANDER * shortness * smoothed.std(), WEATHER_KELVIN * kelvin or WEATHER_SHARE * size
        )
        return float(max(least, weather))

    @property
    def _each(self) -> range:
        return range(self.regimes)

    def _best_regression(self, values: Array, read: Flags, rate: float) -> tuple[Array, Array, Array]:
        """On the present load alone, unless the lags and the air earn twice their BIC penalty."""
        extra = np.zeros(self.design.shape[1], dtype=bool)
        extra[len(self.seen.level) : self.seen.centre.size] = True
        full = self._regress(values, read, rate)
        plain = replace(self, design=self.design * ~extra)._regress(values, read, rate)
        count = len(values)
        return full if full[2].var() * count ** (2 * extra.sum() / count) < plain[2].var() else plain

    def _regress(self, values: Array, read: Flags, rate: float) -> tuple[Array, Array, Array]:
        """Ridge regression on the inputs, then each regime's level, as of the baseline's end."""
        design, labels = self.design[read], self.labels[read]
        centred = design - design.mean(axis=0)
        gram = centred.T @ centred + RIDGE * len(values) * np.eye(design.shape[1])
        slopes = np.linalg.solve(gram, centred.T @ (values - values.mean()))
        left = values - design @ slopes
        # A trend slow enough to be the season will be followed, so it need not widen the allowance.
        days = (self.times[read] - self.times[-1]) / DAY
        left -= days * np.clip(np.cov(days, left)[0, 1] / days.var(ddof=1), -rate, rate)
        levels = np.array(
            [left[labels == each].mean() if each in labels else left.mean() for each in self._each]
        )
        return slopes, levels, left - levels[labels]

    def _reach(self, slopes: Array, size: float) -> Array:
        """A slope may be out by half where it is extrapolated. With none, the sensor may scale with it."""
        seen = self.seen
        effect = np.abs((slopes[: seen.centre.size].reshape(seen.centre.shape) / seen.scale).sum(axis=0))[
            : len(seen.level)
        ]
        return np.where(seen.range >= NARROW, 0.5 * effect * seen.level, size)


def _seen(operation: Operation, inputs: Array) -> Seen:
    level = np.append(1.0, operation.high[operation.drives])
    level[level == 0] = 1.0
    # Scaled so that the ridge holds down the slope on a drive that only jittered.
    least = np.append(level * 0.2, np.ones(len(operation.ambient)))
    marks = np.quantile(inputs[:, :, : len(level)], np.linspace(0, 1, 65), axis=0, method="nearest")
    return Seen(inputs.mean(axis=0), np.maximum(inputs.std(axis=0), least), level, marks)


def _precision(standardised: Array) -> Array:
    """What the baseline does not show of each variance is taken as independent, and a tenth at least."""
    correlation = 0.9 * standardised.T @ standardised / len(standardised)
    np.fill_diagonal(correlation, 1.0)
    return np.asarray(np.linalg.inv(correlation))


def _as_history(held: Array) -> History:
    ages = np.arange(len(held), dtype=float)
    return History([ages] * held.shape[1], list(held.T), float(len(held)))


def _telling(held: Array, places: list[int]) -> Array:
    """Only these columns can mark a regime."""
    table = np.zeros_like(held)
    table[:, places] = held[:, places]
    return np.where(np.isnan(table), np.nanmedian(table, axis=0), table)


def _without_codes(values: Array) -> Array:
    read, cleaned = np.flatnonzero(~np.isnan(values)), values.copy()
    cleaned[read[sentinels(values[read])]] = np.nan
    return cleaned


def _tamed(values: Array) -> Array:
    low, high = np.quantile(values, [0.02, 0.98], method="nearest")
    return np.clip(values, 2 * low - high, 2 * high - low) if high > low else values


def _is_learnable(values: Array) -> bool:
    """A running total has no normal level."""
    steps = np.diff(values)
    return len(values) >= FEWEST and not ((steps >= 0).all() and np.count_nonzero(steps) >= FEWEST / 2)
