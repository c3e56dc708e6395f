"""Which failures were wear reaching its limit, logged or not, so that each is counted once."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from app.history.direction import course_of, direction_of
from app.history.lives import Life, Spell
from app.history.paths import Path
from app.history.plant import Plant
from app.methods.wear.readings import stated_for
from app.models.backtest.scores import first_crossing
from app.models.errors import NotEnoughData
from app.models.wear.learning import is_whole, learn
from app.models.wear.process import column
from app.schemas.definitions.assets import Signal

NEAR = 0.1
"""A failure this close to the limit, as a share of the way from new, is put down to wear."""


def explains_failure(plant: Plant, life: Life) -> bool:
    """Whether the life's failure has a wear signal as its mode, or came with one at or near its limit."""
    return bool(causes(plant, life))


def causes(plant: Plant, life: Life) -> list[str]:
    """The wear signals that may have caused the failure that ended this life.

    A mode alone is not enough: a learned model takes in only a failure of one signal that was read.
    """
    signals, mode = plant.definition(life.asset).wear_signals, (life.mode or "").casefold()
    if life.ending != "failure" or not signals:
        return []

    def accounted(names: list[str]) -> list[str]:
        stated = all((wear := signals[name].wear) and is_whole(wear.model, wear.stated) for name in names)
        return names if stated or (len(names) == 1 and len(plant.path(life, names[0]).ages)) else []

    if named := [name for name in signals if name.casefold() == mode]:
        return accounted(named)
    near = [
        name for name, sign, path in _read(plant, life) if _worn_out(signals[name], sign, path, life.length)
    ]
    return near or (accounted(list(signals)) if mode == "wear" else [])


def cut_at_limits(plant: Plant, spells: list[Spell]) -> list[Spell]:
    """Each spell up to where a signal first reached its limit."""

    def cut(spell: Spell) -> Spell:
        signals, crossings = plant.definition(spell.asset).wear_signals, []
        for name, sign, path in _read(plant, spell):
            beyond = sign * (path.values - (signals[name].limit or 0.0))
            if len(beyond) and (place := first_crossing(beyond)) is not None:
                places = np.arange(len(path.ages))
                crossings.append([float(np.interp(place, places, each)) for each in (path.ages, path.times)])
        return (
            replace(spell, ending="limit", length=min(crossings)[0], end=min(crossings)[1])
            if crossings
            else spell
        )

    plant.paths([(spell, name) for spell in spells for name in plant.definition(spell.asset).wear_signals])
    return [cut(spell) for spell in spells]


def _read(plant: Plant, life: Life) -> Iterator[tuple[str, float, Path]]:
    """Each wear signal whose direction is known, with that direction and its readings."""
    names = list(plant.definition(life.asset).wear_signals)
    for name, path in zip(names, plant.paths([(life, name) for name in names]), strict=True):
        with suppress(NotEnoughData):
            yield name, direction_of(plant, life.asset, name), path


def _worn_out(signal: Signal, sign: float, path: Path, age: float) -> bool:
    """Carry the last reading on to the failure, at the stated rate or else at the life's own."""
    ages, values = path.ages, path.values
    if signal.initial is not None and not (len(ages) and ages[0] == 0):
        ages, values = np.append(0.0, ages), np.append(signal.initial, values)
    course = course_of([values])
    if course is None or signal.limit is None:
        return False
    start = course.start if signal.initial is None else signal.initial
    levels, rest = sign * values, max(age - ages[-1], 0.0)
    gain = 0.0
    if signal.wear and is_whole(signal.wear.model, stated := stated_for(signal.wear, sign)):
        process = learn([], model=signal.wear.model, stated=stated, margin=1.0).draws.process
        ahead = process.gain(column(ages[-1]), column(ages[-1] + rest))
        gain = float((ahead.mean + 2 * np.sqrt(ahead.variance))[0, 0])
    elif ages[-1] > ages[0]:
        # The later rate as well as the overall one, and half as much again, as the path may be accelerating.
        firsts = [0, min(3 * len(ages) // 4, int(np.searchsorted(ages, ages[-1])) - 1)]
        gain = 1.5 * rest * max(float(np.max((levels[-1] - levels[firsts]) / (ages[-1] - ages[firsts]))), 0.0)
    return bool(levels[-2:].max() + gain >= sign * signal.limit - NEAR * abs(signal.limit - start))
