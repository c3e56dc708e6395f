"""The answer to "when is maintenance cheapest?"."""

from datetime import datetime
from typing import Literal

from app.schemas.answers import Answer
from app.schemas.base import Output

ThresholdKind = Literal["wear", "age", "overhaul", "remaining_life", "assembly_risk", "mission"]


class CostPoint(Output):
    """What one choice of threshold costs."""

    threshold: float
    cost_rate: float | None = None
    cost: float | None = None


class Baseline(Output):
    """What another policy costs, at its own optimum."""

    policy: str
    threshold: float | None = None
    cost_rate: float | None = None
    cost: float | None = None
    saving: float | None = None
    """The share of this policy's cost that the optimal threshold saves."""


class Threshold(Output):
    """The cheapest point at which to maintain, by one measure."""

    kind: ThresholdKind
    signal: str | None = None
    threshold: float | None
    """Null where no threshold beats running to failure; `reason` then says why."""
    unit: str | None = None
    """The unit of `threshold` and `current`."""
    current: float | None = None
    reached: bool = False
    due_in: float | None = None
    """Expected time until it is reached, in the answer's unit: 0 once reached, null if never or unknown."""
    due_at: datetime | None = None
    cost_rate: float | None = None
    """Long-run cost for each unit of the asset's clock."""
    cost: float | None = None
    """Total cost, for the kinds that have no rate."""
    saving: float | None = None
    """The share of the first baseline's cost that this saves."""
    lead_time: float | None = None
    """The time from ordering the work to having it done that the cost assumes."""
    inspection_interval: float | None = None
    best_inspection_interval: float | None = None
    best_inspection_threshold: float | None = None
    best_inspection_cost_rate: float | None = None
    baselines: list[Baseline] = []
    curve: list[CostPoint] = []
    reason: str
    """Where the asset stands against the threshold, in a planner's words."""
    warnings: list[str] = []


class NotApplicable(Output):
    """A kind of threshold that cannot be given, and what it lacks."""

    kind: ThresholdKind
    signal: str | None = None
    lacks: str


class ChildThreshold(Output):
    """A threshold of a part below the asset, in brief."""

    asset: str
    kind: ThresholdKind
    signal: str | None
    threshold: float | None
    unit: str | None
    current: float | None
    reached: bool
    due_at: datetime | None
    saving: float | None
    reason: str


class Thresholds(Answer):
    """Every threshold that applies to an asset."""

    thresholds: list[Threshold]
    not_applicable: list[NotApplicable]
    children: list[ChildThreshold]
