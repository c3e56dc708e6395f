"""The cycle of a unit that is watched all the time, ordered at level M and replaced a lead time ℓ later.

With T the time from M to the limit, it ends in failure with chance P(T ≤ ℓ) and lasts
E(time to M) + E min(T, ℓ). A gamma process jumps past M, and T starts from where it lands.
"""

import numpy as np
from scipy.special import exp1, ndtri

from app.models.forecast import Array
from app.models.wear.outlook import Outlook
from app.models.wear.passage import TINY, Gain
from app.models.wear.posterior import even_shares
from app.models.wear.process import column

_HERMITE = [(1 / 6, column(-(3**0.5))), (4 / 6, column(0)), (1 / 6, column(3**0.5))]
_LEGENDRE = {nodes: np.polynomial.legendre.leggauss(nodes) for nodes in (2, 4, 6)}
_SLICES = np.linspace(0, 1, 8) ** 1.5


def cycle(new: Outlook, levels: Array, lead_time: Array, longest: float) -> tuple[Array, Array]:
    """For each level M, the chance that a cycle ends in failure, and its mean length, none over `longest`.

    Each draw may have a row of levels and a lead time of its own.
    """
    process = new.process
    start, end = process.level_warp(levels), process.level_warp(np.array([new.limit]))
    typical = process.gain(np.zeros(1), np.array([new.usual_life]))
    overshoot, way = typical.overshoot, np.maximum(start - new.level, TINY)
    mean = way + overshoot
    arrivals = [(1.0, mean)]
    if not process.steady:
        # Measured in mean wear, the passage time has this mean and variance; it is close to lognormal.
        variation = way * typical.variance / np.maximum(typical.mean, TINY) / mean**2
        width = np.sqrt(np.log1p(np.minimum(variation, 4)))
        own = [(1.0, ndtri(even_shares(len(new.weights), 9)[:, 8:]))]
        nodes = own if new.sampled else _HERMITE
        arrivals = [(share, mean * np.exp(score * width - width**2 / 2)) for share, score in nodes]
    failure, length = np.zeros((2, levels.shape[-1]))
    for share, worn in arrivals:
        age = np.minimum(process.age_at(worn), longest)
        gain, room = process.gain(age, age + lead_time), end - start
        lasts = _survival_after_overshoot(gain, room, overshoot)
        waited = lead_time * share_survived(
            gain, np.maximum(room - overshoot, room / 2), 2 if new.sampled else 6
        )
        failure += share * new.weights @ (1 - lasts)
        length += share * new.weights @ (age + waited)
    return failure, length


def share_survived(gain: Gain, room: Array, nodes: int) -> Array:
    """E min(T, t) / t, where the gain is that of a time t and T is its first passage of `room`."""
    if gain.has_both_parts:
        # Only the timing of a failure rests on this, so a Wiener process with the same moments will do.
        gain = Gain(gain.mean, gain.variance, np.zeros(1), np.zeros(1))
    mean = np.maximum(gain.mean, TINY)
    # The survival curve is integrated only where it falls, however small a part of the time that is.
    width = np.sqrt(np.log1p(np.minimum(gain.variance / mean / np.maximum(room, TINY), 1e6)))
    middle = np.minimum(np.maximum(room, 0.0) / mean, 1e100)
    first = np.minimum(middle * np.maximum(1 - 4 * width, 0.0), 1.0)
    last = np.minimum((middle + 5 * gain.scale / mean) * np.exp(4 * width), 1.0)
    total = first
    for node, weight in zip(*_LEGENDRE[nodes], strict=True):
        root = (node + 1) / 2
        part = first + (last - first) * root**2
        so_far = Gain(gain.centre * part, gain.scatter * part, gain.shape * part, gain.scale)
        total = total + weight * root * (last - first) * so_far.stays_below(room)
    return np.asarray(total)


def _survival_after_overshoot(gain: Gain, room: Array, overshoot: Array) -> Array:
    """A jump of scale β lands u past the level with density E₁(u / β) / β; a Wiener part creeps over."""
    if not overshoot.any():
        return gain.stays_below(room)
    scale = gain.scale + TINY
    edges = np.maximum(np.minimum(room / scale, 10.0) * _SLICES[:, None, None], 1e-12)
    beyond = np.exp(-edges) - edges * exp1(edges)
    moment_beyond = (np.exp(-edges) + edges * beyond) / 2
    shares = -np.diff(beyond, axis=0)
    landings = -np.diff(moment_beyond, axis=0) / np.maximum(shares, 1e-12)
    shares[-1] += np.where(room > 10 * scale, beyond[-1], 0.0)
    after_jump = np.sum(shares * gain.stays_below(room - scale * landings), axis=0)
    if not gain.scatter.any():
        return np.asarray(after_jump)
    jumped = np.minimum(2 * overshoot / scale, 1.0)
    return np.asarray(jumped * after_jump + (1 - jumped) * gain.stays_below(room))
