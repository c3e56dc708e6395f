"""How maintenance cycles end, from lives that were seen only in part (Aalen and Johansen 1978)."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from app.models.forecast import Array, Flags


@dataclass(frozen=True)
class Cycles:
    """The product-limit estimate for lives watched from `entry` to `end`, each counting `weight` times."""

    entry: Array
    end: Array
    weight: Array
    ended: Flags
    """False where the life was lost from sight, so that its cycle is only known to be longer."""

    def at_risk(self, ages: Array) -> Array:
        """The weight of the lives in sight at each age."""
        entered = _weight_below(self.entry, self.weight, ages, inclusive=True)
        return np.asarray(entered - _weight_below(self.end, self.weight, ages, inclusive=False))

    def steps(self) -> tuple[Array, Array]:
        """The ages at which cycles end, and the share still going before the first and after each."""
        ages, which = np.unique(self.end[self.ended], return_inverse=True)
        ending = np.bincount(which, self.weight[self.ended], len(ages))
        going = np.cumprod(np.clip(1 - ending / self.at_risk(ages), 0, 1))
        return ages, np.concatenate([[1.0], going])

    def reaching(self, ages: Array) -> Array:
        """The share of cycles that last at least until each age."""
        ends, going = self.steps()
        return going[np.searchsorted(ends, ages, side="left")]

    def share(self, ages: Array) -> Array:
        """The share of all cycles that a life of weight 1, in sight at each age, stands for."""
        return self.reaching(ages) / np.maximum(self.at_risk(ages), 1e-12)

    def masses(self) -> Array:
        """The share of all cycles that end as each life did; the rest of 1 outlasts every life seen."""
        return np.asarray(self.ended * self.weight * self.share(self.end))

    def mean_length(self) -> float:
        """The mean cycle, with those that outlast every life seen ending at the longest."""
        masses = self.masses()
        return float(masses @ self.end + (1 - masses.sum()) * self.end.max())


def _weight_below(values: Array, weight: Array, limits: Array, *, inclusive: bool) -> Array:
    order = np.argsort(values)
    totals = np.concatenate([[0.0], np.cumsum(weight[order])])
    return totals[np.searchsorted(values[order], limits, side="right" if inclusive else "left")]


def evenly(total: int, most: int) -> NDArray[np.intp]:
    """At most `most` positions out of `total`, evenly spread."""
    taken = min(total, most)
    return ((np.arange(taken) + 0.5) * total / max(taken, 1)).astype(np.intp)


def case_cohort(failed: Flags, most_failed: int, most_others: int) -> Array:
    """A weight for each life: 0 if left out, else how many lives with the same outcome it stands for."""
    weight = np.zeros(len(failed))
    for members, most in ((np.flatnonzero(failed), most_failed), (np.flatnonzero(~failed), most_others)):
        taken = members[evenly(len(members), most)]
        weight[taken] = len(members) / max(len(taken), 1)
    return weight
