"""What a plant's practice and an advised policy cost under the same draws of a failure model."""

import numpy as np

from app.models.cycles import Cycles
from app.models.forecast import Array, Flags
from app.models.life.distributions import Distribution
from app.models.life.lifetimes import Lifetimes
from app.models.repairs.histories import Model

DRAWS = 400
REACH = 1.5
"""A policy is followed to this many times the oldest age seen, where the work is then taken to be done."""
_PATHS = 8
_STEPS = 512
_MOST_FAILURES = 300


def practice(planned: Lifetimes) -> tuple[Array, Array]:
    """The ages of planned work, and draws of the share of units that it spares until after each.

    This is the product-limit estimate with failures censored, under the Bayesian bootstrap (Rubin 1981).
    """
    step = planned.oldest / 2000
    ends = np.ceil(planned.age / step - 1e-6) * step
    ages, done = np.unique(ends[planned.failed], return_counts=True)
    left = Cycles(planned.entry, ends, planned.count, planned.failed).at_risk(ages) - done
    taken = np.random.default_rng(0).beta(done, np.maximum(left, 1e-9), (DRAWS, len(ages)))
    return ages, np.asarray(np.cumprod(1 - taken, axis=1), dtype=float)


def renewal_rate(
    life: Distribution,
    ages: Array,
    spared: Array,
    reach: float,
    preventive: float,
    corrective: float,
    runs: Array,
    rest: float,
) -> Array:
    """[preventive + (corrective − preventive)·∫G dF] / ∫G·R for each draw, up to the age `reach`.

    G, the share that planned work has spared, steps down to a column of `spared` at each of `ages`.
    That is the long-run rate. With `runs`, each of which starts new and ends in a free renewal, it holds only
    for the usage `rest`, and the rate is that of all together.
    """
    grid = np.union1d(reach * np.linspace(0, 1, 400) ** 2, ages[ages < reach])
    share = np.column_stack([np.ones(len(spared)), spared])[:, ages.searchsorted(grid[:-1], side="right")]
    reliability = np.atleast_2d(life.reliability(grid))
    ended = np.where(grid[1:] < reach, 1 - share * reliability[:, 1:], 1.0)
    cost = preventive * ended + (corrective - preventive) * np.cumsum(share * -np.diff(reliability), axis=1)
    uptime = np.cumsum(share * (reliability[:, 1:] + reliability[:, :-1]) / 2 * np.diff(grid), axis=1)
    rate: Array = cost[:, -1] / uptime[:, -1]
    if len(runs):
        rate = (_cost_of_runs(grid, cost, uptime, runs) + rate * rest) / (runs.sum() + rest)
    return rate


def _cost_of_runs(grid: Array, cost: Array, uptime: Array, runs: Array) -> Array:
    """Σ C(run) for each draw, where C = K + C∗dH is the renewal-reward equation.

    K is the first cycle's expected `cost` by each age, and `uptime` is ∫(1 − H). With S the mean of 1 − H in
    each step of a lattice, C(z) = K(z) / [(1 − z)·S(z)], and a cycle keeps its mean length at any step.
    The series are divided by FFT, on a circle of radius below 1 so that they do not wrap around.
    """
    lattice, step = np.linspace(0, runs.max(), _STEPS + 1, retstep=True)
    damping = 1e-4 ** (np.arange(_STEPS) / _STEPS)
    paid, surviving = (
        np.fft.rfft(np.diff(_along(grid, each, lattice)) * damping, 2 * _STEPS)
        for each in (cost, uptime / step)
    )
    gained = np.fft.irfft(paid / surviving)[:, :_STEPS] / damping
    return np.asarray(_along(lattice, gained.cumsum(axis=1).cumsum(axis=1), runs).sum(axis=1))


def _along(grid: Array, rows: Array, points: Array) -> Array:
    """Interpolate rows that are 0 at the grid's first point, given at the others, and level beyond."""
    place, rows = np.interp(points, grid, np.arange(len(grid))), np.pad(rows, ((0, 0), (1, 0)))
    below, above = rows[:, np.floor(place).astype(int)], rows[:, np.ceil(place).astype(int)]
    return np.asarray(below + (above - below) * (place % 1))


def whole_cycles(overhauls: Array, entry: float, end: float) -> tuple[float, float]:
    """A stretch moved back to begin and end at overhauls, since an unfinished cycle has not paid for its own.

    A last run that is longer than every cycle before it is the practice itself, and stays.
    """
    if not (overhauls > entry).any():
        return entry, end
    cycles = np.diff(overhauls, prepend=0.0)
    first = float(overhauls[overhauls <= entry].max(initial=0.0))
    return first, float(overhauls[-1]) if end - overhauls[-1] <= 1.001 * cycles.max() else end


def failures_between(
    values: dict[str, Array], model: Model, overhauls: Array, entry: float, end: float
) -> Array:
    """For each draw of a repair process, the failures expected between two ages, under these overhauls.

    Hazard is summed along simulated paths. Under minimal repair a failure changes nothing, so that is exact.
    """
    paths = 1 if model == "minimal" else _PATHS
    names = "shape", "scale", "age_removed", "age_factor", "hazard_factor"
    shape, scale, removed, kept, worse = (np.repeat(values[name].ravel(), paths) for name in names)
    carried, gained, since, total = np.zeros((4, len(shape)))
    multiplier, start, random = np.ones(len(shape)), 0.0, np.random.default_rng(0)
    for stop in np.union1d(overhauls[overhauls < end], [entry, end]):
        left = np.full(len(shape), stop - start)
        for failure in range(_MOST_FAILURES, -1, -1):
            age, run = carried + gained, left
            with np.errstate(over="ignore", invalid="ignore"):
                so_far = (age / scale) ** shape
                if model != "minimal" and failure:
                    shock = random.exponential(size=len(shape)) / multiplier
                    run = np.fmin(np.maximum(scale * (so_far + shock) ** (1 / shape) - age, 0), left)
                if start >= entry:
                    total += np.fmin(multiplier * (((age + run) / scale) ** shape - so_far), 1e12)
            fails, left = run < left, left - run
            gained, since = gained + run, since + run
            gained -= fails * removed * (since if model == "kijima_1" else gained)
            since *= ~fails
            if not fails.any():
                break
        if stop in overhauls:
            carried, multiplier = carried + kept * gained, np.minimum(multiplier * worse, 1e100)
            gained, since = np.zeros((2, len(shape)))
        start = stop
    return total.reshape(-1, paths).mean(axis=1)


def monitored_rates(
    advised: float, lengths: Array, failed: Flags, preventive: Array, corrective: Array
) -> tuple[Array, Array]:
    """Draws of the practised rate, by the Bayesian bootstrap of ended lives, and of a model's `advised` one.

    Shorter lives make both dearer. And n lives cannot rule out that a threshold misses a share of failures
    which its model does not foresee: that share is drawn from Jeffreys' Beta(½, n + ½).
    """
    random = np.random.default_rng(0)
    weights = random.dirichlet(np.ones(len(lengths)), DRAWS)
    mean_life = weights @ lengths
    missed = random.beta(0.5, len(lengths) + 0.5, DRAWS) * max(float((corrective - preventive).mean()), 0.0)
    # The same goes for a practice under which no unit happened to fail.
    spent = weights @ np.where(failed, corrective, preventive) + (not failed.any()) * random.permutation(
        missed
    )
    return spent / mean_life, (advised * lengths.mean() + missed) / mean_life
