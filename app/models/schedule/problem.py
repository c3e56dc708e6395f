"""The choice of a window for each job, as an integer program.

    minimise    Σ cost[j, w]·x[j, w] + Σ setup[s, w]·y[s, w]
    subject to  Σ_w x[j, w] = 1,     y[s, w] ≥ standing[j, w]·x[j, w] for each job j on or under s,
                Σ_j hours[j]·x[j, w] ≤ capacity[c, w] over the jobs of each crew c.

The last column stands for leaving a job out, and has neither set-up nor limit. A unit that has failed before
its window needs no set-up there, so a stop is paid with the chance of its likeliest job.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

from app.models.forecast import Array, Indices
from app.models.patience import checkpoint

SLACK = 1e-9


@dataclass(frozen=True)
class Problem:
    """Arrays with a row for each job, set-up or crew, and a column for each window and for leaving out."""

    costs: Array
    """Infinite where a job may not go."""
    standing: Array
    setups: Array
    members: list[Indices]
    """The jobs on or under each set-up."""
    hours: Array
    crews: Indices
    capacities: Array

    @cached_property
    def setups_of(self) -> list[list[int]]:
        """The set-ups above each job."""
        above: list[list[int]] = [[] for _ in self.costs]
        for setup, jobs in enumerate(self.members):
            for job in jobs:
                above[job].append(setup)
        return above

    def loads(self, plan: Indices) -> Array:
        """Each crew's hours in each window. A job at −1 is not placed."""
        loads, placed = np.zeros(self.capacities.shape), plan >= 0
        np.add.at(loads, (self.crews[placed], plan[placed]), self.hours[placed])
        return loads

    def stop_chances(self, plan: Indices, setup: int) -> Array:
        """The chance that a set-up is needed in each window."""
        jobs = self.members[setup][plan[self.members[setup]] >= 0]
        chances = np.zeros(self.costs.shape[1])
        np.maximum.at(chances, plan[jobs], self.standing[jobs, plan[jobs]])
        return chances

    def setup_paid(self, plan: Indices) -> Array:
        """In each window."""
        paid = (cost * self.stop_chances(plan, setup) for setup, cost in enumerate(self.setups))
        return sum(paid, np.zeros(self.costs.shape[1]))

    def cost(self, plan: Indices) -> float:
        """The objective."""
        return float(self.costs[np.arange(len(plan)), plan].sum() + self.setup_paid(plan).sum())

    def added_cost(self, plan: Indices, job: int) -> Array:
        """What a job that is not placed would add in each column, crews aside."""
        added = self.costs[job].copy()
        for setup in self.setups_of[job]:
            added += self.setups[setup] * np.maximum(self.standing[job] - self.stop_chances(plan, setup), 0)
        return added


@dataclass(frozen=True)
class Solved:
    """`plan` is None if none was found in time. The bound is on the cost that the free jobs add."""

    plan: Indices | None
    bound: float
    proven: bool


def solve(problem: Problem, plan: Indices, free: Indices, seconds: float) -> Solved:
    """The best columns for the `free` jobs, with the others left where they are."""
    rest = plan.copy()
    rest[free] = -1
    room, width = problem.capacities - problem.loads(rest), problem.costs.shape[1]
    costs = problem.costs[free]
    # A window can be dropped where it would cost more than leaving the job out even with no set-up.
    useful = (
        np.isfinite(costs)
        & (costs <= costs[:, -1:])
        & (problem.hours[free, None] <= room[problem.crews[free]] + SLACK)
    )
    row, column = np.nonzero(useful)
    job, count = free[row], len(row)
    blocks = [(row, np.arange(count), np.ones(count))]
    lower, upper = [np.ones(len(free))], [np.ones(len(free))]

    limited = np.flatnonzero(np.isfinite(room[problem.crews[job], column]))
    slots, slot = np.unique(problem.crews[job[limited]] * width + column[limited], return_inverse=True)
    blocks.append((len(free) + slot, limited, problem.hours[job[limited]]))
    lower.append(np.full(len(slots), -np.inf))
    upper.append(room.ravel()[slots] + SLACK)

    objective, rows, variables = [costs[row, column]], len(free) + len(slots), count
    for setup in sorted({setup for each in free for setup in problem.setups_of[each]}):
        beyond = problem.standing[job, column] - problem.stop_chances(rest, setup)[column]
        linked = np.flatnonzero(
            np.isin(job, problem.members[setup]) & (beyond > 0) & (problem.setups[setup, column] > 0)
        )
        windows, window = np.unique(column[linked], return_inverse=True)
        numbers = rows + np.arange(len(linked))
        blocks += [(numbers, linked, beyond[linked]), (numbers, variables + window, -np.ones(len(linked)))]
        lower.append(np.full(len(linked), -np.inf))
        upper.append(np.zeros(len(linked)))
        objective.append(problem.setups[setup, windows])
        rows, variables = rows + len(linked), variables + len(windows)

    down, across, values = map(np.concatenate, zip(*blocks, strict=True))
    checkpoint()
    result = milp(
        np.concatenate(objective),
        constraints=LinearConstraint(
            sparse.csr_array((values, (down, across)), shape=(rows, variables)),
            np.concatenate(lower),
            np.concatenate(upper),
        ),
        integrality=np.arange(variables) < count,
        bounds=Bounds(0, 1),
        options={"time_limit": max(seconds, 0.01), "mip_rel_gap": 1e-6},
    )
    if result.x is None:
        return Solved(None, -np.inf, proven=False)
    shares = np.zeros(costs.shape)
    shares[row, column] = result.x[:count]
    rest[free] = shares.argmax(axis=1)
    return Solved(rest, result.mip_dual_bound, result.status == 0)
