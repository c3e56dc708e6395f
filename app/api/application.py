"""The HTTP application: every module in `routes`, behind the guards."""

import importlib
import pkgutil
from importlib import metadata

from fastapi import FastAPI
from fastapi_offline import FastAPIOffline

from app.api import problems, routes
from app.store.database import Database


def create_application(database: Database) -> FastAPI:
    """The whole service, on a database that is already migrated."""
    application = FastAPIOffline(
        title="Wearcast",
        summary="Risk, reliability and the cheapest time to maintain, from a plant's own history.",
        version=metadata.version("wearcast"),
        redoc_url=None,
        static_url="/docs/static",
        swagger_ui_parameters={"validatorUrl": None},  # the default sends the document to a public site
    )
    application.state.database = database
    problems.install(application)
    for module in pkgutil.iter_modules(routes.__path__):
        application.include_router(importlib.import_module(f"{routes.__name__}.{module.name}").router)
    return application
