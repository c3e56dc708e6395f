"""Where the failures fall on a probability plot, whatever model is fitted."""

import numpy as np

from app.models.forecast import Array
from app.models.life.distributions import Distribution
from app.models.life.lifetimes import Lifetimes


def plotting_positions(lives: Lifetimes, fitted: Distribution, most: int = 500) -> tuple[Array, Array]:
    """Ages at failure and the share failed by each: Johnson's adjusted ranks, as Benard's median ranks.

    Left-truncated lives have no fixed sample size, so they get the product-limit form of the same
    ranks, Π at risk / (at risk + 1). Where none was seen from new, it starts from the fitted model.
    """
    ages, ends, entries = np.sort(lives.failures), np.sort(lives.ends), np.sort(lives.entries)
    tied_before = np.arange(len(ages)) - ages.searchsorted(ages)
    at_risk = len(ends) - ends.searchsorted(ages) - (len(entries) - entries.searchsorted(ages)) - tied_before
    survival = np.cumprod(at_risk / (at_risk + 1))
    if not len(entries):
        failed = ((1 - survival) * (len(ends) + 1) - 0.3) / (len(ends) + 0.4)
    elif len(entries) == len(ends):
        failed = 1 - survival * fitted.reliability(entries[:1])
    else:
        failed = 1 - survival
    shown = np.unique(np.linspace(0, len(ages) - 1, min(most, len(ages))).round().astype(int))
    return ages[shown], failed[shown]
