"""Fit a wear model to readings sent in a request."""

from collections import defaultdict

import numpy as np

from app import words
from app.history.direction import course_of, sign_of, stated_sign
from app.history.paths import Path
from app.methods.wear import describe
from app.methods.wear.learning import learn_from
from app.methods.wear.readings import LifeReadings
from app.methods.wear.units import Followed, follow
from app.models.errors import ModelError, NotEnoughData
from app.models.forecast import Array
from app.models.wear import pooled
from app.models.wear.covariates import Attributes
from app.models.wear.learning import MOST_LIVES
from app.models.wear.population import Population
from app.models.wear.traces import SHORTEST_AGE
from app.schemas.answers.base import Parameter
from app.schemas.answers.health import RemainingLife
from app.schemas.answers.wear import FamilyError, FittedUnit, ForecasterWeight, LearnedWear, WearData, WearFit
from app.schemas.definitions.assets import Signal
from app.schemas.definitions.wear import WearSection
from app.schemas.problems import Invalid

MOST_READINGS_A_UNIT = 600


def fit(data: WearData) -> WearFit:
    """The textbook pooled fit, beside the model that forecasts would use."""
    section = WearSection(**data.model_dump(include=set(WearSection.model_fields)))
    signal = Signal.model_construct(
        limit=data.limit, initial=data.initial, direction=data.direction, wear=section
    )
    paths = _paths(data)
    if unread := sorted(data.attributes.keys() - paths.keys()):
        raise Invalid(f"No reading names the asset '{unread[0]}'.", pointer="/attributes")
    lives = [
        _thinned(asset, signal, path, data.attributes.get(asset, {}))
        for asset, path in list(paths.items())[:MOST_LIVES]
    ]
    course = course_of([path.values for path in paths.values()])
    try:
        by_trend = -1.0 if course and course.travel < 0 else 1.0
        sign = stated_sign(signal) or (by_trend if data.limit is None else sign_of("value", signal, course))
        found = learn_from(lives, section, sign)
    except NotEnoughData as error:
        raise Invalid(str(error), pointer="/readings") from error
    population = found.population
    units = (
        [] if data.limit is None else [follow("value", life, found, sign, life.attributes) for life in lives]
    )
    fresh = units[0].unit.successor(units[0].fresh) if units else None
    weights = fresh.weights if fresh else {}
    rows = describe.parameters(population, signal, sign) + describe.coefficients(found.effects)
    learned = LearnedWear(
        model=population.model,
        path=describe.path_of(population),
        family=population.shape,
        parameters=rows,
        candidates=[
            FamilyError(family=shape, error=error)
            for shape, error in zip(population.tried, population.errors, strict=True)
        ],
        forecasters=[ForecasterWeight(name=name, weight=weight) for name, weight in weights.items()],
        note=describe.note(population, weights),
    )
    warnings = describe.model_warnings("value", found, signal, fresh)
    if len(paths) > len(lives):
        warnings.append(f"`learned` and `assets` use the first {MOST_LIVES} of the {len(paths):,} units.")
    model, plain = population.model, None
    if section.model != "shock_gamma" and not any(section.stated.values()):
        try:
            model, plain = _pooled(section.model, list(paths.values()), signal, sign)
            rows = _pooled_parameters(plain, sign)
            warnings += _left_out_of_pooled(population)
        except ModelError as error:
            warnings.append(f"There is no pooled fit, so the parameters are those of `learned`. {error}")
    return WearFit(
        model=model,
        method="pooled" if plain else "learned",
        direction="rising" if sign > 0 else "falling",
        **{row.name: row.value for row in rows if row.name in WearFit.model_fields},
        log_likelihood=plain.log_likelihood if plain else None,
        parameters=rows,
        learned=learned,
        readings=sum(path.count for path in paths.values()),
        assets=[_unit(life, followed) for life, followed in zip(lives, units, strict=False)],
        warnings=warnings,
    )


