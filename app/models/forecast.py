"""The one shape that every model shares: reliability over future time, given the state now."""

from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Flags = NDArray[np.bool_]
Indices = NDArray[np.intp]

Reliability = Callable[[Array], Array]
"""Maps a 1-D array of times ahead (each ≥ 0) to the chance of no failure by each of them."""

_DECADES = np.append(0.0, np.logspace(-12, 12, 49))
_STEPS = np.linspace(0, 1, 17)


def reliability_at(reliability: Reliability, ahead: float) -> float:
    """The reliability at a single time ahead."""
    return float(reliability(np.array([ahead], dtype=float))[0])


def already_failed(ahead: Array) -> Array:
    """The reliability of something that is down."""
    return np.zeros_like(ahead, dtype=float)


def time_to_probability(reliability: Reliability, probability: float, scale: float) -> float | None:
    """The first time ahead when failure is this probable, or None if it never is."""
    return times_to_probabilities(reliability, [probability], scale)[0]


def times_to_probabilities(
    reliability: Reliability, probabilities: Sequence[float], scale: float
) -> list[float | None]:
    """The same for several at once. `scale` is any plausible duration: the search spans twelve decades on
    each side of it."""
    survival = 1 - np.array(probabilities)[:, None]
    grid = scale * _DECADES
    reached = reliability(grid) <= survival
    times: list[float | None] = [0.0 if row[0] else None for row in reached]
    if len(sought := np.flatnonzero(reached.any(axis=1) & ~reached[:, 0])):
        survival, reached, rows = survival[sought], reached[sought], np.arange(len(sought))
        grids = np.tile(grid, (len(sought), 1))
        for _ in range(4):
            reached[:, -1] = True
            first = np.maximum(reached.argmax(axis=1), 1)
            low, high = grids[rows, first - 1, None], grids[rows, first, None]
            grids = low + (high - low) * _STEPS
            values = reliability(grids.ravel()).reshape(grids.shape)
            reached = values <= survival
        for at, wanted, own, found in zip(sought, survival[:, 0], grids, values, strict=True):
            times[at] = float(np.interp(-wanted, -found, own))
    return times


def in_series(parts: Sequence[Reliability]) -> Reliability:
    """Works while all of its independent parts do."""
    return k_out_of_n(len(parts), parts)


def k_out_of_n(needed: int, parts: Sequence[Reliability]) -> Reliability:
    """Works while at least `needed` of its independent parts do."""

    def reliability(ahead: Array) -> Array:
        return at_least(needed, np.array([part(ahead) for part in parts]).reshape(len(parts), len(ahead)))

    return reliability


def at_least(needed: int, working: Array) -> Array:
    """The chance that `needed` or more work, from a row of working probabilities for each part."""
    spare = len(working) - needed
    if spare < 0:
        return np.zeros(working.shape[1])
    if spare == 0:
        return np.asarray(np.prod(working, axis=0))
    # down[j] is the chance that exactly j of the parts so far have failed.
    down = np.zeros((spare + 1, working.shape[1]))
    down[0] = 1
    for count, row in enumerate(working, 2):
        failing = down[: min(count - 1, spare)] * (1 - row)
        down[:count] *= row
        down[1:count] += failing
    return np.clip(down.sum(axis=0), 0, 1)
