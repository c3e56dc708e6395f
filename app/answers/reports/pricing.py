"""Draws of what a type costs as practised and under its thresholds."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from app import methods, words
from app.history import jobs, spells, watching
from app.history.plant import Plant
from app.methods import life, repairs
from app.methods.method import Method
from app.models.backtest.savings import monitored_rates
from app.models.cycles import evenly
from app.models.errors import NotEnoughData
from app.models.forecast import Array
from app.schemas.answers.thresholds import Threshold

MOST_ASKED = 12
"""So many of a type's units, spread over it, stand for all."""
MOST_CUT_SHORT = 0.1
"""A condition model's cost rate takes every life to run its course. This share of them may not have."""

Advice = list[tuple[Method, Threshold]]


@dataclass(frozen=True)
class Priced:
    """Paired draws of one unit's cost for each unit of its clock."""

    practised: Array
    advised: Array
    advice: str
    basis: Literal["history", "model"]
    notes: list[str]


def price(plant: Plant, ids: list[str], shared: float) -> Priced:
    """For the assets of one type that have costs. Raises NotEnoughData, saying what is lacking.

    `shared` is the set-up that the plant saved on its mean planned job by sharing stops.
    """
    # The advice is that of the log's last day, if the log has ended: after it no age is known.
    ended = watching.ended_at(plant, ids[0])
    plant = plant.at(ended) if ended else plant
    serving = sorted(jobs.serving(plant, ids), key=lambda id: (plant.timeline(id).lives[0].start, id))
    lacks: list[str] = []
    advice = {serving[at]: _advice(plant, serving[at], lacks) for at in evenly(len(serving), MOST_ASKED)}
    advice = {id: rows for id, rows in advice.items() if rows}
    if not advice:
        raise NotEnoughData(lacks[0] if lacks else "It has no threshold yet: log its failures.")
    monitored = [rows for rows in advice.values() if any(method.monitoring for method, _ in rows)]
    if 2 * len(monitored) > len(advice):
        return _on_condition(plant, ids, monitored, shared)
    by_age = {id: pair for id, rows in advice.items() for pair in rows if pair[0].rests_on_age}
    rates, weights, notes = [], [], list[str]()
    for id, (method, row) in by_age.items():
        if not method.recurring or (
            ran := sum(one.length - one.entry for one in spells.watched(plant, [id]))
        ):
            cost_rates = repairs.cost_rates if method.recurring else life.cost_rates
            *both, assumed = cost_rates(plant, id, row.threshold, shared)
            rates.append(both)
            weights.append(ran if method.recurring else 1.0)
            notes += assumed
    if not rates:
        raise NotEnoughData("Its threshold has no cost rate that the history could check.")
    practised, advised = np.average(rates, axis=0, weights=weights)
    told = _told([row for _, row in by_age.values()], recurring=method.recurring)
    return Priced(practised, advised, told, "history", list(dict.fromkeys(notes)))


def _advice(plant: Plant, id: str, lacks: list[str]) -> Advice:
    """Its thresholds that have a cost rate. What the others lack is added to `lacks`."""
    rows = []
    for finding in methods.findings(plant, id):
        row = methods.threshold_of(plant, id, finding)
        if not isinstance(row, Threshold):
            lacks += filter(None, [finding.gap or row])
        elif row.cost_rate is not None and (finding.method.monitoring or finding.method.rests_on_age):
            rows.append((finding.method, row))
    return rows


def _on_condition(plant: Plant, ids: list[str], advice: list[Advice], shared: float) -> Priced:
    """Each threshold is priced as if it alone renewed the unit, so their sum errs on the dear side."""
    rate = float(np.mean([sum(row.cost_rate or 0.0 for _, row in rows) for rows in advice]))
    seen = spells.watched(plant, ids)
    ended = [each for each in seen if each.ending in ("failure", "replacement")]
    if not ended:
        raise NotEnoughData("None of its lives has ended on record.")
    free = np.array([jobs.cut_short(each) for each in ended])
    if free.mean() > MOST_CUT_SHORT:
        raise NotEnoughData(
            f"{words.percent(free.mean())} of its lives ended with work on an asset above or below it, which"
            " the cost of acting on its condition does not allow for."
        )
    costs = np.array(
        [(each.preventive, each.corrective) for each in (plant.costs(one.asset) for one in ended)]
    )
    failed, lengths = (
        np.array([each.failed for each in ended]),
        np.array([each.length - each.entry for each in ended]),
    )
    practised, advised = monitored_rates(rate, lengths, failed, (costs[:, 0] - shared) * ~free, costs[:, 1])
    note = "The advised cost is the model's own, with an allowance for missed failures: check its backtest."
    return Priced(practised, advised, "Act on its condition.", "model", [note])


def _told(rows: list[Threshold], *, recurring: bool) -> str:
    ages = sorted(row.threshold for row in rows if row.threshold is not None)
    if not ages:
        return "Repair it as it fails." if recurring else "Run to failure."
    text = words.duration(ages[-1], rows[0].unit or "")
    if words.number(ages[0]) != words.number(ages[-1]):
        text = f"{words.number(ages[0])} to {text}, by the unit"
    others = "" if len(ages) == len(rows) else "; run some to failure"
    return f"{'Overhaul every' if recurring else 'Replace at'} {text}{others}."
