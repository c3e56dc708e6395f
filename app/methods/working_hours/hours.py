"""Put together the answer to "how long will each unit really take?"."""

import math
from dataclasses import replace

import numpy as np

from app import words
from app.history.plant import Plant
from app.methods.working_hours.measured import compare, with_learning
from app.methods.working_hours.schedule import (
    Schedule,
    period_of,
    production_of,
    saving_by_maintaining_first,
    shorter_intervals,
    work_of,
)
from app.methods.working_hours.subsystems import Machine, machine_of
from app.models.forecast import Array
from app.models.learning_curve import Learning
from app.models.working_hours import (
    Slowdown,
    Work,
    best_interval,
    mixed_reliability,
    subsystem_weights,
    whole_days,
)
from app.schemas.answers.working_hours import (
    MOST_UNITS,
    Period,
    ReliabilityByCount,
    SubsystemPoint,
    UnitHours,
    WorkingHours,
    WorkingHoursQuestion,
)
from app.schemas.problems import Conflict, Invalid
from app.schemas.times import from_seconds

_USUAL_UNITS = 30
_USUAL_DAYS = 30.0
_MOST_RUNS = 2_000_000
"""Units in a period, times the runs of operations in each."""
_MOST_OPERATIONS = 1e13
_FROM_NEW = (
    "No `production` events are logged, so the units count from a freshly maintained machine. "
    "Log one for each finished unit, or give `first`."
)


def answer(plant: Plant, asset_id: str, question: WorkingHoursQuestion) -> WorkingHours:
    """The effective hours of the units asked for, and what would shorten them."""
    workload = plant.definition(asset_id).workload
    if workload is None:
        raise Conflict(f"Give '{asset_id}' a `workload` section with its operations.", missing=["workload"])
    work, machine = work_of(workload), machine_of(plant, asset_id, workload)
    measured, restarts = production_of(plant, asset_id)
    units = _units(question, len(measured) + 1)
    days, per_day = question.period_days or _USUAL_DAYS, workload.hours_per_day
    candidates = _could_fit(work, units[0], days * per_day, asked=question.period_days is not None)

    furthest = max(units[-1], len(measured), 0 if candidates is None else candidates.max(initial=0))
    if furthest * work.operations > _MOST_OPERATIONS:
        raise Invalid(
            f"These units lie beyond {_MOST_OPERATIONS:g} operations. Ask for earlier ones.", pointer="last"
        )
    interval = workload.maintenance_interval
    reach = interval or furthest * work.operations
    slowdown = Slowdown(mixed_reliability(machine.weights, machine.lives), reach)
    schedule = Schedule(work, slowdown, interval, restarts)
    baseline = replace(schedule, slowdown=Slowdown(machine.baseline, reach)) if machine.baseline else None

    comparison = compare(schedule, baseline, measured)
    rows = _rows(schedule, baseline, comparison.learning, measured, units, per_day)
    period = None if candidates is None else period_of(schedule, candidates, days, per_day)
    stop = workload.maintenance_hours
    curve, subsystems = _curves(machine, slowdown)
    maintained, retired_at = plant.timeline(asset_id).maintained, plant.timeline(asset_id).retired_at
    warnings = [_FROM_NEW] if question.first is None and not len(measured) else []
    if retired_at is not None:
        warnings.append(f"It was retired on {plant.day(retired_at)}, and makes no further unit.")
    return WorkingHours(
        **plant.header(asset_id),
        summary=_summary(rows, work, period),
        theoretical_hours=work.theoretical_hours,
        theoretical_days=int(whole_days(np.array(work.theoretical_hours), per_day)),
        operations_per_unit=int(work.operations),
        next_unit=len(measured) + 1,
        last_maintained_at=from_seconds(maintained[-1]) if maintained else None,
        total_hours=sum(row.hours for row in rows),
        units=rows,
        period=period,
        hours_saved_by_maintaining_first=saving_by_maintaining_first(schedule, units),
        earlier_maintenance=shorter_intervals(schedule, units, stop),
        best_maintenance_interval=best_interval(work, slowdown, stop)
        if interval and stop is not None
        else None,
        curve=curve,
        subsystems=subsystems,
        scores=comparison.scores,
        learning_curve=comparison.learning_curve,
        evidence=machine.evidence,
        warnings=[*warnings, *machine.warnings, *comparison.warnings],
    )


