"""The question "what should be replaced in this stop?", and its answer."""

from datetime import datetime
from typing import Annotated, Literal, Self

from pydantic import ConfigDict, Field, model_validator

from app.schemas.answers.base import Answer, HorizonQuestion
from app.schemas.base import AssetId, NonNegative, Output, Positive
from app.schemas.definitions.disassembly import MOST_PARTS

Parts = Annotated[list[AssetId], Field(max_length=MOST_PARTS)]
Measure = Literal["level_at_end", "first_passage"]


class SelectiveQuestion(HorizonQuestion):
    """Find the cheapest group of parts that gets the assembly through the `horizon`, or evaluate one."""

    model_config = ConfigDict(
        json_schema_extra={"examples": [{"as_of": "2026-01-03T12:00:00Z", "horizon": 60, "target": 0.7}]}
    )

    target: Annotated[Positive, Field(le=1)] | None = None
    """The reliability to reach. Without one, the plan is the most reliable that the limits allow."""
    measure: Measure = "level_at_end"
    """What `target` and `reliability` mean: wear is below its limit at the end, or never reaches it."""
    replace: Parts | None = None
    """Evaluate this group instead of searching."""
    pin: Parts = []
    """Parts that must be replaced."""
    exclude: Parts = []
    """Parts that must not be, such as those with no spare."""
    assume_sound: Parts = []
    """Parts, or the assembly itself, to plan for despite a forecast that is lacking or in doubt."""
    budget: NonNegative | None = None
    """The most that the stop may cost."""
    max_duration: NonNegative | None = None
    """The longest that it may take, in the unit of the `disassembly` section's durations."""
    time_limit: Annotated[Positive, Field(le=60)] = 10
    """Seconds for the whole answer. Slow forecasts can overrun them: they are never cut short."""

    @model_validator(mode="after")
    def _can_be_answered(self) -> Self:
        if all(aim is None for aim in (self.target, self.replace, self.budget, self.max_duration)):
            raise ValueError(
                "give a `target` such as 0.9, a `budget` or `max_duration`, or a group to `replace`"
            )
        if both := sorted({*self.pin, *(self.replace or ())} & {*self.exclude}):
            raise ValueError(f"'{both[0]}' is both to be replaced and in `exclude`: take it out of one")
        return self


class PartPlan(Output):
    """What the plan means for one part."""

    asset: str
    """The id of the asset that this describes."""
    replace: bool
    """Whether it is in the group."""
    reason: Literal["failed", "pinned", "asked", "chosen", "excluded", "kept"]
    """Why it is, or is not."""
    cost: float | None
    """Of replacing it: corrective if it has failed, else preventive. Null if not stated."""
    damage: float
    """The expected wear that the stop adds to it."""
    reliability: float
    """Over the horizon, after the stop."""
    reliability_ignoring_disassembly: float
    """The same if opening connections did no damage."""
    reliability_without_maintenance: float
    """The same if nothing is replaced."""


class Opening(Output):
    """One connection to open."""

    step: int
    """Counts from 1."""
    connection: str
    """Its name in `disassembly`."""
    between: list[str]
    """The parts that it joins."""
    cost: float
    """Of opening it."""
    duration: float
    """Of opening it."""
    damages: list[str]
    """Those of its parts that stay in and take damage."""


class Gain(Output):
    """What replacing one part alone would do, beside any that have failed."""

    asset: str
    """The id of the asset that this describes."""
    gain: float
    """The rise in the assembly's reliability; negative where reaching the part does more harm than good."""
    gain_ignoring_disassembly: float
    """The same if opening connections did no damage."""
    cost: float | None
    """Of such a stop."""


class PlanPoint(Output):
    """The assembly's reliability at one time ahead."""

    time: float
    """Time ahead of `as_of`."""
    at: datetime | None
    """Its expected date."""
    reliability: float
    """With the plan."""
    reliability_ignoring_disassembly: float
    """The same if opening connections did no damage."""
    reliability_without_maintenance: float
    """The same if nothing is replaced."""


class SelectivePlan(Answer):
    """What to replace in this stop. Every reliability is over the horizon, and by `measure` unless named."""

    horizon: float
    """How far ahead this looks, in the clock's unit."""
    target: float | None
    """As asked."""
    measure: Measure
    """As asked."""
    replace: list[str]
    """Sorted by id."""
    reason: str
    """The plan in a planner's words."""
    cost: float | None
    """Set-up, parts and connections. Null if the cost of a part in the group is not stated."""
    duration: float
    """Set-up, parts and connections, one after another."""
    reliability: float
    """With the group replaced, damage included."""
    reliability_ignoring_disassembly: float
    """The same if opening connections did no damage."""
    reliability_without_maintenance: float
    """The same if nothing is replaced."""
    reliability_level_at_end: float
    """The chance that all wear is below its limit at the end."""
    reliability_first_passage: float
    """As `/reliability` counts failure; never above `reliability_level_at_end`."""
    meets_target: bool | None
    """Null without a `target`."""
    within_limits: bool
    """Of `budget` and `max_duration`. Only a group given in `replace` can break them."""
    optimal: bool | None
    """Whether it is proved that no group does better. Null when a given group was only evaluated."""
    gap: float | None
    """The share of `cost` that might still be saved; if the target is missed, the reliability to gain."""
    connections: list[Opening]
    """In the order to open them."""
    parts: list[PartPlan]
    """Every part, sorted by id."""
    ranking: list[Gain]
    """Highest gain first."""
    curve: list[PlanPoint]
    """From now to the horizon."""