def _paths(data: WearData) -> dict[str, Path]:
    """Each unit's readings by age, the units sorted by name. A repeated row counts once."""
    grouped: dict[str, dict[float, float]] = defaultdict(dict)
    for row, reading in enumerate(data.readings):
        if grouped[reading.asset].setdefault(reading.age, reading.value) != reading.value:
            detail = (
                f"'{reading.asset}' has two values at age {reading.age:g}. "
                "Keep one, or give each unit its own `asset`."
            )
            raise Invalid(detail, pointer=f"/readings/{row}")
    paths = {}
    for asset, readings in sorted(grouped.items()):
        ages, values = np.array(sorted(readings.items())).T
        paths[asset] = Path(ages, values, ages, len(ages))
    return paths


def _thinned(asset: str, signal: Signal, path: Path, attributes: Attributes) -> LifeReadings:
    kept = np.unique(
        np.linspace(0, path.count - 1, min(path.count, MOST_READINGS_A_UNIT)).round().astype(int)
    )
    thinned = Path(path.ages[kept], path.values[kept], path.times[kept], path.count)
    return LifeReadings(asset, signal, thinned, np.zeros(len(kept), dtype=bool), attributes, running=True)


def _pooled(model: str, paths: list[Path], signal: Signal, sign: float) -> tuple[str, pooled.Pooled]:
    def changes(path: Path) -> Array:
        points = np.array([path.ages, sign * path.values])
        from_new = signal.initial is not None and path.ages[0] > 0
        return (
            np.diff(points, prepend=[[0.0], [sign * (signal.initial or 0.0)]])
            if from_new
            else np.diff(points)
        )

    gaps, gains = np.concatenate([changes(path) for path in paths], axis=1)
    if len(gaps) < 2 or gaps.min() < max(1e-12 * gaps.max(), SHORTEST_AGE):
        raise ModelError("It takes at least three readings, at ages that clearly differ.")
    fits = {} if model == "gamma" else {"wiener": pooled.fit_wiener(gains, gaps)}
    if model == "gamma" or (model == "auto" and np.all(gains > 0)):
        fits["gamma"] = pooled.fit_gamma(gains, gaps)
    return max(fits.items(), key=lambda each: each[1].log_likelihood)


def _pooled_parameters(plain: pooled.Pooled, sign: float) -> list[Parameter]:
    rows = []
    for name, value in plain.values.items():
        error = plain.errors[name]
        if name == "drift":
            value *= sign
            lower, upper = value - 1.96 * error, value + 1.96 * error
        else:
            lower, upper = value * np.exp(np.array([-1.96, 1.96]) * error / (value or 1.0))
        rows.append(
            Parameter(
                name=name, value=value, source="learned", lower=lower, upper=upper, standard_error=error
            )
        )
    return rows


def _left_out_of_pooled(population: Population) -> list[str]:
    """Say where the pooled fit's assumptions plainly fail."""
    variance = population.draws.process.unit_gain.variance
    usual_gap = population.frame[3] * population.lives / max(population.steps, 1)
    found = {
        "a curved path": population.shape != "straight",
        "sensor noise": 2 * np.median(population["noise"]) ** 2 > 0.5 * np.median(variance) * usual_gap,
        "rates that differ from unit to unit": "rate_spread" in population.learned
        and population["rate_spread"].min() > 0.1,
    }
    shown = [text for text, there in found.items() if there]
    return (
        [f"The pooled fit leaves out {words.listing(shown)}, which these readings show. See `learned`."]
        if shown
        else []
    )


def _unit(life: LifeReadings, followed: Followed) -> FittedUnit:
    age = float(life.path.ages[-1])
    outlook = followed.outlook(age)
    return FittedUnit(
        asset=life.asset,
        age=age,
        level=followed.level,
        pace=float(followed.unit.effect[1]),
        remaining_life=RemainingLife.of(outlook.reliability, outlook.usual_life),
    )
