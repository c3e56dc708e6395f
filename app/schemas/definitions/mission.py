"""The `mission` section of a definition, and the question that plans it."""

from typing import Annotated, Self

from pydantic import ConfigDict, Field, model_validator

from app.schemas.answers.base import Question
from app.schemas.base import AssetId, Input, NonNegative, Positive, Probability
from app.schemas.definitions.repairs import HazardFactor
from app.schemas.times import Time


class CapacityState(Input):
    """A reduced capacity that failures leave the machine with."""

    capacity: NonNegative
    """Pieces in one clock unit while in this state."""
    share: NonNegative
    """Its share of the failures. Only the proportions between states matter."""


class MissionCosts(Input):
    """The five costs of a production task, in any one currency."""

    corrective: NonNegative | None = None
    """One repair. Default: the asset's `costs.corrective`."""
    preventive: NonNegative | None = None
    """One overhaul. Default: the asset's `costs.preventive`."""
    downtime: NonNegative | None = None
    """One clock unit of repair or overhaul. Not counted if absent."""
    missed_task: NonNegative | None = None
    """Missing the whole task. Not counted if absent."""
    defect: NonNegative | None = None
    """One piece that fails inspection. Not counted if absent."""


class StandingTask(Input):
    """The production that `/health` and `/thresholds` judge the asset against."""

    quantity: Positive
    """Good pieces to make in each `horizon`."""
    horizon: Positive
    """The time to make them in, in the asset's clock unit."""
    ends_at: Time | None = None
    """When production at this rate ends. Default: never; the threshold is then set at each overhaul."""


class MissionSection(Input):
    """A line (`stations`) or a machine (the other fields) that works to a production task."""

    stations: Annotated[list[AssetId], Field(min_length=1, max_length=100)] | None = None
    """A line's machines, in the order in which a piece passes them."""
    task: StandingTask | None = None
    """The standing task. A line's task is also that of the stations under it."""
    capacity: Positive | None = None
    """Pieces in one clock unit when nothing is wrong."""
    repair_time: NonNegative | None = None
    """Mean downtime of a failure. Learned from failures' downtimes if absent."""
    maintenance_time: NonNegative | None = None
    """Mean downtime of an overhaul. Learned from overhauls' downtimes if absent."""
    states: Annotated[list[CapacityState], Field(min_length=1, max_length=100)] | None = None
    """The capacities that failures leave. Learned from failures' downtimes if absent."""
    age_factor: Probability | None = None
    """The share of a cycle's running time that an overhaul leaves as age. If absent, learned, or else 0.3."""
    hazard_factor: HazardFactor | None = None
    """What each overhaul multiplies the failure rate by. If absent, learned, or else 1."""
    pass_rate: Annotated[Probability, Field(ge=0.001)] | None = None
    """The share of good pieces from a machine that never fails. Learned from inspections if absent."""
    pass_rate_loss: NonNegative | None = None
    """The pass rate lost at one failure in each clock unit. Learned from inspections if absent."""
    rework: bool = False
    """Whether a piece that fails inspection goes through this machine once more."""
    costs: MissionCosts = MissionCosts()

    @model_validator(mode="after")
    def _a_line_or_a_machine(self) -> Self:
        if self.stations is None:
            return self
        if len(set(self.stations)) < len(self.stations):
            raise ValueError("`stations` names a machine twice; list each one once")
        if own := sorted(set(self.model_dump(exclude_defaults=True)) - {"stations", "task"}):
            raise ValueError(f"a line has only `stations` and `task`; put `{own[0]}` on each station")
        return self

    @model_validator(mode="after")
    def _states_lie_below_capacity(self) -> Self:
        if self.states is None:
            return self
        if self.capacity is None:
            raise ValueError("`states` need the machine's full `capacity`")
        if any(state.capacity > self.capacity for state in self.states):
            raise ValueError("a state's capacity is above the machine's full `capacity`")
        if not any(state.share > 0 and state.capacity < self.capacity for state in self.states):
            raise ValueError("`states` need one with a share above 0 and less than the full `capacity`")
        return self


class MissionQuestion(Question):
    """A production task to plan overhauls for."""

    model_config = ConfigDict(json_schema_extra={"examples": [{"quantity": 22500, "horizon": 150}]})

    quantity: Positive | None = None
    """Good pieces to make. Default: the standing task's rate over the horizon."""
    horizon: Positive | None = None
    """The time to make them in, in the asset's clock unit. Default: the standing task's, else the asset's."""
