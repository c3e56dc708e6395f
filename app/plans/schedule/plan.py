"""Put together the answer to "what should be done in which window?"."""

import time
from collections import defaultdict
from dataclasses import replace
from datetime import timedelta
from typing import Any

import numpy as np

from app import words
from app.history import planning
from app.history.plant import Plant
from app.models.forecast import Array, Indices
from app.models.schedule import search
from app.plans.schedule import reasons
from app.plans.schedule.jobs import jobs_of
from app.plans.schedule.posing import Posed, pose
from app.plans.schedule.windows import windows_of
from app.schemas.answers.schedule import (
    CrewLoad,
    DeferredJob,
    ExtraShift,
    PlannedWindow,
    Schedule,
    ScheduleBaseline,
    ScheduledJob,
    ScheduleQuestion,
    Window,
)

SHIFT_HOURS = 8.0
MOST_CREWS_TRIED = 6
SEARCH_ENDS_AFTER = 7.5


def answer(plant: Plant, question: ScheduleQuestion) -> Schedule:
    """The cheapest plan that is found within the time limit."""
    started = time.monotonic()
    windows, until = windows_of(plant, question)
    ids = planning.in_service(plant, question.under)
    ahead = np.array([moment.timestamp() - plant.now for moment in (*(each.at for each in windows), until)])
    jobs, missing = jobs_of(plant, ids, ahead)
    posed = pose(plant, question, jobs, windows, until)

    due = np.where(
        posed.alone >= ahead[-1], len(windows), np.searchsorted(ahead, posed.alone, side="right") - 1
    )
    urgency = [2 * (not job.failed) + (job.deadline is None) for job in posed.jobs]
    order = np.lexsort(np.array([posed.alone, urgency]))
    simple = search.by_due_date(posed.problem, due, order)
    # Where the forecasts took long the search yields, so that the whole answer still comes soon.
    seconds = question.time_limit or min(max(SEARCH_ENDS_AFTER - (time.monotonic() - started), 1.5), 4.0)
    found = search.best_plan(posed.problem, simple, seconds)
    plan, money = found.columns, posed.money

    placed, deferred = _rows(plant, posed, plan, windows, ahead)
    rows = np.flatnonzero(plan < len(windows))
    one_each = sum(
        money.standing[row, plan[row]] * sum(plant.setups(posed.jobs[row].asset).values()) for row in rows
    )
    avoidable = money.cost(plan) - money.costs.min(axis=1, initial=np.inf).sum()
    result = Schedule(
        as_of=plant.as_of,
        under=question.under,
        until=until,
        summary="",
        jobs=placed,
        deferred=deferred,
        missing=missing,
        windows=_windows(posed, plan, windows),
        penalty=sum(row.penalty for row in (*placed, *deferred)),
        setup_saved=max(one_each - money.setup_paid(plan).sum(), 0.0),
        cost=money.cost(plan),
        baselines=_baselines(posed, plan, simple, due, order),
        extra_shifts=_extra_shifts(posed, plan, windows, seconds / 4),
        optimal=found.optimal,
        gap=0.0
        if found.optimal
        else min((posed.problem.cost(plan) - found.bound) / max(avoidable, 1e-9), 1.0),
        warnings=[*_overtaken(plant, placed), *_warnings(posed, plan, windows, ahead)],
    )
    result.summary = _summary(result)
    return result


