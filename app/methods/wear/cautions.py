"""What a planner should know about one unit's readings."""

import numpy as np

from app import words
from app.history.direction import stated_sign
from app.history.plant import Plant
from app.methods.wear.readings import LifeReadings, work_times
from app.methods.wear.units import Followed
from app.models.wear.covariates import Attributes, Effects
from app.models.wear.tracking import Unit
from app.words import Remark

NOTABLE = 0.1
"""A step worth a word, as a share of the way from new to the limit."""
CLEAR_MISFIT = 4.0


def of_unit(plant: Plant, id: str, name: str, readings: LifeReadings, followed: Followed) -> list[str]:
    """Warnings about spikes, resets, steps and changes of rate."""
    path, cleaned, unit = readings.path, followed.cleaned, followed.unit
    margin, measure = unit.limit - unit.initial, readings.signal.unit

    def day(at: int) -> str:
        return plant.day(path.times[at])

    def day_of_age(age: float) -> str:
        return day(int(np.argmin(np.abs(path.ages - cleaned.born - age / unit.speed.past))))

    if not len(path.ages):
        return [
            f"This unit has no reading of `{name}` yet, so its forecast starts from `initial` and its age."
        ]
    warnings = []
    if unlogged := [at for at in cleaned.resets if not readings.disturbed[at]]:
        warnings.append(
            f"`{name}` went back to nearly new on {day(unlogged[-1])}, a reset that nobody logged. "
            "The forecast takes it for a new unit: log the `replacement`, or correct the readings."
        )
    if followed.unconfirmed:
        warnings.append(
            f"The latest reading of `{name}`, {words.number(path.values[-1], measure)}, is far from those "
            "before it and is set aside as a possible outlier until another confirms it. "
            "If the unit was replaced, log that."
        )
    if len(spikes := np.flatnonzero(cleaned.outliers[: cleaned.used[-1]])):
        warnings.append(
            f"Left out of `{name}`: {words.count(len(spikes), 'outlier')} that jumped away and came back, "
            f"the latest on {day(spikes[-1])}."
        )
    if steps := [(age, size) for age, size in unit.anomalies.steps if abs(size) > NOTABLE * margin]:
        age, size = steps[-1]
        warnings.append(
            f"`{name}` stepped by {words.number(followed.sign * size, measure)} on {day_of_age(age)}, "
            "far more than its model allows. "
            "The forecast goes on from the new level; if work was done, log it."
        )
    if unit.anomalies.changed_at is not None:
        warnings.append(
            f"The rate of `{name}` changed around {day_of_age(unit.anomalies.changed_at)}. "
            "The forecast leans on its rate since then."
        )
    if misfit := misfit_of(readings, unit):
        warnings.append(
            f"`{name}` wears much {'faster' if misfit > 0 else 'slower'} than its stated "
            "model says. Check the parameters under `wear`, or leave them out to have them learned."
        )
    if followed.sign < 0 and stated_sign(readings.signal) is None and not unit.population.trend:
        warnings.append(
            f"`{name}` is taken to fall as it wears, since its readings start above its limit. If it rises, "
            "it is past the limit already: state its `direction`."
        )
    if len(unit.levels) and unit.levels.max() >= unit.limit > unit.levels[-1]:
        warnings.append(f"`{name}` was at its limit earlier in this life, and has come back from it.")
    if max(work_times(plant.timeline(id).current), default=-np.inf) > path.times[-1]:
        warnings.append(
            f"`{name}` has not been read since the last repair or overhaul, and is taken as unchanged."
        )
    return warnings


def misfit_of(readings: LifeReadings, unit: Unit) -> float:
    """Standard errors by which it wears faster than its stated model; 0 unless that is clear."""
    stated = readings.signal.wear and readings.signal.wear.stated
    return unit.anomalies.misfit if stated and abs(unit.anomalies.misfit) > CLEAR_MISFIT else 0.0


def of_attributes(name: str, effects: Effects, attributes: Attributes) -> list[str]:
    """Warnings about conditions that are missing, or unlike any that were learned from."""
    warnings = []
    for attribute in dict.fromkeys(column.name for column in effects.columns):
        columns, value = (
            [each for each in effects.columns if each.name == attribute],
            attributes.get(attribute),
        )
        first = columns[0]
        if value is None or np.isnan(first.of(attributes)):
            kind = "number" if first.text is None else "text"
            warnings.append(
                f"`{attribute}` bears on the wear of `{name}`, and is taken as average: state it as a {kind} "
                "under `attributes`."
            )
        elif isinstance(value, str):
            if all(each.text != value for each in columns):
                warnings.append(f"No reading of `{name}` shows how a `{attribute}` of '{value}' wears.")
        elif not first.lowest <= value <= first.highest:
            warnings.append(
                f"Its `{attribute}` of {words.number(value)} lies outside the range that `{name}` was "
                f"learned from, {words.number(first.lowest)} to {words.number(first.highest)}, so its "
                "effect is extrapolated."
            )
    return warnings


def dead_sensor(
    plant: Plant, id: str, name: str, readings: LifeReadings, followed: Followed
) -> Remark | None:
    """What to send if readings still arrive, but all have been set aside for longer than a reading lasts."""
    times = readings.path.times
    if not followed.unconfirmed or not len(used := times[followed.used]):
        return None
    # A machine that stands still every night has long pauses in what is used, and they are its habit.
    if times[-1] - used[-1] <= 2 * np.diff(used).max(initial=0.0) or not plant.staleness(id, name, used):
        return None
    value = words.number(readings.path.values[-1], readings.signal.unit)
    text = (
        f"`{name}` reads {value}, and every reading since {plant.day(used[-1])} is set aside. "
        "Check the sensor and measure it again."
    )
    return Remark("unconfirmed", text)
