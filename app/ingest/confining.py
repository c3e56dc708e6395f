"""Keep a key that is confined to a branch from writing beyond it."""

from collections.abc import Sequence
from typing import Any

from sqlalchemy import Connection

from app.ingest.rows import EventRow, ReadingRow, Rejection, as_fields, as_sent
from app.store import locks
from app.store.assets.branches import in_branch
from app.store.readings.signals import tag_owners


def confined(connection: Connection, rows: Sequence[Any], under: str | None) -> Sequence[Any]:
    """The rows, with those for no asset of the branch rejected. Parked, they could later join any asset."""
    if under is None:
        return rows
    locks.share_plant(connection)
    sources = {row.source for row in rows if isinstance(row, ReadingRow)}
    tagged = tag_owners(connection, {tag for source in sources for tag in source.tags if tag.isprintable()})

    def candidates(row: Any) -> list[Any]:
        """The assets that it may go to."""
        if isinstance(row, ReadingRow):
            asset, _, tags = row.source
            return [asset, *(tagged[tag][0] for tag in tags if tag in tagged)]
        return [row.fields.get("asset") if isinstance(row, EventRow) else row.asset]

    named = [[name for name in candidates(row) if isinstance(name, str)] for row in rows]
    inside = in_branch(connection, under, {name for names in named for name in names})
    reason = f"this key may send only for {under!r} and the assets defined below it"

    def outside(row: Any) -> Rejection:
        # With no asset, since a rejected row casts doubt on the status of the asset that it names.
        if isinstance(row, Rejection):
            return row._replace(asset=None)
        return Rejection(row.row, reason, as_sent(as_fields(row)))

    allowed = (names and all(map(inside.get, names)) for names in named)
    return [row if kept else outside(row) for row, kept in zip(rows, allowed, strict=True)]
