"""How many of each spare part will be used, and when to order."""

from collections import defaultdict
from datetime import datetime, timedelta
from functools import cache
from zoneinfo import ZoneInfo

import numpy as np

from app import methods, words
from app.answers import deadlines, structure
from app.history import planning
from app.history.clock import SECONDS
from app.history.plant import Plant
from app.methods.method import Finding
from app.models import spares
from app.models.forecast import Array, time_to_probability
from app.models.life.replacement import mean_life
from app.models.spares import Cause, Stage, Unit
from app.plans import grounds
from app.schemas.answers.schedule import Lacking
from app.schemas.answers.spares import MonthDemand, PartDemand, Spares, SparesQuestion, Stock
from app.schemas.answers.thresholds import Threshold
from app.schemas.problems import Problem

DAY = SECONDS["day"]
MOST_RUNS, FEWEST_RUNS, UNIT_RUNS = 8000, 1000, 1_000_000
"""Runs are shared among the units, so that the work stays bounded."""


def answer(plant: Plant, question: SparesQuestion) -> Spares:
    """The demand for each part that an asset in service uses."""
    ids = [id for id in planning.in_service(plant, question.under) if _uses_a_part(plant, id)]
    orders, stocks = grounds.ordered_renewals(plant, ids), planning.stocks(plant)
    ordered = {id: max(order.at.timestamp() - plant.now, 0.0) / DAY for id, order in orders.items()}

    @cache
    def unit_of(id: str) -> Unit | str:
        try:
            return _unit(plant, id, question.days, ordered.get(id), holder_of(id))
        except Problem as problem:
            return problem.detail

    @cache
    def as_holder(id: str) -> Unit | None:
        if isinstance(unit := unit_of(id), Unit):
            return unit
        above = holder_of(id)
        return Unit([spares.renewed_once(ordered[id])], 0, np.inf, holder=above) if id in ordered else above

    def holder_of(id: str) -> Unit | None:
        return next(map(as_holder, plant.catalog.ancestors(id)), None)

    units: dict[str, list[Unit]] = defaultdict(list)
    missing, incomplete, doubts = [], set(), []
    for id in ids:
        part = planning.part_of(plant, id)[0] or ""
        if isinstance(found := unit_of(id), str):
            missing.append(Lacking(asset=id, lacks=found))
            incomplete.add(part)
        else:
            units[part].append(found)
            doubts += [(id, gap) for gap in structure.forecast(plant, id).gaps]

    runs = int(np.clip(UNIT_RUNS // max(len(ids), 1), FEWEST_RUNS, MOST_RUNS))
    # A part none of whose assets can be forecast gets no row: 0 would be a wrong number.
    items = [
        _demand(plant, question, part, some, runs, stocks.get(part), complete=part not in incomplete)
        for part, some in units.items()
    ]
    warnings = words.by_asset(doubts)[:50]
    if incomplete:
        warnings.insert(
            0, f"The demand for {words.listing(sorted(incomplete))} leaves out the assets under `missing`."
        )
    if question.under and any(item.on_hand is not None for item in items):
        warnings.append("The stock on record is set against this branch's demand alone.")
    until = plant.as_of + timedelta(days=question.days)
    items.sort(key=lambda item: (item.order_by or until, item.part))
    return Spares(
        as_of=plant.as_of,
        until=until,
        service_level=question.service_level,
        items=items,
        missing=missing,
        warnings=warnings,
    )


def _uses_a_part(plant: Plant, id: str) -> bool:
    """A machine that is repaired is no spare of its own type."""
    stated = plant.definition(id).spare is not None
    return planning.part_of(plant, id)[0] is not None and (stated or plant.after_failure(id) != "repair")


def _unit(plant: Plant, id: str, days: float, ordered: float | None, holder: Unit | None) -> Unit | str:
    """The asset as the simulation takes it, else what it lacks."""
    if plant.after_failure(id) == "repair":
        return "It is repaired, not renewed. Define the part that is replaced as an asset under it."
    outlook, clock = structure.forecast(plant, id), plant.timeline(id).clock
    if doubt := grounds.doubt(plant, outlook):
        return doubt
    found = [one for one in outlook.findings if one.method.forecasts and (one.reliability or one.gap)]
    usable = [one for one in found if one.renewed and (one.reliability or outlook.failed_itself)]
    if not usable or len(usable) < len(found) or outlook.timeline.gap:
        return outlook.gaps[0] if outlook.gaps else "It has no forecast for a new unit: state a `life`."
    if not clock.rate:
        return "Its pace is not known: send another meter reading."
    until = grounds.retires_in(plant, id) / DAY
    causes = [_cause(plant, id, finding, days, ordered) for finding in usable]
    return Unit(causes, planning.part_of(plant, id)[1], until, outlook.failed_itself, holder)


def _cause(plant: Plant, id: str, finding: Finding, days: float, ordered: float | None) -> Cause:
    clock, new = plant.timeline(id).clock, finding.renewed
    assert new and clock.rate
    per_day, row = clock.rate * DAY, methods.threshold_of(plant, id, finding)
    row = row if isinstance(row, Threshold) and row.threshold is not None else None
    policy: dict[str, float] = {}
    first: dict[str, float] = {}
    if row and row.threshold and row.cycle_length:
        margin = max(mean_life(new, row.cycle_length) - row.cycle_length, 0.0)
        margin = (
            margin if np.isfinite(margin) else (time_to_probability(new, 0.5, row.cycle_length) or 0.0) / 10
        )
        policy = {
            "foreseen_by": margin / per_day,
            "missed": row.failure_share or 0.0,
            "earliest": max(row.lead_time or 0.0, row.cycle_length / 10) / per_day,
        }
        first = policy | {"earliest": (row.lead_time or 0.0) / per_day}
    elif row and row.threshold and finding.method.rests_on_age:
        policy = {"planned_at": row.threshold / per_day}
    dates = deadlines.dates_of(plant, id, finding, row) if row else None
    if ordered is not None:
        first = {"planned_at": ordered}
    elif dates and dates.due_at and (dates.reached_at or not first):
        first = {"planned_at": max(dates.due_at.timestamp() - plant.now, 0.0) / DAY}

    # Jeffreys' prior for a rate adds half a failure. Without it, a stock learned from ten runs out too often.
    failures = sum(each.failures for each in finding.evidence if each.source != "stated")
    caution = 1 + 0.5 / failures if failures else 1.0

    def stage(renewed: bool, policy: dict[str, float]) -> Stage:
        forecast, unread = (new, 0.0) if renewed else (finding.reliability or new, clock.unread)
        reach = min(days + policy.get("foreseen_by", 0.0), policy.get("planned_at", np.inf)) or 1.0
        spent = (time_to_probability(forecast, 1 - 1e-6, reach * per_day) or np.inf) / per_day
        times = np.unique([*np.linspace(0, min(reach, spent), 97), *np.geomspace(reach / 1e4, reach, 33)])
        ahead = times * per_day + unread
        if finding.hazard_draws:
            hazards = caution * np.atleast_2d(finding.hazard_draws(ahead, renewed))
        else:
            hazards = -np.log(np.maximum(forecast(ahead), 1e-300))[None]
        # As in `Finding.lasting`, for each draw.
        survived = np.nan_to_num(hazards[:, :1], posinf=0.0) if unread and finding.rests_on_log else 0.0
        return Stage(times, hazards - survived, **policy)

    # Where no parameters are drawn: a mean learned from n lives errs for all units by 1/n of their variance.
    lives = max(
        (each.failures or each.lives for each in finding.evidence if each.source != "stated"), default=None
    )
    correlation = 0.0 if finding.hazard_draws or lives is None else 1 / (lives + 1)
    return Cause(
        stage(False, first), stage(True, policy), (plant.pool(id), finding.kind, finding.signal), correlation
    )


def _demand(
    plant: Plant,
    question: SparesQuestion,
    part: str,
    units: list[Unit],
    runs: int,
    stock: Stock | None,
    *,
    complete: bool,
) -> PartDemand:
    months, level = _months(plant, question.days), question.service_level
    edges = np.unique([*np.linspace(0, question.days, int(min(question.days, 365)) + 1), *months.values()])
    used, failures = spares.simulate(units, edges, runs)
    so_far, starts = np.cumsum(used, axis=1), np.searchsorted(edges, list(months.values()))
    by_month, failed_by_month = (np.add.reduceat(each, starts, axis=1) for each in (used, failures))
    figures = zip(
        months,
        by_month.mean(axis=0),
        failed_by_month.mean(axis=0),
        spares.needed(by_month, level),
        spares.needed(np.cumsum(by_month, axis=1), level),
        strict=True,
    )
    needed = float(spares.needed(so_far[:, -1], level))
    return PartDemand(
        part=part,
        assets=len(units),
        complete=complete,
        expected=so_far[:, -1].mean(),
        expected_failures=failures.sum(axis=1).mean(),
        needed=needed,
        **(dict(stock) if stock else dict.fromkeys(Stock.model_fields)),
        to_order=max(needed - stock.on_hand, 0.0) if stock else None,
        order_by=_order_by(plant, stock, edges, so_far, level) if stock else None,
        months=[
            MonthDemand(
                month=month, expected=mean, expected_failures=failed, needed=alone, needed_by_then=total
            )
            for month, mean, failed, alone, total in figures
        ],
    )


def _order_by(plant: Plant, stock: Stock, edges: Array, so_far: Array, level: float) -> datetime | None:
    short = np.flatnonzero(np.mean(so_far > stock.on_hand, axis=0) > 1 - level + 1e-12)
    return plant.as_of + timedelta(days=edges[short[0]] - stock.lead_days) if len(short) else None


def _months(plant: Plant, days: float) -> dict[str, float]:
    """Each calendar month of the period, and how many days ahead it begins."""
    start = plant.as_of.astimezone(ZoneInfo(plant.settings.timezone or "UTC"))
    months = {f"{start:%Y-%m}": 0.0}
    while True:
        start = (start.replace(day=1) + timedelta(days=32)).replace(
            day=1, hour=0, minute=0, second=0, microsecond=0
        )
        if (ahead := (start.timestamp() - plant.now) / DAY) >= days:
            return months
        months[f"{start:%Y-%m}"] = ahead
