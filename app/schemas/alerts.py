"""Alerts, and the webhooks that announce them."""

from collections.abc import Collection
from datetime import datetime
from typing import Annotated, Any, Literal

from pydantic import AnyHttpUrl, ConfigDict, Field, UrlConstraints

from app.schemas.base import AssetId, Input, Output, Text
from app.schemas.fleet import Limit
from app.schemas.health import Action

AlertStatus = Literal["silent", "act", "failed"]
Closure = Literal["maintenance", "recovered", "retired"]
AlertEvent = Literal["alert.opened", "alert.escalated", "alert.acknowledged", "alert.closed"]
ALERT_EVENTS: list[AlertEvent] = ["alert.opened", "alert.escalated", "alert.acknowledged", "alert.closed"]
RowId = Annotated[int, Field(ge=1, lt=2**53)]


class NumberedQuery(Input):
    """One page of a list, newest first."""

    limit: Limit = 100
    after: RowId | None = None
    """The `next` of the page before."""


class AlertsQuery(NumberedQuery):
    """Which alerts to show."""

    state: Literal["open", "closed", "all"] = "open"
    asset: AssetId | None = None
    acknowledged: bool | None = None


class Alert(Output):
    """A call for attention. An asset has at most one open."""

    id: int
    asset: str
    status: AlertStatus
    """The gravest that it has been while open."""
    action: Action
    reason: str
    due_at: datetime | None
    opened_at: datetime
    """When the cause was measured."""
    raised_at: datetime
    """When the service noticed."""
    historical: bool
    """It came from loading old history, so no webhook announced it."""
    acknowledged_at: datetime | None
    acknowledged_by: str | None
    note: str | None
    closed_at: datetime | None
    closed_by: Closure | None


class Acknowledgement(Input):
    """Someone has seen an alert."""

    model_config = ConfigDict(json_schema_extra={"examples": [{"note": "Work order 4711 raised."}]})

    note: Text | None = None


class NewWebhook(Input):
    """Where to announce alerts."""

    model_config = ConfigDict(json_schema_extra={"examples": [{"url": "http://127.0.0.1:9000/wearcast"}]})

    url: Annotated[AnyHttpUrl, UrlConstraints(max_length=2000)]
    """Its host must be one that the operator lists in WEARCAST_WEBHOOK_HOSTS."""
    events: Annotated[list[AlertEvent], Field(min_length=1, max_length=4)] = ALERT_EVENTS
    name: Text | None = None


class Webhook(Output):
    """A receiver of alerts."""

    id: int
    url: str
    events: list[AlertEvent]
    name: str | None
    created_at: datetime
    created_by: str


class CreatedWebhook(Webhook):
    """A new webhook, with the secret that signs its messages."""

    secret: str
    """Shown only this once. Give it to the receiver's Standard Webhooks library."""


class Attempt(Output):
    """One try at delivering a message."""

    time: datetime
    http_status: int | None
    error: str | None


class Delivery(Output):
    """One message to one webhook."""

    id: int
    message_id: str
    """The `webhook-id` header, the same on every attempt, by which a receiver knows a repeat."""
    event: str
    payload: dict[str, Any]
    state: Literal["pending", "delivered", "failed"]
    created_at: datetime
    attempts: list[Attempt]


def host_is_listed(url: str, hosts: Collection[str]) -> bool:
    """Whether a URL's `host` or `host:port` is among those that the operator allows."""
    parsed = AnyHttpUrl(url)
    host = parsed.host or ""
    return any(name in hosts for name in (host, host.strip("[]"), f"{host}:{parsed.port}"))
