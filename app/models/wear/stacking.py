"""One forecast from three: a weighted mean of their log quantiles (Vincent's average; Genest 1992).

    log Q(p) = Σ wₖ·log Qₖ(p),   then widened about its median by the factor that held-out misses call for

The weights are stacked (Wolpert 1992) on the quantile loss L(w) over held-out lives. With few lives the
best weights are mostly chance, so this takes their mean under the posterior L(w)^(−n), which an asymmetric
Laplace likelihood gives once its scale is integrated out.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy.special import ndtr

from app.models.forecast import Array
from app.models.wear.bathtub import Bathtub
from app.models.wear.choice import SCORES, Trial
from app.models.wear.constants import (
    COLD_PROCESS,
    DISSENT,
    HALF_TRUST,
    LIFE_WORTH,
    TAIL_FREEDOM,
)
from app.models.wear.progress import Progress
from app.models.wear.regression import Regression

_SIMPLEX = np.array([(a, b, 11 - a - b) for a, b in product(range(12), repeat=2) if a + b < 12])
_SIMPLEX = (_SIMPLEX + 1 / 3) / 12


@dataclass(frozen=True)
class Forecasters:
    """What a type's lives say about the time to one limit."""

    regression: Regression
    bathtub: Bathtub
    quiet: float

    def ended(self, name: str) -> int:
        """How many lives but this one have shown their end."""
        return int(np.sum(self.regression.ended[self.regression.names != name]))

    def log_quantiles(self, life: Progress, process: Array, scores: Array) -> Array:
        """Rows for the process, which is given, for the regression, and for the lifetime or the bathtub."""
        # The process knows only what follows an onset.
        flat = self.quiet and life.trace.onset(self.quiet) == len(life.trace)
        if not self.ended(life.trace.name):
            # Nobody has seen the end, so the process may bring it nearer, but not put it off.
            bathtub = self.bathtub.log_quantiles(life, scores)
            return np.array([bathtub if flat else np.clip(process, bathtub - 1, bathtub), bathtub, bathtub])
        regression = self.regression.log_quantiles(life, scores)
        # Age alone is blind to a level near the limit, and a process that sees no wear says "never".
        lifetime = np.clip(self.regression.by_age(life, scores), regression - DISSENT, regression + DISSENT)
        reach = np.minimum(lifetime, regression) - DISSENT, np.maximum(lifetime, regression) + DISSENT
        return np.array([regression if flat else np.clip(process, *reach), regression, lifetime])

    def weights(self, name: str, stacked: Sequence[float]) -> Array:
        """Of those rows, then the widening: as stacked, or as they stand before any trial."""
        if not self.ended(name):
            return np.array([COLD_PROCESS, 0.0, 1 - COLD_PROCESS, 1.0])
        return np.array(stacked or [1 / 3, 1 / 3, 1 / 3, 1.0])

    def stacked(self, lives: Sequence[Progress], trials: Sequence[Trial], process: Array) -> list[float]:
        """The weights and the widening, from trials and the process's held-out forecasts of them."""
        ended = sorted({trial.life for trial in trials if trial.goal == self.regression.limit})
        tried = [life for life in ended if self.ended(lives[life].trace.name)]
        pairs = [(trial, own) for trial, own in zip(trials, process, strict=True) if trial.life in tried]
        if len(tried) < 2:
            return []
        logs = np.array([self.log_quantiles(lives[t.life].until(t.last), own, SCORES) for t, own in pairs])
        left, ends = np.array([(trial.end - trial.age, trial.end) for trial, _ in pairs]).T[..., None]
        miss = (left - np.minimum(np.exp(np.tensordot(_SIMPLEX, logs, (1, 1))), 3 * ends)) / ends
        loss, worth = (miss * (ndtr(SCORES) - (miss < 0))).mean(axis=(1, 2)), LIFE_WORTH * len(tried)
        weights = np.average(_SIMPLEX, axis=0, weights=(loss / loss.min()) ** -worth)
        low, middle, high = (weights @ logs).T
        off = np.log(left[:, 0]) - middle
        scores = SCORES[2] * off / (np.where(off > 0, high - middle, middle - low) + 1e-9)
        # Two free weights were chosen on these very misses, which flatters them (Mallows 1973).
        squares = np.minimum(scores**2, TAIL_FREEDOM**2).mean() * (1 + 2 * 2 / worth)
        return [*weights, np.sqrt(1 + trust(len(tried)) * (squares - 1))]


def trust(lives: int) -> float:
    """How far to go by what so many ended lives have shown: from 0 towards 1."""
    return lives**2 / (lives**2 + HALF_TRUST**2)
