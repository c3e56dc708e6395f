"""A year's cost as practised and as advised, for each type."""

from collections import defaultdict
from collections.abc import Hashable

import numpy as np

from app import words
from app.answers.reports.pricing import Priced, price
from app.history import jobs
from app.history.clock import SECONDS
from app.history.plant import Plant
from app.models.backtest.savings import DRAWS
from app.models.errors import ModelError
from app.models.forecast import Array
from app.schemas.answers.reports import ReportQuestion, Saving, SavingFigures, Savings

YEAR = 365.25 * SECONDS["day"]
CONFIDENCE = 0.95
FEWEST_JOBS = 5
UNSETTLED = 1.25
"""A long-run cost this far from the recorded one is worth a word."""
SHARED_STOPS = (
    "The plant's planned jobs shared stops, and the advice pays each `costs.setup` alone."
    " A schedule that groups the advised jobs would cost less."
)


def answer(plant: Plant, question: ReportQuestion) -> Savings:
    """The rows, and their total."""
    pools: dict[Hashable, list[str]] = defaultdict(list)
    unpriced = []
    for id in jobs.branch(plant, question.under, question.type):
        definition = plant.definition(id)
        if None not in (definition.costs.preventive, definition.costs.corrective):
            pools[plant.pool(id), plant.after_failure(id) == "repair"].append(id)
        elif plant.timeline(id).failures:
            unpriced.append(id)
    found = [_saving(plant, ids) for ids in pools.values() if jobs.serving(plant, ids)]
    rows = sorted(
        (row for row, _ in found), key=lambda row: (row.saving is None, -(row.saving or 0), row.asset)
    )
    priced = [(row, draws) for row, draws in found if draws is not None]
    total = SavingFigures()
    if priced:
        # The types' errors are independent, but their draws share one seed.
        random = np.random.default_rng(0)
        draws = np.sum([each[:, random.permutation(DRAWS)] for _, each in priced], axis=0)
        # Medians do not add up, and whoever checks the page will add up its rows.
        saving = sum(row.saving or 0.0 for row, _ in priced)
        total = _figures(sum(row.practised_cost or 0.0 for row, _ in priced), saving, draws)
    warnings = []
    if unpriced:
        warnings.append(
            f"Left out, for want of `costs.preventive` and `costs.corrective`: {words.listing(unpriced)}."
        )
    summary = "No saving can be given yet: it takes stated costs and a history of failures."
    if priced:
        summary = (
            f"{_verdict(total)} That covers {len(priced)} of {words.count(len(rows), 'type')} with costs."
        )
    return Savings(
        as_of=plant.as_of, confidence=CONFIDENCE, summary=summary, total=total, items=rows, warnings=warnings
    )


def _saving(plant: Plant, ids: list[str]) -> tuple[Saving, Array | None]:
    """A type's row, and draws of its saving: at the recorded level of cost, and at the long-run one."""
    serving = jobs.serving(plant, ids)
    failures, planned, cost, years, shared = 0, 0, 0.0, 0.0, 0.0
    for id in ids:
        spans = jobs.watched_spans(plant, id)
        for job in jobs.jobs_of(plant, id):
            if jobs.within(spans, job.time) and (paid := jobs.stated_cost(plant, id, job)) is not None:
                cost += paid
                if job.kind == "failure":
                    failures += 1
                else:
                    planned += 1
                    shared += (plant.costs(id).preventive or 0.0) - paid
        years += sum(until - since for since, until in spans) / YEAR
    row = Saving(
        type=plant.definition(ids[0]).type,
        asset=serving[0],
        units=len(serving),
        unit_years=years,
        failures=failures,
        planned_jobs=planned,
        recorded_cost=cost,
        practised_cost=cost / years * len(serving) if years else None,
        note=f"It takes {FEWEST_JOBS} failures or planned jobs to price its practice. Send more history.",
    )
    if failures + planned < FEWEST_JOBS or not row.practised_cost:
        return row, None
    try:
        priced = price(plant, ids, shared / max(planned, 1))
    except ModelError as error:
        return row.model_copy(update={"note": f"No saving can be given. {error}"}), None
    long_run = _long_run(plant, ids, priced, years) * len(serving)
    share = (priced.practised - priced.advised) / np.median(priced.practised)
    draws = np.outer([row.practised_cost, long_run], share)
    figures, notes = _figures(row.practised_cost, float(np.median(draws[0])), draws), priced.notes
    if shared > 1e-6 * cost:
        notes = [*notes, SHARED_STOPS]
    if priced.basis == "history" and not 1 / UNSETTLED < long_run / row.practised_cost < UNSETTLED:
        notes = [
            *notes,
            f"Kept up for good, the same practice would cost about {words.number(long_run)} a year.",
        ]
    update = {"advice": priced.advice, "basis": priced.basis, "assumes": " ".join(notes) or None}
    update["note"] = " ".join([_verdict(figures), *notes])
    return row.model_copy(update=dict(figures) | update), draws


def _long_run(plant: Plant, ids: list[str], priced: Priced, years: float) -> float:
    """The practice's cost for a year of one unit. In a young fleet that is more than it has cost so far."""
    used = sum(
        plant.timeline(id).clock.between(*span) for id in ids for span in jobs.watched_spans(plant, id)
    )
    return float(np.median(priced.practised)) * used / years


def _figures(practised: float, saving: float, draws: Array) -> SavingFigures:
    """The saving at the recorded level of cost. Its interval also holds that at the long-run level."""
    lower, upper = np.quantile(draws, [(1 - CONFIDENCE) / 2, (1 + CONFIDENCE) / 2], axis=1)
    # Less than a thousandth of the cost is the error of the integrals.
    least, most = (
        float(each) if abs(each) > 1e-3 * practised else 0.0 for each in (lower.min(), upper.max())
    )
    saving = min(max(saving, least), most)
    return SavingFigures(
        practised_cost=practised,
        advised_cost=practised - saving,
        saving=saving,
        lower=least,
        upper=most,
        includes_zero=least <= 0 <= most,
    )


def _verdict(figures: SavingFigures) -> str:
    saving, lower, upper = figures.saving or 0.0, figures.lower or 0.0, figures.upper or 0.0
    if lower == upper == 0:
        return "No saving: the advice costs the same as what the plant does now."
    between = f"{words.number(lower)} to {words.number(upper)}"
    if figures.includes_zero:
        return f"No saving is shown: it may be anything from {between} a year, which includes zero."
    if saving < 0:
        return (
            f"The plant's own practice is cheaper than the advice, by about {words.number(-saving)} a year."
        )
    share = words.percent(saving / (figures.practised_cost or saving))
    return f"The advice would save about {words.number(saving)} a year ({between}), or {share} of the cost."
