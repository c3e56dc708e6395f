"""What the lives that ran all the way to the limit say about the time left, beyond the process itself.

No process fits real wear exactly. So log(time really left / time forecast) in those lives is regressed on
the log distance to the limit, the log rate so far and the log age, and part of it corrects later forecasts.
Where the process is right the regression finds nothing. Lives that have ended lean short, so its bias is
on the safe side; it is used only once they are at least half of the lives old enough to have ended.
"""

from collections.abc import Sequence
from dataclasses import astuple, dataclass

import numpy as np

from app.models.forecast import Array
from app.models.wear.filtering import Stack, stack
from app.models.wear.likelihood import Versions
from app.models.wear.traces import Trace

FEWEST_LIVES = 2
CUTS = np.linspace(0.15, 0.9, 11)
RIDGE = 1e-3


@dataclass(frozen=True)
class Precedents:
    """The regression, already scaled by the trust that it has earned."""

    lives: int
    limit: float
    intercept: float
    doubt: float
    """The standard error of the correction."""
    slopes: Array
    least: Array
    greatest: Array
    """The range of each feature among those lives. The regression is not extrapolated."""

    def packed(self) -> Array:
        """As one array."""
        return np.hstack(astuple(self))

    @classmethod
    def unpacked(cls, numbers: Array) -> "Precedents | None":
        """The reverse of `packed`; None from an empty array."""
        if not len(numbers):
            return None
        lives, limit, intercept, doubt = numbers[:4]
        return cls(int(lives), limit, intercept, doubt, *numbers[4:].reshape(3, 3))

    def haste(self, trace: Trace, versions: Versions, margin: float) -> float:
        """How many times faster than forecast the rest of this unit's life should pass."""
        features = np.clip(
            _standing(stack([trace], margin), versions, self.limit)[1][-1], self.least, self.greatest
        )
        return float(np.exp(-np.clip(self.intercept + features @ self.slopes, -0.7, 0.7)))


def learn(traces: Sequence[Trace], versions: Versions, limit: float, margin: float) -> Precedents | None:
    """Fit the regression under one version of the process, if enough lives have reached this limit."""
    data = stack(traces, margin)
    levels, features, forecast = _standing(data, versions, limit)
    clock = versions.process.clocks(data.ages)[1].ravel()
    rows, left, lives, others = [], [], [], []
    for first, last in zip(data.starts, data.ends, strict=True):
        past = first + int(np.argmax(levels[first : last + 1] >= limit - 1e-3 * margin))
        if past < first + 3 or not data.counts[first + 1 : past + 1].all():
            others.append(data.ages[last])
            continue
        end, end_clock = (
            np.interp(limit, levels[past - 1 : past + 1], each[past - 1 : past + 1])
            for each in (data.ages, clock)
        )
        cuts = np.searchsorted(np.round(data.ages[first:past] / end, 9), CUTS, side="right") - 1
        if len(cuts := first + cuts[cuts > 0]):
            rows.append(cuts)
            left.append(end_clock - clock[cuts])
            lives.append(end)
    if len(lives) < FEWEST_LIVES or (running := int(np.sum(np.array(others) >= min(lives)))) > len(lives):
        return None
    at = np.concatenate(rows)
    features, target = features[at], np.clip(np.log(np.concatenate(left) / forecast[at]), -2, 2)
    centre = features.mean(axis=0)
    centred = features - centre
    slopes = np.linalg.solve(centred.T @ centred + RIDGE * len(at) * np.eye(3), centred.T @ target)
    trust = max(len(lives) / (len(lives) + running + 2), 0.5)
    return Precedents(
        lives=len(lives),
        limit=limit,
        intercept=trust * float(target.mean() - centre @ slopes),
        # One life's rows rise and fall together, so it is the lives that count against the four coefficients.
        doubt=trust * float(np.std(target - centred @ slopes) * np.sqrt(4 / (len(lives) + 4))),
        slopes=trust * slopes,
        least=features.min(axis=0),
        greatest=features.max(axis=0),
    )


def _standing(data: Stack, versions: Versions, limit: float) -> tuple[Array, Array, Array]:
    """As known at each point: the level, the features, and the median time left on the warped clock."""
    process, first = versions.process, data.starts[data.owner]
    filtered, _ = versions.filter(data)
    pace = np.exp(versions.running(data, filtered).likeliest(versions.spread)[0])
    warped = filtered.level(pace, slice(None))[0]
    levels = process.level_warp.inverse(warped)[0]
    room = np.maximum(process.level_warp(np.array([limit])) - warped, 1e-9 * data.margin)
    rate = pace * process.rate
    left = (room + process.scale / 3) / rate / np.sqrt(1 + process.variance / (rate * room))
    ages = np.maximum(data.ages, 1e-100)
    so_far = np.maximum(levels - levels[first], 0.01 * data.margin) / np.maximum(ages - ages[first], 1e-100)
    return levels, np.log([np.maximum(limit - levels, 1e-9 * data.margin), so_far, ages]).T, left[0]