def _rows(
    plant: Plant, posed: Posed, plan: Indices, windows: list[Window], ahead: Array
) -> tuple[list[ScheduledJob], list[DeferredJob]]:
    placed, deferred, until = [], [], float(ahead[-1])
    for row, (job, column) in enumerate(zip(posed.jobs, plan.tolist(), strict=True)):
        definition, order, best = plant.definition(job.asset), job.order, posed.best[row]
        window = windows[column] if column < len(windows) else None
        work: dict[str, Any] = {
            "asset": job.asset,
            "name": definition.name,
            "parent": definition.parent,
            "action": order.action if order else job.action,
            "crew": posed.crews[posed.money.crews[row]],
            "hours": posed.money.hours[row],
            "best_at": plant.as_of + timedelta(seconds=round(best)) if best < 3e9 else None,
            "penalty": posed.penalties[row, column],
        }
        if (at := order.at if order else window and window.at) is None:
            reason = reasons.of_deferred(plant, posed, plan, row, ahead)
            deferred.append(
                DeferredJob(
                    **work, failure_probability=job.risk(until), reason=reason, due=bool(best < until)
                )
            )
            continue
        seconds = max(at.timestamp() - plant.now, 0.0)
        if not window and job.curve:
            work["penalty"] = job.curve.penalty(float(job.usage(np.array(seconds))))
        placed.append(
            ScheduledJob(
                **work,
                window=window and window.id,
                at=at,
                failure_probability=job.risk(seconds),
                reason=(order.too_late or f"Accepted, as work order {order.id}.")
                if order
                else reasons.of_placed(plant, posed, plan, row, windows),
                pinned=row in posed.fixed and not order,
                work_order=order and order.id,
                part=planning.part_of(plant, job.asset)[0] if work["action"] == "replace" else None,
                part_late=False,
            )
        )
    placed.sort(key=lambda job: (job.at, job.parent or "", job.asset))
    _flag_late_parts(plant, placed)
    return placed, sorted(deferred, key=lambda job: (not job.due, -(job.failure_probability or 0.0)))


def _flag_late_parts(plant: Plant, jobs: list[ScheduledJob]) -> None:
    """Stock goes to the earliest jobs. A later one needs an order placed today to arrive before it."""
    stocks, used = planning.stocks(plant), defaultdict[str, float](float)
    for job in jobs:
        if job.part and (stock := stocks.get(job.part)):
            used[job.part] += planning.part_of(plant, job.asset)[1]
            arrives = plant.as_of + timedelta(days=stock.lead_days)
            if used[job.part] > stock.on_hand and arrives > job.at:
                job.part_late = True
                job.reason += (
                    f" No {job.part} is in stock for it, and one ordered today comes on {plant.day(arrives)}."
                )


def _windows(posed: Posed, plan: Indices, windows: list[Window]) -> list[PlannedWindow]:
    loads, paid = posed.money.loads(plan), posed.money.setup_paid(plan)
    crews = sorted((crew, row) for row, crew in enumerate(posed.crews) if crew)
    return [
        PlannedWindow(
            **window.model_dump(include={"id", "at", "stopped"}),
            jobs=int(np.sum(plan == column)),
            setup=paid[column],
            crews=[
                CrewLoad(crew=crew, hours=loads[row, column], available=window.hours.get(crew))
                for crew, row in crews
            ],
        )
        for column, window in enumerate(windows)
    ]


def _baselines(
    posed: Posed, plan: Indices, simple: Indices, due: Indices, order: Indices
) -> list[ScheduleBaseline]:
    money = posed.money
    apart = replace(
        money,
        capacities=np.full(money.capacities.shape, np.inf),
        setups=np.repeat(money.setups, [len(jobs) for jobs in money.members], axis=0)
        if money.members
        else money.setups,
        members=[job for jobs in money.members for job in jobs.reshape(-1, 1)],
    )
    plans = {"by_due_date": (money, simple), "each_alone": (apart, search.by_due_date(apart, due, order))}
    return [
        ScheduleBaseline(
            policy=policy,
            penalty=posed.penalties[np.arange(len(other)), other].sum(),
            cost=problem.cost(other),
            saving=problem.cost(other) - money.cost(plan),
        )
        for policy, (problem, other) in plans.items()
    ]


