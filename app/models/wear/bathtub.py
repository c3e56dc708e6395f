"""The time left under a prior on whole wear curves, which needs no life to have ended.

At the share u of its life a unit has gone this share of the way to its limit:

    g(u) = w₁·(1 − e^(−k·u)) / (1 − e^(−k))  +  w₂·u  +  w₃·wear_out(u),      w₁ + w₂ + w₃ = 1

These are tribology's run-in, steady wear and wear-out, and any of them may be absent. Wear-out takes the
last share s of life, as a ramp or as an exponential. The moment of asking may be anywhere in the life, with
density ∝ u^(HAZARD − 1), after Gott (1993). So a flat unit has a hazard of about 1 / age, and a slow start is
no promise. Readings weigh each pair of a curve and a u, by their gains as shares of the distance left, and

    time left = age·(1 − u) / u

Peers tell of the curve, and of the type's life L, around which a unit's is log-t. That prior then holds
for L, beyond the greatest age seen. For an unread unit, a life that n peers have outlived keeps the share
PRIOR_LIVES / (PRIOR_LIVES + n) of its weight, as under a Dirichlet process. With readings, that would explain
fast wear away as run-in.
"""

from collections.abc import Sequence
from functools import cache, cached_property

import numpy as np
from scipy.special import expit, logit, ndtr, ndtri, stdtr

from app.models.forecast import Array
from app.models.wear import constants as c
from app.models.wear.posterior import even_shares
from app.models.wear.progress import Progress

_ODDS = np.linspace(-8, 6, 101)  # The log odds of u.
_FINE = np.linspace(-14, 7, 421)
_TIMES = np.linspace(-9, 11, 401)  # The log of the time left, over the age.
_LIVES = np.linspace(-5, 8, 66)  # The log of the type's life, over the greatest age seen.
_STRETCHES = np.array([0.04, 0.2, 0.4, 0.6, 0.78, 0.9, 0.97])


@cache
def _way_left() -> Array:
    """1 − g(u), by the log odds of u and by curve."""
    shares, u = even_shares(256, 10).T, expit(_FINE)[:, None]
    weights = ndtri(shares[:3]) ** 2 * (shares[3:6] < np.array(c.STAGE_CHANCES)[:, None])
    weights[1] += ~weights.any(axis=0)
    rate, share = (
        low * (high / low) ** own
        for (low, high), own in ((c.RUN_IN_RATE, shares[6]), (c.WEAR_OUT_SHARE, shares[7]))
    )
    ramp = np.maximum(1 - (1 - u) / share, 0.0) ** (1 + shares[8])
    wear_out = np.where(shares[9] < 0.5, ramp, np.expm1(2 * u / share) / np.expm1(2 / share))
    gone = weights[0] * np.expm1(-rate * u) / np.expm1(-rate) + weights[1] * u + weights[2] * wear_out
    return np.asarray(np.maximum(1 - gone / weights.sum(axis=0), 1e-9), dtype=np.float32)


@cache
def _below() -> Array:
    """The chance that the time left is below each of _TIMES, by u."""
    return np.asarray(stdtr(2 * c.TAIL_FREEDOM, (_TIMES[:, None] + _ODDS) / c.FUTURE_SPREAD))


def _left_at(u: Array) -> Array:
    place = np.interp(logit(u), _FINE, np.arange(len(_FINE)) * (1 - 1e-9))
    below, table = place.astype(int), _way_left()
    found = table.take(below, axis=0)
    return found + (place - below)[..., None].astype(np.float32) * (table.take(below + 1, axis=0) - found)


def _likelihood(life: Progress, limit: float) -> Array:
    """Of its mean gains from one stretch of its readings to the next, by u and by curve."""
    trace, now = life.trace, _left_at(expit(_ODDS))
    if not trace.steps:
        return np.ones(now.shape)
    left = max(limit - life.level, 1e-3 * abs(limit - life.start))
    levels = np.cumsum(np.diff(trace.levels, prepend=trace.levels[0]) * ~trace.free) / left
    places = np.round((trace.ages - trace.ages[0]) / np.ptp(trace.ages), 9)
    stretch = np.unique(np.searchsorted(_STRETCHES, places), return_inverse=True)[1]
    counts = np.bincount(stretch)
    ages, levels = (np.bincount(stretch, each) / counts for each in (trace.ages / life.age, levels))
    gains = np.diff(levels)
    # No curve falls, so falls measure how much the level merely wanders.
    wander = 2 * np.sum(np.minimum(gains, 0.0) ** 2) + (c.DISCREPANCY / 2 * np.ptp(levels)) ** 2
    noise = (life.noise / left) ** 2 * (1 / counts[1:] + 1 / counts[:-1]) + (c.NEGLIGIBLE / 10) ** 2
    scatter = (noise + wander * np.diff(ages) / np.ptp(ages)).astype(np.float32)[:, None, None]
    on_curves = _left_at(ages[:, None] * expit(_ODDS))
    expected = (on_curves[:-1] - on_curves[1:]) / now
    variance = scatter + (c.DISCREPANCY * expected) ** 2
    widened = variance + (gains.astype(np.float32)[:, None, None] - expected) ** 2 / c.TAIL_FREEDOM
    # Student's density, with its two powers of the variance taken together.
    logs = c.TAIL_FREEDOM * np.log(variance).sum(axis=0) - (c.TAIL_FREEDOM + 1) * np.log(widened).sum(axis=0)
    return np.exp((logs - logs.max()) / 2, dtype=float)


