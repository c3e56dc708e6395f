"""What doing one job at each time costs, against doing it at its best time."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.integrate import cumulative_trapezoid
from scipy.interpolate import PchipInterpolator
from scipy.special import ndtr, ndtri

from app.models.forecast import Array, Reliability, time_to_probability
from app.models.wear.constants import FUTURE_SPREAD
from app.models.wear.stacking import trust

USUAL_SHARE = 0.25
"""The share of a set-up that later jobs are taken to pay, since they too will be done together.

Taking the whole of it plans too late. Anything from a fifth to a third does about as well.
"""


@dataclass(frozen=True)
class Curve:
    """J on a grid of times ahead, leaving out the set-up of the job itself."""

    times: Array
    costs: Array
    standing: Array
    """The chance that the job is still to be done, and so needs a set-up."""
    setup: float

    @classmethod
    def replaced(
        cls,
        reliability: Reliability,
        preventive: float,
        corrective: float,
        setup: float,
        rate: float,
        times: Array,
    ) -> Self:
        """`times` must be on the grid. A failure pays the whole set-up."""
        far = time_to_probability(reliability, 0.999, times.max()) or 0.0
        grid = _grid(times, far)
        standing = np.clip(reliability(grid), 0, 1)
        uptime = cumulative_trapezoid(standing, grid, initial=0)
        return cls(
            grid,
            preventive * standing + (corrective + setup) * (1 - standing) - rate * uptime,
            standing,
            setup,
        )

    @classmethod
    def repaired(
        cls,
        failures: Callable[[float], float],
        preventive: float,
        corrective: float,
        setup: float,
        rate: float,
        times: Array,
        due: float,
    ) -> Self:
        """`due` is about where J is least. N may be costly, so it is interpolated."""
        grid = _grid(times, 2 * due)
        nodes = np.unique([*np.linspace(0, times.max(), 9), *np.linspace(0, grid[-1], 9)])
        expected = PchipInterpolator(nodes, [0.0, *map(failures, nodes[1:].tolist())])(grid)
        return cls(
            grid, preventive + (corrective + setup) * expected - rate * grid, np.ones(len(grid)), setup
        )

    def paying(self, share: float) -> Array:
        """J with this share of the set-up."""
        return self.costs + share * self.setup * self.standing

    def penalty(self, time: float) -> float:
        """J(t) − min J, with the usual share of the set-up."""
        usual = self.paying(USUAL_SHARE)
        return float(np.interp(time, self.times, usual) - usual.min())

    def best(self, share: float, since: float = 0.0) -> int:
        """Where on the grid J is least, from a time on."""
        first = self.place(since)
        return first + int(np.argmin(self.paying(share)[first:]))

    def place(self, time: float) -> int:
        """Where a time is on the grid."""
        return min(int(np.searchsorted(self.times, time * (1 - 1e-12))), len(self.times) - 1)


def without_ignorance(reliability: Reliability, ended_lives: int, scale: float) -> Reliability:
    """A forecast with its early tail cut as a wear threshold cuts it, for the reason in `Unit.like_new`.

    At each time before the median it equals a lognormal of some spread. Whatever that has beyond one unit's
    own scatter counts as far as the ended lives back it.
    """
    if not (median := time_to_probability(reliability, 0.5, scale)):
        return reliability
    backed = trust(ended_lives)

    def priced(ahead: Array) -> Array:
        scores = ndtri(np.clip(reliability(ahead), 1e-15, 1 - 1e-15))
        distance = np.log(median / np.clip(ahead, 1e-15 * median, (1 - 1e-15) * median))
        own = np.where(scores > 0, np.clip(FUTURE_SPREAD * scores / distance, 1e-15, 1), 1)
        return np.asarray(ndtr(scores / (own + backed * (1 - own))))

    return priced


def _grid(times: Array, far: float) -> Array:
    """Even steps over the plan, and over the unit's life; and the times asked for."""
    end = float(times.max())
    return np.unique(
        [
            *times,
            *np.linspace(0, end, 65),
            *np.linspace(0, far, 65),
            *np.geomspace(end, max(far, 2 * end), 49),
        ]
    )
