"""The `wearcast` command. Each module here that has a `register` function adds its commands."""

import gc
import importlib
import os
import pkgutil
import sys

import typer

_MODULES = {"import": "importing", "restore": "backup", "upgrade-database": "backup"}
"""The module of each command that is not named after it."""


def main() -> None:
    """Run the command line. What the operator can put right is a message, not a traceback."""
    # Our matrices are small: a pool of threads for each only takes cores from other requests.
    # numpy reads these as it loads, which is why the imports below come after them.
    for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
        os.environ.setdefault(variable, "1")
    # A batch makes thousands of objects and no cycles. By default Python would search it every 700.
    gc.set_threshold(50_000)
    from app.cli.failures import explain, require_valid_settings

    try:
        require_valid_settings()
        commands(*sys.argv[1:2])(prog_name="wearcast")
    except Exception as error:
        message = explain(error)
        if message is None:
            raise
        sys.exit(f"Error: {message}")
    finally:
        gc.freeze()  # or Python searches every module for cycles on its way out


def commands(asked: str = "") -> typer.Typer:
    """Every command; or just those in the module of the one asked for, since loading takes time."""
    group = typer.Typer(
        help="Risk, reliability and the cheapest time to maintain, from a plant's own history.",
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,  # they print local variables, such as keys
    )
    group.callback()(lambda: None)
    wanted = _MODULES.get(asked, asked)
    for name in sorted((found.name for found in pkgutil.iter_modules(__path__)), key=lambda n: n != wanted):
        module = importlib.import_module(f"{__name__}.{name}")
        if hasattr(module, "register"):
            module.register(group)
            if name == wanted:
                break
    return group