class Bathtub:
    """A type's lives, as evidence on its curve and its life. `spread` is that of its log rates."""

    def __init__(self, peers: Sequence[Progress], limit: float, spread: float) -> None:
        self.limit, self.spread = limit, min(float(np.hypot(spread, c.DISCREPANCY)), 1.0)
        self.oldest = max(peer.age for peer in peers)
        self._lives = peers
        self._messages: dict[int, Array] = {}

    @cached_property
    def peers(self) -> list[Progress]:
        """Less the last readings of an ended life, which leave no distance to measure gains by."""
        limit, lives = self.limit, self._lives
        lasts = [np.flatnonzero(peer.levels < limit - 0.05 * (limit - peer.start)) for peer in lives]
        return [peer.until(int(at[-1])) for peer, at in zip(lives, lasts, strict=True) if len(at) > 1]

    @cached_property
    def _leaders(self) -> list[list[int]]:
        """The oldest peers and the most worn, with one to spare for the unit itself."""
        keys = np.array([(-peer.age, peer.start - peer.level) for peer in self.peers]).reshape(-1, 2)
        return list(np.argsort(keys, axis=0, kind="stable")[: c.LEADERS + 1].T.tolist())

    def log_quantiles(self, life: Progress, scores: Array) -> Array:
        """Of the time left after its last reading, at these normal scores."""
        others = ([at for at in row if self.peers[at].trace.name != life.trace.name] for row in self._leaders)
        heard = sorted({at for row in others for at in row[: c.LEADERS]})
        prior = expit(_ODDS)[:, None] ** c.HAZARD
        age = max(life.age, c.NEGLIGIBLE * self.oldest)
        if heard:
            logs = (
                sum(map(self._message, heard)) * min(c.PEERS_WORTH / len(heard), 1.0)
                - c.HAZARD * np.maximum(_LIVES, 0)[:, None]
            )
            prior = self._kernel(age) @ _or_any_curve(np.exp(logs - logs.max()))
        mass = (_likelihood(life, self.limit) * prior).sum(axis=1) * expit(-_ODDS) + 1e-300
        below = _below() @ mass
        if not life.trace.steps:
            # Last, or the scatter of the future would spread long lives back over the ages seen to be safe.
            survivors = np.sort([peer.age for peer in self._lives if peer.level < self.limit])
            outlived = len(survivors) - survivors.searchsorted(age * (1 + np.exp(_TIMES)))
            below = np.cumsum(np.diff(below, prepend=0.0) * c.PRIOR_LIVES / (c.PRIOR_LIVES + outlived))
        return np.log(age) + np.interp(ndtr(scores), below / below[-1], _TIMES)

    def _kernel(self, age: float) -> Array:
        """The density of a unit's log life, by its u at this age and by the type's life."""
        apart = (np.log(age / self.oldest / expit(_ODDS))[:, None] - _LIVES) / self.spread
        return np.asarray((1 + apart**2 / c.TAIL_FREEDOM) ** (-(c.TAIL_FREEDOM + 1) / 2))

    def _message(self, at: int) -> Array:
        """A peer's log likelihood, by the type's life and by curve."""
        if at not in self._messages:
            peer = self.peers[at]
            by_life = self._kernel(peer.age).T * expit(-_ODDS)
            self._messages[at] = np.log(_or_any_curve(by_life @ _likelihood(peer, self.limit)) + 1e-300)
        return self._messages[at]


def _or_any_curve(by_curve: Array) -> Array:
    return np.asarray((1 - c.OWN_SHAPE) * by_curve + c.OWN_SHAPE * by_curve.mean(axis=1, keepdims=True))
