"""What a replacement age would cost beside the plant's own practice, judged on its recorded lives."""

import numpy as np

from app import words
from app.history.jobs import cut_short
from app.history.plant import Plant
from app.history.watching import watched_lives
from app.methods.life.history import planned_ends
from app.methods.life.learning import life_model
from app.models.backtest.savings import DRAWS, REACH, practice, renewal_rate
from app.models.errors import NotEnoughData
from app.models.forecast import Array, reliability_at
from app.schemas.definitions.life import LifeSection


def cost_rates(plant: Plant, id: str, age: float | None, shared: float) -> tuple[Array, Array, list[str]]:
    """Paired draws of the long-run cost rate as practised and as advised, and what they assume.

    A stated life cannot vouch for its own advice, so the judge is always a model learned from the history.
    As practised, a planned job costs `shared` less.
    """
    own = plant.definition(id).life
    model = life_model(plant, id, section=LifeSection() if own and not own.takes_defaults else own)
    if model.forecast is None or model.fit is None or model.fit.bound_only:
        raise NotEnoughData(model.gap or "No failure is on record.")
    planned = plant.memo(("planned ends", plant.pool(id)), lambda: planned_ends(plant, id))
    ages, spared = plant.memo(("practice", plant.pool(id)), lambda: practice(planned))
    draws, reach = model.forecast.draws(DRAWS), REACH * model.oldest
    preventive, corrective = plant.costs(id).preventive or 0.0, plant.costs(id).corrective or 0.0
    notes = []
    if (age or np.inf) > reach and reliability_at(model.fit.distribution.reliability, reach) > 0.05:
        notes.append(
            "The advice keeps units longer than any on record. It is priced only as far as the data reach."
        )
    if len(ages) and (age or np.inf) > 1.1 * (usual := float(np.median(planned.failures))):
        notes.append(
            f"It keeps units past the usual planned job, at {words.duration(usual, plant.unit(id))}. If those"
            " jobs were prompted by signs of failure, the saving is overstated."
        )
    runs, rest = _runs(plant, id)
    if len(runs):
        notes.append(
            "Renewals that come with another asset's work are taken to go on, at no cost to this one."
        )
    advised = np.array([age or np.inf]), np.zeros((1, 1))
    return (
        renewal_rate(draws, ages, spared, reach, max(preventive - shared, 0.0), corrective, runs, rest),
        renewal_rate(draws, *advised, reach, preventive, corrective, runs, rest),
        notes,
    )


def _runs(plant: Plant, id: str) -> tuple[Array, float]:
    """The usage up to each renewal that was no job of its own, and that since, if it outlasts them all."""
    lives = watched_lives(plant, [id])
    used = np.cumsum([0.0, *(life.length - life.entry for life in lives)])
    *runs, rest = np.diff(used[1:][[cut_short(life) for life in lives]], prepend=0.0, append=used[-1])
    return np.array([run for run in runs if run > 0]), rest if rest > 1.001 * max(runs, default=0.0) else 0.0
