"""Failure histories, cut into segments, and the virtual age that repairs and overhauls leave."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from app.models.forecast import Array

Model = Literal["minimal", "kijima_1", "kijima_2"]


@dataclass(frozen=True)
class History:
    """One unit's ages at its failures and overhauls, watched from `entry` to `end`."""

    end: float
    failures: Sequence[float] = ()
    overhauls: Sequence[float] = ()
    entry: float = 0.0

    def stretched(self, factor: float) -> "History":
        """With every age multiplied."""
        failures, overhauls = (tuple(factor * age for age in own) for own in (self.failures, self.overhauls))
        return History(factor * self.end, failures, overhauls, factor * self.entry)

    def after_first_failure(self) -> "History":
        """Leave out the stretch in which repairs from before the record hide the virtual age."""
        if self.entry == 0:
            return self
        first = float(np.nextafter(min(self.failures, default=self.end), np.inf))
        return replace(self, entry=first, end=max(self.end, first))


@dataclass(frozen=True)
class Segments:
    """The stretches between events, unit after unit. Whatever happens in one happens at its end."""

    start: Array
    end: Array
    watched: NDArray[np.bool_]
    failures: Array
    """How many count in the likelihood. Failures at one age share one repair."""
    repaired: NDArray[np.bool_]
    overhauled: NDArray[np.bool_]
    unit: NDArray[np.intp]
    """The place of its history among those that were cut."""
    first_of_unit: NDArray[np.intp]
    first_of_cycle: NDArray[np.intp]
    overhauls_before: Array

    def __len__(self) -> int:
        return len(self.end)


def cut(histories: Sequence[History]) -> Segments:
    """Cut histories at every event. An overhaul at a failure's age comes after it, as its repair."""
    groups = (
        [history.failures for history in histories],
        [history.overhauls for history in histories],
        [(history.entry, history.end) for history in histories],
    )
    sizes = [len(ages) for group in groups for ages in group]
    age = np.array([age for group in groups for ages in group for age in ages], dtype=float)
    kind, unit = np.divmod(np.repeat(np.arange(len(sizes)), sizes), max(len(histories), 1))
    order = np.lexsort((age, unit))
    order = order[age[order] > 0]
    age, kind, unit = age[order], kind[order], unit[order]

    distinct = (np.diff(unit, prepend=-1) != 0) | (np.diff(age, prepend=0) != 0)
    segment = np.cumsum(distinct) - 1
    failures, overhauls = np.bincount(segment, kind == 0), np.bincount(segment, kind == 1)
    end, unit = age[distinct], unit[distinct]

    opens_unit = np.diff(unit, prepend=-1) != 0
    start = np.where(opens_unit, 0, np.roll(end, 1))
    entry = np.array([history.entry for history in histories])[unit]
    overhauled = overhauls > 0
    first_of_unit = _last_marked(opens_unit)
    return Segments(
        start=start,
        end=end,
        watched=start >= entry,
        failures=np.where(end >= entry, failures, 0.0),
        repaired=failures > 0,
        overhauled=overhauled,
        unit=unit,
        first_of_unit=first_of_unit,
        first_of_cycle=_last_marked(opens_unit | np.roll(overhauled, 1)),
        overhauls_before=_sum_before(overhauled.astype(float), first_of_unit),
    )


def virtual_ages(
    segments: Segments, model: Model, age_removed: Array, age_factor: Array
) -> tuple[Array, Array]:
    """The age carried from earlier cycles, and that gained in this one, at each segment's start.

    A repair turns the age gained w into w − ρ·(time since the last repair) under Kijima I, and (1 − ρ)·w
    under Kijima II. An overhaul carries `age_factor`·w into the next cycle. There is a row for each
    pair of parameters, which come as columns.
    """
    cycle_start = segments.start[segments.first_of_cycle]
    gained = np.broadcast_to(segments.start - cycle_start, (len(age_removed), len(segments)))
    if model != "minimal":
        removed = _removed(segments, model, segments.end - cycle_start, age_removed)
        gained = np.maximum(gained - removed, 0)
    if not segments.overhauled.any():
        return np.zeros_like(age_factor), gained
    at_overhauls = (gained + segments.end - segments.start) * segments.overhauled
    return age_factor * _sum_before(at_overhauls, segments.first_of_unit), gained


def _removed(segments: Segments, model: Model, running: Array, age_removed: Array) -> Array:
    """The age that this cycle's repairs have removed before each segment."""
    place = np.arange(len(segments)) - segments.first_of_cycle
    after_repair = np.roll(segments.repaired, 1) & (place > 0)
    at_repair = np.roll(running, 1) * after_repair
    if model == "kijima_1":
        return age_removed * at_repair[_last_marked(after_repair | (place == 0))]
    # removed[i] = kept[i]·removed[i − 1] + ρ·at_repair[i], solved by doubling so that no loop runs per event.
    removed = age_removed * at_repair
    kept = (1 - age_removed * after_repair) * (place > 0)
    for level in range(int(place.max()).bit_length()):
        step = 2**level
        removed[:, step:] += kept[:, step:] * removed[:, :-step]
        kept[:, step:] = kept[:, step:] * kept[:, :-step]
    return removed


def _last_marked(marked: NDArray[np.bool_]) -> NDArray[np.intp]:
    return np.maximum.accumulate(np.where(marked, np.arange(len(marked)), 0))


def _sum_before(values: Array, first: NDArray[np.intp]) -> Array:
    """The sum over the same unit's earlier segments."""
    before = np.zeros_like(values)
    np.cumsum(values[..., :-1], axis=-1, out=before[..., 1:])
    return before - before[..., first]
