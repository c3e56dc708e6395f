"""The Kalman filter for noisy readings of a drifting level, for many units and draws in one pass.

Changes between readings have a tridiagonal covariance, because neighbours share a reading's error.
Its LDLᵀ factors are the filter, and LAPACK finds them without a loop in Python.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy.linalg.lapack import dpttrf, dtbtrs

from app.models.forecast import Array, Flags, Indices
from app.models.wear.process import Process
from app.models.wear.traces import Trace

FLOOR = 1e-7
"""No change is known more closely than this share of the way to the limit."""


@dataclass(frozen=True)
class Stack:
    """Traces laid end to end."""

    ages: Array
    levels: Array
    smooth: Array
    """A rising fit to the levels. Warps are linearised here, where noise cannot choose their slope."""
    counts: Flags
    """The change into this point is evidence."""
    is_reading: Array
    anchor_variance: Array
    starts: Indices
    margin: float
    traces: Sequence[Trace]

    @property
    def ends(self) -> Indices:
        """Each trace's last point."""
        return np.append(self.starts[1:], len(self.ages)) - 1

    @cached_property
    def owner(self) -> Indices:
        """The trace that each point belongs to."""
        return np.repeat(np.arange(len(self.starts)), self.ends + 1 - self.starts)

    def past_onset(self, quiet: float) -> Indices:
        """By how many points each follows its trace's onset."""
        onsets = self.starts + [trace.onset(quiet) for trace in self.traces]
        return np.asarray(np.arange(len(self.ages)) - onsets[self.owner])

    def totals(self, values: NDArray) -> Array:
        """Sums over each trace."""
        return np.add.reduceat(values, self.starts, axis=-1, dtype=float)

    def running_totals(self, values: Array) -> Array:
        """Sums over each trace, up to each of its points."""
        return np.hstack([each.cumsum(axis=1) for each in np.split(values, self.starts[1:], axis=1)])


def stack(traces: Sequence[Trace], margin: float) -> Stack:
    """Lay out traces, none of them empty, for the filter."""
    starts = np.cumsum([0, *map(len, traces[:-1])])
    counts = ~np.concatenate([trace.free for trace in traces])
    counts[starts] = False
    is_reading, anchor_variance = np.ones(len(counts)), np.zeros(len(counts))
    is_reading[starts] = [trace.anchor is None for trace in traces]
    anchor_variance[starts] = [trace.anchor or 0.0 for trace in traces]
    return Stack(
        ages=np.concatenate([trace.ages for trace in traces]),
        levels=np.concatenate([trace.levels for trace in traces]),
        smooth=np.concatenate([trace.smooth for trace in traces]),
        counts=counts,
        is_reading=is_reading,
        anchor_variance=anchor_variance,
        starts=starts,
        margin=margin,
        traces=traces,
    )


@dataclass(frozen=True)
class Filtered:
    """By draw and point: at random effect p the innovation is `seen` − p·`expected`, with this `variance`."""

    seen: Array
    expected: Array
    variance: Array
    reading: Array
    """The reading on the warped scale."""
    error: Array
    """The variance of its error there."""
    slope: Array

    def level(self, effect: Array, at: Indices | slice) -> tuple[Array, Array]:
        """The mean and variance of the true warped level at these points, given the readings up to each."""
        share = self.error[:, at] / self.variance[:, at]
        innovation = self.seen[:, at] - effect * self.expected[:, at]
        return self.reading[:, at] - share * innovation, self.error[:, at] * np.maximum(1 - share, 0.0)

    @property
    def terms(self) -> tuple[Array, Array, Array]:
        """For each point A, B and C, where the square of its standard innovation is A·p² − 2·B·p + C."""
        weighted = self.expected / self.variance
        return weighted * self.expected, weighted * self.seen, self.seen**2 / self.variance


def run_filter(data: Stack, process: Process, noise: Array) -> Filtered:
    """Filter every trace under every draw of the process. `noise` is a column of standard deviations."""
    shape = (max(process.size, len(noise)), len(data.ages))
    slope = process.level_warp.slope(data.smooth)
    reading = process.level_warp(data.smooth) + slope * (data.levels - data.smooth)
    if not process.level_warp.bends:
        reading = data.levels[None, :]
    elif not noise.any():
        reading, slope = process.level_warp(data.levels), process.level_warp.slope(data.levels)
    error = np.broadcast_to(slope**2 * (noise**2 * data.is_reading + data.anchor_variance), shape)
    shocks, worn = process.clocks(data.ages)
    past_onset = data.past_onset(process.quiet) if process.quiet else np.ones(1)
    worn_steps = _changes(worn) * (past_onset > 0)
    gain = process.gain_over(worn_steps if shocks is worn else _changes(shocks), worn_steps)

    # The change across an onset may be anything, as nobody saw when it began. That is the onset's price.
    diagonal = error + gain.variance + (np.where(past_onset, FLOOR, 1.0) * data.margin * slope) ** 2
    diagonal[:, 1:] += error[:, :-1]
    diagonal *= 1 + 1e-12
    beside = np.zeros(shape)
    beside[:, :-1] = -error[:, :-1] * data.counts[1:]
    # A change that is no evidence has a vast variance, so the level starts afresh from its reading.
    diagonal[:, ~data.counts] = 1e14 * (diagonal[:, ~data.counts] + data.margin**2)
    sides = np.empty((2, *shape))
    sides[0], sides[1] = _changes(reading) * data.counts, gain.mean * data.counts
    variance = diagonal
    if beside.any():
        variance, below, _ = dpttrf(diagonal.ravel(), beside.ravel()[:-1], overwrite_d=True)
        band = np.zeros((2, diagonal.size), order="F")
        band[1, :-1] = below
        sides = dtbtrs(band, sides.reshape(2, -1).T, uplo="L", diag="U", overwrite_b=True)[0].T.reshape(
            sides.shape
        )
    return Filtered(
        sides[0], sides[1], variance.reshape(shape), np.broadcast_to(reading, shape), error, slope
    )


def _changes(values: Array) -> Array:
    changes = np.zeros(values.shape)
    np.subtract(values[..., 1:], values[..., :-1], out=changes[..., 1:])
    return changes
