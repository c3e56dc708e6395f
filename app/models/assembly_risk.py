"""Assembly health risk (Liu et al. 2019): risk from loss, and the cheapest risk at which to maintain."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from app.models.forecast import Array

# Sums such as 0.1 + 0.2 must not tip a value that lies on an edge into the next band.
_ROUNDING = 1e-12
# A band excludes its lower edge, so an optimum there is reported this little above it.
_INSIDE = 1e-9


@dataclass(frozen=True)
class Bands:
    """The risk table: each band's largest ratio, and its cost·probability."""

    max_loss: float
    up_to: Array
    factors: Array

    @property
    def top_risks(self) -> Array:
        """The risk at the top of each band."""
        return self.max_loss * self.up_to * self.factors

    @property
    def max_risk(self) -> float:
        """The risk at a ratio of 1."""
        return float(self.top_risks[-1])

    def index(self, loss: ArrayLike) -> NDArray[np.intp]:
        """The band of each loss, from 0; the last one beyond `max_loss`."""
        edges = self.up_to[:-1] * self.max_loss * (1 + _ROUNDING)
        return np.searchsorted(edges, np.asarray(loss, dtype=float))

    def risk(self, loss: ArrayLike) -> Array:
        """loss · cost(band) · probability(band)."""
        return np.asarray(loss) * self.factors[self.index(loss)]

    def exceeded_by(self, loss: float) -> bool:
        """Whether the loss is out of specification."""
        return loss > self.max_loss * (1 + _ROUNDING)

    def index_of_threshold(self, threshold: ArrayLike) -> NDArray[np.intp]:
        """The first band whose top risk is at least the threshold."""
        tops = np.maximum.accumulate(self.top_risks)[:-1]
        return np.searchsorted(tops, np.asarray(threshold, dtype=float))

    def loss_reaching(self, threshold: float, above: float = 0.0) -> float:
        """The least loss from `above` on whose risk reaches the threshold, or jumps over it."""
        tops = self.max_loss * self.up_to
        bottoms = np.maximum(np.append(0, tops[:-1]), above)
        losses = np.maximum(threshold / self.factors, bottoms)
        return float(losses[losses <= tops * (1 + _ROUNDING)].min(initial=self.max_loss))

    def threshold_ranges(self) -> Iterator[tuple[float, float, float]]:
        """The lowest and highest threshold that take each band, and the band's cost·probability."""
        lowest = 0.0
        for top, factor in zip(np.minimum(self.top_risks, self.max_risk), self.factors, strict=True):
            if top >= lowest:
                yield lowest, float(top), float(factor)
                lowest = float(top) * (1 + _INSIDE)


@dataclass(frozen=True)
class CostModel:
    """C(T) = upkeep·(Rmax − T)² + reliability_loss·T / (cost·probability of T's band).

    upkeep = reduction_factor·(maintenance + capacity_loss·downtime·escalation) / risk_removed.
    """

    bands: Bands
    upkeep: float
    reliability_loss: float

    def cost(self, threshold: ArrayLike) -> Array:
        """The total cost of maintaining at each threshold."""
        risk = np.asarray(threshold, dtype=float)
        loss = risk / self.bands.factors[self.bands.index_of_threshold(risk)]
        return self.upkeep * (self.bands.max_risk - risk) ** 2 + self.reliability_loss * loss

    def optimum(self) -> float:
        """The cheapest threshold: the best of each band's vertex, held inside its band. Ties go higher."""
        candidates = [self.bands.max_risk]
        for lowest, highest, factor in reversed(list(self.bands.threshold_ranges())):
            margin = self.reliability_loss / (2 * self.upkeep * factor) if self.upkeep else np.inf
            candidates.append(min(max(self.bands.max_risk - margin, lowest), highest))
        return candidates[int(np.argmin(self.cost(candidates)))]

    def constant_loss_cost(self) -> float:
        """The least cost with the loss held at `max_loss`: nothing is gained by maintaining before Rmax."""
        return self.reliability_loss * self.bands.max_loss
