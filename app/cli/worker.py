"""`wearcast worker`."""

import os
from typing import Annotated

import typer

from app.cli.logs import start_logging
from app.cli.options import DataDir, database_at

COMPANION_NICENESS = 5


def register(commands: typer.Typer) -> None:
    """Add the command."""

    @commands.command()
    def worker(
        data_dir: DataDir = None, companion: Annotated[bool, typer.Option(hidden=True)] = False
    ) -> None:
        """Run a background worker apart from the service. Any number may share one database."""
        if companion:
            os.nice(COMPANION_NICENESS)  # On a shared machine, ingest comes first.
        from app.worker.process import work  # slow, and no other command needs it

        start_logging()
        with database_at(data_dir) as database:
            if not companion:
                print("The Wearcast worker is running.", flush=True)
            work(database, until_input_ends=companion)
