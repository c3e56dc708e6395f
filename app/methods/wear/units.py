"""One life's readings, followed under its type's model."""

from collections.abc import Callable
from dataclasses import dataclass, replace

from app.methods.wear.learning import Learned
from app.methods.wear.readings import LifeReadings
from app.models.errors import ModelError, NotEnoughData
from app.models.forecast import Array, Flags, Indices
from app.models.wear.cleaning import Cleaned, clean
from app.models.wear.covariates import Attributes
from app.models.wear.outlook import Outlook
from app.models.wear.tracking import Speed, Unit, track
from app.schemas.base import LARGEST


@dataclass(frozen=True)
class Followed:
    """The tracked unit, whose levels rise, tied back to the readings as they were sent."""

    unit: Unit
    cleaned: Cleaned
    sign: float
    fresh: Speed
    """That of a new unit in its place."""

    @property
    def used(self) -> Indices:
        """Which of the life's readings describe the unit now in place."""
        return self.cleaned.used[: len(self.cleaned.used) - self.unit.anomalies.unconfirmed]

    @property
    def unconfirmed(self) -> bool:
        """The latest reading is set aside until another confirms it."""
        return self.cleaned.unconfirmed or self.unit.anomalies.unconfirmed

    @property
    def outliers(self) -> Flags:
        """Which of the life's readings are set aside, for good or until confirmed."""
        outliers = self.cleaned.outliers.copy()
        outliers[self.cleaned.used[len(self.used) :]] = True
        return outliers

    @property
    def levels(self) -> Array:
        """The filtered level at each reading used, in the signal's direction."""
        return self.sign * self.unit.levels[len(self.unit.trace) - len(self.used) :]

    @property
    def level(self) -> float | None:
        """The latest of them."""
        return float(self.levels[-1]) + 0.0 if len(self.used) else None

    def outlook(self, age: float, damage: Callable[[Array], Array] | None = None) -> Outlook:
        """Its future, from this age of the life as logged."""
        return self.unit.outlook(age - self.cleaned.born, damage)


def follow(name: str, readings: LifeReadings, learned: Learned, sign: float, ahead: Attributes) -> Followed:
    """Clean a life's readings and filter them. `ahead` holds its conditions from now on."""
    signal, path, population, effects = readings.signal, readings.path, learned.population, learned.effects
    assert signal.limit is not None
    limit = sign * signal.limit
    if signal.initial is not None:
        initial, error = sign * signal.initial, 0.0
    elif population.initial:
        initial, error = population.initial
        # A unit first read when already past its limit says nothing of where a new one starts.
        initial = initial if initial < limit else limit - (max(initial - limit, abs(limit)) or 1.0)
    elif len(path.values):
        initial, error = min(sign * float(path.values[0]), limit - (1e-3 * abs(limit) or 1.0)), 0.0
    else:
        raise NotEnoughData(f"No reading of `{name}` has arrived: send one, or state its `initial`.")
    if limit - initial < max(1e-12 * abs(limit), 1 / LARGEST):
        raise ModelError(
            f"The `limit` of `{name}` is too close to the level of a new unit to tell them apart."
        )
    known = signal.initial is not None or population.lives >= 3
    cleaned = clean(
        path.ages,
        sign * path.values,
        readings.disturbed,
        initial=initial if known else None,
        margin=limit - initial,
        exact=signal.wear is not None and signal.wear.noise == 0,
        keep_last_rise=True,
    )
    fresh = Speed(effects.speed(ahead), effects.speed(ahead), effects.standard_error(ahead))
    speed = replace(fresh, past=effects.speed(readings.attributes))
    if cleaned.trace.steps:  # Its readings have shown its rate, so only a change of conditions adds doubt.
        speed = replace(speed, error=effects.standard_error(ahead, readings.attributes))
    trace = replace(cleaned.trace, name=readings.name)
    anchor = known and not cleaned.resets
    unit = track(
        population, trace, initial, error, limit, anchor=anchor, confirmed=cleaned.repeated, speed=speed
    )
    return Followed(unit, cleaned, sign, fresh)
