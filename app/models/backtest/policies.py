"""What a rule would have cost on lives whose ends are known, or known only to come later."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from app.models.cycles import Cycles
from app.models.forecast import Array, Flags

MOST_OPEN = 0.25
"""A cost is not given when more than this share of cycles outlasts every life seen."""


@dataclass(frozen=True)
class Record:
    """Lives as they really went, and what each one's maintenance costs."""

    entry: Array
    length: Array
    failed: Flags
    weight: Array
    preventive: Array
    corrective: Array


@dataclass(frozen=True)
class Result:
    """A rule's long-run cost, and how many cycles ended each way."""

    cost_rate: float | None
    failures: int
    planned: int


def in_time(done: Array, length: Array, failed: Flags) -> Flags:
    """Whether work done at these ages falls within each life. A tie goes to the failure."""
    return np.where(failed, done < length, done <= length)


def replay(record: Record, done: Array, repairs: Sequence[Array] = ()) -> Result:
    """Cost rate = E(cost of a cycle) / E(its length), with work done at age `done` (infinite for never).

    A life cut short before either end passes its weight on to those still in sight. `repairs` holds, for each
    life, the ages of failures that were mended without ending it.
    """
    planned = in_time(done, record.length, record.failed)
    failed = record.failed & ~planned
    end = np.where(planned, np.maximum(done, record.entry), record.length)
    cycles = Cycles(record.entry, end, record.weight, planned | failed)
    masses, length = cycles.masses(), cycles.mean_length()
    mended = [ages[ages <= end[life]] for life, ages in enumerate(repairs)]
    failures = int(failed.sum()) + sum(len(ages) for ages in mended)
    if masses.sum() < 1 - MOST_OPEN or length <= 0:
        return Result(None, failures, int(planned.sum()))
    cost = masses @ np.where(planned, record.preventive, record.corrective) / masses.sum()
    for life, ages in enumerate(mended):
        cost += record.corrective[life] * record.weight[life] * cycles.share(ages).sum()
    return Result(float(cost / length), failures, int(planned.sum()))


def best_fixed_age(record: Record) -> tuple[float | None, Result]:
    """The cheapest age in hindsight. Cost falls between failures, so it lies just before one of them."""
    ages = [np.inf, *np.nextafter(np.unique(record.length[record.failed]), 0)]
    results = [replay(record, np.full(len(record.length), age)) for age in ages]
    best = int(np.argmin([np.inf if each.cost_rate is None else each.cost_rate for each in results]))
    return (float(ages[best]) if best else None), results[best]


def as_practised(record: Record, planned: Flags) -> Result:
    """The cost of the work as it was really done: at the end of each life that is marked as `planned`."""
    return replay(record, np.where(planned & ~record.failed, record.length, np.inf))


def as_overhauled(record: Record, repairs: Sequence[Array], planned: Flags) -> Result:
    """The cost of the failures seen, and of the overhauls that ended stretches, over the time in sight."""
    counts = np.array([len(ages) for ages in repairs])
    cost = record.weight @ (counts * record.corrective + planned * record.preventive)
    return Result(
        float(cost / (record.weight @ (record.length - record.entry))), int(counts.sum()), int(planned.sum())
    )
