"""Seeded Latin hypercube samples, in independent batches whose spread gives the sampling error."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from app.models.forecast import Array

BATCHES = 32
_PILOT = 1024
_TAILS = np.array([0.03, 0.1, 0.2, 0.35, 0.6, 1, 2])


class WearOutlook(Protocol):
    """The future wear of one signal."""

    def wear_cdf(self, wear: Array, ahead: float) -> Array:
        """The chance that the wear is below each level at that time."""

    def sample(self, ahead: Array, count: int, seed: int) -> Array:
        """Sampled wear, a column for each time."""


@dataclass(frozen=True)
class Strata:
    """Uniform samples shaped (batch, size); each batch has one in each of `size` equal slices."""

    ascending: Array
    order: np.ndarray

    @classmethod
    def draw(cls, generator: np.random.Generator, size: int) -> "Strata":
        """Fresh samples, independent of any others."""
        ascending = (np.arange(size) + generator.uniform(1e-9, 1 - 1e-9, (BATCHES, size))) / size
        order = generator.permuted(np.arange(BATCHES * size).reshape(BATCHES, size), axis=1)
        return cls(ascending, order)

    def through(self, probabilities: Array, quantiles: Array) -> Array:
        """The samples of a distribution given by its quantiles."""
        # Interpolating in ascending order and then shuffling is several times faster than the reverse.
        return self.shuffled(np.interp(self.ascending, probabilities, quantiles))

    def shuffled(self, values: Array) -> Array:
        """Values that go with `ascending`, in this sample's order."""
        return np.asarray(values.ravel()[self.order])


def wear_quantiles(outlook: WearOutlook, ahead: float, limit: float) -> tuple[Array, Array]:
    """(probabilities, levels) of the wear at one time. A pilot sample only chooses the levels."""
    pilot = np.sort(outlook.sample(np.array([ahead]), _PILOT, 0)[:, 0])
    low, high = pilot[0], pilot[-1]
    if high - low <= 1e-12 * max(abs(high), limit):
        return np.array([0.0, 1.0]), np.array([low, high])
    tails = np.concatenate([low - (high - low) * _TAILS, high + (high - low) * _TAILS])
    inside = [limit] if tails.min() < limit < tails.max() else []
    levels = np.unique(np.concatenate([pilot[::16], np.linspace(low, high, 65), tails, inside]))
    return np.maximum.accumulate(outlook.wear_cdf(levels, ahead)), levels


def standard_error(by_batch: Array, samples: int) -> float:
    """The error of the mean of the batches. An event never seen may still be as likely as 1 in `samples`."""
    return max(float(by_batch.std(ddof=1) / np.sqrt(len(by_batch))), 1 / samples)
