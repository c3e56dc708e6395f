"""Weights on parameter values, so that a forecast includes what the data leave uncertain.

The prior is flat in log scale, which makes prediction intervals exact for complete samples. It is
nearly flat in log shape too, but must fall off: with one failure the data alone do not bound it.
"""

import math
from collections.abc import Callable

import numpy as np

from app.models.forecast import Array
from app.models.life.likelihood import Peak

USUAL_SHAPE = 2.0
NEGLIGIBLE = 1e-7


def log_shape_prior(log_shape: Array) -> Array:
    """Student's t with four degrees of freedom around a shape of 2: 95% lies from 0.12 to 32."""
    return -2.5 * np.log1p((log_shape - math.log(USUAL_SHAPE)) ** 2 / 4)


def log_shape_grid(estimate: float, error: float) -> Array:
    """Evenly spaced log shapes that cover the posterior, given the estimate and its standard error."""
    if error < 0.2:
        return estimate + max(error, 1e-9) * np.linspace(-7, 6, 19)
    return np.arange(min(estimate - 2, math.log(0.05)), max(estimate + 2.5, math.log(20)), 0.15)


def normalised(log_weights: Array) -> tuple[Array, Array]:
    """The indices of the weights that matter, and those weights scaled to add up to 1."""
    log_weights = np.nan_to_num(log_weights, nan=-np.inf)
    weights = np.exp(log_weights - log_weights.max())
    kept = np.flatnonzero(weights > NEGLIGIBLE)
    return kept, weights[kept] / weights[kept].sum()  # type: ignore[return-value]


def sampled(log_likelihood: Callable[[Array], float], peak: Peak, failures: int) -> tuple[Array, Array]:
    """Seeded points and weights for a posterior with too many parameters for a grid.

    They are drawn from the normal approximation at the peak, and reweighted by the true likelihood
    unless failures are so many that the approximation holds.
    """
    free = peak.free
    root = np.linalg.cholesky(peak.covariance(ridge=1.0)[np.ix_(free, free)])
    half = np.random.default_rng(0).standard_normal((128, len(free)))
    scores = np.concatenate([half, -half])
    reweigh = failures < 500
    points = np.tile(peak.point, (len(scores), 1))
    points[:, free] += (1.2 if reweigh else 1.0) * scores @ root.T
    points = np.clip(points, peak.low, peak.high)
    if not reweigh:
        return points, np.full(len(points), 1 / len(points))
    prior = -((points - peak.point) ** 2).sum(axis=1) / 2
    kept, weights = normalised(
        np.array(list(map(log_likelihood, points))) + prior + (scores**2).sum(axis=1) / 2
    )
    # Truncating the largest weights keeps one lucky draw from standing for the whole posterior.
    weights = np.minimum(weights, 1 / math.sqrt(len(points)))
    return points[kept], weights / weights.sum()
