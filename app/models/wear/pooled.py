"""The textbook fits: every unit alike, every reading exact, the changes independent."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq
from scipy.special import digamma, gammaln, polygamma

from app.models.errors import ModelError
from app.models.forecast import Array


@dataclass(frozen=True)
class Pooled:
    """Maximum-likelihood estimates with their standard errors, by name."""

    values: dict[str, float]
    errors: dict[str, float]
    log_likelihood: float


def fit_wiener(gains: Array, gaps: Array) -> Pooled:
    """gain ~ Normal(drift·gap, diffusion²·gap). The log-likelihood is infinite if no gain scatters."""
    drift = gains.sum() / gaps.sum()
    variance = np.mean((gains - drift * gaps) ** 2 / gaps)
    with np.errstate(divide="ignore"):
        log_likelihood = -np.sum(np.log(2 * np.pi * variance * gaps) + 1) / 2
    values = {"drift": drift, "diffusion": np.sqrt(variance)}
    errors = {"drift": np.sqrt(variance / gaps.sum()), "diffusion": np.sqrt(variance / (2 * len(gains)))}
    return Pooled(values, errors, float(log_likelihood))


def fit_gamma(gains: Array, gaps: Array) -> Pooled:
    """gain ~ Gamma(shape_rate·gap, scale), with the scale profiled out."""
    if np.any(gains <= 0):
        raise ModelError(
            "A gamma process moves towards its limit between any two readings, and these do not. "
            "Use `wiener`, or leave `noise` to be learned."
        )
    rate, weights = gains.sum() / gaps.sum(), gaps / gaps.sum()
    scatter = -float(weights @ np.log(gains / (rate * gaps)))

    def slope(log_shape: float) -> float:
        shapes = np.exp(log_shape) * gaps / gaps.mean()
        return float(weights @ (np.log(shapes) - digamma(shapes))) - scatter

    # Gains that do not scatter have no finite shape; the end of the bracket stands in for it.
    shape_rate = np.exp(brentq(slope, -40, 20, xtol=1e-12) if slope(20) < 0 else 20) / gaps.mean()
    scale, shapes = rate / shape_rate, shape_rate * gaps
    log_likelihood = np.sum(shapes * np.log(gains / scale) - np.log(gains) - gains / scale - gammaln(shapes))
    of_log_shape = 1 / max(float(np.sum(shapes**2 * polygamma(1, shapes) - shapes)), 1e-12)
    errors = {
        "shape_rate": shape_rate * np.sqrt(of_log_shape),
        "scale": scale * np.sqrt(of_log_shape + 1 / shapes.sum()),
    }
    return Pooled({"shape_rate": shape_rate, "scale": scale}, errors, float(log_likelihood))
