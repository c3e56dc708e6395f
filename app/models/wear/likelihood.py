"""The posterior of a type's wear parameters, with each unit's pace and true levels integrated out."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.special import gammaln

from app.models.forecast import Array
from app.models.wear.filtering import Filtered, Stack, run_filter, stack
from app.models.wear.pace import Misfit
from app.models.wear.passage import TINY
from app.models.wear.process import Process, column
from app.models.wear.shapes import Frame, Shape
from app.models.wear.traces import Trace

UNIT_FREEDOM = 12.0
"""Lets a unit's diffusion differ from its type's by about a fifth."""
USUAL_SPREAD = 0.3
USUAL_SCATTER = 0.12
"""The prior median of the coefficient of variation that diffusion gives a life."""
USUAL_NOISE = 0.005
"""The prior median of the noise, as a share of the way to the limit."""


@dataclass(frozen=True)
class Versions:
    """Possible sets of a type's parameters, a row each."""

    process: Process
    noise: Array
    spread: Array
    freedom: float = np.inf

    def middle(self) -> "Versions":
        """One typical version: the one nearest to the medians of the rate, the variance and the noise."""
        gain = self.process.gain_over(column(1), column(1))
        table = np.concatenate(np.broadcast_arrays(gain.mean, gain.variance, self.noise, self.spread), axis=1)
        ranks = np.argsort(np.argsort(table, axis=0, kind="stable"), axis=0)
        distance = np.abs(ranks - len(table) / 2) @ (np.ptp(table, axis=0) > 1e-9 * np.abs(table).max(axis=0))
        rows = np.argmin(distance, keepdims=True)
        return Versions(self.process.take(rows), self.noise[rows], self.spread[rows], self.freedom)

    def filter(self, data: Stack) -> tuple[Filtered, Misfit]:
        """Run the filter, and sum up what each trace says about its own pace."""
        filtered = run_filter(data, self.process, self.noise)
        a, b, c, steps = map(data.totals, (*filtered.terms, data.counts))
        return filtered, Misfit(a, b, c, steps, self.freedom)

    def running(self, data: Stack, filtered: Filtered) -> Misfit:
        """What each trace has said about its pace by each of its points."""
        a, b, c, steps = map(data.running_totals, (*filtered.terms, data.counts))
        return Misfit(a, b, c, steps, self.freedom)

    def log_likelihood(self, data: Stack) -> Array:
        """Of all the readings, on their own scale, for each version."""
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

    skewed: bool = False
    """Use the gamma density itself, which needs rising readings of one unit, not its first two moments."""

    @cached_property
    def data(self) -> Stack:
        """The traces, laid out for the filter."""
        return stack(self.traces, self.frame.margin)

    @cached_property
    def unknowns(self) -> list[str]:
        """Which of `rate`, `diffusion`, `noise` and `rate_spread` are learned."""
        stated = self.stated
        rate = "drift" not in stated and not {"shape_rate", "scale"} <= stated.keys()
        wanted = {
            "rate": rate,
            "diffusion": not stated.keys() & {"diffusion", "shape_rate", "scale"},
            "noise": "noise" not in stated,
            "rate_spread": rate and "rate_spread" not in stated and len(self.traces) > 1,
        }
        return [name for name, learned in wanted.items() if learned]

    def versions(self, points: Array) -> Versions:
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
        process = replace(process, **self.shape.warps(points[:, count:], self.frame))  # type: ignore[arg-type]
        own_roughness = "diffusion" in self.unknowns and not stated.get("noise") and len(self.traces) > 1
        spread = value.get("rate_spread", column(0))
        return Versions(process, value["noise"], spread, UNIT_FREEDOM if own_roughness else np.inf)

    def log_posterior(self, points: Array) -> Array:
        """Likelihood times prior. The priors are wide, and matter only while readings are few."""
        versions, frame = self.versions(points), self.frame
        total = (
            self._gamma_log_likelihood(versions.process)
            if self.skewed
            else versions.log_likelihood(self.data)
        )
        value = dict(zip(self.unknowns, points.T, strict=False))
        pace = frame.extent / frame.period
        if "rate" in value:
            total += log_normal(value["rate"], np.log(pace), 3.0)
        if "diffusion" in value:
            rate = np.abs(versions.process.rate[:, 0]) + 1e-3 * pace
            total += log_normal(value["diffusion"], np.log(USUAL_SCATTER * np.sqrt(rate * frame.extent)), 1.3)
        if "noise" in value:
            total += log_noise_prior(value["noise"], frame)
        if "rate_spread" in value:
            # Half a Student's t: flat near 0, as the units may well be alike.
            total += value["rate_spread"] - 2 * np.log1p(
                np.exp(2 * value["rate_spread"]) / (3 * USUAL_SPREAD**2)
            )
        for coefficient, width in zip(points.T[len(self.unknowns) :], self.shape.prior, strict=True):
            total += log_normal(coefficient, 0.0, width)
        return total

    def _gamma_log_likelihood(self, process: Process) -> Array:
        """With the same constant left out as in the normal one, so that the two can be compared."""
        data, warp = self.data, process.level_warp
        gain = process.gain(data.ages[:-1], data.ages[1:])
        shape, scale = gain.mean**2 / gain.variance, gain.variance / gain.mean
        gains = np.abs(np.diff(warp(data.levels))) + TINY
        density = shape * np.log(gains / scale) - gains / scale - gammaln(shape) - np.log(gains)
        density += np.log(warp.slope(data.levels[1:]) * data.margin * np.sqrt(2 * np.pi))
        return np.asarray(density @ data.counts[1:])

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
            "rate_spread": USUAL_SPREAD,
        }
        return np.concatenate(
            [np.log([guess[name] for name in self.unknowns]), np.zeros(len(self.shape.prior))]
        )


def log_normal(values: Array, centre: Array | float, width: float) -> Array:
    """The log density of a normal prior."""
    return np.asarray(-(((values - centre) / width) ** 2) / 2 - np.log(width * np.sqrt(2 * np.pi)))


def log_noise_prior(log_noise: Array, frame: Frame) -> Array:
    """95% of it lies between a ten-thousandth and a quarter of the way to the limit."""
    return log_normal(log_noise, np.log(USUAL_NOISE * frame.extent), 2.0)
