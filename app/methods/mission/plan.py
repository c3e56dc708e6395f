"""When to overhaul each machine for a production task."""

import math
from dataclasses import fields, replace

from app import words
from app.history import watching
from app.history.plant import Plant
from app.methods.mission.line import Job, Leg, bottleneck_of, horizon_of, lacking, legs_of, standing_job
from app.methods.mission.rows import current_reliability, is_down, overload, threshold_row
from app.methods.repairs import against_the_log
from app.models.mission.best_schedule import best_schedule
from app.models.mission.machine import Prices
from app.models.mission.schedule import Schedule, follow
from app.schemas.answers.mission import (
    CostParts,
    MissionPlan,
    MissionPoint,
    Overhaul,
    OverhaulSchedule,
    StationPlan,
)
from app.schemas.definitions.mission import MissionQuestion
from app.schemas.problems import Conflict, Invalid


def answer(plant: Plant, id: str, question: MissionQuestion) -> MissionPlan:
    """Plan a machine, or a line from its last station back."""
    if plant.definition(id).mission is None:
        detail = (
            f"'{id}' has no `mission` section. State a machine's `capacity` there, or a line's `stations`."
        )
        raise Conflict(detail, missing=["mission"])
    job = _job(plant, id, question)
    legs = legs_of(plant, job, id)
    bottleneck = bottleneck_of(legs)
    if not bottleneck and any(leg.station.missing_for_plan for leg in legs):
        raise lacking([leg.station for leg in legs], id)

    planned = [_station_plan(plant, leg) for leg in legs]
    stations = [plan for plan, _ in planned]
    horizon = horizon_of(plant, job, id)
    quantity = job.quantity if id == job.owner else legs[0].task.demand * horizon
    most = quantity / max(leg.utilisation for leg in legs)
    best = [plan.best_schedule for plan in stations if plan.best_schedule and not bottleneck]
    horizons = {plan.asset: plan.horizon for plan in stations}
    overhauls = sorted(
        (row for plan in best for row in plan.overhauls), key=lambda row: row.due_in / horizons[row.asset]
    )
    if bottleneck:
        longer = words.duration(horizon * bottleneck.utilisation, plant.unit(id))
        reason = (
            f"{overload(plant, bottleneck)} Lower the quantity to under {words.number(most)}, "
            f"allow more than {longer}, or add capacity there."
        )
    elif len(stations) == 1:
        reason = stations[0].reason
    else:
        never = sum(plan.baselines[0].cost or 0.0 for plan in stations)
        reason = _advice(plant, overhauls, sum(plan.cost or 0.0 for plan in best), never, named=True)
    return MissionPlan(
        **plant.header(id),
        quantity=quantity,
        horizon=horizon,
        feasible=bottleneck is None,
        bottleneck=bottleneck.station.id if bottleneck else None,
        max_quantity=most,
        reason=reason,
        reliability=math.prod(plan.reliability for plan in stations),
        cost=None if bottleneck else sum(plan.cost or 0.0 for plan in stations),
        best_schedule_cost=None if bottleneck else sum(plan.cost or 0.0 for plan in best),
        overhauls=overhauls,
        stations=stations,
        evidence=[
            evidence
            for station in (leg.station for leg in legs)
            if station.failures
            for evidence in (station.failures.evidence(station.id), *station.evidence)
        ],
        warnings=[
            text if plan.asset == id else f"{plan.asset}: {text}"
            for plan, texts in planned
            for text in dict.fromkeys(texts)
        ],
    )


def _job(plant: Plant, id: str, question: MissionQuestion) -> Job:
    standing = standing_job(plant, id)
    usual = (
        horizon_of(plant, standing, id)
        if standing and None in (question.quantity, question.horizon)
        else None
    )
    if question.quantity is not None:
        return Job(id, question.quantity, plant.horizon(id, question.horizon or usual))
    if standing is None or usual is None:
        detail = "Give the `quantity` of good pieces to make, or state a standing `mission.task`."
        raise Invalid(detail, pointer="/quantity")
    stretch = (question.horizon or usual) / usual
    return replace(standing, quantity=standing.quantity * stretch, horizon=standing.horizon * stretch)


