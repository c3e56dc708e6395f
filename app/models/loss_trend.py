"""The straight-line trend of an assembly's loss, and when it reaches a level."""

from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit

from app.models.forecast import Array

FEWEST_POINTS = 3
_FEWEST_AFTER_CUT = 5
_CLEAR_OF_NOISE = 5


@dataclass(frozen=True)
class Trend:
    """loss = level + rate·time, with time 0 now."""

    level: float
    rate: float
    rising: bool
    """Whether the rate is above zero with 95% confidence."""

    def time_to(self, loss: float) -> float | None:
        """The time until the line reaches a loss; None unless it is clearly rising."""
        return max((loss - self.level) / self.rate, 0.0) if self.rising else None


def fit_trend(times: Array, losses: Array) -> Trend | None:
    """The least-squares line through the latest stretch that is straight. Times rise, and end by 0."""
    noise = _noise(losses)
    start = _after_last_fall(losses, noise)
    times, losses = times[start:], losses[start:]
    if len(np.unique(times)) < FEWEST_POINTS:
        return None
    # A long quiet spell would hide a recent climb, so drop the oldest third while the path is bent.
    while len(np.unique(times[len(times) // 3 :])) >= _FEWEST_AFTER_CUT and _is_bent(times, losses):
        times, losses = times[len(times) // 3 :], losses[len(losses) // 3 :]
    fitted, rate, error = _top_term(times, losses, degree=1)
    rate /= float(np.ptp(times))
    error /= float(np.ptp(times))
    rising = rate > stdtrit(len(times) - 2, 0.95) * error
    # After a sudden rise the line lags behind, and would promise time that is not there.
    last = losses[-1] if losses[-1] - fitted[-1] > _CLEAR_OF_NOISE * noise else fitted[-1]
    return Trend(level=float(last - rate * times[-1]), rate=rate, rising=bool(rising))


def _noise(losses: Array) -> float:
    """The scatter of one loss, from the median size of its steps, which jumps do not inflate."""
    steps = np.diff(losses)
    return float(np.median(np.abs(steps - np.median(steps)))) / (0.6745 * np.sqrt(2)) if len(steps) else 0.0


def _after_last_fall(losses: Array, noise: float) -> int:
    """Where the path starts afresh after a lasting fall, such as an adjustment that nobody logged."""
    least = max(_CLEAR_OF_NOISE * noise, float(np.ptp(losses)) / 4)
    for start in np.flatnonzero(np.diff(losses) < -least)[::-1] + 1:
        if np.median(losses[max(start - 3, 0) : start]) - np.median(losses[start : start + 3]) > least:
            return int(start)
    return 0


def _is_bent(times: Array, losses: Array) -> bool:
    _, curvature, error = _top_term(times, losses, degree=2)
    return bool(abs(curvature) > stdtrit(len(times) - 3, 0.999) * error)


def _top_term(times: Array, losses: Array, degree: int) -> tuple[Array, float, float]:
    """A polynomial's fitted values, and its highest coefficient with its error, over a time span of 1."""
    design = np.vander((times - times.mean()) / np.ptp(times), degree + 1)
    inverse = np.linalg.pinv(design)
    coefficients = inverse @ losses
    fitted = design @ coefficients
    scatter = np.sqrt(np.sum((losses - fitted) ** 2) / (len(times) - degree - 1))
    # The floor keeps rounding error in a constant series from passing for a trend.
    scatter = max(scatter, 1e-10 * np.abs(losses).max())
    return fitted, float(coefficients[0]), float(scatter * np.linalg.norm(inverse[0]))
