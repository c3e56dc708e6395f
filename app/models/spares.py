"""The demand for a spare part: renewals within a period, planned and by failure, by simulation.

Each unit is followed from its present state through its successors. A life ends at the first of its causes'
failures or planned renewals, and a failure time is drawn as H⁻¹(E), with H the cumulative hazard and E
standard exponential. What is uncertain about a type is drawn once in each run for all of its units.
An ancestor's renewal ends a life too, and uses no part: the new assembly comes with one.
"""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray
from scipy.special import log_ndtr

from app.models.errors import ModelError
from app.models.forecast import Array

MOST_RENEWALS = 2000
LIFT = 100.0


@dataclass(frozen=True)
class Stage:
    """How one cause ends a life. Times are in days."""

    times: Array
    hazards: Array
    """The cumulative hazard at `times`, with a row for each draw of the learned parameters."""
    planned_at: float = np.inf
    """When it is renewed, if it has not failed."""
    foreseen_by: float | None = None
    """For work ordered on readings: how long before the failure it is done."""
    missed: float = 0.0
    """The share of those lives in which the failure comes first all the same."""
    earliest: float = 0.0

    @cached_property
    def _table(self) -> tuple[Array, Array]:
        # Rows are laid end to end, each lifted above the last, so that one interpolation serves them all.
        rising = np.maximum.accumulate(np.minimum(self.hazards, LIFT / 2), axis=1)
        return rising + LIFT * np.arange(len(rising))[:, None], np.tile(self.times, len(rising))

    def time_of(self, rows: NDArray[np.intp], hazard: Array) -> Array:
        """When each of these rows' cumulative hazard reaches a value; infinite if not within the table."""
        (table, times), lifted = self._table, hazard + LIFT * rows
        found = np.interp(lifted, table.ravel(), times)
        return np.where(lifted > table[rows, -1], np.inf, np.where(lifted < table[rows, 0], 0.0, found))


@dataclass(frozen=True)
class Cause:
    """One way of failing, for the unit in place and for its successors."""

    present: Stage
    later: Stage
    pool: Hashable
    """Units with one pool share what is uncertain about it."""
    correlation: float = 0.0
    """Between their lives, on the normal scale, where the parameters are not drawn."""


@dataclass(frozen=True, eq=False)
class Unit:
    """An asset that uses the part, or that holds one which does."""

    causes: Sequence[Cause]
    quantity: float
    until: float
    """When it leaves service."""
    down: bool = False
    holder: "Unit | None" = None
    """The nearest ancestor that is renewed."""


def renewed_once(at: float) -> Cause:
    """For an asset of which nothing is known but a replacement that is ordered."""
    times, hazards = np.arange(2.0), np.zeros((1, 2))
    return Cause(Stage(times, hazards, planned_at=at), Stage(times, hazards), pool=None)


def simulate(units: Sequence[Unit], edges: Array, runs: int) -> tuple[Array, Array]:
    """The parts used in each run between each two `edges`: in all, and for failures."""
    random, shared = np.random.default_rng(0), dict[Hashable, Array]()
    used, failures = np.zeros((2, runs, len(edges) - 1))
    counted, holders, never = set(units), dict[Unit, Array](), np.full(runs, np.inf)

    def renewals(unit: Unit) -> list[Array]:
        """When each of its lives ends in each run, and at last never."""
        if unit.holder and unit.holder not in holders:
            holders[unit.holder] = np.array(renewals(unit.holder))
        above, passed = holders[unit.holder] if unit.holder else never[None], np.zeros(runs, dtype=np.intp)
        quantity = unit.quantity if unit in counted else 0.0
        for cause in unit.causes:
            if cause.pool not in shared:
                shared[cause.pool] = random.standard_normal(runs)
        running, clock, times = np.arange(runs), np.zeros(runs), []
        for number in range(MOST_RENEWALS + 1):
            ends = np.array(
                [_end(cause, number, running, shared[cause.pool], random) for cause in unit.causes]
            )
            length, failed = ends[ends[:, 0].argmin(axis=0), :, np.arange(len(running))].T
            if unit.down and not number:
                length, failed = np.zeros(runs), np.ones(runs)
            with_holder = above[passed[running], running]
            own, clock = clock + length < with_holder, np.minimum(clock + length, with_holder)
            passed[running] += ~own
            within = clock <= min(unit.until, edges[-1])
            running, clock, failed, own = running[within], clock[within], failed[within], own[within]
            times.append(never.copy())
            times[-1][running] = clock
            if not len(running):
                return times
            place = np.clip(np.searchsorted(edges, clock) - 1, 0, None)
            used[running, place] += quantity * own
            failures[running, place] += quantity * own * failed
        raise ModelError(
            f"A unit is renewed over {MOST_RENEWALS:,} times in this period: ask for fewer `days`."
        )

    # Parts come before their holders, so that each holder is followed, and counted, once.
    for unit in sorted(units, key=_depth, reverse=True):
        if unit not in holders:
            renewals(unit)
    return used, failures


def _depth(unit: Unit) -> int:
    return 1 + _depth(unit.holder) if unit.holder else 0


def _end(
    cause: Cause, number: int, runs: NDArray[np.intp], shared: Array, random: Generator
) -> tuple[Array, NDArray[np.bool_]]:
    """When this cause ends a life in each run, and whether by failure."""
    stage = cause.later if number else cause.present
    score = np.sqrt(cause.correlation) * shared[runs] + np.sqrt(
        1 - cause.correlation
    ) * random.standard_normal(len(runs))
    failure = stage.time_of(runs % len(stage.hazards), -log_ndtr(score))
    if stage.foreseen_by is None:
        return np.minimum(failure, stage.planned_at), failure < stage.planned_at
    planned = np.minimum(np.maximum(failure - stage.foreseen_by, stage.earliest), stage.planned_at)
    return np.minimum(failure, planned), (failure < planned) | (random.random(len(runs)) < stage.missed)


def needed(demand: Array, service_level: float) -> Array:
    """The least stock that covers the demand in this share of the runs, for each column."""
    return np.asarray(np.quantile(demand, service_level, axis=0, method="inverted_cdf"))
