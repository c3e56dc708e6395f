"""The posterior of a type's wear parameters, with each unit's random effect and true levels integrated out.

    reading = level + Normal(0, noise²);    unit's rate = type's rate·exp(Normal(0, rate_spread²))

Random effects after Lu and Meeker (1993), measurement error after Whitmore (1995). Gamma wear enters by its
mean and variance.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.special import gammaln

from app.models.forecast import Array
from app.models.patience import checkpoint
from app.models.wear.constants import NOISE, RATE_SPREAD, RATE_WIDTH, SCATTER
from app.models.wear.filtering import Filtered, Stack, run_filter, stack
from app.models.wear.process import Process, column
from app.models.wear.random_effect import Misfit
from app.models.wear.shapes import Frame, Shape
from app.models.wear.traces import Trace


@dataclass(frozen=True)
class Draws:
    """Posterior draws of a type's parameters, a row each."""

    process: Process
    noise: Array
    spread: Array

    @cached_property
    def middle(self) -> "Draws":
        """One typical draw: the one nearest to the medians of the rate, the variance and the noise."""
        gain = self.process.unit_gain
        table = np.concatenate(np.broadcast_arrays(gain.mean, gain.variance, self.noise, self.spread), axis=1)
        ranks = np.argsort(np.argsort(table, axis=0, kind="stable"), axis=0)
        distance = np.abs(ranks - len(table) / 2) @ (np.ptp(table, axis=0) > 1e-9 * np.abs(table).max(axis=0))
        rows = np.argmin(distance, keepdims=True)
        return Draws(self.process.take(rows), self.noise[rows], self.spread[rows])

    def filter(self, data: Stack) -> tuple[Filtered, Misfit]:
        """Run the filter, and sum up what each trace says about its own random effect."""
        filtered = run_filter(data, self.process, self.noise)
        return filtered, Misfit(*map(data.totals, filtered.terms))

    def log_likelihood(self, data: Stack) -> Array:
        """Of all the readings, on their own scale, for each draw."""
        filtered, misfit = self.filter(data)
        volume = np.log(filtered.variance / (filtered.slope * data.margin) ** 2) @ data.counts
        return np.asarray(misfit.log_evidence(self.spread).sum(axis=1) - volume / 2)


@dataclass(frozen=True)
class Problem:
    """What is to be learned from which traces. A point holds the log of each unknown, then the curve."""

    traces: Sequence[Trace]
    stated: Mapping[str, float]
    frame: Frame
    shape: Shape

    unknowns: Sequence[str]
    """Which of `rate`, `diffusion`, `noise` and `rate_spread` are learned."""
    skewed: bool = False
    """Use the gamma density itself, which needs rising readings of one unit, not its first two moments."""

    @cached_property
    def data(self) -> Stack:
        """The traces, laid out for the filter."""
        return stack(self.traces, self.frame.margin)

    def draws(self, points: Array) -> Draws:
        """The parameters at each point."""
        stated, count = self.stated, len(self.unknowns)
        value = {name: column(number) for name, number in stated.items()}
        value |= {name: np.exp(points[:, [at]]) for at, name in enumerate(self.unknowns)}
        if stated.keys() & {"shape_rate", "scale"}:
            scale = value["scale"] if "scale" in value else value["rate"] / value["shape_rate"]
            shape_rate = value["shape_rate"] if "shape_rate" in value else value["rate"] / scale
            process = Process(shape_rate=shape_rate, scale=scale)
        else:
            process = Process(
                drift=value["drift" if "drift" in value else "rate"], variance=value["diffusion"] ** 2
            )
        process = replace(process, **self.shape.warps(points[:, count:], self.frame))
        return Draws(process, value["noise"], value.get("rate_spread", column(0)))

    def log_posterior(self, points: Array) -> Array:
        """Likelihood times prior. The priors are wide, and matter only while readings are few."""
        checkpoint()
        draws, frame = self.draws(points), self.frame
        total = self._gamma_log_likelihood(draws.process) if self.skewed else draws.log_likelihood(self.data)
        value = dict(zip(self.unknowns, points.T, strict=False))
        seen = frame.extent / frame.period
        if "rate" in value:
            total += log_normal(value["rate"], np.log(seen), RATE_WIDTH)
        if "diffusion" in value:
            rate = np.abs(draws.process.rate[:, 0]) + 1e-3 * seen
            total += log_normal(
                value["diffusion"], np.log(SCATTER[0] * np.sqrt(rate * frame.extent)), SCATTER[1]
            )
        if "noise" in value:
            total += log_noise_prior(value["noise"], frame)
        if "rate_spread" in value:
            # Half a Student's t: flat near 0, as the units may well be alike.
            total += value["rate_spread"] - 2 * np.log1p(
                np.exp(2 * value["rate_spread"]) / (3 * RATE_SPREAD**2)
            )
        for coefficient, width in zip(points.T[len(self.unknowns) :], self.shape.prior, strict=True):
            total += log_normal(coefficient, 0.0, width)
        return total

    def _gamma_log_likelihood(self, process: Process) -> Array:
        data = self.data
        gain, gains = process.gain(data.ages[:-1], data.ages[1:]), np.abs(np.diff(data.levels)) + 1e-150
        shape, scale = gain.mean**2 / gain.variance, gain.variance / gain.mean
        return np.asarray((shape * np.log(gains / scale) - gains / scale - gammaln(shape)) @ data.counts[1:])

    def start(self) -> Array:
        """A rough first point, from the moments of the changes."""
        data, margin = self.data, self.frame.extent
        gaps = np.diff(np.maximum(data.ages, 0.0), prepend=0.0)[data.counts]
        changes = np.diff(data.levels, prepend=0.0)[data.counts]
        elapsed = max(gaps.sum(), 1e-9 * self.frame.period)
        rate = max(changes.sum() / elapsed, 0.01 * margin / self.frame.period)
        squares = np.sum((changes - rate * gaps) ** 2) + (1e-3 * margin) ** 2
        guess = {
            "rate": rate,
            "diffusion": np.sqrt(squares / elapsed / 3),
            "noise": np.sqrt(squares / len(changes) / 4),
            "rate_spread": RATE_SPREAD,
        }
        return np.concatenate(
            [np.log([guess[name] for name in self.unknowns]), np.zeros(len(self.shape.prior))]
        )


def log_normal(values: Array, centre: Array | float, width: float) -> Array:
    """The log density of a normal prior."""
    return np.asarray(-(((values - centre) / width) ** 2) / 2 - np.log(width * np.sqrt(2 * np.pi)))


def log_noise_prior(log_noise: Array, frame: Frame) -> Array:
    """The log density of the prior on the log noise."""
    return log_normal(log_noise, np.log(NOISE[0] * frame.extent), NOISE[1])
