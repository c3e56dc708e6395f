"""Take in readings and events."""

from typing import Annotated

from fastapi import APIRouter, Depends, Query, Request, Response
from fastapi.responses import JSONResponse

from app.api.dependencies import Actor, DatabaseOf
from app.api.problems import MEDIA_TYPE
from app.ingest import json_rows
from app.ingest.events import ingest_events
from app.ingest.readings import ingest_readings
from app.schemas.problems import FieldError, ProblemDocument
from app.schemas.records import IngestResult
from app.schemas.times import TimeZoneName

router = APIRouter(tags=["History"])


async def _body(request: Request) -> bytes:
    return await request.body()


RawBody = Annotated[bytes, Depends(_body)]
Replace = Annotated[
    bool, Query(description="Correct stored records that differ, instead of rejecting the row.")
]
Zone = Annotated[TimeZoneName | None, Query(description="The zone of times that have no offset.")]


@router.post("/v1/readings", summary="Send readings", response_model=IngestResult)
def post_readings(
    database: DatabaseOf, actor: Actor, body: RawBody, replace: Replace = False, timezone: Zone = None
) -> IngestResult | Response:
    """Sending anything twice is harmless, and one bad row does not block the rest."""
    rows = json_rows.reading_rows(json_rows.decode(body))
    with database.transaction() as connection:
        result = ingest_readings(connection, rows, replace=replace, timezone=timezone, actor=actor)
    return _answer(result)


@router.post("/v1/events", summary="Send events", response_model=IngestResult)
def post_events(
    database: DatabaseOf, actor: Actor, body: RawBody, replace: Replace = False, timezone: Zone = None
) -> IngestResult | Response:
    """Sending anything twice is harmless, and one bad row does not block the rest."""
    rows = json_rows.event_rows(json_rows.decode(body))
    with database.transaction() as connection:
        result = ingest_events(connection, rows, replace=replace, timezone=timezone, actor=actor)
    return _answer(result)


def _answer(result: IngestResult) -> IngestResult | Response:
    """The result, or if no row could be used, a problem document that holds it too."""
    if not result.all_rejected:
        return result
    first = result.rejected[0]
    problem = ProblemDocument(
        title="Unprocessable Entity",
        status=422,
        detail=f"Every row was rejected, and kept under /v1/rejected. Row {first.row}: {first.reason}",
        errors=[FieldError(pointer=f"/{each.row}", detail=each.reason) for each in result.rejected[:50]],
    )
    return JSONResponse(problem.model_dump() | result.model_dump(), 422, media_type=MEDIA_TYPE)
