"""The peak of a posterior and seeded draws from it, for a density that takes many points in one call."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.special import ndtri

from app.models.forecast import Array

LogDensity = Callable[[Array], Array]
"""Maps (points, parameters) to one value a point."""

DRAWS = 64
_STEP = 0.005
_FREEDOM = 6
_PRIMES = (2, 3, 5, 7, 11, 13, 17, 19, 23, 29, 31, 37)


@dataclass(frozen=True)
class Peak:
    """A posterior's mode, and the normal approximation there."""

    point: Array
    height: float
    covariance: Array

    @property
    def log_evidence(self) -> float:
        """Laplace's approximation to the log of the posterior's total mass."""
        return self.height + float(np.linalg.slogdet(2 * np.pi * self.covariance)[1]) / 2


@cache
def even_shares(count: int, dimensions: int) -> Array:
    """(count, dimensions) of probabilities. Each column is an even grid, and together they fill a cube."""
    turns = np.outer(np.arange(1, count + 1), np.sqrt(_PRIMES[:dimensions])) % 1
    turns[:, 0] = np.arange(count)
    shares = (np.argsort(np.argsort(turns, axis=0), axis=0) + 0.5) / count
    shares.flags.writeable = False
    return shares


def climb(log_density: LogDensity, start: Array, steps: int = 30) -> Peak:
    """Newton's method on finite differences, with a line search. Parameters should be logs or the like."""
    size, point = len(start), start
    unit = np.eye(size)
    first, second = np.triu_indices(size, 1)
    stencil = _STEP * np.concatenate([np.zeros((1, size)), unit, -unit, unit[first] + unit[second]])
    for _ in range(steps):
        values = _finite(log_density, point + stencil)
        height, ahead, behind = values[0], values[1 : size + 1], values[size + 1 : 2 * size + 1]
        bend = np.diag(2 * height - ahead - behind)
        bend[first, second] = bend[second, first] = (
            ahead[first] + ahead[second] - height - values[2 * size + 1 :]
        )
        sizes, axes = np.linalg.eigh(bend / _STEP**2)
        covariance = axes / np.maximum(np.abs(sizes), 0.1) @ axes.T
        slope = (ahead - behind) / (2 * _STEP)
        move = covariance @ slope
        if slope @ move < 0.02:
            break
        tries = point + np.outer([2, 1, 0.4, 0.1, 0.01], move / max(np.abs(move).max() / 2, 1))
        heights = _finite(log_density, tries)
        if heights.max() <= height:
            break
        point, height = tries[np.argmax(heights)], heights.max()
    return Peak(point, float(height), covariance)


def draw(log_density: LogDensity, peak: Peak) -> Array:
    """DRAWS equally likely points: importance sampling from a Student's t, refitted once."""
    centre, covariance, size = peak.point, peak.covariance, len(peak.point)
    generator = np.random.default_rng(0)
    for count in (2 * DRAWS, 4 * DRAWS):
        scores = ndtri(even_shares(count, size))
        scores = scores / np.sqrt(generator.chisquare(_FREEDOM, (count, 1)) / _FREEDOM)
        root = np.linalg.cholesky(covariance + 1e-13 * np.trace(covariance) * np.eye(size))
        points = centre + np.clip(scores @ root.T, -12, 12)
        logs = _finite(log_density, points) + (_FREEDOM + size) / 2 * np.log1p(
            (scores**2).sum(axis=1) / _FREEDOM
        )
        weights = np.exp(logs - logs.max())
        # Truncation keeps one lucky point from standing for the whole posterior.
        weights = np.minimum(weights, max(weights.mean() * np.sqrt(count) / 2, np.sort(weights)[-8])) + 1e-300
        weights /= weights.sum()
        trust = 1 / (1 + 2 * size * float(weights @ weights))
        centre = centre + trust * (weights @ points - centre)
        covariance = (1 - trust) * covariance + trust * ((points - centre).T * weights) @ (points - centre)
    return points[np.searchsorted(np.cumsum(weights), generator.permutation(even_shares(DRAWS, 1)[:, 0]))]


def _finite(log_density: LogDensity, points: Array) -> Array:
    """Far from the peak a density may overflow; such points are just very unlikely."""
    with np.errstate(all="ignore"):
        values = np.concatenate([log_density(points[at : at + 32]) for at in range(0, len(points), 32)])
    return np.where(np.isfinite(values), values, -1e100)
