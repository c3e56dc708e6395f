"""Options that several commands share."""

from contextlib import AbstractContextManager
from pathlib import Path
from typing import Annotated

import typer

from app.settings import Settings, get_settings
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
    return open_database(_settings(data_dir), migrated=migrated)


def whereabouts(data_dir: Path | None) -> str:
    """Which database that is, in words, so that working on the wrong one does not go unnoticed."""
    settings = _settings(data_dir)
    if settings.database_url:
        return "the database at WEARCAST_DATABASE_URL"
    return f"the embedded database in {settings.data_dir}"


def _settings(data_dir: Path | None) -> Settings:
    return get_settings() if data_dir is None else get_settings().model_copy(update={"data_dir": data_dir})
