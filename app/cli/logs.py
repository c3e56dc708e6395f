"""The log of the commands that keep running."""

import logging


def start_logging() -> None:
    """Send warnings and errors to standard error, each with its time and source."""
    logging.basicConfig(level=logging.WARNING, format="%(asctime)s %(levelname)s %(name)s: %(message)s")
