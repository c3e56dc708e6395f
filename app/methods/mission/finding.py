"""How a machine or a line stands against its standing task."""

import math

from app import words
from app.history.plant import Plant
from app.methods.method import Finding
from app.methods.mission.line import Job, Leg, bottleneck_of, horizon_of, legs_of, standing_job, stations_of
from app.methods.mission.rows import current_reliability, is_down, level, overload, overrun, threshold_row
from app.schemas.answers.mission import MissionHealth, StateProbability, StationHealth
from app.schemas.answers.thresholds import Threshold
from app.schemas.problems import Conflict
from app.words import Remark


def assess(plant: Plant, id: str) -> list[Finding]:
    """Applies to a machine or line with a standing task, and to the stations under such a line."""
    job = standing_job(plant, id)
    if job is None:
        return []
    if id == job.owner:
        plant.require(stations_of(plant, id), named_by=id)
    try:
        legs = legs_of(plant, job, id)
    except Conflict as error:
        gap = Remark("few_data", error.detail)
        return [Finding(kind="mission", summary="Its mission reliability is not known yet.", gap=gap)]

    stations, bottleneck = [_health(plant, job, leg) for leg in legs], bottleneck_of(legs)
    is_line = stations_of(plant, id) != [id]
    health = MissionHealth(
        reliability=math.prod(station.reliability for station in stations),
        demand=job.quantity / horizon_of(plant, job, id) if is_line else legs[0].task.demand,
        feasible=bottleneck is None,
        bottleneck=bottleneck.station.id if bottleneck else None,
        stations=stations,
    )
    pace = f"{words.number(health.demand)} good pieces per {plant.unit(id)}"
    summary = f"Mission reliability is {level(health.reliability)} for {pace}."
    own = None if is_line else legs[0]
    swamped = own is not None and stations[0].load > stations[0].capacity
    starved = own is not None and not swamped and _starved(own, job)
    if bottleneck:
        summary = overload(plant, bottleneck)
    elif swamped:
        summary = (
            f"Its pass rate has fallen to {words.percent(stations[0].pass_rate)}, too low to make {pace}."
        )
    elif starved:
        summary = (
            f"Repairs take {words.percent(stations[0].unavailability)} of its time, which leaves too little "
            f"to make {pace}. Lower the quantity, or shorten the repairs."
        )

    def threshold() -> Threshold | str:
        if own is None:
            return "A line has no threshold of its own: each station has one."
        planned = own.planned(job)
        if planned.optimum is None:
            return summary if bottleneck else " ".join(own.station.missing_for_plan)
        return threshold_row(plant, own, planned, planned.optimum)

    apart = [leg.station.id for leg in legs if is_line and id not in plant.catalog.ancestors(leg.station.id)]
    warnings = [
        f"Set the `parent` of {words.listing(apart)} to this line, or their own health leaves out its task."
    ]
    return [
        Finding(
            kind="mission",
            summary=summary,
            gap=_rejecting(own) if own else _down(plant, [leg for leg in legs if leg.station.id in apart]),
            urgent=bottleneck is not None or swamped or starved,
            action="adjust" if bottleneck or starved else "overhaul",
            threshold=threshold,
            as_new=1.0,
            overrun=lambda: overrun(own, own.planned(job)) if own else 0.0,
            detail=health,
            evidence=own.station.evidence if own else (),
            warnings=own.station.warnings if own else warnings * bool(apart),
        )
    ]


def _starved(leg: Leg, job: Job) -> bool:
    """Whether repairs leave it too little time, both now and over a horizon under its best threshold."""
    if leg.utilisation <= 1 - float(leg.machine.unavailability(leg.rate)):
        return False
    planned = leg.planned(job)
    return planned.optimum is None or planned.falls_short(float(planned.optimum.schedule.failures.sum()))


def _rejecting(leg: Leg) -> Remark | None:
    """No `ok` where it could not carry the load at the pass rate that it has shown."""
    if leg.station.rejecting is None:
        return None
    pass_rate, text = leg.station.rejecting
    return Remark("definition", text) if leg.task.demand > pass_rate * leg.machine.capacity else None


def _down(plant: Plant, apart: list[Leg]) -> Remark | None:
    """A station outside the line's tree passes no status on to it."""
    down = [leg.station.id for leg in apart if is_down(plant, leg)]
    text = f"The line is stopped at {words.listing(down)}. Log the work once it is done."
    return Remark("definition", text) if down else None


def _health(plant: Plant, job: Job, leg: Leg) -> StationHealth:
    machine, rate, optimum = leg.machine, leg.rate, leg.planned(job).optimum
    passing = float(machine.passing(rate))
    load = leg.task.demand / passing
    chances = {machine.capacity: 1 - float(machine.degraded(rate))}
    for capacity, chance in zip(machine.state_capacities, machine.state_probabilities(rate), strict=True):
        chances[capacity] = chances.get(capacity, 0.0) + chance
    return StationHealth(
        asset=leg.station.id,
        unit=plant.unit(leg.station.id),
        reliability=current_reliability(plant, leg),
        threshold=optimum.threshold if optimum else None,
        demand=leg.task.demand,
        load=load,
        capacity=machine.capacity,
        pass_rate=passing,
        unavailability=float(machine.unavailability(rate)),
        running_time=machine.state.running,
        states=[
            StateProbability(capacity=capacity, probability=chance, enough=capacity >= load * (1 - 1e-12))
            for capacity, chance in sorted(chances.items())
        ],
    )
