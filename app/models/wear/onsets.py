"""The flat healthy phase that some types go through before wear begins."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.special import log_ndtr, stdtrit

from app.models.forecast import Array
from app.models.wear.likelihood import log_normal
from app.models.wear.posterior import climb, draw, even_shares
from app.models.wear.traces import Trace, find_onset

PRICE = 3.0
"""The log likelihood that each unit's own onset must earn, being one more number fitted."""
QUANTILES = 512


def with_onsets(traces: Sequence[Trace]) -> list[Trace] | None:
    """With their onsets, if most that wear were flat first. A flat one's onset is its last age."""
    found = [find_onset(trace) for trace in traces]
    wearing = [onset for onset in found if onset is not None]
    if 2 * sum(onset > 0 for onset in wearing) <= len(wearing):
        return None
    pairs = zip(traces, found, strict=True)
    return [replace(trace, onset=float(trace.ages[-1]) if onset is None else onset) for trace, onset in pairs]


def quantiles(traces: Sequence[Trace]) -> Array:
    """Evenly spaced quantiles of a new unit's onset: lognormal, with still flat units censored."""
    flat = np.array([trace.onset >= trace.ages[-1] for trace in traces])
    # An onset of 0 means only that it came too early to be seen.
    logs = np.log([trace.onset or trace.ages[min(2, len(trace) - 1)] for trace in traces])

    def log_posterior(points: Array) -> Array:
        scores = (logs - points[:, :1]) / np.exp(points[:, 1:])
        each = np.where(flat, log_ndtr(-scores), -(scores**2) / 2 - points[:, 1:])
        return np.asarray(each.sum(axis=1) + log_normal(points[:, 1], np.log(0.4), 0.7))

    points = draw(log_posterior, climb(log_posterior, np.array([logs.mean(), np.log(0.4)])))
    scores = stdtrit(30, even_shares(QUANTILES // 8, 1)[:, 0])
    mixed = np.exp(points[:, :1] + np.exp(points[:, 1:]) * scores)
    return np.quantile(mixed, even_shares(QUANTILES, 1)[:, 0])


def not_before(table: Array, age: float, shares: Array) -> Array:
    """Quantiles of the onset of a unit that was still flat at this age."""
    later = table[table > age]
    if len(later) < 8:
        # It has outlasted nearly all of its type, whose record now says little: any day may be the day.
        return age + np.std(np.log(table)) * age * -np.log1p(-shares) / 2
    return np.quantile(np.append(age, later) if age > table[0] else later, shares)
