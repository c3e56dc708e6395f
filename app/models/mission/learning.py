"""Capacity states from downtimes, and pass rates from inspections."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import lsq_linear

from app.models.forecast import Array
from app.models.repairs.histories import History
from app.models.repairs.process import Process

_BINS = 20
_INSPECTIONS_FOR_A_TREND = 3


def capacity_states(downtimes: Array, capacity: float) -> tuple[Array, Array]:
    """Bin failures by the capacity that their downtime leaves in one unit of time: capacities and shares.

    A bin stands at the mean of its failures, so that binning changes no total.
    """
    left = np.maximum(1 - downtimes, 0)
    _, bins, counts = np.unique(np.floor(left * _BINS + 1e-9), return_inverse=True, return_counts=True)
    return capacity * np.round(np.bincount(bins, left) / counts, 12), counts / len(left)


def mean_failure_rates(process: Process, history: History, ages: Array) -> Array:
    """m = N / t of the cycle under way at each age. At an overhaul's age, that of the cycle it ends."""
    starts = np.unique([0, *history.overhauls])
    cycle = np.maximum(np.searchsorted(starts, ages) - 1, 0)
    running = np.maximum(ages - starts[cycle], 1e-6 * (history.end or 1.0))
    return process.accumulated(process.age_factor * starts[cycle], running, process.worsened(cycle)) / running


@dataclass(frozen=True)
class PassRates:
    """ρ = pass_rate − pass_rate_loss·m, with the standard error of each part that was learned."""

    pass_rate: float
    pass_rate_loss: float
    errors: dict[str, float]


def fit_pass_rates(
    rates: Array, inspected: Array, passed: Array, pass_rate: float | None, pass_rate_loss: float | None
) -> PassRates:
    """Least squares on each inspection's share passed, weighted by its pieces, within the model's bounds.

    `rates` are the mean failure rates m at the inspections. The loss stays 0 where they cannot show it.
    """
    unit = float(rates.max()) or 1.0
    varied = len(rates) >= _INSPECTIONS_FOR_A_TREND and np.ptp(rates) > 0.01 * unit
    shows_loss = varied if pass_rate is None else bool(rates.any())
    free = np.array([pass_rate is None, pass_rate_loss is None and shows_loss])
    values = np.array([pass_rate or 0.0, (pass_rate_loss or 0.0) * unit])
    if not free.any():
        return PassRates(float(values[0]), float(values[1]) / unit, {})

    root_weights = np.sqrt(inspected)
    design = np.column_stack([np.ones(len(rates)), -rates / unit]) * root_weights[:, None]
    target = passed / inspected * root_weights
    bounds = np.array([[0.001, 0.0], [1.0, np.inf]])[:, free]
    values[free] = lsq_linear(design[:, free], target - design @ values, bounds=bounds, method="bvls").x

    # Batches often scatter more than the binomial law says; never assume less.
    overall = (passed.sum() + 0.5) / (inspected.sum() + 1)
    scatter = ((target - design @ values) ** 2).sum() / max(len(rates) - free.sum(), 1)
    variances = max(scatter, overall * (1 - overall)) * np.diagonal(
        np.linalg.pinv(design[:, free].T @ design[:, free])
    )
    errors = np.sqrt(variances) / np.array([1, unit])[free]
    names = np.array(["pass_rate", "pass_rate_loss"])[free]
    return PassRates(
        float(values[0]), float(values[1]) / unit, dict(zip(names.tolist(), errors.tolist(), strict=True))
    )
