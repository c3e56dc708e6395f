"""A wear signal's filtered past and its forecast band, as rows to plot."""

import numpy as np

from app import methods, words
from app.history.plant import Plant
from app.methods.wear import WearState, path_of, state
from app.models.forecast import time_to_probability
from app.schemas.answers.thresholds import Threshold
from app.schemas.answers.wear import BandPoint, ForecastQuestion, LevelPoint, WearForecast
from app.schemas.problems import Conflict, Invalid
from app.schemas.times import from_seconds

POINTS = 41
SHARES = np.array([0.05, 0.5, 0.95])


def answer(plant: Plant, id: str, question: ForecastQuestion) -> WearForecast:
    """The level so far, and the range in which it will lie."""
    known = state(plant, id, _signal(plant, id, question.signal))
    timeline, population = plant.timeline(id), known.followed.unit.population
    horizon = question.horizon or min(_reach(plant, id, known), known.followed.unit.reach)
    ahead = np.linspace(0, horizon, POINTS)
    band = (known.initial + known.sign * known.now.band(ahead, SHARES))[:: int(known.sign)]
    finding = next(each for each in methods.findings(plant, id) if each.signal == known.signal)
    row = methods.threshold_of(plant, id, finding)
    return WearForecast(
        **plant.header(id),
        signal=known.signal,
        signal_unit=known.unit,
        direction=known.direction,
        initial=known.initial,
        limit=known.limit,
        threshold=row.threshold if isinstance(row, Threshold) else None,
        level=known.level,
        model=population.model,
        path=path_of(population),
        horizon=horizon,
        history=_history(known),
        forecast=[
            BandPoint(time=time, at=timeline.clock.date_after(time), p05=low, p50=middle, p95=high)
            for time, low, middle, high in zip(ahead.tolist(), *band.tolist(), strict=True)
        ],
        evidence=known.evidence,
        warnings=[text for text in (timeline.gap, finding.gap, *known.warnings) if text],
    )


def _signal(plant: Plant, id: str, asked: str | None) -> str:
    names = list(plant.definition(id).wear_signals)
    if not names:
        raise Conflict(f"'{id}' has no wear signal. Give one of its signals a `limit`.", missing=["limit"])
    if asked in names or (asked is None and len(names) == 1):
        return asked or names[0]
    listed = words.listing([f"`{name}`" for name in names])
    raise Invalid(
        f"Set `signal` to a wear signal of '{id}', one with a `limit`. It has {listed}.", pointer="signal"
    )


def _reach(plant: Plant, id: str, known: WearState) -> float:
    """Far enough to see most of the band cross the limit."""
    usual = known.now.usual_life
    median, late = (time_to_probability(known.now.reliability, share, usual) for share in (0.5, 0.95))
    if median is None:
        return plant.usual_horizon(id) or usual
    return max(min(1.1 * (late or np.inf), 3 * median), 0.1 * min(usual, known.age or usual))


def _history(known: WearState) -> list[LevelPoint]:
    path, followed = known.readings.path, known.followed
    levels = dict(zip(followed.used.tolist(), followed.levels.tolist(), strict=True))
    outliers = followed.outliers
    return [
        LevelPoint(
            time=age - known.age,
            at=from_seconds(time),
            value=value,
            level=levels.get(at),
            outlier=odd,
        )
        for at, (age, time, value, odd) in enumerate(
            zip(path.ages.tolist(), path.times.tolist(), path.values.tolist(), outliers.tolist(), strict=True)
        )
    ]
