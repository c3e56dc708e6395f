"""The InfluxDB v2 write route, through which Telegraf brings OPC UA, Modbus, S7 and MQTT."""

import re
from datetime import UTC, datetime
from typing import Annotated

from fastapi import APIRouter, Query, Response

from app.api import warning_header
from app.api.dependencies import Actor, Branch, DatabaseOf
from app.api.routes.ingest import ANY_BYTES, RawBody
from app.ingest import feeds, line_layouts, line_protocol
from app.ingest.confining import confined
from app.ingest.quality_codes import graded
from app.ingest.readings import ingest_readings

router = APIRouter(tags=["History"])

_COUNTS = {
    f"X-Wearcast-{name}": {
        "description": f"How many readings were {name.lower()}.",
        "schema": {"type": "integer"},
    }
    for name in ("Accepted", "Duplicates", "Parked", "Rejected")
}
_HEADERS = _COUNTS | warning_header.DESCRIBED
_NUMERIC_QUALITY = re.compile(rb"uality=[-0-9]")
_BODY = {"schema": {"type": "string"}, "example": "machine,asset=pump clearance=1.2 1767340800000000000"}
Ignored = Annotated[str | None, Query(description="Ignored.")]


@router.post(
    "/api/v2/write",
    summary="Send readings in InfluxDB line protocol",
    status_code=204,
    responses={
        204: {"description": "Every line is stored, parked or kept as rejected.", "headers": _HEADERS}
    },
    openapi_extra={"requestBody": {"content": {"text/plain": _BODY, **ANY_BYTES}}},
)
def write(
    database: DatabaseOf,
    actor: Actor,
    under: Branch,
    body: RawBody,
    precision: Annotated[line_protocol.Precision, Query(description="The unit of the timestamps.")] = "ns",
    org: Ignored = None,
    bucket: Ignored = None,
) -> Response:
    """The `asset` tag names the asset and each field a signal; otherwise lines are matched to signals'
    `tags`. Telegraf drops a whole batch on a 4xx, so bad lines are kept and the answer is 204."""
    rows = line_layouts.readings(body, precision, datetime.now(UTC))
    with database.transaction() as connection:
        rows, coded = confined(connection, rows, under), _NUMERIC_QUALITY.search(body)
        rows, by_opc_da, warning = graded(connection, rows) if coded else (rows, [], None)
        result = ingest_readings(connection, rows, actor=actor)
        if by_opc_da:
            feeds.mark_revised(connection, by_opc_da)
    counts = (result.accepted, result.duplicates, result.parked, len(result.rejected))
    headers = dict(zip(_COUNTS, map(str, counts), strict=True))
    return Response(status_code=204, headers=headers | warning_header.header_of([warning] if warning else []))
