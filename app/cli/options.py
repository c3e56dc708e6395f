"""Options that several commands share."""

from contextlib import AbstractContextManager
from pathlib import Path
from typing import Annotated

import typer

from app.settings import get_settings
from app.store.database import Database, open_database

Host = Annotated[str, typer.Option(help="The address to listen on. Any but loopback needs a key first.")]
Port = Annotated[int, typer.Option(min=0, max=65535, help="The port to listen on; 0 picks a free one.")]
DataDir = Annotated[
    Path | None,
    typer.Option(
        file_okay=False,
        help="The embedded database's folder. Default: WEARCAST_DATA_DIR, or else your user data folder. "
        "Not used when WEARCAST_DATABASE_URL is set.",
    ),
]


def database_at(data_dir: Path | None, *, migrated: bool = True) -> AbstractContextManager[Database]:
    """The database that a command works on, whether or not the service is running on it."""
    settings = get_settings()
    if data_dir is not None:
        settings = settings.model_copy(update={"data_dir": data_dir})
    return open_database(settings, migrated=migrated)
