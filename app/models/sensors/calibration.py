"""From scores to a whole distribution of remaining life, fitted on lives held out of the scores' fit.

Time t is a share of the cap. With z(t) = (ln(t + offset) − location(score)) / width(score), the cumulative
hazard is

    H(t) = ln(1 + e^z(t)) + sudden·t

a log-logistic life, and a constant hazard for the failures that no sensor announces. One such hazard holds up
to `NEAR` and another from there on: a fault that shows only in the last days would otherwise be blurred with
old age.
"""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize
from scipy.special import expit, ndtri, stdtrit

from app.models.forecast import Array, Flags
from app.models.sensors.score import NEAR

BLENDS = (0.0, 0.5, 1.0)
SPENT = 5
"""The degrees of freedom that the lives lose to the location curve and to the choice of the scores' design,
both made on them. With few lives the smoothing holds it to a third of them."""


@dataclass(frozen=True)
class Hazard:
    """Location and log width are linear between `knots` of the score."""

    knots: Array
    location: Array
    log_width: Array
    offset: Array
    sudden: Array

    def between(self, score: Array, start: float, end: Array) -> Array:
        """H(end) − H(start)."""
        location = np.interp(score, self.knots, self.location)
        width = np.exp(np.interp(score, self.knots, self.log_width))
        then, now = (
            np.logaddexp(0, (np.log(time + self.offset) - location) / width) for time in (end, start)
        )
        return np.asarray(then - now + self.sudden * (end - start))


@dataclass(frozen=True)
class Calibration:
    """Takes pairs of scores along a last axis: the one that looks as far as the cap, and the near one."""

    far: Hazard
    near: Hazard
    blend: Array
    """The near score's share in the score that sets the near hazard."""

    def hazard_to(self, scores: Array, time: Array) -> Array:
        """The cumulative hazard, −ln R(time), for scores and times that broadcast."""
        soon = self.near.between(_blended(scores, self.blend), 0.0, np.minimum(time, NEAR))
        return soon + self.far.between(scores[..., 0], NEAR, np.maximum(time, NEAR))

    def median(self, scores: Array) -> Array:
        """The median remaining life, by bisection; about 1 where it lies at or past the cap."""
        middle = np.full(scores.shape[:-1], 0.5)
        for halving in range(2, 12):
            middle += np.where(self.hazard_to(scores, middle) < np.log(2), 1, -1) * 0.5**halving
        return middle

    def mean_within(self, scores: Array, time: float) -> Array:
        """E min(remaining life, time), by Gauss–Legendre."""
        nodes, weights = np.polynomial.legendre.leggauss(6)
        return np.asarray(
            np.exp(-self.hazard_to(scores[..., None, :], time * (nodes + 1) / 2)) @ weights * time / 2
        )


def calibrate(
    scores: Array, remaining: Array, failed: Flags, weight: Array, failures: int, *, rough: bool = False
) -> Calibration:
    """Maximum likelihood for each stretch, censored at its end and where lives were lost from sight."""
    soon, time = failed & (remaining < NEAR), np.minimum(remaining, NEAR)
    # Rows far from any failure say little about the near hazard, so every eighth stands for the rest.
    calm = (remaining > 3 * NEAR) & (scores[:, 0] > 3 * NEAR)
    kept = ~calm | (np.arange(len(calm)) % 8 == 0)
    sample = time[kept], soon[kept], np.where(calm, 8 * weight, weight)[kept]
    near = [
        _fit(_blended(scores[kept], each), 0.0, *sample, failures) for each in BLENDS[: 1 if rough else None]
    ]
    best = int(np.argmin([loss for _, loss in near]))
    later = remaining >= NEAR
    within, time = (failed & (remaining < 1))[later], np.minimum(remaining[later], 1)
    far = _fit(scores[later, 0], NEAR, time, within, weight[later], failures) if later.any() else near[0]
    return Calibration(far[0], near[best][0], np.array(BLENDS[best]))


