"""`wearcast demo`."""

import os
import tempfile
from pathlib import Path

import typer

from app.cli.options import Host, Port
from app.cli.serve import run_service
from app.settings import get_settings
from app.store.database import Database

WELCOME = """
The demo plant is ready. Its data is made up or simulated, and is gone when you stop it with Ctrl+C.

  Dashboard       {url}/
  API reference   {url}/docs

  curl {url}/v1/fleet?limit=3
  curl {url}/v1/assets/slurry-pump-1/health
  curl {url}/v1/assets/pump/thresholds
  curl {url}/v1/assets/gearbox/plans/selective -H 'Content-Type: application/json' -d '{{"target": 0.7}}'
"""


def register(commands: typer.Typer) -> None:
    """Add the command."""

    @commands.command()
    def demo(host: Host = "127.0.0.1", port: Port = 8000) -> None:
        """Run the service on a throw-away database that holds a demo plant."""
        # Simulated assets must never land in a real plant's database.
        os.environ.pop("WEARCAST_DATABASE_URL", None)
        get_settings.cache_clear()
        with tempfile.TemporaryDirectory(prefix="wearcast-demo-") as folder:
            run_service(host=host, port=port, data_dir=Path(folder), after_start=_load)


def _load(url: str, database: Database) -> None:
    from app.demo import loading  # slow, and no other command needs it

    print("Loading and assessing the demo plant…", flush=True)
    loading.load(database)
    loading.assess_the_present(database)
    print(WELCOME.format(url=url), flush=True)
    loading.assess_the_past(database)
