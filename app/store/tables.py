"""The tables of the plant and its history. Bookkeeping times are microseconds since 1970."""

from sqlalchemy import (
    BigInteger,
    Boolean,
    Column,
    DateTime,
    Double,
    ForeignKey,
    Identity,
    Index,
    Integer,
    LargeBinary,
    PrimaryKeyConstraint,
    Table,
    Text,
    func,
    text,
)
from sqlalchemy.dialects.postgresql import ARRAY, JSON

from app.store.metadata import metadata

# Byte order: the same on every server and in Python, so pages and lock order do not depend on a locale.
Key = Text(collation="C")
Moment = DateTime(timezone=True)

# Narrow, because every batch of history updates its assets' rows.
assets = Table(
    "assets",
    metadata,
    Column("id", Key, primary_key=True),
    Column("parent", Key, ForeignKey("assets.id", name="assets_parent_fkey")),
    Column("type", Key),
    Column("version", Integer, nullable=False),
    Column("revision", BigInteger, nullable=False),
    Column("first_record", BigInteger),
    Column("last_record", BigInteger),
    Column("tally", LargeBinary, nullable=False, server_default=""),  # see `readings.tallies`
    Index("assets_by_parent", "parent", "id"),
    Index("assets_by_type", "type", "id"),
)

# Every version ever stated, also of deleted assets. JSON, not JSONB, keeps the user's order of keys.
definitions = Table(
    "definitions",
    metadata,
    Column("asset", Key, primary_key=True),
    Column("version", Integer, primary_key=True),
    Column("definition", JSON, nullable=False),
    Column("defined_at", Moment, nullable=False, server_default=func.now()),
    Column("actor", Text, nullable=False),
)

# Today's defaults of each type for which some are stated, and every version of them.
types = Table(
    "types",
    metadata,
    Column("name", Key, primary_key=True),
    Column("version", Integer, nullable=False),
    Column("definition", JSON, nullable=False),
)

type_definitions = Table(
    "type_definitions",
    metadata,
    Column("type", Key, primary_key=True),
    Column("version", Integer, primary_key=True),
    Column("definition", JSON, nullable=False),
    Column("defined_at", Moment, nullable=False, server_default=func.now()),
    Column("actor", Text, nullable=False),
)

# The options for reading one kind of export, saved under a name.
mappings = Table(
    "mappings",
    metadata,
    Column("name", Key, primary_key=True),
    Column("holds", Text, nullable=False),
    Column("options", JSON, nullable=False),
)

tags = Table(
    "tags",
    metadata,
    Column("tag", Key, primary_key=True),
    Column("asset", Key, ForeignKey("assets.id", name="tags_asset_fkey", ondelete="CASCADE"), nullable=False),
    Column("signal", Key, nullable=False),
    Index("tags_by_asset", "asset"),
)

# A parked signal has `parked_as`, a digest of how it was addressed. Its readings are stored like any others.
# `count`, `unrolled` and `last_time` leave out what is still in the asset's tally.
signals = Table(
    "signals",
    metadata,
    Column("id", Integer, Identity(), primary_key=True),
    Column("asset", Key),
    Column("name", Key),
    Column("tags", ARRAY(Text)),
    Column("parked_as", LargeBinary),
    Column("count", BigInteger, nullable=False, server_default="0"),
    Column("bad", BigInteger, nullable=False, server_default="0"),
    Column("first_time", BigInteger),
    Column("last_time", BigInteger),
    Column("rolled_until", BigInteger),
    Column("unrolled", BigInteger, nullable=False, server_default="0"),
    Column("thinned_until", BigInteger),
    # Its feed is read by a rule that 0.1.0 did not have, and must go on being read so.
    Column("revised", Boolean, nullable=False, server_default="false"),
    Index("signals_by_name", "asset", "name", unique=True, postgresql_where=text("parked_as IS NULL")),
    Index("signals_parked", "parked_as", unique=True, postgresql_where=text("parked_as IS NOT NULL")),
)

# No foreign key: checking one costs more than storing the row. Writers hold the asset's lock instead.
readings = Table(
    "readings",
    metadata,
    Column("time", Moment, nullable=False),
    Column("value", Double),
    Column("signal_id", Integer, nullable=False),
    Column("good", Boolean, nullable=False),
    PrimaryKeyConstraint("signal_id", "time"),
    postgresql_partition_by="RANGE (time)",
)

