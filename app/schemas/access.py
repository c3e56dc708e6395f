"""Keys, roles and callers."""

from datetime import datetime
from enum import StrEnum

from pydantic import ConfigDict, Field

from app.schemas.base import Output
from app.settings import get_settings


class Role(StrEnum):
    """What a key may do: `ingest` sends data, `read` reads, `plan` also plans, `admin` does everything."""

    INGEST = "ingest"
    READ = "read"
    PLAN = "plan"
    ADMIN = "admin"


class Caller(Output):
    """Who the service takes the caller to be."""

    model_config = ConfigDict(json_schema_extra=lambda schema: schema["required"].remove("under"))

    name: str
    """The key's name, which is recorded with every change; `local` on a service without keys."""
    role: Role
    """What the caller may do."""
    keys_required: bool
    """False until the first key is made. Until then any caller on this machine is an admin."""
    timezone: str = Field(default_factory=lambda: get_settings().timezone or "UTC")
    """The zone of the dates in the service's sentences."""
    under: str | None = None
    """The asset to whose branch the key is confined. Absent for a key to the whole plant."""


class Key(Output):
    """A key as it is stored: the key itself is not."""

    name: str
    role: Role
    under: str | None
    digest: bytes
    created_at: datetime
    revoked_at: datetime | None


LOCAL = "local"
"""The name of a caller on a service without keys."""
