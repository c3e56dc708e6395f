"""API keys. Only their digests are stored."""

import hashlib
import secrets

from sqlalchemy import (
    BigInteger,
    Column,
    Connection,
    DateTime,
    Identity,
    Index,
    LargeBinary,
    Table,
    Text,
    func,
    select,
    text,
    update,
)
from sqlalchemy.dialects.postgresql import insert

from app.schemas.access import LOCAL, Key, Role
from app.schemas.problems import Conflict, NotFound
from app.store import assets
from app.store.admin import audit
from app.store.metadata import metadata

TRUSTED_SECONDS = 1.0
"""How long a copy of the service may go on using the keys that it last read."""

"""Keys are made and revoked on the command line, with no key."""

api_keys = Table(
    "api_keys",
    metadata,
    Column("id", BigInteger, Identity(), primary_key=True),
    Column("name", Text, nullable=False),
    Column("role", Text, nullable=False),
    Column("digest", LargeBinary, nullable=False, unique=True),
    Column("created_at", DateTime(timezone=True), nullable=False, server_default=func.now()),
    Column("revoked_at", DateTime(timezone=True)),
    Column("under", Text),
    Index("api_keys_live_name", "name", unique=True, postgresql_where=text("revoked_at IS NULL")),
)


def digest(secret: bytes) -> bytes:
    """SHA-256. A key is 256 random bits, so a slow, salted hash would add nothing."""
    return hashlib.sha256(secret).digest()


def create(connection: Connection, name: str, role: Role, *, under: str | None = None) -> str:
    """Make a key and return it, for the only time."""
    if name == LOCAL:
        raise Conflict(f"{name!r} stands for a caller without a key. Choose another name.")
    if under is not None:
        if role == Role.ADMIN:
            raise Conflict(
                "An admin can move assets and change types, so its key cannot be confined to a branch."
            )
        assets.get(connection, under)
    secret = f"wearcast_{secrets.token_hex(32)}"
    adding = insert(api_keys).values(name=name, role=role.value, under=under, digest=digest(secret.encode()))
    if connection.scalar(adding.on_conflict_do_nothing().returning(api_keys.c.id)) is None:
        raise Conflict(f"A key named {name!r} is in use. Choose another name, or revoke that key first.")
    made = {"name": name, "role": role.value, "under": under}
    audit.record(connection, LOCAL, "key_created", [], after=[made])
    return secret


def revoke(connection: Connection, name: str) -> None:
    """End a key's use. Its row stays, so that a service never falls back to having no keys."""
    live = update(api_keys).where(api_keys.c.name == name, api_keys.c.revoked_at.is_(None))
    if not connection.execute(live.values(revoked_at=func.now())).rowcount:
        raise NotFound(f"No key named {name!r} is in use. `wearcast keys list` shows them.")
    audit.record(connection, LOCAL, "key_revoked", [], before=[{"name": name}])


def every(connection: Connection) -> list[Key]:
    """All keys ever made, oldest first."""
    return [Key(**row) for row in connection.execute(select(api_keys).order_by(api_keys.c.id)).mappings()]