# Blocks [start, stop) that tile a signal's time up to its `rolled_until`, summing up their good readings.
rollups = Table(
    "rollups",
    metadata,
    Column("start", BigInteger, nullable=False),
    Column("stop", BigInteger, nullable=False),
    Column("total", Double, nullable=False),
    *(
        Column(f"{point}_{part}", kind)
        for point in ("first", "last", "lowest", "highest")
        for part, kind in (("time", BigInteger), ("value", Double))
    ),
    Column("signal_id", Integer, nullable=False),
    Column("count", Integer, nullable=False),
    Column("falls", Integer, nullable=False),
    Column("stale", Boolean, nullable=False, server_default="false"),
    PrimaryKeyConstraint("signal_id", "stop"),
    Index("rollups_stale", "signal_id", postgresql_where=text("stale")),
)

# What remains of readings that retention dropped from [start, stop): their times, mean and extremes.
dropped_readings = Table(
    "dropped_readings",
    metadata,
    Column("signal_id", Integer, primary_key=True),
    Column("stop", BigInteger, primary_key=True),
    Column("start", BigInteger, nullable=False),
    Column("count", Integer, nullable=False),
    Column("mean", Double, nullable=False),
    Column("lowest_time", BigInteger),
    Column("lowest_value", Double),
    Column("highest_time", BigInteger),
    Column("highest_value", Double),
    Column("times", LargeBinary, nullable=False),
)

# An event is parked for as long as its asset is not defined.
events = Table(
    "events",
    metadata,
    Column("id", Key, primary_key=True),
    Column("asset", Key, primary_key=True),
    Column("time", Moment, nullable=False),
    Column("kind", Text, nullable=False),
    Column("mode", Text),
    Column("downtime", Double),
    Column("cost", Double),
    Column("usage", Double),
    Column("note", Text),
    Column("open", Boolean, nullable=False),
    Column("inspected", Integer),
    Column("passed", Integer),
    Column("hours", Double),
    Column("alias", Key),  # of a corrected event: the id that its new fields would be given
    Column("ended_at", Moment),
    Column("good_at", Moment),
    Index("events_by_asset", "asset", "time", "id"),
    Index("events_by_time", "time", "asset", "id"),
    Index("events_by_alias", "alias", postgresql_where=text("alias IS NOT NULL")),
)

rejected_rows = Table(
    "rejected_rows",
    metadata,
    Column("id", BigInteger, Identity(), primary_key=True),
    Column("digest", LargeBinary, nullable=False),
    Column("record", Text, nullable=False),
    Column("asset", Key),
    Column("row", BigInteger),
    Column("reason", Text, nullable=False),
    Column("raw", Text, nullable=False),
    Column("times_sent", BigInteger, nullable=False),
    Column("first_sent_at", Moment, nullable=False, server_default=func.now()),
    Column("last_sent_at", Moment, nullable=False, server_default=func.now()),
    Column("actor", Text, nullable=False),
    Index("rejected_rows_by_digest", "digest", unique=True),
    Index("rejected_rows_by_asset", "asset", "id"),
)

audit_log = Table(
    "audit_log",
    metadata,
    Column("id", BigInteger, Identity(), primary_key=True),
    Column("time", Moment, nullable=False, server_default=func.now()),
    Column("actor", Text, nullable=False),
    Column("action", Text, nullable=False),
    Column("assets", ARRAY(Text), nullable=False),
    Column("count", BigInteger, nullable=False),
    Column("before", JSON(none_as_null=True)),
    Column("after", JSON(none_as_null=True)),
)

changed_assets = Table(
    "changed_assets",
    metadata,
    Column("id", BigInteger, Identity(), primary_key=True),
    Column("asset", Key, nullable=False),
)

fits = Table(
    "fits",
    metadata,
    Column("key", Key, primary_key=True),
    Column("name", Text, nullable=False),
    Column("data", LargeBinary, nullable=False),
    Column("saved_at", Moment, nullable=False, server_default=func.now()),
)
