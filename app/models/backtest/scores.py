"""When a life really ended, and how often forecast intervals held that truth."""

import numpy as np
from scipy.optimize import isotonic_regression

from app.models.cycles import Cycles
from app.models.forecast import Array, Flags
from app.models.sensors.features import despiked

LOWER, UPPER = 0.05, 0.95


def coverage(reached: Array, failed: Flags, weight: Array) -> float | None:
    """The share of truths between the 5% and 95% points; None where lives cut short leave it open.

    `reached` is the forecast's failure probability by the end of each life. For a life cut short the truth
    lies above that, which is censoring on the probability scale: the product-limit estimate applies.
    """
    if not len(reached) or not failed.any():
        return None
    ranks = Cycles(np.zeros(len(reached)), reached, weight, failed)
    above_lower, above_upper = ranks.reaching(np.array([LOWER, np.nextafter(UPPER, 1)]))
    if reached.max() <= UPPER and above_upper > 0.1:
        return None
    return float(above_lower - above_upper)


def first_crossing(excess: Array) -> float | None:
    """Where, between readings counted from 0, a noisy rising level first reached 0.

    The best rising fit (isotonic regression) pools noise and lone spikes, and leaves clean data as it is.
    """
    steps = np.abs(np.diff(excess))
    noise = float(np.median(steps)) if len(steps) else 0.0
    level = isotonic_regression(despiked(excess, noise)).x
    if level[-1] < 0:
        return None
    first = int(np.argmax(level >= 0))
    return first - float(level[first] / (level[first] - level[first - 1])) if first else 0.0
