"""Pair readings of different signals that describe the same piece or moment."""

import numpy as np

from app.models.forecast import Array


def typical_gap(times: Array) -> float:
    """The median time between readings; 0 for a single one."""
    return float(np.median(np.diff(times))) if len(times) > 1 else 0.0


def nearest(times: Array, values: Array, at: Array, within: float = np.inf) -> Array:
    """The reading nearest to each moment, or NaN if none is that close."""
    if not len(times):
        return np.full(len(at), np.nan)
    index = np.searchsorted((times[:-1] + times[1:]) / 2, at)
    return np.where(np.abs(times[index] - at) <= within, values[index], np.nan)


def latest(times: Array, values: Array, at: Array, within: float) -> Array:
    """The last reading up to each moment, or NaN unless it is less than `within` old."""
    if not len(times):
        return np.full(len(at), np.nan)
    index = np.maximum(np.searchsorted(times, at, side="right") - 1, 0)
    age = at - times[index]
    return np.where((age == 0) | ((age > 0) & (age < within)), values[index], np.nan)
