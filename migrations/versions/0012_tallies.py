"""Less work for each batch of a gateway, in ingest and in the worker that takes up its news."""

from alembic import op

revision = "0012"
down_revision = "0011"

# The index loses its pending list, which each of thousands of look-ups would read whole.
SCHEMA = """
ALTER TABLE assets ADD COLUMN tally bytea NOT NULL DEFAULT '';

DROP INDEX asset_states_by_dependency;
CREATE INDEX asset_states_by_dependency ON asset_states USING gin (depends_on) WITH (fastupdate = off);
"""


def upgrade() -> None:
    op.execute(SCHEMA)
