"""How far a repair fit can be trusted: likelihood-ratio intervals, and weighted draws for forecasts."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.optimize import minimize
from scipy.special import ndtri

from app.models.forecast import Array
from app.models.repairs.fitting import Fit
from app.models.repairs.likelihood import LOGGED, LOWER, NAMES, UPPER, natural, with_slopes

_LOG_SHAPE_SPREAD = 1.5  # of the prior around a constant failure rate; it matters only with very few failures
_PRIOR_PRECISION = np.array([_LOG_SHAPE_SPREAD**-2, 12.0, 12.0, 2.0])
_WIDER = 1.5  # draws come from a wider distribution than the one they stand for


def intervals(fit: Fit, confidence: float) -> dict[str, tuple[float, float]]:
    """Each learned parameter's extremes over the region where 2·(log L̂ − log L) ≤ χ²₁(confidence)."""
    reach = float(ndtri((1 + confidence) / 2))
    size, names = len(fit.free), fit.learned
    centre, lower, upper, spread = fit.point[fit.free], LOWER[fit.free], UPPER[fit.free], _covariance(fit)
    if "scale" in names:
        centre, lower, upper = np.append(centre, 0), np.append(lower, -15), np.append(upper, 5)
        spread = np.pad(spread, (0, 1))
        spread[-1, -1] = 1 / fit.likelihood.count
    errors = np.sqrt(np.diagonal(spread))

    def slack_and_scale(rows: Array) -> Array:
        heights, log_scales = fit.likelihood(fit.points(rows[:, :size]), rows[:, size:].sum(axis=1))
        return np.array([heights - fit.log_likelihood + reach**2 / 2, log_scales])

    # The search runs in standard errors from the maximum, and asks for each point several times.
    @lru_cache(maxsize=2)
    def measure(steps: tuple[float, ...]) -> tuple[Array, Array]:
        at = np.clip(centre + errors * steps, lower, upper)
        (slack, log_scale), slopes = with_slopes(slack_and_scale, at, lower, upper)
        values = np.concatenate([at[:size], [log_scale, slack]])
        return values, np.vstack([np.eye(len(at))[:size], slopes[::-1]]) * errors

    box = np.array([lower - centre, upper - centre]) / errors
    at_the_maximum, gradients = measure((0.0,) * len(centre))

    def extreme(index: int, side: int) -> float:
        gradient = gradients[index] / errors
        error = np.sqrt(gradient @ spread @ gradient)
        inside = [at_the_maximum[index]]

        def objective(steps: Array) -> tuple[float, Array]:
            values, slopes = measure(tuple(steps))
            if values[-1] > -1e-3:
                inside.append(values[index])
            return -side * (values[index] - inside[0]) / error, -side * slopes[index] / error

        within_reach = {
            "type": "ineq",
            "fun": lambda steps: measure(tuple(steps))[0][-1],
            "jac": lambda steps: measure(tuple(steps))[1][-1],
        }
        # From where a quadratic likelihood would put it; failing that, from nearer the maximum.
        for share in (1.0, 0.3, 0.05):
            start = np.clip(share * side * reach * spread @ gradient / error / errors, *box)
            options = {"ftol": 1e-4, "maxiter": 40}
            search = minimize(
                objective,
                start,
                jac=True,
                method="SLSQP",
                bounds=box.T,
                constraints=within_reach,
                options=options,
            )
            if search.success:
                break
        end = side * max(side * value for value in inside)
        return float(np.exp(min(end, 700)) if index == size or LOGGED[fit.free[index]] else end)

    return {name: (extreme(index, -1), extreme(index, 1)) for index, name in enumerate(names)}


@dataclass(frozen=True)
class Draws:
    """Plausible parameter values, a row for each, with weights that sum to 1."""

    values: dict[str, Array]
    weights: Array
    count: int | None
    """Given the rest, the rate is off by a factor Gamma(count, 1 / count). None with a stated scale."""


def posterior(fit: Fit) -> Draws:
    """Importance sampling on a fixed lattice, with flat priors on the shares and on log scale."""
    free, size = fit.free, len(fit.free)
    points, weights = fit.point[None], np.ones(1)
    log_scales = np.log([fit.scale])
    if size:
        plenty = fit.likelihood.count > 1000
        normal = _lattice(48 if size == 1 else 256 if plenty else 768, size)
        centre, spread = fit.point[free], _covariance(fit)
        for _ in range(1 if plenty else 2):
            rows = centre + _WIDER * normal @ np.linalg.cholesky(spread).T
            allowed = ((rows >= LOWER[free]) & (rows <= UPPER[free])).all(axis=1)
            if not allowed.any():
                break
            rows = rows[allowed]
            points = fit.points(rows)
            heights, log_scales = fit.likelihood(points)
            heights += ((normal[allowed] ** 2).sum(axis=1) - (points[:, 0] / _LOG_SHAPE_SPREAD) ** 2) / 2
            weights = np.exp(heights - heights.max())
            weights /= weights.sum()
            centre = weights @ rows
            spread = 0.2 * spread + 0.8 * (weights * (rows - centre).T) @ (rows - centre)
    kept = weights > 1e-7
    values = dict(zip(NAMES, natural(points[kept]).T, strict=True))
    values["scale"] = np.exp(np.clip(log_scales[kept], -600, 600))
    count = fit.likelihood.count if fit.likelihood.scale is None else None
    return Draws(
        {name: column[:, None] for name, column in values.items()}, weights[kept] / weights[kept].sum(), count
    )


def _covariance(fit: Fit) -> Array:
    """Of the learned coordinates, from the likelihood's curvature. It only guides searches and draws."""
    size, step = len(fit.free), 1e-3
    if not size:
        return np.zeros((0, 0))
    centre = np.clip(fit.point[fit.free], LOWER[fit.free] + 2 * step, UPPER[fit.free] - 2 * step)
    across, down = step * np.eye(size)[:, None], step * np.eye(size)[None]
    corners = centre + np.array([across + down, -across - down, across - down, down - across])
    heights = fit.likelihood(fit.points(corners.reshape(-1, size)))[0].reshape(4, size, size)
    curvatures, axes = np.linalg.eigh((heights[2] + heights[3] - heights[0] - heights[1]) / (4 * step**2))
    information = (axes * np.clip(curvatures, 0, 1e10)) @ axes.T
    return np.linalg.inv(information + np.diag(_PRIOR_PRECISION[fit.free]))


def _lattice(count: int, size: int) -> Array:
    """Standard normal points that cover the space more evenly than random ones."""
    steps = np.array([1 / count, *np.sqrt([2, 3, 5])])[:size]
    return ndtri((np.arange(count)[:, None] + 0.5) * steps % 1)
