"""Choosing the life model that the data support."""

import math
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from app.models.errors import NotEnoughData
from app.models.forecast import Array, Reliability
from app.models.life.distributions import Forecast
from app.models.life.lifetimes import Fit, Lifetimes
from app.models.life.lognormal import fit_lognormal
from app.models.life.mixture import fit_mixture
from app.models.life.weibull import fit_exponential, fit_weibull

FAILURES_TO_COMPARE = 10
FAILURES_FOR_MIXTURE = 20


@dataclass(frozen=True)
class Blend:
    """The weighted average of several models' forecasts."""

    forecasts: list[Forecast]
    weights: Array

    def remaining(self, age: float) -> Reliability:
        """Reliability over the time ahead, for a unit that works at this age."""
        each = [forecast.remaining(age) for forecast in self.forecasts]
        return lambda ahead: np.minimum(self.weights @ [one(ahead) for one in each] / self.weights.sum(), 1)


def fit_best(lives: Lifetimes) -> Fit:
    """The model with the lowest BIC = parameters·log(failures) − 2·log-likelihood.

    Its forecast averages the close runners-up too, since the choice is itself uncertain.
    """
    weibull, failures = fit_weibull(lives), len(lives.failures)
    if failures < FAILURES_TO_COMPARE:
        note = f"Fewer than {FAILURES_TO_COMPARE} failures cannot tell models apart, so this is the Weibull."
        return replace(weibull, notes=(note,))
    fits = [weibull, fit_exponential(lives)]
    with suppress(NotEnoughData):
        fits.append(fit_lognormal(lives))
    if failures >= FAILURES_FOR_MIXTURE and not (mixture := fit_mixture(lives)).notes:
        fits.append(mixture)
    scores = np.array([fit.degrees_of_freedom * math.log(failures) - 2 * fit.log_likelihood for fit in fits])
    order = np.argsort(scores)
    odds = np.exp((scores.min() - scores) / 2)
    close = [index for index in order if odds[index] > 0.05]
    return replace(
        fits[order[0]],
        forecast=lambda: Blend([fits[index].forecast() for index in close], odds[close]),
        candidates=tuple((fits[i].model, fits[i].log_likelihood, float(scores[i])) for i in order),
    )
