"""A stored `downtime` is a bare number, so it means whatever unit its asset's clock has now."""

from collections.abc import Mapping

from sqlalchemy import Connection

from app import words
from app.ingest.tables.vocabulary import same_unit
from app.schemas.definitions.assets import Definition
from app.store import assets, events


def clock_unit(definition: Definition) -> str:
    """The unit of its downtimes, as far as its own definition tells."""
    meter = definition.signals.get(definition.clock.meter or "")
    return (meter and meter.unit) or definition.clock.meter or definition.clock.unit or "hour"


def reread_downtimes(connection: Connection, former: Mapping[str, Definition]) -> list[str]:
    """A warning, if assets that had these definitions now read their downtimes in another unit."""
    counts = events.count_downtimes(connection, former) if former else {}
    present = assets.get_many(connection, counts) if counts else {}
    units = {id: (clock_unit(former[id]), clock_unit(asset.definition)) for id, asset in present.items()}
    if not (ids := [id for id, pair in units.items() if not same_unit(*pair)]):
        return []
    was, became = units[ids[0]]
    return [
        f"The clock of {words.listing(ids)} has a new unit, and stored downtimes are not converted "
        f"({sum(counts[id] for id in ids):,} in all): those of {ids[0]} were read in {was!r}, and are now "
        f"read in {became!r}. If that is wrong, set the clock back, or delete those events and resend them."
    ]
