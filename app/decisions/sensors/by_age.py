"""The forecast from age alone, which takes over where the sensors cannot see."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from app.decisions import life, words
from app.decisions.plant import Plant
from app.decisions.sensors import training
from app.decisions.sensors.learning import Learned
from app.decisions.sensors.spells import Spell, last_readings
from app.models.cycles import evenly
from app.models.errors import ModelError
from app.models.forecast import Array, Reliability
from app.models.life.lifetimes import Lifetimes
from app.schemas.life import LifeSection

MOST_PROBED = 100


@dataclass(frozen=True)
class ByAge:
    """Reliability from any age of a spell on."""

    remaining: Callable[[float], Reliability]
    warnings: tuple[str, ...] = ()


def by_age(plant: Plant, id: str, learned: Learned, cap: float) -> ByAge:
    """The life model; or one fitted to the spells, for repaired machines and where units have gone silent."""
    pool, section = plant.peers(id)[0], plant.definition(id).life
    lifetimes, silent = plant.memo(("spell lengths", pool), lambda: _lifetimes(plant, id, learned, cap))
    replaced = plant.after_failure(id) == "replacement"
    if replaced and (not silent or (section and section.stated)):
        forecast = life.life_model(plant, id).forecast
        if forecast:
            return ByAge(forecast.remaining)
    warning = (
        f"{words.count(silent, 'unit')} of its type stopped reporting long ago; the time since does not "
        "count as survival. Set `retired_at` on any that are out of service."
    )
    return ByAge(plant.memo(("spells by age", pool), lambda: _fit(lifetimes)), (warning,) if silent else ())


def _fit(lifetimes: Lifetimes) -> Callable[[float], Reliability]:
    try:
        return LifeSection().fit(lifetimes).forecast().remaining
    except ModelError:  # Such as when every failure came at the very same age.
        return LifeSection(model="exponential").fit(lifetimes).forecast().remaining


def _lifetimes(plant: Plant, id: str, learned: Learned, cap: float) -> tuple[Lifetimes, int]:
    """Every spell's length, and how many running ones have been silent for longer than `cap`.

    A calendar goes on ageing a unit that was taken away unlogged, which would pass for a very long life.
    """
    spells = training.type_spells(plant, id)
    failed = np.array([spell.failed for spell in spells])
    entry, length = np.array([(spell.life.entry, spell.life.length) for spell in spells]).T
    old = [
        index
        for index, spell in enumerate(spells)
        if spell.life.ending == "running"
        and spell.life.length > cap
        and spell.life.asset in learned.sensed
        and not plant.timeline(spell.life.asset).clock.metered
    ]
    probed = [spells[old[index]] for index in evenly(len(old), MOST_PROBED)]
    seen = _seen(plant, probed, learned)
    lost = np.array([spell.life.length for spell in probed]) - seen > cap
    # Each probed spell stands for its neighbours in the list.
    stand_in = np.arange(len(old)) * len(probed) // max(len(old), 1)
    length[old] = np.where(lost[stand_in], seen[stand_in], length[old])
    censored = ~failed & (length > entry)
    lifetimes = Lifetimes.of(length[failed], length[censored], entry[failed], entry[censored])
    return lifetimes, int(lost[stand_in].sum())


def _seen(plant: Plant, spells: list[Spell], learned: Learned) -> Array:
    """Each spell's age at its last reading."""
    ages = [
        plant.timeline(spell.life.asset).clock.between(spell.life.start, times[-1]) if len(times) else 0.0
        for spell, times in zip(spells, last_readings(plant, spells, learned.signals), strict=True)
    ]
    return np.array(ages)
