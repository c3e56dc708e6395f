"""Past forecasts beside what came."""

from dataclasses import dataclass

import numpy as np

from app.answers.backtest.replay import Look, Replay
from app.history.lives import Spell
from app.models.backtest.scores import LOWER, UPPER, coverage
from app.schemas.answers.backtest import ForecastError, PastForecast, Stage
from app.schemas.times import from_seconds

QUARTERS = 4


@dataclass(frozen=True)
class Scored:
    """One forecast, with the life that it was made for."""

    trial: Spell
    look: Look

    @property
    def error(self) -> float | None:
        """The median forecast less the truth, where both are known."""
        median = self.look.left.p50
        return (
            median - (self.trial.length - self.look.age) if self.trial.failed and median is not None else None
        )

    def row(self) -> PastForecast:
        """As the user sees it."""
        trial, look = self.trial, self.look
        left = trial.length - look.age
        return PastForecast(
            asset=trial.asset,
            started_at=from_seconds(trial.start),
            at=from_seconds(look.time),
            age=look.age,
            model=look.model,
            **dict(look.left),
            actual=left if trial.failed else None,
            at_least=left,
            error=self.error,
            covered=LOWER <= look.reached <= UPPER if trial.failed or look.reached > UPPER else None,
        )


def scored(replay: Replay) -> list[Scored]:
    """Every forecast, life by life."""
    return [Scored(trial, look) for trial, life in replay.lives.items() for look in life.looks]


def forecast_error(forecasts: list[Scored]) -> ForecastError | None:
    """The error over lives that ran to failure."""
    known = [
        (each.error, each.trial.length, each.trial.weight) for each in forecasts if each.error is not None
    ]
    if not known:
        return None
    error, length, weight = np.array(known).T
    return ForecastError(
        forecasts=len(known),
        median_absolute_error=np.quantile(np.abs(error), 0.5, weights=weight, method="inverted_cdf"),
        mean_absolute_error=np.average(np.abs(error), weights=weight),
        root_mean_square_error=np.sqrt(np.average(error**2, weights=weight)),
        bias=np.average(error, weights=weight),
        share_of_life=np.average(np.abs(error) / length, weights=weight),
    )


def interval_coverage(forecasts: list[Scored]) -> float | None:
    """How often the 90% interval held the truth."""
    return coverage(
        np.array([each.look.reached for each in forecasts]),
        np.array([each.trial.failed for each in forecasts], dtype=bool),
        np.array([each.trial.weight for each in forecasts]),
    )


def stages(forecasts: list[Scored]) -> list[Stage]:
    """Accuracy in each quarter of the lives that ran to failure."""
    failed = [each for each in forecasts if each.trial.failed]
    rows = []
    for quarter in range(QUARTERS):
        within = [each for each in failed if int(QUARTERS * each.look.age / each.trial.length) == quarter]
        if error := forecast_error(within):
            rows.append(
                Stage(
                    share_of_life=(quarter + 1) / QUARTERS,
                    forecasts=len(within),
                    mean_absolute_error=error.mean_absolute_error,
                    interval_coverage=interval_coverage(within),
                )
            )
    return rows
