"""Wright's learning curve: the time of unit n is first·n^(−exponent)."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize_scalar

from app.models.errors import NotEnoughData
from app.models.forecast import Array

FEWEST_UNITS = 5
_STEEPEST = 3.0


@dataclass(frozen=True)
class Learning:
    """A fitted curve, with standard errors."""

    first: float
    exponent: float
    first_error: float
    exponent_error: float

    def at(self, units: Array) -> Array:
        """The time of each unit."""
        return self.first * units**-self.exponent


def fit_learning(units: Array, times: Array) -> Learning:
    """Least squares on the times themselves, since noise can make one negative. The exponent is ≥ 0."""
    if len(units) < FEWEST_UNITS:
        raise NotEnoughData(f"it takes {FEWEST_UNITS} `production` events, and there are {len(units)}")

    def first_for(exponent: float) -> float:
        shape = units**-exponent
        return max(float(shape @ times / (shape @ shape)), 0.0)

    def misfit(exponent: float) -> float:
        return float(np.sum((times - first_for(exponent) * units**-exponent) ** 2))

    grid = np.linspace(0, _STEEPEST, 61)
    best = int(np.argmin([misfit(exponent) for exponent in grid]))
    bracket = (grid[max(best - 1, 0)], grid[min(best + 1, len(grid) - 1)])
    refined = minimize_scalar(misfit, bounds=bracket, method="bounded", options={"xatol": 1e-9}).x
    exponent = float(min(grid[best], refined, key=misfit))
    first = first_for(exponent)
    if first == 0 or exponent >= _STEEPEST - 1e-6:
        raise NotEnoughData(
            "the measured hours leave no time for switching once the operations' own hours are taken off; "
            "check their `seconds` and the subsystems' lives"
        )
    slopes = np.column_stack([units**-exponent, -np.log(units) * units**-exponent])
    errors = np.sqrt(misfit(exponent) / (len(units) - 2)) * np.linalg.norm(np.linalg.pinv(slopes), axis=1)
    return Learning(first, exponent, float(errors[0]), float(errors[1] / first))
