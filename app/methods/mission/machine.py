"""A machine's mission model: what its definition states, with the rest learned from its type's events."""

from dataclasses import fields

from app import words
from app.history import watching
from app.history.plant import Plant
from app.methods.mission.downtimes import mean_downtime, states_of
from app.methods.mission.pass_rates import check_inspections, pass_rates_of
from app.methods.mission.station import Station
from app.methods.repairs import failure_process, history_of
from app.models.errors import NotEnoughData
from app.models.mission.machine import Machine, Prices
from app.schemas.definitions.assets import Costs
from app.schemas.definitions.mission import MissionSection


def station_of(plant: Plant, id: str) -> Station:
    """The machine as it stands, worked out once."""
    return plant.memo(("station", id), lambda: _build(plant, id))


def _build(plant: Plant, id: str) -> Station:
    definition, timeline, station = plant.definition(id), plant.timeline(id), Station(id)
    section = definition.mission or MissionSection()
    if section.stations:
        station.missing.append("It is a line itself: list its machines in the outer line's `stations`.")
    elif timeline.retired:
        station.missing.append("It is retired: take it out of the task, or remove `retired_at`.")
    elif section.capacity is None:
        station.missing.append("State a machine's `mission.capacity`, or a line's `mission.stations`.")
    if station.missing or section.capacity is None:
        return station

    station.missing += filter(None, [timeline.gap or watching.unknown_age(plant, id)])
    try:
        station.failures = failure_process(plant, id, minimal=True)
    except NotEnoughData as error:
        station.missing.append(str(error))
    prices = _prices(station, plant.costs(id), section)
    repair_time = mean_downtime(plant, station, "repair_time", section.repair_time, station.missing)
    lacking = station.missing_for_plan if prices.downtime else []
    maintenance_time = mean_downtime(plant, station, "maintenance_time", section.maintenance_time, lacking)
    capacities, shares = states_of(plant, station, section, section.capacity)
    pass_rate, pass_rate_loss = pass_rates_of(plant, station, section)
    if station.missing or station.failures is None:
        return station

    station.warnings += station.failures.assumptions
    kijima = definition.repairs and definition.repairs.model.startswith("kijima")
    if kijima or plant.after_failure(id) != "repair":
        field = "repairs.model" if kijima else "after_failure"
        station.warnings.append(
            f"Mission reliability assumes minimal repair, so `{field}` is set aside here."
        )
    process, as_run = station.failures.process, history_of(plant, timeline.current)
    history = station.failures.restated(as_run, plant.attributes_as_run(id), definition.attributes)
    station.machine = Machine(
        process=process,
        state=process.state(history),
        capacity=section.capacity,
        state_capacities=capacities,
        state_shares=shares,
        repair_time=repair_time,
        maintenance_time=maintenance_time,
        pass_rate=pass_rate,
        pass_rate_loss=pass_rate_loss,
        rework=section.rework,
        prices=prices,
    )
    check_inspections(plant, station, station.machine)
    return station


def _prices(station: Station, costs: Costs, section: MissionSection) -> Prices:
    stated = costs.model_dump(include={"corrective", "preventive"}, exclude_none=True)
    stated |= section.costs.model_dump(exclude_none=True)
    absent = {
        price.name: f"`mission.costs.{price.name}`" for price in fields(Prices) if price.name not in stated
    }
    if needed := [absent[name] for name in ("corrective", "preventive") if name in absent]:
        station.missing_for_plan.append(f"State {words.listing(needed)}.")
    elif absent:
        station.warnings.append(f"Not stated, and so not counted: {words.listing(list(absent.values()))}.")
    return Prices(**stated)
