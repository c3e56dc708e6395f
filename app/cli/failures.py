"""Errors of a command, in the operator's words."""

from pydantic import ValidationError

from app.schemas.problems import Invalid, Problem
from app.settings import get_settings
from app.store.errors import StoreError


def require_valid_settings() -> None:
    """Refuse to run with a wrong setting, naming its variable but not its value, which may be secret."""
    try:
        get_settings()
    except ValidationError as error:
        causes = (
            f"WEARCAST_{str(cause['loc'][0]).upper()}: {cause['msg'].removeprefix('Value error, ')}"
            for cause in error.errors()
        )
        raise Invalid("; ".join(causes)) from None


def explain(error: Exception) -> str | None:
    """What to tell the operator, or None if the fault is ours."""
    if isinstance(error, Problem | StoreError):
        return str(error)
    from app.store.database import is_outage  # slow, and a client's commands have no other use for it

    if is_outage(error):
        cause = str(getattr(error, "orig", error)).partition("\n")[0]
        return f"The database is not available ({cause}). Check that it runs, and WEARCAST_DATABASE_URL."
    return None
