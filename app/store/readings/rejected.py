"""Rows that could not be stored, kept as they were sent."""

from collections import Counter
from collections.abc import Sequence
from hashlib import blake2b

from sqlalchemy import Connection, delete, select

from app.schemas.base import Page
from app.schemas.records.ledgers import RecordKind, RejectedQuery, RejectedRecord
from app.schemas.records.sent import Rejection, storable
from app.store.bulk import query
from app.store.paging import newest_first
from app.store.tables import rejected_rows

LONGEST_RAW = 20_000


def keep(connection: Connection, record: RecordKind, rejections: Sequence[Rejection], actor: str) -> None:
    """Keep rejected rows. One that is sent again is counted, not kept twice."""
    if not rejections:
        return
    sent: Counter[bytes] = Counter()
    kept: dict[bytes, Rejection] = {}
    for rejection in rejections:
        identity = ascii((record, rejection.asset, rejection.raw, rejection.reason))
        digest = blake2b(identity.encode(), digest_size=16).digest()
        sent[digest] += 1
        kept.setdefault(digest, rejection)
    # Ids follow the order of the rows, but the rows go in by digest, so that two batches cannot deadlock.
    query(
        connection,
        """WITH numbered AS MATERIALIZED (
            SELECT nextval('rejected_rows_id_seq') AS id, *
            FROM unnest(%(digests)b::bytea[], %(assets)b::text[], %(rows)s::int8[],
                %(reasons)b::text[], %(raws)b::text[], %(sent)s::int8[]) sent (digest))
        INSERT INTO rejected_rows (id, digest, asset, "row", reason, raw, times_sent, record, actor)
        SELECT *, %(record)s, %(actor)s FROM numbered ORDER BY digest
        ON CONFLICT (digest) DO UPDATE SET times_sent = rejected_rows.times_sent + excluded.times_sent,
            last_sent_at = now(), "row" = excluded."row", actor = excluded.actor""",
        digests=list(kept),
        assets=[storable(each.asset or "", 200) or None for each in kept.values()],
        rows=[each.row for each in kept.values()],
        reasons=[storable(each.reason, LONGEST_RAW) for each in kept.values()],
        raws=[storable(each.raw, LONGEST_RAW) for each in kept.values()],
        sent=list(sent.values()),
        record=record,
        actor=actor,
    )
    _note(connection, {each.asset for each in rejections})


def page(connection: Connection, asked: RejectedQuery) -> Page[RejectedRecord]:
    """Rejected rows, latest first."""
    chosen = {"asset": asked.asset, "record": asked.record}
    return newest_first(
        connection, select(rejected_rows), rejected_rows.c.id, RejectedRecord, asked, **chosen
    )


def discard(connection: Connection, *, through: int, asset: str | None) -> int:
    """Forget the rejected rows up to an id, and say how many there were."""
    statement = delete(rejected_rows).where(rejected_rows.c.id <= through)
    if asset is not None:
        statement = statement.where(rejected_rows.c.asset == asset)
    assets = connection.scalars(statement.returning(rejected_rows.c.asset)).all()
    _note(connection, set(assets))
    return len(assets)


def _note(connection: Connection, assets: set[str | None]) -> None:
    """A rejected row can put a status in doubt. An asset that another writer holds is revised there."""
    query(
        connection,
        """WITH noted AS (
            INSERT INTO changed_assets (asset) SELECT id FROM assets WHERE id = ANY(%(ids)b::text[]))
        UPDATE assets SET revision = nextval('revisions') WHERE id IN (
            SELECT id FROM assets WHERE id = ANY(%(ids)b::text[]) FOR NO KEY UPDATE SKIP LOCKED)""",
        ids=[storable(asset, 200) for asset in assets if asset],
    )
