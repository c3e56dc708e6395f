"""What a type's sensor model says about one unit."""

from dataclasses import dataclass, fields

import numpy as np

from app.models.forecast import Array, Flags, Reliability, reliability_at
from app.models.sensors.features import RECENT, SLOT, cleaned, describe
from app.models.sensors.history import History
from app.models.sensors.model import SensorModel
from app.models.sensors.score import Scorer

MARGIN = 0.2
"""How far past the learned range, as a share of it, a reading may lie before it is unusual."""
FAR = 3
"""In standard deviations."""
WORN = 0.15
"""A share of the way from new to failed that is too large to overlook."""
SLOWNESS = np.array([-0.8, -0.4, -0.1, 0.2, 0.7, 1.4, 2.5])


@dataclass(frozen=True)
class Outlook:
    """A unit as of its latest reading. Arrays other than `scores` have an entry for each sensor."""

    read_at: float
    scores: Array
    """One pair of scores, or several equally likely ones where sensors are missing."""
    progress: Array
    silent: Flags
    late: Flags
    """First read too late to show how the unit began."""
    unusual: Flags
    lowest: Array
    """The learned range in the sensor's own unit, in the regime of its latest reading."""
    highest: Array
    unusual_together: bool
    """The sensors stand in a combination far from any learned from."""
    began_worn: Flags
    """Its first readings lie well towards failure, and far from those of any new unit."""
    wore_unaged: Flags
    """It has gone on moving towards failure while the unit's age stood still."""


def look(model: SensorModel, history: History) -> Outlook | None:
    """Score a unit; None if it has no readings, or none of a sensor that tells the regime."""
    standard = model.regimes.standardise(history)
    if not standard.readings:
        return None
    typical, scales = float(model.typical), model.scales
    features = describe(standard, scales, typical)
    layers = model.filling.possibilities(features)
    scores = _scores(model, layers, np.full(len(layers), features.ages[-1]), history)

    level = features.levels[-1, RECENT]
    silent = np.isnan(level)
    latest = np.array([values[-1] if len(values) else np.nan for values in standard.values])
    margin = MARGIN * (scales.highest - scales.lowest) + scales.noise
    read_at = np.array([each[-1] if len(each) else 0.0 for each in history.ages])
    cell = model.regimes.at(history, read_at), np.arange(len(level))
    usual, spread = model.regimes.level[cell], model.regimes.spread[cell]
    travel = model.profile.worn - model.profile.new
    travel = np.where(np.abs(travel) > 0.1, travel, np.nan)
    head_start = features.start[-1] - model.filling.mean[-1]
    unaged = np.array(list(map(_move_at_last_age, standard.ages, cleaned(standard, scales).values)))
    return Outlook(
        read_at=standard.last_read,
        scores=scores,
        progress=(level - model.profile.new) / travel,
        silent=silent,
        late=np.isnan(features.start[-1]) & ~silent,
        unusual=~silent & ((latest < scales.lowest - margin) | (latest > scales.highest + margin)),
        lowest=usual + spread * scales.lowest,
        highest=usual + spread * scales.highest,
        unusual_together=bool(model.filling.distance(layers.mean(axis=0)[None])[0] > 1.5 * model.farthest),
        began_worn=(head_start / travel > WORN)
        & (head_start**2 > FAR**2 * np.diag(model.filling.covariance[-1])),
        wore_unaged=(unaged / travel > WORN) & (np.abs(unaged) > FAR * scales.noise),
    )


def _move_at_last_age(ages: Array, values: Array) -> float:
    """From the middle third of the readings at the last age to the last third. A stop is over by then."""
    still = values[ages == ages.max(initial=0.0)]
    third = len(still) // 3
    return float(np.median(still[-third:]) - np.median(still[-2 * third : -third])) if third >= 3 else 0.0


def medians(model: SensorModel, history: History) -> tuple[Array, Array]:
    """The age at which each slot of readings began, and the median remaining life after it."""
    typical = float(model.typical)
    features = describe(model.regimes.standardise(history), model.scales, typical)
    left = model.cap * model.calibration.median(
        _scores(model, model.filling.fill(features), features.ages, history)
    )
    slower = np.exp(np.median(SLOWNESS) * _beyond(model, features.ages * typical + left))
    return (np.floor(features.ages / SLOT + 1e-6) - 1e-6) * SLOT * typical, left * slower


def _scores(model: SensorModel, layers: Array, ages: Array, history: History) -> Array:
    both = np.column_stack([ages, np.full(len(ages), history.earlier / float(model.typical))])
    folds = zip(*(getattr(model.scorer, field.name) for field in fields(Scorer)), strict=True)
    return np.asarray(np.mean([Scorer(*fold)(layers, both) for fold in folds], axis=0))


def reliability(model: SensorModel, outlook: Outlook, age: float, by_age: Reliability) -> Reliability:
    """Reliability from `age` on, given that the unit has worked since its latest reading.

    The sensors speak for one cap after that reading; beyond it the hazard is that of `by_age`.
    """
    cap = model.cap
    elapsed = min(max(age - outlook.read_at, 0.0), cap)
    reach = cap - elapsed
    paces = _paces(model, outlook)
    scores = np.repeat(outlook.scores, len(paces), axis=0)[:, None]
    pace = np.tile(paces, len(outlook.scores))[:, None] / cap
    spent = model.calibration.hazard_to(scores, pace * elapsed)
    # Having survived so far makes the more hopeful of several scores more likely.
    odds = np.exp(spent.min() - spent)[:, 0]
    at_reach = reliability_at(by_age, reach)

    def from_sensors(ahead: Array) -> Array:
        hazard = model.calibration.hazard_to(scores, pace * (elapsed + np.minimum(ahead, reach))) - spent
        beyond = by_age(np.maximum(ahead, reach)) / at_reach if at_reach > 0 else ahead <= reach
        return np.asarray(np.clip(odds @ np.exp(-hazard) / odds.sum() * beyond, 0, 1))

    return from_sensors


def _paces(model: SensorModel, outlook: Outlook) -> Array:
    """Equally likely speeds of the rest of its life, against the failed lives that the forecast rests on.

    While a fleet is young only its quick units have failed, and nothing shows how much slower the others
    are. So doubt grows with ln(forecast age at failure / oldest failure), mostly towards a longer life.
    """
    end = outlook.read_at + model.cap * float(np.median(model.calibration.median(outlook.scores)))
    beyond = _beyond(model, end)
    return np.exp(-beyond * SLOWNESS) if beyond else np.ones(1)


def _beyond(model: SensorModel, end: Array | float) -> Array:
    return np.asarray(np.log(np.maximum(end / float(model.oldest), 1.0)))
