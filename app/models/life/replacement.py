"""The cheapest age at which to replace, for any reliability function of a new unit.

cost rate(a) = [preventive·R(a) + corrective·(1 − R(a))] / ∫₀ᵃ R
"""

from dataclasses import dataclass

import numpy as np

from app.models.forecast import Array, Reliability

# A smaller saving than this is within the error of the integral, and no reason to stop a machine.
LEAST_SAVING = 1e-6
_SCAN = np.concatenate([[0.0], 2.0 ** np.arange(-60, 61)])
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(4)
_NODES, _WEIGHTS = np.append((_NODES + 1) / 2, 1.0), np.append(_WEIGHTS / 2, 0.0)
_ZOOM = np.linspace(0, 1, 33)


@dataclass(frozen=True)
class AgePolicy:
    """The best age to replace at, beside running to failure."""

    age: float | None
    """None where no age beats running to failure."""
    cost_rate: float
    """At that age, or of running to failure where there is none."""
    run_to_failure: float
    mean_life: float
    """Infinite if some units never fail."""
    ages: Array
    cost_rates: Array
    """The cost rate at each of `ages`, which are close together wherever reliability falls."""

    def curve(self, points: int = 60) -> tuple[Array, Array]:
        """Ages and cost rates to plot: even steps around the optimum, and the optimum itself."""
        middle = self.age or min(self.mean_life, float(self.ages[-1]) / 3)
        ages = middle * np.arange(points // 15, points + 1) / (points // 3)
        return ages, np.exp(np.interp(np.log(ages), np.log(self.ages), np.log(self.cost_rates + 1e-300)))


def _panels(reliability: Reliability, edges: Array) -> tuple[Array, Array]:
    """R at the end of each panel, and ∫R from the first edge to there, by Gauss–Legendre."""
    widths = edges[1:] - edges[:-1]
    values = reliability((edges[:-1, None] + widths[:, None] * _NODES).ravel()).reshape(len(widths), -1)
    return values[:, -1], (values @ _WEIGHTS * widths).cumsum()


def _edges(reliability: Reliability, scale: float) -> tuple[Array, bool]:
    """Ages from 0 to where reliability is spent, finer where it falls fast; and whether it ever is spent."""
    edges = scale * _SCAN
    values = reliability(edges)
    first = max(int((values < values[0] * (1 - 1e-11)).argmax()) - 5, 0)
    mass = edges * values
    last = len(edges) - int((mass[::-1] >= 1e-10 * mass.max()).argmax())
    spent = last < len(edges)
    edges, values = edges[first : last + 1].copy(), values[first : last + 1]
    edges[0] = 0.0
    for _ in range(6):
        # Even steps of log(−log R) suit every Weibull-like fall, however steep.
        level = np.log(-np.log(np.minimum(np.maximum(values, 1e-10), 1 - 1e-9)))
        steps = np.abs(level[1:] - level[:-1]) * np.where(level[1:] > -5, 6.0, 0.5)
        pieces = np.minimum(steps.astype(int) + 1, 32)
        if pieces.max() < 3:
            break
        places = np.concatenate([[0], pieces.cumsum()])
        edges = np.interp(np.arange(places[-1] + 1), places, edges)
        if len(edges) > 2000:
            break
        values = reliability(edges)
    return edges, spent


def mean_life(reliability: Reliability, scale: float) -> float:
    """∫R over all ages; infinite if it does not settle. `scale` is any plausible life."""
    edges, spent = _edges(reliability, scale)
    return float(_panels(reliability, edges)[1][-1]) if spent else np.inf


def optimal_age(reliability: Reliability, preventive: float, corrective: float, scale: float) -> AgePolicy:
    """Scan the cost over all ages, as it may have several dips, and zoom in on the lowest.

    `scale` is any plausible life: the scan spans eighteen decades on each side of it.
    """
    # Free planned work would put the optimum at age 0, where the cost rate is 0 / 0.
    preventive = max(preventive, 1e-9 * corrective)
    edges, spent = _edges(reliability, scale)
    survival, uptime = _panels(reliability, edges)
    uptime = np.maximum(uptime, 1e-200)
    ages, rates = edges[1:], (preventive * survival + corrective * (1 - survival)) / uptime
    mean = float(uptime[-1]) if spent else np.inf
    baseline = corrective / mean
    best = int(rates.argmin())
    if preventive >= corrective or not spent or best == len(ages) - 1:
        return AgePolicy(None, baseline, baseline, mean, ages, rates)
    start, end, before = edges[best], edges[best + 2], uptime[best - 1] if best else 0.0
    for _ in range(8):
        near = start + (end - start) * _ZOOM
        survival, added = _panels(reliability, near)
        costs = (preventive * survival + corrective * (1 - survival)) / np.maximum(before + added, 1e-200)
        low = min(max(int(costs.argmin()), 1), len(costs) - 2)
        start, end, before = near[low], near[low + 2], before + added[low - 1]
        left, middle, right = costs[low - 1 : low + 2].tolist()
        if max(left, right) - middle < 1e-7 * middle:
            break
    # A parabola through the last three points, unless they straddle a jump in reliability.
    bend = left - 2 * middle + right
    shift = min(max((left - right) / (2 * bend), -1.0), 1.0) if 0 < bend < 1e-6 * middle else 0.0
    age, rate = float(near[low + 1] + shift * (end - start) / 2), middle - (left - right) * shift / 4
    if rate >= baseline * (1 - LEAST_SAVING):
        return AgePolicy(None, baseline, baseline, mean, ages, rates)
    place = int(ages.searchsorted(age))
    ages = np.concatenate([ages[:place], [age], ages[place:]])
    return AgePolicy(age, rate, baseline, mean, ages, np.concatenate([rates[:place], [rate], rates[place:]]))