def _units(question: WorkingHoursQuestion, next_unit: int) -> Array:
    first = question.first or next_unit
    last = question.last or first + _USUAL_UNITS - 1
    if last < first:
        first = max(last - _USUAL_UNITS + 1, 1)
    if last - first >= MOST_UNITS:
        raise Invalid(
            f"Ask for at most {MOST_UNITS:,} units at once: move `first` or `last`.", pointer="last"
        )
    return np.arange(first, last + 1, dtype=float)


def _could_fit(work: Work, first: float, hours: float, *, asked: bool) -> Array | None:
    """The units that would fit in these hours if nothing went wrong."""
    count, most = math.floor(hours / work.theoretical_hours * (1 + 1e-12)), _MOST_RUNS // len(work.counts)
    if count <= most:
        return first + np.arange(count, dtype=float)
    if asked:
        raise Invalid(
            f"That period holds more than {most:,} units. Ask for a shorter one.", pointer="period_days"
        )
    return None


def _rows(
    schedule: Schedule,
    baseline: Schedule | None,
    learning: Learning | None,
    measured: Array,
    units: Array,
    hours_per_day: float,
) -> list[UnitHours]:
    hours, done, maintained = schedule.hours(units), schedule.done_before(units), schedule.maintained(units)
    days = whole_days(hours, hours_per_day)
    baseline_hours = baseline.hours(units) if baseline else None
    learned_hours = with_learning(schedule, learning, units) if learning else None
    return [
        UnitHours(
            unit=unit,
            operations_before=int(done[row]),
            hours=hours[row],
            days=int(days[row]),
            maintained=bool(maintained[row]),
            baseline_hours=None if baseline_hours is None else baseline_hours[row],
            hours_with_learning=None if learned_hours is None else learned_hours[row],
            measured_hours=measured[unit - 1] if unit <= len(measured) else None,
        )
        for row, unit in enumerate(map(int, units))
    ]


def _curves(machine: Machine, slowdown: Slowdown) -> tuple[list[ReliabilityByCount], list[SubsystemPoint]]:
    counts = np.unique(np.maximum(np.round(np.linspace(0, slowdown.reach, 51)), 1))
    baseline = machine.baseline(counts).tolist() if machine.baseline else [None] * len(counts)
    curve = [
        ReliabilityByCount(operations=int(count), reliability=ours, baseline_reliability=theirs)
        for count, ours, theirs in zip(counts, slowdown.reliability(counts), baseline, strict=True)
    ]
    all_weights = subsystem_weights(machine.weights, counts)
    subsystems = [
        SubsystemPoint(subsystem=name, operations=int(count), weight=weight, reliability=reliability)
        for name, weights, life in zip(machine.names, all_weights, machine.lives, strict=True)
        for count, weight, reliability in zip(counts, weights, life(counts), strict=True)
    ]
    return curve, subsystems


def _summary(rows: list[UnitHours], work: Work, period: Period | None) -> str:
    first, slowest = rows[0], max(rows, key=lambda row: row.hours)
    text = (
        f"Unit {first.unit:,} takes {words.duration(first.hours, 'hour')} "
        f"({words.duration(first.days, 'day')}), against {words.number(work.theoretical_hours)} in theory."
    )
    if slowest is not first:
        text += f" The slowest, unit {slowest.unit:,}, takes {words.duration(slowest.hours, 'hour')}."
    if period:
        text += (
            f" In {words.duration(period.days, 'day')} of work the machine finishes "
            f"{words.count(period.units, 'unit')}, against {period.theoretical_units:,} in theory."
        )
    return text
