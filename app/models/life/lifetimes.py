"""Observed lives, and what a fit to them returns."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from app.models.errors import ModelError, NotEnoughData
from app.models.forecast import Array
from app.models.life.distributions import Distribution, Forecast

Interval = tuple[float | None, float | None]
"""Lower and upper ends; None where the data set no limit."""

BOUND_RISK = 0.05


@dataclass(frozen=True)
class Lifetimes:
    """Ages at failure, ages last seen working (right censoring), and ages first seen (left truncation)."""

    failures: Array
    censored: Array
    entries: Array
    """The positive entry ages. The likelihood need not know which life each belongs to."""

    @classmethod
    def of(
        cls,
        failures: ArrayLike,
        censored: ArrayLike = (),
        failures_entry: ArrayLike | None = None,
        censored_entry: ArrayLike | None = None,
    ) -> Self:
        """Check and hold the ages. A censored life that was watched for no time tells nothing."""
        failed, running = np.asarray(failures, dtype=float), np.asarray(censored, dtype=float)
        if failed.min(initial=0) < 0 or running.min(initial=0) < 0:
            raise ModelError("An age cannot be negative. Correct that record.")
        failed_from = np.zeros(0) if failures_entry is None else np.asarray(failures_entry, dtype=float)
        if len(failed_from) and ((failed_from >= failed) & (failed_from > 0)).any():
            raise ModelError("A failure must come after its entry age. Correct that record.")
        if censored_entry is None:
            return cls(failed, running[running > 0], failed_from[failed_from > 0])
        running_from = np.asarray(censored_entry, dtype=float)
        watched = running > running_from
        entries = np.concatenate([failed_from, running_from[watched]])
        return cls(failed, running[watched], entries[entries > 0])

    @property
    def ends(self) -> Array:
        """The last age seen of every life."""
        return np.concatenate([self.failures, self.censored])

    def tally(self) -> tuple[Array, Array, Array]:
        """Distinct log ages, 1 where they are failures, and how often each occurs (negative for entries)."""
        groups = [
            np.unique(ages, return_counts=True) for ages in (self.failures, self.censored, self.entries)
        ]
        logs = np.log(np.concatenate([ages for ages, _ in groups]))
        counts = np.concatenate([groups[0][1], groups[1][1], -groups[2][1]]).astype(float)
        return logs, (np.arange(len(logs)) < len(groups[0][0])).astype(float), counts

    def log_likelihood(self, distribution: Distribution) -> Array:
        """Σ log f(failure) + Σ log R(censored) − Σ log R(entry), for each distribution given."""
        return (
            distribution.log_density(self.failures).sum(axis=-1)
            - distribution.cumulative_hazard(self.censored).sum(axis=-1)
            + distribution.cumulative_hazard(self.entries).sum(axis=-1)
        )

    def require_failures(self, after: float = 0.0) -> None:
        """Refuse lives with no failure, or with one at an age where the model allows none."""
        if not len(self.failures):
            raise NotEnoughData(
                f"No failure is recorded, so no finite estimate of the life exists.{self._mean_life_bound()}"
                " Send failures, earlier ones too, or state the parameters."
            )
        if (first := self.failures.min()) <= after:
            raise ModelError(
                f"A failure at age {first:g} is impossible in a model whose failures begin after age"
                f" {after:g}. Correct that age, or state a Weibull `location` below it."
            )

    def require_spread(self, spread: str) -> None:
        """Refuse lives that a distribution with no spread at all fits best."""
        first = self.failures.min()
        if max(self.failures.max(), self.censored.max(initial=0)) > first * (1 + 1e-9):
            return
        cause = "The only failure is" if len(self.failures) == 1 else "All the failures are tied"
        reached = int((self.ends >= first).sum())
        bound = (
            ""
            if len(self.entries)
            else f" With 95% confidence, at least {BOUND_RISK ** (1 / reached):.0%} of units reach that age."
        )
        raise NotEnoughData(
            f"{cause} at the largest age seen, {first:.6g}, so no finite estimate of `{spread}` exists."
            f"{bound} Send a failure at another age or a unit that lasted longer, or state `{spread}`."
        )

    def _mean_life_bound(self) -> str:
        exposure = self.censored.sum() - self.entries.sum()
        if exposure <= 0:
            return ""
        return (
            f" After a total running time of {exposure:.6g}, the mean life is at least"
            f" {exposure / -math.log(BOUND_RISK):.4g} with 95% confidence, if the failure rate is constant."
        )


@dataclass(frozen=True, kw_only=True, eq=False)
class Fit:
    """A maximum-likelihood life model. Intervals and forecasts are worked out only when asked for."""

    model: str
    distribution: Distribution
    parameters: dict[str, float]
    learned: tuple[str, ...]
    """The parameters that were estimated; the others were stated."""
    log_likelihood: float
    degrees_of_freedom: int
    intervals: Callable[[float], dict[str, Interval]]
    """Likelihood-ratio intervals of the learned parameters, at a confidence such as 0.95."""
    forecast: Callable[[], Forecast]
    """The forecast that includes the uncertainty of the learned parameters."""
    notes: tuple[str, ...] = ()
    candidates: tuple[tuple[str, float, float], ...] = ()
    """Where the model was chosen: each one tried, with its log-likelihood and BIC."""


def stated_fit(model: str, distribution: Distribution, parameters: dict[str, float], lives: Lifetimes) -> Fit:
    """The "fit" of a model that leaves nothing to learn."""
    return Fit(
        model=model,
        distribution=distribution,
        parameters=parameters,
        learned=(),
        log_likelihood=float(lives.log_likelihood(distribution)),
        degrees_of_freedom=0,
        intervals=lambda _: {},
        forecast=lambda: distribution,
    )
