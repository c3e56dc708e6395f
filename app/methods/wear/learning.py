"""A wear signal's model: as stated, with the rest learned once for the whole type."""

import json
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from app.history import cache
from app.history.direction import course_of, sampled_paths, stated_sign
from app.history.lives import Spell
from app.history.plant import Plant
from app.methods.method import Effort
from app.methods.wear.failures import causes
from app.methods.wear.readings import LifeReadings, readings_of, stated_for
from app.models.errors import NotEnoughData
from app.models.wear import covariates
from app.models.wear.cleaning import clean
from app.models.wear.covariates import Attributes, Effects
from app.models.wear.learning import bounded, is_whole, learn
from app.models.wear.population import Population
from app.models.wear.progress import ending_at
from app.models.wear.traces import Trace
from app.schemas.base import LARGEST
from app.schemas.definitions.wear import WearSection

FIT = "wear 12"
"""Names the stored fits. Change it when the method changes, so that they are made afresh."""
REFIT_AT = [*range(8, 24), *(round(24 * 1.15**step) for step in range(11))]
"""The counts of ended lives at which a type is fitted: at first each, then every 15% more."""
SETTLED = 0.8
"""The share of today's lives and readings that a fit must have seen. The rest would narrow it by a tenth."""
_CLEANED: cache.Cache[list[Trace]] = cache.Cache(1024)


@dataclass(frozen=True)
class Learned:
    """A type's model, and how much data stands behind it."""

    population: Population
    effects: Effects = field(default_factory=Effects)
    assets: int = 0
    readings: int = 0


def model_of(plant: Plant, id: str, name: str, sign: float) -> Learned:
    """The model for this asset's signal; NotEnoughData if the readings cannot supply what is left out."""
    signal = plant.definition(id).signals[name]
    section = signal.wear or WearSection()
    stated = stated_for(section, sign)
    if is_whole(section.model, stated) and "noise" in stated and signal.initial is not None:
        return Learned(learn([], model=section.model, stated=stated, margin=1.0))

    key = ("wear", name, signal.unit, sign, section.model_dump_json())

    def fitted(view: Plant) -> Learned | str:
        def build() -> Learned | str:
            lives = _type_readings(view, id, name, sign)
            try:
                return learn_from(lives, section, sign, partial(cache.stored_fit, plant, FIT))
            except NotEnoughData as error:
                return str(error)

        return cache.learned(view, id, (*key, "fitted"), build)

    def latest() -> Learned | str:
        # Once many lives have ended, one more reading hardly moves the costly parts of the fit.
        read = sampled_paths(plant, id, name)
        ends = sorted(life.end for life, _ in read if life.ending != "running")
        marks = [ends[count - 1] for count in REFIT_AT if count <= len(ends)]
        settled = fitted(plant.at(marks[-1])) if marks else None
        if (
            not isinstance(settled, Learned)
            or settled.readings < SETTLED * sum(path.count for _, path in read)
            or len(settled.population.traces) < SETTLED * len(read)
        ):
            return fitted(plant)
        return learn_from(_type_readings(plant, id, name, sign), section, sign, settled=settled)

    learned = cache.learned(plant, id, key, latest)
    if isinstance(learned, str):
        raise NotEnoughData(
            f"`{name}` has too few readings. {learned} Send more, or give the asset a `type` that has them, "
            "or state the parameters under `wear`."
        )
    return learned


def _type_readings(plant: Plant, id: str, name: str, sign: float) -> list[LifeReadings]:
    """The readings that its type's model learns from, with the failures that only this signal explains."""
    lives = [(life, readings_of(plant, life, name)) for life, _ in sampled_paths(plant, id, name)]
    return [
        replace(readings, failed_at=life.length if causes(plant, life) == [name] else None)
        for life, readings in lives
        if stated_sign(readings.signal) in (None, sign)
    ]


