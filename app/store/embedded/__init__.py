"""A private Postgres in a folder, running for as long as any Wearcast process uses it.

It has no TCP port. Its socket lies in a folder that only its owner can enter, and asks for a password.
"""

from app.store.embedded.server import embedded_postgres

__all__ = ["embedded_postgres"]
