"""The `mission` section of a definition."""

from app.schemas.base import Input


class MissionSection(Input):
    pass
