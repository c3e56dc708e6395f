"""A lower bound on a large problem, and a plan near it, by Lagrangian relaxation (Fisher 1981).

Split each set-up among its jobs as v ≥ 0 with Σ_j v[j, s, w] ≤ setup[s, w], and price a crew's hour at λ ≥ 0.
Every job then chooses alone, and for any such v and λ no plan costs less than

    Σ_j min_w (cost[j, w] + standing[j, w]·Σ_s v[j, s, w] + hours[j]·λ[c(j), w]) − Σ λ·capacity.

They are found by scaling steps on the same function with min softened to a temperature that falls. That comes
close to the linear program's bound, in a small part of the time that the simplex method takes.
"""

import numpy as np
from scipy import sparse
from scipy.special import log_softmax

from app.models.forecast import Array, Indices
from app.models.schedule.problem import Problem

STEPS = 300
COOLING = 2000
"""The temperature falls by this factor from the size of a usual cost."""
_TINY = 1e-12


def relax(problem: Problem) -> tuple[float, Indices]:
    """The bound, and each job's column under its prices, which may overfill a crew."""
    jobs = np.concatenate([np.empty(0, np.intp), *problem.members])
    setups = np.repeat(np.arange(len(problem.members)), [len(each) for each in problem.members]).astype(
        np.intp
    )
    by_job, by_setup = _summing(jobs, len(problem.costs)), _summing(setups, len(problem.members))
    by_crew = (_summing(problem.crews, len(problem.capacities)) * problem.hours).tocsr()
    limited = np.isfinite(problem.capacities)
    capacities = np.where(limited, problem.capacities, 0.0)
    longest = problem.hours.max(initial=0) or 1.0
    shares, prices = np.zeros((len(jobs), limited.shape[1])), np.zeros(limited.shape)

    steps = np.abs(np.diff(np.where(np.isfinite(problem.costs), problem.costs, 0.0)))
    usual = max(float(np.median(steps)), problem.setups.mean() if problem.members else 0.0, _TINY)
    best = -np.inf, problem.costs.argmin(axis=1)
    for temperature in np.geomspace(usual, usual / COOLING, STEPS):
        priced = problem.costs + problem.standing * (by_job @ shares) + by_crew.T @ prices
        if (bound := float(priced.min(axis=1).sum() - (prices * capacities).sum())) > best[0]:
            best = bound, priced.argmin(axis=1)
        logs = np.maximum(log_softmax(-priced / temperature, axis=1), -30.0)
        # The likelier a job is in a window, the more of its set-up it bears; the fuller a crew, the dearer.
        wanted = shares + temperature / 2 * (logs + np.log(problem.standing + _TINY))[jobs]
        shares = _split(wanted, problem.setups, setups, by_setup)
        overload = np.log((by_crew @ np.exp(logs) + _TINY) / (capacities + _TINY))
        prices = np.where(limited, np.maximum(prices + temperature / longest * overload, 0.0), 0.0)
    return best


def _split(wanted: Array, totals: Array, groups: Indices, summing: sparse.csr_array) -> Array:
    """The nearest shares ≥ 0 that add up to each group's total (Michelot 1986), or less if cut short."""
    kept = np.ones(wanted.shape)
    for _ in range(4):
        level = (summing @ (wanted * kept) - totals) / np.maximum(summing @ kept, 1)
        shares = np.maximum(wanted - level[groups], 0.0)
        kept = (shares > 0).astype(float)
    return shares * np.minimum(totals / (summing @ shares + _TINY), 1.0)[groups]


def _summing(groups: Indices, count: int) -> sparse.csr_array:
    """The matrix that adds up the rows of each group."""
    return sparse.csr_array((np.ones(len(groups)), (groups, np.arange(len(groups)))), (count, len(groups)))
