"""How much of a system's risk each of its parts accounts for."""

import numpy as np

from app.models.forecast import Array, at_least

SMALLEST = 1e-300


def risk_shares(own: Array, children: Array, needed: int) -> tuple[Array, Array]:
    """Shares for the reliabilities of a system's own models, and of children of which `needed` must work.

    In series each takes its part of the cumulative hazard, −ln R. Redundant children split theirs by how
    much the group would gain if each in turn could not fail. All are 0 where there is no risk.
    """
    group = float(at_least(needed, children[:, None])[0])
    weights = _hazard(children) if needed >= len(children) else _gains(children, needed)
    if not weights.sum():
        weights = 1 - children
    hazards = np.concatenate(
        [_hazard(own), _hazard(np.array([group])) * weights / max(weights.sum(), SMALLEST)]
    )
    shares = hazards / max(hazards.sum(), SMALLEST)
    return shares[: len(own)], shares[len(own) :]


def _hazard(reliability: Array) -> Array:
    return np.abs(np.log(np.clip(reliability, SMALLEST, 1)))


def _gains(children: Array, needed: int) -> Array:
    # Column j is the group with child j made perfect.
    perfected = np.where(np.eye(len(children), dtype=bool), 1.0, children[:, None])
    return np.maximum(at_least(needed, perfected) - at_least(needed, children[:, None]), 0)
