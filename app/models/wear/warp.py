"""A change of scale, of level or of age, that makes a curved path straight."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from app.models.forecast import Array, Indices


@dataclass(frozen=True)
class Warp:
    """Rising broken lines that share their knots, one a row, and run on straight past both ends.

    Arguments broadcast against (rows, 1). With no `slopes` it changes nothing.
    """

    knots: Array | None = None
    slopes: Array | None = None
    """(rows, pieces): the slope between each knot and the next."""

    @classmethod
    def through(cls, knots: Array, heights: Array) -> "Warp":
        """Through these heights, a row for each line, which start at the first knot's own value."""
        apart = np.diff(knots, prepend=-np.inf) > 1e-12 * np.abs(knots)
        slopes = np.diff(heights[:, apart]) / np.diff(knots[apart])
        return cls(knots[apart], np.maximum(slopes, 1e-12 * slopes.max(axis=1, keepdims=True) + 1e-150))

    @property
    def bends(self) -> bool:
        """Whether it changes anything."""
        return self.slopes is not None

    @cached_property
    def _heights(self) -> Array:
        assert self.knots is not None and self.slopes is not None
        rises = self.slopes * np.diff(self.knots)
        return np.cumsum(rises, axis=1) - rises + self.knots[0]

    @cached_property
    def _in_order(self) -> NDArray[np.complex128]:
        return _by_row(np.arange(len(self._heights))[:, None], self._heights[:, 1:]).ravel()

    def __call__(self, values: Array) -> Array:
        if self.knots is None or self.slopes is None:
            return values
        piece = np.searchsorted(self.knots[1:-1], values)
        return _pick(self._heights, piece) + _pick(self.slopes, piece) * (values - self.knots[piece])

    def slope(self, values: Array) -> Array:
        """The derivative."""
        if self.knots is None or self.slopes is None:
            return np.ones((1, np.shape(values)[-1]))
        return _pick(self.slopes, np.searchsorted(self.knots[1:-1], values))

    def inverse(self, heights: Array) -> Array:
        """The values that map to these."""
        if self.knots is None or self.slopes is None:
            return heights
        rows = np.arange(len(self.slopes))[:, None]
        piece = self._in_order.searchsorted(_by_row(rows, heights)) - rows * (self.slopes.shape[1] - 1)
        return self.knots[piece] + (heights - _pick(self._heights, piece)) / _pick(self.slopes, piece)

    def take(self, rows: Indices) -> "Warp":
        """Some of its rows."""
        return self if self.slopes is None or len(self.slopes) == 1 else Warp(self.knots, self.slopes[rows])


def _by_row(rows: Indices, heights: Array) -> NDArray[np.complex128]:
    """Complex numbers sort by their real part first, so one search serves every row."""
    keys = np.empty(np.broadcast(rows, heights).shape, dtype=complex)
    keys.real, keys.imag = rows, heights
    return keys


def _pick(table: Array, piece: Indices) -> Array:
    if piece.ndim < 2:
        return table.take(np.atleast_1d(piece), axis=1)
    return table.ravel().take(piece + table.shape[1] * np.arange(len(table))[:, None])
