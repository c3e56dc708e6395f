"""The HTTP application: every module in `routes`, behind the guards."""

import importlib
import pkgutil
from functools import cache
from importlib import metadata
from typing import Any

from fastapi import Depends, FastAPI
from fastapi_offline import FastAPIOffline
from starlette.middleware.cors import CORSMiddleware
from starlette.middleware.gzip import GZipMiddleware

from app.api import openapi, problems, routes, warning_header
from app.api.guards import Guards, bodies
from app.api.guards.keyring import Keyring
from app.api.timing import Timing
from app.settings import get_settings
from app.store.database import Database


def create_application(database: Database, keyring: Keyring) -> FastAPI:
    """The whole service, on a database that is already migrated. A process has only one."""
    application, settings = routed(), get_settings()
    application.state.database = database
    application.add_middleware(Guards, database=database, keyring=keyring, settings=settings)
    application.add_middleware(GZipMiddleware, minimum_size=500, compresslevel=1)
    if settings.cors_origins:
        application.add_middleware(
            CORSMiddleware,
            allow_origins=settings.cors_origins,
            allow_methods=["*"],
            allow_headers=["*"],
            expose_headers=["ETag", "Retry-After", "Content-Disposition", warning_header.NAME],
        )
    application.add_middleware(Timing)
    return application


@cache
def routed() -> FastAPI:
    """The routes and their document, which depend on no setting and no database."""
    application = FastAPIOffline(
        title="Wearcast",
        summary="Risk, reliability and the cheapest time to maintain, from a plant's own history.",
        description=openapi.DESCRIPTION,
        version=metadata.version("wearcast"),
        generate_unique_id_function=openapi.operation_id,
        openapi_tags=[{"name": name, "description": text} for name, text in openapi.TAGS.items()],
        docs_url=None,  # ours has relative links
        redoc_url=None,
        static_url="/docs/static",
        dependencies=[Depends(bodies.refuse_briefly)],
    )
    problems.install(application)
    for module in pkgutil.iter_modules(routes.__path__):
        application.include_router(importlib.import_module(f"{routes.__name__}.{module.name}").router)

    @cache
    def document() -> dict[str, Any]:
        generated = FastAPI.openapi(application)
        openapi.complete(generated)
        return generated

    application.openapi = document  # type: ignore[method-assign]
    return application
