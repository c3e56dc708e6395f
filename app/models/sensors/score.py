"""One number for how much life is left: ridge regression on random Fourier features of a few health indices.

Random features approximate a Gaussian kernel (Rahimi and Recht 2007). Fusing the sensors first removes most
of their noise and keeps the kernel's dimension small however many sensors there are.
"""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import cho_factor, cho_solve, eigh

from app.models.forecast import Array
from app.models.sensors.features import RECENT

NEAR = 0.15
"""A second score looks only this far, as a share of the cap."""
MOST_COMPONENTS = 3
PENALTIES = (1e-6, 1e-5, 1e-4, 1e-3, 1e-2)


@dataclass(frozen=True)
class Rows:
    """Moments in the lives of a type."""

    layers: Array
    """Rows by layers by sensors: the shift at each memory, and last the start."""
    ages: Array
    """Rows by two: the age in this life, and the age of the machine before it."""
    label: Array
    """Remaining life as a share of the cap, at most 1."""
    weight: Array
    life: NDArray[np.intp]

    @property
    def targets(self) -> Array:
        """Rows by two: what the far score and the near score aim at."""
        return np.column_stack([self.label, np.minimum(self.label / NEAR, 1)])

    @property
    def health(self) -> Array:
        """One centred target for choosing sensors, which favours neither slow wear nor late warnings."""
        both = self.targets.mean(axis=1)
        return np.asarray(both - both.mean())

    def __getitem__(self, rows: NDArray[np.intp] | NDArray[np.bool_]) -> "Rows":
        return Rows(self.layers[rows], self.ages[rows], self.label[rows], self.weight[rows], self.life[rows])


@dataclass(frozen=True)
class Design:
    """The choices that cross-validation makes."""

    indices: tuple[int, ...]
    """Which health indices to use: 0 is the regression index, then come the principal components."""
    start_weight: float = 0.25
    """How much a unit's starting level counts beside its shift from there."""
    sharpness: float = 1.0
    waves: int = 160
    age_weight: float = 0.3
    """Kept low, so that a unit older than those learned from is still judged by its sensors."""


@dataclass(frozen=True)
class Scorer:
    """A fitted regression; with a column of `coefficients` for each penalty tried and each target."""

    directions: Array
    lowest: Array
    highest: Array
    frequencies: Array
    coefficients: Array
    intercept: Array

    def __call__(self, layers: Array, ages: Array) -> Array:
        """Each row's scores."""
        return np.asarray(self.waves(layers, ages) @ self.coefficients + self.intercept)

    def waves(self, layers: Array, ages: Array) -> Array:
        """The random features. Inputs are held inside the learned range, where the waves mean something."""
        inputs = np.clip(_inputs(layers, ages, self.directions), self.lowest, self.highest)
        # Single precision makes the sines ten times faster, and its error is far below the sensors' noise.
        phases = (inputs @ self.frequencies).astype(np.float32)
        return np.hstack([np.cos(phases), np.sin(phases)], dtype=float)

    def keeping(self, columns: NDArray[np.intp]) -> "Scorer":
        """Keep one penalty for each target."""
        return replace(self, coefficients=self.coefficients[:, columns], intercept=self.intercept[columns])


def fit_scorer(rows: Rows, directions: Array, design: Design) -> Scorer:
    """Minimise mean (label − score)² + penalty·|coefficients|², for every penalty."""
    directions = directions[:, list(design.indices)]
    inputs = _inputs(rows.layers, rows.ages, directions)
    emphasis = np.ones((rows.layers.shape[1], len(design.indices)))
    emphasis[-1] = design.start_weight
    by_age = design.age_weight / np.maximum(rows.ages.std(axis=0), 0.1) * [1, 0.5]
    scale = np.concatenate([by_age, emphasis.ravel()])
    scale *= design.sharpness / np.sqrt(np.sum(inputs.var(axis=0) * scale**2) + 1e-12)
    frequencies = np.random.default_rng(0).standard_normal((len(scale), design.waves)) * scale[:, None]
    scorer = Scorer(directions, inputs.min(axis=0), inputs.max(axis=0), frequencies, np.empty(0), np.empty(0))

    weight = rows.weight / rows.weight.sum()
    waves = scorer.waves(rows.layers, rows.ages)
    centre, mean = weight @ waves, weight @ rows.targets
    waves -= centre
    waves *= np.sqrt(weight)[:, None]
    gram, target = waves.T @ waves, waves.T @ (np.sqrt(weight)[:, None] * (rows.targets - mean))
    ridge = design.waves * np.eye(len(gram))
    coefficients = np.column_stack(
        [cho_solve(cho_factor(gram + each * ridge, check_finite=False), target) for each in PENALTIES]
    )
    return replace(
        scorer, coefficients=coefficients, intercept=np.tile(mean, len(PENALTIES)) - centre @ coefficients
    )


