"""The time left, from the moments at which other lives stood where this one does.

    log time left = α + β·(log distance, log mean rate, log recent rate, log age) + Normal(0, σ²)

A local linear regression (Cleveland and Devlin 1988), weighted by nearness in the share of the way gone and
in age. One life's moments together weigh at most 1. β has a normal prior near the straight line, so the
prediction is about Student's t. Lives that have not ended are censored;
leaving them out would teach that every unit is as quick as the first to wear out.

With no regressor, at age 0, the same fit gives the distribution of whole lives: the `lifetime` forecaster.
"""

from collections.abc import Sequence
from itertools import compress

import numpy as np
from scipy.special import ndtr, stdtr, stdtrit

from app.models.forecast import Array
from app.models.wear import censored
from app.models.wear import constants as c
from app.models.wear.progress import Progress, age_at_level, has_ended, nearly_worn

_SHARES = np.linspace(0, 1, 257)


class Regression:
    """A type's lives, as a table by life and moment."""

    def __init__(self, peers: Sequence[Progress], limit: float) -> None:
        peers = [each for each in peers if each.trace.steps == len(each.trace) - 1 > 0 and each.start < limit]
        self.limit, self.names = limit, np.array([peer.trace.name for peer in peers])
        self.ended = np.array([has_ended(peer.trace, limit) for peer in peers], dtype=bool)
        if not self.ended.any():
            return
        ends = np.array([age_at_level(peer.trace, limit) for peer in peers])
        seen = np.where(self.ended, ends, np.minimum(ends, [peer.age for peer in peers]))
        self.youngest = c.NEGLIGIBLE * float(np.median(ends[self.ended]))
        ages = np.array([_moments(peer, end) for peer, end in zip(peers, seen, strict=True)])
        self.spans = np.diff(ages, append=seen[:, None]) + 1e-9 * self.youngest
        self.table = np.stack([self._features(*pair) for pair in zip(peers, ages, strict=True)], axis=1)
        # A life counts as ended once it is nearly worn, so the others have that last stretch still to go.
        nearly = [
            age_at_level(peer.trace, nearly_worn(peer.trace, limit)) for peer in compress(peers, self.ended)
        ]
        earliest = np.minimum(seen * np.median(ends[self.ended] / nearly), ends)
        # One that may have been taken out for its wear would not have lasted far beyond its own trend.
        running = ~self.ended & [peer.trace.running for peer in peers]
        latest = np.where(running, np.inf, ends + (c.TREND_ALLOWANCE - 1) * (ends - seen))
        self.least, self.most = (
            np.log(end[:, None] - ages + 1e-6 * self.youngest) for end in (earliest, latest)
        )

    def log_quantiles(self, life: Progress, scores: Array) -> Array:
        """Of the time left after its last reading, at these normal scores. Another life must have ended."""
        own = self._features(life, np.array([life.age]))[:, 0]
        flatness = min(self._resolution(life) / max(life.level - life.start, 1e-300), 1.0)
        by_age = (flatness / c.AGE_BANDWIDTH[0]) ** 2 + c.AGE_BANDWIDTH[1] ** -2
        by_way = (c.BANDWIDTH + flatness / 2) ** -2
        squares = (self.table[4] - own[4]) ** 2 * by_way + (self.table[3] - own[3]) ** 2 * by_age
        squares[self.names == life.trace.name] = 1e100
        near = np.exp(-np.clip(squares - squares[self.ended].min(), 0.0, 100.0) / 2)
        weights = near * self.spans
        weights *= near.max(axis=1, keepdims=True) / (weights.sum(axis=1, keepdims=True) + 1e-300)
        rows = np.nonzero((near > 0.01) & (weights > 1e-4))
        apart = self.table[:4, rows[0], rows[1]] - own[:4, None]
        least, most = (each[rows] - np.dot(c.SLOPES, apart) for each in (self.least, self.most))
        centre, width, freedom = censored.predict(apart, least, most, weights[rows])
        return np.asarray(centre + width * stdtrit(freedom, ndtr(scores)))

    def by_age(self, life: Progress, scores: Array) -> Array:
        """The same from the other lives' lengths alone, given that it has lasted so far."""
        others = self.names != life.trace.name
        least, most = self.least[others, 0], self.most[others, 0]
        centre, width, freedom = censored.predict(np.empty((0, len(least))), least, most, np.ones(len(least)))
        age = max(life.age, 1e-6 * self.youngest)
        lasted = stdtr(freedom, (centre - np.log(age)) / width)
        ends = np.minimum(centre - width * stdtrit(freedom, lasted * ndtr(-scores)), centre + 50)
        return np.asarray(np.log(np.maximum(np.exp(ends) - age, 1e-9 * age)))

    def _resolution(self, life: Progress) -> float:
        """A gain too small to tell from none. It is added to each, so that a flat unit has a rate."""
        return c.NEGLIGIBLE * abs(self.limit - life.start) + 2 * life.noise

    def _features(self, life: Progress, ages: Array) -> Array:
        """The four regressors at these ages, then the log odds of the way gone."""
        levels, small = life.at(ages), self._resolution(life)
        left = np.maximum(self.limit - levels, 0.0) + small / 2
        gone, recent = (
            np.maximum(levels - then, 0.0) + small for then in (life.start, life.at((1 - c.RECENT) * ages))
        )
        ages = ages + self.youngest
        return np.log([left, gone / ages, recent / ages, ages, gone / left])


def _moments(life: Progress, end: float) -> Array:
    """64 ages up to the end, spread evenly along the path so that a steep stretch has its share."""
    gone = np.maximum.accumulate(life.at(end * _SHARES))
    gone -= gone[0]
    return end * np.interp(2 * _SHARES[:-1:4], _SHARES + gone / (gone[-1] + 1e-300), _SHARES)
