"""The lognormal fit, over mu and the log of 1 / sigma."""

import math

import numpy as np
from scipy.special import erfcx, log_ndtr

from app.models.errors import NotEnoughData
from app.models.forecast import Array
from app.models.life.distributions import LOG_ROOT_TWO_PI, Ensemble, Lognormal
from app.models.life.lifetimes import Fit, Interval, Lifetimes, stated_fit
from app.models.life.likelihood import (
    Objective,
    Peak,
    climb,
    from_logs,
    held_at,
    log_scale_derivatives,
    normal_score,
    parameter_interval,
)
from app.models.life.posterior import log_shape_grid, log_shape_prior, normalised

REACH = 60.0
"""How far mu is searched from the mean log age at failure."""


def fit_lognormal(lives: Lifetimes, *, mu: float | None = None, sigma: float | None = None) -> Fit:
    """Estimate whichever of mu and sigma is not given."""
    if mu is not None and sigma is not None:
        return stated_fit("lognormal", Lognormal(mu, sigma), {"mu": mu, "sigma": sigma}, lives)
    lives.require_failures()
    if mu is None and sigma is None:
        lives.require_spread("sigma")
    start = np.array([np.log(lives.failures).mean(), -math.log(np.log(lives.ends).std() + 1e-3)])
    low, high = np.array([start[0] - REACH, -6.0]), np.array([start[0] + REACH, 25.0])
    if mu is not None:
        low[0] = high[0] = mu
    if sigma is not None:
        low[1] = high[1] = -math.log(sigma)
    objective = _objective(lives)
    peak = climb(objective, start, low, high)
    if ((peak.point <= low) | (peak.point >= high))[peak.free].any() or not np.isfinite(peak.hessian).all():
        raise NotEnoughData(
            "The likelihood rises without end, so no finite lognormal estimate exists. Send more lives"
            " that were watched from new, or use the Weibull."
        )
    best = Lognormal(float(peak.point[0]), sigma or math.exp(-peak.point[1]))

    def intervals(confidence: float) -> dict[str, Interval]:
        score, found = normal_score(confidence), {}
        if mu is None:
            found["mu"] = parameter_interval(objective, peak, 0, score, REACH)
        if sigma is None:
            lower, upper = from_logs(parameter_interval(objective, peak, 1, score, 10.0))
            found["sigma"] = (upper and 1 / upper, lower and 1 / lower)
        return found

    return Fit(
        model="lognormal",
        distribution=best,
        parameters={"mu": best.mu, "sigma": best.sigma},
        learned=tuple(("mu", "sigma")[index] for index in peak.free),
        log_likelihood=peak.value,
        degrees_of_freedom=len(peak.free),
        intervals=intervals,
        forecast=lambda: _forecast(lives, objective, peak),
    )


def _objective(lives: Lifetimes) -> Objective:
    logs, failed, counts = lives.tally()
    constant = -float(counts @ (failed * (logs + LOG_ROOT_TWO_PI)))

    def objective(point: Array) -> tuple[float, Array, Array]:
        shape = np.exp(point[1])
        score = shape * (logs - point[0])
        hazard = math.sqrt(2 / math.pi) / erfcx(np.maximum(score, -30) / math.sqrt(2))
        value = counts @ np.where(failed, point[1] - score**2 / 2, log_ndtr(-score))
        first = -np.where(failed, score, hazard)
        second = -np.where(failed, 1.0, np.clip(hazard * (hazard - score), 0, 1))
        m, s, mm, ms, ss = np.array(log_scale_derivatives(score, shape, failed, first, second)) @ counts
        return float(value) + constant, np.array([m, s]), np.array([[mm, ms], [ms, ss]])

    return objective


def _forecast(lives: Lifetimes, objective: Objective, peak: Peak) -> Ensemble:
    """A grid over sigma and, around the best mu for each, over mu."""
    error = math.sqrt(peak.covariance()[1, 1])
    grid = log_shape_grid(float(peak.point[1]), error) if error else peak.point[1:]
    offsets = np.linspace(-5, 5, 11) if 0 in peak.free else np.zeros(1)
    slices = []
    for log_shape in grid:
        best = held_at(objective, peak, 1, log_shape, peak.point)
        width = min(1 / math.sqrt(max(-best.hessian[0, 0], 1e-300)), REACH / 5) if len(offsets) > 1 else 1.0
        mus, sigma = best.point[0] + width * offsets, math.exp(-log_shape)
        weights = lives.log_likelihood(Lognormal(mus[:, None], sigma)) + math.log(width)
        slices.append([weights + log_shape_prior(log_shape), mus, np.full(len(mus), sigma)])
    log_weights, mus, sigmas = np.concatenate(slices, axis=1)
    kept, weights = normalised(log_weights)
    return Ensemble(Lognormal(mus[kept, None], sigmas[kept, None]), weights)