def _blended(scores: Array, blend: Array | float) -> Array:
    return (1 - blend) * scores[..., 0] + blend * NEAR * scores[..., 1]


def _fit(
    score: Array, start: float, time: Array, failed: Flags, weight: Array, failures: int
) -> tuple[Hazard, float]:
    """The hazard from `start` on, and its penalised loss.

    Rows of one life share their fate, so the data count for `failures` lives, not for their rows: that sets
    the number of knots, the smoothing, and the `allowance` on the width.
    """
    knots = _knots(score, int(np.clip(2 + np.sqrt(failures), 4, 8)))
    count = len(knots)
    basis = np.column_stack([np.interp(score, knots, unit) for unit in np.eye(count)])
    weight = weight / weight.sum()
    smoothing = 0.05 / failures

    def objective(parameters: Array) -> tuple[float, Array]:
        log_width, offset, sudden = parameters[count:-2], np.exp(parameters[-2]), np.exp(parameters[-1])
        location, width = basis @ np.cumsum(parameters[:count]), np.exp(basis @ log_width)
        then, now = (np.log(time + offset) - location) / width, (np.log(start + offset) - location) / width
        by_then, by_now = expit(then), expit(now)
        announced = by_then / (width * (time + offset))
        hazard = announced + sudden
        loss = (
            np.logaddexp(0, then) - np.logaddexp(0, now) + sudden * (time - start) - failed * np.log(hazard)
        )
        part = failed * announced / hazard
        slope = by_then - part * (1 - by_then)
        by_location = basis.T @ (weight * (by_now - slope) / width)
        by_width = basis.T @ (weight * (by_now * now - slope * then + part))
        by_offset = (
            offset * weight @ ((slope / width + part) / (time + offset) - by_now / width / (start + offset))
        )
        by_sudden = sudden * weight @ (time - start - failed / hazard)
        bends = np.diff(log_width)
        by_width -= 2 * smoothing * 10 * np.diff(bends, prepend=0, append=0)
        rises = parameters[1:count]
        by_steps = np.cumsum(by_location[::-1])[::-1] + np.concatenate([[0], 2 * smoothing * rises])
        penalty = smoothing * (10 * bends @ bends + rises @ rises)
        return float(weight @ loss + penalty), np.concatenate([by_steps, by_width, [by_offset, by_sudden]])

    first = np.log(np.maximum(knots, 0) + 0.1)
    guess = np.concatenate([np.diff(first, prepend=0), np.full(count, -1.5), np.log([0.1, 0.02])])
    # Location only rises with the score, so a worse score never promises a longer life.
    bounds = [(-8, 4), *[(0, 4)] * (count - 1), *[(-5, 1)] * count, (-6, 0), (-12, 3)]
    options = {"maxiter": 150, "maxcor": 20, "ftol": 1e-7}
    found = minimize(objective, guess, jac=True, method="L-BFGS-B", bounds=bounds, options=options)
    location, log_width = np.cumsum(found.x[:count]), found.x[count:-2] + np.log(allowance(failures))
    return Hazard(knots, location, log_width, *np.exp(found.x[-2:])), float(found.fun)


def allowance(failures: int) -> float:
    """How much wider a prediction is than the fitted scatter, with p parameters fitted to n lives.

    The fit understates the variance by (n − p) / n, its own error adds p / n, and the width is an estimate:

        t(n − p) / z · √((n + p) / (n − p))         as in Akaike's final prediction error
    """
    spent = min(SPENT, failures / 3)
    return float(
        stdtrit(failures - spent, 0.95) / ndtri(0.95) * np.sqrt((failures + spent) / (failures - spent))
    )


def _knots(score: Array, count: int) -> Array:
    """Knots where the scores are, and closer together near failure, where decisions are made."""
    shares = np.linspace(0.002, 0.998, 200)
    marks = np.quantile(score, shares) + 1e-9 * shares
    position = shares + 2 * np.sqrt((marks - marks[0]) / (marks[-1] - marks[0]))
    return np.interp(np.linspace(position[0], position[-1], count), position, marks)
