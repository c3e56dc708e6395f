"""Readings that describe a sensor's own fault and not its machine: error codes and frozen values."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from app.models import signal_faults
from app.models.forecast import Array, Flags
from app.models.sensors.history import History

LEEWAY = 3
"""A value is frozen once it has held this many times as long as is usual in the type."""
HARMLESS = 0.05
"""Too short a hold to hide anything, as a share of the typical life."""


def longest_holds(histories: Sequence[History], typical: float) -> Array:
    """For each sensor, how long one value may last. A coarse sensor, or a count of faults, holds for long."""
    longest = [list(map(_longest_hold, each.ages, each.values)) for each in histories if each.failed]
    return np.maximum(LEEWAY * np.quantile(longest, 0.75, axis=0, method="lower"), HARMLESS * typical)


def without_faults(history: History, holds: Array) -> tuple[History, Flags]:
    """The sound readings, and for each sensor whether its latest is not among them."""
    faulty = list(map(_faulty, history.ages, history.values, holds))
    sound = replace(
        history,
        ages=[ages[~bad] for ages, bad in zip(history.ages, faulty, strict=True)],
        values=[values[~bad] for values, bad in zip(history.values, faulty, strict=True)],
    )
    if not history.failed and sound.last_read < history.last_read:
        sound = replace(sound, length=sound.last_read)
    return sound, np.array([bad[-1:].any() for bad in faulty])


def _longest_hold(ages: Array, values: Array) -> float:
    starts = np.flatnonzero(np.diff(values, prepend=np.nan) != 0)
    ends = np.flatnonzero(np.diff(values, append=np.nan) != 0)
    return float((ages[ends] - ages[starts]).max(initial=0.0))


def _faulty(ages: Array, values: Array, hold: float) -> Flags:
    faulty = signal_faults.sentinels(values)
    for start, length in zip(*signal_faults.stuck_runs(values), strict=True):
        faulty[start : start + length] |= ages[start + length - 1] - ages[start] > hold
    return faulty
