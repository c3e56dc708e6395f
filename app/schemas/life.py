"""The `life` section of a definition."""

from app.schemas.base import Input


class LifeSection(Input):
    pass
