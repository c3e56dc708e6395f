"""How a machine is being run: whether at all, and how hard."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from app.models.condition.rows import HOUR, Column, Rows, carried, weighted_means
from app.models.forecast import Array, Flags, Indices

FEWEST = 24
"""The readings of a running machine that a signal needs to be learned."""
AT_REST = {"drive": 0.1, "supply": 0.1, "sensor": 0.2}
"""The share of its running level below which a signal shows a standstill, the most telling kind first."""
LAGS = (HOUR / 2, 3 * HOUR)
"""Time constants in seconds, of a small housing and of a large one warming up."""
NARROW = 0.15
"""A drive that varied by less than this share of its level has not shown how the sensors follow it."""


@dataclass
class Inputs:
    """What the next rows need to know of those before them."""

    last: Array
    time: float = np.nan
    lagged: Array | None = None


@dataclass(frozen=True)
class Operation:
    """The inputs u of the model: that it runs, its drives and its surroundings, each also with its lags."""

    columns: Sequence[Column]
    high: Array
    """Each signal's level when the machine works hard."""
    vital: Indices
    """The signals that fall away at a standstill."""
    meters: Indices
    drives: Indices
    ambient: Indices
    lags: Array
    off_after: float = np.inf
    """For a machine that sends nothing while it stands: the gap in seconds that means a standstill."""

    @property
    def context(self) -> Indices:
        """The signals that explain the sensors."""
        return np.append(self.drives, self.ambient)

    def running(self, rows: Rows, before: Array) -> Flags:
        """Which rows show a running machine."""
        held = carried(rows.values, before)
        running = ~rows.stopped
        for place in self.meters:
            running &= _moved(self.columns[place], rows.values[:, place], before[place])
        if len(self.vital):
            rest = self.high[self.vital] * AT_REST[self.columns[self.vital[0]].role]
            running &= (np.abs(held[:, self.vital]) <= rest).mean(axis=1) < 0.5
        return running

    def advance(self, rows: Rows, inputs: Inputs) -> tuple[Flags, Array, Array]:
        """Which rows run, every signal's latest value, and u as rows by lags by inputs."""
        running, held = self.running(rows, inputs.last), carried(rows.values, inputs.last)
        now = np.column_stack([running, held[:, self.context]])
        # An input starts from its first reading.
        known = carried(now[::-1], np.zeros(now.shape[1]))[::-1]
        state = np.full((len(self.lags), now.shape[1]), np.nan) if inputs.lagged is None else inputs.lagged
        gaps = np.nan_to_num(np.diff(rows.times, prepend=inputs.time))
        pull = known.copy()
        pull[gaps > self.off_after, : 1 + len(self.drives)] = 0
        layers = [now]
        for lag, before in zip(self.lags, np.where(np.isnan(state), known[0], state), strict=True):
            layers.append(np.where(np.isnan(now), np.nan, weighted_means(pull, np.exp(-gaps / lag), before)))
        stacked = np.stack(layers, axis=1)
        inputs.last, inputs.time, inputs.lagged = held[-1].copy(), rows.times[-1], stacked[-1, 1:].copy()
        return running, held, stacked


def find_operation(rows: Rows, columns: Sequence[Column]) -> Operation:
    """Which signals tell how the machine is run."""
    read = [values[~np.isnan(values)] for values in rows.values.T]
    high = np.array([np.quantile(np.abs(values), 0.95) if len(values) else 0.0 for values in read])

    def having(*roles: str) -> Indices:
        places = [place for place, column in enumerate(columns) if column.role in roles]
        return np.array([place for place in places if len(read[place]) >= FEWEST], dtype=np.intp)

    # A temperature has no natural zero, and a signal that swings about zero passes it while running.
    magnitudes = [
        place
        for place in having("sensor")
        if not columns[place].kelvin and read[place].min() > -0.1 * high[place] and high[place] > 0
    ]
    vital = next((found for found in (having("drive"), having("supply")) if len(found)), magnitudes)
    meters = [place for place in having("meter", "increments") if _is_fine(columns[place], read[place])]
    span, gaps = rows.times[-1] - rows.times[0], np.diff(rows.times)
    operation = Operation(
        columns,
        high,
        np.array(vital, dtype=np.intp),
        np.array(meters, dtype=np.intp),
        having("drive"),
        having("ambient"),
        np.array([lag for lag in LAGS if span > 10 * lag and len(rows) >= 3 * FEWEST]),
    )
    nothing = np.full(len(columns), np.nan)
    running, long_gap = operation.running(rows, nothing), max(3 * float(np.median(gaps)), HOUR)
    if (running | rows.stopped).all() and np.count_nonzero(gaps > long_gap) >= 2:
        operation = replace(operation, off_after=long_gap)
    if len(operation.drives):
        return operation
    # With no load named, the signal that behaves most like one stands in for it.
    held, followers = carried(rows.values, nothing)[running], having("sensor", "supply")
    for candidates in (having("supply"), [place for place in magnitudes if not columns[place].vibration]):
        shares = [_explained(held[:, place], held[:, followers[followers != place]]) for place in candidates]
        if any(shares):
            return replace(operation, drives=np.array([candidates[np.argmax(shares)]]))
    return operation


def _moved(column: Column, values: Array, before: float) -> Flags:
    """A meter that was not read in a row does not speak against it."""
    if column.role == "increments":
        return np.asarray(values != 0)
    return np.asarray(values != np.append(before, carried(values[:, None], np.array([before]))[:-1, 0]))


def _is_fine(column: Column, values: Array) -> bool:
    """Whole hours that are read every minute stand still on a running machine too."""
    moved = _moved(column, values, np.nan)[1:]
    return bool(np.sum(moved[1:] & moved[:-1]) >= 0.7 * moved.sum() > 0)


def _explained(load: Array, sensors: Array) -> float:
    """The sum of R² over the sensors that mostly follow it, if it varies as a load does."""
    total = 0.0
    for sensor in sensors.T:
        both = ~np.isnan(load + sensor)
        if both.sum() >= FEWEST and np.ptp(sensor[both]) and np.ptp(load[both]):
            low, high = np.quantile(np.abs(load[both]), [0.05, 0.95])
            share = np.corrcoef(load[both], sensor[both])[0, 1] ** 2
            # Two signals that only trend together are not cause and effect: a load comes and goes.
            returns = np.count_nonzero(np.diff(load[both] > (low + high) / 2)) >= 2
            total += share * (share >= 0.5 and high - low >= NARROW * high and returns)
    return total
