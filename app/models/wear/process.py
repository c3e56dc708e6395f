"""The one process behind every wear model: a Wiener part plus a gamma part, on warped scales.

    level_warp(level) gains Normal(drift·n, variance·n) + Gamma(shape_rate·τ, scale)
    τ = age_warp(age);    n = τ^shock_power

`wiener` has no gamma part and `gamma` no Wiener part. Levels always rise towards their limit. The warp of
age is that of Whitmore and Schenkelberg (1997); gamma wear is surveyed by van Noortwijk (2009).
"""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from app.models.forecast import Array, Indices
from app.models.wear import passage
from app.models.wear.warp import Warp

NUMBERS = ("drift", "variance", "shape_rate", "scale", "shock_power")


def column(values: ArrayLike) -> Array:
    """Numbers as one row each, ready to broadcast against times or levels."""
    return np.asarray(values, dtype=float).reshape(-1, 1)


@dataclass(frozen=True)
class Process:
    """Many draws of the process at once. Each number is a column: a row a draw, or one row for all."""

    drift: Array = field(default_factory=lambda: column(0))
    variance: Array = field(default_factory=lambda: column(0))
    shape_rate: Array = field(default_factory=lambda: column(0))
    scale: Array = field(default_factory=lambda: column(0))
    shock_power: Array = field(default_factory=lambda: column(1))
    level_warp: Warp = field(default_factory=Warp)
    age_warp: Warp = field(default_factory=Warp)
    quiet: float = 0.0
    """If above 0, a unit's clock starts only at its onset: when its readings have risen by this much."""

    @property
    def size(self) -> int:
        """How many draws it holds."""
        warps = [warp.slopes for warp in (self.level_warp, self.age_warp) if warp.slopes is not None]
        return max(len(rows) for rows in [*(getattr(self, name) for name in NUMBERS), *warps])

    @cached_property
    def unit_gain(self) -> passage.Gain:
        """What it gains in one unit of warped age."""
        return passage.Gain(self.drift, self.variance, self.shape_rate, self.scale)

    @cached_property
    def rate(self) -> Array:
        """The mean of that."""
        return self.unit_gain.mean

    def roughness(self, room: Array) -> Array:
        """The coefficient of variation that diffusion alone gives the time to gain this much."""
        return np.sqrt(self.unit_gain.variance / (np.abs(self.rate) * room + passage.TINY))

    @property
    def has_both_parts(self) -> bool:
        """Whether it takes quadrature, and so is slower."""
        return self.unit_gain.has_both_parts

    @property
    def steady(self) -> bool:
        """Whether it does not depend on age."""
        return not self.age_warp.bends and bool(np.all(self.shock_power == 1))

    @property
    def arrays(self) -> list[Array]:
        """Every number that defines it."""
        warps = [part for warp in (self.level_warp, self.age_warp) for part in (warp.knots, warp.slopes)]
        return [
            *(getattr(self, name) for name in NUMBERS),
            *(np.zeros(0) if part is None else part for part in warps),
        ]

    def take(self, rows: Indices) -> "Process":
        """Some of its draws."""
        numbers = {name: own[rows] for name in NUMBERS if len(own := getattr(self, name)) > 1}
        return replace(
            self, **numbers, level_warp=self.level_warp.take(rows), age_warp=self.age_warp.take(rows)
        )

    def clocks(self, ages: Array) -> tuple[Array, Array]:
        """The clocks n and τ of the two parts at these ages."""
        worn = self.age_warp(np.maximum(ages, 0.0))
        return (worn if (self.shock_power == 1).all() else worn**self.shock_power), worn

    def gain(self, start: Array, end: Array) -> passage.Gain:
        """The distribution of what it gains between two ages."""
        (shocks_before, before), (shocks_after, after) = self.clocks(start), self.clocks(end)
        return self.gain_over(shocks_after - shocks_before, after - before)

    def gain_over(self, shocks: Array, worn: Array) -> passage.Gain:
        """The distribution of what it gains while its two clocks advance this far."""
        shocks, worn = np.maximum(shocks, 0.0), np.maximum(worn, 0.0)
        return passage.Gain(self.drift * shocks, self.variance * shocks, self.shape_rate * worn, self.scale)

    def age_at(self, wear: Array) -> Array:
        """The age at which its mean gain since new is `wear`. Infinite if the mean does not rise."""
        rises = self.rate > 0
        worn = np.maximum(wear, passage.TINY) / np.where(rises, self.rate, 1.0)
        if np.any(self.shock_power != 1):
            # The log of a sum of powers is convex in log age, so Newton's method cannot go astray.
            for _ in range(12):
                shocks, fatigue = self.drift * worn**self.shock_power, self.shape_rate * self.scale * worn
                total = np.maximum(shocks + fatigue, passage.TINY)
                slope = np.maximum((self.shock_power * shocks + fatigue) / total, 0.1)
                worn = worn * np.clip(wear / total, 1e-6, 1e6) ** (1 / slope)
        return np.where(rises, self.age_warp.inverse(worn), np.inf)
