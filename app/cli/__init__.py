"""The `wearcast` command. Each module here that has a `register` function adds its commands."""

import importlib
import os
import pkgutil
import sys

import typer


def main() -> None:
    """Run the command line. What the operator can put right is a message, not a traceback."""
    # Our matrices are small: a pool of threads for each only takes cores from other requests.
    # numpy reads these as it loads, which is why the imports below come after them.
    for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
        os.environ.setdefault(variable, "1")
    from app.cli.failures import explain, require_valid_settings

    try:
        require_valid_settings()
        _commands()(prog_name="wearcast")
    except Exception as error:
        message = explain(error)
        if message is None:
            raise
        sys.exit(f"Error: {message}")


def _commands() -> typer.Typer:
    commands = typer.Typer(
        help="Risk, reliability and the cheapest time to maintain, from a plant's own history.",
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,  # they print local variables, such as keys
    )
    commands.callback()(lambda: None)
    for found in pkgutil.iter_modules(__path__):
        module = importlib.import_module(f"{__name__}.{found.name}")
        if hasattr(module, "register"):
            module.register(commands)
    return commands
