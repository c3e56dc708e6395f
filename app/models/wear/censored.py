"""A normal linear regression on values that are known exactly or only between two bounds (Tobin 1958).

In Olsen's (1978) terms, γ = β / σ and θ = 1 / σ, the log likelihood is concave, so a few Newton steps do.
EM would take hundreds where nearly every life is still running. With a = θ·least − x·γ and b = θ·most − x·γ:

    exact:  log θ − a² / 2          between bounds:  log(Φ(b) − Φ(a))

The slopes have normal priors about 0, and σ a lognormal one. As in restricted maximum
likelihood, the freedom that the coefficients use is taken from the count of exact values.
"""

import numpy as np
from scipy.special import log_ndtr

from app.models.forecast import Array
from app.models.wear.constants import RESIDUAL, RESIDUAL_WIDTH, SLOPE_WIDTH, TAIL_FREEDOM


def predict(slopes: Array, least: Array, most: Array, weights: Array) -> tuple[float, float, float]:
    """The centre, scale and freedom of Student's t for a new value at which every regressor is 0.

    `slopes` has a row for each regressor. Some of the values must be exact.
    """
    exact, size = most - least < 0.01, len(slopes) + 1
    shift = float(np.average(least[exact], weights=weights[exact]))
    design = np.vstack([-np.ones(len(least)), -slopes])
    low, high = (np.vstack([design, each - shift]) for each in (least, np.minimum(most, least + 50)))
    known = (low[:, exact] * weights[exact]) @ low[:, exact].T
    low, high, weights, count = low[:, ~exact], high[:, ~exact], weights[~exact], known[0, 0]
    prior = np.append(0.0, np.full(size - 1, SLOPE_WIDTH**-2))
    start = np.linalg.solve(known[:-1, :-1] + np.diag(prior) * RESIDUAL**2, -known[:-1, -1])
    point = np.append(start, 1.0) / RESIDUAL
    for _ in range(20):
        slope, curvature = _between(point @ low, point @ high, low, high, weights)
        precision, beta = point[-1], point[:-1] / point[-1]
        of_beta = np.column_stack([np.eye(size), -beta]) / precision
        slope -= known @ point + (prior * beta) @ of_beta
        curvature += known + (of_beta.T * prior) @ of_beta
        used = np.sum(np.linalg.inv(curvature[:-1, :-1]) * known[:-1, :-1])
        freedom = max(count - used, 0.0)
        slope[-1] += (freedom - np.log(precision * RESIDUAL) / RESIDUAL_WIDTH**2) / precision
        curvature[-1, -1] += (freedom + RESIDUAL_WIDTH**-2) / precision**2
        covariance = np.linalg.inv(curvature)
        move = covariance @ slope
        point = point + move / max(-2 * move[-1] / precision, 1.0)
        if slope @ move < 0.01:
            break
    scale = np.sqrt(point[-1] ** -2 + of_beta[0] @ covariance @ of_beta[0])
    return shift + point[0] / point[-1], scale, max(precision**2 / covariance[-1, -1] / 2, TAIL_FREEDOM)


def _between(a: Array, b: Array, of_a: Array, of_b: Array, weights: Array) -> tuple[Array, Array]:
    """The gradient of Σ weight·log(Φ(b) − Φ(a)) and minus its Hessian, given the gradients of a and b."""
    # Mirrored into the lower tail, where Φ keeps its digits.
    upper, lower = log_ndtr(np.minimum(b, -a)), log_ndtr(np.minimum(a, -b))
    log_mass = upper + np.log(-np.expm1(lower - upper)) + np.log(2 * np.pi) / 2
    at_a, at_b = np.exp(-(a**2) / 2 - log_mass), np.exp(-(b**2) / 2 - log_mass)
    each = of_b * at_b - of_a * at_a
    bends = (of_b * (weights * b * at_b)) @ of_b.T - (of_a * (weights * a * at_a)) @ of_a.T
    return each @ weights, (each * weights) @ each.T + bends
