"""The cheapest wear level at which to order a replacement.

cost rate(M) = [preventive + (corrective − preventive)·P(failure) + inspection·E(inspections)] / E(length)
"""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np
from scipy.special import ndtri

from app.models.errors import ModelError
from app.models.forecast import Array, time_to_probability
from app.models.life.replacement import AgePolicy, optimal_age
from app.models.wear import inspection, lead_time
from app.models.wear.constants import CLEAR_OF_NOISE, LONGEST_LIFE
from app.models.wear.outlook import FEW, Outlook
from app.models.wear.posterior import even_shares

_COARSE = np.concatenate([np.linspace(0.04, 0.88, 15), 1 - np.geomspace(0.09, 1e-4, 12)])
_FINE = np.concatenate([np.linspace(0.01, 0.95, 189), 1 - np.geomspace(0.046, 1e-4, 40)])


@dataclass(frozen=True)
class Optimum:
    """The cost rate at each of some rising levels, the cheapest among them."""

    levels: Array
    cost_rates: Array
    failures: Array
    """The chance that a cycle ends in failure."""
    lengths: Array
    """The mean length of a cycle."""
    interval: float | None = None

    @property
    def best(self) -> int:
        """The place of the cheapest level. Of levels that cost the same, the lowest."""
        return int(np.argmax(self.cost_rates <= self.cost_rates.min() * (1 + 1e-9)))

    @property
    def level(self) -> float:
        """The cheapest level."""
        return float(self.levels[self.best])

    @property
    def cost_rate(self) -> float:
        """Its cost rate."""
        return float(self.cost_rates[self.best])


@dataclass(frozen=True)
class Policies:
    """The ways to maintain a line of units that each start as `new` does."""

    new: Outlook
    preventive: float
    corrective: float
    lead_time: float
    inspection: float = 0.0
    gap: float = 0.0
    """The time between readings. The order goes out when the forecast from the last one reaches M."""
    error: float = 0.0
    """The standard deviation of the level as it is known at a reading."""
    lowest: float = 0.0
    """The share of the way below which no work is ordered."""

    @cached_property
    def median_life(self) -> float:
        """Of a unit that is left to fail."""
        life = time_to_probability(self.new.reliability, 0.5, self.new.usual_life)
        if not life or np.median(self.new.process.rate) <= 0:
            raise ModelError(
                "Its wear is not heading for the limit, so no level is cheaper to act at than another."
            )
        return life

    @cached_property
    def by_age(self) -> AgePolicy:
        """Replacing at the best fixed age, and running to failure."""

        def reliability(ages: Array) -> Array:
            return self.new.reliability(ages) * np.exp(-(np.minimum(ages / self._longest, 1e3) ** 8))

        return optimal_age(reliability, self.preventive, self.corrective, self.median_life)

    def watched(self) -> Optimum:
        """With the level known at all times, or as well as `gap` and `error` allow."""
        return self._watched(self.lead_time, zooms=1 if self.new.sampled else 4)

    def inspected(self, interval: float, effort: int = 120_000) -> Optimum:
        """With the level seen only at this interval."""
        if self._span > inspection.MOST_LOOKS * interval:
            # So many looks are as good as watching, with a delay of at most one interval.
            near = self._watched(self.lead_time + interval, zooms=1)
            return replace(near, cost_rates=near.cost_rates + self.inspection / interval, interval=interval)
        levels = self._levels(_FINE)
        failure, length, looks = inspection.cycle(
            self.new,
            levels,
            interval,
            self.lead_time,
            span=self._span,
            mean_life=self.by_age.mean_life,
            effort=effort,
        )
        rates = (self._cost(failure) + self.inspection * looks) / length
        return Optimum(levels, rates, failure, length, interval)

    def best_inspected(self) -> Optimum:
        """At the best interval: a rough scan, then a parabola through a closer one to even out sampling."""
        intervals = self.median_life * np.geomspace(1 / 1000, 0.7, 10)
        rough = min(intervals, key=lambda interval: self.inspected(interval, 12_000).cost_rate)
        steps = np.linspace(-0.75, 0.75, 7)
        costs = [self.inspected(rough * np.exp(step), 24_000).cost_rate for step in steps]
        bend, slope, _ = np.polyfit(steps, costs / np.max(costs), 2)
        step = np.clip(-slope / (2 * bend), steps[0], steps[-1]) if bend > 0 else steps[np.argmin(costs)]
        return self.inspected(float(rough * np.exp(step)))

    @cached_property
    def _longest(self) -> float:
        return self.median_life * (LONGEST_LIFE if len(self.new.weights) > 1 else 1e9)

    @cached_property
    def _span(self) -> float:
        latest = time_to_probability(self.new.reliability, 0.998, self.median_life)
        return min(latest or np.inf, 12 * self.median_life)

    def _levels(self, shares: Array) -> Array:
        lowest = (
            self.new.initial
            + np.clip(CLEAR_OF_NOISE * self.error / self.new.margin, self.lowest, 0.5) * self.new.margin
        )
        return lowest + (self.new.limit - lowest) * shares

    def _foreseen(self, few: Outlook, levels: Array) -> Array:
        """The rate that a forecast counts on near each level: the typical one there, or if less, the one
        that the readings had shown a gap earlier."""
        ages = np.median(few.process.age_at(few.process.level_warp(levels) - few.level), axis=0)
        once, twice = (
            np.interp(ages - gaps * self.gap, np.append(0, ages), np.append(few.initial, levels))
            for gaps in (1, 2)
        )
        return np.maximum(np.minimum(levels - once, once - twice), 0.0) / self.gap

    def _cost(self, failure: Array) -> Array:
        return self.preventive + (self.corrective - self.preventive) * failure

    def _watched(self, delay: float, zooms: int) -> Optimum:
        few = self.new.thinned(FEW if self.gap else FEW // 2)
        shares = even_shares(len(few.weights), 8)
        unread, errors = self.gap * shares[:, [6]], self.error * ndtri(shares[:, [7]])
        levels, found = self._levels(_COARSE), np.empty((4, 0))
        rates = levels, self._foreseen(few, levels) if self.gap else np.zeros(len(levels))
        for _ in range(zooms + 1):
            last_read = levels + errors - unread * np.interp(levels, *rates)
            failure, length = lead_time.cycle(few, last_read, delay + unread, self._longest)
            found = np.concatenate([found, [levels, self._cost(failure) / length, failure, length]], axis=1)
            found = found[:, np.argsort(found[0], kind="stable")]
            optimum = Optimum(*found)
            around = found[0, max(optimum.best - 1, 0) : optimum.best + 2]
            levels = np.concatenate(
                [np.linspace(*pair, 7 if few.sampled else 5)[1:-1] for pair in pairwise(around)]
            )
        return optimum
