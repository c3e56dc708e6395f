"""One life's sensor readings."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from app.models.forecast import Array


@dataclass(frozen=True)
class History:
    """For each sensor, its readings in order of age; empty where the unit lacks that sensor."""

    ages: Sequence[Array]
    values: Sequence[Array]
    length: float
    """The age at failure, or the last age at which the unit is known to have worked."""
    failed: bool = False
    weight: float = 1.0
    """How many lives it stands for, where lives were sampled."""
    earlier: float = 0.0
    """How old a repaired machine already was when this spell began."""

    @property
    def readings(self) -> int:
        """How many readings it holds."""
        return sum(len(ages) for ages in self.ages)

    @property
    def last_read(self) -> float:
        """The age at the latest reading of any sensor."""
        return max((float(ages[-1]) for ages in self.ages if len(ages)), default=0.0)

    def nearest(self, sensor: int, ages: Array) -> Array:
        """The sensor's reading nearest to each age, or NaN if it has none."""
        own = self.ages[sensor]
        if not len(own):
            return np.full(len(ages), np.nan)
        return self.values[sensor][np.searchsorted((own[1:] + own[:-1]) / 2, ages)]


def pooled(histories: Sequence[History], sensor: int) -> Array:
    """All readings of one sensor."""
    return np.concatenate([history.values[sensor] for history in histories])
