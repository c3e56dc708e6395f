"""A type's sensor model: fitted once, kept in the database, and redone only when its data changes."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from app.history import cache
from app.history.lives import Spell
from app.history.plant import Plant
from app.methods.method import Effort
from app.methods.sensors import training
from app.methods.sensors.histories import past_histories
from app.models.cycles import evenly
from app.models.errors import NotEnoughData
from app.models.sensors import model
from app.models.sensors.history import History
from app.models.sensors.model import FEWEST_FAILURES, SensorModel

FIT = "sensors 5"
"""Stored fits go by this name. Change it whenever the mathematics would give another result."""
MOST_SENSORS = 40
SCREENING_LIVES = 12
MOST_DIGESTS = 20_000


@dataclass(frozen=True)
class Learned:
    """What a type's history gave. `model` is None while it holds too few failures."""

    failures: int
    model: SensorModel | None = None
    signals: Sequence[str] = ()
    assets: int = 0
    lives: int = 0
    readings: int = 0
    screened_from: int = 0
    """How many sensors there were to choose from."""
    sensed: frozenset[str] = frozenset()
    """The type's assets that have sensors."""


@dataclass(frozen=True)
class _Summary:
    """Enough of a spell's readings to tell whether they have changed."""

    spell: Spell
    digest: str
    counts: dict[str, int]


def learn(plant: Plant, id: str) -> Learned:
    """The sensor model of the asset's type."""
    return cache.learned(plant, id, "sensors", lambda: _learn(plant, id))


def in_use(plant: Plant, id: str) -> bool:
    """Whether sensors, rather than age, forecast for the assets of this one's type that have them."""
    learned = None if plant.definition(id).wear_signals else learn(plant, id).model
    return learned is not None and bool(learned.useful)


def effort(plant: Plant, id: str, spells: list[Spell]) -> Effort:
    """Once there are enough failures, each one more has the model fitted again."""
    if plant.definition(id).wear_signals or not training.choose(plant, id)[1]:
        return Effort()
    return Effort(60, 1800, sorted(spell.end for spell in spells if spell.failed)[FEWEST_FAILURES - 1 :])


def _learn(plant: Plant, id: str) -> Learned:
    spells, candidates, sensed = training.choose(plant, id)
    failed = [spell for spell in spells if spell.failed]
    signals = candidates
    if len(candidates) > MOST_SENSORS:
        signals = _screened(plant, failed, candidates)
    summaries = _summarise(plant, failed, signals)
    # A sensor that has seen fewer failures than a model needs has nothing to teach yet.
    seen = {name: sum(name in summary.counts for summary in summaries) for name in signals}
    signals = [name for name in signals if seen[name] >= FEWEST_FAILURES]
    if not signals:
        return Learned(max(seen.values(), default=0))

    summaries = _summarise(plant, training.held_still(plant, spells, signals), signals)
    spells = [summary.spell for summary in summaries]
    try:
        arrays = _fitted(
            plant, FIT, summaries, signals, lambda histories: model.to_arrays(model.fit(histories))
        )
    except NotEnoughData:  # Some of the failures lack the sensor that tells the regime.
        return Learned(FEWEST_FAILURES - 1)
    return Learned(
        failures=sum(spell.failed for spell in spells),
        model=model.from_arrays(arrays),
        signals=signals,
        assets=len({spell.asset for spell in spells}),
        lives=len(spells),
        readings=sum(sum(summary.counts.values()) for summary in summaries),
        screened_from=len(candidates),
        sensed=sensed,
    )


def _screened(plant: Plant, failed: list[Spell], candidates: list[str]) -> list[str]:
    """The most telling of many sensors, judged on the latest few failures."""
    recent = sorted(failed, key=lambda spell: spell.end)[-SCREENING_LIVES:]
    summaries = _summarise(plant, recent, candidates)
    names = sorted({name for summary in summaries for name in summary.counts})
    if len(names) <= MOST_SENSORS:
        return names
    try:
        arrays = _fitted(
            plant, f"{FIT} screening", summaries, names, lambda each: {"relevance": model.screen(each)}
        )
    except NotEnoughData:
        return [names[index] for index in evenly(len(names), MOST_SENSORS)]
    return sorted(names[index] for index in np.argsort(-arrays["relevance"], kind="stable")[:MOST_SENSORS])


def _fitted(
    plant: Plant,
    name: str,
    summaries: Sequence[_Summary],
    signals: Sequence[str],
    fit: Callable[[list[History]], cache.Arrays],
) -> cache.Arrays:
    """The stored fit to these spells; their readings are fetched only if there is none."""
    spells = [each.spell for each in summaries]
    data = [np.array([each.digest for each in summaries]), np.array([each.weight for each in spells])]
    return cache.stored_fit(plant, name, data, lambda: fit(past_histories(plant, spells, signals)))


def _summarise(plant: Plant, spells: Sequence[Spell], signals: Sequence[str]) -> list[_Summary]:
    """Summaries of the spells that hold readings."""
    # Keyed by revision, so a new reading rereads only its own asset. What-if definitions have none.
    kept = {} if plant.catalog.changes else cache.caches_of(plant.database).digests
    if len(kept) > MOST_DIGESTS:
        kept.clear()
    names = tuple(signals)
    keys = [
        (_revisions(plant, one), one.start, one.end, one.failed, f"{one.earlier:.6g}", names)
        for one in spells
    ]
    digests = {key: digest for key in keys if (digest := kept.get(key))}
    new = {key: spell for key, spell in zip(keys, spells, strict=True) if key not in digests}
    for key, history in zip(new, past_histories(plant, list(new.values()), signals), strict=True):
        digests[key] = kept[key] = _digest(history, signals)
    summaries = (_Summary(spell, *digests[key]) for spell, key in zip(spells, keys, strict=True))
    return [summary for summary in summaries if summary.counts]


def _revisions(plant: Plant, spell: Spell) -> tuple[int, ...]:
    id = spell.asset
    meter = plant.definition(id).clock.meter
    owners = [id, plant.resolve(id, meter)[0]] if meter else [id]
    return tuple(asset.revision for owner in owners if (asset := plant.catalog.find(owner)))


def _digest(history: History, signals: Sequence[str]) -> tuple[str, dict[str, int]]:
    if history.length <= 0:
        return "", {}
    counts = {name: len(ages) for name, ages in zip(signals, history.ages, strict=True) if len(ages)}
    ages = np.concatenate(history.ages)
    # A calendar clock's ages shift in their last digits as time passes, so they are compared in round terms.
    spans = [f"{age:.6g}" for age in (history.length, history.earlier, ages.sum(), ages @ ages)]
    return cache.fit_key(repr((counts, spans, history.failed)), [np.concatenate(history.values)]), counts
