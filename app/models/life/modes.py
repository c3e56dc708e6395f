"""Failure modes as independent competing risks: each is fitted with the others censored, and R = Π R_mode."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import chdtri

from app.models.errors import NotEnoughData
from app.models.forecast import Array, Flags, Reliability, in_series
from app.models.life.distributions import Distribution, Forecast, Series
from app.models.life.lifetimes import Attributes, Fit, Lifetimes
from app.models.life.weibull import fit_exponential

Modes = Mapping[str | None, Flags]
"""The rows that failed by each mode. None stands for the failures that name none."""
Fitter = Callable[[Lifetimes], Fit]

CONSTANT = "Its failures are too few to show a pattern, so its rate is held constant."


@dataclass(frozen=True)
class Competing:
    """The forecast for a unit that any one of its modes can stop. Their posteriors are independent."""

    forecasts: Sequence[Forecast]

    def remaining(self, age: float) -> Reliability:
        """Reliability over the time ahead, for a unit that works at this age."""
        return in_series([forecast.remaining(age) for forecast in self.forecasts])

    def draws(self, count: int, seed: int = 0) -> Distribution:
        """Equally likely distributions, one to a row."""
        return Series([each.draws(count, 1000 * seed + at) for at, each in enumerate(self.forecasts)])


def fit_modes(lives: Lifetimes, modes: Modes, fitter: Fitter) -> Fit:
    """The product of the modes' fits. Its log-likelihood is that of the ages and the modes together."""
    fits = {}
    for name, rows in modes.items():
        own = lives.failing_by(rows)
        try:
            fits[name] = fitter(own)
        except NotEnoughData:
            fits[name] = replace(fit_exponential(own), notes=(CONSTANT,))

    def conditioned(attributes: Attributes) -> tuple[Distribution, Callable[[], Forecast]]:
        parts = [fit.under(attributes) for fit in fits.values()]
        return Series([fit.distribution for fit in parts]), lambda: Competing([f.forecast() for f in parts])

    distribution, forecast = conditioned({})
    return Fit(
        model="competing_modes",
        distribution=distribution,
        parameters={},
        learned=tuple(dict.fromkeys(name for fit in fits.values() for name in fit.learned)),
        log_likelihood=sum(fit.log_likelihood for fit in fits.values()),
        degrees_of_freedom=sum(fit.degrees_of_freedom for fit in fits.values()),
        intervals=lambda _: {},
        forecast=forecast,
        conditioned=conditioned if any(fit.conditioned for fit in fits.values()) else None,
        modes=fits,
    )


def modes_differ(lives: Lifetimes, modes: Modes, fitter: Fitter) -> bool:
    """A likelihood-ratio test, at 1%, against one life model whose failures take their mode by lot."""
    lives = replace(lives, age=lives.midpoints, good_at=lives.midpoints)
    apart, pooled = fit_modes(lives, modes, fitter), fitter(lives)
    counts = [float(lives.count @ rows) for rows in modes.values()]
    by_lot = sum(count * math.log(count / sum(counts)) for count in counts)
    freedom = apart.degrees_of_freedom - pooled.degrees_of_freedom - (len(modes) - 1)
    return freedom > 0 and 2 * (apart.log_likelihood - pooled.log_likelihood - by_lot) > chdtri(freedom, 0.01)


def failure_rates(parts: Sequence[Distribution], age: float) -> Array:
    """Each mode's failures for each unit of time, when units are replaced at an age: ∫R dH_mode / ∫R."""
    ages = np.concatenate([[0.0], age * np.geomspace(1e-12, 1, 4000)])
    hazards = np.array([part.cumulative_hazard(ages) for part in parts])
    reliability, steps = np.exp(-hazards.sum(axis=0)), np.diff(hazards)
    shares = steps / np.maximum(steps.sum(axis=0), 1e-300)
    return shares @ -np.diff(reliability) / np.trapezoid(reliability, ages)
