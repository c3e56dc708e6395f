"""The answer to "how great is its risk now?"."""

from datetime import datetime
from typing import Literal, Self

from app.models.forecast import Reliability, times_to_probabilities
from app.schemas.answers.assembly_risk import AssemblyRisk
from app.schemas.answers.base import Answer
from app.schemas.answers.condition import ConditionHealth
from app.schemas.answers.mission import MissionHealth
from app.schemas.answers.product import ProductHealth
from app.schemas.answers.sensors import SensorHealth
from app.schemas.base import Output

Status = Literal["failed", "act", "watch", "unknown", "ok"]
STATUSES: tuple[Status, ...] = ("failed", "act", "watch", "unknown", "ok")
"""In order of precedence."""

Action = Literal["replace", "repair", "overhaul", "adjust", "inspect", "prepare", "supply_data", "none"]


class RemainingLife(Output):
    """Time until failure, in the answer's unit. Null where that probability is never reached."""

    p05: float | None = None
    """One unit in twenty fails sooner."""
    p50: float | None = None
    """The median."""
    p95: float | None = None
    """One unit in twenty lasts longer."""

    @classmethod
    def of(cls, reliability: Reliability | None, scale: float) -> Self:
        """The quantiles of a forecast, whose times are of about this scale."""
        if reliability is None:
            return cls()
        p05, p50, p95 = times_to_probabilities(reliability, [0.05, 0.5, 0.95], scale)
        return cls(p05=p05, p50=p50, p95=p95)


class Recommendation(Output):
    """What to do, by when, and why."""

    action: Action
    """`prepare` means that a failure is likely and no threshold says to prevent it."""
    asset: str
    """Where the work is: the asset itself, or a part below it."""
    due_at: datetime | None = None
    """When the work should be done. It may be past."""
    order_at: datetime | None = None
    """When to order it: `due_at` less the lead time, or less than that if a failure would come first."""
    overdue: bool = False
    """The work is called for, and `due_at` has passed."""
    reason: str
    """In a planner's words."""


class Driver(Output):
    """One source of the risk: a model of the asset itself, or a child."""

    asset: str
    """The id of the asset that this describes."""
    kind: str
    """A kind of model, or `child`."""
    signal: str | None = None
    """The signal that it rests on, if one."""
    status: Status | None = None
    """A child's own status."""
    failure_probability: float | None
    """By this source alone, within the horizon."""
    share: float | None
    """Its part of the asset's risk. The shares add up to 1."""
    summary: str
    """Where it stands, in a planner's words."""


class Health(Answer):
    """An asset's risk now, and what to do about it."""

    status: Status
    """The first of `failed`, `act`, `watch`, `unknown` and `ok` that applies."""
    recommendation: Recommendation
    """The most pressing work on it or its parts."""
    horizon: float | None
    """How far ahead this looks. Null for a meter whose pace is not known."""
    failure_probability: float | None
    """The chance of a failure within the horizon. Null without a model."""
    expected_failures: float | None
    """How many failures to expect within the horizon, for an asset that is repaired."""
    remaining_life: RemainingLife
    """From `as_of`, if no maintenance is done."""
    complete: bool
    """False if some model or child is left out for lack of data, so that the true risk is higher."""
    cost_of_waiting: float | None
    """Expected cost, beyond planned work, of leaving it and its parts for the horizon. Null once failed."""
    age: float | None
    """Of the unit now in place, less its downtime. Null if not known."""
    records_until: datetime | None
    """When the log of its events, or its parts', ends, as stated or as noticed. Null while it is kept."""
    retired: bool
    """It has left service, by itself or with an ancestor."""
    last_record_at: datetime | None
    """When its latest reading or event was measured, its parts' included."""
    silent: bool
    """Its own readings have stopped coming."""
    missing: list[str]
    """What to supply for a complete answer."""
    drivers: list[Driver]
    """Largest share first."""
    assembly_risk: AssemblyRisk | None = None
    """For an asset with that section."""
    mission: MissionHealth | None = None
    """For a machine or line with a standing task."""
    sensors: SensorHealth | None = None
    """For an asset with sensors that have no limit."""
    condition: ConditionHealth | None = None
    """For an asset with that section."""
    product: ProductHealth | None = None
    """For a line whose `product` has a `target`."""
