"""Rules that say when to overhaul, each at the threshold that costs least over the horizon."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from app.models.forecast import Array
from app.models.mission.machine import Cycle, Machine, Task, first_crossing
from app.models.mission.schedule import Schedule, follow

Rule = Literal["mission_reliability", "periodic", "failure_count"]

MOST_OVERHAULS = 200
_TIE = 1 + 1e-9


@dataclass(frozen=True)
class Optimum:
    """A rule at its best threshold, and the cost of the other feasible thresholds that were scanned."""

    threshold: float | None
    """None where no threshold beats never overhauling."""
    schedule: Schedule
    dropped: bool
    """Whether the rule's last overhauls were left out because the horizon is cheaper without them."""
    thresholds: Array
    costs: Array


@dataclass(frozen=True)
class _Outcome:
    """What each of several levels leads to."""

    costs: Array
    """Infinite where cycles vanish, or are so short that they were not followed to the end."""
    cycles: Array
    """A row of running times for each level, padded with NaN."""
    kept: Array


def optimise(machine: Machine, task: Task, rule: Rule) -> Optimum:
    """Scan the whole range, since cost has several local minima, then zoom in on the best few."""
    scanned = levels = _levels(machine, task, rule)
    scanned_costs = costs = _walk(machine, task, rule, levels).costs
    for minima in (4, 2, 1):
        padded = np.pad(costs, 1, constant_values=np.inf)
        lows = np.flatnonzero((costs * _TIE < padded[:-2]) & (costs <= padded[2:] * _TIE))
        lows = lows[np.argsort(costs[lows], kind="stable")[:minima]]
        closer = np.linspace(
            levels[np.maximum(lows - 1, 0)], levels[np.minimum(lows + 1, len(levels) - 1)], 14
        )
        closer = closer[1:-1].ravel()
        levels, order = np.unique(np.append(levels, closer), return_index=True)
        costs = np.append(costs, _walk(machine, task, rule, closer).costs)[order]

    # Of levels that cost the same, take the one that acts soonest.
    best = levels[np.argmax(costs <= costs.min() * _TIE)]
    outcome = _walk(machine, task, rule, np.array([best]))
    called_for = outcome.cycles[0][~np.isnan(outcome.cycles[0])]
    kept = int(outcome.kept[0]) if np.isfinite(outcome.costs[0]) else 0
    shown, order = np.unique(np.append(scanned, best), return_index=True)
    shown_costs = np.append(scanned_costs, outcome.costs)[order]
    if rule == "mission_reliability":
        best, shown, shown_costs = 1 - best, 1 - shown[::-1], shown_costs[::-1]
    feasible = np.isfinite(shown_costs)
    schedule = follow(machine, task, called_for[:kept].tolist())
    return Optimum(
        float(best) if kept else None,
        schedule,
        0 < kept < len(called_for),
        shown[feasible],
        shown_costs[feasible],
    )


def _levels(machine: Machine, task: Task, rule: Rule) -> Array:
    """What the rule's measure (1 − R, t or N) reads through the present cycle, and after an overhaul now."""
    shares = np.union1d(np.geomspace(1 / MOST_OVERHAULS, 1, 50), np.linspace(0, 1, 61)[1:])
    present = Cycle.present(machine, task)
    readings = []
    for cycle in [present, present.overhauled(np.array([[present.begun]]))][: 1 + (present.begun > 0)]:
        last = cycle.running_for(np.array([[task.horizon]]))
        running = cycle.begun + (last - cycle.begun) * np.append(0, shares)
        if rule == "mission_reliability":
            readings.append(machine.shortfall(task.demand, cycle.rate(running)))
        else:
            readings.append(running if rule == "periodic" else cycle.failures(running))
    # A step past the highest reading shows the cost of never overhauling.
    levels = np.append(readings, 1.05 * np.max(readings))
    return np.unique(np.minimum(levels, 1 - 1e-9) if rule == "mission_reliability" else levels)


def _walk(machine: Machine, task: Task, rule: Rule, levels: Array) -> _Outcome:
    """Follow the rule at every level, keeping for each the number of its overhauls that costs least."""
    best, kept = np.full(len(levels), np.inf), np.zeros(len(levels))
    cycles = np.full((len(levels), MOST_OVERHAULS + 1), np.nan)
    live = np.arange(len(levels))
    limits = (_rates_at(machine, task, levels) if rule == "mission_reliability" else levels)[:, None]
    cycle = Cycle.present(machine, task, len(levels))
    left, spent, previous = (
        np.full_like(limits, task.horizon),
        np.zeros_like(limits),
        np.full_like(limits, np.inf),
    )
    for done in range(MOST_OVERHAULS + 1):
        if not len(live):
            break
        last = cycle.running_for(left)
        total = (spent + cycle.costs(last, overhaul=False).sum(axis=0))[:, 0]
        cheaper = total * _TIE < best[live]
        best[live[cheaper]], kept[live[cheaper]] = total[cheaper], done

        begun = np.full_like(last, cycle.begun)
        if rule == "periodic":
            end = np.maximum(limits, begun)
        else:
            end = first_crossing(
                cycle.failures if rule == "failure_count" else cycle.rate, limits, begun, last
            )
        due = (end - begun < (last - begun) * (1 - 1e-9))[:, 0]
        end = np.minimum(end, last)
        span = cycle.span(end)
        spent = spent + cycle.costs(end, overhaul=True).sum(axis=0)
        cycles[live[due], done] = (end - begun)[due, 0]

        # Cycles vanish if, at this length, the overhauls still allowed would not reach the horizon.
        vanishing = due & (span * (MOST_OVERHAULS + 1 - done) < left * (1 - 1e-6))[:, 0] & (cycle.begun == 0)
        best[live[vanishing]] = np.inf
        # Overhauls that will be dropped are followed only to see if they vanish; steady ones cannot.
        steady = (end >= previous * (1 - 1e-6))[:, 0] | (rule != "mission_reliability")
        settled = (spent[:, 0] >= best[live]) & steady
        # A level that has already cost twice as much as a finished one is of no use, even on the curve.
        finished = np.delete(best, live).min(initial=np.inf)
        hopeless = due & ~settled & (spent[:, 0] > 2 * finished) & (best[live] > finished)
        best[live[hopeless]] = np.inf
        going = due & ~vanishing & ~settled & ~hopeless
        previous = end[going] if cycle.begun == 0 else previous[going]
        cycle = cycle.overhauled(end).only(going)
        live, limits, left, spent = live[going], limits[going], (left - span)[going], spent[going]
    return _Outcome(best, cycles, kept)


def _rates_at(machine: Machine, task: Task, shortfalls: Array) -> Array:
    """The highest mean failure rate at which 1 − R is still within each level.

    R drops in a step when the load passes a state's capacity. The small margin puts the overhaul just before.
    """
    levels = shortfalls[:, None]
    reach = np.full_like(levels, 40.0)
    logs = first_crossing(
        lambda logs: machine.shortfall(task.demand, np.exp(logs) / task.horizon),
        levels,
        -reach,
        reach,
        zooms=7,
    )
    return np.exp(logs[:, 0] - 1e-5) / task.horizon
