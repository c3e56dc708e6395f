"""Assets as they are sent and listed: a definition with its id and version."""

from datetime import datetime
from typing import Annotated, Any, Literal

from pydantic import ConfigDict, Field

from app.schemas.base import AssetId, Count, Input, Name, Output, Paged
from app.schemas.definitions.assets import Definition
from app.schemas.definitions.types import AssetType
from app.schemas.records.files import FileReport
from app.schemas.records.rows import Quality

MOST_ASSETS_AT_ONCE = 20_000


class AssetBody(Definition):
    """A definition. What GET returns can be sent back as it is."""

    model_config = ConfigDict(
        json_schema_extra={
            "examples": [
                {
                    "name": "Feed pump",
                    "installed_at": "2026-01-01T00:00:00Z",
                    "signals": {"clearance": {"unit": "mm", "limit": 4.5}},
                    "costs": {"preventive": 1200, "corrective": 9000, "lead_time": 48},
                }
            ]
        }
    )

    id: AssetId | None = None
    """If given, the same as in the path."""
    version: Count | None = None
    """Ignored. To guard against another's change, send the ETag in `If-Match`."""


class Asset(Definition):
    """An asset's definition as it was stated: fields that were left out are not shown."""

    id: AssetId
    """Your own name for it: printable text without `/`."""
    version: Count | None = None
    """Rises with each change of definition. Ignored when sent."""


class AssetsAndTypes(Input):
    """Assets and types that are defined together."""

    assets: Annotated[list[Asset], Field(max_length=MOST_ASSETS_AT_ONCE)] = []
    types: Annotated[list[AssetType], Field(max_length=MOST_ASSETS_AT_ONCE)] = []
    """Each with its `name`."""


class AssetVersion(Output):
    """One definition that an asset or a type has had."""

    version: int
    """Counted from 1."""
    defined_at: datetime
    """When it was stated."""
    actor: str
    """The name of the key that stated it."""
    definition: dict[str, Any]
    """As it was stated, ready to be sent again."""


class Defined(Output):
    """What came of defining many assets. A plain JSON list gets the first three fields, and any warnings."""

    model_config = ConfigDict(json_schema_extra={"required": ["created", "updated", "unchanged"]})

    created: int
    """Assets that are new."""
    updated: int
    """Assets whose definition changed."""
    unchanged: int
    """Assets that had this definition already."""
    types_changed: int = 0
    """Types that are new, or whose defaults changed."""
    warnings: list[str] = []
    """What was assumed or left out."""
    file: FileReport | None = None
    """For a register."""
    dry_run: bool = False
    """True if nothing was stored."""
    sample: list[dict[str, Any]] = []
    """In a dry run of a register: the first definitions, as they would be stored."""


class SignalSummary(Output):
    """A signal that is defined, has readings, or both."""

    signal: str
    """Its name."""
    unit: str | None = None
    """From the asset's definition."""
    defined: bool
    """Whether the asset's definition names it."""
    readings: int = 0
    """Stored readings, of any quality."""
    bad: int = 0
    """How many of them have bad quality."""
    first_at: datetime | None = None
    """When the earliest reading was measured."""
    last_at: datetime | None = None
    """When the latest reading, of any quality, was measured."""
    last_quality: Quality | None = None
    """The quality of that reading."""
    last_good_at: datetime | None = None
    """When the latest good reading was measured."""
    last_good_value: float | None = None
    """The latest good reading."""


class AssetsQuery(Paged):
    """Which assets to list."""

    parent: AssetId | None = None
    """Only this asset's children."""
    under: AssetId | None = None
    """Only what lies below this asset, at any depth."""
    top_level: bool | None = None
    """Only assets without a parent; or, if false, with one."""
    type: Name | None = None
    """Only assets of this type."""
    search: Name | None = None
    """Only those with this text in their id or name, in any letter case."""
    after: AssetId | None = None
    """The `next` of the page before."""
    format: Literal["json", "csv"] | None = None
    """`csv` gives every matching asset as a register, which can be posted back."""


class VersionsQuery(Paged):
    """Which of an asset's definitions to list."""

    after: Count | None = None
    """The `next` of the page before."""


class SignalsQuery(Paged):
    """Which of an asset's signals to list."""

    after: Name | None = None
    """The `next` of the page before."""