def _inputs(layers: Array, ages: Array, directions: Array) -> Array:
    """Ages; then each index's recent shift, its trends between neighbouring memories, and its start."""
    indices = (layers.reshape(-1, layers.shape[2]) @ directions).reshape(
        *layers.shape[:2], directions.shape[1]
    )
    trends = indices[:, :-2] - indices[:, 1:-1]
    parts = np.concatenate([indices[:, [RECENT]], trends, indices[:, -1:]], axis=1)
    return np.hstack([ages, parts.reshape(len(ages), parts.shape[1] * parts.shape[2])])


def health_indices(rows: Rows) -> Array:
    """Sensors by indices: a regression on the label, then the telling sensors' strongest joint movements."""
    shift, start = rows.layers[:, RECENT], rows.layers[:, -1]
    directions = np.zeros((shift.shape[1], 1 + MOST_COMPONENTS))
    directions[:, 0] = _regression_index(rows)
    telling = relevance(rows) > 0
    if telling.any():
        moves = shift[:, telling]
        jitter = (rows.layers[:, 0] - rows.layers[:, RECENT + 1])[:, telling]
        noise = jitter.T @ jitter / len(moves)
        noise += np.diag(0.1 * np.diag(noise) + 4e-4)
        strength, vectors = eigh(moves.T @ moves / len(moves), noise)
        vectors = vectors[:, strength > 1e-6 * strength[-1]][:, ::-1][:, :MOST_COMPONENTS]
        # The sign of an eigenvector is arbitrary; fixing it makes the fit repeatable.
        signs = np.where(rows.health @ moves @ vectors < 0, -1, 1)
        directions[telling, 1 : 1 + vectors.shape[1]] = vectors * signs
    spread = np.maximum((shift @ directions).std(axis=0), 0.5 * (start @ directions).std(axis=0))
    return np.asarray(directions / np.where(spread > 0, spread, 1))


def _regression_index(rows: Rows) -> Array:
    """The mix of sensors that best follows the label. It cancels load or weather that they share."""
    best, least = np.zeros(rows.layers.shape[2]), np.inf
    label = rows.health
    shift = rows.layers[:, RECENT]
    for values in (shift, shift + rows.layers[:, -1]):
        values = values - values.mean(axis=0)
        gram = values.T @ values
        mix = np.linalg.solve(gram + 1e-3 * len(label) * np.eye(len(gram)), values.T @ label)
        error = np.sum((label - values @ mix) ** 2)
        if error < least:
            best, least = mix, error
    return best


def relevance(rows: Rows) -> Array:
    """Each sensor's squared correlation with the label; 0 unless it holds from life to life.

    The best of three views counts: its shift, its level, and the size of its shift, since one fault may
    raise a sensor that another lowers.
    """
    shift = rows.layers[:, RECENT]
    label = rows.health
    lives, life = np.unique(rows.life, return_inverse=True)
    member = (life == np.arange(len(lives))[:, None]).astype(float)
    best = np.zeros(shift.shape[1])
    for view in (shift, shift + rows.layers[:, -1], np.abs(shift - np.median(shift, axis=0))):
        view = view - view.mean(axis=0)
        by_life = member @ (view * label[:, None])
        total = by_life.sum(axis=0)
        steady = total**2 > 9 * len(lives) * by_life.var(axis=0)
        squared = total**2 / (np.sum(view**2, axis=0) * (label @ label) + 1e-9)
        best = np.maximum(best, np.where(steady, squared, 0))
    return np.where(best > max(0.05 * best.max(), 1e-3), best, 0)
