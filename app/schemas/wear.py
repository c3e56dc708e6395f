"""The `wear` section of a definition."""

from app.schemas.base import Input


class WearSection(Input):
    pass
