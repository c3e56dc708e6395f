"""Whether the service is alive, and whether it can work."""

import asyncio
from typing import Literal

from fastapi import APIRouter

from app.api.dependencies import DatabaseOf
from app.api.problems import promptly
from app.schemas.base import Output

router = APIRouter(tags=["Service"])


class Probe(Output):
    """The answer of a service that is well."""

    status: Literal["ok"] = "ok"
    """Always `ok`: anything else is a problem document, or no answer."""


@router.get("/healthz", summary="Is the process alive?")
async def alive() -> Probe:
    """Needs no key and no database. Restart the service when this fails."""
    return Probe()


@router.get("/readyz", summary="Can the service reach its database?")
async def ready(database: DatabaseOf) -> Probe:
    """Needs no key. Answers 503 while the database is away; the service recovers by itself."""
    await promptly(asyncio.to_thread(database.ping))
    return Probe()