def learn_from(
    lives: list[LifeReadings],
    section: WearSection,
    sign: float,
    keep: Callable[[list[np.ndarray], Callable[[], cache.Arrays]], cache.Arrays] | None = None,
    settled: Learned | None = None,
) -> Learned:
    """The effects of attributes, then the model by standard age. `keep` stores a fit under a key.

    With `settled`, its effects, process and weights stand, and only the lives are brought up to date.
    """
    margin = settled.population.frame[2] if settled else margin_of(lives, sign)
    limit, stated = limit_of(lives, sign), stated_for(section, sign)
    pieces = [(life, each) for life in lives for each in _cleaned(life, section, sign, margin)]
    life_of, traces = {trace.name: life for life, trace in pieces}, bounded([trace for _, trace in pieces])
    assets: dict[str, tuple[Attributes, list[Trace]]] = {life.asset: (life.attributes, []) for life in lives}
    for trace in traces:
        assets[life_of[trace.name].asset][1].append(trace)
    names = section.covariates if section.is_free else []
    effects = settled.effects if settled else covariates.learn(list(assets.values()), names, margin)
    if effects.columns:
        traces = [replace(one, ages=one.ages * effects.speed(life_of[one.name].attributes)) for one in traces]

    def fit() -> Population:
        curves = section.path == "auto"
        return learn(traces, model=section.model, stated=stated, margin=margin, limit=limit, curves=curves)

    if settled:
        population = settled.population.with_lives(traces)
    elif keep and sum(trace.steps for trace in traces) >= 3:
        key = _key(traces, json.dumps([section.model, section.path, stated, margin, limit]))
        population = Population.unpacked(keep(key, lambda: fit().packed()), traces)
    else:
        population = fit()
    return Learned(population, effects, len(assets), sum(life.path.count for life in lives))


def effort(plant: Plant, id: str, spells: list[Spell]) -> Effort:
    """Every moment reads the type's lives, and while few have ended it fits them too."""
    each = 80 + 3 * len(spells) if len(spells) > 4 * REFIT_AT[0] else 250
    return Effort(len(plant.definition(id).wear_signals) * min(each, 530))


def margin_of(lives: list[LifeReadings], sign: float) -> float:
    """The usual way from new to the limit; failing that, the range of the readings."""
    course = course_of([each.path.values for each in lives])
    if course is None:
        return 1.0
    ways = [
        sign * (each.signal.limit - (course.start if each.signal.initial is None else each.signal.initial))
        for each in lives
        if each.signal.limit is not None
    ]
    way = float(np.median(ways)) if ways else 0.0
    way = way if way > 0 else max(-way, abs(course.travel)) or abs(course.start) or 1.0
    return max(way, 1e-6 * abs(course.travel), 1e-12 * abs(course.start), 1 / LARGEST)


def limit_of(lives: list[LifeReadings], sign: float) -> float | None:
    """The usual limit, turned to rise."""
    limits = [each.signal.limit for each in lives if each.signal.limit is not None]
    return sign * float(np.median(limits)) if limits else None


def _cleaned(life: LifeReadings, section: WearSection, sign: float, margin: float) -> list[Trace]:
    """Most of a type's lives are as they were at its last reading."""
    stated = life.signal.initial, life.signal.limit, section.noise, section.is_free
    terms = life.name, life.running, life.failed_at, stated, sign, margin
    key = cache.fit_key(repr(terms), [life.path.ages, life.path.values, life.disturbed])
    return _CLEANED.fetch(key, lambda: _traces_of(life, section, sign, margin))


def _traces_of(life: LifeReadings, section: WearSection, sign: float, margin: float) -> list[Trace]:
    """A life turned to rise, cleaned, and cut at resets."""
    initial = None if life.signal.initial is None else sign * life.signal.initial
    levels, exact = sign * life.path.values, section.noise == 0
    cleaned = clean(life.path.ages, levels, life.disturbed, initial=initial, margin=margin, exact=exact)
    earlier = [replace(trace, name=f"{life.name}, part {at}") for at, trace in enumerate(cleaned.earlier)]
    last = replace(cleaned.trace, name=life.name, running=life.running)
    if life.failed_at is not None and life.signal.limit is not None and section.is_free:
        last = ending_at(last, life.failed_at - cleaned.born, sign * life.signal.limit)
    first, *later = *earlier, last
    return [first if initial is None else first.anchored(initial, 0.0, margin), *later]


def _key(traces: list[Trace], settings: str) -> list[np.ndarray]:
    return [
        np.array(settings),
        np.array([(len(trace), trace.anchor is None, trace.running) for trace in traces]),
        *(np.concatenate([getattr(trace, part) for trace in traces]) for part in ("ages", "levels", "free")),
    ]
