"""Costly fits, keyed by a hash of their data. Losing one costs only the time to fit it again."""

from datetime import timedelta

from sqlalchemy import Connection, delete, func, select
from sqlalchemy.dialects.postgresql import insert

from app.store.tables import fits

KEPT_FOR = timedelta(days=30)
MOST_KEPT = 10_000


def load(connection: Connection, key: str) -> bytes | None:
    """The fit saved under a key, if any."""
    return connection.scalar(select(fits.c.data).where(fits.c.key == key))


def save(connection: Connection, key: str, name: str, data: bytes) -> None:
    """Keep a fit. Saving the same key again changes nothing."""
    connection.execute(insert(fits).values(key=key, name=name, data=data).on_conflict_do_nothing())


def prune(connection: Connection) -> None:
    """Forget old fits, but never the latest thousand: those of a quiet plant stay in use for years."""
    ranked = select(
        fits.c.key, fits.c.saved_at, func.row_number().over(order_by=fits.c.saved_at.desc()).label("place")
    ).subquery()
    old = (ranked.c.place > 1000) & (ranked.c.saved_at < func.now() - KEPT_FOR)
    connection.execute(
        delete(fits).where(fits.c.key.in_(select(ranked.c.key).where(old | (ranked.c.place > MOST_KEPT))))
    )