def _extra_shifts(posed: Posed, plan: Indices, windows: list[Window], seconds: float) -> list[ExtraShift]:
    problem = posed.problem
    limited = [
        row
        for row in np.unique(problem.crews[problem.hours > 0]).tolist()
        if np.isfinite(problem.capacities[row]).any()
    ]
    shifts = []
    for crew in limited[:MOST_CREWS_TRIED]:
        hours = max(SHIFT_HOURS, float(problem.hours[problem.crews == crew].min()))
        column, before, after = search.with_more_hours(problem, plan, crew, hours, seconds / len(limited))
        saves, gain = (
            posed.money.cost(before) - posed.money.cost(after),
            problem.cost(before) - problem.cost(after),
        )
        if gain > 1e-3:
            urgent = bool(gain > saves + 0.5)
            shifts.append(
                ExtraShift(
                    crew=posed.crews[crew],
                    window=windows[column].id,
                    hours=hours,
                    saves=max(saves, 0.0),
                    helps_urgent_work=urgent,
                )
            )
    return sorted(shifts, key=lambda shift: (not shift.helps_urgent_work, -shift.saves))


def _overtaken(plant: Plant, jobs: list[ScheduledJob]) -> list[str]:
    """Jobs are placed one by one, so one may clash with an order, or follow an ancestor's replacement."""
    orders = {job.asset: job for job in jobs if job.work_order}
    renewed, remarks = {job.asset: job.at for job in jobs if job.action == "replace"}, []
    for job in jobs:
        if (order := orders.get(job.asset)) and order is not job:
            text = f"Work order {order.work_order}, to {order.action}, does not {job.action} it."
            remarks.append((job.asset, f"{text} Cancel that order to accept this job."))
        for id in plant.catalog.ancestors(job.asset):
            if id in renewed and renewed[id] <= job.at:
                text = f"Its job is needless if {id} is replaced on {plant.day(renewed[id])}, as planned."
                remarks.append((job.asset, text))
    return words.by_asset(remarks)[:50]


def _warnings(posed: Posed, plan: Indices, windows: list[Window], ahead: Array) -> list[str]:
    warnings, money = [], posed.money
    placed = [row for row, column in enumerate(plan) if column < len(windows)]
    limited = np.isfinite(money.capacities).sum(axis=1) > 0
    uncounted = [
        posed.jobs[row].asset for row in placed if not (limited[money.crews[row]] and money.hours[row])
    ]
    if uncounted and limited.any():
        warnings.append(
            f"No crew's hours are counted for {words.listing(uncounted)}. "
            "State `job.hours`, and a `job.crew` that the windows name."
        )
    loads = money.loads(plan)
    warnings += [
        f"Work orders bring the {crew} to {words.number(loads[row, column])} hours in {window.id}, "
        f"past their {words.number(window.hours[crew])}."
        for row, crew in enumerate(posed.crews)
        for column, window in enumerate(windows)
        if crew in window.hours and crew and loads[row, column] > window.hours[crew] + 1e-6
    ]
    pinned = [(posed.jobs[row], ahead[column]) for row, column in posed.fixed.items()]
    if soon := [job.asset for job, at in pinned if not job.order and at < job.earliest]:
        warnings.append(f"Pinned sooner than its lead time allows: {words.listing(soon)}.")
    return warnings + words.by_asset((job.asset, text) for job in posed.jobs for text in job.doubts)[:50]


def _summary(result: Schedule) -> str:
    used = sum(bool(window.jobs) for window in result.windows)
    text = (
        f"{words.count(len(result.jobs), 'job')} in {words.count(used, 'window')}."
        if result.jobs
        else "No job is planned."
    )
    if result.setup_saved >= 1:
        text += f" Sharing stops saves {words.number(round(result.setup_saved))} in set-up."
    if left := sum(job.due for job in result.deferred):
        text += f" {words.count(left, 'job that is due is', 'jobs that are due are')} left out."
    for shift in result.extra_shifts[:1]:
        worth = (
            "let urgent work be done sooner"
            if shift.helps_urgent_work
            else f"save {words.number(shift.saves, digits=2)}"
        )
        more = f"{words.number(shift.hours)} hours for the {shift.crew}"
        text += f" Another {more} in {shift.window} would {worth}."
    if result.missing:
        text += f" {words.count(len(result.missing), 'asset')} cannot be planned for yet."
    return text
