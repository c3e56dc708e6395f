"""The damage that opening connections does to a part that stays in.

A sum of half-normals has no closed form, so each is laid on a fine lattice and they are convolved.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from app.models.forecast import Array

LATTICE = 400
# |Z| at close midpoints up to 6, beyond which lies a chance of 2e-9.
_SCORES = (np.arange(2400) + 0.5) / 400
_CHANCES = np.exp(-(_SCORES**2) / 2) / np.exp(-(_SCORES**2) / 2).sum()


@dataclass(frozen=True)
class Impact:
    """One opening's damage to one part: constant + linear·θ + quadratic·θ², θ = method + skill·|Z|."""

    method: float
    skill: float
    linear: float
    constant: float = 0.0
    quadratic: float = 0.0

    def at(self, scores: Array) -> Array:
        """The damage at each value of |Z|."""
        quality = self.method + self.skill * scores
        return self.constant + self.linear * quality + self.quadratic * quality**2


@dataclass(frozen=True)
class Damage:
    """A distribution on the points least, least + step, least + 2·step, ..."""

    least: float
    step: float
    chances: Array

    @property
    def values(self) -> Array:
        """The damage at each point."""
        return np.asarray(self.least + self.step * np.arange(len(self.chances)))

    @property
    def mean(self) -> float:
        """The expected damage."""
        return float(self.chances @ self.values)

    def plus(self, other: "Damage") -> "Damage":
        """The sum with an independent damage on the same lattice."""
        chances = np.convolve(self.chances, other.chances)
        kept = np.flatnonzero(chances > 1e-14)
        chances = chances[kept[0] : kept[-1] + 1]
        return Damage(self.least + other.least + other.step * kept[0], other.step, chances / chances.sum())

    def quantiles(self, probabilities: Array) -> Array:
        """The damage that is not exceeded with each probability."""
        return np.asarray(np.interp(probabilities, self.chances.cumsum() - self.chances / 2, self.values))

    def nodes(self, most: int = 48) -> tuple[Array, Array]:
        """A few values and their chances, with the same mean, for averaging a costly function."""
        bins = np.arange(len(self.chances)) * most // len(self.chances)
        chances, sums = np.bincount(bins, self.chances), np.bincount(bins, self.chances * self.values)
        return sums[chances > 0] / chances[chances > 0], np.asarray(chances[chances > 0], dtype=float)


NO_DAMAGE = Damage(0.0, 0.0, np.ones(1))


def on_one_lattice(impacts: Sequence[Impact]) -> list[Damage]:
    """Each impact's distribution, ready to be added to any of the others."""
    spans = [np.ptp(impact.at(np.array([0.0, 6.0]))) for impact in impacts]
    # A sum of many is smooth and long, so it can do with fewer points for each.
    step = float(max(spans, default=0)) / (LATTICE if len(impacts) <= 16 else LATTICE // 8)
    damages = []
    for impact, span in zip(impacts, spans, strict=True):
        least, chances = float(impact.at(np.zeros(1))[0]), np.ones(1)
        if span:
            # Sharing each chance between its two nearest points keeps the mean exact.
            above, below = np.modf((impact.at(_SCORES) - least) / step)
            places = np.concatenate([below, below + 1]).astype(int)
            chances = np.bincount(places, np.concatenate([_CHANCES * (1 - above), _CHANCES * above]))  # type: ignore[assignment]
        damages.append(Damage(least, step, chances))
    return damages


def total(damages: Sequence[Damage]) -> Damage:
    """The sum of independent damages on one lattice."""
    summed = NO_DAMAGE
    for damage in damages:
        summed = summed.plus(damage)
    return summed
