"""A life as the regression and the bathtub forecaster see it: how far it had come by each reading."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from app.models.forecast import Array
from app.models.wear.constants import NEARLY_WORN, RECENT
from app.models.wear.filtering import run_filter, stack
from app.models.wear.likelihood import Draws
from app.models.wear.random_effect import Misfit
from app.models.wear.traces import Trace


@dataclass(frozen=True)
class Progress:
    """A trace, perhaps empty, with its filtered levels and its own level when new."""

    trace: Trace
    levels: Array
    start: float
    start_variance: float
    noise: float

    @cached_property
    def age(self) -> float:
        """At its last reading."""
        return float(self.trace.ages.max(initial=0.0))

    @property
    def level(self) -> float:
        """At its last reading."""
        return float(self.levels[-1]) if len(self.levels) else self.start

    def at(self, ages: Array) -> Array:
        """Its level at these ages."""
        return np.interp(ages, *self._from_new)

    @cached_property
    def _from_new(self) -> tuple[Array, Array]:
        return np.append(0.0, self.trace.ages), np.append(self.start, self.levels)

    def until(self, last: int) -> "Progress":
        """As it stood at this reading."""
        return replace(self, trace=self.trace.until(last), levels=self.levels[: last + 1])


def progress_of(traces: Sequence[Trace], typical: Draws, margin: float) -> list[Progress]:
    """Filter each trace under one draw, and carry its first readings back to age 0 at its own rate."""
    data, process = stack(traces, margin), typical.process
    filtered, noise = run_filter(data, process, typical.noise), float(typical.noise[0, 0])
    # Each level rests on the rate as it was known then, or a past life would seem to have foreseen its end.
    so_far = np.exp(Misfit(*map(data.running_totals, filtered.terms)).likeliest(typical.spread)[0])
    levels = process.level_warp.inverse(filtered.level(so_far, slice(None))[0])[0]
    effect = so_far[:, data.ends[data.owner]]
    gain = process.gain(np.zeros(1), data.ages * (data.past_onset(process.quiet) >= 0))
    back = process.level_warp.inverse(process.level_warp(data.levels) - effect * gain.mean)[0]
    drifted = (gain.variance + (0.1 * gain.mean) ** 2)[0] / process.level_warp.slope(data.smooth)[0] ** 2
    # The first few readings are averaged, for as long as their noise outweighs the wear.
    near = drifted <= drifted[data.starts][data.owner] + noise**2 / 10
    starts = data.totals(back * near) / data.totals(near)
    variances = drifted[data.starts] + noise**2 / data.totals(near) + (1e-7 * margin) ** 2
    each = zip(traces, np.split(levels, data.starts[1:]), starts.tolist(), variances.tolist(), strict=True)
    return [Progress(*own, noise) for own in each]


def age_at_level(trace: Trace, level: float) -> float:
    """When its smooth path reached a level, or would at its recent rate. Infinite if that is nil."""
    ages, levels = trace.ages, trace.smooth
    if levels.max() >= level:
        past = int(np.argmax(levels >= level))
        around = slice(max(past - 1, 0), past + 1)
        return float(np.interp(level, levels[around], ages[around]))
    gain = levels[-1] - np.interp((1 - RECENT) * ages[-1], ages, levels)
    return float(ages[-1] * (1 + RECENT * (level - levels[-1]) / gain)) if gain > 0 else np.inf


def nearly_worn(trace: Trace, limit: float) -> float:
    """The level from which the rest of its way is taken as seen."""
    return float(trace.smooth[0] + NEARLY_WORN * (limit - trace.smooth[0]))


def has_ended(trace: Trace, limit: float) -> bool:
    """Whether it wore from well short of the limit to it or nearly, with no work done on the way."""
    if trace.smooth[0] >= limit or trace.smooth[-1] < nearly_worn(trace, limit):
        return False
    end = age_at_level(trace, limit)
    return bool(trace.ages[1] < end < (1 + RECENT) * trace.ages[-1] and not trace.free[1:].any())


def ending_at(trace: Trace, age: float, limit: float) -> Trace:
    """With the limit reached at the age of a failure, if its readings do not show that end themselves."""
    if not len(trace) or age <= trace.ages[-1] or trace.smooth[-1] >= limit or has_ended(trace, limit):
        return trace
    ages, levels = np.append(trace.ages, age), np.append(trace.levels, limit)
    return replace(trace, ages=ages, levels=levels, free=np.append(trace.free, False))
