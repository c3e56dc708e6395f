"""Find a cheap plan within a time limit, and bound how far from the best it can be.

A small problem goes to the integer program whole. A large one with crew limits defeats that, so its
relaxation gives a bound and a start, and parts of the plan are then solved in turn
(large neighbourhood search).
"""

import time
from dataclasses import dataclass, replace

import numpy as np

from app.models.forecast import Array, Indices
from app.models.schedule.problem import SLACK, Problem, solve
from app.models.schedule.relaxation import relax

WHOLE = 60
"""Up to this many jobs, the whole program is nearly always proven within a second."""
NEIGHBOURHOOD = 25


@dataclass(frozen=True)
class Plan:
    """A column for each job."""

    columns: Indices
    bound: float
    """No plan costs less."""
    optimal: bool


def by_due_date(problem: Problem, due: Indices, order: Indices) -> Indices:
    """In order, each job gets the last window with room up to its due column, else the next after."""
    plan, room = np.full(len(due), -1), problem.capacities.copy()
    # Jobs with no choice come first, since the limits always leave room for them.
    for job in sorted(order.tolist(), key=lambda job: np.isfinite(problem.costs[job]).sum() > 1):
        fits = np.flatnonzero(
            np.isfinite(problem.costs[job]) & (room[problem.crews[job]] + SLACK >= problem.hours[job])
        )
        in_time = fits[fits <= due[job]]
        plan[job] = in_time[-1] if len(in_time) else fits[0]
        room[problem.crews[job], plan[job]] -= problem.hours[job]
    return plan


def best_plan(problem: Problem, start: Indices, seconds: float) -> Plan:
    """Never worse than `start`."""
    deadline, everything = time.monotonic() + seconds, np.arange(len(start))
    if not len(start):
        return Plan(start, 0.0, optimal=True)
    plan, bound = _settled(problem, start), float(problem.costs.min(axis=1).sum())
    if len(start) > WHOLE:
        bound, columns = relax(problem)
        plan = _better(problem, plan, _settled(problem, _within_limits(problem, columns)))
    # With no limit on the crews, the program falls apart into lines and is easy at any size.
    if len(start) <= WHOLE or not np.isfinite(problem.capacities).any():
        whole = solve(problem, plan, everything, 0.6 * (deadline - time.monotonic()))
        plan, bound = _better(problem, plan, whole.plan), max(bound, whole.bound)
        if whole.proven:
            return Plan(plan, problem.cost(plan), optimal=True)

    random = np.random.default_rng(0)
    while not _is_proven(problem, plan, bound) and (left := deadline - time.monotonic()) > 0.02:
        plan = _better(
            problem, plan, solve(problem, plan, _neighbourhood(problem, plan, random), min(left, 0.25)).plan
        )
    return Plan(plan, bound, _is_proven(problem, plan, bound))


def with_more_hours(
    problem: Problem, plan: Indices, crew: int, hours: float, seconds: float
) -> tuple[int, Indices, Indices]:
    """The window in which a crew's extra hours promise most, and a plan without and with them."""
    jobs = np.flatnonzero((problem.crews == crew) & (problem.hours > 0))
    gains = np.array([_gains(problem, plan, job) for job in jobs.tolist()]).reshape(
        len(jobs), problem.costs.shape[1]
    )
    room = (problem.capacities - problem.loads(plan))[crew] + hours
    order = np.argsort(-gains / problem.hours[jobs, None], axis=0)
    taken = np.cumsum(problem.hours[jobs][order], axis=0) <= room
    promise = np.sum(np.maximum(np.take_along_axis(gains, order, axis=0), 0) * taken, axis=0)
    window = int(np.argmax(np.where(np.isfinite(room), promise, -1)))
    capacities = problem.capacities.copy()
    capacities[crew, window] += hours
    roomier = replace(problem, capacities=capacities)
    keen = jobs[order[:NEIGHBOURHOOD, window]]
    free = (
        np.union1d(keen, jobs[plan[jobs] == window][:NEIGHBOURHOOD])
        if len(plan) > WHOLE
        else np.arange(len(plan))
    )
    # Against the same search without the hours, or whatever the plan had left to gain would count as theirs.
    before, after = (
        _better(each, plan, solve(each, plan, free, seconds / 2).plan) for each in (problem, roomier)
    )
    return window, before, after


def _gains(problem: Problem, plan: Indices, job: int) -> Array:
    """What moving a job alone to each column would save, crews aside."""
    without = plan.copy()
    without[job] = -1
    added = problem.added_cost(without, job)
    return np.asarray(added[plan[job]] - added)


def _within_limits(problem: Problem, plan: Indices) -> Indices:
    """Move jobs out of each overfull window, first those that lose least for the hours that they free."""
    plan = plan.copy()
    room = problem.capacities - problem.loads(plan)
    for crew, column in np.argwhere(room < -SLACK).tolist():
        while room[crew, column] < -SLACK:
            jobs = np.flatnonzero((plan == column) & (problem.crews == crew) & (problem.hours > 0))
            hours = problem.hours[jobs, None]
            gains = np.array([_gains(problem, plan, job) for job in jobs.tolist()])
            worth = np.where(
                room[crew] + SLACK >= hours, gains / np.minimum(hours, -room[crew, column]), -np.inf
            )
            row, target = divmod(int(worth.argmax()), worth.shape[1])
            if worth[row, target] == -np.inf:
                break  # `_better` will pass over this plan
            room[crew, [column, target]] += hours[row] * (1, -1)
            plan[jobs[row]] = target
    return plan


def _settled(problem: Problem, plan: Indices) -> Indices:
    """Move one job at a time for as long as that saves anything."""
    plan = plan.copy()
    room = problem.capacities - problem.loads(plan)
    for _ in range(10):
        before = plan.copy()
        for job, (crew, hours) in enumerate(zip(problem.crews, problem.hours, strict=True)):
            room[crew, plan[job]] += hours
            gains = np.where(room[crew] + SLACK >= hours, _gains(problem, plan, job), -np.inf)
            if gains.max() > SLACK:
                plan[job] = gains.argmax()
            room[crew, plan[job]] -= hours
        if np.array_equal(plan, before):
            break
    return plan


def _neighbourhood(problem: Problem, plan: Indices, random: np.random.Generator) -> Indices:
    """Jobs that lie close in time, each with those that could share its stop."""
    centre = plan[random.integers(len(plan))]
    near = np.argsort(np.abs(plan - centre) + 3 * random.random(len(plan)))
    chosen: dict[int, None] = {}
    for job in near.tolist():
        mates = min((problem.members[setup] for setup in problem.setups_of[job]), key=len, default=[job])
        chosen |= dict.fromkeys([job, *random.permutation(mates)[: NEIGHBOURHOOD // 2].tolist()])
        if len(chosen) >= NEIGHBOURHOOD:
            break
    return np.array(sorted(chosen))


def _better(problem: Problem, plan: Indices, other: Indices | None) -> Indices:
    fits = other is not None and np.all(problem.loads(other) <= problem.capacities + 1e-6)
    return other if other is not None and fits and problem.cost(other) < problem.cost(plan) - SLACK else plan


def _is_proven(problem: Problem, plan: Indices, bound: float) -> bool:
    return problem.cost(plan) - bound <= 1e-6 * max(abs(bound), 1.0)
