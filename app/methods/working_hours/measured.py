"""Score the models against measured hours, and fit the operators' learning curve."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from app import words
from app.methods.working_hours.schedule import Schedule
from app.models.errors import NotEnoughData
from app.models.forecast import Array
from app.models.learning_curve import Learning, fit_learning
from app.schemas.answers.working_hours import MOST_UNITS, LearningCurve, ModelScore

_LATEST = 5
_FAR_OFF = 1.25


@dataclass
class Comparison:
    """What the `production` events show."""

    scores: list[ModelScore] = field(default_factory=list)
    learning: Learning | None = None
    learning_curve: LearningCurve | None = None
    warnings: list[str] = field(default_factory=list)


def compare(schedule: Schedule, baseline: Schedule | None, measured: Array) -> Comparison:
    """Set each model against the latest measured units."""
    comparison = Comparison()
    if not len(measured):
        return comparison
    units, measured = np.arange(1.0, len(measured) + 1)[-MOST_UNITS:], measured[-MOST_UNITS:]
    predicted = {"effective": schedule.hours(units)}
    if baseline:
        predicted["baseline"] = baseline.hours(units)
    predicted["theoretical"] = np.full(len(units), schedule.work.theoretical_hours)
    try:
        learning = _learning(schedule, units, measured)
    except NotEnoughData as error:
        comparison.warnings.append(f"There is no learning curve: {error}.")
    else:
        predicted["with_learning"] = with_learning(schedule, learning, units)
        comparison.learning = learning
        comparison.learning_curve = LearningCurve(
            first_switch_hours=learning.first,
            first_switch_hours_standard_error=learning.first_error,
            exponent=learning.exponent,
            exponent_standard_error=learning.exponent_error,
            learning_rate=2**-learning.exponent,
            units=len(units),
        )
        if learning.exponent <= 2 * learning.exponent_error:
            comparison.warnings.append("The measured hours show no clear learning: the exponent may be 0.")
    comparison.scores = [_score(model, hours - measured) for model, hours in predicted.items()]
    took, modelled = np.median(measured[-_LATEST:]), np.median(predicted["effective"][-_LATEST:])
    if len(measured) >= _LATEST and max(took / modelled, modelled / took) > _FAR_OFF:
        comparison.warnings.append(
            f"The last {_LATEST} units took about {words.duration(took, 'hour')} each, where the model gives "
            f"{words.number(modelled)}, so its hours and counts are far off. Check the `operations`."
        )
    return comparison


def with_learning(schedule: Schedule, learning: Learning, units: Array) -> Array:
    """Each unit's hours with the learning curve in place of the stated switching time."""
    return _operating_hours(schedule, units) + learning.at(units)


def _operating_hours(schedule: Schedule, units: Array) -> Array:
    return schedule.hours(units) - schedule.work.switch_seconds / 3600


def _learning(schedule: Schedule, units: Array, measured: Array) -> Learning:
    if not schedule.work.switch_seconds:
        raise NotEnoughData("it acts on switching time, and no operation has `switch_seconds`")
    return fit_learning(units, measured - _operating_hours(schedule, units))


def _score(model: Any, errors: Array) -> ModelScore:
    return ModelScore(
        model=model,
        units=len(errors),
        bias=errors.mean(),
        mean_absolute_error=np.abs(errors).mean(),
        root_mean_square_error=np.sqrt(np.mean(errors**2)),
        largest_error=np.abs(errors).max(),
    )
