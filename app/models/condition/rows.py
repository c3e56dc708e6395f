"""A machine's signals side by side, and what each of them is."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.linalg import solve_banded

from app.models.forecast import Array, Flags, Indices

Role = Literal["sensor", "drive", "supply", "ambient", "meter", "increments"]

HOUR, DAY = 3600.0, 86400.0


@dataclass(frozen=True)
class Column:
    """One signal. A `drive` sets how hard the machine works; its `supply`, such as current, may show that."""

    role: Role = "sensor"
    watched: bool = True
    kelvin: float = 0.0
    """For a temperature: one kelvin in its unit."""
    vibration: bool = False
    """It is known to be one, so it is no load and has no season."""
    named: bool = False
    """It is watched because someone asked for that, and no limit judges it."""


@dataclass(frozen=True)
class Rows:
    """At rising times in seconds, each signal's reading since the row before, or NaN."""

    times: Array
    values: Array
    stopped: Flags
    """The machine is known not to have been running normally."""

    def __len__(self) -> int:
        return len(self.times)

    @classmethod
    def of(cls, signals: Sequence[tuple[Array, Array]], step: int) -> Self:
        """A row for each step with a reading, from each signal's times and values, timed by its latest."""
        firsts = [np.unique(times // step, return_index=True) for times, _ in signals]
        steps = np.unique(np.concatenate([own for own, _ in firsts]))
        at, table = np.full(len(steps), -np.inf), np.full((len(steps), len(signals)), np.nan)
        for column, ((times, values), (own, chosen)) in enumerate(zip(signals, firsts, strict=True)):
            places = np.searchsorted(steps, own)
            at[places], table[places, column] = np.maximum(at[places], times[chosen]), values[chosen]
        return cls(at, table, np.zeros(len(steps), dtype=bool))

    def without(self, spans: list[tuple[float, float]]) -> Self:
        """With the rows in these spans taken as stopped."""
        stopped = self.stopped.copy()
        for start, end in spans:
            stopped[np.searchsorted(self.times, start) : np.searchsorted(self.times, end)] = True
        return type(self)(self.times, self.values, stopped)


def carried(values: Array, before: Array) -> Array:
    """Each NaN replaced by the latest value above it in its column, starting from the row `before`."""
    table = np.vstack([before, values])
    latest = np.maximum.accumulate(np.where(np.isnan(table), 0, np.arange(len(table))[:, None]), axis=0)
    return np.asarray(np.take_along_axis(table, latest, axis=0)[1:])


def trimmed_means(values: Array, window: int) -> Array:
    """The mean of the middle half of each run of `window` values, which a few wild ones do not move."""
    cut = max(window // 4, 1)
    return np.asarray(np.sort(sliding_window_view(values, window), axis=1)[:, cut:-cut].mean(axis=1))


def weighted_means(values: Array, keep: Array | float, before: Array) -> Array:
    """s_k = κ_k s_(k−1) + (1 − κ_k) x_k down each column, with κ = `keep`: a bidiagonal system."""
    keep = np.broadcast_to(keep, len(values))
    added = (1 - keep[:, None]) * values
    added[0] += keep[0] * before
    bands = np.array([np.ones(len(keep)), np.append(-keep[1:], 0)])
    return np.asarray(solve_banded((1, 0), bands, added, check_finite=False))


def run_lengths(values: Array, before: float = np.nan, so_far: int = 0) -> Indices:
    """How many times in a row each value has been read, after `so_far` readings of `before`."""
    places = np.arange(len(values))
    changed = values != np.append(before, values[:-1])
    return np.asarray(places - np.maximum.accumulate(np.where(changed, places, -so_far)) + 1)
