"""One unit's readings, turned to rise."""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np
from scipy.optimize import isotonic_regression

from app.models.forecast import Array, Flags, Indices
from app.models.wear.constants import JUMP

SHORTEST_AGE = 1e-30


@dataclass(frozen=True)
class Trace:
    """Levels by age, both rising."""

    ages: Array
    levels: Array
    free: Flags
    """The change into this reading says nothing about wear, as when work was done just before it."""
    anchor: float | None = None
    """Where the first point is no reading but the level of a new unit: the variance of that level."""
    name: str = ""
    """Tells a unit from its peers, so that it is not taken for one of them."""
    running: bool = False
    """It is still in service, so its wear is not why its readings end."""

    def __len__(self) -> int:
        return len(self.ages)

    @cached_property
    def steps(self) -> int:
        """How many changes it holds that tell of wear."""
        return int(np.count_nonzero(~self.free[1:]))

    @cached_property
    def smooth(self) -> Array:
        """The closest levels that never fall, except where work or a step has moved them."""
        fallen = np.flatnonzero(self.free[1:] & (self.levels[1:] < self.levels[:-1])) + 1
        pieces = pairwise([0, *fallen, len(self)])
        return np.concatenate([isotonic_regression(self.levels[first:end]).x for first, end in pieces])

    @property
    def off_line(self) -> Array:
        """How far each inner point is from the line through its neighbours, scaled to one point's error."""
        before = np.diff(self.ages)[1:] / (self.ages[2:] - self.ages[:-2])
        line = before * self.levels[:-2] + (1 - before) * self.levels[2:]
        sizes = np.abs(self.levels[1:-1] - line) / np.sqrt(1 + before**2 + (1 - before) ** 2)
        return np.asarray(sizes[~self.free[1:-1] & ~self.free[2:]])

    def onset(self, quiet: float) -> int:
        """The first point that has risen `quiet` above its first few, or its length. 0 if `quiet` is."""
        if not (quiet and len(self)):
            return 0
        return int(np.argmax(np.append(self.smooth, np.inf) > self.levels[:3].mean() + quiet))

    def only(self, kept: Indices) -> "Trace":
        """Some of its points, in order."""
        if len(kept) == len(self):
            return self
        passed = np.diff(np.append(0, self.free.cumsum()[kept])) > 0
        anchor = self.anchor if len(kept) and kept[0] == 0 else None
        return replace(self, ages=self.ages[kept], levels=self.levels[kept], free=passed, anchor=anchor)

    def until(self, last: int) -> "Trace":
        """Its points up to and including this one."""
        return self.only(np.arange(last + 1))

    def thinned(self, most: int) -> "Trace":
        """At most this many real readings, spread evenly over its ages."""
        if len(self) <= most:
            return self
        wanted = np.linspace(self.ages[0], self.ages[-1], most)
        # Rounding keeps the choice from turning on the last bit, and so on the time unit.
        places = np.round(np.interp(wanted, self.ages, np.arange(len(self))), 6)
        return self.only(np.unique(np.round(places).astype(np.intp)))

    def anchored(self, initial: float, variance: float, margin: float) -> "Trace":
        """With the level of a new unit in front, unless the first readings plainly did not start from it."""
        if not len(self) or self.ages[0] <= max(1e-12 * self.ages[-1], SHORTEST_AGE):
            return self
        if len(self) >= 3:
            rate = max(self.levels[-1] - self.levels[0], 0.0) / (self.ages[-1] - self.ages[0])
            allowed = JUMP * np.sqrt(np.var(np.diff(self.levels)) + variance) + 0.1 * margin
            if not -allowed < self.levels[0] - initial < allowed + 10 * rate * self.ages[0]:
                return self
        ages, levels = np.append(0.0, self.ages), np.append(initial, self.levels)
        return replace(self, ages=ages, levels=levels, free=np.append(False, self.free), anchor=variance)
