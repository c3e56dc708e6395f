"""Effective working hours (Zhou et al. 2020): an operation takes longer as the machine gets less reliable."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import lambertw

from app.models.errors import ModelError
from app.models.forecast import Array

Curve = Callable[[Array], Array]
"""A function of x, the count of operations since maintenance."""

_KNOTS_PER_DECADE = 4000


def weight_curve(shape: float, scale: float, per: float, offset: float, cap: float) -> Curve:
    """min(shape/z · u·e^(−u) + offset, cap), with z = x / per and u = (z/scale)^shape."""

    def weight(counts: Array) -> Array:
        log_z = np.log(counts / per)
        log_u = np.minimum(shape * (log_z - math.log(scale)), 50)
        log_density = math.log(shape) - log_z + log_u - np.exp(log_u)
        return np.minimum(np.exp(np.minimum(log_density, 0)) + offset, cap)

    return weight


def solve_weight_scale(shape: float, at: float, density: float) -> float:
    """The larger scale at which a Weibull has this density at `at`.

    With u = (at/scale)^shape it solves u·e^(−u) = density·at/shape, whose smaller root is −W₀(−that).
    """
    if density <= 0:
        raise ModelError("`value` must be above `offset`, since the density is never 0")
    highest = shape / (math.e * at)
    if density > highest:
        raise ModelError(
            f"no scale gives this `value`: at that count a density of this shape is at most {highest:.4g}; "
            "lower `value`, or raise `per` or `offset`"
        )
    root = 1.0 if math.isclose(density, highest) else -lambertw(-density * at / shape).real
    log_scale = math.log(at) - math.log(root) / shape if root > 0 else math.inf
    if log_scale > 600:
        raise ModelError("`value` is too close to `offset` to solve a scale from; state a constant weight")
    return math.exp(log_scale)


def subsystem_weights(weights: Sequence[Curve | float | None], counts: Array) -> Array:
    """A row of weights for each subsystem; the one given None takes the remainder."""
    rows = np.zeros((len(weights), len(counts)))
    for row, weight in zip(rows, weights, strict=True):
        row[:] = weight(counts) if callable(weight) else weight or 0
    total = rows.sum(axis=0)
    if (total > 1 + 1e-6).any():
        worst = int(np.argmax(total))
        raise ModelError(
            f"The subsystems' weights add up to {total[worst]:.4g} at operation {counts[worst]:,.0f}. "
            "Cap them with `max` so that they never pass 1."
        )
    if None in weights:
        rows[weights.index(None)] = np.maximum(1 - total, 0)
    return rows


def mixed_reliability(weights: Sequence[Curve | float | None], lives: Sequence[Curve]) -> Curve:
    """R(x) = Σ weight(x)·R_subsystem(x)."""

    def reliability(counts: Array) -> Array:
        rows = subsystem_weights(weights, counts)
        return np.clip(sum(row * life(counts) for row, life in zip(rows, lives, strict=True)), 0, 1)

    return reliability


@dataclass(frozen=True)
class Work:
    """One unit of product: runs of like operations, in order."""

    counts: Array
    seconds: Array
    switch_seconds: float

    @property
    def operations(self) -> float:
        """How many operations make a unit."""
        return float(self.counts.sum())

    @property
    def operating_hours(self) -> float:
        """The operations' own time when nothing goes wrong."""
        return float(self.counts @ self.seconds) / 3600

    @property
    def theoretical_hours(self) -> float:
        """The unit's time when nothing goes wrong."""
        return self.operating_hours + self.switch_seconds / 3600


@dataclass(frozen=True)
class Slowdown:
    """Running sums of 1 − R(x) up to x = `reach`, from which any run of operations is a difference."""

    reliability: Curve
    reach: float

    @cached_property
    def _sums(self) -> tuple[Array, Array]:
        # Every whole number up to about 1,700, then steps of 0.06% of x, each taken at its middle.
        steps = np.arange(math.ceil(math.log10(self.reach) * _KNOTS_PER_DECADE))
        inner = np.round(10 ** (steps / _KNOTS_PER_DECADE))
        knots = np.unique(np.concatenate([[0, self.reach], inner]))
        middles = (knots[:-1] + 1 + knots[1:]) / 2
        return knots, np.concatenate([[0], np.cumsum(np.diff(knots) * (1 - self.reliability(middles)))])

    def over(self, operations: Array, interval: float | None) -> Array:
        """Σ (1 − R(x)) over the first so many operations, with x restarting after each interval."""
        if interval is None:
            return np.asarray(np.interp(operations, *self._sums))
        cycles, rest = np.divmod(operations, interval)
        return np.asarray(cycles * np.interp(interval, *self._sums) + np.interp(rest, *self._sums))


def operations_before(units: Array, restarts: Array, work: Work) -> Array:
    """Operations before each unit since the latest of `restarts`, the units that follow maintenance."""
    starts = np.unique(np.append(restarts, 1))
    return (units - starts[np.searchsorted(starts, units, side="right") - 1]) * work.operations


def unit_hours(work: Work, slowdown: Slowdown, done: Array, interval: float | None) -> Array:
    """[Σ switch_seconds + Σ seconds·(2 − R(x))] / 3600 for units that begin after `done` operations."""
    start = done if interval is None else done % interval
    edges = start[:, None] + np.concatenate([[0], np.cumsum(work.counts)])
    return work.theoretical_hours + np.diff(slowdown.over(edges, interval), axis=1) @ work.seconds / 3600


def long_run_hours(work: Work, slowdown: Slowdown, interval: float) -> float:
    """The mean hours of a unit, with maintenance falling anywhere in it with equal chance."""
    mean = float(slowdown.over(np.array([interval]), None)[0]) / interval
    return work.theoretical_hours + work.operating_hours * mean


def whole_days(hours: Array, hours_per_day: float) -> Array:
    """⌈hours / hours_per_day⌉, where a rounding error does not start another day."""
    return np.ceil(hours / hours_per_day * (1 - 1e-12))


def best_interval(work: Work, slowdown: Slowdown, maintenance_hours: float) -> int:
    """The interval, within the slowdown's reach, with the fewest hours a unit, maintenance included."""
    intervals = np.unique(np.round(np.geomspace(1, slowdown.reach, 5000)))
    lost = work.operating_hours * slowdown.over(intervals, None) + maintenance_hours * work.operations
    return int(intervals[np.argmin(lost / intervals)])
