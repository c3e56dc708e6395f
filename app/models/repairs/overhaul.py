"""The running time between overhauls that costs least in repairs and overhauls."""

from dataclasses import dataclass, replace

import numpy as np

from app.models.forecast import Array, time_to_probability
from app.models.repairs.process import Process, State

IDEAL_INTERVALS = 5
"""The default planning period, in intervals that would be best if overhauls made it new."""
_MOST_CYCLES = 100


@dataclass(frozen=True)
class OverhaulPolicy:
    """The best interval and what it costs, beside never overhauling."""

    interval: float | None
    """None where none beats never overhauling."""
    cost_rate: float
    run_to_failure: float
    period: float
    intervals: Array
    cost_rates: Array


def cost_rates(
    process: Process, state: State, intervals: Array, period: float, preventive: float, corrective: float
) -> Array:
    """preventive / T + corrective·Σ wₖ·Nₖ / period, where wₖ is the share of cycle k inside the period.

    If overhauls make it new, all Nₖ are equal and this is the long-run rate (preventive + corrective·N) / T.
    """
    if process.overhauls_renew:
        return (preventive + corrective * process.expected_failures(state, intervals)) / intervals
    cycles = period / intervals
    failures = process.failures_by_cycle(state, intervals, np.ceil(cycles))
    shares = np.clip(cycles - np.arange(len(failures))[:, None], 0, 1)
    return preventive / intervals + corrective * (shares * failures).sum(axis=0) / period


def ideal_interval(process: Process, preventive: float, corrective: float) -> float | None:
    """The best interval if overhauls made it new, or None if longer is always cheaper."""
    perfect = replace(process, age_factor=0.0, hazard_factor=1.0)
    median = time_to_probability(perfect.reliability(State()), 0.5, 1.0)
    median = median or time_to_probability(perfect.reliability(State()), 0.5, 1e20)
    if not median:
        return None
    intervals = median * np.geomspace(1e-6, 1e4, 61)
    best = _scan(replace(perfect, model="minimal"), State(), intervals, 0, preventive, corrective)[0]
    if best is None or process.model == "minimal":
        return best
    # Repairs that remove age only lengthen the interval, so the cheap answer narrows the costly search.
    return _scan(perfect, State(), best * np.geomspace(0.5, 30, 25), 0, preventive, corrective)[0]


def best_overhaul(
    process: Process, state: State, period: float, shortest: float, preventive: float, corrective: float
) -> OverhaulPolicy:
    """Compare intervals over a period that starts where the present cycle did."""
    start = replace(state, gained=0.0, running=0.0)
    if not process.overhauls_renew:
        shortest = max(shortest, period / _MOST_CYCLES)
    intervals = np.geomspace(min(shortest, period / 10), period, 41 if process.model == "minimal" else 21)
    best, rate, rates = _scan(process, start, intervals, period, preventive, corrective)
    never = corrective * float(process.expected_failures(start, np.array([period]))[0]) / period
    pays = best is not None and rate < never
    return OverhaulPolicy(best if pays else None, rate if pays else never, never, period, intervals, rates)


def _scan(
    process: Process, state: State, intervals: Array, period: float, preventive: float, corrective: float
) -> tuple[float | None, float, Array]:
    """The cheapest interval (None if it is the last), its cost rate, and the rates of those scanned."""
    costs = scanned = cost_rates(process, state, intervals, period, preventive, corrective)
    if costs[-1] <= costs.min() * (1 + 1e-9):
        return None, float(costs[-1]), scanned
    # Simulated rates are costly, and too noisy to reward a closer look.
    for _ in range(4 if process.model == "minimal" else 2):
        best = int(costs.argmin())
        intervals = np.geomspace(intervals[max(best - 1, 0)], intervals[min(best + 1, len(costs) - 1)], 13)
        costs = cost_rates(process, state, intervals, period, preventive, corrective)
    return float(intervals[costs.argmin()]), float(costs.min()), scanned
