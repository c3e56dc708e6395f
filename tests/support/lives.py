"""Simulated lives, for the life tests and benchmarks."""

import numpy as np

from app.models.life.lifetimes import Lifetimes


def two_populations(rng, size):
    """Three in ten units are weak."""
    return np.where(rng.random(size) < 0.3, 200 * rng.weibull(1.5, size), 1000 * rng.weibull(5, size))


def coverage(rng, fit, draw, units, fleets):
    """How often a running unit's true remaining life falls within its 90% interval."""
    covered = []
    for _ in range(fleets):
        ages, watched = draw(rng, units), rng.uniform(0, 2000, units)
        running, futures = watched[watched < ages], draw(rng, 2000)
        forecast = fit(Lifetimes.of(ages[ages <= watched], running)).forecast()
        for age in running[:4]:
            chances = forecast.remaining(age)(futures[futures > age][:50] - age)
            covered += list((chances > 0.05) & (chances < 0.95))
    return np.mean(covered)