def _station_plan(plant: Plant, leg: Leg) -> tuple[StationPlan, list[str]]:
    """A machine's plan and its warnings."""
    station, machine, optimum = leg.station, leg.machine, leg.optimum
    plan = StationPlan(
        asset=station.id,
        unit=plant.unit(station.id),
        horizon=leg.task.horizon,
        demand=leg.task.demand,
        input=leg.input,
        capacity=machine.capacity,
        utilisation=leg.utilisation,
        feasible=leg.feasible,
        reliability=current_reliability(plant, leg),
        reason=" ".join(station.missing_for_plan) if leg.feasible else overload(plant, leg),
    )
    warnings = [
        *plant.timeline(station.id).warnings,
        *(station.failures.warnings if station.failures else ()),
        *(against_the_log(plant, station.id, station.failures)[0] if station.failures else ()),
        *watching.cautions(plant, station.id),
        *station.warnings,
    ]
    if is_down(plant, leg):
        warnings.append("It is down now. The plan starts as if it were already repaired.")
    if optimum is None:
        return plan, warnings

    row, never = threshold_row(plant, leg, leg, optimum), follow(machine, leg.task, [])
    best = best_schedule(
        machine, leg.task, [never, optimum.schedule, *(rule.schedule for rule in leg.baselines.values())]
    )
    recommended = _schedule(plant, leg, best)
    if not best.reliabilities.all() or leg.falls_short(float(best.failures.sum())):
        warnings.append(
            "The task is likely to be missed even on the best schedule: repairs and rejects use up its spare "
            "capacity. Lower the quantity or lengthen the horizon."
        )
    details = {
        **dict(_schedule(plant, leg, optimum.schedule)),
        **{name: getattr(row, name) for name in ("threshold", "saving", "baselines", "curve")},
        "last_overhauls_dropped": optimum.dropped,
        "best_schedule": recommended,
        "reason": _advice(plant, recommended.overhauls, best.cost, never.cost, named=False),
    }
    return plan.model_copy(update=details), warnings + row.warnings


def _schedule(plant: Plant, leg: Leg, schedule: Schedule) -> OverhaulSchedule:
    id, clock = leg.station.id, plant.timeline(leg.station.id).clock
    return OverhaulSchedule(
        cost=schedule.cost,
        costs=CostParts(
            **{price.name: cost for price, cost in zip(fields(Prices), schedule.costs, strict=True)}
        ),
        cycles=schedule.cycles,
        overhauls=[
            Overhaul(
                asset=id,
                unit=clock.unit,
                due_in=due_in,
                due_at=clock.date_after(due_in),
                running_time=end,
                reliability=reliability,
            )
            for due_in, end, reliability in zip(
                schedule.overhauls, schedule.ends, schedule.reliabilities, strict=False
            )
        ],
        expected_failures=float(schedule.failures.sum()),
        reliability_curve=[
            MissionPoint(time=time, at=clock.date_after(time), reliability=reliability, pass_rate=pass_rate)
            for time, reliability, pass_rate in zip(*schedule.course(), strict=True)
        ],
    )


def _advice(plant: Plant, overhauls: list[Overhaul], cost: float, never: float, *, named: bool) -> str:
    """The best schedule in a planner's words."""

    def when(row: Overhaul) -> str:
        if row.due_in == 0:
            return "now"
        if row.due_at is None:
            return f"in {words.duration(row.due_in, row.unit)}"
        return f"on {plant.day(row.due_at)}"

    ours, theirs = words.number(cost), words.number(never)
    if not overhauls:
        return f"No overhaul pays within the horizon: repair failures as they come, for about {ours}."
    steps = words.listing([f"{row.asset} {when(row)}" if named else when(row) for row in overhauls])
    return f"Overhaul {steps}. The task then costs {ours}, against {theirs} with no overhaul."
