"""Rank candidate characteristics from experts' verbal ratings by fuzzy TOPSIS."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from app.models.errors import ModelError
from app.models.forecast import Array

SCALE = {
    "very_low": (0.0, 0.0, 0.1),
    "low": (0.0, 0.1, 0.3),
    "medium_low": (0.1, 0.3, 0.5),
    "medium": (0.3, 0.5, 0.7),
    "medium_high": (0.5, 0.7, 0.9),
    "high": (0.7, 0.9, 1.0),
    "very_high": (0.9, 1.0, 1.0),
}
"""Each word as a triangular number: lowest, likeliest, highest."""


def consensus(words: Sequence[str]) -> Array:
    """The mean of several experts' triangular numbers."""
    return np.asarray(np.mean([SCALE[word] for word in words], axis=0))


def closeness(ratings: Array, importance: Array, mirrored: NDArray[np.bool_]) -> Array:
    """Each candidate's score d⁻ / (d⁺ + d⁻), from ratings shaped (candidate, criterion, 3).

    Ratings are divided by their criterion's highest and multiplied by its importance. d⁺ and d⁻ add
    up, over the criteria, the root-mean-square distance from (1, 1, 1) and from (0, 0, 0).
    """
    # The scale is symmetric, so mirroring it avoids the usual reciprocal, which fails on a 0.
    ratings = np.where(mirrored[:, None], 1 - ratings[..., ::-1], ratings)
    weighted = ratings / ratings[..., 2].max(axis=0)[:, None] * importance
    from_best, from_worst = (
        np.sqrt(np.mean((weighted - ideal) ** 2, axis=2)).sum(axis=1) for ideal in (1, 0)
    )
    return np.asarray(from_worst / (from_best + from_worst))


def weights_from_scores(scores: Array, tolerances: Array, allowed_loss: float) -> Array:
    """Share the allowed loss by score: weight = allowed_loss · (score / Σ score) / tolerance.

    Dividing by each one's own tolerance keeps the result the same in millimetres or microns.
    """
    if allowed_loss <= 0:
        raise ModelError("`base_loss` must be below `max_loss`.")
    return np.asarray(allowed_loss * scores / scores.sum() / tolerances)
