"""What the guards add to every route, written into the OpenAPI document."""

import re
from collections import Counter
from typing import Any

from fastapi.routing import APIRoute

from app.api import webhook_bodies
from app.api.guards.roles import is_open, roles_for
from app.api.problems import MEDIA_TYPE
from app.schemas.problems import ProblemDocument

DESCRIPTION = """
Describe equipment once under `/v1/assets`, send `/v1/readings` and `/v1/events`, and ask for answers.

A service with no API key takes calls from its own machine without one. Once a key exists, press
**Authorize** and enter it. Every error is an RFC 9457 problem document that says what to do.
"""
# In the order that a newcomer needs them.
TAGS = {
    "Assets": "Describe the plant.",
    "History": "Send, read and correct readings and events.",
    "Answers": "Risk, reliability and the best time to maintain one asset.",
    "Plans": "The schedule and spares; what to replace in a stop, and when to overhaul for a task.",
    "Work orders": "Jobs that a planner has accepted.",
    "Fleet": "Every asset, most urgent first.",
    "Alerts": "What needs attention.",
    "Webhooks": "Send alerts to a CMMS or MES.",
    "Channels": "Tell people by e-mail, Teams or Slack.",
    "Fits": "Fit a model to data in the request. Nothing is stored.",
    "Service": "Probes, metrics and your key.",
}
_SCHEMAS = "#/components/schemas/"
_BOUNDS: dict[str, tuple[str, Any]] = {
    "ge": ("minimum", max),
    "gt": ("exclusiveMinimum", max),
    "le": ("maximum", min),
    "lt": ("exclusiveMaximum", min),
}
_PROBLEMS = {
    "400": "The request is not valid HTTP, or its address and headers are too long.",
    "401": "The key is missing, unknown or revoked.",
    "403": "The key's role or branch does not allow this; or there is no key and the caller is not local.",
    "404": "No such asset or record.",
    "409": "The plant's definitions or history do not allow this yet.",
    "412": "It has changed since the version that `If-Match` names.",
    "413": "The body is too large.",
    "415": "The body's type or encoding is not one that this route reads.",
    "422": "The request is wrong. `errors` points to each cause.",
    "429": "Too many requests. Wait as long as `Retry-After` says.",
    "503": "The database is away, or the work took too long. Wait as long as `Retry-After` says.",
}


def operation_id(route: APIRoute) -> str:
    """Named after the method and path, so that renaming a function never renames a generated client's."""
    return "_".join([min(route.methods or ()).lower(), *re.findall(r"[a-z0-9]+", route.path_format)])


def complete(document: dict[str, Any]) -> None:
    """Declare the key, each route's roles, the problem documents and what webhooks send."""
    document["webhooks"] = webhook_bodies.described()
    components = document.setdefault("components", {})
    schemas = components.setdefault("schemas", {})
    problem = ProblemDocument.model_json_schema(mode="serialization", ref_template=_SCHEMAS + "{model}")
    schemas |= problem.pop("$defs") | {"ProblemDocument": problem}
    for unused in ("HTTPValidationError", "ValidationError"):
        schemas.pop(unused, None)
    # Generators name their classes by title, and drop whatever needs two of one name.
    titles = Counter(schema.get("title") for schema in schemas.values())
    for name, schema in schemas.items():
        if titles[schema.get("title")] > 1:
            schema["title"] = name
    standard_bounds(document)
    components["securitySchemes"] = {
        "key": {"type": "http", "scheme": "bearer", "description": "Made with `wearcast keys create`."}
    }
    for path, operations in document["paths"].items():
        for method, operation in operations.items():
            _complete_operation(operation, method.upper(), path)


def standard_bounds(part: Any) -> None:
    """Pydantic leaves a bound that narrows one of our number types under its own name, unknown to clients."""
    if isinstance(part, dict):
        for ours, (standard, tighter) in _BOUNDS.items():
            if isinstance(part.get(ours), int | float):
                bound = part.pop(ours)
                part[standard] = tighter(bound, part.get(standard, bound))
    for inner in part.values() if isinstance(part, dict) else part if isinstance(part, list) else ():
        standard_bounds(inner)


def _complete_operation(operation: dict[str, Any], method: str, path: str) -> None:
    for parameter in operation.get("parameters", []):
        # /docs fills its form from the parameter's own example, not from its schema's.
        if (examples := parameter["schema"].get("examples")) and "examples" not in parameter:
            parameter.setdefault("example", examples[0])
    responses = operation["responses"]
    if responses.get("422", {}).get("description") == "Validation Error":
        del responses["422"]
    statuses = {"400", "403", "503"}
    if not is_open(method, path):
        roles = [role.value for role in roles_for(method, path)]
        operation["security"] = [{"key": []}, {}]
        operation["x-roles"] = roles
        operation["description"] = f"{operation.get('description', '')}\n\nRoles: {', '.join(roles)}.".strip()
        statuses |= {"401", "429"}
    if "parameters" in operation or "requestBody" in operation:
        statuses |= {"404", "409", "422"}
    if "requestBody" in operation:
        statuses |= {"413", "415"}
    if any(parameter["name"].lower() == "if-match" for parameter in operation.get("parameters", [])):
        statuses.add("412")
    for status in statuses:
        responses.setdefault(status, {"description": _PROBLEMS[status]})
    for status, response in responses.items():
        if status.startswith(("4", "5")):
            response["content"] = {MEDIA_TYPE: {"schema": {"$ref": f"{_SCHEMAS}ProblemDocument"}}}
    operation["responses"] = dict(sorted(responses.items()))
