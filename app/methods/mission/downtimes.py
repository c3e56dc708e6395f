"""Repair time, overhaul time and capacity states: as stated, else from the type's downtimes."""

import numpy as np

from app import words
from app.history.plant import Plant
from app.methods import repairs
from app.methods.mission.station import Station
from app.models.forecast import Array
from app.models.mission.learning import capacity_states
from app.schemas.answers.base import Parameter
from app.schemas.definitions.mission import MissionSection

_FEW = 10


def _downtimes(plant: Plant, id: str, kind: str) -> tuple[Array, int]:
    """The known downtimes of the type's failures or overhauls, and how many assets they come from."""

    def gather() -> tuple[Array, int]:
        found = [
            (life.asset, event.downtime)
            for life in repairs.lives_of_type(plant, id)
            for event in life.events
            if event.kind == kind and event.downtime is not None
        ]
        return np.array([time for _, time in found]), len({asset for asset, _ in found})

    return repairs.once_for_type(plant, id, ("downtimes", kind), gather)


def mean_downtime(
    plant: Plant, station: Station, name: str, stated: float | None, lacking: list[str]
) -> float:
    """`repair_time` or `maintenance_time`; what it lacks is added to `lacking`."""
    kind = "failure" if name == "repair_time" else "overhaul"
    times, assets = _downtimes(plant, station.id, kind)
    if stated is not None:
        station.cite(name, [Parameter(name=name, value=stated, source="stated")])
        if len(times) >= _FEW / 2 and np.median(times) > 2 * stated:
            usual = words.duration(float(times.mean()), plant.unit(station.id))
            station.warnings.append(
                f"The log contradicts the stated `{name}`: {words.count(len(times), kind)} took {usual} on "
                "average. Correct it, or leave it out to have it learned."
            )
        return stated
    if not len(times):
        lacking.append(f"State `mission.{name}`, or log {kind}s with their `downtime`.")
        return 0.0
    error = float(times.std(ddof=1) / np.sqrt(len(times))) if len(times) > 1 else None
    learned = Parameter(name=name, value=float(times.mean()), source="learned", standard_error=error)
    counted = words.count(len(times), kind)
    station.cite(
        name,
        [learned],
        f"The mean downtime of {counted}.",
        assets=assets,
        failures=len(times) * (kind == "failure"),
    )
    if len(times) < _FEW and kind == "failure":
        station.warnings.append(f"`{name}` is learned from only {counted}.")
    return float(times.mean())


def states_of(
    plant: Plant, station: Station, section: MissionSection, capacity: float
) -> tuple[Array, Array]:
    """The reduced capacities and their shares."""
    if section.states:
        capacities, shares = np.array([[state.capacity, state.share] for state in section.states]).T
        station.cite(
            "states",
            [
                Parameter(name=f"share_at_{at:g}", value=share, source="stated")
                for at, share in zip(capacities, shares, strict=True)
            ],
        )
        return capacities, shares
    times, assets = _downtimes(plant, station.id, "failure")
    if not times.any():
        station.missing.append("State `mission.states`, or log failures with a `downtime` above 0.")
        return np.zeros(1), np.ones(1)
    capacities, shares = capacity_states(times, capacity)
    errors = np.sqrt(shares * (1 - shares) / len(times))
    learned = [
        Parameter(name=f"share_at_{at:g}", value=share, source="learned", standard_error=error)
        for at, share, error in zip(capacities, shares, errors, strict=True)
    ]
    counted = words.count(len(times), "failure")
    station.cite(
        "states",
        learned,
        f"The capacity that the downtime of {counted} left.",
        assets=assets,
        failures=len(times),
    )
    if len(times) < _FEW:
        station.warnings.append(f"`states` are learned from only {counted}.")
    return capacities, shares
