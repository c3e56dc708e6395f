"""Cross-validation by whole lives: which design to use, and whether the sensors beat age at all."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray
from scipy.special import stdtrit

from app.models.cycles import evenly
from app.models.forecast import Array
from app.models.sensors.score import Design, Rows, Scorer, fit_scorer, health_indices

FOLDS = 5
SEARCH_ROWS = 1500
FIT_ROWS = 4000
INDEX_CHOICES = ((1, 2, 3), (0, 1, 2), (1,), (0,))
AGE_ONLY = Design((), waves=24, age_weight=1.0)


@dataclass(frozen=True)
class Trial:
    """A design at its best penalty: a scorer for each fold, and its errors on the lives it did not see."""

    design: Design
    scorers: list[Scorer]
    errors: Array
    """Squared, rows by targets; `error` is their mean."""
    error: Array


def cross_validate(rows: Rows, fold: NDArray[np.intp]) -> tuple[Trial, Trial]:
    """The best design by a greedy search on fewer rows, and age alone. `fold` is by life."""
    directions = _directions(rows, fold)
    few = rows[evenly(len(rows.life), SEARCH_ROWS)]

    def best_of(designs: list[Design], *earlier: Trial) -> Trial:
        trials = [_trial(few, fold, directions, design) for design in designs]
        return min([*earlier, *trials], key=lambda trial: np.log(trial.error + 1e-9) @ [2, 1])

    best = best_of([Design(indices) for indices in INDEX_CHOICES])
    best = best_of([replace(best.design, start_weight=1.0)], best)
    best = best_of([replace(best.design, sharpness=2.0)], best)
    return _trial(rows, fold, directions, best.design), _trial(rows, fold, directions, AGE_ONLY)


def rough_scorers(rows: Rows, fold: NDArray[np.intp]) -> list[Scorer]:
    """Scorers blind to age: guessed labels gather at the oldest ages, and would feed on themselves."""
    return _trial(rows, fold, _directions(rows, fold), Design((0, 1), waves=64, age_weight=0.0)).scorers


def _directions(rows: Rows, fold: NDArray[np.intp]) -> list[Array]:
    return [health_indices(rows[fold[rows.life] != held]) for held in range(FOLDS)]


def _trial(rows: Rows, fold: NDArray[np.intp], directions: list[Array], design: Design) -> Trial:
    held_out = fold[rows.life]
    scorers = [fit_scorer(rows[held_out != held], directions[held], design) for held in range(FOLDS)]
    scores = np.clip(held_out_scores(scorers, rows, fold), 0, 1).reshape(len(held_out), -1, 2)
    errors = (scores - rows.targets[:, None]) ** 2
    best = np.average(errors, axis=0, weights=rows.weight).argmin(axis=0)
    errors = errors[:, best, [0, 1]]
    scorers = [each.keeping(2 * best + [0, 1]) for each in scorers]
    return Trial(design, scorers, errors, np.average(errors, axis=0, weights=rows.weight))


def held_out_scores(scorers: list[Scorer], rows: Rows, fold: NDArray[np.intp]) -> Array:
    """Each row's score by the scorer that never saw its life."""
    scores = np.empty((len(rows.life), len(scorers[0].intercept)))
    for held, scorer in enumerate(scorers):
        mine = fold[rows.life] == held
        scores[mine] = scorer(rows.layers[mine], rows.ages[mine])
    return scores


def beats(life: NDArray[np.intp], sensors: Array, age: Array) -> bool:
    """Whether either score cuts the held-out errors by more than chance: paired t tests over lives, at 1.5%.

    Each life's gain is relative, or one odd life whose age misleads would hide a gain on all of them.
    """
    life = np.unique(life, return_inverse=True)[1]
    for target in range(2):
        with_sensors, without = (np.bincount(life, errors[:, target]) for errors in (sensors, age))
        gains = (without - with_sensors) / (without + with_sensors + 1e-3 * np.bincount(life))
        chance = stdtrit(len(gains) - 1, 0.985) * gains.std(ddof=1) / np.sqrt(len(gains))
        if gains.mean() > chance and with_sensors.sum() < 0.95 * without.sum():
            return True
    return False
