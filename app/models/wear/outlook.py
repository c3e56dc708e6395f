"""Where one unit's wear may go from here: a weighted set of draws of its process, each with a level."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from scipy.special import ndtr, ndtri

from app.models.forecast import Array, time_to_probability
from app.models.wear.passage import Gain
from app.models.wear.posterior import DRAWS, even_shares
from app.models.wear.process import Process, column

FEW = 128
"""Draws enough for all but the far tails."""
_SURE = 7.0
"""Probabilities are tabulated as normal scores, up to this size."""
_SHARES = ndtr(np.linspace(-3.6, 3.6, 15))


@dataclass(frozen=True)
class Outlook:
    """Wear is counted from a new unit's level, always rises, and fails the unit at `margin`."""

    process: Process
    level: Array
    """A column of warped levels, each as it was at `since`."""
    weights: Array
    since: float
    """The age at the last reading."""
    age: float
    initial: float
    limit: float
    sampled: bool = False
    """The draws stand for learned parameters, so no result is more exact than their sampling error."""
    damage: Array = field(default_factory=lambda: column(0))
    """A column of wear that was added after the last reading."""

    @property
    def margin(self) -> float:
        """The wear at which it fails."""
        return self.limit - self.initial

    def wear_cdf(self, wear: Array, ahead: float) -> Array:
        """The chance that the wear at that time is below each of these, whatever it was on the way."""
        few = self._few
        room = few.process.level_warp(self.initial + np.asarray(wear, dtype=float)) - few._start(np.zeros(1))
        return few._average(few._gain(np.array([ahead])).below(room))

    def survival(self, ahead: float | Array, jumps: Array, first_passage: bool) -> Array:
        """By time ahead and by damage taken now, the chance of lasting: all the way, or at the end."""
        few = self._few
        gain = Gain(*(part[..., None] for part in vars(few._gain(np.ravel(ahead))).values()))
        room = few.process.level_warp(np.array([self.limit])) - few._start(np.asarray(jumps, dtype=float))
        chances = gain.stays_below(room[:, None]) if first_passage else gain.below(room[:, None])
        return few._average(chances.reshape(len(chances), -1)).reshape(*np.shape(ahead), -1)

    def reliability(self, ahead: Array) -> Array:
        """The chance that it does not touch the limit between its last reading and each time ahead."""
        elapsed = np.asarray(ahead, dtype=float) + (self.age - self.since)
        if len(self.weights) == 1 and not self._slow:
            return self._untouched(elapsed)
        times, logs, scores = self._table
        found = np.interp(np.log(np.maximum(elapsed, times[0])), logs, scores)
        return np.where(np.abs(found) < _SURE, ndtr(found), found > 0)

    def log_quantiles(self, scores: Array) -> Array:
        """Of the time from the last reading to the limit, at these normal scores."""
        _, logs, own = self._table
        return np.interp(scores, 1e-9 * (logs - logs[0]) - own, logs)

    def time_to(self, level: float, share: float = 0.5) -> float | None:
        """The time ahead by which this level has been touched with this probability; None if it never is."""
        return time_to_probability(replace(self._few, limit=level).reliability, share, self.usual_life)

    def sample(self, ahead: Array, count: int, seed: int | np.random.Generator) -> Array:
        """(count, times) of wear along random paths. The times ahead must not fall."""
        generator = np.random.default_rng(seed)
        rows = generator.permutation(self.pick(count))
        process = self.process.take(rows)
        ages = np.append(self.since, self.age + np.asarray(ahead, dtype=float))
        gains = process.gain(ages[:-1], ages[1:]).draw((count, len(ahead)), generator)
        paths = self._start(np.zeros(1))[rows] + gains.cumsum(axis=1)
        return process.level_warp.inverse(paths) - self.initial

    def band(self, ahead: Array, shares: Array) -> Array:
        """(shares, times) of quantiles of the wear, by bisection."""
        few = self._few
        warp, start = few.process.level_warp, few._start(np.zeros(1))
        gain = few._gain(np.tile(ahead, len(shares)))
        reach = 5 * np.sqrt(gain.variance)
        low, high = (warp.inverse(start + gain.mean + side * reach) for side in (-1, 1))
        # Far past the limit the level means nothing, and a runaway curve would swamp the search.
        low, high = (
            np.clip(end, self.initial - 9 * self.margin, self.limit + 9 * self.margin) for end in (low, high)
        )
        low, high = low.min(axis=0), high.max(axis=0)
        for _ in range(18):
            middle = (low + high) / 2
            under = few._average(gain.below(warp(middle) - start)) < np.repeat(shares, len(ahead))
            low, high = np.where(under, middle, low), np.where(under, high, middle)
        return np.asarray((low + high).reshape(len(shares), -1) / 2 - self.initial)

    def without_shocks(self) -> "Outlook":
        """With only the fatigue part from here on, if it has both parts."""
        if not self.process.shape_rate.any():
            return self
        return replace(self, process=replace(self.process, drift=column(0), variance=column(0)))

    def pick(self, count: int) -> np.ndarray:
        """This many draws, spread evenly by weight."""
        places = np.searchsorted(np.cumsum(self.weights), even_shares(count, 1)[:, 0])
        return np.minimum(places, len(self.weights) - 1)

    def thinned(self, most: int) -> "Outlook":
        """Fewer draws with the same spread: one for each run of neighbours, which are in order of speed."""
        size = len(self.weights)
        if size <= most:
            return self
        runs, run = np.arange(most), size // most
        edges = runs * run
        # The place within a run varies, so that every draw of the type's parameters still appears.
        rows = edges + (3 * runs + runs * run // DRAWS) % run
        return replace(self.take(rows), weights=np.add.reduceat(self.weights, edges))

    def take(self, rows: np.ndarray) -> "Outlook":
        """Some of its draws, in this order."""
        level, weights, damage = self.level[rows], self.weights[rows], self.damage[rows % len(self.damage)]
        return replace(self, process=self.process.take(rows), level=level, weights=weights, damage=damage)

    @cached_property
    def usual_life(self) -> float:
        """A plausible life from new, to scale searches by."""
        process = self.process
        way = np.diff(process.level_warp(np.array([self.initial, self.limit])), axis=-1)
        life = float(np.median(process.age_at(column(way))))
        scatter = float(np.median(process.variance))
        return life if np.isfinite(life) else self.margin**2 / scatter if scatter else self.age or 1.0

    @cached_property
    def _slow(self) -> bool:
        return self.process.has_both_parts

    @cached_property
    def _few(self) -> "Outlook":
        return self.thinned(FEW // 2 if self._slow else FEW)

    def _gain(self, ahead: Array) -> Gain:
        return self.process.gain(np.array([self.since]), self.age + ahead)

    def _start(self, jumps: Array) -> Array:
        warp = self.process.level_warp
        if not (self.damage.any() or jumps.any()):
            return self.level + jumps
        return warp(warp.inverse(self.level) + self.damage + jumps)

    def _average(self, chances: Array) -> Array:
        return np.clip(self.weights @ chances, 0.0, 1.0)

    @cached_property
    def room(self) -> Array:
        """A column of the warped distance to the limit."""
        return self.process.level_warp(np.array([self.limit])) - self._start(np.zeros(1))

    def _untouched(self, elapsed: Array) -> Array:
        gain = self.process.gain(np.array([self.since]), self.since + elapsed)
        return self._average(gain.stays_below(self.room))

    def _likely_times(self) -> Array:
        """Times since the last reading that span its passage, from a rough lognormal one for each draw."""
        process, room = self.process, np.maximum(self.room, 1e-9 * self.margin)
        width = np.sqrt(np.log1p(process.roughness(room) ** 2))
        left = room * np.exp(width * ndtri(even_shares(len(room), 9)[:, 8:]) - width**2 / 2)
        so_far = process.gain(np.zeros(1), np.array([self.since])).mean
        order = np.argsort(times := process.age_at(so_far + left)[:, 0] - self.since)
        times = times[order][np.cumsum(self.weights[order]).searchsorted(_SHARES)]
        times = times[np.isfinite(times) & (times > 1e-9 * self.since)]
        first, last = times[[0, -1]] if len(times) else 2 * [self.usual_life]
        ends = first * np.array([1e-12, 1e-4, 0.1, 0.6]), last * np.array([1.6, 10, 1e4, 1e13])
        return np.unique(np.concatenate([times, *ends]))

    @cached_property
    def _table(self) -> tuple[Array, Array, Array]:
        """Times since the last reading, their logs, and the normal scores of lasting so long.

        Pieces are halved until the scores are straight between their ends.
        """
        few = self._few if self._slow else self

        def scores(times: Array) -> Array:
            return np.clip(ndtri(few._untouched(times)), -_SURE, _SURE)

        times = few._likely_times()
        values = scores(times)
        least, tolerance = (3e-4, 0.05) if self.sampled else (1e-5, 4e-3)
        rough = (np.diff(values) < -1) | (times[1:] > 3 * times[:-1]) | (not self.sampled)
        for _ in range(20):
            at = np.flatnonzero(rough & (np.abs(np.diff(ndtr(values))) > least))
            if not len(at) or len(times) > 250:
                break
            middles = np.sqrt(times[at]) * np.sqrt(times[at + 1])
            found = scores(middles)
            off = np.abs(ndtr(found) - ndtr((values[at] + values[at + 1]) / 2))
            bent = (off > 2 * least + tolerance * ndtr(-np.abs(found))) | (values[at] - values[at + 1] > 2)
            rough = np.zeros(len(times), dtype=bool)
            rough[at] = bent
            order = np.argsort(times := np.append(times, middles), kind="stable")
            times, values = times[order], np.append(values, found)[order]
            rough = np.append(rough, bent)[order][:-1]
        return times, np.log(times), np.minimum.accumulate(values)
