"""What a webhook's receiver is sent, as the `webhooks` of the OpenAPI document."""

from typing import Any, get_args

from app.schemas.answers.alerts import AlertEvent
from app.schemas.answers.work_orders import OrderEvent


def _object(**fields: Any) -> dict[str, Any]:
    return {"type": "object", "properties": fields, "required": list(fields)}


_DATA = {
    **{event: {"$ref": "#/components/schemas/Alert"} for event in get_args(AlertEvent)},
    **{event: {"$ref": "#/components/schemas/WorkOrder"} for event in get_args(OrderEvent)},
    "webhook.test": _object(webhook={"type": "integer"}),
}


def described() -> dict[str, Any]:
    """One operation for each type of message."""
    return {event: {"post": _operation(event, data)} for event, data in _DATA.items()}


def _operation(event: str, data: dict[str, Any]) -> dict[str, Any]:
    body = _object(
        type={"type": "string", "const": event},
        timestamp={"type": "string", "format": "date-time"},
        data=data,
    )
    return {
        "description": "Signed as Standard Webhooks. A repeat has the same `webhook-id` header.",
        "requestBody": {"required": True, "content": {"application/json": {"schema": body}}},
        "responses": {"2XX": {"description": "The message is taken."}},
    }
