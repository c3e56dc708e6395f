"""Faults of a sensor or its link that show in the readings alone: gaps, frozen values and error codes."""

import numpy as np
from numpy.typing import NDArray

from app.models.forecast import Array, Indices

SHORTEST_STUCK = 10
SHORTEST_CONSTANT = 30
CHANCE = 1e-4
# The ends of integer ranges, and the rows of nines that loggers write for "no value".
_MAGNITUDES = [32767, 32768, 65535, 2**31 - 1, 2**31, 2**32 - 1, 3276.7, 3276.8, 6553.5, 327.67, 327.68]
_MAGNITUDES += [999, 999.25, 999.9, 999.99, 9999, 9999.9, 9999.99, 99999, 999999, 9999999, 1e30]
SENTINELS = np.array([*_MAGNITUDES, *np.negative(_MAGNITUDES), -273.15])


def usual_interval(times: Array) -> float | None:
    """The interval that three in four do not exceed, so that readings taken in small bursts have no gaps."""
    return float(np.quantile(np.diff(times), 0.75, method="lower")) if len(times) >= 4 else None


def gaps(times: Array, longer_than: float) -> Indices:
    """The readings after which too much time passes, longest gap first."""
    intervals = np.diff(times)
    found = np.flatnonzero(intervals > longer_than)
    return found[np.argsort(-intervals[found], kind="stable")]


def sentinels(values: Array) -> NDArray[np.bool_]:
    """Which values are an error code. A counter may pass 9999, so a code must lie far from all else."""
    coded = np.isin(values, SENTINELS)
    if coded.all() or not coded.any():
        return coded
    low, high = np.quantile(values[~coded], [0.01, 0.99])
    margin = max(high - low, 0.1 * max(abs(low), abs(high)))
    return coded & ((values < low - margin) | (values > high + margin))


def stuck_runs(values: Array) -> tuple[Indices, Indices]:
    """The start and length of each run of one value that the signal's habits do not explain, longest first.

    If a value repeats with probability p, n readings hold about n p^(L-1) runs of length L; p is taken
    from the runs of ordinary length. Coarse or slow signals repeat far more than that suggests, so a run
    must also be ten times as long as nine in ten of the others.
    """
    starts = np.flatnonzero(np.diff(values, prepend=np.nan) != 0)
    lengths = np.diff(starts, append=len(values))
    if len(lengths) < 2:
        return starts[lengths >= SHORTEST_CONSTANT], lengths[lengths >= SHORTEST_CONSTANT]
    others = np.sort(lengths)[:-1]
    shortest = SHORTEST_STUCK * np.quantile(others, 0.9, method="lower")
    ordinary = others[others < shortest]
    repeat = (ordinary.sum() - len(ordinary) + 1) / (ordinary.sum() + 2)
    found = np.flatnonzero((lengths >= shortest) & (len(values) * repeat ** (lengths - 1.0) < CHANCE))
    found = found[np.argsort(-lengths[found], kind="stable")]
    return starts[found], lengths[found]
