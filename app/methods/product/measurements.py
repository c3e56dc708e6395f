"""Line up each measured piece with its upstream deviations and the machines' wear at that moment."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from app import words
from app.history.deviations import PAIRED_READINGS, Deviations, read_for_pairing
from app.history.plant import Plant
from app.methods import instruments, wear
from app.models.errors import NotEnoughData
from app.models.forecast import Array
from app.models.pairing import latest, nearest, typical_gap
from app.models.signal_faults import sentinels


def read(plant: Plant, line: str, references: Sequence[str]) -> list[Deviations]:
    """The latest deviations of these signals, less error codes and those since a gauge froze."""
    sources = tuple(plant.resolve(line, reference) for reference in references)
    return plant.memo(
        ("paired", sources), lambda: list(map(_sound, read_for_pairing(plant, sources))) if sources else []
    )


def _sound(signal: Deviations) -> Deviations:
    kept = np.flatnonzero(
        ~sentinels(signal.values + signal.nominal)[: instruments.frozen_from(signal.values)]
    )
    return replace(
        signal, times=signal.times[kept], values=signal.values[kept], count=signal.count if len(kept) else 0
    )


def measured_together(signals: Sequence[Deviations]) -> tuple[Array, Array]:
    """The times of one process's measurements, and each characteristic's absolute deviation or NaN."""
    times = signals[0].times
    rows = [nearest(one.times, one.values, times, typical_gap(one.times) / 2) for one in signals]
    return times, np.abs(np.array(rows))


def measured_before(signals: Sequence[Deviations], times: Array) -> Array:
    """Each characteristic's absolute deviation as last measured by each time; NaN if too old."""
    return np.abs(np.array([latest(one.times, one.values, times, typical_gap(one.times)) for one in signals]))


def last_split(signals: Sequence[Deviations], count: int) -> Array:
    """How a process's y is shared among its characteristics: as last measured, else equally."""
    if len(signals) == count and all(len(signal.values) for signal in signals):
        last = np.abs([signal.values[-1] for signal in signals])
        if last.sum() > 0:
            return np.asarray(last / last.sum())
    return np.full(count, 1 / count)


def wear_at(plant: Plant, asset: str, signal: str, times: Array) -> Array:
    """A machine's wear at each time, between two readings of one life; NaN elsewhere."""
    state, timeline = wear.state(plant, asset, signal), plant.timeline(asset)
    (series,) = plant.memo(
        ("wear readings", asset, signal),
        lambda: plant.series_of([(asset, signal, None)], points=3 * PAIRED_READINGS),
    )
    levels = np.full(len(times), np.nan)
    if not len(series.times):
        return levels
    starts = [life.start for life in timeline.lives]
    after = np.minimum(np.searchsorted(series.times, times), len(series.times) - 1)
    before = np.maximum(np.searchsorted(series.times, times, side="right") - 1, 0)
    first, last = series.times[before], series.times[after]
    same_life = np.searchsorted(starts, first, side="right") == np.searchsorted(starts, last, side="right")
    # A reading taken at the moment of a renewal may show either unit, so nothing is drawn from it.
    clear = (first == last) | ~np.isin(first, starts[1:])
    known = (first <= times) & (times <= last) & same_life & clear
    begun, ended, reached = (timeline.clock.usage(moments) for moments in (first, last, times))
    share = np.divide(reached - begun, ended - begun, out=np.zeros(len(times)), where=ended > begun)
    levels[known] = (series.values[before] * (1 - share) + series.values[after] * share)[known]
    return state.sign * (levels - state.initial)


def check_nominals(signals: Sequence[Deviations], tolerance: float) -> None:
    """Refuse to fit to sizes as if they were deviations."""
    sizes = [one.name for one in signals if one.lack_their_nominal and abs(one.values[-1]) > 20 * tolerance]
    if sizes:
        raise NotEnoughData(
            f"the readings of {words.listing(sizes)} are steady and far beyond the tolerance, so they look "
            "like sizes. State the `nominal` of each such signal on its asset."
        )
