"""Readings that a unit's model did not expect: a lone spike at the end, a step, or a change of rate."""

from dataclasses import dataclass, replace

import numpy as np

from app.models.forecast import Array
from app.models.wear.constants import FEW_STEPS, JUMP, RATE_CHANGE, RATE_RATIO, RATE_SPREAD
from app.models.wear.filtering import stack
from app.models.wear.likelihood import Draws
from app.models.wear.traces import Trace


@dataclass(frozen=True)
class Anomalies:
    """What was out of the ordinary."""

    unconfirmed: bool = False
    """The last reading was set aside until another confirms it."""
    steps: tuple[tuple[float, float], ...] = ()
    """The age and size of each lasting step."""
    changed_at: float | None = None
    """The age from which it wears at another rate."""
    misfit: float = 0.0
    """Standard errors by which it wears faster than a model that gives it no random effect of its own."""


def examine(trace: Trace, draws: Draws, margin: float, *, confirmed: bool = False) -> tuple[Trace, Anomalies]:
    """The trace with whatever would mislead the filter taken out of the evidence, and what that was.

    A last reading that is `confirmed` is never set aside.
    """
    if not trace.steps:
        return trace, Anomalies()
    scores = _scores(trace, draws, margin)
    calm = np.abs(np.concatenate([[0.0], scores, [0.0]])) < JUMP / 2
    lone = (np.abs(scores) > JUMP) & calm[:-2] & calm[2:]
    doubtful = not confirmed and draws.noise.any() and len(trace) - (trace.anchor is not None) > 2
    unconfirmed = bool(lone[-1] and doubtful)
    sizes = np.diff(trace.levels, prepend=0.0)
    first = 1 if trace.anchor is None else 2
    steps = tuple(
        (float(trace.ages[at]), float(sizes[at])) for at in range(first, len(lone) - unconfirmed) if lone[at]
    )
    trace = replace(trace, free=trace.free | lone).until(len(trace) - 1 - unconfirmed)

    filtered, misfit = draws.filter(stack([trace], margin))
    if not draws.spread.any():
        faster = (misfit.b - misfit.a) / np.sqrt(misfit.a + 1e-300)
        return trace, Anomalies(unconfirmed, steps, misfit=float(faster[0, 0]))
    a, b, c = (term[0] for term in filtered.terms)
    if (at := _change(a, b, c, draws)) is None:
        return trace, Anomalies(unconfirmed, steps)
    since = replace(trace, free=trace.free | (np.arange(len(trace)) < at))
    return since, Anomalies(unconfirmed, steps, float(trace.ages[at - 1]))


def _scores(trace: Trace, draws: Draws, margin: float) -> Array:
    """Each change less the expected one, in standard deviations."""
    process, warp = draws.process, draws.process.level_warp
    gain = process.gain(trace.ages[:-1], trace.ages[1:])
    slope = warp.slope(trace.levels)[0]
    slope = np.maximum(slope[1:], slope[:-1])
    changes, expected = np.diff(warp(trace.levels).ravel()), gain.mean[0]
    spread, counted = float(draws.spread[0, 0]), ~trace.free[1:]
    wearing = np.arange(len(changes)) >= trace.onset(process.quiet)
    if spread and (usual := expected[:-1] @ (counted & wearing)[:-1]) > 0:
        earlier = changes[:-1] @ (counted & wearing)[:-1] / usual
        expected = expected * np.clip(earlier, np.exp(-4 * spread), np.exp(4 * spread))
    expected = np.where(wearing, expected, np.clip(changes, 0.0, np.abs(expected)))
    variance = (
        gain.variance[0]
        + (min(spread, RATE_SPREAD) * expected) ** 2
        + slope**2 * (2 * draws.noise[0, 0] ** 2 + (1e-3 * margin) ** 2)
    )
    variance[0] += (trace.anchor or 0.0) * slope[0] ** 2
    # A gamma process has a long upper tail: its large jumps are wear, not errors.
    deviation = np.sqrt(variance) + 2 * process.scale[0, 0] * (changes > expected)
    return np.append(0.0, (changes - expected) / deviation * counted)


def _change(a: Array, b: Array, c: Array, draws: Draws) -> int | None:
    """The point from which the rate differs most clearly from that before it, if it clearly does."""
    if len(a) < FEW_STEPS:
        return None
    a_before, b_before = np.cumsum(a)[2:-3] + 1e-300, np.cumsum(b)[2:-3]
    a_after, b_after = np.cumsum(a[::-1])[::-1][3:-2] + 1e-300, np.cumsum(b[::-1])[::-1][3:-2]
    before, after = b_before / a_before, b_after / a_after
    gained = (after - before) ** 2 / (1 / a_before + 1 / a_after)
    left = c.sum() - b_before * before - b_after * after
    # A run of large jumps is ordinary for a gamma process, so its score is held to a stricter standard.
    strictness = 2.0 if draws.process.shape_rate.any() else 1.0
    needed = RATE_CHANGE**2 * np.maximum(left / (len(a) - 3), 1.0) * strictness
    large = (after > RATE_RATIO * before) | ((after * RATE_RATIO < before) & (after > 0.1 * before))
    found = large & (gained > needed) & (after > 0)
    return int(np.argmax(gained * found)) + 3 if found.any() else None
