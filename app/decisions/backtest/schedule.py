"""Which lives to replay and at which moments, within a fixed amount of work.

Each moment means learning the type's models afresh, so all lives share one grid of moments. Its step is a
power of two seconds, which keeps the moments in place as history grows.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from app.decisions.backtest.outcomes import Trial
from app.decisions.plant import Plant
from app.decisions.sensors.training import sensors_of
from app.models.cycles import case_cohort
from app.models.sensors.model import FEWEST_FAILURES
from app.schemas.backtest import BacktestQuestion

# Work is counted, never timed, so that the same question gets the same answer. A unit is about a millisecond.
BUDGET = 25_000
MOMENT, MOMENT_PER_PEER, WEAR_FIT, SENSOR_FIT = 20, 0.5, 150, 1800
MOST_FORECASTS = 1000
ENOUGH_FAILURES = 8


@dataclass(frozen=True)
class Schedule:
    """The moments at which to look at each life."""

    moments: dict[Trial, list[float]]
    step: float
    """In seconds."""


def plan(plant: Plant, id: str, trials: list[Trial], question: BacktestQuestion) -> Schedule:
    """The latest lives that the budget allows, on a grid made coarser if they would hold too few failures."""
    failed = [trial for trial in trials if trial.failed]
    usual = float(np.median([trial.end - trial.start for trial in failed]))
    last = max(trial.end for trial in failed)
    newest_first = sorted((trial for trial in trials if trial.start < last), key=lambda trial: -trial.start)
    cost = _cost(plant, id, sorted(trial.end for trial in failed))
    finest = 2.0 ** max(round(math.log2(max(usual, 1) / question.looks)), 0)
    for step in (finest, 2 * finest, 4 * finest):
        chosen = _affordable(newest_first, step, question.looks, cost)
        if sum(trial.failed for trial in chosen) >= min(len(failed), ENOUGH_FAILURES, question.lives // 2):
            break

    lives = max(min(question.lives, int(MOST_FORECASTS * step / max(usual, 1))), 4)
    flags = np.array([trial.failed for trial in chosen])
    others = min(int((~flags).sum()), max(lives // 4, lives - int(flags.sum())))
    weights = case_cohort(flags, lives - others, others)
    sample = [
        replace(trial, weight=trial.weight * each)
        for trial, each in zip(chosen, weights, strict=True)
        if each
    ]
    sample.sort(key=lambda trial: (trial.start, trial.asset))
    return Schedule({trial: _moments(trial, step, question.looks) for trial in sample}, step)


def _affordable(
    newest_first: list[Trial], step: float, looks: int, cost: Callable[[set[float]], float]
) -> list[Trial]:
    """As many as fit the budget; and the newest failure whatever it costs."""
    moments: set[float] = set()
    chosen: list[Trial] = []
    for trial in newest_first:
        more = moments.union(_moments(trial, step, looks))
        if len(more) > len(moments) and cost(more) > BUDGET:
            if any(each.failed for each in chosen):
                break
            if not trial.failed:
                continue
        moments = more
        chosen.append(trial)
    return chosen


def _moments(trial: Trial, step: float, looks: int) -> list[float]:
    """Grid moments within a life. Far past the usual life the stride keeps doubling, to bound them."""
    moments: list[float] = []
    moment = trial.start
    while (moment := (math.floor(moment / step) + 1) * step) < trial.end:
        moments.append(moment)
        if len(moments) >= 2.5 * looks and len(moments) % 2:
            step *= 2
    return moments


def _cost(plant: Plant, id: str, failures: list[float]) -> Callable[[set[float]], float]:
    """The work of learning the type's models at each of some moments."""
    peers, wear = len(plant.peers(id)), len(plant.definition(id).wear_signals)
    sensed = not wear and sensors_of(plant, id, plant.signal_names(id))
    each = MOMENT + MOMENT_PER_PEER * peers + WEAR_FIT * wear

    def cost(moments: set[float]) -> float:
        # The sensor model is fitted again after each failure, and about twice more in a life.
        known = np.unique(np.searchsorted(failures, list(moments), side="right"))
        fits = max(np.sum(known >= FEWEST_FAILURES), len(moments) / 5) if sensed else 0
        return float(each * len(moments) + SENSOR_FIT * fits)

    return cost
