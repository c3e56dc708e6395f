"""A task's way back through a line: each station's input is the demand on the one before."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from app import words
from app.history.plant import Plant
from app.methods.mission.machine import station_of
from app.methods.mission.station import Station
from app.models.forecast import Array
from app.models.mission.machine import Cycle, Machine, Task, utilisation
from app.models.mission.rules import Optimum, Rule, optimise
from app.schemas.problems import Conflict


@dataclass(frozen=True)
class Job:
    """A quantity of good pieces, wanted from a line or machine within a horizon on its clock."""

    owner: str
    quantity: float
    horizon: float
    endless: bool = False
    """It is wanted again in every horizon."""


@dataclass(frozen=True)
class Leg:
    """One machine, and its part of a job."""

    station: Station
    machine: Machine
    task: Task

    @cached_property
    def utilisation(self) -> float:
        """Its load at its best, as a share of its capacity."""
        return utilisation(self.machine, self.task)

    @property
    def feasible(self) -> bool:
        """Whether it can carry the load at all."""
        return self.utilisation <= 1 + 1e-12

    def falls_short(self, failures: float) -> bool:
        """Whether the time that so many repairs leave of the horizon is too little for its load."""
        return self.utilisation > 1 - self.machine.repair_time * failures / self.task.horizon

    @cached_property
    def rate(self) -> Array:
        """Its mean failure rate in this cycle so far."""
        cycle = Cycle.present(self.machine, self.task)
        return cycle.rate(np.array([[cycle.begun]])).reshape(())

    @property
    def reliability(self) -> float:
        """Its mission reliability now."""
        return 1 - float(self.machine.shortfall(self.task.demand, self.rate))

    @cached_property
    def optimum(self) -> Optimum | None:
        """Its best mission reliability threshold; None where it cannot be planned."""
        plannable = self.feasible and not self.station.missing_for_plan
        return optimise(self.machine, self.task, "mission_reliability") if plannable else None

    @cached_property
    def _at_last_overhaul(self) -> "Leg":
        state = replace(self.machine.state, gained=0.0, running=0.0)
        return (
            replace(self, machine=replace(self.machine, state=state)) if self.machine.state.running else self
        )

    def planned(self, job: Job) -> "Leg":
        """The leg whose optimum is its threshold. An endless job's is set when the cycle begins.

        Planning afresh each day, always a whole horizon ahead, would keep putting the overhaul off.
        """
        optimum = self._at_last_overhaul.optimum if job.endless and self.feasible else None
        return self._at_last_overhaul if optimum and optimum.threshold is not None else self

    @cached_property
    def baselines(self) -> dict[str, Optimum]:
        """The other rules, each at its own best."""
        rules: tuple[Rule, ...] = ("periodic", "failure_count")
        return {rule: optimise(self.machine, self.task, rule) for rule in rules}

    @cached_property
    def input(self) -> float:
        """New pieces needed in each clock unit: under its threshold, else at its present pass rate."""
        if self.optimum:
            return self.optimum.schedule.input
        return float(self.machine.input(self.task.demand, self.machine.passing(self.rate)))


def stations_of(plant: Plant, id: str) -> list[str]:
    """A line's stations, or the machine itself."""
    section = plant.definition(id).mission
    return section.stations if section and section.stations else [id]


def standing_job(plant: Plant, id: str) -> Job | None:
    """The asset's own standing task, else that of the nearest line above it that lists it as a station."""
    for owner in [id, *plant.catalog.ancestors(id)]:
        section = plant.definition(owner).mission
        if not (section and (task := section.task) and id in (owner, *stations_of(plant, owner))):
            continue
        if task.ends_at is None:
            return Job(owner, task.quantity, task.horizon, endless=True)
        if task.ends_at > plant.as_of:
            left = (
                plant.timeline(owner).clock.from_seconds(task.ends_at.timestamp() - plant.now) or task.horizon
            )
            return Job(owner, task.quantity * left / task.horizon, left)
    return None


def horizon_of(plant: Plant, job: Job, id: str) -> float:
    """The job's horizon on another asset's clock."""
    theirs, mine = plant.timeline(job.owner).clock, plant.timeline(id).clock
    if pace := theirs.pace_of(mine):
        return job.horizon * pace
    still = job.owner if mine.rate else id
    lack = f"{still}: Its meter has not been seen to move: send two readings, to convert the horizon."
    raise Conflict(lack, missing=[lack])


def legs_of(plant: Plant, job: Job, id: str) -> list[Leg]:
    """The parts of a job that fall on its owner's stations, or the one that falls on station `id`."""
    ids = stations_of(plant, job.owner)
    ids = ids if id == job.owner else ids[ids.index(id) :]
    plant.require(ids, named_by=job.owner)
    plant.timelines(ids)
    stations = [station_of(plant, each) for each in ids]
    if any(station.missing for station in stations):
        raise lacking(stations, id)

    legs: list[Leg] = []
    for station in reversed(stations):
        passed_on = replace(job, quantity=legs[0].input * legs[0].task.horizon) if legs else job
        legs.insert(0, _leg(plant, station, passed_on))
    return legs if id == job.owner else legs[:1]


def lacking(stations: list[Station], id: str) -> Conflict:
    """The refusal that lists everything these stations lack."""
    missing = [
        text if station.id == id else f"{station.id}: {text}"
        for station in stations
        for text in station.missing + station.missing_for_plan
    ]
    more = f" {words.count(len(missing) - 6, 'more is', 'more are')} listed under `missing`." * (
        len(missing) > 6
    )
    return Conflict(" ".join(missing[:6]) + more, missing=missing)


def bottleneck_of(legs: list[Leg]) -> Leg | None:
    """The machine furthest above its capacity, if any is."""
    busiest = max(legs, key=lambda leg: leg.utilisation)
    return None if busiest.feasible else busiest


def _leg(plant: Plant, station: Station, job: Job) -> Leg:
    machine, horizon = station.machine, horizon_of(plant, job, station.id)
    assert machine is not None
    # A chain of hopeless pass rates could otherwise overflow.
    task = Task(min(job.quantity / horizon, 1e100), horizon)
    return plant.memo(("leg", station.id, task), lambda: Leg(station, machine, task))
