"""From a score to a whole distribution of remaining life, fitted on lives held out of the score's fit.

Time t is a share of the cap. With z(t) = (ln(t + offset) − location(score)) / width(score),

    R(t) = exp(−sudden·t) · (1 + e^z(0)) / (1 + e^z(t))

a log-logistic life, and a constant hazard for the failures that no sensor announces.
"""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize
from scipy.special import expit, ndtri, stdtrit

from app.models.cycles import Flags
from app.models.forecast import Array

GRID = np.linspace(0, 1, 201) ** 2


@dataclass(frozen=True)
class Calibration:
    """Location and log width are linear between `knots` of the score."""

    knots: Array
    location: Array
    log_width: Array
    offset: Array
    sudden: Array

    def hazard_to(self, score: Array, time: Array) -> Array:
        """The cumulative hazard, −ln R(time), for scores and times that broadcast."""
        location = np.interp(score, self.knots, self.location)
        width = np.exp(np.interp(score, self.knots, self.log_width))
        then = np.logaddexp(0, (np.log(time + self.offset) - location) / width)
        return np.asarray(
            then - np.logaddexp(0, (np.log(self.offset) - location) / width) + self.sudden * time
        )

    def median(self, score: Array) -> Array:
        """The median remaining life; 1 where it lies at or past the cap."""
        scores = np.interp(np.linspace(0, len(self.knots) - 1, 100), np.arange(len(self.knots)), self.knots)
        medians = [np.interp(np.log(2), row, GRID) for row in self.hazard_to(scores[:, None], GRID)]
        return np.asarray(np.interp(score, scores, medians))

    def mean_within(self, score: Array, time: float) -> Array:
        """E min(remaining life, time)."""
        times = np.linspace(0, time, 33)
        return np.asarray(np.trapezoid(np.exp(-self.hazard_to(score[..., None], times)), times))


def calibrate(score: Array, remaining: Array, failed: Flags, weight: Array, failures: int) -> Calibration:
    """Maximum likelihood, censored at the cap and where lives were lost from sight.

    Rows of one life share their fate, so the data count for `failures` lives, not for their rows: that sets
    the number of knots, the smoothing, and a Student t allowance on the width.
    """
    knots = _knots(score, int(np.clip(2 + np.sqrt(failures), 4, 10)))
    count = len(knots)
    basis = np.column_stack([np.interp(score, knots, unit) for unit in np.eye(count)])
    failed, time = failed & (remaining < 1), np.minimum(remaining, 1)
    weight = weight / weight.sum()
    smoothing = 0.05 / failures

    def objective(parameters: Array) -> tuple[float, Array]:
        log_width, offset, sudden = parameters[count:-2], np.exp(parameters[-2]), np.exp(parameters[-1])
        location, width = basis @ np.cumsum(parameters[:count]), np.exp(basis @ log_width)
        then, now = (np.log(time + offset) - location) / width, (np.log(offset) - location) / width
        by_then, by_now = expit(then), expit(now)
        announced = by_then / (width * (time + offset))
        hazard = announced + sudden
        loss = np.logaddexp(0, then) - np.logaddexp(0, now) + sudden * time - failed * np.log(hazard)
        part = failed * announced / hazard
        slope = by_then - part * (1 - by_then)
        by_location = basis.T @ (weight * (by_now - slope) / width)
        by_width = basis.T @ (weight * (by_now * now - slope * then + part))
        by_offset = weight @ ((slope / width + part) * offset / (time + offset) - by_now / width)
        by_sudden = sudden * weight @ (time - failed / hazard)
        bends = np.diff(log_width)
        by_width -= 2 * smoothing * 10 * np.diff(bends, prepend=0, append=0)
        rises = parameters[1:count]
        by_steps = np.cumsum(by_location[::-1])[::-1] + np.concatenate([[0], 2 * smoothing * rises])
        penalty = smoothing * (10 * bends @ bends + rises @ rises)
        return float(weight @ loss + penalty), np.concatenate([by_steps, by_width, [by_offset, by_sudden]])

    first = np.log(np.maximum(knots, 0) + 0.1)
    start = np.concatenate([np.diff(first, prepend=0), np.full(count, -1.5), np.log([0.1, 0.02])])
    # Location only rises with the score, so a worse score never promises a longer life.
    bounds = [(-8, 4), *[(0, 4)] * (count - 1), *[(-5, 1)] * count, (-6, 0), (-12, 3)]
    found = minimize(objective, start, jac=True, method="L-BFGS-B", bounds=bounds, options={"maxiter": 150}).x
    allowance = stdtrit(failures - 1, 0.95) / ndtri(0.95) * np.sqrt(1 + 1 / failures)
    return Calibration(
        knots,
        np.cumsum(found[:count]),
        found[count:-2] + np.log(allowance),
        np.exp(found[-2]),
        np.exp(found[-1]),
    )


def _knots(score: Array, count: int) -> Array:
    """Knots where the scores are, and closer together near failure, where decisions are made."""
    shares = np.linspace(0.002, 0.998, 200)
    marks = np.quantile(score, shares) + 1e-9 * shares
    position = shares + 2 * np.sqrt((marks - marks[0]) / (marks[-1] - marks[0]))
    return np.interp(np.linspace(position[0], position[-1], count), position, marks)
