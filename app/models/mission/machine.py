"""A machine under a production task: its mission reliability, and what a stretch of running costs."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from app.models.forecast import Array
from app.models.repairs.process import Process, State

_LEAST_PASS_RATE = 1e-6
_STEPS = np.linspace(0, 1, 17)


@dataclass(frozen=True)
class Prices:
    """What each of the five things that cost money costs."""

    corrective: float = 0.0
    preventive: float = 0.0
    downtime: float = 0.0
    missed_task: float = 0.0
    defect: float = 0.0


@dataclass(frozen=True)
class Machine:
    """A machine with minimal repair. Its condition follows from m = N / t, the cycle's mean failure rate."""

    process: Process
    state: State
    capacity: float
    state_capacities: Array
    state_shares: Array
    repair_time: float
    maintenance_time: float
    pass_rate: float
    pass_rate_loss: float
    rework: bool
    prices: Prices

    def unavailability(self, rate: Array) -> Array:
        """U = repair_time·m / (1 + repair_time·m)."""
        return self.repair_time * rate / (1 + self.repair_time * rate)

    def passing(self, rate: Array) -> Array:
        """ρ = pass_rate − pass_rate_loss·m."""
        return np.maximum(self.pass_rate - self.pass_rate_loss * rate, _LEAST_PASS_RATE)

    def input(self, demand: float, passing: Array) -> Array:
        """New pieces needed in each unit of time: load / (1 + rework·(1 − ρ))."""
        return demand / passing / (1 + self.rework * (1 - passing))

    def degraded(self, rate: Array) -> Array:
        """The chance of being in any reduced state: U·Σ share / Σ share·(1 − state capacity / capacity)."""
        return np.minimum(self.unavailability(rate) * self._states[2], 1)

    def state_probabilities(self, rate: Array) -> Array:
        """The chance of each reduced state, at one rate."""
        return self.degraded(rate) * self.state_shares / self.state_shares.sum()

    def shortfall(self, demand: float, rate: Array) -> Array:
        """One less the mission reliability: P(capacity < demand / ρ)."""
        capacities, shares_below, _ = self._states
        # A load that equals a capacity is met, however the division rounds.
        load = demand / self.passing(rate) * (1 - 1e-12)
        short = self.degraded(rate) * shares_below[np.searchsorted(capacities, load)]
        return np.where(load > self.capacity, 1.0, short)

    @cached_property
    def _states(self) -> tuple[Array, Array, float]:
        order = np.argsort(self.state_capacities)
        capacities, shares = self.state_capacities[order], self.state_shares[order] / self.state_shares.sum()
        lost = float(shares @ (1 - capacities / self.capacity))
        return capacities, np.minimum(np.append(0, shares.cumsum()), 1), 1 / lost if lost > 0 else 0.0


@dataclass(frozen=True)
class Task:
    """Good pieces for each unit of time, and for how long."""

    demand: float
    horizon: float


@dataclass(frozen=True)
class Cycle:
    """One cycle between overhauls, for a column of alternatives. Times are running times since its start."""

    machine: Machine
    task: Task
    carried: Array
    multiplier: float
    begun: float = 0.0
    """How much of it lies in the past."""

    @classmethod
    def present(cls, machine: Machine, task: Task, alternatives: int = 1) -> "Cycle":
        """The cycle that the machine is in now."""
        state = machine.state
        return cls(machine, task, np.full((alternatives, 1), state.carried), state.multiplier, state.running)

    def overhauled(self, running: Array) -> "Cycle":
        """The next cycle: A grows by age_factor·t, and B by the hazard factor."""
        process = self.machine.process
        carried = self.carried + process.age_factor * running
        return Cycle(self.machine, self.task, carried, self.multiplier * process.hazard_factor)

    def only(self, rows: np.ndarray) -> "Cycle":
        """Some of the alternatives."""
        return Cycle(self.machine, self.task, self.carried[rows], self.multiplier, self.begun)

    def failures(self, running: Array) -> Array:
        """N, since the cycle began."""
        return self.machine.process.accumulated(self.carried, running, self.multiplier)

    def rate(self, running: Array) -> Array:
        """m = N / t, or its limit at the very start."""
        running = np.maximum(running, 1e-6 * np.maximum(self.carried, self.task.horizon))
        return self.failures(running) / running

    def failures_ahead(self, running: Array) -> Array:
        """The part of N that lies in the future."""
        return self.machine.process.accumulated(
            self.carried + self.begun, running - self.begun, self.multiplier
        )

    def span(self, running: Array) -> Array:
        """How much of the horizon it uses: t + repair_time·N."""
        return running - self.begun + self.machine.repair_time * self.failures_ahead(running)

    def running_for(self, span: Array) -> Array:
        """The running time at which it has used this much of the horizon."""
        return first_crossing(self.span, span, np.full_like(span, self.begun), self.begun + span)

    def costs(self, running: Array, *, overhaul: bool) -> Array:
        """The five costs still to come, along a new first axis in the order of `Prices`.

        R and ρ at a cycle's end stand for all of it, so what it has lost so far is taken off. A plan made
        again part-way through a cycle then gives the same dates.
        """
        machine, prices = self.machine, self.machine.prices
        failures = self.failures_ahead(running)
        repairing = machine.repair_time * failures
        short, rejects = self._losses(running)
        if self.begun:
            short_so_far, rejects_so_far = self._losses(np.full_like(running, self.begun))
            short = np.clip(short - short_so_far, 0, running - self.begun + repairing)
            rejects = np.maximum(rejects - rejects_so_far, 0)
        return np.array(
            [
                prices.corrective * failures,
                np.full_like(failures, prices.preventive * overhaul),
                prices.downtime * (repairing + machine.maintenance_time * overhaul),
                prices.missed_task * short / self.task.horizon,
                prices.defect * rejects,
            ]
        )

    def _losses(self, running: Array) -> tuple[Array, Array]:
        """Since the cycle began: time short of capacity, span·(1 − R), and rejects, load·span·(1 − ρ)."""
        machine, demand, rate = self.machine, self.task.demand, self.rate(running)
        span, passing = running * (1 + machine.repair_time * rate), machine.passing(rate)
        return span * machine.shortfall(demand, rate), demand / passing * span * (1 - passing)


def utilisation(machine: Machine, task: Task) -> float:
    """The load as a share of full capacity, at the best pass rate that running on or an overhaul can give."""
    present = Cycle.present(machine, task)
    cycles = present, present.overhauled(np.array([[present.begun]]))
    lowest = min(cycle.rate(cycle.begun + task.horizon * _STEPS).min() for cycle in cycles)
    return float(task.demand / machine.passing(lowest) / machine.capacity)


def first_crossing(
    function: Callable[[Array], Array], level: Array, low: Array, high: Array, zooms: int = 4
) -> Array:
    """Where each row's function first passes its level between `low` and `high`; `high` if it never does.

    Nested grids, since a root finder could settle on a later crossing. All but `function` are columns.
    """
    rows = np.arange(len(level))[:, None]
    for _ in range(zooms):
        grid = low + (high - low) * _STEPS
        excess = function(grid) - level
        passed = excess > 0
        passed[:, -1] = True
        after = np.maximum(passed.argmax(axis=1), 1)[:, None]
        low, high = grid[rows, after - 1], grid[rows, after]
    below, above = excess[rows, after - 1], excess[rows, after]
    share = np.where(
        below >= 0, 0.0, np.where(above <= 0, 1.0, -below / np.where(above > below, above - below, 1))
    )
    return low + (high - low) * share
