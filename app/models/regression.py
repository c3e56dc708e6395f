"""Linear fits in which some coefficients are stated and the rest are learned, with standard errors."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy.optimize import minimize, nnls
from scipy.special import stdtrit

from app.models.errors import NotEnoughData
from app.models.forecast import Array

# Rows beyond one for each coefficient: with fewer, the noise and so every error is a guess.
SPARE_ROWS = 3
# Columns scaled to length 1 are collinear when a combination of them is shorter than this.
_COLLINEAR = 1e-4


@dataclass(frozen=True)
class Regression:
    """Every coefficient, stated ones included, and the noise. A stated coefficient's error is NaN."""

    coefficients: Array
    errors: Array
    noise: float
    freedom: int
    """Rows less fitted coefficients."""

    @property
    def noise_error(self) -> float:
        """The standard error of the noise."""
        return self.noise / float(np.sqrt(2 * self.freedom))

    def margin(self, error: float) -> float:
        """Half the width of the 95% interval for a standard error."""
        return float(stdtrit(self.freedom, 0.975)) * error


def regress(
    design: Array,
    observed: Array,
    stated: Sequence[float | None],
    names: Sequence[str],
    form: Literal["plain", "non_negative", "absolute"] = "plain",
) -> Regression:
    """Fit observed = design·coefficients + noise for the coefficients stated as None.

    `non_negative` holds them at 0 or above. `absolute` fits observed = |design·coefficients + noise|.
    """
    free = np.array([value is None for value in stated], dtype=bool)
    coefficients = np.array([value or 0.0 for value in stated], dtype=float)
    columns, known = design[:, free], design @ coefficients
    lengths = np.linalg.norm(columns, axis=0)
    _check_separable(columns, lengths, [name for name, is_free in zip(names, free, strict=True) if is_free])
    columns = columns / lengths
    freedom = len(observed) - len(lengths)

    inverse = np.linalg.pinv(columns)
    fitted = inverse @ (observed - known)
    if form == "non_negative" and free.any():
        size = np.abs(observed - known).max() or 1.0
        fitted = nnls(columns, (observed - known) / size, maxiter=100 * len(lengths))[0] * size
    noise = float(np.linalg.norm(observed - known - columns @ fitted) / np.sqrt(freedom))
    spread = noise * np.linalg.norm(inverse, axis=1)
    if form == "absolute" and noise > 1e-9 * np.abs(observed).max():
        fitted, spread, noise = _fit_folded(columns, known, observed, fitted, noise)

    errors = np.full(len(coefficients), np.nan)
    coefficients[free], errors[free] = fitted / lengths, spread / lengths
    return Regression(coefficients, errors, noise, freedom)


def _check_separable(columns: Array, lengths: Array, names: Sequence[str]) -> None:
    needed = len(names) + SPARE_ROWS
    if len(columns) < needed:
        raise NotEnoughData(
            f"too little data: the fit needs at least {needed} complete sets of measurements and has "
            f"{len(columns)}. Send {needed - len(columns)} more, or state the values."
        )
    if idle := [name for name, length in zip(names, lengths, strict=True) if length == 0]:
        raise NotEnoughData(
            f"the data say nothing of {', '.join(idle)}, whose input is 0 in every measurement. "
            "State the value, or send measurements in which it varies."
        )
    if len(names) < 2:
        return
    _, sizes, directions = np.linalg.svd(columns / lengths, full_matrices=False)
    involved = (np.abs(directions[sizes < _COLLINEAR]) > 0.01).any(axis=0)
    if tied := [name for name, is_tied in zip(names, involved, strict=True) if is_tied]:
        raise NotEnoughData(
            f"the data are collinear: {', '.join(tied)} move together, so their effects cannot be told "
            "apart. State some of them, or send measurements in which they vary separately."
        )


def _fit_folded(
    columns: Array, known: Array, observed: Array, start: Array, noise: float
) -> tuple[Array, Array, float]:
    """Maximum likelihood for y = |mean + noise|; least squares is biased where the mean is near 0.

    log f(y) = −log σ − (y² + mean²) / 2σ² + log cosh(y·mean / σ²), up to a constant.
    """
    # In an orthonormal basis and in units of the noise, every parameter has an error near 1.
    basis, triangle = np.linalg.qr(columns)
    size, offset, root = np.abs(observed) / noise, known / noise, np.sqrt(len(observed))
    centre = triangle @ start / noise

    def misfit(point: Array) -> tuple[float, Array]:
        log_spread = point[-1] / root
        mean, precision = offset + basis @ (centre + point[:-1]), np.exp(-2 * log_spread)
        value = log_spread - np.logaddexp(*(-precision * (size + side * mean) ** 2 / 2 for side in (-1, 1)))
        sign = np.tanh(size * mean * precision)
        squares = (size - np.abs(mean)) ** 2 + 2 * size * np.abs(mean) * (1 - np.abs(sign))
        slopes = basis.T @ (mean - size * sign) * precision
        return float(value.sum()), np.append(slopes, np.sum(1 - squares * precision) / root)

    bounds = [(None, None)] * len(start) + [(-20 * root, 20 * root)]
    options = {"ftol": 1e-13, "gtol": 1e-6, "maxiter": 500}
    best = minimize(
        misfit, np.zeros(len(bounds)), jac=True, method="L-BFGS-B", bounds=bounds, options=options
    ).x
    steps = 1e-4 * np.eye(len(best))
    information = np.array([misfit(best + step)[1] - misfit(best - step)[1] for step in steps]) / 2e-4
    curvatures, directions = np.linalg.eigh((information + information.T) / 2)
    # Where the mean is 0 the likelihood is flat to second order; its fourth order gives about this floor.
    deviations = directions[:-1] / np.sqrt(np.maximum(curvatures, 1 / root))
    unbiased = np.sqrt(len(observed) / (len(observed) - len(start)))
    back = np.linalg.inv(triangle) * noise
    spread = np.linalg.norm(back @ deviations, axis=1) * unbiased
    return back @ (centre + best[:-1]), spread, float(noise * np.exp(best[-1] / root) * unbiased)
