"""Follow a line's reliability over time."""

from itertools import pairwise

import numpy as np
from scipy.optimize import brentq

from app.models.product.line import Line, Snapshot

_EVEN_POINTS = 11
_EXTRA_POINTS = 12
_SMOOTH_ENOUGH = 0.04
_HORIZONS_SEARCHED = (2, 4, 16, 64, 256, 1024)


def trace(line: Line, horizon: float) -> dict[float, Snapshot]:
    """Snapshots in order of time: evenly spread, then added wherever the reliability falls fastest."""
    found = {time: line.at(time) for time in np.linspace(0, horizon, _EVEN_POINTS).tolist()}
    for _ in range(_EXTRA_POINTS):
        drop, start, end = max(
            (abs(found[start].reliability - found[end].reliability), start, end)
            for start, end in pairwise(sorted(found))
        )
        if drop < _SMOOTH_ENOUGH:
            break
        found[(start + end) / 2] = line.at((start + end) / 2)
    return dict(sorted(found.items()))


def time_below(line: Line, traced: dict[float, Snapshot], target: float) -> float | None:
    """When the reliability first falls below the target; None if not within a thousand horizons."""
    known = {time: snapshot.reliability for time, snapshot in traced.items()}

    def excess(time: float) -> float:
        if time not in known:
            known[time] = line.at(time).reliability
        return known[time] - target

    if excess(0.0) < 0:
        return 0.0
    for start, end in pairwise([*traced, *(max(traced) * factor for factor in _HORIZONS_SEARCHED)]):
        if excess(end) < 0:
            return float(brentq(excess, start, end, xtol=1e-300, rtol=1e-3, maxiter=40, disp=False))
    return None
