"""Why the database cannot be used."""


class StoreError(Exception):
    """Something that the operator must put right. The message says what, and how."""
