"""Observed lives, and what a fit to them returns."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from app.models.errors import ModelError, NotEnoughData
from app.models.forecast import Array, Flags
from app.models.life.distributions import Distribution, Forecast, log_or_floor

Interval = tuple[float | None, float | None]
"""Lower and upper ends; None where the data set no limit."""
Attributes = Mapping[str, float | str]

CONFIDENCE = 0.95


class NoEstimate(NotEnoughData):
    """No finite estimate exists. The text gives a bound, at any confidence."""

    def __init__(self, at: Callable[[float], str]) -> None:
        super().__init__(at(CONFIDENCE))
        self.at = at


@dataclass(frozen=True, eq=False)
class Lifetimes:
    """A row for each life, or for `count` like ones."""

    age: Array
    """At failure, when found failed, or when last seen working (right censoring)."""
    failed: Flags
    entry: Array
    """When first seen (left truncation)."""
    count: Array
    good_at: Array
    """When last seen working. It is `age`, except for a failure found later (interval censoring)."""

    @classmethod
    def of(
        cls,
        failures: ArrayLike,
        censored: ArrayLike = (),
        failures_entry: ArrayLike | None = None,
        censored_entry: ArrayLike | None = None,
    ) -> Self:
        """Check and hold the ages. A censored life that was watched for no time tells nothing."""
        failures = np.asarray(failures, dtype=float)
        age = np.concatenate([failures, np.asarray(censored, dtype=float)])
        if age.min(initial=0) < 0:
            raise ModelError("An age cannot be negative. Correct that record.")
        failed, entry = np.arange(len(age)) < len(failures), np.zeros(len(age))
        if failures_entry is not None:
            entry[failed] = failures_entry
            if ((entry >= age) & (entry > 0)).any():
                raise ModelError("A failure must come after its entry age. Correct that record.")
        if censored_entry is not None:
            entry[~failed] = censored_entry
        lives, watched = cls(age, failed, entry, np.ones(len(age)), age), failed | (age > entry)
        return lives if watched.all() else lives.rows(watched)

    def rows(self, which: Any) -> Self:
        """Some of the rows."""
        columns = self.age, self.failed, self.entry, self.count, self.good_at
        return type(self)(*(column[which] for column in columns))

    def aged(self, change: Callable[[Array], Array]) -> Self:
        """With every age changed alike."""
        return replace(self, age=change(self.age), entry=change(self.entry), good_at=change(self.good_at))

    def failing_by(self, kept: Flags) -> Self:
        """With the other failures censored: midway, where they were found at an inspection."""
        age = np.where(kept, self.age, self.midpoints)
        return replace(self, age=age, failed=self.failed & kept, good_at=np.where(kept, self.good_at, age))

    @property
    def midpoints(self) -> Array:
        """Each age, or for a failure that was found, the middle of its interval."""
        return (self.age + self.good_at) / 2

    @cached_property
    def found(self) -> Flags:
        """The failures that were found at an inspection."""
        return self.good_at < self.age

    @property
    def failures(self) -> Array:
        """The age of each row that failed."""
        return self.age[self.failed]

    @cached_property
    def failure_count(self) -> int:
        """How many units failed."""
        return round(float(self.count @ self.failed))

    @property
    def size(self) -> int:
        """How many lives the rows stand for."""
        return round(float(self.count.sum()))

    @property
    def oldest(self) -> float:
        """The greatest age that the data speak of."""
        return float(self.age.max(initial=0))

    def tally(self) -> tuple[Array, Array, Array]:
        """Distinct log ages, 1 where they are failures, and how often each occurs (negative for entries).

        Failures found at inspections are left out, but for their entries.
        """
        kinds = (self.age, self.failed & ~self.found), (self.age, ~self.failed), (self.entry, self.entry > 0)
        ages, counts = [], []
        for column, rows in kinds:
            distinct, which = np.unique(column[rows], return_inverse=True)
            ages.append(distinct)
            counts.append(np.bincount(which, self.count[rows], len(distinct)))
        logs = np.log(np.concatenate(ages))
        failed = (np.arange(len(logs)) < len(ages[0])).astype(float)
        return logs, failed, np.concatenate([counts[0], counts[1], -counts[2]]).astype(float)

    def log_likelihood(self, distribution: Distribution) -> Array:
        """Σ count·log(P / R(entry)), for each distribution given."""
        hazard, found, late = distribution.cumulative_hazard, self.found, self.entry > 0
        seen = self.failed & ~found
        with np.errstate(invalid="ignore"):
            within = log_or_floor(-np.expm1(hazard(self.good_at[found]) - hazard(self.age[found])))
            return (
                distribution.log_density(self.age[seen]) @ self.count[seen]
                + within @ self.count[found]
                - hazard(self.good_at[~seen]) @ self.count[~seen]
                + hazard(self.entry[late]) @ self.count[late]
            )

    def require_failures(self, after: float = 0.0) -> None:
        """Refuse lives with no failure, or with one at an age where the model allows none."""
        if not self.failed.any():
            raise NoEstimate(
                lambda confidence: (
                    "No failure is recorded, so no finite estimate of the life exists."
                    f"{self._mean_life_bound(confidence)} Send failures, earlier ones too, or state the"
                    " parameters. A stated `shape` is enough for a bound and a cautious forecast."
                )
            )
        if (first := self.failures.min()) <= after:
            raise ModelError(
                f"A failure at age {first:g} is impossible in a model whose failures begin after age"
                f" {after:g}. Correct that age, or state a Weibull `location` below it."
            )

    def require_spread(self, spread: str) -> None:
        """Refuse lives that a distribution with no spread at all fits best."""
        first = self.failures.min()
        if self.good_at.max() > first * (1 + 1e-9):
            return
        if self.found.any():
            raise NotEnoughData(
                f"No unit was seen working past age {first:.6g}, by which the first had failed, so no finite"
                f" estimate of `{spread}` exists. Send inspections at other ages, or state `{spread}`."
            )
        cause = "The only failure is" if self.failure_count == 1 else "All the failures are tied"
        reached = float(self.count @ (self.age >= first))

        def explain(confidence: float) -> str:
            share = (1 - confidence) ** (1 / reached)
            bound = f" With {100 * confidence:g}% confidence, at least {share:.0%} of units reach that age."
            return (
                f"{cause} at the largest age seen, {first:.6g}, so no finite estimate of `{spread}` exists."
                f"{'' if self.entry.any() else bound} Send a failure at another age or a unit that lasted"
                f" longer, or state `{spread}`."
            )

        raise NoEstimate(explain)

    def _mean_life_bound(self, confidence: float) -> str:
        exposure = self.count @ (self.age - self.entry)
        if exposure <= 0:
            return ""
        return (
            f" After a total running time of {exposure:.6g}, the mean life is at least"
            f" {exposure / -math.log1p(-confidence):.4g} with {100 * confidence:g}% confidence, if the"
            " failure rate is constant."
        )


@dataclass(frozen=True, kw_only=True, eq=False)
class Fit:
    """A maximum-likelihood life model. Intervals and forecasts are worked out only when asked for."""

    model: str
    distribution: Distribution
    """With covariates, that of a typical unit."""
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
    conditioned: Callable[[Attributes], tuple[Distribution, Callable[[], Forecast]]] | None = None
    """With covariates: `distribution` and `forecast` for a unit with these attributes."""
    modes: Mapping[str | None, "Fit"] = field(default_factory=dict)
    """Where failure modes are fitted apart: the fits whose reliabilities multiply."""
    bound_only: bool = False
    """No unit has failed. `distribution` and `forecast` are cautious stand-ins, and no estimate."""

    def under(self, attributes: Attributes) -> Self:
        """The same fit, speaking of a unit with these attributes."""
        if not self.conditioned:
            return self
        distribution, forecast = self.conditioned(attributes)
        modes = {name: fit.under(attributes) for name, fit in self.modes.items()}
        return replace(self, distribution=distribution, forecast=forecast, modes=modes)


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
