"""The fleet at a glance, and each asset's risk over time."""

from datetime import datetime
from typing import Annotated, Literal

from pydantic import Field

from app.schemas.base import AssetId, Input, Name, Output, Text
from app.schemas.health import Action, Status
from app.schemas.times import Time

Limit = Annotated[int, Field(ge=1, le=1000)]


class FleetFilter(Input):
    """Which assets to show."""

    type: Name | None = None
    parent: AssetId | None = None
    """Only this asset's children."""
    under: AssetId | None = None
    """Only this asset and everything below it."""
    search: Name | None = None
    """Text within the id or name, in any letter case."""
    retired: bool = False
    """Show retired assets too."""


class FleetQuery(FleetFilter):
    """Which assets to show, and which page of them."""

    status: Annotated[list[Status], Field(max_length=5)] = []
    """Only these; repeat the parameter for several."""
    limit: Limit = 100
    after: Text | None = None
    """The `next` of the page before."""
    format: Literal["json", "csv"] | None = None
    """CSV holds every matching row, with no paging."""


class FleetRow(Output):
    """An asset's latest assessment."""

    asset: str
    name: str | None
    type: str | None
    parent: str | None
    status: Status
    action: Action
    action_asset: str
    """Where the work is: this asset, or a part below it."""
    reason: str
    due_at: datetime | None
    failure_probability: float | None
    """Within the horizon."""
    horizon: float | None
    unit: str | None
    """The unit of `horizon` and of the remaining life."""
    remaining_life_p05: float | None
    remaining_life_p50: float | None
    remaining_life_p95: float | None
    cost_of_waiting: float | None
    """Expected cost, beyond planned work, of leaving it and its parts alone for the horizon."""
    last_record_at: datetime | None
    data_age_hours: float | None
    """Hours since its latest reading or event was measured."""
    silent: bool
    retired: bool
    assessed_at: datetime | None
    """Null until the background worker has first seen it."""
    pending: bool
    """A newer assessment is due, so this row may be out of date."""


class FleetSummary(Output):
    """How many assets have each status."""

    assets: int
    failed: int
    act: int
    watch: int
    unknown: int
    ok: int
    open_alerts: int
    unacknowledged_alerts: int
    pending: int
    """Assets that wait for the background worker."""
    pending_seconds: float
    """How long the longest has waited. If this keeps growing, no worker is running."""


class AssessmentsQuery(Input):
    """Which of an asset's past assessments to show."""

    start: Time | None = None
    end: Time | None = None
    limit: Limit = 1000
    after: Time | None = None
    """The `next` of the page before."""


class Assessment(Output):
    """What the service said of an asset at one time."""

    time: datetime
    status: Status
    failure_probability: float | None
    horizon: float | None
    unit: str | None
    remaining_life_p05: float | None
    remaining_life_p50: float | None
    remaining_life_p95: float | None
    cost_of_waiting: float | None
    due_at: datetime | None
